"""Choose the fastest way to measure many routes without building them, and set up its work arrays."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickroute.model.checks import Floats
from pickroute.routing.frame import Frame, Walker
from pickroute.routing.lanes import CELLS_PER_WORD, EXTENTS, LANES
from pickroute.routing.lanes.lattice import MAX_WORDS, NO_LATTICE, Lattice, Masks, common_unit, find_lattice
from pickroute.routing.lanes.program import Variant, lane_address, pack_constants
from pickroute.routing.lanes.vectors import NARROW_INFINITY
from pickroute.routing.registry import POLICIES

_SAMPLE = 4096


class LaneKernel(NamedTuple):
    address: int  # 0 where the policy's `walk` must serve
    constants: NDArray[np.uint8]
    numerator: float  # a lane's 1 stands for numerator / denominator
    denominator: float


class Meter(NamedTuple):
    """One thread's means to measure routes: from bit masks where `lattice.words`, and otherwise from picks."""

    walker: Walker
    lattice: Lattice
    lanes: LaneKernel
    masks: Masks  # [subaisle, word, lane], flat
    extents: Floats  # [subaisle, extent, lane], flat
    lengths: Floats  # [lane]
    depot_legs: tuple[float, float]


_NO_LANES = LaneKernel(0, np.zeros(1, np.uint8), 1.0, 1.0)


def make_meter(frame: Frame, lattice: Lattice, most_picks: int) -> Meter:
    """A meter for routes of up to `most_picks` picks."""
    subaisles = frame.warehouse.aisles * frame.warehouse.blocks
    lanes = _lane_kernel(frame, lattice.words, tuple(lattice.first_y), lattice.cell_length)
    if lattice.words:
        most_picks = min(most_picks, subaisles * lattice.words * CELLS_PER_WORD)
    return Meter(
        frame.walker(0 if lanes.address and lattice.words else most_picks, walks=not lanes.address),
        lattice,
        lanes,
        _aligned(subaisles * lattice.words * LANES, np.uint32),
        _aligned(subaisles * EXTENTS * LANES * (lanes.address > 0 and not lattice.words), np.float64),
        np.zeros(LANES),
        frame.depot_legs,
    )


def guess_lattice(frame: Frame, y: Floats) -> Lattice:
    """The lattice of a sample of the picks. Callers must be ready for picks that are not on it."""
    return exact_lattice(frame, y[:: 1 + len(y) // _SAMPLE])


def exact_lattice(frame: Frame, y: Floats) -> Lattice:
    """The lattice of all these picks, or `NO_LATTICE`."""
    positions = np.unique(y)
    if not frame.is_depot_tour or len(positions) > frame.warehouse.blocks * MAX_WORDS * CELLS_PER_WORD:
        return NO_LATTICE
    return _lattice(frame, positions.tobytes())


@lru_cache(maxsize=64)
def _lattice(frame: Frame, positions: bytes) -> Lattice:
    return find_lattice(frame, np.frombuffer(positions))


def lane_variant(frame: Frame, words: int, narrow: bool) -> Variant | None:
    """The lane kernel for this request, if the policy has one. From the depot, all exact policies share one."""
    policy, warehouse = POLICIES["optimal"] if frame.policy.exact else frame.policy, frame.warehouse
    if not frame.is_depot_tour or warehouse.blocks > policy.lane_blocks:
        return None
    if not policy.sweeps and frame.ends.start_y != frame.floor.cross[0]:
        return None
    return Variant(policy.module, warehouse.blocks, warehouse.closed_at_rear, narrow, words)


@lru_cache(maxsize=64)
def _lane_kernel(frame: Frame, words: int, first_y: tuple[float, ...], cell: float) -> LaneKernel:
    variant = lane_variant(frame, words, False)
    if variant is None:
        return _NO_LANES
    floor = frame.floor
    x, lengths = floor.x - floor.x[0], np.diff(floor.cross)
    first_cells = np.maximum(np.array(first_y) - floor.cross[:-1], 0) if words else np.zeros(len(lengths))
    depot = frame.ends.start_aisle, int(np.searchsorted(floor.cross, frame.ends.start_y))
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


def _aligned(size: int, dtype: type) -> NDArray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    space = np.zeros(size * np.dtype(dtype).itemsize + 64, np.uint8)
    start = -space.ctypes.data % 64
    return space[start : start + len(space) - 64].view(dtype)


def _aligned_copy(values: NDArray[np.uint8]) -> NDArray[np.uint8]:
    copy = _aligned(len(values), np.uint8)
    copy[:] = values
    return copy
