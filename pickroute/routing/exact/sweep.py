"""The exact sweep, one route at a time, for any start, end and number of blocks.

It runs from right to left and keeps each state's cost to complete the route. A decision then fits in one byte, and
following the decisions from the empty state gives the route.
"""

import numpy as np
from numpy.typing import NDArray

from pickroute.jit import allocating_helper, inlined
from pickroute.model.checks import Floats
from pickroute.routing.exact.graph import EDGES_RIGHT, Graph, build_graph, ends_within
from pickroute.routing.exact.moves import make_move, new_moves, price_moves
from pickroute.routing.exact.states import FREE_END, MOVES, SKIP
from pickroute.routing.exact.tracing import euler_walk
from pickroute.routing.problem import Bytes, Ends, Floor, Problem, Tables

KEEP, DROP = 0, 1


@allocating_helper
def shortest_walk(problem: Problem, ends: Ends, hide_from: int, hide_to: int, path: Floats, count: int) -> int:
    """Append to `path` a shortest walk between `ends` past all picks but `problem.y[hide_from:hide_to]`.

    Dynamic programming over the states of `problem.tables` (Ratliff & Rosenthal, 1983; Roodbergen & De Koster, 2001).
    Each aisle is a sequence of stages: the choice to end at its head, if the end is free; one move per subaisle; and
    for each corner the choice to keep or drop it. With `later` the cost to complete the route from the next stage,

        now[state] = min over the stage's choices of (cost of the choice + later[state after it]),

    and beyond the last aisle only `finished` costs nothing. Index `len(components)` is the impossible state, whose cost
    stays infinite. Time and memory are aisles × blocks × states.

    `path` is [waypoint, 3] and holds `count` waypoints already; the new count is returned.
    """
    graph, tables = build_graph(problem, ends, hide_from, hide_to), problem.tables
    columns, rows = graph.corner.shape
    states = len(tables.components)
    # Per aisle: whether to end at its head, then a move for each block, then keep or drop for each corner.
    decisions = np.empty((columns, 2 * rows, states), np.uint8)
    later, now, moves = np.empty(states + 1, np.float64), np.empty(states + 1, np.float64), new_moves()
    for state in range(states + 1):
        later[state] = now[state] = np.inf
    later[tables.finished] = 0.0

    free_end = graph.end < 0
    ends_passed = 0 if graph.start == graph.end else 1 if free_end else 2
    for column in range(columns - 1, -1, -1):
        low, high = possible_states(tables, ends_passed, free_end)
        for row in range(rows - 1, -1, -1):
            width = cross_width(problem.floor, graph, column, row)
            _cross(tables, row, width, low, high, later, now, decisions[column, rows + row])
            later, now = now, later
        for block in range(rows - 2, -1, -1):
            ends_passed -= ends_within(graph, column, block)
            low, high = possible_states(tables, ends_passed, free_end)
            price_moves(graph, column, block, moves)
            for state in range(low, high):
                now[state] = np.inf
            for move in range(MOVES):
                if moves.cost[move] < np.inf:
                    after = tables.after_move[block, move]
                    _relax(after, move, moves.cost[move], low, high, later, now, decisions[column, 1 + block])
            later, now = now, later
        if free_end:
            for state in range(low, high):
                now[state], decisions[column, 0, state] = later[state], SKIP
            low, high = possible_states(tables, ends_passed, False)  # those that have not ended yet
            _relax(tables.after_move[0, FREE_END], FREE_END, 0.0, low, high, later, now, decisions[column, 0])
            later, now = now, later

    state, end = tables.empty, graph.end
    for column in range(columns):
        if free_end and decisions[column, 0, state] == FREE_END:
            state, end = tables.after_move[0, FREE_END, state], graph.corner[column, 0]
        for block in range(rows - 1):
            move = int(np.int64(decisions[column, 1 + block, state]))
            make_move(graph, column, block, move, moves)
            state = tables.after_move[block, move, state]
        for row in range(rows):
            if decisions[column, rows + row, state] == DROP:
                state = tables.after_drop[row, state]
            graph.nodes[graph.corner[column, row], EDGES_RIGHT] = tables.edges_onward[row, state]
    return euler_walk(graph, end, path, count)


@inlined
def possible_states(tables: Tables, ends_passed: int, free_end: bool) -> tuple[int, int]:
    """The range of states that can occur once the sweep has passed that many fixed ends of the route."""
    states = len(tables.components)
    if free_end:
        return 0, states if ends_passed else tables.two_ends
    if ends_passed == 1:
        return 0, tables.empty
    return tables.empty, states if ends_passed else tables.two_ends


@inlined
def cross_width(floor: Floor, graph: Graph, column: int, row: int) -> float:
    """The cost of one edge to the next aisle; infinite where there is none."""
    aisle = graph.left + column
    return floor.x[aisle + 1] - floor.x[aisle] if aisle < graph.right and row < floor.crossings else np.inf


@inlined
def _relax(
    after: NDArray[np.int32], move: int, cost: float, low: int, high: int, later: Floats, now: Floats, chosen: Bytes
) -> None:
    # Unsigned indices spare Numba's test for negative ones.
    for state in range(np.uint64(low), np.uint64(high)):
        total = cost + later[np.uint32(after[state])]
        chosen[state] = move if total < now[state] else chosen[state]
        now[state] = min(total, now[state])


@inlined
def _cross(
    tables: Tables, row: int, width: float, low: int, high: int, later: Floats, now: Floats, chosen: Bytes
) -> None:
    after, edges = tables.after_drop[row], tables.edges_onward[row]
    for state in range(np.uint64(low), np.uint64(high)):
        kept = later[state] + (edges[state] * width if edges[state] else 0.0)
        dropped = later[np.uint32(after[state])]
        chosen[state] = DROP if dropped <= kept and dropped < np.inf else KEEP
        now[state] = min(kept, dropped)
