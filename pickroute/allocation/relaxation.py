"""The Lagrangian relaxation of a node of the search.

The demand constraints are dropped. Instead, a route earns each article's *reward* (its multiplier) times the share of
the article's need that the route passes. For any non-negative rewards, this is a lower bound for the node:

    min over routes of (cost - rewards earned) + sum of all rewards

With zero rewards, the bound is the cost of the shortest route that passes the taken places and no barred one.

A stretch is a subaisle, or a part of one that an end of the route cuts off. In a stretch with the entries `low:high`, a
return from the front passes the entries `low:i`, and a return from the rear passes `j:high`. The entries `i:j` are the
gap.
"""

from typing import NamedTuple

import numpy as np

from pickroute.allocation.nodes import BARRED, OPEN, TAKEN, Node
from pickroute.jit import helper, inlined
from pickroute.model.checks import Floats
from pickroute.routing.network import (
    BOTH_RETURNS,
    DOUBLE_TRAVERSAL,
    FRONT_RETURN,
    MOVES,
    REAR_RETURN,
    SKIP,
    TRAVERSAL,
    Network,
    lesser,
)


class Relaxed(NamedTuple):
    """The results and the work arrays of the relaxation."""

    covered: Floats  # [article]: the share of its need that the route passes
    passed: Floats  # [entry]: 1 if the route passes the entry
    # [entry]: the cost of the cheapest route that passes the entry, and of the cheapest route that does not.
    passing: Floats
    avoiding: Floats
    # [entry + 1], for one stretch at a time: `front[i]` and `rear[j]` are the costs of the two returns, less their
    # rewards. `best_rear[i]` is the least `rear[j]` whose gap `i:j` holds no taken place.
    front: Floats
    rear: Floats
    best_rear: Floats


def new_relaxed(places: int, articles: int) -> Relaxed:
    return Relaxed(np.zeros(articles), *np.zeros((6, places + 1)))


@helper
def price_stretches(network: Network, node: Node, rewards: Floats, only_open: bool) -> None:
    """Set `network.prices` to the cost of each move in each stretch, less the `rewards` [article] that it earns.

    A move costs infinity if it must pass a barred place or miss a taken one. With `only_open`, only the stretches that
    have an open place are updated, since no other depends on the rewards.
    """
    prices = network.prices
    for index in range(len(network.lengths)):
        stretch = node.open_stretches[index] if only_open else index
        if stretch < 0:
            return
        length, at = network.lengths[stretch], np.uint64(stretch * MOVES)
        # One pass from the front serves both returns. A return from the rear is charged for the rewards that it misses,
        # and all the stretch's rewards are credited to it at the end.
        front = gained = missed = 0.0
        both = rear = np.inf
        is_barred = has_taken = False
        for entry in range(np.uint64(node.first[stretch]), np.uint64(node.first[stretch + 1])):
            depth, kind, reward = node.depth[entry], node.kind[entry], rewards[np.uint64(node.article[entry])]
            rear_to_here = 2 * (length - depth) + missed
            both, rear = lesser(front + rear_to_here, both), rear if has_taken else lesser(rear_to_here, rear)
            gained, missed = gained + reward * node.from_front[entry], missed + reward * node.from_rear[entry]
            if kind == BARRED:
                both, rear, is_barred = np.inf, np.inf, True
            front_to_here = np.inf if is_barred else 2 * depth - gained
            front = front_to_here if kind == TAKEN else lesser(front_to_here, front)
            has_taken |= kind == TAKEN
        skip, traversal = np.inf if has_taken else 0.0, np.inf if is_barred else length - gained
        prices[at + np.uint64(SKIP)], prices[at + np.uint64(FRONT_RETURN)] = skip, front
        prices[at + np.uint64(REAR_RETURN)] = lesser(rear - missed, skip)
        prices[at + np.uint64(BOTH_RETURNS)] = lesser(both - missed, front)
        prices[at + np.uint64(TRAVERSAL)], prices[at + np.uint64(DOUBLE_TRAVERSAL)] = traversal, traversal + length


@inlined
def _returns(network: Network, node: Node, rewards: Floats, stretch: int, relaxed: Relaxed) -> tuple[int, int]:
    """Fill `front`, `rear` and `best_rear` of `relaxed` for a stretch, and return the range of its entries.

    A return that would pass a barred place costs infinity.
    """
    low, high, length = node.first[stretch], node.first[stretch + 1], network.lengths[stretch]
    front, rear, best_rear = relaxed.front, relaxed.rear, relaxed.best_rear
    front[low] = rear[high] = best_rear[high] = gained = 0.0
    for entry in range(np.uint64(low), np.uint64(high)):
        gained += rewards[np.uint64(node.article[entry])] * node.from_front[entry]
        gained = -np.inf if node.kind[entry] == BARRED else gained
        front[entry + np.uint64(1)] = 2 * node.depth[entry] - gained
    gained = best = 0.0
    for back in range(high - 1, low - 1, -1):
        at = np.uint64(back)
        gained += rewards[np.uint64(node.article[at])] * node.from_rear[at]
        gained = -np.inf if node.kind[at] == BARRED else gained
        rear[at] = cost = 2 * (length - node.depth[at]) - gained
        best_rear[at] = best = cost if node.kind[at] == TAKEN else lesser(cost, best)
    return low, high


@helper
def cover(network: Network, node: Node, rewards: Floats, relaxed: Relaxed) -> None:
    """After `trace`, set `relaxed.covered`, and `relaxed.passed` for the open entries, from the route's moves."""
    covered = relaxed.covered
    for article in range(len(covered)):
        covered[article] = 0.0
    for stretch in node.open_stretches:
        if stretch < 0:
            return
        move, low, high = network.moves[stretch], node.first[stretch], node.first[stretch + 1]
        i = j = high
        if move == SKIP:
            i = low
        elif move < TRAVERSAL:
            i = low
            # A return that costs the same as skipping the stretch is treated as skipping it.
            if network.prices[stretch * MOVES + move] != network.prices[stretch * MOVES + SKIP]:
                _returns(network, node, rewards, stretch, relaxed)
                i, j = _gap(node, relaxed, move, low, high)
        for entry in range(np.uint64(low), np.uint64(high)):
            is_front, is_rear = entry < np.uint64(i), entry >= np.uint64(j)
            relaxed.passed[entry] = is_front | is_rear
            share = is_front * node.from_front[entry] + is_rear * node.from_rear[entry]
            covered[np.uint64(node.article[entry])] += share


@inlined
def _gap(node: Node, relaxed: Relaxed, move: int, low: int, high: int) -> tuple[int, int]:
    """Return the gap `i, j` that the cheapest returns of this move leave. `_returns` must have filled `relaxed`."""
    best, i = np.inf, low
    for gap_start in range(high, high if move == REAR_RETURN else low - 1, -1):
        cost = relaxed.front[gap_start] + (relaxed.best_rear[gap_start] if move == BOTH_RETURNS else 0.0)
        best, i = (cost, gap_start) if cost < best else (best, i)
        if move == FRONT_RETURN and gap_start > low and node.kind[gap_start - 1] == TAKEN:
            break
    j = high if move == FRONT_RETURN else i
    while move != FRONT_RETURN and relaxed.rear[j] != relaxed.best_rear[i]:
        j += 1
    return i, j


@helper
def weigh_entries(network: Network, node: Node, rewards: Floats, relaxed: Relaxed) -> None:
    """After `costs_around`, set `relaxed.passing` and `relaxed.avoiding` for the open entries.

    Each value is a minimum over the moves in the entry's stretch that pass, or avoid, the entry: the move's cost plus
    the cheapest rest of the route (`network.rests`). The values leave out the bound's constant, the sum of all rewards.
    """
    front, rear, best_rear, passing = relaxed.front, relaxed.rear, relaxed.best_rear, relaxed.passing
    for stretch in node.open_stretches:
        if stretch < 0:
            return
        low, high = _returns(network, node, rewards, stretch, relaxed)
        rests, prices = network.rests[stretch * MOVES :], network.prices[stretch * MOVES :]
        traversing = lesser(rests[TRAVERSAL] + prices[TRAVERSAL], rests[DOUBLE_TRAVERSAL] + prices[DOUBLE_TRAVERSAL])
        skipping = rests[SKIP] + prices[SKIP]
        # The backward pass covers the returns from the front that reach an entry, and the forward pass those from the
        # rear. A single return is allowed only if no taken place lies beyond it.
        best, single_return = traversing, rests[FRONT_RETURN]
        for back in range(high - 1, low - 1, -1):
            at, next_entry = np.uint64(back), np.uint64(back + 1)
            onward = lesser(rests[BOTH_RETURNS] + best_rear[next_entry], single_return)
            passing[at], relaxed.avoiding[at] = (best := lesser(front[next_entry] + onward, best)), onward
            single_return = np.inf if node.kind[at] == TAKEN else single_return
        best, single_return, best_front = np.inf, rests[REAR_RETURN], 0.0
        for entry in range(np.uint64(low), np.uint64(high)):
            next_entry = entry + np.uint64(1)
            best = lesser(rear[entry] + lesser(rests[BOTH_RETURNS] + best_front, single_return), best)
            passing[entry] = lesser(best, passing[entry])
            if node.kind[entry] == OPEN:
                around = lesser(best_front + relaxed.avoiding[entry], single_return + best_rear[next_entry])
                relaxed.avoiding[entry] = lesser(around, skipping)
            is_taken = node.kind[entry] == TAKEN
            best_front, single_return = (
                (front[next_entry], np.inf) if is_taken else (lesser(front[next_entry], best_front), single_return)
            )
