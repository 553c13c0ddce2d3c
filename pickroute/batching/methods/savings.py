"""The savings method: start with one batch per order, and keep merging the two batches whose joint tour saves most.

The savings of a merged batch are computed anew. Ties go to the earlier batches. The savings of all pairs are not
stored. Instead, each batch keeps a list of its best few partners. A batch scans the others again when it has been
merged, or when its list is used up and the list's last saving could still be the largest of all.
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

# The length of a partner list: long enough that few batches use theirs up, and short enough for quick insertion.
_KEPT = 24
_AT_ONCE = 64
_STAGE, _ROW, _COLUMN, _MERGES, _LOW, _HIGH = range(6)
_OPENING, _MERGING, _DONE = range(3)


class Partners(NamedTuple):
    """Each batch's best partners, best first, as of its last scan. A partner that has changed since then is stale."""

    batch: Ints  # [batch, rank]
    saving: Floats  # [batch, rank]; 0 past the last partner
    rank: Ints  # [batch]: the rank of its first partner not known to be stale; _KEPT when the list is used up
    best: Floats  # [batch]: the saving at that rank, or the last saving if the list is used up
    looked: Ints  # [batch]: the number of merges made before its last scan
    changed: Ints  # [batch]: the number of the merge that last changed it
    waiting: Ints  # [candidate]: the partner whose merge is being evaluated
    cursor: Ints  # where to resume: stage, scanning batch, its next partner, merges made, the window's two ends
    tie: float  # savings this close are equal


def solve(run: Run) -> None:
    run.offer(merge_by_savings(run))


def merge_by_savings(run: Run, sequence: Ints | None = None, window: int | None = None) -> Ints:
    """Run the savings method, and return each order's batch.

    If the run stops first, the batches merged so far fill carts first come, first served.

    With `sequence`, only the orders in it get a batch. With `window`, the sequence is cut into windows of that many
    orders, and batches merge only within a window. The time is then linear in the number of orders.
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
    """Return the plan in which the batches merged so far fill carts first come, first served."""
    merged = lists.batch_of != NONE
    loads = np.zeros((len(lists.head), len(problem.limits)))
    np.add.at(loads, lists.batch_of[merged], problem.all_sizes[merged])
    return first_come(loads, problem.limits)[lists.batch_of]


@kernel
def _advance(pricer: Handle, lists: Lists, limit: float, partners: Partners, candidates: Candidates, work: int) -> None:
    """Continue the savings method (Clarke & Wright) for about `work` evaluations. Changes `lists` and `partners`.

    Only the batches `cursor[_LOW]:cursor[_HIGH]` take part. A scan in progress is continued first. Otherwise the batch
    with the largest `best` goes to `_take_best`.

    A batch's `best` is never below its true saving with any partner that is unchanged since its scan. A partner that
    has changed has scanned all other batches itself. So if the largest `best` belongs to a partner that is not stale,
    that pair has the largest saving of all.
    """
    cursor, low, high = partners.cursor, partners.cursor[_LOW], partners.cursor[_HIGH]
    while work > 0:
        if cursor[_COLUMN] < high:
            work -= _look(pricer, lists, limit, partners, candidates)
        elif cursor[_STAGE] == _OPENING and cursor[_ROW] + 1 < high:
            # Each pair of single orders is evaluated in the scan of the earlier order.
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
    """Merge the batch with its best partner, or only skip ahead in its list if that partner is stale.

    After a merge, or if the list is used up, the list is cleared and the cursor is set to a new scan by this batch.
    """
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
    """Continue the scan at the cursor, and return the work done.

    The next partners that fit a cart together with the scanning batch are evaluated, and inserted into its sorted list.
    """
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
    ranked, savings, tolerance = partners.batch[batch], partners.saving[batch], partners.tie
    for index in range(count):
        saving = lists.cost[batch] + lists.cost[partners.waiting[index]] - candidates.costs[index]
        rank = _KEPT
        while rank > 0 and saving > savings[rank - 1] + tolerance:
            rank -= 1
            if rank + 1 < _KEPT:
                ranked[rank + 1], savings[rank + 1] = ranked[rank], savings[rank]
        if rank < _KEPT:
            ranked[rank], savings[rank] = partners.waiting[index], saving
    partners.best[batch] = savings[0]
    return work
