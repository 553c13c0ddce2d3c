"""The exact sweep, one route at a time, for any start, end and number of blocks.

The dynamic program runs from right to left and keeps each state's cost to complete the route. In this direction a
decision fits in one byte, and following the decisions from the empty state gives the route.
"""

import numpy as np
from numpy.typing import NDArray

from pickroute.jit import allocating_helper, helper, inlined, inner_loop
from pickroute.model.checks import Floats
from pickroute.routing.exact.graph import AISLE, EDGES_RIGHT, Graph, build_graph, ends_within
from pickroute.routing.exact.moves import Moves, make_move, new_moves, price_moves
from pickroute.routing.exact.states import FREE_END, MOVES, SKIP
from pickroute.routing.exact.tracing import euler_walk
from pickroute.routing.problem import (
    ANY_LINK,
    Bytes,
    Ends,
    Floor,
    Problem,
    Tables,
    best_link,
    link_cost,
    shortest_link,
    step,
)

KEEP, DROP = 0, 1


@allocating_helper
def shortest_walk(problem: Problem, ends: Ends, hide_from: int, hide_to: int, path: Floats, count: int) -> int:
    """Append to `path` a shortest walk between `ends` past all picks but `problem.y[hide_from:hide_to]`.

    `path` is [waypoint, 3] and holds `count` waypoints already; the new count is returned.
    """
    floor, tables = problem.floor, problem.tables
    if ends.start_aisle < 0 and ends.end_aisle < 0 and problem.first[-1] == 0:
        return step(path, count, shortest_link(floor), floor.cross[0])
    graph, moves = build_graph(problem, ends, hide_from, hide_to), new_moves()
    columns, rows = graph.corner.shape
    # Per aisle: whether to end at its head, then a move for each block, then keep or drop for each corner.
    decisions = np.empty((columns, 2 * rows, len(tables.components)), np.uint8)
    costs = np.empty((2, len(tables.components) + 1), np.float64)
    # With two free ends of different kinds, either may lie to the left, so both orders are tried. A single free end
    # always counts as the second end.
    forwards, backwards = (ends.start_aisle, ends.end_aisle), (ends.end_aisle, ends.start_aisle)
    is_reversed = graph.start < 0 <= graph.end
    if graph.start < 0 and graph.end < 0 and ends.start_aisle != ends.end_aisle:
        cost = _decide(problem, graph, forwards, moves, costs, decisions)
        is_reversed = _decide(problem, graph, backwards, moves, costs, decisions) < cost - floor.slack
    _decide(problem, graph, backwards if is_reversed else forwards, moves, costs, decisions)
    first, second = _mark_edges(tables, graph, moves, decisions)
    start, end = (second, first) if is_reversed else (first, second)
    if ends.start_aisle == ANY_LINK:
        count = step(path, count, best_link(floor, ANY_LINK, graph.nodes[start, AISLE]), floor.cross[0])
    count = euler_walk(graph, end, path, count)
    if ends.end_aisle == ANY_LINK:
        count = step(path, count, best_link(floor, ANY_LINK, graph.nodes[end, AISLE]), floor.cross[0])
    return count


@helper
def _decide(
    problem: Problem, graph: Graph, ends: tuple[int, int], moves: Moves, costs: Floats, decisions: Bytes
) -> float:
    """Fill `decisions`, [aisle, stage, state], and return the route's cost. `ends` are the ends' aisles as in `Ends`.

    Dynamic programming over the states of `problem.tables` (Ratliff & Rosenthal, 1983; Roodbergen & De Koster, 2001).
    Each aisle is a sequence of stages: the choice to end at its head, if an end is free; one move per subaisle; and
    for each corner the choice to keep or drop it. With `later` the cost to complete the route from the next stage,

        now[state] = min over the stage's choices of (cost of the choice + later[state after it]),

    and beyond the last aisle only `finished` costs nothing. Index `len(components)` is the impossible state, whose cost
    stays infinite. Time and memory are aisles × blocks × states.
    """
    floor, tables, later, now = problem.floor, problem.tables, costs[0], costs[1]
    columns, rows = graph.corner.shape
    states = len(tables.components)
    for state in range(states + 1):
        later[state] = now[state] = np.inf
    later[tables.finished] = 0.0

    free_ends = (graph.start < 0) + (graph.end < 0)
    ends_passed = 0 if graph.start == graph.end else 2 - free_ends
    for column in range(columns - 1, -1, -1):
        low, high = possible_states(tables, ends_passed, free_ends)
        for row in range(rows - 1, -1, -1):
            width = cross_width(floor, graph, column, row)
            _cross(tables, row, width, low, high, later, now, decisions[column, rows + row])
            later, now = now, later
        for block in range(rows - 2, -1, -1):
            ends_passed -= ends_within(graph, column, block)
            low, high = possible_states(tables, ends_passed, free_ends)
            price_moves(graph, column, block, moves)
            for state in range(low, high):
                now[state] = np.inf
            for move in range(MOVES):
                if moves.cost[move] < np.inf:
                    after = tables.after_move[block, move]
                    _relax(after, move, moves.cost[move], low, high, later, now, decisions[column, 1 + block])
            later, now = now, later
        if free_ends:
            for state in range(low, high):
                decisions[column, 0, state] = SKIP
        # Updating in place is safe, because placing an end leads from states without that end to states with it.
        for end in range(1, 1 - free_ends, -1):
            if free_ends == 1:
                low, high = possible_states(tables, ends_passed, 0)
            else:
                low, high = (0, tables.empty) if end else (tables.unstarted, states)
            cost = link_cost(floor, ends[end], graph.left + column)
            _relax(tables.after_move[0, FREE_END], FREE_END, cost, low, high, later, later, decisions[column, 0])
    return float(later[tables.unstarted if free_ends == 2 else tables.empty])


@helper
def _mark_edges(tables: Tables, graph: Graph, moves: Moves, decisions: Bytes) -> tuple[int, int]:
    """Follow the decisions from the empty state, and mark the chosen edges in `graph.nodes`.

    Return the nodes of the first and the second end.
    """
    columns, rows = graph.corner.shape
    first, second = (graph.start, graph.end) if graph.start >= 0 else (graph.end, graph.start)
    state = tables.unstarted if first < 0 else tables.empty
    for column in range(columns):
        while second < 0 and decisions[column, 0, state] == FREE_END:
            state, head = tables.after_move[0, FREE_END, state], graph.corner[column, 0]
            first, second = (head, second) if first < 0 else (first, head)
        for block in range(rows - 1):
            move = int(np.int64(decisions[column, 1 + block, state]))
            make_move(graph, column, block, move, moves)
            state = tables.after_move[block, move, state]
        for row in range(rows):
            if decisions[column, rows + row, state] == DROP:
                state = tables.after_drop[row, state]
            graph.nodes[graph.corner[column, row], EDGES_RIGHT] = tables.edges_onward[row, state]
    return first, second


@inlined
def possible_states(tables: Tables, ends_passed: int, free_ends: int) -> tuple[int, int]:
    """Return the range `low:high` of the states that can occur with `ends_passed` fixed ends to the left."""
    if free_ends == 2:
        return 0, len(tables.components)
    if free_ends:
        return 0, tables.unstarted if ends_passed else tables.two_ends
    if ends_passed == 1:
        return 0, tables.empty
    return tables.empty, tables.unstarted if ends_passed else tables.two_ends


@inlined
def cross_width(floor: Floor, graph: Graph, column: int, row: int) -> float:
    """Return the cost of one edge from this corner to the next aisle, or infinity if there is no such edge."""
    aisle = graph.left + column
    return floor.x[aisle + 1] - floor.x[aisle] if aisle < graph.right and row < floor.crossings else np.inf


@inner_loop
def _relax(
    after: NDArray[np.int32], move: int, cost: float, low: int, high: int, later: Floats, now: Floats, chosen: Bytes
) -> None:
    """Set now[s] = min(now[s], cost + later[after[s]]) for the states s in `low:high`.

    `chosen[s]` becomes `move` wherever the cost strictly improves. All arrays are indexed by state.
    """
    # Unsigned indices spare Numba's test for negative ones.
    for state in range(np.uint64(low), np.uint64(high)):
        total = cost + later[np.uint32(after[state])]
        chosen[state] = move if total < now[state] else chosen[state]
        now[state] = min(total, now[state])


@inner_loop
def _cross(
    tables: Tables, row: int, width: float, low: int, high: int, later: Floats, now: Floats, chosen: Bytes
) -> None:
    """Decide for the states `low:high` whether to keep or drop the corner in `row`, and fill `now` and `chosen`.

    Keeping costs `width` for each edge to the next aisle. Dropping is free where it is possible, and wins a tie.
    """
    after, edges = tables.after_drop[row], tables.edges_onward[row]
    for state in range(np.uint64(low), np.uint64(high)):
        kept = later[state] + (edges[state] * width if edges[state] else 0.0)
        dropped = later[np.uint32(after[state])]
        chosen[state] = DROP if dropped <= kept and dropped < np.inf else KEEP
        now[state] = min(kept, dropped)
