"""Emit the code that finds a subaisle's nearest pick, farthest pick and largest gap from its bit mask, in all lanes.

A mask is a list of words. Each word is an LLVM vector with one int32 per lane, and lower bits are nearer the front.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

from pickroute.routing.lanes import CELLS_PER_WORD
from pickroute.routing.lanes.vectors import Flags, Unit, Variable, Vector, excess, greatest, index, least

_FLOAT_BIAS, _FLOAT_FRACTION_BITS = 127, 23


def decode_listed(unit: Unit, words: list[Any], table: Any, cells: Any) -> tuple[Vector, Vector, Vector, Flags]:
    """Return the nearest pick, the farthest pick and the largest gap as distances, and whether there is a pick.

    `cells` is the number of listed cells, and `table` is the address of their positions, with one vector per cell. A
    lane without picks gets infinity for both picks and a gap of 0.

    The generated loop passes every cell from front to rear, and keeps the position of the latest pick in each lane.
    Each change of that position is a gap. Looking up only the cells with a pick would need gather instructions, which
    cost more.
    """
    builder, infinity = unit.builder, unit.infinity
    near, latest, gap = Variable(infinity), Variable(infinity), Variable(unit.constant(0))
    for number, word in enumerate(words):
        remaining, most = builder.sub(cells, index(number * CELLS_PER_WORD)), index(CELLS_PER_WORD)
        remaining = builder.select(builder.icmp_signed("<", remaining, most), remaining, most)
        probe = cgutils.alloca_once_value(builder, ir.Constant(word.type, [1] * unit.width))
        # Handling two cells per iteration halves the dependency chains of maxima and minima. If the number of cells is
        # odd, the extra cell does no harm, because its bit is clear.
        with unit.repeat(builder.sdiv(builder.add(remaining, index(1)), index(2))) as pair:
            places = [latest.get()]
            for cell in range(number * CELLS_PER_WORD, number * CELLS_PER_WORD + 2):
                bit = builder.load(probe)
                picked = Flags(unit, builder.icmp_unsigned("!=", builder.and_(word, bit), word.type(None)))
                place = unit.load(table, unit.offset(cell * unit.bytes, (pair, 2 * unit.bytes)))
                places.append(picked.choose(place, places[-1]))
                builder.store(builder.add(bit, bit), probe)
            before, first, second = places
            # Up to the first pick the latest position is infinite, so the difference is NaN or at most 0, and is
            # ignored.
            gap.set(greatest(gap.get(), greatest(excess(second, first), excess(first, before))))
            near.set(least(near.get(), least(first, second)))
            latest.set(second)
    return near.get(), latest.get(), gap.get(), near.get() < infinity


def decode_even(unit: Unit, words: list[Any]) -> tuple[Vector, Vector, Vector, Flags]:
    """Return the nearest pick, the farthest pick and the largest gap, counted in cells, and whether there is a pick.

    The words are decoded separately and merged from front to rear. A gap may also span words, from the farthest pick so
    far to the nearest pick of the next word. A lane without picks gets arbitrary cells and a gap of 0.
    """
    zero = unit.constant(0)
    near, far, gap, occupied = _decode_word(unit, words[0])
    for number, word in enumerate(words[1:], 1):
        word_near, word_far, word_gap, here = _decode_word(unit, word)
        offset = unit.constant(number * CELLS_PER_WORD)
        word_near, word_far = word_near + offset, word_far + offset
        gap = greatest(greatest(gap, word_gap), (occupied & here).choose(word_near - far, zero))
        near, far, occupied = occupied.choose(near, word_near), here.choose(word_far, far), occupied | here
    return near, far, gap, occupied


def _decode_word(unit: Unit, mask: Any) -> tuple[Vector, Vector, Vector, Flags]:
    """Return the results of `decode_even` for a single word, in which bit i stands for cell i.

    The position of a word's highest set bit is the exponent of the word as a float, provided that the conversion does
    not round up. That gives the farthest pick, and also the nearest once the lowest set bit is isolated. An empty word
    converts to 0.0, whose exponent field is 0.

    The largest gap is 1 more than the longest run of clear bits between two set bits. A binary search builds that run's
    length from runs of 16, 8, 4, 2 and 1 cells.
    """
    builder, kind = unit.builder, mask.type

    def splat(value: int) -> Any:
        return ir.Constant(kind, [value] * unit.width)

    def exponent(bits: Any) -> Vector:
        real = builder.sitofp(bits, unit.of(ir.FloatType()))
        return to_lanes(builder.lshr(builder.bitcast(real, kind), splat(_FLOAT_FRACTION_BITS)))

    def to_lanes(small: Any) -> Vector:
        return Vector(unit, (builder.trunc if unit.narrow else builder.sitofp)(small, unit.type))

    below_nearest = builder.sub(mask, splat(1))
    near = exponent(builder.and_(mask, builder.not_(below_nearest)))
    # Clearing the bit just below the highest set bit keeps the conversion from rounding up to the next power of two.
    far = exponent(builder.and_(mask, builder.not_(builder.lshr(mask, splat(1)))))

    # Bit i of runs[k] is set if the cells i to i + k - 1 have no pick and lie beyond the nearest pick.
    runs = {1: builder.not_(builder.or_(mask, below_nearest))}
    for size in (1, 2, 4, 8):
        runs[2 * size] = builder.and_(runs[size], builder.lshr(runs[size], splat(size)))
    # `reach` marks the cells that are reached from a pick by moving towards the front over as many empty cells as the
    # search has accepted so far. A step of `size` more cells is accepted if any pick can make it. `failures` gets one
    # binary digit per step, which is 1 for a rejected step, so the longest run is 31 - failures.
    reach, failures = mask, splat(0)
    for size in (16, 8, 4, 2, 1):
        further = builder.and_(builder.lshr(reach, splat(size)), runs[size])
        failed = builder.icmp_unsigned("==", further, splat(0))
        reach = builder.select(failed, reach, further)
        failures = builder.sub(builder.add(failures, failures), builder.sext(failed, kind))
    gap = unit.constant(32) - to_lanes(failures)
    bias = unit.constant(_FLOAT_BIAS)
    # With fewer than two picks the search gives a gap of 1, which the minimum with far - near corrects to 0.
    return near - bias, far - bias, least(gap, far - near), unit.constant(0) < far
