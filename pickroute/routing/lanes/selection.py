"""Choose the fastest way to evaluate many routes without building them, and set up its work arrays."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickroute.jit import aligned
from pickroute.model.checks import Floats
from pickroute.model.units import common_unit
from pickroute.routing.lanes import CELLS_PER_WORD, EXTENTS, LANES
from pickroute.routing.lanes.lattice import MAX_WORDS, NO_LATTICE, Lattice, Masks, find_lattice
from pickroute.routing.lanes.program import Variant, lane_address, pack_constants
from pickroute.routing.lanes.vectors import NARROW_INFINITY
from pickroute.routing.registry import POLICIES
from pickroute.routing.request import Request, Router

# Work per kernel call, in the units of `relative_work`. Threads share such pieces, and Ctrl-C gets in between them.
WORK_PER_CALL = 1 << 19

# Picks from which a lattice is guessed: enough to meet nearly every cell, and quick to sort.
_SAMPLE = 4096


class LaneKernel(NamedTuple):
    address: int  # 0 where the policy's `walk` must serve
    constants: NDArray[np.uint8]
    numerator: float  # a lane's 1 stands for numerator / denominator
    denominator: float


class Evaluator(NamedTuple):
    """One thread's means to evaluate routes: from bit masks where `lattice.words`, and otherwise from picks."""

    router: Router
    lattice: Lattice
    lanes: LaneKernel
    masks: Masks  # [subaisle, word, lane], flat
    extents: Floats  # [subaisle, extent, lane], flat
    lengths: Floats  # [lane]
    depot_legs: tuple[float, float]


_NO_LANES = LaneKernel(0, np.zeros(1, np.uint8), 1.0, 1.0)


def make_evaluator(request: Request, lattice: Lattice, most_picks: int, *, compiles: bool = True) -> Evaluator:
    """An evaluator for routes of up to `most_picks` picks. One that `compiles` nothing only shows the types."""
    subaisles = request.warehouse.aisles * request.warehouse.blocks
    lanes = _lane_kernel(request, lattice.words, tuple(lattice.first_y), lattice.cell_length) if compiles else _NO_LANES
    if lattice.words:
        most_picks = min(most_picks, subaisles * lattice.words * CELLS_PER_WORD)
    return Evaluator(
        request.router(0 if lanes.address and lattice.words else most_picks, walks=compiles and not lanes.address),
        lattice,
        lanes,
        aligned(mask_words(request, lattice) * LANES, np.uint32),
        aligned(subaisles * EXTENTS * LANES * (lanes.address > 0 and not lattice.words), np.float64),
        np.zeros(LANES),
        request.depot_legs,
    )


def mask_words(request: Request, lattice: Lattice) -> int:
    """The words of one list's bit masks, padded to whole vectors."""
    return -(-request.warehouse.aisles * request.warehouse.blocks * lattice.words // LANES) * LANES


def guess_lattice(request: Request, y: Floats) -> Lattice:
    """The lattice of a sample of the picks. Callers must be ready for picks that are not on it."""
    return exact_lattice(request, y[:: 1 + len(y) // _SAMPLE])


def exact_lattice(request: Request, y: Floats) -> Lattice:
    """The lattice of all these picks, or `NO_LATTICE`."""
    positions = np.unique(y)
    if not request.is_depot_tour or len(positions) > request.warehouse.blocks * MAX_WORDS * CELLS_PER_WORD:
        return NO_LATTICE
    return _lattice(request, positions.tobytes())


@lru_cache(maxsize=64)
def _lattice(request: Request, positions: bytes) -> Lattice:
    return find_lattice(request, np.frombuffer(positions))


def lane_variant(request: Request, words: int, narrow: bool) -> Variant | None:
    """The lane kernel for this request, if the policy has one. From the depot, all exact policies share one."""
    policy, warehouse = POLICIES["optimal"] if request.policy.exact else request.policy, request.warehouse
    if not request.is_depot_tour or warehouse.blocks > policy.lane_blocks:
        return None
    if not policy.sweeps and request.ends.start_y != request.floor.cross[0]:
        return None
    return Variant(policy.module, warehouse.blocks, warehouse.closed_at_rear, narrow, words)


def relative_work(request: Request) -> int:
    """Roughly what one route costs, in units of one subaisle in lanes.

    Out of lanes a subaisle takes about ten of those under a heuristic, and the sweep's states grow fivefold per block.
    Open routes have about three times as many.
    """
    blocks = request.warehouse.blocks
    if lane_variant(request, 0, False):
        return request.warehouse.aisles * blocks
    return (
        request.warehouse.aisles
        * blocks
        * ((4 if request.is_depot_tour else 12) * 5**blocks if request.policy.sweeps else 10)
    )


@lru_cache(maxsize=64)
def _lane_kernel(request: Request, words: int, first_y: tuple[float, ...], cell: float) -> LaneKernel:
    variant = lane_variant(request, words, False)
    if variant is None:
        return _NO_LANES
    floor = request.floor
    x, lengths = floor.x - floor.x[0], np.diff(floor.cross)
    first_cells = np.maximum(np.array(first_y) - floor.cross[:-1], 0) if words else np.zeros(len(lengths))
    depot = request.ends.start_aisle, int(np.searchsorted(floor.cross, request.ends.start_y))
    unit = (
        common_unit(np.concatenate([np.diff(x), lengths, first_cells, [cell]]), floor.slack / 1000) if words else None
    )
    # Walking every aisle up and down and the width eight times covers any policy's tour. Longer partial sums, which
    # cannot be part of the answer, stop at the largest value.
    if unit is None or (2 * (len(x) + 1) * lengths.sum() + 8 * x[-1]) / unit >= NARROW_INFINITY:
        constants = pack_constants(x, lengths, first_cells, cell, floor.slack, depot, False)
        return LaneKernel(lane_address(variant), _aligned_copy(constants), 1.0, 1.0)
    x, lengths, first_cells = (np.round(values / float(unit)) for values in (x, lengths, first_cells))
    constants = pack_constants(x, lengths, first_cells, round(cell / unit), 0.0, depot, True)
    narrow = lane_address(variant._replace(narrow=True))
    return LaneKernel(narrow, _aligned_copy(constants), float(unit.numerator), float(unit.denominator))


def _aligned_copy(values: NDArray[np.uint8]) -> NDArray[np.uint8]:
    copy = aligned(len(values), np.uint8)
    copy[:] = values
    return copy
