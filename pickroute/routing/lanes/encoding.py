"""Encode picks as bit masks. The picks need not be validated: a pick outside the warehouse counts as off the lattice.

There are two methods. The general method serves any lattice, and looks up one pick at a time in its buckets. The vector
method is quicker, but serves only evenly spaced cells. It has three steps:

1. Vector arithmetic computes each pick's cell (`_locate`).
2. One plain store per pick marks a byte that stands for the cell.
3. One vector instruction turns 32 such bytes into a word of bits (`_take_word`).

A *stray* is a pick that is off the lattice. All y in this module are in the warehouse's coordinates.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from pickroute.jit import aligned, inlined
from pickroute.model.checks import Floats, Ints
from pickroute.routing.lanes import CELLS_PER_WORD, LANES
from pickroute.routing.lanes.lattice import CELL_ZERO, FRONT, Lattice, Masks
from pickroute.routing.lanes.vectors import FLOAT64, Unit, Variable, Vector, splat
from pickroute.routing.problem import Bytes

# The number of picks that `_locate` handles at once, and the number of bytes that become one word.
_AT_ONCE, _WORD_BYTES = 16, 32
# The vector method takes groups of up to `_MOST_PICKS` picks. It is the quicker method if a group's masks have at most
# `_WORDS_PER_PICK` words per pick.
_MOST_PICKS, _WORDS_PER_PICK = 1 << 14, 4
# Long arrays of picks come from main memory, so they are prefetched this many picks ahead. Only every other cache line
# is requested, because the memory sends lines in pairs.
_AHEAD = 1024
# Adding this constant rounds a float to a whole number, which can then be read from the sum's lowest bits.
_ROUNDER = 1.5 * 2**52
# The vector method multiplies the lattice's tolerance by this factor. It computes a cell's position, which can be a
# little further from the pick than the observed position in the buckets.
_TOLERANCES = 4


class Marks(NamedTuple):
    """Scratch space for the vector method."""

    places: Masks  # [pick of a group]: the index of the pick's byte in a row of `cells`
    # [lane % 2, byte]: `_WORD_BYTES` bytes for each word of each subaisle, and for one last word that marks strays. All
    # bytes are zero between uses.
    cells: Bytes


def new_marks(lattice: Lattice, aisles: int) -> Marks:
    """Allocate the scratch space. It is empty if the cells are not even, or if the vector method could never pay."""
    words = aisles * len(lattice.valid) + 1
    if not lattice.step or words * LANES > _WORDS_PER_PICK * _MOST_PICKS:
        return Marks(np.zeros(0, np.uint32), np.zeros((2, 0), np.uint8))
    return Marks(aligned(_MOST_PICKS + _AT_ONCE, np.uint32), aligned(2 * _WORD_BYTES * words, np.uint8).reshape(2, -1))


@inlined
def set_bits(
    lattice: Lattice, aisles: int, aisle: Ints, y: Floats, low: int, high: int, masks: Masks, at: int, stride: int
) -> bool:
    """Set the bits of the picks `low:high` by the general method. Return False at the first stray.

    Word w of the list's mask is `masks[at + w * stride]`, where w counts through [aisle, block, word]. No bit is
    cleared. A y outside the buckets, or NaN, is clamped to the first or the last bucket, and fails the comparison with
    its cell.
    """
    buckets, per_aisle = lattice.buckets, np.uint64(len(lattice.y) * lattice.words)
    last = float(len(buckets.y) - 1)
    # Unsigned indices spare Numba's test for negative ones.
    for pick in range(np.uint64(low), np.uint64(high)):
        place = (y[pick] - buckets.origin) * buckets.per_unit
        place = place if place < last else last
        bucket = np.uint64(np.int64(place if place > 0.0 else 0.0))
        if not (abs(y[pick] - buckets.y[bucket]) <= lattice.tolerance and np.uint64(aisle[pick]) < np.uint64(aisles)):
            return False
        word = np.uint64(aisle[pick]) * per_aisle + buckets.word[bucket]
        masks[np.uint64(at) + word * np.uint64(stride)] |= buckets.bit[bucket]
    return True


@inlined
def encode_group(
    lattice: Lattice, aisles: int, offsets: Ints, count: int, aisle: Ints, y: Floats, marks: Marks, masks: Masks
) -> None:
    """Overwrite the first `count` lanes of `masks` with the masks of the first `count` pick lists.

    List i has the picks `offsets[i]:offsets[i + 1]`. `masks` is [word, lane], flattened. Its last word is not part of
    any subaisle, and is set to a value other than 0 in the lanes whose list has a stray.
    """
    strays, picks, words = len(masks) - LANES, offsets[count] - offsets[0], aisles * len(lattice.valid)
    pays = count * words <= _WORDS_PER_PICK * picks
    # `_locate` reads and writes whole vectors, so the arrays need room beyond the group's last pick.
    if pays and picks + _AT_ONCE <= len(marks.places) and offsets[count] + _AT_ONCE <= len(y):
        _encode_evenly(lattice, aisles, offsets, count, aisle, y, marks, masks)
        return
    for word in range(len(masks)):
        masks[word] = 0
    for lane in range(count):
        low, high = offsets[lane], offsets[lane + 1]
        _prefetch_picks(aisle, low, high)
        _prefetch_picks(y, low, high)
        masks[strays + lane] = not set_bits(lattice, aisles, aisle, y, low, high, masks, lane, LANES)


@inlined
def _encode_evenly(
    lattice: Lattice, aisles: int, offsets: Ints, count: int, aisle: Ints, y: Floats, marks: Marks, masks: Masks
) -> None:
    """Do the work of `encode_group` by the vector method.

    `marks.places` is overwritten. `marks.cells` must be zero on entry, and is zero again on return.
    """
    first, places, valid, words = offsets[0], marks.places, lattice.valid, np.uint64(lattice.words)
    scales = lattice.sign, lattice.own_step, 1 / lattice.own_step, _TOLERANCES * lattice.tolerance
    for pick in range(first, offsets[count], _AT_ONCE):
        _prefetch(y, pick + _AHEAD)
        _locate(aisle, y, pick, lattice.rows, scales, (aisles, lattice.words), places, pick - first)
    strays, subaisles = masks[len(masks) - LANES :], np.uint64(aisles * len(lattice.rows))
    # A lane's bytes are read only after the next lane's have been marked, in the other row of `marks.cells`. A wide
    # load directly after narrow stores would have to wait for them to reach the cache.
    for lane in range(count + 1):
        if lane < count:
            cells = marks.cells[lane & 1]
            _prefetch_picks(aisle, offsets[lane], offsets[lane + 1])
            for pick in range(np.uint64(offsets[lane] - first), np.uint64(offsets[lane + 1] - first)):
                cells[places[pick]] = 0xFF
        if lane > 0:
            cells, lane_masks = marks.cells[(lane - 1) & 1], masks[lane - 1 :]
            if words == 1:
                for word in range(subaisles):
                    lane_masks[word * np.uint64(LANES)] = _take_word(cells, np.int64(word) * _WORD_BYTES, True)
            else:
                # A subaisle's cells have consecutive bytes, so its words begin 31 bytes apart. The 32-byte reads
                # overlap, and the bytes can be cleared only after all have been read.
                for word in range(subaisles * words):
                    number = np.int64(word % words)
                    lane_masks[word * np.uint64(LANES)] = _take_word(
                        cells, np.int64(word) * _WORD_BYTES - number, False
                    )
                for cell in range(len(cells) - _WORD_BYTES):
                    cells[cell] = 0
            strays[lane - 1] = _take_word(cells, len(cells) - _WORD_BYTES, True)
    for first_word in range(0, aisles * len(valid), len(valid)):
        for word in range(len(valid)):
            _keep_valid(masks, (first_word + word) * LANES, valid[word], len(masks) - LANES)


@inlined
def _prefetch_picks(values: Any, low: int, high: int) -> None:
    """Prefetch the entries that lie `_AHEAD` beyond `values[low:high]`."""
    while low < high:
        _prefetch(values, low + _AHEAD)
        low += _AT_ONCE


@intrinsic
def _prefetch(typing_context: Any, array: Any, at: Any) -> Any:
    """Ask the processor to load `array[at]` into its cache. This is only a hint, and is safe beyond the array's end."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, number = context.make_array(array)(context, builder, values[0]).data, cgutils.int32_t
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
        place = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [place, number(0), number(2), number(1)])
        return context.get_dummy_value()

    return types.none(array, types.int64), generate


def _vector_at(builder: Any, array: Any, place: Any, width: int) -> Any:
    """Return a pointer to `array[place : place + width]` as one vector."""
    return builder.bitcast(builder.gep(array.data, [place]), ir.VectorType(array.data.type.pointee, width).as_pointer())


@intrinsic
def _take_word(typing_context: Any, cells: Any, at: Any, clears: Any) -> Any:
    """Return a word whose bit i says whether `cells[at + i]` is marked. With `clears`, also zero those 32 bytes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = _vector_at(builder, context.make_array(cells)(context, builder, values[0]), values[1], _WORD_BYTES)
        marked = builder.load(place, align=1)
        with builder.if_then(values[2]):
            builder.store(marked.type(None), place, align=1)
        return builder.bitcast(builder.icmp_signed("<", marked, marked.type(None)), cgutils.int32_t)

    return types.uint32(cells, types.int64, types.boolean), generate


@intrinsic
def _keep_valid(typing_context: Any, masks: Any, word: Any, valid: Any, strays: Any) -> Any:
    """In all lanes of one word, clear the bits that are not in `valid`, and record them as strays.

    `word` and `strays` are the indices in `masks` of lane 0 of that word and of the word of strays.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(masks)(context, builder, values[0])
        word_pointer, strays_pointer = (_vector_at(builder, array, values[i], LANES) for i in (1, 3))
        bits = builder.load(word_pointer, align=4)
        # Bit 31 repeats the first cell of the next word, so it is cleared without counting as a stray.
        wrong = builder.and_(builder.not_(values[2]), cgutils.int32_t(2**CELLS_PER_WORD - 1))
        wrong = builder.and_(bits, splat(builder, wrong, LANES))
        builder.store(builder.and_(bits, splat(builder, values[2], LANES)), word_pointer, align=4)
        builder.store(builder.or_(builder.load(strays_pointer, align=4), wrong), strays_pointer, align=4)
        return context.get_dummy_value()

    return types.none(masks, types.int64, types.uint32, types.int64), generate


@intrinsic
def _locate(
    typing_context: Any, aisle: Any, y: Any, pick: Any, rows: Any, scales: Any, sizes: Any, places: Any, at: Any
) -> Any:
    """For each of the `_AT_ONCE` picks from `pick` on, write the index of its byte in `Marks.cells` to `places[at:]`.

    `rows` is `Lattice.rows`, `scales` is (sign, spacing, 1 / spacing, tolerance), and `sizes` is (aisles, words). A
    pick's block is the last whose front is not beyond the pick. Then, in oriented y:

        cell = round((y - cell 0 of the block) / spacing)
        byte = (aisle * blocks + block) * words * _WORD_BYTES + cell

    A pick is a stray if it misses that cell by more than the tolerance, or if its aisle or its cell is out of range. A
    stray gets the first byte after the last subaisle.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        aisle, y, rows, places = (
            context.make_array(signature.args[i])(context, builder, values[i]) for i in (0, 1, 3, 6)
        )
        unit, int32 = Unit(builder, FLOAT64, _AT_ONCE), cgutils.int32_t
        sign, step, inverse, tolerance = (unit.splat(value) for value in cgutils.unpack_tuple(builder, values[4]))
        (aisles, words), blocks = cgutils.unpack_tuple(builder, values[5]), builder.extract_value(rows.shape, 0)
        block_bytes = unit.offset(0, (words, _WORD_BYTES))

        def of_block(block: Any, column: int) -> Vector:
            return unit.splat(builder.load(builder.gep(rows.data, [unit.offset(column, (block, 2))])))

        def small(value: Any) -> Any:
            return splat(builder, builder.trunc(value, int32), _AT_ONCE)

        def below(values: Any, limit: Any) -> Any:
            return builder.icmp_unsigned("<", values, splat(builder, limit, _AT_ONCE))

        along = Vector(unit, builder.load(_vector_at(builder, y, values[2], _AT_ONCE), align=8)) * sign
        cell_zero = Variable(of_block(0, CELL_ZERO))
        first_byte = cgutils.alloca_once_value(builder, unit.of(int32)(None))
        with cgutils.for_range(builder, blocks, start=blocks.type(1)) as loop:
            beyond = ~(along < of_block(loop.index, FRONT))
            cell_zero.set(of_block(loop.index, CELL_ZERO), beyond)
            block_byte = small(builder.mul(loop.index, block_bytes))
            builder.store(builder.select(beyond.value, block_byte, builder.load(first_byte)), first_byte)
        along, rounder = along - cell_zero.get(), unit.constant(_ROUNDER)
        rounded = Vector(unit, unit.intrinsic("fmuladd", along.value, inverse.value, rounder.value))
        miss = unit.intrinsic("fmuladd", (rounder - rounded).value, step.value, along.value)
        pick_aisle = builder.load(_vector_at(builder, aisle, values[2], _AT_ONCE), align=8)
        cell = builder.sub(*(builder.bitcast(vector.value, pick_aisle.type) for vector in (rounded, rounder)))
        fits = builder.fcmp_ordered("<=", unit.intrinsic("fabs", miss), tolerance.value)
        fits = builder.and_(fits, below(pick_aisle, aisles))
        fits = builder.and_(fits, below(cell, unit.offset(0, (words, CELLS_PER_WORD))))
        aisle_bytes = builder.mul(blocks, block_bytes)
        place = builder.mul(builder.trunc(pick_aisle, unit.of(int32)), small(aisle_bytes))
        place = builder.add(builder.add(place, builder.load(first_byte)), builder.trunc(cell, unit.of(int32)))
        place = builder.select(fits, place, small(builder.mul(aisles, aisle_bytes)))
        builder.store(place, _vector_at(builder, places, values[7], _AT_ONCE), align=4)
        return context.get_dummy_value()

    return types.none(aisle, y, types.int64, rows, scales, sizes, places, types.int64), generate
