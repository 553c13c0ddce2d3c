"""Largest gap: circle each block, and serve its inner subaisles from both ends up to their largest gap.

Blocks go from the farthest to the nearest (Scholz & Wäscher, 5.2).
"""

from pickroute.jit import helper
from pickroute.model.checks import Floats
from pickroute.routing.problem import Problem, largest_gap, pick_aisles
from pickroute.routing.walking import circle_block, climb, descend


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
