"""The exact sweep as a lane program, unrolled from the state tables."""

from collections import defaultdict
from functools import cache

from pickroute.routing.lanes.program import Sweep
from pickroute.routing.lanes.vectors import Variable, Vector, greatest, least
from pickroute.routing.states import (
    BOTH_RETURNS,
    DOUBLE_TRAVERSAL,
    FRONT_RETURN,
    REAR_RETURN,
    SKIP,
    TRAVERSAL,
    Tables,
    state_tables,
)

# A return costs nothing in an empty subaisle, and BOTH_RETURNS is priced as the best return of any kind. So of two
# moves that join the same two states, the one listed first is never dearer, and the other is left out.
_MOVES_BY_COST = (BOTH_RETURNS, FRONT_RETURN, REAR_RETURN, SKIP, TRAVERSAL, DOUBLE_TRAVERSAL)

Costs = dict[int, Vector]


def shortest_tours(sweep: Sweep) -> Vector:
    tables = state_tables(sweep.blocks, False)
    crossings = 1 if sweep.closed_at_rear else sweep.blocks + 1
    states = [state for state in range(len(tables.components)) if not tables.edges_onward[crossings:, state].any()]
    carried = {state: Variable(sweep.zero if state == tables.empty else sweep.infinity) for state in states}
    for _ in sweep.aisles():
        costs = {state: variable.get() for state, variable in carried.items()}
        for block in range(sweep.blocks):
            costs = _after_subaisle(sweep, tables, block, costs)
        for row in range(sweep.blocks + 1):
            for state, cost in list(costs.items()):
                if (dropped := int(tables.after_drop[row, state])) in costs:
                    costs[dropped] = least(costs[dropped], cost)
        for state, variable in carried.items():
            pairs = int(tables.edges_onward[:, state].sum()) // 2
            variable.set(costs[state] + sweep.onward(pairs) if pairs else costs[state])
    return carried[tables.finished].get()


def _after_subaisle(sweep: Sweep, tables: Tables, block: int, costs: Costs) -> Costs:
    subaisle = sweep.subaisle(block)
    front, rear, both = subaisle.returns()
    # The depot is visited by forbidding the moves that leave its corner untouched.
    depot_here = greatest(subaisle.depot_in_front, subaisle.depot_behind)
    price = {
        BOTH_RETURNS: both,
        FRONT_RETURN: greatest(front, subaisle.depot_behind),
        REAR_RETURN: greatest(rear, subaisle.depot_in_front),
        SKIP: subaisle.occupied.choose(sweep.infinity, depot_here),
        TRAVERSAL: subaisle.length,
        DOUBLE_TRAVERSAL: subaisle.length.twice(),
    }
    sources: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for state in costs:
        best_moves: dict[int, int] = {}
        for move in _MOVES_BY_COST:
            best_moves.setdefault(int(tables.after_move[block, move, state]), move)
        for target, move in best_moves.items():
            if target < len(tables.components):
                sources[target][move].append(state)

    @cache
    def cheapest(states: tuple[int, ...]) -> Vector:
        return least(*(costs[state] for state in states))

    # States that reach a target by the same move share one addition.
    return {
        target: least(*(cheapest(tuple(states)) + price[move] for move, states in by_move.items()))
        for target, by_move in sources.items()
    }
