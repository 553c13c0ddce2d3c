"""The lane program for shortest tours: the exact sweep, unrolled from the state tables, with its costs in registers.

The sweep is the dynamic program of Ratliff & Rosenthal (1983). `exact.states` defines its states and moves.
"""

from collections import defaultdict
from functools import cache

from pickroute.routing.exact.states import FRONT_RETURN, REAR_RETURN, SKIP, state_tables
from pickroute.routing.lanes.program import Sweep
from pickroute.routing.lanes.subaisles import move_prices
from pickroute.routing.lanes.vectors import Variable, Vector, greatest, least
from pickroute.routing.problem import Tables

# One vector of costs for each state, or for each move.
Costs = dict[int, Vector]


def shortest_tours(sweep: Sweep) -> Vector:
    """Return the length of the shortest tour from a corner in each lane, by the forward recursion over the aisles.

    This is the recursion of `exact.sweep`, restricted to tours and with one vector per state. The invariant is that
    after each aisle, `carried[state]` is the least cost of a partial tour in that state, including its edges to the
    next aisle. Beyond the last aisle those edges cost infinity, so the state `finished` holds the answer. If the aisles
    are closed at the rear, the states with an edge along the rear are left out.
    """
    tables = state_tables(sweep.blocks, False)
    crossings = 1 if sweep.closed_at_rear else sweep.blocks + 1
    states = [state for state in range(len(tables.components)) if not tables.edges_onward[crossings:, state].any()]
    carried = {state: Variable(sweep.zero if state == tables.empty else sweep.infinity) for state in states}
    for _ in sweep.aisles():
        costs = {state: variable.get() for state, variable in carried.items()}
        for block in range(sweep.blocks):
            costs = after_moves(tables, block, costs, _prices(sweep, block), ranked=True)
        costs = after_crossing(sweep, tables, costs)
        for state, variable in carried.items():
            variable.set(costs[state])
    return carried[tables.finished].get()


def _prices(sweep: Sweep, block: int) -> Costs:
    """Return the cost of each move in the current aisle's subaisle of this block.

    The tour is forced to visit the depot: a move that does not touch the depot's corner costs infinity.
    """
    prices, (in_front, behind) = move_prices(sweep.unit, sweep.subaisle(block)), sweep.depot_sides(block)
    return prices | {
        FRONT_RETURN: greatest(prices[FRONT_RETURN], behind),
        REAR_RETURN: greatest(prices[REAR_RETURN], in_front),
        SKIP: greatest(prices[SKIP], greatest(in_front, behind)),
    }


def after_moves(tables: Tables, block: int, costs: Costs, prices: Costs, *, ranked: bool = False) -> Costs:
    """Return each reachable state's least cost after one subaisle, given the states' `costs` and the moves' `prices`.

    If several moves lead from one state to the same target, the cheapest counts. `ranked` promises that this is the one
    that comes first in `prices`, so the others are not tried.
    """
    # `sources[target][moves]` lists the states from which exactly these moves lead to the target.
    sources: dict[int, dict[tuple[int, ...], list[int]]] = defaultdict(lambda: defaultdict(list))
    for state in costs:
        moves_to = defaultdict(list)
        for move in prices:
            moves_to[int(tables.after_move[block, move, state])].append(move)
        for target, moves in moves_to.items():
            if target < len(tables.components):
                sources[target][tuple(moves[:1] if ranked else moves)].append(state)

    @cache
    def cheapest_state(states: tuple[int, ...]) -> Vector:
        return least(*(costs[state] for state in states))

    @cache
    def cheapest_move(moves: tuple[int, ...]) -> Vector:
        return least(*(prices[move] for move in moves))

    # States that reach a target by the same moves share one addition.
    return {
        target: least(*(cheapest_state(tuple(states)) + cheapest_move(moves) for moves, states in by_moves.items()))
        for target, by_moves in sources.items()
    }


def after_crossing(sweep: Sweep, tables: Tables, costs: Costs) -> Costs:
    """Return each state's least cost on arrival at the next aisle.

    A corner of even degree may be dropped, which means that no edge leaves it for the next aisle. Dropping is free, so
    all drops are applied first. Each resulting state then pays for the edges of its remaining corners.
    """
    costs = dict(costs)
    for row in range(sweep.blocks + 1):
        for state, cost in list(costs.items()):
            if (dropped := int(tables.after_drop[row, state])) < len(tables.components):
                costs[dropped] = least(costs[dropped], cost) if dropped in costs else cost
    edges = tables.edges_onward.sum(axis=0).tolist()
    return {state: cost + sweep.onward(edges[state] // 2) if edges[state] else cost for state, cost in costs.items()}
