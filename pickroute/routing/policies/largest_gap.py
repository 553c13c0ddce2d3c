"""Largest gap: circle each block, and serve its inner subaisles from both ends up to their largest gap.

Blocks go from the farthest to the nearest (Scholz & Wäscher, 5.2).
"""

from pickroute.jit import helper
from pickroute.model.checks import Floats
from pickroute.routing.lanes.heuristics import block_by_block
from pickroute.routing.lanes.program import Span, Sweep
from pickroute.routing.lanes.subaisles import Subaisle
from pickroute.routing.lanes.vectors import Flags, Switch, Variable, Vector, greatest
from pickroute.routing.policies.steps import circle_block, climb, descend
from pickroute.routing.problem import Problem, largest_gap, pick_aisles


@helper
def walk(problem: Problem, path: Floats) -> int:
    cross, first, slack = problem.floor.cross, problem.first, problem.floor.slack
    blocks = len(cross) - 1
    count, climbed, top = climb(problem, path)
    for block in range(top, -1, -1):
        left, right = pick_aisles(first, blocks, block, block + 1, climbed + (block < top))
        if right < left:
            count = descend(path, count, cross[block])
            continue
        for aisle in range(left, right):
            low, high = first[aisle * blocks + block], first[aisle * blocks + block + 1]
            problem.table[aisle, 0] = largest_gap(problem.y, low, high, cross[block], cross[block + 1], slack)[0]
        count = circle_block(problem, path, count, block, (left, right), block == top)
    return count


def lane_lengths(sweep: Sweep) -> Vector:
    return block_by_block(sweep, lambda length, from_rear: _Circle(sweep, length, from_rear))


class _Circle:
    """The largest gap walk around one block, as a `lanes.heuristics.Block`.

    The rightmost served subaisle is traversed, so a subaisle counts as an inner one only once another has followed it.
    `_with_last` sums the inner subaisles' returns including the latest subaisle, and `_inner` excludes the latest.
    `_front_parts` and `_rear_parts` span the subaisles that have picks in front of and behind their largest gap.
    """

    def __init__(self, sweep: Sweep, length: Vector, from_rear: bool) -> None:
        self._sweep, self._length, self._from_rear = sweep, length, from_rear
        self._inner, self._with_last, self._last_return = (Variable(sweep.zero) for _ in range(3))
        self._begun, self._front_parts, self._rear_parts = Switch(sweep.unit), Span(sweep), Span(sweep)

    def add(self, x: Vector, subaisle: Subaisle, served: Flags) -> None:
        (front, _, both), slack = subaisle.returns(), self._sweep.slack
        inner = served if self._from_rear else served & self._begun.get()
        self._begun.set(self._begun.get() | served)
        self._last_return.set(front, served)
        self._inner.set(self._with_last.get(), served)
        self._with_last.set(self._with_last.get() + both, inner)
        # Of equal gaps, the one nearest the front is the largest.
        rear_gap = subaisle.length - subaisle.far
        self._front_parts.add(x, inner & (subaisle.near + slack < greatest(subaisle.gap, rear_gap)))
        self._rear_parts.add(x, inner & ~(greatest(subaisle.near, subaisle.gap) + slack < rear_gap))

    def walk(self, span: Span) -> tuple[Vector, list[Vector]]:
        left, right = span.left.get(), span.right.get()
        first_front, first_rear = (
            parts.any.get().choose(parts.left.get(), right) for parts in (self._front_parts, self._rear_parts)
        )
        if self._from_rear:
            return self._inner.get() + self._length, [first_rear, right, first_front]
        return (left < right).choose(self._inner.get() + self._length.twice(), self._last_return.get()), [
            left,
            right,
            first_front,
        ]
