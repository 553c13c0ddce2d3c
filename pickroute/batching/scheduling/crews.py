"""Plans for an instance with a crew, as `batch` returns them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pickroute.batching.problem import Problem, grouped, labelled
from pickroute.batching.run import Run
from pickroute.batching.scheduling.annealing import schedule
from pickroute.batching.scheduling.deadlines import Planner
from pickroute.batching.scheduling.timetables import Deadlines, Timetable, deadlines_of, timetable
from pickroute.model import Instance, Plan
from pickroute.model.checks import Floats, Ints
from pickroute.model.schedules import back_to_back, batch_times, order_lateness


def given_pickers(instance: Instance, warm_start: object) -> Ints | None:
    """Return the picker of each batch of a warm start, or None unless it has a schedule that this crew can staff."""
    if not isinstance(warm_start, Plan) or len(warm_start.schedule or ()) != len(warm_start.batches):
        return None
    pickers = np.unique([assignment.picker for assignment in warm_start.schedule or ()], return_inverse=True)[1]
    return pickers if pickers.max() < deadlines_of(instance).pickers else None


def plan_for_crew(
    run: Run,
    final: Problem,
    form_batches: Callable[[Run], None],
    first_labels: Ints | None,
    first_pickers: Ints | None,
    meets_deadlines: bool,
) -> Timetable:
    """Batch and schedule the orders, leave the best plan in the run, and return its timetable.

    The timetable has the costs of `final`, the problem under which the final routes are made. `first_labels` and
    `first_pickers` come from a warm start. Unless `meets_deadlines` is set, the batching ignores due times.
    """
    planner = Planner(run, form_batches)
    deadlines, run.offset = planner.deadlines, float(planner.deadlines.pick_times.sum())
    given, run.overdue = [], deadlines.overdue
    if first_labels is not None:
        given.append(planner.schedule(first_labels))
        if first_pickers is not None:
            given.append(_priced(run.problem, deadlines, first_labels, first_pickers))
            planner.offer(given[-1])
    if meets_deadlines and run.problem.instance.due is not None:
        planner.keeping_deadlines(first_labels)
    else:
        planner.ignoring_deadlines(1, first_labels)
    best = planner.tidied()
    run.report()
    if final is not run.problem:
        # Batches that are better under the policy may be worse once all are routed optimally.
        best, *others = (_priced(final, deadlines, table.labels, table.pickers) for table in (best, *given))
        for other in others:
            best = other if other.beats(best) else best
    run.labels = best.labels
    return best


def _priced(problem: Problem, deadlines: Deadlines, labels: Ints, pickers: Ints) -> Timetable:
    """Evaluate the batches under `problem`, and return the timetable in which `pickers[b]` takes batch b."""
    return timetable(deadlines, labels, problem.costs(*grouped(labels)), np.arange(len(pickers)), pickers)


def find_pickers(instance: Instance, batches: list[list[int]], durations: Floats) -> tuple[list[int], list[int]]:
    """Schedule given batches from their routes' durations. Return the batches' sequence, and the pickers to match."""
    setup_time, labels = instance.crew.setup_time if instance.crew else 0.0, labelled(batches)
    table = schedule(deadlines_of(instance), labels, setup_time + np.asarray(durations, np.float64))
    sequence = np.empty(len(batches), np.int64)
    sequence[table.labels] = labels
    return sequence.tolist(), table.pickers.tolist()


def with_schedule(instance: Instance, plan: Plan, pickers: Sequence[int]) -> Plan:
    """Return the plan with its schedule and tardiness, and with its batches sorted by their start times.

    `pickers[b]` takes batch b. Each picker works through their batches in the plan's sequence, without a pause.
    """
    if instance.crew is None:
        return plan
    times = batch_times(instance, plan.batches, [route.duration for route in plan.routes])
    assignments, total = back_to_back(times, pickers, instance.crew.pickers), math.fsum(times)
    late_by = order_lateness(instance, plan.batches, assignments)
    ranking = sorted(range(len(times)), key=lambda batch: (assignments[batch].start, assignments[batch].picker))
    return replace(
        plan,
        batches=[plan.batches[batch] for batch in ranking],
        routes=[plan.routes[batch] for batch in ranking],
        lower_bound=total if plan.is_optimal else None if plan.lower_bound is None else min(plan.lower_bound, total),
        schedule=[assignments[batch] for batch in ranking],
        total_time=total,
        tardiness=math.fsum(late_by),
        late_orders=tuple(np.flatnonzero(late_by).tolist()),
    )
