"""Simulated annealing over exchanges of up to two orders between two batches.

Good plans fill their carts almost to the brim, so few moves between them are feasible. Carts may therefore be
overloaded at a price, which adapts so that the plan is feasible part of the time. Moves are drawn in groups that
fill the lanes; one that touches a batch changed by an earlier move of its group is dropped.
"""

import math
from typing import NamedTuple

import numpy as np

from pickroute.batching.candidates import Candidates, new_candidates, price
from pickroute.batching.columns import Columns, Keys, empty_columns, order_key
from pickroute.batching.generator import Generator, random_below, random_bits, random_share
from pickroute.batching.lists import NONE, Lists, adopt, empty_batch, make_lists
from pickroute.batching.run import RELATIVE_TOLERANCE, Run
from pickroute.jit import Handle, helper, inlined, kernel
from pickroute.model.checks import Floats, Ints

_MOVES_AT_ONCE = 16
_SEEN_SLOTS = 1 << 18
_MOST_SEEN = 1 << 17
_TEMPERATURE, _PENALTY, _BEST, _TOTAL = range(4)
# A move is not priced if it could pass only by shortening its two tours by more than this share.
_HOPED_GAIN = 0.04
_FEASIBLE_SHARE, _PENALTY_STEP = 0.6, 0.01
HOT, COLD = 0.015, 0.003


class Workspace(NamedTuple):
    candidates: Candidates
    batches: Ints  # [move, 2]
    allowance: Floats  # [move]: how much dearer its tours may be for it to pass
    touched: Ints  # [batch]: the last group of moves that changed it
    best: Ints  # [position in the list of orders]: its batch in the best feasible plan
    state: Floats  # temperature, penalty per unit of overload, best feasible total, present total
    counts: Ints  # groups of moves drawn, columns seen
    seen: Columns  # feasible batches that the search has held
    seen_keys: Keys


class Annealer:
    """Anneals plans for all orders or for some, and can keep the batches that it passes through."""

    def __init__(self, run: Run, keeps_columns: bool) -> None:
        self._run = run
        # Overloaded batches may hold a few more orders than any feasible one.
        self._most_members = min(run.problem.most_members + 2, run.problem.orders)
        self._moves = run.problem.at_once(2 * _MOVES_AT_ONCE) // 2
        self._space = Workspace(
            new_candidates(2 * self._moves, self._most_members + 3),
            np.zeros((self._moves, 2), np.int64),
            np.zeros(self._moves),
            np.zeros(run.problem.orders + 1, np.int64),
            np.zeros(run.problem.orders, np.int64),
            np.zeros(4),
            np.zeros(2, np.int64),
            empty_columns(_MOST_SEEN * keeps_columns, run.problem.most_members),
            np.zeros(_SEEN_SLOTS * keeps_columns, np.uint64),
        )

    def improve(self, orders: Ints, moves: int, hot: float = HOT, cold: float = COLD) -> None:
        """Cool the best plan's batches of these orders over `moves` moves, and offer the best plan met.

        `hot` and `cold` are temperatures, as shares of the mean cost of a batch.
        """
        run, space = self._run, self._space
        if run.must_stop():
            return
        lists = make_lists(run.problem, run.labels[orders], orders)
        total, batches = float(lists.cost.sum()), int((lists.head != NONE).sum())
        unit = total / batches or 1.0
        space.best[: len(orders)] = lists.batch_of[orders]
        space.state[:] = hot * unit, unit / run.problem.limit, total, total
        groups = -(-moves // self._moves)
        cooling = (cold / hot) ** (1 / groups)
        while groups > 0 and not run.must_stop():
            now = min(groups, 1 + run.problem.slice_size // (2 * self._moves))
            _anneal(
                run.problem.pricer,
                lists,
                run.problem.limit,
                self._most_members,
                orders,
                space,
                run.generator,
                now,
                cooling,
            )
            run.budget.spend(2 * self._moves * now)
            groups -= now
        if space.state[_BEST] < total:
            labels = run.labels.copy()
            labels[orders] = space.best[: len(orders)] + run.problem.orders
            run.offer(labels, run.total - total + float(space.state[_BEST]))

    def take_seen(self) -> Columns:
        """The feasible batches held since the last call."""
        space = self._space
        seen = space.seen.take(slice(0, min(int(space.counts[1]), _MOST_SEEN)))
        space.counts[1], space.seen_keys[:] = 0, 0
        return seen


@kernel
def _anneal(
    pricer: Handle,
    lists: Lists,
    limit: float,
    most_members: int,
    orders: Ints,
    space: Workspace,
    generator: Generator,
    groups: int,
    cooling: float,
) -> None:
    candidates, state = space.candidates, space.state
    overloaded = 0
    for batch in range(len(lists.load)):
        overloaded += lists.load[batch] > limit
    for _ in range(groups):
        space.counts[0] += 1
        count = _draw_moves(lists, limit, most_members, orders, space, generator)
        price(pricer, candidates, 2 * count)
        for move in range(count):
            first, second = space.batches[move, 0], space.batches[move, 1]
            emptied = candidates.starts[2 * move] == candidates.starts[2 * move + 1]
            change = (0.0 if emptied else candidates.costs[2 * move]) + candidates.costs[2 * move + 1]
            change -= lists.cost[first] + lists.cost[second]
            if change > space.allowance[move] or space.counts[0] in (space.touched[first], space.touched[second]):
                continue
            for side in range(2):
                batch = space.batches[move, side]
                overloaded -= lists.load[batch] > limit
                adopt(lists, batch, candidates, 2 * move + side)
                overloaded += lists.load[batch] > limit
                space.touched[batch] = space.counts[0]
                if len(space.seen_keys) and lists.head[batch] != NONE and lists.load[batch] <= limit:
                    _remember(space, 2 * move + side, len(lists.sizes))
            state[_TOTAL] += change
            if not overloaded and state[_TOTAL] < state[_BEST] * (1 - RELATIVE_TOLERANCE):
                state[_TOTAL] = state[_BEST] = lists.cost.sum()
                for i in range(len(orders)):
                    space.best[i] = lists.batch_of[orders[i]]
        state[_TEMPERATURE] *= cooling
        penalty = state[_PENALTY] * (1 + _PENALTY_STEP * (_FEASIBLE_SHARE - (overloaded == 0)))
        state[_PENALTY] = min(max(penalty, state[_TEMPERATURE] / limit), 1e6 * state[_TEMPERATURE] / limit)


@helper
def _draw_moves(
    lists: Lists, limit: float, most_members: int, orders: Ints, space: Workspace, generator: Generator
) -> int:
    """Draw moves that their overload does not rule out, and write the two batches that each would make."""
    candidates, sizes, load, count = space.candidates, lists.sizes, lists.load, 0
    temperature, penalty = space.state[_TEMPERATURE], space.state[_PENALTY]
    for _ in range(32 * _MOVES_AT_ONCE):
        out, back = orders[random_below(generator, len(orders))], orders[random_below(generator, len(orders))]
        first, second, kind = lists.batch_of[out], lists.batch_of[back], random_bits(generator) & np.uint64(255)
        if first == second and kind > 16:
            continue
        out_too = back_too = NONE
        if first == second:
            second, back = empty_batch(lists), NONE
        elif kind < 48:
            back = NONE
        elif kind < 128:
            out_too = _mate(lists, out, generator)
            if kind < 72:
                back_too = _mate(lists, back, generator)
        moved = sizes[out] + _size(sizes, out_too) - _size(sizes, back) - _size(sizes, back_too)
        overload = max(load[first] - moved, limit) + max(load[second] + moved, limit)
        overload -= max(load[first], limit) + max(load[second], limit)
        hope = _HOPED_GAIN * (lists.cost[first] + lists.cost[second])
        if back == NONE and lists.head[first] == out and lists.following[out] == NONE:
            hope += lists.cost[first]
        if penalty * overload > hope + 4 * temperature:
            continue
        allowance = -temperature * math.log(random_share(generator)) - penalty * overload
        if allowance < -hope:
            continue
        start = candidates.starts[2 * count]
        middle = _write_exchange(lists, first, (out, out_too), (back, back_too), candidates.members, start)
        end = _write_exchange(lists, second, (back, back_too), (out, out_too), candidates.members, middle)
        if max(middle - start, end - middle) > most_members:
            continue
        candidates.starts[2 * count + 1], candidates.starts[2 * count + 2] = middle, end
        space.batches[count, 0], space.batches[count, 1], space.allowance[count] = first, second, allowance
        count += 1
        if count == len(space.allowance):
            break
    return count


@inlined
def _size(sizes: Floats, order: int) -> float:
    return 0.0 if order == NONE else sizes[order]


@inlined
def _mate(lists: Lists, order: int, generator: Generator) -> int:
    """One of the next few orders in the same batch, going round, or NONE."""
    mate = order
    for _ in range(1 + random_below(generator, 3)):
        mate = lists.following[mate] if lists.following[mate] != NONE else lists.head[lists.batch_of[order]]
    return NONE if mate == order else mate


@inlined
def _write_exchange(
    lists: Lists, batch: int, leaving: tuple[int, int], joining: tuple[int, int], members: Ints, at: int
) -> int:
    order = lists.head[batch]
    while order != NONE:
        members[at] = order
        at += (order != leaving[0]) & (order != leaving[1])
        order = lists.following[order]
    for order in joining:
        members[at] = order
        at += order != NONE
    return at


@helper
def _remember(space: Workspace, index: int, padding: int) -> None:
    """Keep a candidate unless it was kept lately. When the store is full, the oldest makes room."""
    low, high, members = space.candidates.starts[index], space.candidates.starts[index + 1], space.candidates.members
    key = np.uint64(0)
    for i in range(low, high):
        key += order_key(members[i])
    slot = key & np.uint64(_SEEN_SLOTS - 1)
    if space.seen_keys[slot] != key:
        space.seen_keys[slot], column = key, space.counts[1] % _MOST_SEEN
        space.counts[1] += 1
        space.seen.costs[column] = space.candidates.costs[index]
        for i in range(space.seen.members.shape[1]):
            space.seen.members[column, i] = members[low + i] if low + i < high else padding
