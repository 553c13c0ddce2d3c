"""Check who takes a solution's batches and when, and find its total time and tardiness."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from pickroute.datasets.solutions import TOLERANCE, AnyInstance, Batches, Solution
from pickroute.model import InputError, Instance
from pickroute.model.checks import number, whole_number
from pickroute.model.results import Assignment
from pickroute.model.schedules import back_to_back, batch_times, order_lateness
from pickroute.routing.checking.trips import Trip

# One plan is later than another if its tardiness is more than this many times the other's.
LATER = 1 + 1e-8


class Score(NamedTuple):
    """The objective values of a plan, which are compared lexicographically.

    `total` is the total time if there is a crew, and otherwise the travel that the routes minimise.
    """

    tardiness: float
    total: float

    def is_later_than(self, other: "Score") -> bool:
        """Return whether this score has more tardiness than `other`, beyond rounding."""
        return self.tardiness > other.tardiness * LATER


class Work(NamedTuple):
    """A plan without its routes. With a crew, `pickers[i]` takes batch i, and batches are worked in list order."""

    batches: Batches
    pickers: list[int] | None = None


def is_scheduled(instance: AnyInstance) -> bool:
    """Return whether the instance's batches are scheduled for a crew. A routing instance ignores its crew."""
    return instance.crew is not None and instance.capacity is not None


def trip_for(instance: AnyInstance, trip: Trip) -> Trip:
    """Return the trip to use on this instance. A crew's routes always minimise their duration."""
    return trip._replace(minimise="duration") if is_scheduled(instance) else trip


def without_pauses(instance: Instance, work: Work, durations: Sequence[float]) -> Score:
    """Return the plan's score when each picker works without idle time. `durations` are the batches' travel times."""
    assert instance.crew is not None
    assert work.pickers is not None
    times = batch_times(instance, work.batches, durations)
    return _score(instance, work.batches, times, back_to_back(times, work.pickers, instance.crew.pickers))


def work_of(instance: Instance, batches: Batches, row: Solution) -> Work:
    """Return the row's plan. With a crew, the batches are sorted by their stated times and given their pickers."""
    if not is_scheduled(instance):
        return Work(batches)
    pickers, sequence = _pickers(instance, row, len(batches)), _sequence(row, len(batches))
    return Work([batches[index] for index in sequence], [pickers[index] for index in sequence])


def true_times(instance: Instance, batches: Batches, durations: Sequence[float], row: Solution) -> Score:
    """Recompute the solution's tardiness and total time from the batches' travel times in `durations`.

    Raises InputError if its schedule is infeasible, or if the row reports other values.
    """
    times = batch_times(instance, batches, durations)
    score = _score(instance, batches, times, _schedule(instance, times, row))
    if row.get("total_time") is not None:
        total = number(row["total_time"], "total_time")
        if not math.isclose(total, score.total, rel_tol=TOLERANCE):
            raise InputError(f"reports the total time {total:.12g}, but its total time is {score.total:.12g}")
    tardiness = 0.0 if row.get("tardiness") is None else number(row["tardiness"], "tardiness", at_least=0)
    if score.tardiness and not tardiness:
        raise InputError(f"reports no tardiness, but its tardiness is {score.tardiness:.12g}")
    if not math.isclose(tardiness, score.tardiness, rel_tol=TOLERANCE, abs_tol=TOLERANCE * max(times, default=0)):
        raise InputError(f"reports the tardiness {tardiness:.12g}, but its tardiness is {score.tardiness:.12g}")
    return score


def _score(instance: Instance, batches: Batches, times: list[float], schedule: list[Assignment]) -> Score:
    return Score(math.fsum(order_lateness(instance, batches, schedule)), math.fsum(times))


def _schedule(instance: Instance, times: list[float], row: Solution) -> list[Assignment]:
    """Check the row's schedule, and return each batch's picker, start and finish. `times` are the processing times.

    A stated time can only delay a batch beyond the moment its picker is free, so that rounding the time gains nothing.
    """
    count = len(times)
    pickers, starts, ends = _pickers(instance, row, count), _times(row, "starts", count), _times(row, "finishes", count)
    schedule: dict[int, Assignment] = {}
    last: dict[int, int] = {}
    for index in _sequence(row, count):
        picker, time = pickers[index], times[index]
        free = schedule[last[picker]].finish if picker in last else 0.0
        start = starts[index] if starts else ends[index] - time if ends else free
        slack = TOLERANCE * (abs(start) + time)
        if ends and abs(ends[index] - start - time) > slack:
            raise InputError(f"batch {index} lasts from {start:.12g} to {ends[index]:.12g}, but it takes {time:.12g}")
        if start < free - slack:
            before = f"picker {picker} finishes batch {last[picker]} at {free:.12g}" if picker in last else "time 0"
            raise InputError(f"batch {index} starts at {start:.12g}, before {before}")
        start = start if start > free + slack else free
        schedule[index], last[picker] = Assignment(picker, start, start + time), index
    return [schedule[index] for index in range(count)]


def _pickers(instance: Instance, row: Solution, count: int) -> list[int]:
    assert instance.crew is not None
    size, given = instance.crew.pickers, _per_batch(row, "pickers", count)
    if given is None:
        is_timed = instance.due is not None or row.get("starts") is not None or row.get("finishes") is not None
        if size > 1 and count > 1 and is_timed:
            raise InputError("has no pickers, one for each batch, so its times cannot be checked")
        return [0] * count
    pickers = [whole_number(picker, "a batch's picker") for picker in given]
    if (highest := max(pickers, default=0)) >= size:
        raise InputError(f"batch {pickers.index(highest)} has picker {highest}, but the crew has {size}, from 0")
    return pickers


def _sequence(row: Solution, count: int) -> list[int]:
    """Return the batches' indices sorted by stated start and then finish, or as listed if no times are stated."""
    starts, finishes = _times(row, "starts", count), _times(row, "finishes", count)
    return sorted(range(count), key=lambda index: [times[index] for times in (starts, finishes) if times])


def _times(row: Solution, key: str, count: int) -> list[float]:
    return [number(time, f"a time in {key}") for time in _per_batch(row, key, count) or ()]


def _per_batch(row: Solution, key: str, count: int) -> list[Any] | None:
    given = row.get(key)
    if given is not None and (not isinstance(given, list) or len(given) != count):
        raise InputError(f"{key} must have one number for each of the {count} batches")
    return given
