"""When a crew's batches start and finish, and how late that makes the orders."""

from collections.abc import Sequence

import numpy as np

from pickroute.model.checks import Floats, InputError, whole_number
from pickroute.model.instance import Instance
from pickroute.model.results import Assignment

# An order counts as on time if finish - due <= ROUNDING * finish, since so small an excess is a rounding error.
ROUNDING = 1e-9


def batch_times(instance: Instance, batches: Sequence[Sequence[int]], durations: Sequence[float]) -> list[float]:
    """Return each batch's processing time: the crew's set-up and pick times plus the duration of its route."""
    crew, lines = instance.crew, np.diff(instance.offsets).tolist()
    if crew is None:
        raise InputError(f"{instance.name or 'the instance'} has no crew")
    return [
        crew.setup_time + crew.pick_time * sum(lines[order] for order in batch) + duration
        for batch, duration in zip(batches, durations, strict=True)
    ]


def back_to_back(times: Sequence[float], pickers: Sequence[int], crew_size: int) -> list[Assignment]:
    """Return the schedule in which each picker takes their batches in the given sequence, without idle time.

    Batch i takes `times[i]` and is assigned to `pickers[i]`.
    """
    if len(pickers) != len(times):
        raise InputError(f"there are {len(pickers):,} pickers for {len(times):,} batches")
    free_at: dict[int, float] = {}
    schedule = []
    for time, given in zip(times, pickers, strict=True):
        picker = whole_number(given, "a batch's picker", at_most=crew_size - 1)
        start = free_at.get(picker, 0.0)
        schedule.append(Assignment(picker, start, start + time))
        free_at[picker] = start + time
    return schedule


def lateness(finish: Floats, due: Floats) -> Floats:
    """Return the tardiness max(finish - due, 0), with rounding errors counted as 0."""
    return np.where(finish - due > ROUNDING * finish, finish - due, 0.0)


def order_lateness(instance: Instance, batches: Sequence[Sequence[int]], schedule: Sequence[Assignment]) -> Floats:
    """Return each order's tardiness: how long after its due time its batch finishes, or 0 if it is on time."""
    finish = np.zeros(instance.orders)
    for batch, assignment in zip(batches, schedule, strict=True):
        finish[list(batch)] = assignment.finish
    return finish * 0 if instance.due is None else lateness(finish, instance.due)
