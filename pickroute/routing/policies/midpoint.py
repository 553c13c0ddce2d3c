"""Midpoint, for one block: traverse the outer pick aisles, and serve each half of the others from its nearer end.

A pick on the midline belongs to the front half.
"""

from pickroute.jit import helper
from pickroute.model.checks import Floats
from pickroute.routing.policies.steps import circle_block
from pickroute.routing.problem import Problem, pick_aisles


@helper
def walk(problem: Problem, path: Floats) -> int:
    floor, first = problem.floor, problem.first
    midline = (floor.cross[0] + floor.cross[1]) / 2 + floor.slack
    left, right = pick_aisles(first, 1, 0, 1, 0)
    for aisle in range(left, right):
        split = first[aisle]
        while split < first[aisle + 1] and problem.y[split] <= midline:
            split += 1
        problem.table[aisle, 0] = split
    return circle_block(problem, path, 1, 0, (left, right), True)
