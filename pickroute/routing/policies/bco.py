"""Best class only: the exact sweep, pruned to one or two states at each aisle change (Scholz & Wäscher, 5.5).

The first quarter of the aisles is swept exactly. After that only the shortest state and the shortest *anchor* survive
an aisle change, and no subaisle is traversed twice. An anchor is a state that has one component, has no odd corners,
and reaches beyond the front cross aisle: classes 3, 4 and 6-9 in Roodbergen & De Koster's Table B1.

The paper's rule does not always complete a tour. Where it does not, the last aisle may be traversed twice, which
completes any state.

Pruning would favour states that have not paid for a link yet. So the ends take the links that are best for the outer
aisles of the route, and the shortest of these choices is kept.
"""

import numpy as np

from pickroute.jit import allocating_helper, helper, inlined
from pickroute.model.checks import Floats, Ints
from pickroute.routing.exact.graph import EDGES_RIGHT, Graph, build_graph, ends_within
from pickroute.routing.exact.moves import Moves, make_move, new_moves, price_moves
from pickroute.routing.exact.states import (
    BOTH_RETURNS,
    DOUBLE_TRAVERSAL,
    FREE_END,
    FRONT_RETURN,
    MOVES,
    REAR_RETURN,
    SKIP,
    TRAVERSAL,
    state_tables,
)
from pickroute.routing.exact.sweep import cross_width, possible_states
from pickroute.routing.exact.tracing import euler_walk
from pickroute.routing.lanes.program import Sweep
from pickroute.routing.lanes.sweep import Costs, after_crossing, after_moves
from pickroute.routing.lanes.vectors import Flags, Switch, Variable, Vector, greatest
from pickroute.routing.problem import ANY_LINK, Ends, Problem, Tables, best_link, path_cost, pick_aisles, shortest_link

PARTS = 4  # the first 1 / PARTS of the aisles is swept exactly; the paper's p is 0.25


@helper
def walk(problem: Problem, path: Floats) -> int:
    floor, ends, blocks = problem.floor, problem.ends, len(problem.floor.cross) - 1
    if ends.start_aisle != ANY_LINK and ends.end_aisle != ANY_LINK:
        return _walk_between(problem, ends, path)
    sides = pick_aisles(problem.first, blocks, 0, blocks, 0)
    if sides[1] < sides[0]:
        fixed = max(ends.start_aisle, ends.end_aisle)
        sides = (fixed, fixed) if fixed >= 0 else (shortest_link(floor), shortest_link(floor))
    best, chosen = np.inf, ends
    for start, end in ((0, 0), (0, 1), (1, 1)):
        start_aisle = best_link(floor, ends.start_aisle, sides[start])
        end_aisle = best_link(floor, ANY_LINK, sides[end]) if ends.end_aisle == ANY_LINK else ends.end_aisle
        linked = Ends(start_aisle, ends.start_y, end_aisle, ends.end_y)
        cost = path_cost(floor, ends, path, _walk_between(problem, linked, path))
        if cost < best - floor.slack:
            best, chosen = cost, linked
    return _walk_between(problem, chosen, path)


@allocating_helper
def _walk_between(problem: Problem, ends: Ends, path: Floats) -> int:
    """Write the pruned sweep's route between `ends` into `path`, and return the number of waypoints.

    Neither end may be ANY_LINK. The sweep runs from left to right, because pruning compares the costs so far. Its steps
    in each aisle are the choice of a free end, a move in each block, and keeping or dropping each corner.
    """
    graph, tables, moves = build_graph(problem, ends, 0, 0), problem.tables, new_moves()
    columns, rows = graph.corner.shape
    states, steps = len(tables.components), 2 * rows
    # Row `column * steps + i` holds each state's cost before step i of that aisle, and its origin, which is encoded as
    # previous state * MOVES + move.
    cost = np.empty((columns * steps + 1, states + 1), np.float64)
    origin = np.empty((columns * steps + 1, states + 1), np.int64)
    for state in range(states):
        cost[0, state] = 0.0 if state == tables.empty else np.inf
    ends_passed = 0
    for column in range(columns):
        exact = (graph.left + column) * PARTS < len(problem.floor.x)
        if not exact:
            _prune(tables, cost[column * steps], problem.floor.slack)
        passed = _sweep_aisle(problem, graph, moves, column, ends_passed, exact, cost, origin)
        if column == columns - 1 and cost[-1, tables.finished] == np.inf:
            _sweep_aisle(problem, graph, moves, column, ends_passed, True, cost, origin)
        ends_passed = passed

    state, end = tables.finished, graph.end
    for index in range(columns * steps - 1, -1, -1):
        column, i = divmod(index, steps)
        before, move = divmod(origin[index + 1, state], MOVES)
        if i >= rows:
            graph.nodes[graph.corner[column, i - rows], EDGES_RIGHT] = tables.edges_onward[i - rows, state]
        elif i > 0:
            make_move(graph, column, i - 1, move, moves)
        elif move == FREE_END:
            end = graph.corner[column, 0]
        state = before
    return euler_walk(graph, end, path, 0)


@helper
def _sweep_aisle(
    problem: Problem,
    graph: Graph,
    moves: Moves,
    column: int,
    ends_passed: int,
    doubles: bool,
    cost: Floats,
    origin: Ints,
) -> int:
    """Fill one aisle's rows of `cost` and `origin`, and return how many fixed ends have been passed after it.

    Both arrays are [step, state]. `doubles` says whether a subaisle may be traversed twice.
    """
    tables, slack = problem.tables, problem.floor.slack
    columns, rows = graph.corner.shape
    states = len(tables.components)
    for i in range(2 * rows):
        index = column * 2 * rows + i
        now, later, source = cost[index], cost[index + 1], origin[index + 1]
        for state in range(states + 1):
            later[state] = np.inf
        if 0 < i < rows:
            price_moves(graph, column, i - 1, moves)
            if not doubles:
                moves.cost[DOUBLE_TRAVERSAL] = np.inf
            ends_passed += ends_within(graph, column, i - 1)
        low, high = possible_states(tables, ends_passed, 0)
        for state in range(states):
            if now[state] == np.inf:
                continue
            if i == 0:
                _reach(later, source, state, now[state], state * MOVES + SKIP, slack)
                if graph.end < 0 and low <= state < high:
                    ended = tables.after_move[0, FREE_END, state]
                    _reach(later, source, ended, now[state], state * MOVES + FREE_END, slack)
            elif i < rows:
                for move in range(MOVES):
                    if moves.cost[move] < np.inf:
                        after = tables.after_move[i - 1, move, state]
                        _reach(later, source, after, now[state] + moves.cost[move], state * MOVES + move, slack)
            else:
                edges = tables.edges_onward[i - rows, state]
                onward = edges * cross_width(problem.floor, graph, column, i - rows) if edges else 0.0
                _reach(later, source, state, now[state] + onward, state * MOVES, slack)
                _reach(later, source, tables.after_drop[i - rows, state], now[state], state * MOVES, slack)
        if column < columns - 1:
            later[tables.finished] = np.inf
    return ends_passed


@inlined
def _reach(cost: Floats, origin: Ints, state: int, total: float, how: int, slack: float) -> None:
    if total < cost[state] - slack:
        cost[state], origin[state] = total, how


@helper
def _prune(tables: Tables, cost: Floats, slack: float) -> None:
    """Set `cost`, an array [state], to infinity for all states except the shortest one and the shortest anchor."""
    shortest, anchor = -1, -1
    for state in range(len(tables.components)):
        if cost[state] < np.inf:
            if shortest < 0 or cost[state] < cost[shortest] - slack:
                shortest = state
            if tables.anchors[state] and (anchor < 0 or cost[state] < cost[anchor] - slack):
                anchor = state
    for state in range(len(tables.components)):
        if state != shortest and state != anchor:
            cost[state] = np.inf


def lane_lengths(sweep: Sweep) -> Vector:
    """Return the lengths of the pruned sweep's tours.

    A lane cannot know which of its pick aisles is the last, so at each of them it records the cost of finishing there.
    `single` holds the costs under the paper's rule. `double` also allows double traversals in the current aisle, and is
    used only if `single` completes no tour.
    """
    tables, infinity = state_tables(sweep.blocks, False), sweep.infinity
    states = [state for state in range(len(tables.components)) if state != tables.finished]
    carried = {state: Variable(sweep.zero if state == tables.empty else infinity) for state in states}
    length, begun = Variable(sweep.zero), Switch(sweep.unit)
    for _ in sweep.aisles():
        exact = sweep.among_first(PARTS)
        single = double = _pruned(sweep, tables, {state: cost.get() for state, cost in carried.items()}, exact)
        visited = sweep.zero < sweep.zero
        for block in range(sweep.blocks):
            prices, has_points = _prices(sweep, block)
            twice, visited = sweep.block_lengths[block].twice(), visited | has_points
            single = after_moves(tables, block, single, prices | {DOUBLE_TRAVERSAL: exact.choose(twice, infinity)})
            double = after_moves(tables, block, double, prices | {DOUBLE_TRAVERSAL: twice})
        single, double = after_crossing(sweep, tables, single), after_crossing(sweep, tables, double)
        finished = single[tables.finished]
        length.set((finished < infinity).choose(finished, double[tables.finished]), visited)
        begun.set(begun.get() | visited)
        for state, cost in carried.items():
            cost.set(single[state], begun.get())
    return length.get()


def _prices(sweep: Sweep, block: int) -> tuple[Costs, Flags]:
    """Return the cost of each move in the current aisle's subaisle, and which lanes have a pick or the depot there.

    The moves are exactly those that `price_moves` offers, with the depot counted as a pick. Any further move would
    change which states survive pruning. The caller adds the double traversal.
    """
    zero, infinity, length = sweep.zero, sweep.infinity, sweep.block_lengths[block]
    subaisle, (in_front, behind) = sweep.subaisle(block), (zero < side for side in sweep.depot_sides(block))
    near, far = in_front.choose(zero, subaisle.near), behind.choose(length, subaisle.far)
    to_depot = in_front.choose(subaisle.near, behind.choose(length - subaisle.far, zero))
    gap, has_points = greatest(subaisle.gap, to_depot), subaisle.occupied | in_front | behind
    return {
        SKIP: has_points.choose(infinity, zero),
        FRONT_RETURN: has_points.choose(far.twice(), infinity),
        REAR_RETURN: has_points.choose((length - near).twice(), infinity),
        BOTH_RETURNS: (near < far).choose((length - gap).twice(), infinity),
        TRAVERSAL: length,
    }, has_points


def _pruned(sweep: Sweep, tables: Tables, costs: Costs, exact: Flags) -> Costs:
    """Return `costs` with only the shortest state and the shortest anchor left finite, except where `exact` holds."""

    def shortest(states: list[int]) -> Vector:
        number, best = sweep.infinity, sweep.infinity
        for state in states:
            better = costs[state] + sweep.slack < best
            number, best = better.choose(sweep.unit.constant(state), number), better.choose(costs[state], best)
        return number

    first, anchor = shortest(list(costs)), shortest([state for state in costs if tables.anchors[state]])
    return {
        state: (exact | first.equals(state) | anchor.equals(state)).choose(cost, sweep.infinity)
        for state, cost in costs.items()
    }
