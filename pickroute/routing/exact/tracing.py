"""Turn the edges that a sweep has chosen into an Euler walk."""

import numpy as np

from pickroute.jit import allocating_helper
from pickroute.model.checks import Floats
from pickroute.routing.exact.graph import AISLE, EDGES_RIGHT, EDGES_UP, LEFT, RIGHT, Graph
from pickroute.routing.problem import step


@allocating_helper
def euler_walk(graph: Graph, end: int, path: Floats, count: int) -> int:
    """Append to `path` a walk over every chosen edge from the start to node `end`, and return the new count.

    This is Hierholzer's algorithm. It yields the nodes in reverse, so the search starts at `end`. The edge counts in
    `graph.nodes` are reduced to 0.
    """
    nodes = graph.nodes
    stack = np.empty(2 * (len(nodes) + graph.corner.size) + 1, np.int64)
    stack[0], depth = end, 1
    while depth:
        node = stack[depth - 1]
        left = nodes[node, LEFT]
        if nodes[node, EDGES_RIGHT]:
            nodes[node, EDGES_RIGHT] -= 1
            stack[depth] = nodes[node, RIGHT]
        elif nodes[node, EDGES_UP]:
            nodes[node, EDGES_UP] -= 1
            stack[depth] = node + 1
        elif node > 0 and nodes[node - 1, EDGES_UP]:
            nodes[node - 1, EDGES_UP] -= 1
            stack[depth] = node - 1
        elif left >= 0 and nodes[left, EDGES_RIGHT]:
            nodes[left, EDGES_RIGHT] -= 1
            stack[depth] = left
        else:
            count = step(path, count, nodes[node, AISLE], graph.y[node])
            depth -= 2
        depth += 1
    return count
