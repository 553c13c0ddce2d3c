"""Iterated local search: Algorithm 1 of Scholz & Wäscher, after Henn et al. (2010).

The local search swaps two orders of different batches until no swap helps, then shifts single orders until no shift
helps, and repeats both until neither does. For each order in turn it makes the first improving move.
"""

import math
from typing import NamedTuple

import numpy as np

from pickroute.batching.candidates import Candidates, new_candidates, price
from pickroute.batching.generator import Generator, random_below
from pickroute.batching.lists import NONE, Lists, add_candidate, adopt, empty_batch, make_lists, write_batch
from pickroute.batching.methods.fcfs import first_plan
from pickroute.batching.run import RELATIVE_TOLERANCE, Run
from pickroute.batching.settings import IlsSettings
from pickroute.jit import Handle, helper, kernel
from pickroute.model.checks import Floats, Ints

Cart = tuple[Floats, Floats]  # the sizes, [order, limit], and the limits

_MOVES_AT_ONCE = 16
_PAPERS_SETTINGS = IlsSettings()
_SWAP, _SHIFT = 0, 1
_KIND, _ORDER, _QUIET, _IDLE_KINDS, _CLOCK, _PARTNER = range(6)


class Descent(NamedTuple):
    """The state of a local search that can pause. A move is evaluated again only if one of its batches has changed.

    The six entries of `cursor` are the kind of move, the current order, the orders tried since the last improvement,
    the kinds of move exhausted since then, the clock, and the order's next partner. The clock counts changes of
    batches.
    """

    cursor: Ints
    changed: Ints  # [batch]: the clock at its last change
    checked: Ints  # [kind, order]: the clock when the order was last found to have no improving move of that kind
    partners: Ints  # [move being evaluated]: the other order, which for a shift is the first of its batch
    candidates: Candidates


def solve(run: Run, settings: IlsSettings = _PAPERS_SETTINGS) -> None:
    """Search from the run's plan, or else from first come, first served, until the run stops or one batch is left."""
    problem, budget = run.problem, run.budget
    if run.total == math.inf:
        run.offer(first_plan(problem))
    if budget.is_overdue and run.must_stop():
        return
    lists = make_lists(problem, run.labels)
    descent = Descent(
        np.zeros(6, np.int64),
        np.zeros(problem.orders + 1, np.int64),
        np.full((2, problem.orders), -1),
        np.zeros(problem.at_once(2 * _MOVES_AT_ONCE) // 2, np.int64),
        new_candidates(2 * _MOVES_AT_ONCE, problem.most_members + 2),
    )
    _descend(run, lists, descent)
    incumbent, improved_at = _copy(lists), 0.0
    while not run.must_stop() and run.labels.max() > 0:
        best = run.total
        exchanges = math.floor((run.labels.max() + 1) * settings.rearrangement + 1)
        _restore(incumbent, lists, descent)
        while exchanges and not run.must_stop():
            exchanges_now = min(exchanges, 1 + problem.slice_size // (4 + problem.orders // 16))
            _perturb(problem.pricer, lists, (problem.all_sizes, problem.limits), descent, run.generator, exchanges_now)
            exchanges -= exchanges_now
        total = _descend(run, lists, descent)
        budget.iterations += budget.cut_short is None
        # With an iteration limit, the clock plays no part.
        share_used = (
            budget.iterations / budget.iteration_limit
            if budget.iteration_limit < math.inf
            else budget.seconds / budget.time_limit
        )
        stalled = share_used - improved_at >= settings.patience and total - best < settings.threshold * best
        if run.total < best or stalled:
            incumbent, improved_at = _copy(lists), share_used


def _copy(lists: Lists) -> Lists:
    return Lists._make(array.copy() for array in lists)


def _restore(incumbent: Lists, lists: Lists, descent: Descent) -> None:
    """Reset `lists` to the incumbent. It is a local optimum, so all moves are marked as checked."""
    for target, source in zip(lists, incumbent, strict=True):
        target[:] = source
    descent.checked[:] = descent.cursor[_CLOCK]


def _descend(run: Run, lists: Lists, descent: Descent) -> float:
    """Search until a local optimum or the end of the run, offer the resulting plan, and return its total."""
    while (
        not _local_search(run.problem.pricer, lists, run.problem.limit, descent, run.problem.slice_size)
        and not run.must_stop()
    ):
        pass
    return run.offer(lists.batch_of, float(lists.cost.sum()))


@kernel
def _local_search(pricer: Handle, lists: Lists, limit: float, descent: Descent, work: int) -> bool:
    """Continue the local search for about `work` evaluations, and return whether it has reached a local optimum.

    The cursor cycles through the orders, and tries each order's moves of the current kind until none improves. After a
    whole cycle without an improvement, the kind changes. Once both kinds are exhausted with no improvement in between,
    the plan is a local optimum for both. Changes `lists` and `descent`.
    """
    cursor, orders = descent.cursor, len(lists.sizes)
    while work > 0:
        kind, order = cursor[_KIND], cursor[_ORDER]
        count = _list_moves(lists, limit, descent)
        price(pricer, descent.candidates, 2 * count)
        work -= 2 * count + 1 + orders // 64
        if _make_first_improvement(lists, descent, count):
            cursor[_QUIET] = cursor[_IDLE_KINDS] = cursor[_PARTNER] = 0
        elif cursor[_PARTNER] == orders:
            descent.checked[kind, order] = cursor[_CLOCK]
            cursor[_ORDER], cursor[_PARTNER] = (order + 1) % orders, 0
            cursor[_QUIET] += 1
            if cursor[_QUIET] == orders:
                cursor[_KIND], cursor[_ORDER], cursor[_QUIET] = 1 - kind, 0, 0
                cursor[_IDLE_KINDS] += 1
                if cursor[_IDLE_KINDS] == 2:
                    cursor[_KIND], cursor[_IDLE_KINDS] = _SWAP, 0
                    return True
    return False


@helper
def _list_moves(lists: Lists, limit: float, descent: Descent) -> int:
    """Write the next feasible moves of the order at the cursor, advance the cursor, and return the number of moves.

    Move m yields candidate 2m for the order's batch, and candidate 2m + 1 for the other batch.
    """
    kind, order, partner = descent.cursor[_KIND], descent.cursor[_ORDER], descent.cursor[_PARTNER]
    source, checked, count = lists.batch_of[order], descent.checked[kind, order], 0
    if kind == _SWAP:
        partner = max(partner, order + 1)
    while partner < len(lists.sizes) and count < len(descent.partners):
        target, swapped_in = lists.batch_of[partner], partner if kind == _SWAP else NONE
        moved_load = lists.sizes[order] - (lists.sizes[partner] if kind == _SWAP else 0.0)
        if (
            target != source
            and max(descent.changed[source], descent.changed[target]) > checked
            and (kind == _SWAP or lists.head[target] == partner)
            and max(lists.load[target] + moved_load, lists.load[source] - moved_load) <= limit
        ):
            add_candidate(lists, descent.candidates, 2 * count, source, order, swapped_in)
            add_candidate(lists, descent.candidates, 2 * count + 1, target, swapped_in, order)
            descent.partners[count] = partner
            count += 1
        partner += 1
    descent.cursor[_PARTNER] = partner
    return count


@helper
def _make_first_improvement(lists: Lists, descent: Descent, count: int) -> bool:
    """Apply the first of the `count` evaluated moves that lowers the total, and return whether there was one."""
    candidates, source = descent.candidates, lists.batch_of[descent.cursor[_ORDER]]
    for move in range(count):
        target = lists.batch_of[descent.partners[move]]
        emptied = candidates.starts[2 * move] == candidates.starts[2 * move + 1]
        new_cost = (0.0 if emptied else candidates.costs[2 * move]) + candidates.costs[2 * move + 1]
        if new_cost < (lists.cost[source] + lists.cost[target]) * (1 - RELATIVE_TOLERANCE):
            _change(lists, descent, source, 2 * move)
            _change(lists, descent, target, 2 * move + 1)
            return True
    return False


@helper
def _change(lists: Lists, descent: Descent, batch: int, index: int) -> None:
    """Replace the batch by candidate `index`, and record the change on the clock."""
    adopt(lists, batch, descent.candidates, index)
    descent.cursor[_CLOCK] += 1
    descent.changed[batch] = descent.cursor[_CLOCK]


@kernel
def _perturb(pricer: Handle, lists: Lists, cart: Cart, descent: Descent, generator: Generator, exchanges: int) -> None:
    """Perturb the plan by `exchanges` random exchanges. Changes `lists` and `descent`.

    In an exchange, two random batches each give up their first v orders, for a random v. These orders join the other
    batch as far as they fit. The remaining orders form a new batch, or two if they do not fit one cart.
    """
    candidates = descent.candidates
    starts, members = candidates.starts, candidates.members
    old = members[len(members) // 2 :]
    for _ in range(exchanges):
        first = _random_batch(lists, generator, NONE)
        second = _random_batch(lists, generator, first)
        if second == NONE:
            return
        middle = write_batch(lists, first, NONE, old, 0)
        end = write_batch(lists, second, NONE, old, middle)
        moved = min(1 + random_below(generator, end // 2), middle, end - middle)
        at = 0
        for index, (keep_from, keep_to, take_from) in enumerate(((moved, middle, middle), (middle + moved, end, 0))):
            at = _fill(cart, old, keep_from, keep_to, members, starts[index], at)
            starts[index + 1] = at = _fill(cart, old, take_from, take_from + moved, members, starts[index], at)
        starts[3] = at = _fill(cart, old, 0, end, members, at, at)
        # The remaining orders all come from the second batch, which fitted a cart, so no limit is checked.
        starts[4] = _fill((cart[0], cart[1][:0]), old, 0, end, members, at, at)
        price(pricer, candidates, 4)
        _change(lists, descent, first, 0)
        _change(lists, descent, second, 1)
        for index in (2, 3):
            if starts[index] < starts[index + 1]:
                _change(lists, descent, empty_batch(lists), index)


@helper
def _fill(cart: Cart, source: Ints, low: int, high: int, members: Ints, start: int, at: int) -> int:
    """Append the orders of `source[low:high]` that fit to the batch `members[start:at]`, and return its new end.

    Each order that is moved is replaced by NONE in `source`.
    """
    sizes, limits = cart
    for i in range(low, high):
        fits = source[i] != NONE
        for limit in range(len(limits) if fits else 0):
            load = 0.0
            for member in members[start:at]:
                load += sizes[member, limit]
            fits &= load + sizes[source[i], limit] <= limits[limit]
        if fits:
            members[at], source[i] = source[i], NONE
            at += 1
    return at


@helper
def _random_batch(lists: Lists, generator: Generator, excluded: int) -> int:
    """Return a random non-empty batch other than `excluded`, or NONE if there is none."""
    count = 0
    for batch in range(len(lists.head)):
        count += lists.head[batch] != NONE and batch != excluded
    chosen = random_below(generator, count)
    for batch in range(len(lists.head)):
        chosen -= lists.head[batch] != NONE and batch != excluded
        if chosen < 0:
            return batch
    return NONE
