"""The timeline, a form of timetable that kernels can change quickly, and the computation of its tardiness."""

from typing import NamedTuple

import numpy as np

from pickroute.batching.lists import NONE, Lists, linked_lists
from pickroute.batching.scheduling.timetables import Deadlines, Timetable, timetable
from pickroute.jit import helper, inlined, kernel
from pickroute.model.checks import Floats, Ints
from pickroute.model.schedules import ROUNDING

# The columns of `Timeline.summary`: a batch's duration including picking, the earliest, the latest and the sum of its
# orders' due times, and its number of orders.
_TIME, _EARLIEST, _LATEST, _DUE_SUM, _ORDERS = range(5)


class Timeline(NamedTuple):
    """A timetable in which each picker's batches form a circular doubly linked list, called a ring.

    The first nodes are the batches. Node `len(summary) + picker` is the sentinel at which that picker's ring begins.
    Empty batches take no time, and stay in the rings so that a move can put an order into them.
    """

    deadlines: Deadlines
    lists: Lists
    summary: Floats  # [batch, column]
    after: Ints  # [node]: the next node of its ring
    before: Ints  # [node]: the previous node of its ring
    picker_of: Ints  # [node]
    tardiness: Floats  # [picker]


def make_timeline(deadlines: Deadlines, table: Timetable, sizes: Floats, spare: int) -> Timeline:
    """Return the timeline of a timetable, with up to `spare` empty batches at the ends of the rings."""
    lists, used, pickers = linked_lists(sizes, table.labels), len(table.costs), deadlines.pickers
    lists.cost[:used], batches = table.costs, min(used + spare, len(lists.head))
    picker_of = np.concatenate([table.pickers, np.arange(batches - used) % pickers, np.arange(pickers)])
    nodes = np.argsort(picker_of, kind="stable")
    # Among each picker's nodes the sentinel comes last. Linking it to the first closes the ring.
    sentinels = np.flatnonzero(nodes >= batches)
    after, before = np.empty((2, len(nodes)), np.int64)
    after[nodes], after[nodes[sentinels]] = np.roll(nodes, -1), nodes[np.append(0, sentinels[:-1] + 1)]
    before[after] = np.arange(len(nodes))
    line = Timeline(deadlines, lists, np.zeros((batches, 5)), after, before, picker_of, np.zeros(pickers))
    _measure(line)
    return line


def as_timetable(deadlines: Deadlines, labels: Ints, costs: Floats, after: Ints) -> Timetable:
    """Build a timetable from copies of a timeline's `lists.batch_of`, `lists.cost` and `after`."""
    batches, following = len(after) - deadlines.pickers, after.tolist()
    is_used, sequence, pickers = np.bincount(labels, minlength=batches).tolist(), [], []
    for picker in range(deadlines.pickers):
        node = following[batches + picker]
        while node < batches:
            if is_used[node]:
                sequence.append(node)
                pickers.append(picker)
            node = following[node]
    return timetable(deadlines, labels, costs, np.array(sequence), np.array(pickers))


@kernel
def _measure(line: Timeline) -> None:
    """Compute `line.summary` and `line.tardiness` from scratch."""
    for batch in range(len(line.summary)):
        summarise(line, batch)
    for picker in range(len(line.tardiness)):
        line.tardiness[picker] = tardiness_of(line, picker)


@helper
def summarise(line: Timeline, batch: int) -> None:
    """Recompute the batch's row of `line.summary`. Call this whenever the batch's orders have changed."""
    lists, due, row = line.lists, line.deadlines.due, line.summary[batch]
    time, earliest, latest, due_sum, count, order = lists.cost[batch], np.inf, -np.inf, 0.0, 0, lists.head[batch]
    while order != NONE:
        time, due_sum, count = time + line.deadlines.pick_times[order], due_sum + due[order], count + 1
        earliest, latest, order = min(earliest, due[order]), max(latest, due[order]), lists.following[order]
    row[_TIME], row[_EARLIEST], row[_LATEST], row[_DUE_SUM], row[_ORDERS] = time, earliest, latest, due_sum, count


@inlined
def tardiness_of(line: Timeline, picker: int) -> float:
    """Return the total tardiness of the picker's orders.

    A batch that is late for all its orders adds orders * finish - (sum of due times). So single orders are visited only
    in a batch that is late for some orders but not for all.
    """
    summary, lists, due = line.summary, line.lists, line.deadlines.due
    # Unsigned indices spare Numba's test for negative ones.
    batch, finish, total = np.uint64(line.after[np.uint64(len(summary) + picker)]), 0.0, 0.0
    while batch < np.uint64(len(summary)):
        finish += summary[batch, _TIME]
        lenient_finish = finish * (1 - ROUNDING)
        if lenient_finish > summary[batch, _EARLIEST]:
            if lenient_finish > summary[batch, _LATEST]:
                total += summary[batch, _ORDERS] * finish - summary[batch, _DUE_SUM]
            else:
                order = lists.head[batch]
                while order != NONE:
                    total += finish - due[np.uint64(order)] if lenient_finish > due[np.uint64(order)] else 0.0
                    order = lists.following[np.uint64(order)]
        batch = np.uint64(line.after[batch])
    return total


@inlined
def move_behind(line: Timeline, batch: int, node: int) -> None:
    """Take the batch out of its ring, and insert it directly after `node`. The tardiness is not updated."""
    after, before = line.after, line.before
    after[before[batch]], before[after[batch]] = after[batch], before[batch]
    after[batch], before[batch], line.picker_of[batch] = after[node], node, line.picker_of[node]
    before[after[node]] = batch
    after[node] = batch


@inlined
def exchange(line: Timeline, first: int, second: int) -> None:
    """Swap the positions of two batches, in one ring or in two. The tardiness is not updated."""
    before_first = line.before[first]
    if before_first == second:
        move_behind(line, second, first)
    elif line.before[second] == first:
        move_behind(line, first, second)
    else:
        move_behind(line, first, line.before[second])
        move_behind(line, second, before_first)
