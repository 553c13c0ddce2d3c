"""Shared parts of the heuristics' lane programs, for a start on the front cross aisle and up to two blocks.

Lanes cannot branch separately. A program therefore sees the aisles from left to right, whichever way the picker walks.
With two blocks it also evaluates the front block twice: once as the farthest block with a pick, and once as the way
down from the rear block. Each lane selects the case that applies to it at the end.

A route's length is split into the distance walked in aisles, called `along`, and the distance walked on cross aisles.
The latter follows from the `stops`, which are the x at which the picker begins, changes direction and ends.
"""

from collections.abc import Callable
from functools import reduce
from itertools import pairwise, starmap
from operator import add
from typing import Protocol

from pickroute.routing.lanes.program import Span, Sweep
from pickroute.routing.lanes.subaisles import Subaisle
from pickroute.routing.lanes.vectors import Flags, Variable, Vector, distance, least


class Block(Protocol):
    """Accumulates the length of a policy's walk through one block, which the picker leaves at the block's front."""

    def add(self, x: Vector, subaisle: Subaisle, served: Flags) -> None: ...

    def walk(self, span: Span) -> tuple[Vector, list[Vector]]:
        """Return the distance walked in aisles, and the stops. `span` has the outermost aisles that were served."""


def across(stops: list[Vector]) -> Vector:
    """Return the distance on cross aisles from the first stop through all the others in turn."""
    return reduce(add, starmap(distance, pairwise(stops)))


def between_ends(sweep: Sweep, stops: list[Vector]) -> Vector:
    """Return the distance from the route's start through the stops to its end, without the walks into the aisles."""
    return sweep.from_start(stops[0]) + across(stops) + sweep.to_end(stops[-1])


class Round:
    """A route that goes up the leftmost pick aisle, through the rear block, and down through the front block.

    `block(length, from_rear)` makes the policy's `Block`. `blocks` and `spans` have an entry for each of these roles,
    or only for the first if the warehouse has one block:

    0. The front block, entered from the front. It applies if the rear block has no pick.
    1. The rear block, entered from its front.
    2. The front block, entered from the rear. It excludes the leftmost pick aisle, which was served on the way up.
    """

    def __init__(self, sweep: Sweep, block: Callable[[Vector, bool], Block]) -> None:
        self._sweep, self._picks = sweep, Span(sweep)
        lengths = sweep.block_lengths
        roles = [(lengths[0], False), *([(lengths[1], False), (lengths[0], True)] if sweep.blocks == 2 else [])]
        self.blocks, self.spans = [block(*role) for role in roles], [Span(sweep) for _ in roles]

    def add(self, x: Vector, subaisles: list[Subaisle]) -> None:
        """Add the aisle at `x`, with its subaisles from front to rear, to the block of each role."""
        front, rear = subaisles[0], subaisles[-1]
        roles = [(front, front.occupied), (rear, rear.occupied), (front, front.occupied & self._picks.any.get())]
        for block, span, (subaisle, served) in zip(self.blocks, self.spans, roles, strict=False):
            block.add(x, subaisle, served)
            span.add(x, served)
        self._picks.add(x, front.occupied | rear.occupied)

    def length(self) -> Vector:
        """Return the route's length, after all aisles have been added."""
        sweep = self._sweep
        (along, stops), *others = (block.walk(span) for block, span in zip(self.blocks, self.spans, strict=True))
        if not others:
            return along + between_ends(sweep, stops)
        (rear_along, rear_stops), (down_along, down_stops) = others
        has_rear, has_down, first = self.spans[1].any.get(), self.spans[2].any.get(), self._picks.left.get()
        up = sweep.block_lengths[0] + rear_along + across([first, *rear_stops])
        down = has_down.choose(down_along + across([rear_stops[-1], *down_stops]), sweep.block_lengths[0])
        last = has_rear.choose(has_down.choose(down_stops[-1], rear_stops[-1]), stops[-1])
        return sweep.from_start(first) + has_rear.choose(up + down, along + across(stops)) + sweep.to_end(last)


def block_by_block(sweep: Sweep, block: Callable[[Vector, bool], Block]) -> Vector:
    """Emit the whole lane program of a heuristic that follows a `Round`, and return the route lengths."""
    tour = Round(sweep, block)
    for x in sweep.aisles():
        tour.add(x, [sweep.subaisle(number) for number in range(sweep.blocks)])
    return tour.length()


def straight_through(span: Span, from_rear: bool) -> list[Vector]:
    """Return the stops of a block that is served in one direction: rightwards, or leftwards on the way down."""
    return [span.left.get(), span.right.get()][:: -1 if from_rear else 1]


class Sides:
    """A dynamic program over one block's subaisles, whose two states are the block's front and rear cross aisles.

    `at_front` and `at_rear` are the least distances walked in aisles to serve the subaisles so far and then stand on
    that side. A traversal changes the side, and a return keeps it.
    """

    def __init__(self, at_front: Vector, at_rear: Vector) -> None:
        self.at_front, self.at_rear = Variable(at_front), Variable(at_rear)

    def serve(self, subaisle: Subaisle, served: Flags) -> None:
        """Advance the recursion by one subaisle, in the lanes where it is `served`."""
        at_front, at_rear, (front, rear, _) = self.at_front.get(), self.at_rear.get(), subaisle.returns()
        self.at_front.set(least(at_front + front, at_rear + subaisle.length), served)
        self.at_rear.set(least(at_rear + rear, at_front + subaisle.length), served)
