"""The interface between a policy's lane program and the warehouse, and the inputs of the kernel that it generates.

A policy's module may define `lane_lengths(sweep) -> Vector` beside its `walk`. That function loops once over
`sweep.aisles()`, carries values from aisle to aisle in `Variable`s, and returns the length of each lane's route. It may
return any value for a lane without picks, because the caller replaces that value.

A *way* is a direction through the aisles. Way 0 goes from left to right. Way 1 goes from right to left, and is
presented to the program as way 0 through the mirrored warehouse.
"""

from collections.abc import Iterator
from importlib import import_module
from typing import Any

import numpy as np

from pickroute.model.checks import Floats, Ints
from pickroute.routing.lanes.geometry import Geometry
from pickroute.routing.lanes.subaisles import Subaisle, read_subaisle, subaisle_bytes
from pickroute.routing.lanes.variants import Inputs, Variant
from pickroute.routing.lanes.vectors import Flags, Switch, Unit, Variable, Vector, distance, index, least
from pickroute.routing.request import Request

# The positions in `Inputs.numbers` of the number of aisles, of columns in `Geometry.cells`, and of ways.
_AISLES, _CELLS, _WAYS = range(3)
# `Inputs.memory` is an array of vectors: the slack, the depot's x, the rows of `Geometry.blocks`, and then a table with
# one row for each way and aisle.
_SLACK, _DEPOT_X, _BLOCKS = range(3)
# The columns of that table: the aisle's x, the distances from the start to its head and from its head to the end, two
# `Sweep.depot_sides` per block, and then the `Sweep.onward` costs of 1 to blocks + 1 pairs of edges.
_X, _FROM_START, _TO_END, _DEPOT_SIDES = range(4)


class Span:
    """For each lane, the x of the leftmost and of the rightmost aisle at which a condition has held.

    `any` says whether the condition has held yet. Until it has, `left` is the x of the latest aisle.
    """

    def __init__(self, sweep: "Sweep") -> None:
        self.any, self.left, self.right = Switch(sweep.unit), Variable(sweep.zero), Variable(sweep.zero)

    def add(self, x: Vector, happens: Flags) -> None:
        """Record the aisle at `x` in the lanes where `happens` is true. Aisles must be added from left to right."""
        self.left.set(x, ~self.any.get())
        self.right.set(x, happens)
        self.any.set(self.any.get() | happens)


class Sweep:
    """A lane program's view of the warehouse, while one vector of routes passes through the aisles from left to right.

    With `way` 1 the warehouse is mirrored. The methods emit code, and those that refer to the current aisle may be
    called only inside the loop over `aisles()`.
    """

    def __init__(self, unit: Unit, variant: Variant, inputs: Inputs, way: Any) -> None:
        self.unit, self.blocks, self.closed_at_rear = unit, variant.blocks, variant.closed_at_rear
        self.zero, self.infinity = unit.constant(0), unit.infinity
        self._variant, self._inputs, self._way = variant, inputs, way
        self._aisles, self._cells = (unit.integer(inputs.numbers, number) for number in (_AISLES, _CELLS))
        self.slack, self._depot_x = (unit.load(inputs.memory, number * unit.bytes) for number in (_SLACK, _DEPOT_X))
        # The address of each block's row. The extra last entry is the address of the table of aisles.
        self._blocks = [
            unit.offset(inputs.memory, (_BLOCKS + block, unit.bytes), (self._cells, block * unit.bytes))
            for block in range(self.blocks + 1)
        ]
        self.block_lengths = [unit.load(block, 0) for block in self._blocks[:-1]]
        self.picks = Span(self)  # the outermost aisles with a pick, among the subaisles read so far
        self._aisle: Any = None
        self._x = self.zero

    def aisles(self) -> Iterator[Vector]:
        """Emit the loop over the aisles, and yield the current aisle's x, measured from aisle 0.

        This generator yields only once. The code that the caller's loop body emits becomes the body of the generated
        loop.
        """
        with self.unit.repeat(self._aisles) as self._aisle:
            self._x = self._of_aisle(self._aisle, _X)
            yield self._x

    def among_first(self, parts: int) -> Flags:
        """Return whether the current aisle is among the first ceil(aisles / parts) aisles. All lanes agree."""
        builder = self.unit.builder
        inside = builder.icmp_signed("<", builder.mul(self._aisle, index(parts)), self._aisles)
        return self.zero < Vector(self.unit, builder.select(inside, self.infinity.value, self.zero.value))

    def onward(self, pairs: int) -> Vector:
        """Return the cost of that many pairs of edges to the next aisle. It is infinite at the last aisle."""
        return self._of_aisle(self._aisle, _DEPOT_SIDES + 2 * self.blocks + pairs - 1)

    def depot_sides(self, block: int) -> tuple[Vector, Vector]:
        """Return two vectors that say whether the depot is at the front or at the rear corner of this block's subaisle.

        Each is infinite if the tour starts at that corner of the current aisle, and 0 otherwise. A depot on a middle
        cross aisle counts only for the block behind it.
        """
        return self._of_aisle(self._aisle, _DEPOT_SIDES + 2 * block), self._of_aisle(
            self._aisle, _DEPOT_SIDES + 2 * block + 1
        )

    def subaisle(self, block: int) -> Subaisle:
        """Read the picks of the current aisle in this block, and record in `picks` which lanes have any."""
        unit, size = self.unit, subaisle_bytes(self._variant)
        # The aisle's index in the picks is `aisle` on way 0, and `aisles - 1 - aisle` on way 1.
        mirror_shift = unit.offset(self._aisles, (self._aisle, -2), (1, -1))
        aisle = unit.offset(self._aisle, (self._way, mirror_shift))
        picks = unit.offset(self._inputs.picks, (aisle, self.blocks * size), (block, size))
        subaisle = read_subaisle(unit, self._variant, picks, self._blocks[block], self._cells)
        self.picks.add(self._x, subaisle.occupied)
        return subaisle

    def from_start(self, x: Vector) -> Vector:
        """Return the distance from the route's start to the head of the aisle at `x`."""
        return self._to_head(x, _FROM_START)

    def to_end(self, x: Vector) -> Vector:
        """Return the distance from the head of the aisle at `x` to the route's end."""
        return self._to_head(x, _TO_END)

    def _to_head(self, x: Vector, column: int) -> Vector:
        if not self._variant.is_open:
            return distance(x, self._depot_x)
        if x is self._x:
            return self._of_aisle(self._aisle, column)
        # Each lane has a different aisle, so no single entry of the table serves. Take the minimum over all heads of
        # the head's entry plus the distance from that head to x, which the head at x itself attains.
        shortest = Variable(self.infinity)
        with self.unit.repeat(self._aisles) as aisle:
            shortest.set(least(shortest.get(), self._of_aisle(aisle, column) + distance(x, self._of_aisle(aisle, _X))))
        return shortest.get()

    def _of_aisle(self, aisle: Any, number: int) -> Vector:
        """Load column `number` of this aisle's row in the table of aisles."""
        unit, per_aisle = self.unit, _DEPOT_SIDES + 3 * self.blocks + 1
        row = unit.offset(aisle, (self._way, self._aisles))
        return unit.load(self._blocks[-1], unit.offset(number * unit.bytes, (row, per_aisle * unit.bytes)))


def run_program(unit: Unit, variant: Variant, inputs: Inputs) -> Vector:
    """Emit the policy's `lane_lengths`, and return the route lengths.

    If the start and the end differ, a heuristic is evaluated in both directions. Each lane keeps the direction with the
    smaller sum of two legs: from the start to the first pick aisle, and from the last pick aisle to the end. A tie goes
    to the direction from left to right.
    """
    program = import_module(f"pickroute.routing.{variant.module}").lane_lengths
    if not variant.is_open:
        return program(Sweep(unit, variant, inputs, 0))
    length, previous_legs = Variable(unit.infinity), Variable(unit.infinity)
    with unit.repeat(unit.integer(inputs.numbers, _WAYS)) as way:
        way_length = program(sweep := Sweep(unit, variant, inputs, way))
        legs = sweep.from_start(sweep.picks.left.get()) + sweep.to_end(sweep.picks.right.get())
        length.set(way_length, legs + sweep.slack < previous_legs.get())
        previous_legs.set(legs)
    return length.get()


def program_inputs(request: Request, geometry: Geometry) -> tuple[Floats, Ints]:
    """Return the contents of `Inputs.memory`, with one value per vector, and `Inputs.numbers`.

    The constants at the top of this module describe both layouts.
    """
    ends, x, blocks = request.ends, geometry.x, len(geometry.lengths)
    from_start, to_end = map(geometry.to_heads, (ends.start_aisle, ends.end_aisle), geometry.depths)
    depot_sides = np.zeros((len(x), 2 * blocks))
    if request.is_corner_tour:
        row = int(np.searchsorted(request.floor.cross, ends.start_y))
        depot_sides[ends.start_aisle, min(2 * row, 2 * blocks - 1)] = np.inf
    onward = np.outer(np.append(2 * np.diff(x), np.inf), np.arange(1, blocks + 2))
    ways = [np.column_stack([x, from_start, to_end, depot_sides, onward])]
    if ends[:2] != ends[2:]:
        # Only heuristics use the mirrored way. They read neither `depot_sides` nor `onward`, so those columns need not
        # be right for it.
        ways.append(np.column_stack([x[-1] - x, from_start, to_end, depot_sides, onward])[::-1])
    shared = [geometry.slack, x[max(ends.start_aisle, 0)]]
    memory = np.concatenate([shared, geometry.blocks.ravel(), np.ravel(ways)])
    return memory, np.array([len(x), geometry.cells.shape[1], len(ways)])
