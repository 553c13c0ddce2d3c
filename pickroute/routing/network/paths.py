"""Kernels for shortest paths in the network: the least cost, its moves, and the cost of forcing a move."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickroute.jit import helper, inlined
from pickroute.model.checks import Floats, Ints
from pickroute.routing.exact.states import (
    MOVES,
)

_SOURCE, _TARGET, _PRICE = range(3)
_FIRST_ARC, _END_ARC = 3, 4


class Network(NamedTuple):
    """An acyclic network whose nodes are the sweep's states at each stage, with its prices and work arrays.

    A *step* applies a range of `arcs`. An arc's source, target and price are offsets from the step's first source,
    first target and first price, so many steps can share the same arcs. Steps and arcs are in topological order.

    Move m in stretch s has the price `prices[s * MOVES + m]`, which the caller sets. The caller must leave all other
    prices alone.
    """

    arcs: NDArray[np.uint32]  # [arc, (source, target, price)]
    steps: NDArray[np.uint32]  # [step, (first source, first target, first price, first arc, end of its arcs)]
    joins: Ints  # [row, 4]: indices of a price of a subaisle with ends, and of three parts whose sum is a candidate
    lengths: Floats  # [stretch]
    prices: Floats
    rests: Floats  # [price]: see `costs_around`
    before: Floats  # [node]: the least cost from the first node to this node
    after: Floats  # [node]: the least cost from this node to the last node
    moves: Ints  # [stretch]: see `trace`
    last: int  # the node at which every route ends; routes begin at node 0


@helper
def shortest_cost(network: Network) -> float:
    """Return the cost of the cheapest route at the current prices, and fill `network.after`.

    Each price of a subaisle with ends is first set to the least sum of parts among its rows of `joins`. Then the arcs
    are relaxed in reverse topological order, which is correct for negative prices too.
    """
    prices, after, arcs, steps, joins = network.prices, network.after, network.arcs, network.steps, network.joins
    for row in range(len(joins)):
        prices[joins[row, 0]] = np.inf
    for row in range(len(joins)):
        prices[joins[row, 0]] = min(prices[joins[row, 0]], _sum_of_parts(network, row))
    for node in range(len(after)):
        after[node] = np.inf
    after[network.last] = 0.0
    for step in range(len(steps) - 1, -1, -1):
        unsigned_step = np.uint64(step)
        sources, targets, costs = (
            after[steps[unsigned_step, _SOURCE] :],
            after[steps[unsigned_step, _TARGET] :],
            prices[steps[unsigned_step, _PRICE] :],
        )
        arc, first = np.uint64(steps[unsigned_step, _END_ARC]), np.uint64(steps[unsigned_step, _FIRST_ARC])
        while arc > first:
            arc -= np.uint64(1)
            cost, known = targets[arcs[arc, _TARGET]] + costs[arcs[arc, _PRICE]], sources[arcs[arc, _SOURCE]]
            sources[arcs[arc, _SOURCE]] = cost if cost < known else known
    return float(after[0])


@helper
def trace(network: Network) -> None:
    """Set `network.moves` to the cheapest route's move in each stretch. `shortest_cost` must have found a route.

    The route follows, from node 0, the arcs with after[source] = price + after[target]. The move of a subaisle with
    ends is then split into the moves of its stretches.
    """
    prices, after, arcs, steps, joins = network.prices, network.after, network.arcs, network.steps, network.joins
    node, stretches = np.uint64(0), len(network.lengths)
    for step in range(np.uint64(len(steps))):
        source = node - np.uint64(steps[step, _SOURCE])
        for arc in range(np.uint64(steps[step, _FIRST_ARC]), np.uint64(steps[step, _END_ARC])):
            if arcs[arc, _SOURCE] != source:
                continue
            target, price = steps[step, _TARGET] + arcs[arc, _TARGET], steps[step, _PRICE] + arcs[arc, _PRICE]
            if after[target] + prices[price] == after[node]:
                node = np.uint64(target)
                network.moves[price // np.uint64(MOVES)] = price % np.uint64(MOVES)
                # Drops stay within their bank, and one may follow another.
                if steps[step, _SOURCE] != steps[step, _TARGET]:
                    break
                source = node - np.uint64(steps[step, _SOURCE])
    for row in range(len(joins)):
        joined = joins[row, 0]
        if network.moves[joined // MOVES] == joined % MOVES and _sum_of_parts(network, row) == prices[joined]:
            for part in joins[row, 1:]:
                if part < stretches * MOVES:
                    network.moves[part // MOVES] = part % MOVES


@helper
def costs_around(network: Network) -> None:
    """Set `network.rests[p]` to the cost of the cheapest route that uses price p, excluding that price itself.

    `shortest_cost` must have filled `after` at the current prices. A forward pass fills `before`, and

        rests[p] = min over the arcs with price p of (before[source] + after[target]).

    For a stretch of a subaisle with ends, the rest is that of the subaisle's move plus the prices of the other parts.
    """
    prices, rests, before, after = network.prices, network.rests, network.before, network.after
    arcs, steps, joins = network.arcs, network.steps, network.joins
    for node in range(len(before)):
        before[node] = np.inf
    for price in range(len(rests)):
        rests[price] = np.inf
    before[0] = 0.0
    for step in range(np.uint64(len(steps))):
        sources, targets, onward = (
            before[steps[step, _SOURCE] :],
            before[steps[step, _TARGET] :],
            after[steps[step, _TARGET] :],
        )
        costs, step_rests = prices[steps[step, _PRICE] :], rests[steps[step, _PRICE] :]
        for arc in range(np.uint64(steps[step, _FIRST_ARC]), np.uint64(steps[step, _END_ARC])):
            reached, target, price = sources[arcs[arc, _SOURCE]], arcs[arc, _TARGET], arcs[arc, _PRICE]
            targets[target] = lesser(reached + costs[price], targets[target])
            step_rests[price] = lesser(reached + onward[target], step_rests[price])
    for row in range(len(joins)):
        for part in range(1, 4):
            others = prices[joins[row, 1 + part % 3]] + prices[joins[row, 1 + (part + 1) % 3]]
            rests[joins[row, part]] = min(rests[joins[row, part]], rests[joins[row, 0]] + others)


@inlined
def _sum_of_parts(network: Network, row: int) -> float:
    parts, prices = network.joins[row], network.prices
    return float(prices[parts[1]] + prices[parts[2]] + prices[parts[3]])


@inlined
def lesser(first: float, second: float) -> float:
    """Return the minimum in one instruction, without the handling of NaN that `min` has."""
    return first if first < second else second
