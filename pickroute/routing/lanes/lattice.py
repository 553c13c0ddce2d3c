"""Find the cells that the picks lie on, so that a subaisle's picks can be stored as a bit mask.

A lattice is *even* if its cells are equally spaced within each block, and *listed* if their positions are kept in a
table. Cell c of a subaisle is bit `c % CELLS_PER_WORD` of word `c // CELLS_PER_WORD` of its mask.

Three coordinates along the aisles occur here. The warehouse's y is the one that the user gave. The *oriented* y is
`frame.sign` times the warehouse's y, so it grows away from the side that the kernels treat as the front. The kernels' y
is oriented too, and is also stretched when duration is minimised.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickroute.model.checks import Floats
from pickroute.routing.lanes import CELLS_PER_WORD
from pickroute.routing.request import Frame

MAX_WORDS = 8
MAX_CELLS = MAX_WORDS * CELLS_PER_WORD
# The columns of `Lattice.rows`: the oriented y of the block's front, and that of its cell 0.
FRONT, CELL_ZERO = range(2)

_MAX_BUCKETS = 1 << 18
# A bucket is half as wide as the least distance between two cells. The buckets are shifted by this irregular fraction
# of their width, so that no cell lies on a boundary between two of them.
_BUCKET_SHIFT = 0.37
# A pick counts as on a cell if it misses the cell only by rounding. The tolerance is min(_ROUNDING * largest |y| of a
# cross aisle, _MOST_ROUNDING), so it is never a noticeable distance.
_ROUNDING, _MOST_ROUNDING = 4e-15, 1e-9
# Decoding one word of even cells takes as long as decoding `_CELLS_PER_DECODE` listed cells. Even cells are quicker to
# encode, which makes up for the decoding of `_FREE_WORDS` words.
_CELLS_PER_DECODE, _FREE_WORDS = 12, 2

Masks = NDArray[np.uint32]


class Buckets(NamedTuple):
    """A look-up table from the warehouse's y to a cell, made of equal intervals that hold at most one cell each.

    A position y falls into bucket `int((y - origin) * per_unit)`.
    """

    origin: float
    per_unit: float
    y: Floats  # [bucket]: the warehouse's y of its cell; NaN if it has none. The last bucket never has one
    word: Masks  # [bucket]: the cell's word within its aisle, which is block * words + word
    bit: Masks  # [bucket]: a word in which only the cell's bit is set


class Lattice(NamedTuple):
    """Cells that are the same in every aisle: evenly spaced in each block, or else listed one by one."""

    words: int  # per subaisle; 0 where there is no lattice
    y: Floats  # [block, cell], in the kernels' coordinates; NaN beyond a block's last listed cell
    step: float  # the spacing of even cells in the kernels' coordinates; 0 for listed cells
    tolerance: float  # how far a pick may lie from its cell
    buckets: Buckets
    # The other fields let `encoding` compute an even cell by arithmetic, without the buckets.
    rows: Floats  # [block, FRONT or CELL_ZERO], in oriented y
    own_step: float  # the spacing of the cells in the warehouse's coordinates
    sign: float  # oriented y = sign * the warehouse's y
    valid: Masks  # [block * words + word]: the bits that stand for a cell


_NO_BUCKETS = Buckets(0.0, 0.0, np.full(1, np.nan), np.zeros(1, np.uint32), np.zeros(1, np.uint32))
NO_LATTICE = Lattice(0, np.zeros((0, 0)), 0.0, 0.0, _NO_BUCKETS, np.zeros((0, 2)), 0.0, 1.0, np.zeros(0, np.uint32))


def find_lattice(frame: Frame, positions: Floats, *, may_list: bool) -> Lattice:
    """Return the lattice through `positions` that is quickest to evaluate, or `NO_LATTICE` if there is none.

    `positions` are distinct, sorted values of the warehouse's y. Without `may_list`, only an even lattice is accepted.
    """
    if not len(positions):
        return NO_LATTICE
    # The positions and the cross aisles in oriented y, both ascending.
    oriented, cross = (frame.sign * positions)[:: int(frame.sign)], frame.sign * frame.cross_y
    by_block = np.split(oriented, np.searchsorted(oriented, cross[1:-1]))
    even = _even_lattice(frame, by_block, cross)
    if not may_list or (even.words and max(map(len, by_block)) >= _CELLS_PER_DECODE * (even.words - _FREE_WORDS)):
        return even
    listed = _listed_lattice(frame, by_block, cross)
    return listed if listed.words else even


def _even_lattice(frame: Frame, by_block: list[Floats], oriented_cross: Floats) -> Lattice:
    """Return the evenly spaced lattice through the positions `by_block`, or `NO_LATTICE`.

    The arguments are in oriented y. The lattice is extended through each block as far as its words reach. It then also
    covers picks that were not among the given positions.
    """
    cross, tolerance = frame.floor.cross, _rounding(oriented_cross)
    spacing = _cell_length(by_block, tolerance)
    if spacing is None:
        return NO_LATTICE
    words = -(-max(round((seen[-1] - seen[0]) / spacing) + 1 for seen in by_block if len(seen)) // CELLS_PER_WORD)
    oriented, slots = _no_cells(len(by_block), words), words * CELLS_PER_WORD
    step = spacing / (frame.warehouse.aisle_speed if frame.minimise == "duration" else 1)
    # A block without cells keeps NaN for its cell 0, so that no pick can match a cell there.
    rows = np.column_stack([oriented_cross[:-1], oriented[:, 0]])
    y = cross[:-1, None] + np.zeros(slots)
    for block, seen in enumerate(by_block):
        if not len(seen):
            continue
        cells = _cells(seen, oriented_cross[block : block + 2], spacing)
        # If the words cannot hold all cells, drop those before the first seen position first, and then the last.
        cells = cells[min(max(len(cells) - slots, 0), int(np.searchsorted(cells, seen[0] - spacing / 2))) :][:slots]
        stretched, middle = frame.stretch(frame.sign * cells), len(cells) // 2
        even_y = stretched[middle] + (np.arange(slots) - middle) * step
        # An entry time moves a cross aisle away from the cells beside it. A cell on a cross aisle then breaks the even
        # spacing in the kernels' coordinates, and is left out of the lattice.
        regular = np.flatnonzero(np.abs(even_y[: len(cells)] - stretched) <= 4 * _rounding(cross))
        if even_y[0] >= cross[block] - frame.floor.slack:
            y[block], oriented[block, regular] = even_y, cells[regular]
            # Use the exact stretched positions, because a policy's `walk` tests whether a pick lies on a cross aisle.
            y[block, regular], rows[block, CELL_ZERO] = stretched[regular], cells[0]
    if (buckets := _buckets(frame, oriented)) is None:
        return NO_LATTICE
    return Lattice(words, y, step, tolerance, buckets, rows, spacing, frame.sign, as_words(~np.isnan(oriented)))


def as_words(cells: NDArray[np.bool_]) -> Masks:
    """Pack one truth value per cell into mask words. The number of cells must be a multiple of `CELLS_PER_WORD`."""
    return (cells.reshape(-1, CELLS_PER_WORD) @ (1 << np.arange(CELLS_PER_WORD))).astype(np.uint32)


def _listed_lattice(frame: Frame, by_block: list[Floats], oriented_cross: Floats) -> Lattice:
    """Return the lattice whose cells are the positions `by_block`, or `NO_LATTICE` if they are too many or too close.

    The arguments are in oriented y. Positions that differ only by rounding become one cell.
    """
    tolerance = _rounding(oriented_cross)
    # Entry times and heuristics depend on which side of a cross aisle a pick lies, however near to it the pick is. So
    # if a position is within the tolerance of a cross aisle, picks must match their cells exactly.
    if np.abs(np.concatenate(by_block)[:, None] - oriented_cross).min() <= tolerance:
        tolerance = 0.0
    by_block = [seen[np.diff(seen, prepend=-np.inf) > tolerance] for seen in by_block]
    words = -(-max(map(len, by_block)) // CELLS_PER_WORD)
    if words > MAX_WORDS:
        return NO_LATTICE
    oriented = _no_cells(len(by_block), words)
    for block, seen in enumerate(by_block):
        oriented[block, : len(seen)] = seen
    if (buckets := _buckets(frame, oriented)) is None:
        return NO_LATTICE
    y = frame.stretch(frame.sign * oriented)
    return NO_LATTICE._replace(words=words, y=y, tolerance=tolerance, buckets=buckets)


def _no_cells(blocks: int, words: int) -> Floats:
    return np.full((blocks, words * CELLS_PER_WORD), np.nan)


def _buckets(frame: Frame, oriented: Floats) -> Buckets | None:
    """Return the look-up table for the cells `oriented`, which is [block, cell] with NaN where there is no cell.

    Return None if there is no cell at all, or if two cells are so close that the table would be too large.
    """
    cells = np.flatnonzero(~np.isnan(oriented))
    if not len(cells):
        return None
    warehouse_y = frame.sign * oriented.ravel()[cells]
    origin, depth = float(warehouse_y.min()), float(np.ptp(warehouse_y)) or 1.0
    closest = float(np.diff(np.sort(warehouse_y)).min(initial=depth))
    if closest * _MAX_BUCKETS < 2 * depth:
        return None
    per_unit = 2 / closest
    origin -= _BUCKET_SHIFT / per_unit
    bucket = ((warehouse_y - origin) * per_unit).astype(np.int64)
    y, word, bit = np.full(bucket.max() + 2, np.nan), *np.zeros((2, bucket.max() + 2), np.uint32)
    y[bucket], word[bucket], bit[bucket] = warehouse_y, cells // CELLS_PER_WORD, 1 << cells % CELLS_PER_WORD
    return Buckets(origin, per_unit, y, word, bit)


def _rounding(cross: Floats) -> float:
    """Return the tolerance for positions in a warehouse with these cross aisles."""
    return min(_ROUNDING * float(np.abs(cross).max()), _MOST_ROUNDING)


def _cell_length(by_block: list[Floats], tolerance: float) -> float | None:
    """Return the largest spacing of which all distances between positions in the same block are multiples.

    The spacing must divide the smallest gap, so the candidates are that gap divided by 1, 2, 3 and so on. Return None
    if no block has two distinct positions, or if a block would need more than `MAX_CELLS` cells.
    """
    spans = np.concatenate([seen - seen[0] for seen in by_block if len(seen)])
    gaps = np.concatenate([np.diff(seen) for seen in by_block])
    gaps = gaps[gaps > tolerance]
    if not len(gaps):
        return None
    gaps_per_span = round(spans.max() / gaps.min(), 6)
    for parts in range(1, int((MAX_CELLS - 1) / gaps_per_span) + 1):
        step = spans.max() / round(gaps_per_span * parts)
        if np.abs(spans - np.round(spans / step) * step).max() <= tolerance:
            return float(step)
    return None


def _cells(seen: Floats, ends: Floats, spacing: float) -> Floats:
    """Return the oriented y of one block's even cells, which pass through the positions `seen`.

    `ends` are the block's two cross aisles. A cell on a cross aisle is included only if it was seen. Cells that were
    seen keep their exact positions.
    """
    if not len(seen):
        return np.zeros(0)
    before, behind = (
        min(max(math.ceil(room / spacing - 1e-6) - 1, 0), 2 * MAX_CELLS)
        for room in (seen[0] - ends[0], ends[1] - seen[0])
    )
    cells = seen[0] + spacing * np.arange(-before, max(behind, round((seen[-1] - seen[0]) / spacing)) + 1)
    cells[before + np.round((seen - seen[0]) / spacing).astype(np.int64)] = seen
    return cells
