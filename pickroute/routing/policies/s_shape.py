"""S-shape: traverse every subaisle with a pick, from the farthest block to the nearest (Scholz & Wäscher, 5.2).

Where a traversal of a block's last subaisle would end at its rear, the picker returns instead.
"""

from pickroute.jit import helper
from pickroute.model.checks import Floats
from pickroute.routing.problem import Problem, pick_aisles
from pickroute.routing.walking import climb, descend, sweep_direction, visit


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
