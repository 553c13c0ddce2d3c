"""Find the evenly spaced cells that picks lie on, so that a subaisle's picks become a bit mask."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickroute.jit import helper
from pickroute.model.checks import Floats, Ints
from pickroute.routing.lanes import CELLS_PER_WORD
from pickroute.routing.request import Request

MAX_WORDS = 8
_MAX_CELLS = MAX_WORDS * CELLS_PER_WORD
_MAX_BUCKETS = 1 << 16
# Buckets are half as wide as cells are apart, and shifted by an odd share, so that no cell lies on the edge of one.
_BUCKET_SHIFT = 0.37
# A pick counts as on a cell that it misses by rounding: by this share of the depth, but never by a distance to notice.
_ROUNDING, _MOST_ROUNDING = 4e-15, 1e-9

Masks = NDArray[np.uint32]


class Lattice(NamedTuple):
    """Cell k of a block lies at `first_y[block] + k * cell_length`, in the kernels' coordinates.

    A pick finds its cell through buckets of the warehouse's own y, each of which holds at most one cell.
    """

    words: int  # per subaisle; 0 where there is no lattice
    first_y: Floats
    cell_length: float
    origin: float
    buckets_per_unit: float
    tolerance: float
    bucket_y: Floats  # of its cell; NaN without one
    bucket_word: Masks  # within the aisle: block * words + word
    bucket_bit: Masks


NO_LATTICE = Lattice(0, np.zeros(1), 0.0, 0.0, 0.0, 0.0, np.zeros(1), np.zeros(1, np.uint32), np.zeros(1, np.uint32))


def find_lattice(request: Request, positions: Floats) -> Lattice:
    """A lattice through the distinct, sorted `positions`, carried on through each block as far as its words reach."""
    cross, sign = request.floor.cross, request.sign
    blocks, own_cross = len(cross) - 1, sign * request.cross_y
    if not len(positions):
        return NO_LATTICE
    tolerance = _rounding(own_cross)
    # Counted from the kernels' front, but not stretched.
    along = (sign * positions)[:: int(sign)]
    by_block = np.split(along, np.searchsorted(along, own_cross[1:-1]))
    cell = _cell_length(by_block, tolerance)
    if cell is None:
        return NO_LATTICE

    cells_y = [_cells(seen, own_cross[block : block + 2], cell) for block, seen in enumerate(by_block)]
    words = -(-max(round((seen[-1] - seen[0]) / cell) + 1 for seen in by_block if len(seen)) // CELLS_PER_WORD)
    for block, seen in enumerate(by_block):
        spare = len(cells_y[block]) - words * CELLS_PER_WORD
        if spare > 0:
            skipped = min(spare, int(np.searchsorted(cells_y[block], seen[0] - cell / 2))) if len(seen) else 0
            cells_y[block] = cells_y[block][skipped : skipped + words * CELLS_PER_WORD]
    own_y = sign * np.concatenate(cells_y)
    block_of = np.repeat(np.arange(blocks), [len(cells) for cells in cells_y])
    number = np.concatenate([np.arange(len(cells)) for cells in cells_y])
    # An entry time moves a cross aisle away from the cells beside it, so picks on one are off the lattice.
    stretched, step = (
        request.stretch(own_y),
        cell / (request.warehouse.aisle_speed if request.minimise == "duration" else 1),
    )
    first_y = cross[:-1].copy()
    for block in range(blocks):
        if len(own := stretched[block_of == block]):
            first_y[block] = own[len(own) // 2] - len(own) // 2 * step
    regular = np.abs(first_y[block_of] + number * step - stretched) <= 4 * _rounding(cross)
    regular &= first_y[block_of] >= cross[block_of] - request.floor.slack
    own_y, block_of, number = own_y[regular], block_of[regular], number[regular]

    origin, depth = float(request.cross_y.min()), float(np.ptp(request.cross_y))
    closest = np.diff(np.sort(own_y)).min(initial=depth)
    if not len(own_y) or closest * _MAX_BUCKETS < 2 * depth:
        return NO_LATTICE
    per_unit = 2 / closest
    bucket, buckets = ((own_y - origin) * per_unit + _BUCKET_SHIFT).astype(np.int64), int(depth * per_unit) + 2
    bucket_y, word, bit = np.full(buckets, np.nan), np.zeros(buckets, np.uint32), np.zeros(buckets, np.uint32)
    bucket_y[bucket] = own_y
    word[bucket], bit[bucket] = block_of * words + number // CELLS_PER_WORD, 1 << number % CELLS_PER_WORD
    return Lattice(
        words, first_y, step, origin - _BUCKET_SHIFT / per_unit, per_unit, float(tolerance), bucket_y, word, bit
    )


def _rounding(cross: Floats) -> float:
    return min(_ROUNDING * float(np.abs(cross).max()), _MOST_ROUNDING)


def _cell_length(by_block: list[Floats], tolerance: float) -> float | None:
    """The largest step of which all distances between picks of one block are multiples."""
    spans = np.concatenate([seen - seen[0] for seen in by_block if len(seen)])
    gaps = np.concatenate([np.diff(seen) for seen in by_block])
    gaps = gaps[gaps > tolerance]
    if not len(gaps):
        return None
    most = round(spans.max() / gaps.min(), 6)
    for parts in range(1, int((_MAX_CELLS - 1) / most) + 1):
        step = spans.max() / round(most * parts)
        if np.abs(spans - np.round(spans / step) * step).max() <= tolerance:
            return float(step)
    return None


def _cells(seen: Floats, ends: Floats, cell: float) -> Floats:
    """The cells through `seen` that lie inside the block, and any that were seen on its cross aisles."""
    if not len(seen):
        return np.zeros(0)
    before, behind = (
        min(max(math.ceil(room / cell - 1e-6) - 1, 0), 2 * _MAX_CELLS)
        for room in (seen[0] - ends[0], ends[1] - seen[0])
    )
    cells = seen[0] + cell * np.arange(-before, max(behind, round((seen[-1] - seen[0]) / cell)) + 1)
    cells[before + np.round((seen - seen[0]) / cell).astype(np.int64)] = seen
    return cells


@helper
def set_bits(lattice: Lattice, aisle: Ints, y: Floats, low: int, high: int, masks: Masks, at: int, stride: int) -> bool:
    """Set the bits of picks `low:high`; word w is `masks[at + w * stride]`. False if one is off the lattice."""
    per_aisle, on_lattice = np.uint64(len(lattice.first_y) * lattice.words), True
    # Unsigned indices spare Numba's test for negative ones.
    for pick in range(np.uint64(low), np.uint64(high)):
        bucket = np.uint64(np.int64((y[pick] - lattice.origin) * lattice.buckets_per_unit))
        on_lattice &= abs(y[pick] - lattice.bucket_y[bucket]) <= lattice.tolerance
        word = np.uint64(aisle[pick]) * per_aisle + lattice.bucket_word[bucket]
        masks[np.uint64(at) + word * np.uint64(stride)] |= lattice.bucket_bit[bucket]
    return on_lattice
