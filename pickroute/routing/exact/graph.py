"""The warehouse graph of one problem, in which a sweep marks the edges that it chooses."""

from typing import NamedTuple

import numpy as np

from pickroute.jit import allocating_helper, inlined
from pickroute.model.checks import Floats, Ints
from pickroute.routing.problem import Ends, Problem, block_of, pick_aisles

# Columns of `Graph.nodes`. EDGES_UP and EDGES_RIGHT count the edges that a sweep has chosen to the next node of the
# aisle and to the next aisle. RIGHT and LEFT are a corner's neighbours on its cross aisle, or -1.
AISLE, IS_END, EDGES_UP, EDGES_RIGHT, RIGHT, LEFT = range(6)


class Graph(NamedTuple):
    """The corners, picks, start and end in the aisles `left..right`, numbered aisle by aisle from front to rear.

    An aisle outside that range cannot shorten a route. A *column* is an aisle's index in the range, and a *row* is the
    index of a cross aisle. A pick on a cross aisle is a separate node, at distance 0 from its corner.
    """

    left: int
    right: int
    corner: Ints  # [column, row]: the corner's node
    y: Floats  # [node]
    nodes: Ints  # [node, (AISLE, IS_END, ...)]
    start: int  # a node, or -1 for a free end, for which the sweep chooses a front head
    end: int


@allocating_helper
def build_graph(problem: Problem, ends: Ends, hide_from: int, hide_to: int) -> Graph:
    """Return the graph for a route between `ends`, without the picks `problem.y[hide_from:hide_to]`.

    Each subaisle's nodes are a merge of its sorted picks with the start and the end, if they lie there. So node i + 1
    is the rear neighbour of node i within an aisle. A tour has one node for both ends, and no node of odd degree.
    There must be a pick or a fixed end.
    """
    cross, first, picks = problem.floor.cross, problem.first, problem.y
    blocks = len(cross) - 1
    left, right = pick_aisles(first, blocks, 0, blocks, 0)
    if right < left:
        left, right = len(problem.floor.x), -1
    for fixed in (ends.start_aisle, ends.end_aisle):
        if fixed >= 0:
            left, right = min(left, fixed), max(right, fixed)
    # A free end has a negative aisle, and so lies in no subaisle.
    start_subaisle = ends.start_aisle * blocks + block_of(cross, ends.start_y)
    is_tour = ends.start_aisle == ends.end_aisle and ends.start_y == ends.end_y
    end_subaisle = -1 if is_tour else ends.end_aisle * blocks + block_of(cross, ends.end_y)

    corner = np.empty((right - left + 1, blocks + 1), np.int64)
    y = np.empty(corner.size + first[-1] + 2, np.float64)
    nodes = np.empty((len(y), 6), np.int64)
    count, start, end = 0, -1, -1
    for aisle in range(left, right + 1):
        column = count
        for row in range(blocks + 1):
            corner[aisle - left, row], y[count] = count, cross[row]
            if row == problem.floor.crossings:
                # No route goes to the end of a closed aisle, and a distant end would cause large rounding errors.
                y[count] = y[count - 1]
            count += 1
            if row == blocks:
                break
            subaisle = aisle * blocks + row
            pick = first[subaisle]
            while True:
                if hide_from <= pick < hide_to:
                    pick = hide_to
                next_pick = picks[pick] if pick < first[subaisle + 1] else np.inf
                next_start = ends.start_y if subaisle == start_subaisle and start < 0 else np.inf
                next_end = ends.end_y if subaisle == end_subaisle and end < 0 else np.inf
                nearest = min(next_pick, next_start, next_end)
                if nearest == np.inf:
                    break
                if nearest == next_start:
                    start = count
                elif nearest == next_end:
                    end = count
                else:
                    pick += 1
                y[count] = nearest
                count += 1
        for node in range(column, count):
            nodes[node, AISLE] = aisle
            nodes[node, IS_END] = not is_tour and node in (start, end)
            nodes[node, EDGES_UP] = nodes[node, EDGES_RIGHT] = 0
            nodes[node, RIGHT] = nodes[node, LEFT] = -1
    for column in range(right - left):
        for row in range(blocks + 1):
            nodes[corner[column, row], RIGHT] = corner[column + 1, row]
            nodes[corner[column + 1, row], LEFT] = corner[column, row]
    return Graph(left, right, corner, y, nodes, start, start if is_tour else end)


@inlined
def ends_within(graph: Graph, column: int, block: int) -> int:
    """Return how many ends of an open route lie in this subaisle. For a tour the result is 0."""
    front, rear = graph.corner[column, block], graph.corner[column, block + 1]
    return 0 if graph.start == graph.end else (front < graph.start < rear) + (front < graph.end < rear)
