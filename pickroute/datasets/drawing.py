"""Draw an instance's orders from its name and a seed.

The random numbers are the SHAKE-256 stream of `"SEED:NAME"`, read as little-endian 64-bit integers. Unlike a library's
sampling methods, that is the same on every platform and in every version.
"""

import hashlib
import struct
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from pickroute.datasets.design import Design
from pickroute.model import Instance
from pickroute.model.checks import Floats, Ints

# Percent of the locations and percent of the demand up to the end of classes A, B and C. Locations count aisle by
# aisle from the depot.
_ABC = ((10, 52), (40, 88), (100, 100))


class Lines(NamedTuple):
    """Where order lines lie. `cell` counts from 0 through all blocks, and `side` is 0 for left and 1 for right."""

    aisle: Ints
    cell: Ints
    side: Ints
    y: Floats


def draw_orders(design: Design, name: str, seed: int) -> list[list[int]]:
    """Each order's locations, all different, numbered by aisle, then cell, then side."""
    fewest, most = design.order_sizes
    numbers = _stream(f"{seed}:{name}", 16 + design.orders * (most + 2))
    locations = design.aisles * design.locations_per_aisle
    orders = []
    for _ in range(design.orders):
        size = fewest + next(numbers) % (most - fewest + 1)
        order: set[int] = set()
        while len(order) < size:
            low, high = (0, locations) if design.storage == "random" else _abc_class(next(numbers) % 100, locations)
            order.add(low + next(numbers) % (high - low))
        orders.append(sorted(order))
    return orders


def locate(design: Design, locations: Ints) -> Lines:
    aisle, within = np.divmod(locations, design.locations_per_aisle)
    cell, side = np.divmod(within, 2)
    return Lines(aisle, cell, side, (cell + cell // design.cells + 1).astype(np.float64))


def draw_instance(design: Design, name: str, seed: int) -> Instance:
    orders = draw_orders(design, name, seed)
    lines = locate(design, np.concatenate(orders))
    return Instance(
        design.warehouse, np.cumsum([0, *map(len, orders)]), lines.aisle, lines.y, design.capacity, name=name
    )


def _abc_class(percentile: int, locations: int) -> tuple[int, int]:
    low = 0
    for share, demand in _ABC:
        high = -(-locations * share // 100)
        if percentile < demand and low < high:
            return low, high
        low = high
    return 0, locations


def _stream(key: str, expected: int) -> Iterator[int]:
    source, used = hashlib.shake_256(key.encode()), 0
    for doubling in count():
        size = expected << doubling
        yield from struct.unpack_from(f"<{size - used}Q", source.digest(8 * size), 8 * used)
        used = size
