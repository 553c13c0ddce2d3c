"""The ways to serve one subaisle, and what each costs (Ratliff & Rosenthal, 1983)."""

from typing import NamedTuple

import numpy as np

from pickroute.jit import allocating_helper, helper, inlined
from pickroute.model.checks import Floats, Ints
from pickroute.routing.exact.graph import EDGES_UP, IS_END, Graph
from pickroute.routing.exact.states import CONNECTS, MOVES, STAYS_INSIDE

NO_GAP, BOTH_OUTER_GAPS = -1, -2


class Moves(NamedTuple):
    """The cheapest way to make each move in one subaisle."""

    cost: Floats  # [move]; infinite for one that the subaisle does not offer
    parity: Ints  # [move]: 1 if the edge at the front corner is walked once, and otherwise 0
    gap: Ints  # [move]: the node in front of the edge that is left out, or NO_GAP or BOTH_OUTER_GAPS


@allocating_helper
def new_moves() -> Moves:
    return Moves(np.empty(MOVES, np.float64), np.empty(MOVES, np.int64), np.empty(MOVES, np.int64))


@helper
def price_moves(graph: Graph, column: int, block: int, moves: Moves) -> None:
    """Fill `moves` with the cheapest way to make each move in one subaisle; `states` defines the moves' numbers.

    Every pick has even degree, so the parity of the first edge determines that of all others: it flips only at the
    route's start and end. An odd edge is walked once and an even edge twice. For either parity of the first edge,
    walking all edges connects the two corners. Leaving out one even edge disconnects the corners. Leaving out two edges
    would isolate picks, unless they are the outer edges and the whole route stays inside the subaisle. Without an end
    in the subaisle, this gives the six moves of Ratliff & Rosenthal.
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


@helper
def make_move(graph: Graph, column: int, block: int, move: int, moves: Moves) -> None:
    """Set the graph's EDGES_UP in one subaisle to the cheapest way to make `move`. This overwrites `moves`."""
    price_moves(graph, column, block, moves)
    front, rear = graph.corner[column, block], graph.corner[column, block + 1]
    parity, gap = moves.parity[move], moves.gap[move]
    for node in range(front, rear):
        parity ^= graph.nodes[node, IS_END]
        left_out = node == gap or (gap == BOTH_OUTER_GAPS and node in (front, rear - 1))
        graph.nodes[node, EDGES_UP] = 0 if left_out else 2 - parity
