"""`compile_kernels`: fill the cache ahead of use, by making each kind of call on a small instance."""

from pathlib import Path

import numpy as np

from pickroute.allocation.api import allocate
from pickroute.batching.api import batch
from pickroute.batching.registry import METHODS
from pickroute.batching.rehearsal import batch_steps
from pickroute.jit import compile_together, keeping_kernels
from pickroute.model import Instance, Stock, Warehouse
from pickroute.routing.lengths import lane_steps, tour_lengths
from pickroute.routing.pricing import pricer
from pickroute.routing.registry import POLICIES
from pickroute.routing.routes import route, route_steps
from pickroute.simulation.api import simulate

_WAREHOUSE = Warehouse.grid(4)
# Enough lines for `tour_lengths` to look for the cells that they lie on.
_LINES = np.arange(512)
_OFFSETS, _AISLE, _ON_CELLS, _OFF_CELLS = np.arange(0, 513, 16), _LINES % 4, _LINES % 20 + 1.0, np.sqrt(_LINES)


def compile_kernels() -> Path:
    """Compile the kernels on all cores, unless the cache has them, and return the cache's folder.

    Only the kernels that are specialised for a rarer kind of layout are left to their first use.

    Raises:
        OSError: if the kernels cannot be written to any cache.
    """
    with keeping_kernels() as folder:
        methods = [
            step for method in reversed(METHODS) for step in batch_steps(method, ["optimal"], has_due_times=True)
        ]
        others = [_allocate, _measure_tours, _simulate, _price, *route_steps(POLICIES), _route]
        compile_together([*methods, *others, *lane_steps()])
    return folder


def _route() -> None:
    route(_WAREHOUSE, [(1, 1.0)])


def _measure_tours() -> None:
    for y in (_ON_CELLS, _OFF_CELLS):
        tour_lengths(_WAREHOUSE, _OFFSETS, _AISLE, y)


def _price() -> None:
    """For users' methods, for picks that lie on no cells, and for rules beside a cart's capacity."""
    instance = Instance(_WAREHOUSE, _OFFSETS, _AISLE, _OFF_CELLS, capacity=64, groups=_OFFSETS[1:] % 32)
    pricer(instance)
    batch(instance, "fcfs")


def _allocate() -> None:
    allocate(_WAREHOUSE, Stock([0, 0], [0, 3], [1.0, 1.0], [1, 1]), {0: 1})


def _simulate() -> None:
    simulate(_WAREHOUSE, rate=0.01, strategies=["optimal"], shifts=1, shift_length=1000)
