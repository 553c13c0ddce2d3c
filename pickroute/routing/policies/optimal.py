"""The shortest route: Ratliff & Rosenthal (1983), and its extensions to more blocks and to open routes."""

from pickroute.jit import helper
from pickroute.model.checks import Floats
from pickroute.routing.exact.sweep import shortest_walk
from pickroute.routing.lanes.sweep import shortest_tours
from pickroute.routing.problem import Problem


@helper
def walk(problem: Problem, path: Floats) -> int:
    return shortest_walk(problem, problem.ends, 0, 0, path, 0)


lane_lengths = shortest_tours
