"""Assign a method's batches to pickers: as its plan says, or else by the built-in scheduling."""

import numpy as np

from pickroute.batching.scheduling.crews import find_pickers
from pickroute.comparison.scoring import Tour
from pickroute.datasets.schedules import Work, is_scheduled
from pickroute.model import InputError, Instance, Plan
from pickroute.model.batches import checked_batches
from pickroute.model.checks import number, whole_number


def work_in(instance: Instance, plan: Plan) -> Work:
    """Check the plan, and return its batches with any pickers.

    From a schedule, only the pickers and the sequence of the start times are used. The times are recomputed later.
    """
    if plan.schedule is None or not is_scheduled(instance):
        return Work(checked_batches(instance, plan.batches))
    assert instance.crew is not None
    batches, last_picker = checked_batches(instance, plan.batches), instance.crew.pickers - 1
    if len(plan.schedule) != len(plan.batches):
        raise InputError(f"the plan's schedule has {len(plan.schedule):,} entries for {len(plan.batches):,} batches")
    schedule = [assignment for assignment, batch in zip(plan.schedule, plan.batches, strict=True) if len(batch)]
    sequence = sorted(range(len(batches)), key=lambda index: number(schedule[index].start, "a batch's start"))
    pickers = [whole_number(schedule[index].picker, "a batch's picker", at_most=last_picker) for index in sequence]
    return Work([batches[index] for index in sequence], pickers)


def scheduled(instance: Instance, work: Work, tours: list[Tour]) -> tuple[Work, list[Tour]]:
    """Assign pickers if the work has none. Return the work and its tours, both in the sequence of the schedule."""
    if work.pickers is not None or not tours:
        return work._replace(pickers=work.pickers or []), tours
    sequence, pickers = find_pickers(instance, work.batches, np.array([tour.total for tour in tours]))
    return Work([work.batches[index] for index in sequence], pickers), [tours[index] for index in sequence]
