"""The warehouse graph of one problem: the moves that each subaisle offers, and the Euler walk over those chosen."""

from typing import NamedTuple

import numpy as np

from pickroute.jit import allocating_helper, helper, inlined
from pickroute.model.checks import Floats, Ints
from pickroute.routing.problem import ANY_FRONT_HEAD, Ends, Problem, block_of, pick_aisles, step
from pickroute.routing.states import CONNECTS, MOVES, STAYS_INSIDE

# Columns of `Graph.nodes`. The edges are those that a sweep has chosen.
AISLE, IS_END, EDGES_UP, EDGES_RIGHT, RIGHT, LEFT = range(6)
NO_GAP, BOTH_OUTER_GAPS = -1, -2


class Graph(NamedTuple):
    """Corners, picks, start and end of the aisles `left..right`, numbered aisle by aisle from front to rear.

    No route gains from an aisle outside that range. A pick on a cross aisle is a node of its own, at distance 0.
    """

    left: int
    right: int
    corner: Ints  # [aisle - left, cross aisle]: its node
    y: Floats  # [node]
    nodes: Ints  # [node, column]
    start: int
    end: int  # -1 where any front head will do


class Moves(NamedTuple):
    """The cheapest way to make each move in one subaisle."""

    cost: Floats  # [move]; infinite for one that the subaisle does not offer
    parity: Ints  # [move]: of the edge at the front corner
    gap: Ints  # [move]: the node in front of the edge that is left out, or NO_GAP or BOTH_OUTER_GAPS


@allocating_helper
def build_graph(problem: Problem, ends: Ends, hide_from: int, hide_to: int) -> Graph:
    """The graph between `ends`, without the picks `problem.y[hide_from:hide_to]`."""
    cross, first, picks = problem.floor.cross, problem.first, problem.y
    blocks = len(cross) - 1
    free_end = ends.end_aisle == ANY_FRONT_HEAD
    left, right = pick_aisles(first, blocks, 0, blocks, 0)
    if right < left:
        left = right = ends.start_aisle
    other_aisle = ends.start_aisle if free_end else ends.end_aisle
    left, right = min(left, ends.start_aisle, other_aisle), max(right, ends.start_aisle, other_aisle)
    start_subaisle = ends.start_aisle * blocks + block_of(cross, ends.start_y)
    is_tour = ends.start_aisle == ends.end_aisle and ends.start_y == ends.end_y
    end_subaisle = -1 if free_end or is_tour else ends.end_aisle * blocks + block_of(cross, ends.end_y)

    corner = np.empty((right - left + 1, blocks + 1), np.int64)
    y = np.empty(corner.size + first[-1] + 2, np.float64)
    nodes = np.empty((len(y), 6), np.int64)
    count, start, end = 0, -1, -1
    for aisle in range(left, right + 1):
        column = count
        for row in range(blocks + 1):
            corner[aisle - left, row], y[count] = count, cross[row]
            if row == problem.floor.crossings:
                # Nobody walks to the end of a closed aisle, and a far one would drown the picks' costs in rounding.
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


@allocating_helper
def new_moves() -> Moves:
    return Moves(np.empty(MOVES, np.float64), np.empty(MOVES, np.int64), np.empty(MOVES, np.int64))


@helper
def price_moves(graph: Graph, column: int, block: int, moves: Moves) -> None:
    """Fill `moves` for one subaisle.

    Every pick has even degree, so the parity of the first edge fixes all others; it flips at the start and at the
    end. An odd edge is walked once and an even one twice, but for one gap that may be left out.
    """
    y, nodes = graph.y, graph.nodes
    front, rear = graph.corner[column, block], graph.corner[column, block + 1]
    for move in range(MOVES):
        moves.cost[move] = np.inf
    for first_parity in range(2):
        total, parity = 0.0, first_parity
        for node in range(front, rear):
            parity ^= nodes[node, IS_END]
            total += (2 - parity) * (y[node + 1] - y[node])
        front_edges, rear_edges = 2 - first_parity, 2 - parity
        _offer(moves, CONNECTS + 3 * front_edges + rear_edges, total, first_parity, NO_GAP)
        if front_edges == rear_edges == 2 and rear > front + 1:
            outer = y[front + 1] - y[front] + y[rear] - y[rear - 1]
            _offer(moves, STAYS_INSIDE, total - 2 * outer, 0, BOTH_OUTER_GAPS)
        parity = first_parity
        for node in range(front, rear):
            parity ^= nodes[node, IS_END]
            if parity == 0:
                move = 3 * front_edges * (node > front) + rear_edges * (node < rear - 1)
                _offer(moves, move, total - 2 * (y[node + 1] - y[node]), first_parity, node)


@inlined
def _offer(moves: Moves, move: int, cost: float, parity: int, gap: int) -> None:
    if cost < moves.cost[move]:
        moves.cost[move], moves.parity[move], moves.gap[move] = cost, parity, gap


@inlined
def ends_within(graph: Graph, column: int, block: int) -> int:
    """How many ends of an open route lie in this subaisle."""
    front, rear = graph.corner[column, block], graph.corner[column, block + 1]
    return 0 if graph.start == graph.end else (front < graph.start < rear) + (front < graph.end < rear)


@helper
def make_move(graph: Graph, column: int, block: int, move: int, moves: Moves) -> None:
    """Put the edges of a move into the graph."""
    price_moves(graph, column, block, moves)
    front, rear = graph.corner[column, block], graph.corner[column, block + 1]
    parity, gap = moves.parity[move], moves.gap[move]
    for node in range(front, rear):
        parity ^= graph.nodes[node, IS_END]
        left_out = node == gap or (gap == BOTH_OUTER_GAPS and node in (front, rear - 1))
        graph.nodes[node, EDGES_UP] = 0 if left_out else 2 - parity


@allocating_helper
def euler_walk(graph: Graph, end: int, path: Floats, count: int) -> int:
    """Append to `path` a walk over every chosen edge from the start to `end` (Hierholzer), using them up.

    The search starts at the end, because it yields its nodes last to first.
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
