"""Aisle by aisle: visit each aisle once, and choose the cross aisles between them by dynamic programming.

Vaughan & Petersen (1999), as in Scholz & Wäscher, 5.3.
"""

from itertools import accumulate

from pickroute.jit import helper
from pickroute.model.checks import Floats
from pickroute.routing.lanes.heuristics import between_ends
from pickroute.routing.lanes.program import Sweep
from pickroute.routing.lanes.vectors import Variable, Vector, distance, least
from pickroute.routing.policies.steps import visit_each_once
from pickroute.routing.problem import Problem, pick_aisles


@helper
def walk(problem: Problem, path: Floats) -> int:
    blocks = len(problem.floor.cross) - 1
    return visit_each_once(problem, path, 1, (0, blocks), pick_aisles(problem.first, blocks, 0, blocks, 0), 0, 0)


def lane_lengths(sweep: Sweep) -> Vector:
    """Return the route lengths by a forward dynamic program over the aisles.

    `leaving[row]` is the least distance in aisles that serves all aisles so far and ends on cross aisle `row`.
    """
    cross = list(accumulate(sweep.block_lengths, initial=sweep.zero))
    rows = cross[: 1 if sweep.closed_at_rear else None]
    leaving = [Variable(sweep.infinity if row else sweep.zero) for row in range(len(rows))]
    for _ in sweep.aisles():
        first, *others = (sweep.subaisle(block) for block in range(sweep.blocks))
        low, high, occupied = first.near, first.far, first.occupied
        for front, subaisle in zip(cross[1:], others, strict=False):
            low, high = (
                occupied.choose(low, front + subaisle.near),
                subaisle.occupied.choose(front + subaisle.far, high),
            )
            occupied |= subaisle.occupied
        # Collecting upwards ends at the highest pick, and collecting downwards at the lowest.
        at_high, at_low = (
            least(*(cost.get() + distance(y, begin) for cost, y in zip(leaving, rows, strict=True)))
            for begin in (low, high)
        )
        for cost, y in zip(leaving, rows, strict=True):
            cost.set(least(at_high + distance(high, y), at_low + distance(low, y)) + (high - low), occupied)
    return leaving[0].get() + between_ends(sweep, [sweep.picks.left.get(), sweep.picks.right.get()])
