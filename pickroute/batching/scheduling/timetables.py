"""The timetable, which is a plan with its schedule, and the dispatching rules that give a plan a schedule."""

import heapq
from typing import NamedTuple

import numpy as np

from pickroute.batching.problem import grouped
from pickroute.model import Crew, Instance
from pickroute.model.checks import Floats, Ints
from pickroute.model.schedules import ROUNDING, lateness


class Deadlines(NamedTuple):
    """An instance's crew and due times, as kernels take them."""

    pickers: int  # no more than there are orders
    pick_times: Floats  # [order]
    due: Floats  # [order]; infinite without due times, and not below 0
    # The total tardiness that the orders already have at time 0. All other tardiness figures leave it out, because an
    # order that is years overdue would make them vanish in rounding.
    overdue: float


class Timetable(NamedTuple):
    """A plan with its schedule. Each picker takes their batches in the order of the batches' numbers."""

    labels: Ints  # [order]
    costs: Floats  # [batch]: its duration without the picking time
    pickers: Ints  # [batch]
    late_by: Floats  # [order]

    @property
    def total(self) -> float:
        return float(self.costs.sum())

    @property
    def tardiness(self) -> float:
        return float(self.late_by.sum())

    def beats(self, other: "Timetable") -> bool:
        """Return whether this timetable has less tardiness than `other`, or equal tardiness and a smaller total."""
        difference, slack = self.tardiness - other.tardiness, ROUNDING * other.total
        if abs(difference) > ROUNDING * other.tardiness + slack * bool(self.tardiness and other.tardiness):
            return difference < 0
        return self.total < other.total - slack


def deadlines_of(instance: Instance) -> Deadlines:
    crew, due = instance.crew or Crew(), np.full(instance.orders, np.inf) if instance.due is None else instance.due
    pick_times, overdue = crew.pick_time * np.diff(instance.offsets), -float(np.minimum(due, 0).sum())
    return Deadlines(min(crew.pickers, instance.orders), pick_times, np.maximum(due, 0), overdue)


def timetable(deadlines: Deadlines, labels: Ints, costs: Floats, sequence: Ints, pickers: Ints) -> Timetable:
    """Return the timetable in which `pickers[i]` takes batch `sequence[i]`, which is renumbered to i.

    Empty batches may be left out of `sequence`.
    """
    position = np.zeros(len(costs), np.int64)
    position[sequence] = np.arange(len(sequence))
    labels, costs = position[labels], costs[sequence]
    free_at, finish = [0.0] * deadlines.pickers, []
    for picker, time in zip(pickers.tolist(), times_of(deadlines, labels, costs).tolist(), strict=True):
        free_at[picker] += time
        finish.append(free_at[picker])
    return Timetable(labels, costs, pickers, lateness(np.array(finish)[labels], deadlines.due))


def times_of(deadlines: Deadlines, labels: Ints, costs: Floats) -> Floats:
    """Return each batch's duration, including the picking time."""
    return costs + np.bincount(labels, deadlines.pick_times, len(costs))


def dispatch(deadlines: Deadlines, labels: Ints, costs: Floats) -> Timetable:
    """Schedule the batches by list scheduling: the picker who is free first takes the next batch.

    The batches are sorted by their earliest due time, with ties going to the longest. If that leaves orders late, they
    are also sorted by their mean due time, and then by their duration per order. The best timetable is returned.
    """
    (starts, members), times = grouped(labels), times_of(deadlines, labels, costs)
    due, counts = deadlines.due[members], np.diff(starts)
    best = None
    for priority in (np.minimum.reduceat(due, starts[:-1]), np.add.reduceat(due, starts[:-1]) / counts, times / counts):
        sequence, pickers = np.lexsort((-times, priority)), []
        free = [(0.0, picker) for picker in range(deadlines.pickers)]
        for time in times[sequence].tolist():
            pickers.append(heapq.heapreplace(free, (free[0][0] + time, free[0][1]))[1])
        table = timetable(deadlines, labels, costs, sequence, np.array(pickers))
        best = table if best is None or table.beats(best) else best
        if not best.tardiness:
            break
    return best or table
