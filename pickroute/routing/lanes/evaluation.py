"""Kernels that find the lengths of many routes with an `Evaluator`."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from pickroute.jit import call, helper, inlined, kernel
from pickroute.model.checks import Floats, Ints
from pickroute.routing.lanes import CELLS_PER_WORD, EXTENTS, LANES
from pickroute.routing.lanes.lattice import Lattice, Masks, set_bits
from pickroute.routing.lanes.selection import Evaluator
from pickroute.routing.lanes.unions import unite
from pickroute.routing.problem import Problem, path_length, sort_picks


@kernel
def evaluate_on_lattice(evaluator: Evaluator, offsets: Ints, aisle: Ints, y: Floats, out: Floats) -> int:
    """Set `out[i]` to the length for list i, or to NaN if a pick is off the lattice; return how many are NaN.

    `y` is the warehouse's own.
    """
    masks, missed = evaluator.masks, 0
    for base in range(0, len(out), LANES):
        count = min(LANES, len(out) - base)
        for word in range(len(masks)):
            masks[word] = 0
        for lane in range(count):
            fits = set_bits(
                evaluator.lattice, aisle, y, offsets[base + lane], offsets[base + lane + 1], masks, lane, LANES
            )
            out[base + lane] = (
                _depot_legs(evaluator, offsets[base + lane + 1] - offsets[base + lane]) if fits else np.nan
            )
            missed += not fits
        _add_lengths_of_masks(evaluator, count, out, base)
    return missed


@kernel
def encode_lists(lattice: Lattice, offsets: Ints, aisle: Ints, y: Floats, rows: Masks) -> bool:
    """Set the bits of list i in `rows[i]`. False if a pick is off the lattice."""
    on_lattice = True
    for i in range(len(rows)):
        on_lattice &= set_bits(lattice, aisle, y, offsets[i], offsets[i + 1], rows[i], 0, 1)
    return on_lattice


@helper
def evaluate_mask_unions(
    evaluator: Evaluator, rows: Masks, offsets: Ints, starts: Ints, members: Ints, out: Floats
) -> None:
    """Set `out[i]` to the length for all the lists `members[starts[i]:starts[i + 1]]`, given as rows of bits.

    `rows` is [list, word], padded to a multiple of `LANES` words. The OR of a batch's rows becomes one lane of
    `evaluator.masks`, and each `LANES` batches take one call of the lane kernel. `offsets` only tell whether a batch
    has picks, since an empty tour stays at the depot.
    """
    for base in range(0, len(out), LANES):
        count = min(LANES, len(out) - base)
        unite(rows, starts[base:], members, count, evaluator.masks)
        # Unsigned indices spare Numba's test for negative ones.
        for batch in range(np.uint64(base), np.uint64(base + count)):
            picks = 0
            for i in range(np.uint64(starts[batch]), np.uint64(starts[batch + np.uint64(1)])):
                picks = offsets[np.uint64(members[i] + 1)] - offsets[np.uint64(members[i])]
                if picks:
                    break
            out[batch] = _depot_legs(evaluator, picks)
        _add_lengths_of_masks(evaluator, count, out, base)


@kernel
def evaluate_pick_unions(
    evaluator: Evaluator, offsets: Ints, aisle: Ints, y: Floats, starts: Ints, members: Ints, out: Floats
) -> None:
    """As `evaluate_mask_unions`, from the picks themselves. `y` is the kernels'."""
    router = evaluator.router
    for base in range(0, len(out), LANES):
        count = min(LANES, len(out) - base)
        for lane in range(count):
            lists = members[starts[base + lane] : starts[base + lane + 1]]
            out[base + lane] = _depot_legs(
                evaluator, sort_picks(router.problem, router.lines, lists, offsets, aisle, y)
            )
            if evaluator.lanes.address:
                _write_extents(router.problem, evaluator.extents, lane)
            else:
                out[base + lane] += _walked_length(evaluator)
        if evaluator.lanes.address:
            _add_lane_lengths(evaluator, np.int64(evaluator.extents.ctypes.data), count, out, base)


@inlined
def _depot_legs(evaluator: Evaluator, picks: int) -> float:
    return evaluator.depot_legs[0] if picks else evaluator.depot_legs[1]


@helper
def _add_lengths_of_masks(evaluator: Evaluator, count: int, out: Floats, base: int) -> None:
    """Add the lengths of the first `count` lanes of `evaluator.masks` to `out[base:]`.

    Without a lane kernel, each lane's bits are turned back into picks for the policy's `walk`. They come out sorted.
    """
    if evaluator.lanes.address:
        _add_lane_lengths(evaluator, np.int64(evaluator.masks.ctypes.data), count, out, base)
        return
    problem, lattice = evaluator.router.problem, evaluator.lattice
    for lane in range(count):
        picks, subaisle = 0, 0
        for _ in range(len(problem.floor.x)):
            for first_y in lattice.first_y:
                problem.first[subaisle] = picks
                for word in range(lattice.words):
                    bits = np.int64(evaluator.masks[(subaisle * lattice.words + word) * LANES + lane])
                    while bits:
                        problem.y[picks] = (
                            first_y + (word * CELLS_PER_WORD + trailing_zeros(bits)) * lattice.cell_length
                        )
                        picks += 1
                        bits &= bits - 1
                subaisle += 1
        problem.first[subaisle] = picks
        out[base + lane] += _walked_length(evaluator)


@inlined
def _add_lane_lengths(evaluator: Evaluator, picks: np.int64, count: int, out: Floats, base: int) -> None:
    lanes, aisles = evaluator.lanes, len(evaluator.router.problem.floor.x)
    call(lanes.address, (np.int64(lanes.constants.ctypes.data), picks, aisles, np.int64(evaluator.lengths.ctypes.data)))
    for lane in range(count):
        out[base + lane] += evaluator.lengths[lane] * lanes.numerator / lanes.denominator


@inlined
def _walked_length(evaluator: Evaluator) -> float:
    router = evaluator.router
    return path_length(router.problem.floor.x, router.path, call(router.policy, (router.problem, router.path)))


@inlined
def _write_extents(problem: Problem, extents: Floats, lane: int) -> None:
    """Fill one lane of `extents`, [subaisle, extent, lane], from the problem's sorted picks; see `EXTENTS`."""
    cross, first, y = problem.floor.cross, problem.first, problem.y
    subaisle = 0
    for _ in range(len(problem.floor.x)):
        for block in range(len(cross) - 1):
            low, high, at = first[subaisle], first[subaisle + 1], subaisle * EXTENTS * LANES + lane
            gap = 0.0
            for pick in range(low + 1, high):
                gap = max(gap, y[pick] - y[pick - 1])
            extents[at] = (y[low] if low < high else cross[block + 1]) - cross[block]
            extents[at + LANES] = y[high - 1] - cross[block] if low < high else 0.0
            extents[at + 2 * LANES], extents[at + 3 * LANES] = gap, low < high
            subaisle += 1
