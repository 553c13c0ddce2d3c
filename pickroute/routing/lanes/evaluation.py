"""Kernels that evaluate many routes with an `Evaluator`, in groups of `LANES`.

Each kernel fills the evaluator's masks or extents for a group, and calls the lane kernel. If the request has no lane
kernel, the policy's `walk` evaluates one route at a time. All of them overwrite the evaluator's work arrays. Pick list
i is always `aisle[offsets[i]:offsets[i + 1]]`, and likewise for `y`.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from pickroute.jit import call, helper, inlined, kernel
from pickroute.model.checks import Floats, Ints
from pickroute.routing.lanes import CELLS_PER_WORD, EXTENTS, LANES
from pickroute.routing.lanes.encoding import encode_group, set_bits
from pickroute.routing.lanes.lattice import Lattice, Masks
from pickroute.routing.lanes.selection import Evaluator
from pickroute.routing.lanes.unions import unite
from pickroute.routing.problem import path_cost, sort_picks


@kernel
def evaluate_on_lattice(evaluator: Evaluator, offsets: Ints, aisle: Ints, y: Floats, out: Floats) -> None:
    """Set `out[i]` to the route length for pick list i, or to NaN if one of its picks is off the lattice.

    A pick outside the warehouse counts as off the lattice. `offsets` has one entry more than `out`. `y` is in the
    warehouse's coordinates.
    """
    masks, aisles = evaluator.masks, len(evaluator.router.problem.floor.x)
    for base in range(0, len(out), LANES):
        count = min(LANES, len(out) - base)
        encode_group(evaluator.lattice, aisles, offsets[base:], count, aisle, y, evaluator.marks, masks)
        _measure_masks(evaluator, count)
        _add_depot_legs(evaluator)
        group_out, bounds, strays = out[base:], offsets[base:], masks[len(masks) - LANES :]
        # Unsigned indices spare Numba's test for negative ones.
        for lane in range(np.uint64(count)):
            cost = _cost(evaluator, lane, bounds[lane + np.uint64(1)] - bounds[lane])
            group_out[lane] = np.nan if strays[lane] else cost


@kernel
def encode_lists(lattice: Lattice, aisles: int, offsets: Ints, aisle: Ints, y: Floats, rows: Masks) -> bool:
    """Set the bits of pick list i in `rows[i]`, and return whether all picks are on the lattice.

    `rows` is [list, word] and must be zero on entry. `y` is in the warehouse's coordinates.
    """
    on_lattice = True
    for i in range(len(rows)):
        on_lattice &= set_bits(lattice, aisles, aisle, y, offsets[i], offsets[i + 1], rows[i], 0, 1)
    return on_lattice


@helper
def evaluate_mask_unions(
    evaluator: Evaluator, rows: Masks, offsets: Ints, starts: Ints, members: Ints, out: Floats
) -> None:
    """Set `out[i]` to the route length for batch i, which is the union of the lists `members[starts[i]:starts[i + 1]]`.

    `rows` is [list, word] and holds the lists' masks, padded to a multiple of `LANES` words. The OR of a batch's rows
    becomes one lane of `evaluator.masks`, and each group of `LANES` batches takes one call of the lane kernel.
    `offsets` is used only to tell whether a batch has any pick.
    """
    for base in range(0, len(out), LANES):
        count = min(LANES, len(out) - base)
        unite(rows, starts[base:], members, count, evaluator.masks)
        _measure_masks(evaluator, count)
        _add_depot_legs(evaluator)
        for batch in range(np.uint64(base), np.uint64(base + count)):
            picks = 0
            for i in range(np.uint64(starts[batch]), np.uint64(starts[batch + np.uint64(1)])):
                picks = offsets[np.uint64(members[i] + 1)] - offsets[np.uint64(members[i])]
                if picks:
                    break
            out[batch] = _cost(evaluator, batch - np.uint64(base), picks)


@helper
def evaluate_pick_unions(
    evaluator: Evaluator, offsets: Ints, aisle: Ints, y: Floats, starts: Ints, members: Ints, out: Floats
) -> None:
    """Set `out[i]` as `evaluate_mask_unions` does, but by sorting each batch's picks, so that no lattice is needed.

    `y` is in the kernels' coordinates. The evaluator's router must have room for the picks of the largest batch.
    """
    router = evaluator.router
    for base in range(0, len(out), LANES):
        count = min(LANES, len(out) - base)
        for lane in range(count):
            lists = members[starts[base + lane] : starts[base + lane + 1]]
            # `out` holds the batch's number of picks until the length replaces it below.
            out[base + lane] = sort_picks(router.problem, router.lines, lists, offsets, aisle, y)
            if evaluator.lanes.address:
                _write_extents(evaluator, lane)
            else:
                evaluator.lengths[lane] = _walked_length(evaluator)
        if evaluator.lanes.address:
            _run_lanes(evaluator, np.int64(evaluator.extents.ctypes.data), count)
        _add_depot_legs(evaluator)
        for lane in range(count):
            out[base + lane] = _cost(evaluator, lane, int(out[base + lane]))


@inlined
def _add_depot_legs(evaluator: Evaluator) -> None:
    """Convert all of `evaluator.lengths` from the geometry's unit, and add the legs to and from the depot."""
    lengths, lanes = evaluator.lengths, evaluator.lanes
    for lane in range(LANES):
        lengths[lane] = evaluator.depot_legs + lengths[lane] * lanes.numerator / lanes.denominator


@inlined
def _cost(evaluator: Evaluator, lane: Any, picks: int) -> float:
    """Return the lane's length, or for a route without picks `evaluator.empty_cost` if that is not negative."""
    cost = float(evaluator.lengths[lane])
    return cost if (picks > 0) | (evaluator.empty_cost < 0) else evaluator.empty_cost


@inlined
def _measure_masks(evaluator: Evaluator, count: int) -> None:
    """Set `evaluator.lengths` for the first `count` lanes of `evaluator.masks`."""
    if evaluator.lanes.address:
        _run_lanes(evaluator, np.int64(evaluator.masks.ctypes.data), count)
    else:
        _walk_masks(evaluator, count)


@helper
def _walk_masks(evaluator: Evaluator, count: int) -> None:
    """Set the first `count` of `evaluator.lengths` without a lane kernel, by calling the policy's `walk` for each lane.

    The lane's bits are turned back into picks in `problem.first` and `problem.y`. Bits are visited in the order of
    their subaisles and cells, so the picks need no sorting.
    """
    problem, lattice = evaluator.router.problem, evaluator.lattice
    for lane in range(count):
        picks, subaisle = 0, 0
        for _ in range(len(problem.floor.x)):
            for block in range(len(lattice.y)):
                problem.first[subaisle] = picks
                for word in range(lattice.words):
                    bits = np.int64(evaluator.masks[(subaisle * lattice.words + word) * LANES + lane])
                    while bits:
                        problem.y[picks] = lattice.y[block, word * CELLS_PER_WORD + trailing_zeros(bits)]
                        picks += 1
                        bits &= bits - 1
                subaisle += 1
        problem.first[subaisle] = picks
        evaluator.lengths[lane] = _walked_length(evaluator)


@inlined
def _run_lanes(evaluator: Evaluator, picks: np.int64, count: int) -> None:
    """Call the lane kernel on the masks or extents at the address `picks`. It writes to `evaluator.lengths`."""
    lanes, lengths = evaluator.lanes, np.int64(evaluator.lengths.ctypes.data)
    call(
        lanes.address, (np.int64(lanes.memory.ctypes.data), np.int64(lanes.numbers.ctypes.data), picks, count, lengths)
    )


@inlined
def _walked_length(evaluator: Evaluator) -> float:
    """Return the cost of the policy's path through the picks that are in the router's problem."""
    problem, path = evaluator.router.problem, evaluator.router.path
    return path_cost(problem.floor, problem.ends, path, call(evaluator.router.policy, (problem, path)))


@inlined
def _write_extents(evaluator: Evaluator, lane: int) -> None:
    """Fill one lane of `evaluator.extents` from the problem's sorted picks: all subaisles, and then all stretches."""
    problem, stretches = evaluator.router.problem, evaluator.lanes.stretches
    cross, first, y = problem.floor.cross, problem.first, problem.y
    blocks, subaisle = len(cross) - 1, 0
    for _ in range(len(problem.floor.x)):
        for block in range(blocks):
            picks = y[first[subaisle] : first[subaisle + 1]]
            _write_extent(picks, cross[block], cross[block + 1], evaluator.extents, subaisle, lane)
            subaisle += 1
    for stretch in range(len(stretches)):
        cut_subaisle = int(stretches[stretch, 0])
        low, high = first[cut_subaisle], first[cut_subaisle + 1]
        while low < high and y[low] <= stretches[stretch, 1]:
            low += 1
        while low < high and y[high - 1] > stretches[stretch, 2]:
            high -= 1
        block = cut_subaisle % blocks
        _write_extent(y[low:high], cross[block], cross[block + 1], evaluator.extents, subaisle + stretch, lane)


@inlined
def _write_extent(y: Floats, front: float, rear: float, extents: Floats, subaisle: int, lane: int) -> None:
    """Write the `EXTENTS` values of one subaisle or stretch, whose sorted picks are `y`, into one lane of `extents`.

    `extents` is [subaisle or stretch, extent, lane], flattened. `front` and `rear` are the block's cross aisles.
    """
    gap, at = 0.0, subaisle * EXTENTS * LANES + lane
    for pick in range(1, len(y)):
        gap = max(gap, y[pick] - y[pick - 1])
    extents[at], extents[at + LANES] = (y[0] - front, y[-1] - front) if len(y) else (rear - front, 0.0)
    extents[at + 2 * LANES], extents[at + 3 * LANES] = gap, len(y) > 0
