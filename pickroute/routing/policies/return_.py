"""Return, for one block: enter and leave every aisle with a pick from the front."""

from pickroute.jit import helper
from pickroute.model.checks import Floats
from pickroute.routing.problem import Problem
from pickroute.routing.walking import visit


@helper
def walk(problem: Problem, path: Floats) -> int:
    first, y, front = problem.first, problem.y, problem.floor.cross[0]
    count = 1
    for aisle in range(len(problem.floor.x)):
        if first[aisle] < first[aisle + 1]:
            count = visit(path, count, aisle, y[first[aisle]], y[first[aisle + 1] - 1], front, front)
    return count
