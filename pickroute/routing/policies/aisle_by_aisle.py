"""Aisle by aisle: visit each aisle once, and choose the cross aisles between them by dynamic programming.

Vaughan & Petersen (1999), as in Scholz & Wäscher, 5.3.
"""

from pickroute.jit import helper
from pickroute.model.checks import Floats
from pickroute.routing.problem import Problem, pick_aisles
from pickroute.routing.walking import visit_each_once


@helper
def walk(problem: Problem, path: Floats) -> int:
    blocks = len(problem.floor.cross) - 1
    return visit_each_once(problem, path, 1, (0, blocks), pick_aisles(problem.first, blocks, 0, blocks, 0), 0, 0)
