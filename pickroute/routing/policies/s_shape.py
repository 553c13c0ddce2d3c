"""S-shape: traverse every subaisle with a pick, from the farthest block to the nearest (Scholz & Wäscher, 5.2).

Where a traversal of a block's last subaisle would end at its rear, the picker returns instead.
"""

from pickroute.jit import helper
from pickroute.model.checks import Floats
from pickroute.routing.lanes.heuristics import block_by_block, straight_through
from pickroute.routing.lanes.program import Span, Sweep
from pickroute.routing.lanes.subaisles import Subaisle
from pickroute.routing.lanes.vectors import Flags, Switch, Variable, Vector
from pickroute.routing.policies.steps import climb, descend, sweep_direction, visit
from pickroute.routing.problem import Problem, pick_aisles


@helper
def walk(problem: Problem, path: Floats) -> int:
    cross, first, y = problem.floor.cross, problem.first, problem.y
    blocks = len(cross) - 1
    count, climbed, top = climb(problem, path)
    for block in range(top, -1, -1):
        front, rear = cross[block], cross[block + 1]
        begin, finish = pick_aisles(first, blocks, block, block + 1, climbed + (block < top))
        if finish < begin:
            count = descend(path, count, front)
            continue
        if block < top:
            begin, finish = sweep_direction(problem, path, count, block, begin, finish)
        direction, here = 1 if begin <= finish else -1, front if block == top else rear
        for aisle in range(begin, finish + direction, direction):
            low, high = first[aisle * blocks + block], first[aisle * blocks + block + 1]
            if low < high:
                leave = rear if here == front and aisle != finish else front
                count = visit(path, count, aisle, y[low], y[high - 1], here, leave)
                here = leave
    return count


def lane_lengths(sweep: Sweep) -> Vector:
    return block_by_block(sweep, lambda length, from_rear: _Snake(sweep, length, from_rear))


class _Snake:
    """The S-shape walk through one block, as a `lanes.heuristics.Block`.

    Every served subaisle is counted as a traversal. If the picker would then finish at the block's rear, `walk`
    replaces the last traversal by a return from the front.
    """

    def __init__(self, sweep: Sweep, length: Vector, from_rear: bool) -> None:
        self._length, self._from_rear = length, from_rear
        self._traversals, self._last_return = Variable(sweep.zero), Variable(sweep.zero)
        self._odd, self._begun = Switch(sweep.unit), Switch(sweep.unit)

    def add(self, x: Vector, subaisle: Subaisle, served: Flags) -> None:
        self._traversals.set(self._traversals.get() + self._length, served)
        self._odd.set(~self._odd.get(), served)
        # On the way down, the picker's last subaisle is the leftmost.
        self._last_return.set(subaisle.returns()[0], ~self._begun.get() if self._from_rear else served)
        self._begun.set(self._begun.get() | served)

    def walk(self, span: Span) -> tuple[Vector, list[Vector]]:
        traversals, returns = self._traversals.get(), ~self._odd.get() if self._from_rear else self._odd.get()
        along = returns.choose(traversals - self._length + self._last_return.get(), traversals)
        return along, straight_through(span, self._from_rear)
