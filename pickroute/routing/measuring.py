"""Kernels that measure many routes with a `Meter`."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from pickroute.jit import call, helper, inlined, kernel
from pickroute.model.checks import Floats, Ints
from pickroute.routing.lanes import CELLS_PER_WORD, EXTENTS, LANES
from pickroute.routing.lanes.lattice import Lattice, Masks, set_bits
from pickroute.routing.meter import Meter
from pickroute.routing.problem import Problem, path_length, sort_picks


@kernel
def measure_on_lattice(meter: Meter, offsets: Ints, aisle: Ints, y: Floats, out: Floats) -> int:
    """Set `out[i]` to the length for list i, or to NaN if a pick is off the lattice; return how many are NaN.

    `y` is the warehouse's own.
    """
    masks, missed = meter.masks, 0
    for base in range(0, len(out), LANES):
        count = min(LANES, len(out) - base)
        for word in range(len(masks)):
            masks[word] = 0
        for lane in range(count):
            fits = set_bits(meter.lattice, aisle, y, offsets[base + lane], offsets[base + lane + 1], masks, lane, LANES)
            out[base + lane] = _depot_legs(meter, offsets[base + lane + 1] - offsets[base + lane]) if fits else np.nan
            missed += not fits
        _add_lengths_of_masks(meter, count, out, base)
    return missed


@kernel
def encode_lists(lattice: Lattice, offsets: Ints, aisle: Ints, y: Floats, rows: Masks) -> bool:
    """Set the bits of list i in `rows[i]`. False if a pick is off the lattice."""
    on_lattice = True
    for i in range(len(rows)):
        on_lattice &= set_bits(lattice, aisle, y, offsets[i], offsets[i + 1], rows[i], 0, 1)
    return on_lattice


@helper
def measure_mask_unions(meter: Meter, rows: Masks, offsets: Ints, starts: Ints, members: Ints, out: Floats) -> None:
    """Set `out[i]` to the length for all the lists `members[starts[i]:starts[i + 1]]`, given as rows of bits.

    Rows are padded to a multiple of `LANES` words, and the last row is scratch space.
    """
    masks, union = meter.masks, rows[len(rows) - 1]
    for base in range(0, len(out), LANES):
        count = min(LANES, len(out) - base)
        for lane in range(count):
            low, high, picks = np.uint64(starts[base + lane]), np.uint64(starts[base + lane + 1]), 0
            for word in range(len(union)):
                union[word] = 0
            for i in range(low, high):
                member = np.uint64(members[i])
                picks += offsets[member + np.uint64(1)] - offsets[member]
                for word in range(len(union)):
                    union[word] |= rows[member, word]
            for word in range(len(masks) // LANES):
                masks[np.uint64(word * LANES + lane)] = union[word]
            out[base + lane] = _depot_legs(meter, picks)
        _add_lengths_of_masks(meter, count, out, base)


@kernel
def measure_pick_unions(
    meter: Meter, offsets: Ints, aisle: Ints, y: Floats, starts: Ints, members: Ints, out: Floats
) -> None:
    """As `measure_mask_unions`, from the picks themselves. `y` is the kernels'."""
    walker = meter.walker
    for base in range(0, len(out), LANES):
        count = min(LANES, len(out) - base)
        for lane in range(count):
            lists = members[starts[base + lane] : starts[base + lane + 1]]
            out[base + lane] = _depot_legs(meter, sort_picks(walker.problem, walker.lines, lists, offsets, aisle, y))
            if meter.lanes.address:
                _write_extents(walker.problem, meter.extents, lane)
            else:
                out[base + lane] += _walked_length(meter)
        if meter.lanes.address:
            _add_lane_lengths(meter, np.int64(meter.extents.ctypes.data), count, out, base)


@inlined
def _depot_legs(meter: Meter, picks: int) -> float:
    return meter.depot_legs[0] if picks else meter.depot_legs[1]


@helper
def _add_lengths_of_masks(meter: Meter, count: int, out: Floats, base: int) -> None:
    if meter.lanes.address:
        _add_lane_lengths(meter, np.int64(meter.masks.ctypes.data), count, out, base)
        return
    problem, lattice = meter.walker.problem, meter.lattice
    for lane in range(count):
        picks, subaisle = 0, 0
        for _ in range(len(problem.floor.x)):
            for first_y in lattice.first_y:
                problem.first[subaisle] = picks
                for word in range(lattice.words):
                    bits = np.int64(meter.masks[(subaisle * lattice.words + word) * LANES + lane])
                    while bits:
                        problem.y[picks] = (
                            first_y + (word * CELLS_PER_WORD + trailing_zeros(bits)) * lattice.cell_length
                        )
                        picks += 1
                        bits &= bits - 1
                subaisle += 1
        problem.first[subaisle] = picks
        out[base + lane] += _walked_length(meter)


@inlined
def _add_lane_lengths(meter: Meter, picks: np.int64, count: int, out: Floats, base: int) -> None:
    lanes, aisles = meter.lanes, len(meter.walker.problem.floor.x)
    call(lanes.address, (np.int64(lanes.constants.ctypes.data), picks, aisles, np.int64(meter.lengths.ctypes.data)))
    for lane in range(count):
        out[base + lane] += meter.lengths[lane] * lanes.numerator / lanes.denominator


@inlined
def _walked_length(meter: Meter) -> float:
    walker = meter.walker
    return path_length(walker.problem.floor.x, walker.path, call(walker.policy, (walker.problem, walker.path)))


@inlined
def _write_extents(problem: Problem, extents: Floats, lane: int) -> None:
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
