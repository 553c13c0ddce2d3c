"""Combined: visit each subaisle once, block by block, choosing traversal or return by dynamic programming.

Blocks go from the farthest to the nearest (Scholz & Wäscher, 5.4).
"""

from pickroute.jit import helper
from pickroute.model.checks import Floats
from pickroute.routing.lanes.heuristics import Sides, block_by_block, straight_through
from pickroute.routing.lanes.program import Span, Sweep
from pickroute.routing.lanes.subaisles import Subaisle
from pickroute.routing.lanes.vectors import Flags, Vector
from pickroute.routing.policies.steps import climb, descend, sweep_direction, visit_each_once
from pickroute.routing.problem import Problem, pick_aisles


@helper
def walk(problem: Problem, path: Floats) -> int:
    blocks = len(problem.floor.cross) - 1
    count, climbed, top = climb(problem, path)
    aisles = pick_aisles(problem.first, blocks, top, top + 1, 0)
    count = visit_each_once(problem, path, count, (top, top + 1), aisles, top, top)
    for block in range(top - 1, -1, -1):
        left, right = pick_aisles(problem.first, blocks, block, block + 1, climbed + 1)
        if right < left:
            count = descend(path, count, problem.floor.cross[block])
        else:
            aisles = sweep_direction(problem, path, count, block, left, right)
            count = visit_each_once(problem, path, count, (block, block + 1), aisles, block + 1, block)
    return count


def lane_lengths(sweep: Sweep) -> Vector:
    return block_by_block(sweep, lambda _, from_rear: EachOnce(sweep, from_rear))


class EachOnce:
    """The combined policy's walk through one block, as a `lanes.heuristics.Block`.

    A block that is entered from the rear is planned backwards: from the front on the left to the rear on the right.
    """

    def __init__(self, sweep: Sweep, from_rear: bool) -> None:
        self.sides, self._from_rear = Sides(sweep.zero, sweep.infinity), from_rear

    def add(self, x: Vector, subaisle: Subaisle, served: Flags) -> None:
        self.sides.serve(subaisle, served)

    def walk(self, span: Span) -> tuple[Vector, list[Vector]]:
        along = self.sides.at_rear if self._from_rear else self.sides.at_front
        return along.get(), straight_through(span, self._from_rear)
