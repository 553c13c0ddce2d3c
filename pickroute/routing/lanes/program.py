"""What a lane program sees of the warehouse, and how it becomes a kernel.

A policy's module may define `lane_lengths(sweep) -> Vector` beside its `walk`. It loops once over `sweep.aisles()`,
keeps what it needs in `Variable`s, and returns the length of each lane's tour.
"""

from collections.abc import Iterator
from functools import cache
from importlib import import_module
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from pickroute.jit import address, helper
from pickroute.model.checks import Floats
from pickroute.routing.lanes import EXTENTS, LANES
from pickroute.routing.lanes.decode import decode
from pickroute.routing.lanes.vectors import NARROW_INFINITY, Flags, Unit, Vector, index, least

_VECTOR_BYTES = 32
_SHARED_CONSTANTS = 3  # cell length, slack and the depot's x, before two for each block


class Variant(NamedTuple):
    """All that a lane kernel is specialised for."""

    module: str  # of the policy
    blocks: int
    closed_at_rear: bool
    narrow: bool
    words: int  # of bit masks per subaisle; 0 for a kernel that reads extents


class Subaisle(NamedTuple):
    """Distances count from the block's front. Without picks, `near` is the length and `far` and `gap` are 0."""

    length: Vector
    near: Vector
    far: Vector
    gap: Vector  # the largest between two picks
    occupied: Flags
    depot_in_front: Vector  # infinite if so, and otherwise 0
    depot_behind: Vector

    def returns(self) -> tuple[Vector, Vector, Vector]:
        """The cost of serving it from the front, from the rear, and by the best of these and both."""
        front, rear = self.far.twice(), (self.length - self.near).twice()
        return front, rear, least(front, rear, (self.length - self.gap).twice())


class Sweep:
    """One vector of tours on its way through the aisles."""

    def __init__(self, unit: Unit, variant: Variant, constants: Any, picks: Any, aisles: Any) -> None:
        self.unit, self.blocks, self.closed_at_rear = unit, variant.blocks, variant.closed_at_rear
        self._words, self._constants, self._picks, self._aisles = variant.words, constants, picks, aisles
        self._aisle: Any = None
        self.zero, self.infinity = unit.constant(0), unit.infinity
        self._cell_length, self.slack, self.depot_x = map(self._shared, range(_SHARED_CONSTANTS))
        self.block_lengths = [self._shared(_SHARED_CONSTANTS + 2 * block + 1) for block in range(self.blocks)]

    def aisles(self) -> Iterator[Vector]:
        """Yields each aisle's x, measured from aisle 0. The caller's loop body becomes that of the generated loop."""
        with self.unit.repeat(self._aisles) as self._aisle:
            yield self._of_aisle(0)

    def among_first(self, parts: int) -> Flags:
        """Whether this aisle is in the first of that many equal parts of the aisles, rounded up."""
        builder = self.unit.builder
        inside = builder.icmp_signed("<", builder.mul(self._aisle, index(parts)), self._aisles)
        return self.zero < Vector(self.unit, builder.select(inside, self.infinity.value, self.zero.value))

    def onward(self, pairs: int) -> Vector:
        """The cost of that many pairs of edges to the next aisle."""
        return self._of_aisle(2 * self.blocks + pairs)

    def subaisle(self, block: int) -> Subaisle:
        unit, length = self.unit, self.block_lengths[block]
        if self._words:
            kind = unit.of(ir.IntType(32))
            places = [self._place(block, word, self._words, 4) for word in range(self._words)]
            words = [unit.builder.load(unit.pointer(kind, self._picks, place), align=1) for place in places]
            near, far, gap, occupied = decode(unit, words)
            first_cell, cell = self._shared(_SHARED_CONSTANTS + 2 * block), self._cell_length
            near = occupied.choose(first_cell + near * cell, length)
            far, gap = occupied.choose(first_cell + far * cell, self.zero), gap * cell
        else:
            near, far, gap, flag = (unit.load(self._picks, self._place(block, i, EXTENTS, 8)) for i in range(EXTENTS))
            occupied = self.zero < flag
        return Subaisle(length, near, far, gap, occupied, self._of_aisle(1 + 2 * block), self._of_aisle(2 + 2 * block))

    def _shared(self, number: int) -> Vector:
        return self.unit.load(self._constants, number * _VECTOR_BYTES)

    def _of_aisle(self, number: int) -> Vector:
        before, per_aisle = _SHARED_CONSTANTS + 2 * self.blocks, 3 * self.blocks + 2
        return self.unit.load(
            self._constants, self._linear(per_aisle * _VECTOR_BYTES, (before + number) * _VECTOR_BYTES)
        )

    def _place(self, block: int, item: int, items: int, item_bytes: int) -> Any:
        return self._linear(self.blocks * items * LANES * item_bytes, (block * items + item) * LANES * item_bytes)

    def _linear(self, per_aisle: int, offset: int) -> Any:
        builder = self.unit.builder
        return builder.add(builder.mul(self._aisle, index(per_aisle)), index(offset))


def pack_constants(
    x: Floats, lengths: Floats, first_cells: Floats, cell: float, slack: float, depot: tuple[int, int], narrow: bool
) -> NDArray[np.uint8]:
    """What `Sweep` reads, each value repeated across a vector. `depot` is its aisle and its cross aisle's number."""
    blocks, (depot_aisle, depot_row) = len(lengths), depot
    depot_sides = np.zeros((len(x), 2 * blocks))
    depot_sides[depot_aisle, min(2 * depot_row, 2 * blocks - 1)] = np.inf
    onward = np.outer(np.append(2 * np.diff(x), np.inf), np.arange(1, blocks + 2))
    values = np.concatenate(
        [
            [cell, slack, x[depot_aisle] - x[0]],
            np.column_stack([first_cells, lengths]).ravel(),
            np.column_stack([x - x[0], depot_sides, onward]).ravel(),
        ]
    )
    typed = np.minimum(values, NARROW_INFINITY).astype(np.uint16) if narrow else values
    return np.repeat(typed, _VECTOR_BYTES // typed.itemsize).view(np.uint8)


@cache
def lane_kernel(variant: Variant) -> Any:
    """`kernel(constants, picks, aisles, lengths)` for one group of `LANES` tours; all but `aisles` are addresses.

    `picks` is `[subaisle, word, lane]` of uint32, or `[subaisle, extent, lane]` of float64; `lengths` is float64.
    """
    program = import_module(f"pickroute.routing.policies.{variant.module}").lane_lengths

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        constants, picks, aisles, lengths = arguments
        unit, reals = Unit(builder, variant.narrow), ir.DoubleType()
        with unit.repeat(LANES // unit.width) as part:
            first_lane = builder.mul(part, index(unit.width))
            own_picks = builder.add(picks, builder.mul(first_lane, index(4 if variant.words else 8)))
            length = program(Sweep(unit, variant, constants, own_picks, aisles)).value
            if unit.narrow:
                length = builder.uitofp(length, unit.of(reals))
            builder.store(length, unit.pointer(unit.of(reals), lengths, builder.mul(first_lane, index(8))), align=1)
        return index(0)

    @intrinsic
    def body(typing_context: Any, constants: Any, picks: Any, aisles: Any, lengths: Any) -> Any:
        return types.int64(*[types.int64] * 4), generate

    # A closure over `body` would never hit Numba's cache, so each variant gets a function with globals of its own.
    name = "lanes_" + "_".join(map(str, variant))
    function = FunctionType(_template.__code__, {"__name__": __name__, "_body": body}, name)
    function.__qualname__ = name
    return helper(function)


_body: Any


def _template(constants: int, picks: int, aisles: int, lengths: int) -> Any:
    return _body(constants, picks, aisles, lengths)  # noqa: F821


@cache
def lane_address(variant: Variant) -> int:
    return address(lane_kernel(variant), 0, 0, 0, 0)
