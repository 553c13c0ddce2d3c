"""Savings: start with a batch per order, and keep merging the two batches whose joint tour saves most.

The savings of a merged batch are computed anew. Ties go to the earlier batches. Instead of all pairs, each batch keeps
its best few partners, and looks again only when they are used up and its last saving could still be the largest.
"""

from typing import NamedTuple

import numpy as np

from pickroute.batching.candidates import Candidates, new_candidates, price
from pickroute.batching.lists import NONE, Lists, adopt, linked_lists, write_batch
from pickroute.batching.methods.fcfs import first_come
from pickroute.batching.problem import Problem
from pickroute.batching.run import Run
from pickroute.jit import Handle, helper, kernel
from pickroute.model.checks import Floats, Ints

# Enough partners that few batches use all of theirs up, and few enough to insert into.
_KEPT = 24
_AT_ONCE = 64
_STAGE, _ROW, _COLUMN, _MERGES, _LOW, _HIGH = range(6)
_OPENING, _MERGING, _DONE = range(3)


class Partners(NamedTuple):
    """Each batch's best partners, best first, among the batches that have not changed since it looked."""

    batch: Ints  # [batch, rank]
    saving: Floats  # [batch, rank]; 0 past the last partner
    rank: Ints  # [batch]: its first partner that may still be there; _KEPT when all are used up
    best: Floats  # [batch]: the saving at that rank, or when all are used up the last one's
    looked: Ints  # [batch]: how many merges had been made when it looked
    changed: Ints  # [batch]: the merge that last changed it
    waiting: Ints  # [candidate]: the partner
    cursor: Ints  # where to resume: stage, batch that is looking, its next partner, merges, the window
    tie: float  # savings this close are equal


def solve(run: Run) -> None:
    run.offer(merge_by_savings(run))


def merge_by_savings(run: Run, sequence: Ints | None = None, window: int | None = None) -> Ints:
    """The plan. If the run stops first, the batches merged so far fill carts first come, first served.

    With `sequence` and `window`, only those orders get a batch, and they merge only within each stretch of that many,
    which takes linear time.
    """
    problem, sequence = run.problem, np.arange(run.problem.orders) if sequence is None else sequence
    orders = len(sequence)
    lists, window = linked_lists(problem.sizes, np.arange(orders), sequence), window or orders
    if (alone := run.costs_alone(sequence)) is None:
        return _in_carts(problem, lists)
    lists.cost[:orders] = alone
    candidates = new_candidates(_AT_ONCE, 2 * problem.most_members + 2)
    partners = Partners(
        batch=np.zeros((orders, _KEPT), np.int64),
        saving=np.zeros((orders, _KEPT)),
        rank=np.zeros(orders, np.int64),
        best=np.zeros(orders),
        looked=np.zeros(orders, np.int64),
        changed=np.zeros(orders, np.int64),
        waiting=np.zeros(problem.at_once(_AT_ONCE), np.int64),
        cursor=np.zeros(6, np.int64),
        tie=problem.tie(alone),
    )
    for low in range(0, orders, window):
        partners.cursor[:] = _OPENING, low, low, 0, low, min(low + window, orders)
        while partners.cursor[_STAGE] != _DONE:
            if run.must_stop():
                return _in_carts(problem, lists)
            _advance(problem.pricer, lists, problem.limit, partners, candidates, problem.slice_size)
    return lists.batch_of


def _in_carts(problem: Problem, lists: Lists) -> Ints:
    """The plan in which the batches so far fill carts first come, first served."""
    merged = lists.batch_of != NONE
    loads = np.zeros((len(lists.head), len(problem.limits)))
    np.add.at(loads, lists.batch_of[merged], problem.all_sizes[merged])
    return first_come(loads, problem.limits)[lists.batch_of]


@kernel
def _advance(pricer: Handle, lists: Lists, limit: float, partners: Partners, candidates: Candidates, work: int) -> None:
    """Go on with the savings of the window `cursor[_LOW]:cursor[_HIGH]` for about `work` candidates (Clarke & Wright).

    While a batch is looking, its partners are priced. Otherwise the batch with the largest `best` takes a step. That
    value is never below the batch's true best saving with an unchanged batch, and a changed batch has looked at all
    others itself. So if its partner is unchanged, theirs is the largest saving of all.
    """
    cursor, low, high = partners.cursor, partners.cursor[_LOW], partners.cursor[_HIGH]
    while work > 0:
        if cursor[_COLUMN] < high:
            work -= _look(pricer, lists, limit, partners, candidates)
        elif cursor[_STAGE] == _OPENING and cursor[_ROW] + 1 < high:
            # Each pair of single orders is looked at by the earlier one.
            cursor[_ROW] += 1
            cursor[_COLUMN] = cursor[_ROW] + 1
        else:
            batch = low + np.argmax(partners.best[low:high])
            work -= 1 + (high - low) // 256
            cursor[_STAGE] = _MERGING if partners.best[batch] > 0 else _DONE
            if cursor[_STAGE] == _DONE:
                return
            _take_best(lists, partners, candidates, batch)


@helper
def _take_best(lists: Lists, partners: Partners, candidates: Candidates, batch: int) -> None:
    """Merge the batch with its best partner, or pass over a partner that has changed."""
    cursor, rank = partners.cursor, partners.rank[batch]
    if rank < _KEPT:
        other = partners.batch[batch, rank]
        if partners.changed[other] > partners.looked[batch]:
            while rank < _KEPT and partners.changed[partners.batch[batch, rank]] > partners.looked[batch]:
                rank += 1
            partners.rank[batch], partners.best[batch] = rank, partners.saving[batch, min(rank, _KEPT - 1)]
            return
        at = write_batch(lists, batch, NONE, candidates.members, 0)
        candidates.starts[1] = candidates.starts[2] = write_batch(lists, other, NONE, candidates.members, at)
        candidates.costs[0] = lists.cost[batch] + lists.cost[other] - partners.best[batch]
        adopt(lists, batch, candidates, 0)
        adopt(lists, other, candidates, 1)
        cursor[_MERGES] += 1
        partners.changed[batch] = partners.changed[other] = cursor[_MERGES]
        partners.best[other] = 0.0
    for rank in range(_KEPT):
        partners.saving[batch, rank] = 0.0
    partners.rank[batch], partners.best[batch], partners.looked[batch] = 0, 0.0, cursor[_MERGES]
    cursor[_ROW], cursor[_COLUMN] = batch, cursor[_LOW]


@helper
def _look(pricer: Handle, lists: Lists, limit: float, partners: Partners, candidates: Candidates) -> int:
    """Price the next partners of the batch at the cursor, and return the work done."""
    batch, other, count = partners.cursor[_ROW], partners.cursor[_COLUMN], 0
    while other < partners.cursor[_HIGH] and count < len(partners.waiting):
        if lists.head[other] != NONE and other != batch and lists.load[batch] + lists.load[other] <= limit:
            at = write_batch(lists, batch, NONE, candidates.members, candidates.starts[count])
            candidates.starts[count + 1] = write_batch(lists, other, NONE, candidates.members, at)
            partners.waiting[count] = other
            count += 1
        other += 1
    work = 1 + count + (other - partners.cursor[_COLUMN]) // 64
    partners.cursor[_COLUMN] = other
    price(pricer, candidates, count)
    ranked, savings, slack = partners.batch[batch], partners.saving[batch], partners.tie
    for index in range(count):
        saving = lists.cost[batch] + lists.cost[partners.waiting[index]] - candidates.costs[index]
        rank = _KEPT
        while rank > 0 and saving > savings[rank - 1] + slack:
            rank -= 1
            if rank + 1 < _KEPT:
                ranked[rank + 1], savings[rank + 1] = ranked[rank], savings[rank]
        if rank < _KEPT:
            ranked[rank], savings[rank] = partners.waiting[index], saving
    partners.best[batch] = savings[0]
    return work
