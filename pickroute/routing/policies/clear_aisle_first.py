"""Lu et al. (2016): clear the subaisle that the picker stands in, leave it at the better end, go on optimally."""

import numpy as np

from pickroute.jit import helper
from pickroute.model.checks import Floats
from pickroute.routing.exact.sweep import shortest_walk
from pickroute.routing.problem import Ends, Problem, block_of, path_cost, step


@helper
def walk(problem: Problem, path: Floats) -> int:
    floor, ends = problem.floor, problem.ends
    block = block_of(floor.cross, ends.start_y)
    has_rear_exit = block + 1 < floor.crossings
    if ends.start_y == floor.cross[block] or (has_rear_exit and ends.start_y == floor.cross[block + 1]):
        return shortest_walk(problem, ends, 0, 0, path, 0)
    by_rear = np.inf
    if has_rear_exit:
        by_rear = path_cost(floor, ends, path, _leave_by(problem, path, block, block + 1))
    count = _leave_by(problem, path, block, block)
    if by_rear < path_cost(floor, ends, path, count) - floor.slack:
        return _leave_by(problem, path, block, block + 1)
    return count


@helper
def _leave_by(problem: Problem, path: Floats, block: int, row: int) -> int:
    """Write the route that clears the start's subaisle, leaves it at cross aisle `row`, and continues optimally.

    Return the number of waypoints.
    """
    floor, ends, y = problem.floor, problem.ends, problem.y
    subaisle = ends.start_aisle * (len(floor.cross) - 1) + block
    low, high = problem.first[subaisle], problem.first[subaisle + 1]
    # Picks on a cross aisle are not in the subaisle.
    while low < high and y[low] == floor.cross[block]:
        low += 1
    while low < high and y[high - 1] == floor.cross[block + 1] and block + 1 < floor.crossings:
        high -= 1
    count = step(path, 0, ends.start_aisle, ends.start_y)
    if low < high:
        count = step(path, count, ends.start_aisle, y[high - 1] if row == block else y[low])
    rest = Ends(ends.start_aisle, floor.cross[row], ends.end_aisle, ends.end_y)
    return shortest_walk(problem, rest, low, high, path, count)
