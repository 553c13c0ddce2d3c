"""Return, for one block: enter and leave every aisle with a pick from the front."""

from pickroute.jit import helper
from pickroute.model.checks import Floats
from pickroute.routing.lanes.heuristics import Span
from pickroute.routing.lanes.program import Sweep
from pickroute.routing.lanes.vectors import Variable, Vector
from pickroute.routing.policies.steps import visit
from pickroute.routing.problem import Problem


@helper
def walk(problem: Problem, path: Floats) -> int:
    first, y, front = problem.first, problem.y, problem.floor.cross[0]
    count = 1
    for aisle in range(len(problem.floor.x)):
        if first[aisle] < first[aisle + 1]:
            count = visit(path, count, aisle, y[first[aisle]], y[first[aisle + 1] - 1], front, front)
    return count


def lane_lengths(sweep: Sweep) -> Vector:
    along, span = Variable(sweep.zero), Span(sweep)
    for x in sweep.aisles():
        subaisle = sweep.subaisle(0)
        along.set(along.get() + subaisle.returns()[0])
        span.add(x, subaisle.occupied)
    return span.out_and_back(sweep, along.get())
