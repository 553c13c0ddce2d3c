"""The kernel of a depth-first branch and bound over the places.

Each node is bounded twice. The first bound uses no rewards and treats each article separately: the node is pruned if
the places that can be passed within the cutoff do not cover the article's need. The second bound uses rewards (Lagrange
multipliers) from a subgradient method, so that the articles' detours add up.

Under either bound, a place is barred if every route that passes it exceeds the cutoff, and is taken if every route that
avoids it does. The first branch of a node takes a place, and the second bars it.
"""

from typing import NamedTuple

import numpy as np

from pickroute.allocation.nodes import BARRED, KIND_BITS, KIND_MASK, OPEN, TAKEN, Entries, Node, Places, unpack
from pickroute.allocation.relaxation import Relaxed, cover, price_stretches, weigh_entries
from pickroute.jit import helper, inlined, kernel
from pickroute.model.checks import Floats, Ints
from pickroute.routing.network import Network, costs_around, shortest_cost, trace

# Indices of `Stack.cursor`: the current level, and counts of sweeps, improved routes, abandoned nodes and branches.
LEVEL, SWEEPS, FOUND, ABANDONED, BRANCHES = range(5)
# Indices of `Stack.costs`.
BEST, CUTOFF, BOUND = range(3)
_PRUNED, _AGAIN = -1, -2


# The subgradient method takes Polyak steps towards the target (1 + _AIM) * cutoff. Each direction keeps the share
# `_INERTIA` of the previous one. The step size is halved after `_PATIENCE` steps without a higher bound.
_AIM, _INERTIA, _PATIENCE = 0.01, 0.5, 4
# Shares that should add up to 1 may reach only `_WHOLE` through rounding. A direction whose squared norm is below
# `_FLAT` is rounding noise.
_WHOLE, _FLAT = 1 - 1e-14, 1e-9
# Rows of `Stack.scratch`.
_NONE, _BEST_REWARDS, _REWARDS, _DIRECTION, _SUPPLY, _CHEAPEST, _CHOICES, SCRATCH_ROWS = range(8)


class Rules(NamedTuple):
    """The settings of one search."""

    rounds: int = 10  # subgradient iterations per node
    first_rounds: int = 20  # subgradient iterations before the first branch
    dives: bool = False  # whether to follow only the first branch of each node, without backtracking


class Stack(NamedTuple):
    """The path from the root to the current node, and the incumbent.

    Each level is a node: its parent with one more place taken. On backtracking, that place is barred in the parent.
    """

    entries: Entries  # [level, entry]
    counts: Ints  # [level]: the number of entries
    choices: Ints  # [level]: the entry that the next level has taken
    needs: Floats  # [level, article]: the share of its demand that the taken places leave unmet, less a tolerance
    rewards: Floats  # [level, article]: the reward for the article's whole demand
    cursor: Ints
    costs: Floats  # the incumbent's cost; the cutoff, above which routes are pruned; the root's lower bound
    best: Floats  # [place]: 1 if the incumbent passes it
    step: float  # the least improvement that counts
    scratch: Floats  # [row, article]


@kernel
def search(
    network: Network, places: Places, node: Node, relaxed: Relaxed, stack: Stack, rules: Rules, sweeps: int
) -> None:
    """Continue the search until the stack is empty, or for about `sweeps` more sweeps over the network.

    Changes `stack`, and uses `node`, `relaxed` and the network's prices as scratch space. In a dive, or when the stack
    is full, a child overwrites its parent. The parent's second branch is then lost, which `cursor[ABANDONED]` counts.
    """
    cursor, entries, last = stack.cursor, stack.entries, stack.cursor[SWEEPS] + sweeps
    while cursor[LEVEL] >= 0 and cursor[SWEEPS] < last:
        level = cursor[LEVEL]
        choice = _visit(network, places, node, relaxed, stack, rules)
        if choice == _PRUNED:
            cursor[LEVEL] -= 1
            if level:
                entries[level - 1, stack.choices[level - 1]] += BARRED
        elif choice != _AGAIN:
            cursor[BRANCHES] += 1
            if rules.dives or level + 1 == len(entries):
                cursor[ABANDONED] += 1
            else:
                stack.choices[level], stack.counts[level + 1], cursor[LEVEL] = choice, stack.counts[level], level + 1
                for entry in range(stack.counts[level]):
                    entries[level + 1, entry] = entries[level, entry]
                for article in range(stack.needs.shape[1]):
                    stack.needs[level + 1, article] = stack.needs[level, article]
                    stack.rewards[level + 1, article] = stack.rewards[level, article]
            _take(places, stack, choice)


@inlined
def _take(places: Places, stack: Stack, entry: int) -> None:
    """Mark an open entry of the current node as taken, and subtract its share from its article's need."""
    level = stack.cursor[LEVEL]
    place = stack.entries[level, entry] >> KIND_BITS
    stack.entries[level, entry] += TAKEN
    stack.needs[level, places.article[place]] -= places.share[place]


@inlined
def _visit(network: Network, places: Places, node: Node, relaxed: Relaxed, stack: Stack, rules: Rules) -> int:
    """Bound the current node, and fix the places that the bounds decide.

    Returns the entry to branch on, or _PRUNED, or _AGAIN if places were taken and the node must be bounded again.
    """
    level, no_rewards, rewards = stack.cursor[LEVEL], stack.scratch[_NONE], stack.scratch[_BEST_REWARDS]
    needs = stack.needs[level]
    stack.counts[level] = unpack(places, stack.entries[level], stack.counts[level], needs, node)
    for article in range(len(needs)):
        if needs[article] > 0 and node.supply[article] < _WHOLE:
            return _PRUNED
        rewards[article] = stack.rewards[level, article] * needs[article] if needs[article] > 0 else 0.0
    price_stretches(network, node, no_rewards, False)
    if _relax(network, node, relaxed, stack, no_rewards) > stack.costs[CUTOFF]:
        return _PRUNED
    choice = _settle(network, places, node, relaxed, stack, no_rewards)
    if choice < 0 or not rules.rounds:
        return choice
    if not _raise_rewards(
        network, node, relaxed, stack, rules.rounds if stack.cursor[BRANCHES] else rules.first_rounds
    ):
        return _PRUNED
    for article in range(len(needs)):
        if needs[article] > 0:
            stack.rewards[level, article] = rewards[article] / needs[article]
    price_stretches(network, node, rewards, True)
    shortest_cost(network)
    return _settle(network, places, node, relaxed, stack, rewards)


@helper
def _relax(network: Network, node: Node, relaxed: Relaxed, stack: Stack, rewards: Floats) -> float:
    """Solve the relaxation, and return its lower bound, or infinity if that exceeds the cutoff.

    The network's prices must already be set for `rewards` [article]. If the relaxation's route meets all needs and
    improves on the incumbent, it becomes the incumbent and lowers the cutoff.
    """
    level, cost = stack.cursor[LEVEL], shortest_cost(network)
    bound, needs, entries = cost + rewards.sum(), stack.needs[level], stack.entries[level]
    stack.cursor[SWEEPS] += 1
    if bound > stack.costs[CUTOFF] or bound == np.inf:
        return np.inf
    if stack.cursor[BRANCHES] == 0:
        stack.costs[BOUND] = max(stack.costs[BOUND], bound)
    trace(network)
    cover(network, node, rewards, relaxed)
    for article in range(len(needs)):
        if needs[article] > 0 and relaxed.covered[article] < _WHOLE:
            return bound
        cost += rewards[article] * relaxed.covered[article]
    if cost <= stack.costs[BEST] - stack.step:
        stack.costs[BEST], stack.costs[CUTOFF] = cost, min(cost - stack.step, stack.costs[CUTOFF])
        stack.cursor[FOUND] += 1
        for place in range(len(stack.best)):
            stack.best[place] = 0.0
        for entry in range(stack.counts[level]):
            is_passed = relaxed.passed[entry] > 0 if node.kind[entry] == OPEN else node.kind[entry] == TAKEN
            stack.best[entries[entry] >> KIND_BITS] = is_passed
    return bound


@inlined
def _raise_rewards(network: Network, node: Node, relaxed: Relaxed, stack: Stack, rounds: int) -> bool:
    """Run up to `rounds` subgradient iterations, and return False if a bound exceeds the cutoff.

    The iterations start from `scratch[_BEST_REWARDS]`, and leave the rewards with the highest bound there.
    """
    best, rewards, direction, needs = (
        stack.scratch[_BEST_REWARDS],
        stack.scratch[_REWARDS],
        stack.scratch[_DIRECTION],
        stack.needs[stack.cursor[LEVEL]],
    )
    highest, step_factor, stalled = -np.inf, 1.0, 0
    for article in range(len(best)):
        rewards[article], direction[article] = best[article], 0.0
    for _ in range(rounds):
        price_stretches(network, node, rewards, True)
        bound = _relax(network, node, relaxed, stack, rewards)
        if bound > stack.costs[CUTOFF]:
            return False
        stalled += 1
        if bound > highest:
            highest, stalled = bound, 0
            for article in range(len(best)):
                best[article] = rewards[article]
        if stalled == _PATIENCE:
            step_factor, stalled = step_factor / 2, 0
        squared_norm = 0.0
        for article in range(len(best)):
            subgradient = 1 - relaxed.covered[article] if needs[article] > 0 else 0.0
            direction[article] = _INERTIA * direction[article] + (1 - _INERTIA) * subgradient
            if rewards[article] == 0 and direction[article] < 0:
                direction[article] = 0.0
            squared_norm += direction[article] ** 2
        if squared_norm < _FLAT:
            break
        step_size = step_factor * (1 - _INERTIA) * (stack.costs[CUTOFF] * (1 + _AIM) - bound) / squared_norm
        for article in range(len(best)):
            # A reward above the cutoff gains nothing, and would make the costs vanish in rounding.
            rewards[article] = min(max(rewards[article] + step_size * direction[article], 0.0), stack.costs[CUTOFF])
    return True


@helper
def _settle(network: Network, places: Places, node: Node, relaxed: Relaxed, stack: Stack, rewards: Floats) -> int:
    """Fix the open places that the cutoff decides under these rewards, and return as `_visit` does.

    `shortest_cost` must have run under `rewards`. A place is barred if passing it exceeds the cutoff. It is taken if
    avoiding it exceeds the cutoff, or if its article's other open places cannot meet the need.

    The entry to branch on is the cheapest place of the article with the highest reward. If all rewards are 0, the
    article is the one whose cheapest place costs most.
    """
    reward_sum = rewards.sum()
    level, supply, cheapest, choices = (
        stack.cursor[LEVEL],
        stack.scratch[_SUPPLY],
        stack.scratch[_CHEAPEST],
        stack.scratch[_CHOICES],
    )
    entries, needs, cutoff = stack.entries[level], stack.needs[level], stack.costs[CUTOFF] - reward_sum
    costs_around(network)
    weigh_entries(network, node, rewards, relaxed)
    stack.cursor[SWEEPS] += 2
    for article in range(len(needs)):
        supply[article], cheapest[article] = 0.0, np.inf
    for entry in range(np.uint64(stack.counts[level])):
        if entries[entry] & KIND_MASK == OPEN:
            cost, entry_article = relaxed.passing[entry], np.uint64(node.article[entry])
            if cost > cutoff or cost == np.inf:
                entries[entry] += BARRED
                continue
            supply[entry_article] += node.share[entry]
            if cost < cheapest[entry_article]:
                cheapest[entry_article], choices[entry_article] = cost, entry
    choice, best_score = _PRUNED, -np.inf
    for article in range(len(needs)):
        if needs[article] > 0:
            if supply[article] < _WHOLE:
                return _PRUNED
            score = rewards[article] if reward_sum else cheapest[article]
            if score > best_score:
                choice, best_score = int(choices[article]), score
    for index in range(stack.counts[level]):
        if entries[index] & KIND_MASK == OPEN:
            is_needed = supply[node.article[index]] - node.share[index] < _WHOLE
            if is_needed or relaxed.avoiding[index] > cutoff:
                _take(places, stack, index)
                choice = _AGAIN
    return choice
