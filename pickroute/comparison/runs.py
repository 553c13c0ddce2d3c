"""The worker's side of a comparison: run one algorithm on some instances, and make a result row for each."""

import re
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from pickroute.batching.api import batch
from pickroute.comparison.allocating import by_rule, picks_in
from pickroute.comparison.convergence import Trace
from pickroute.comparison.plugins.calls import call_method, call_policy
from pickroute.comparison.plugins.locations import frames_of, location
from pickroute.comparison.plugins.timing import UNTIMED_SECONDS, Clock
from pickroute.comparison.provenance import processor
from pickroute.comparison.scheduling import scheduled, work_in
from pickroute.comparison.scoring import Tour, built_in_tour, own_tour
from pickroute.comparison.settings import Setting
from pickroute.datasets.picks import pick_rows
from pickroute.datasets.plans import tour_totals
from pickroute.datasets.schedules import Work, is_scheduled, trip_for, without_pauses
from pickroute.datasets.solutions import BY_SEQUENCE, WALKED, AnyInstance, line_sequences, outline
from pickroute.executors.serving import set_alarm
from pickroute.model import Instance, Plan, ScatteredInstance, Warehouse
from pickroute.model.batches import batch_picks, checked_batches
from pickroute.model.checks import Floats, Ints, whole_number
from pickroute.model.results import Picks
from pickroute.routing.checking.trips import Trip
from pickroute.routing.routes import routes

Row = dict[str, Any]

# To time a policy: the seconds that suffice, or else how many instances to make up, from at most how many copies.
_LONG_ENOUGH, _TIMED_INSTANCES, _MOST_COPIES = 0.005, 8000, 80


def perform(setting: Setting, seed: int, instances: Sequence[AnyInstance]) -> Iterator[list[Row]]:
    """Run the setting on the instances, and yield lists of rows as they are ready.

    A run that raises becomes a row with an `error`, and the other runs go on. A built-in policy routes consecutive
    instances of one warehouse in a single call.
    """
    in_bulk = setting.method is None and setting.rule is None and not setting.own
    if setting.own:
        set_alarm(UNTIMED_SECONDS)
    for _, same in groupby(instances, lambda i: i.warehouse if in_bulk else id(i)):
        group = list(same)
        try:
            rows = _route_together(setting, list(map(outline, group))) if in_bulk else [_solve(setting, seed, group[0])]
        except (Exception, SystemExit) as error:
            # Remove the terminal colour codes that Numba puts into its messages.
            cause = re.sub(r"\x1b\[[0-9;]*m", "", f"{type(error).__name__}: {error}")
            cause = cause.encode(errors="backslashreplace").decode()
            rows = [{"error": cause, "error_at": location(frames_of(error))}] * len(group)
        yield [row | {"processor": processor()} for row in rows]


def stacked(instances: Sequence[Instance]) -> tuple[Ints, Ints, Floats]:
    """Concatenate the orders of the instances into one set of pick lists: `offsets`, `aisle` and `y`."""
    counts = np.concatenate([np.diff(instance.offsets) for instance in instances])
    return (
        np.append(0, np.cumsum(counts)),
        np.concatenate([i.aisle for i in instances]),
        np.concatenate([i.y for i in instances]),
    )


def _route_together(setting: Setting, instances: list[Instance]) -> list[Row]:
    """Route each order separately under a built-in policy, and return a row for each instance.

    The instances must share one warehouse.
    """
    policy, scoring = setting.policy.name, setting.terms.scoring
    tours = _built_in_tours(setting, policy, instances[0].warehouse, stacked(instances))
    seconds = _seconds_per_instance(policy, setting.terms.trip, instances)
    first, rows = np.cumsum([0, *(instance.orders for instance in instances)]).tolist(), []
    for instance, (low, high) in zip(instances, pairwise(first), strict=True):
        total = sum(tour.total for tour in tours[low:high])
        sequences = [
            [line + pick for pick in tour.sequence]
            for line, tour in zip(instance.offsets.tolist(), tours[low:high], strict=False)
        ]
        solution = {"batches": [[order] for order in range(instance.orders)], "sequences": sequences}
        proof = {"lower_bound": total, "proven": True} if policy == "optimal" else {"proven": False}
        rows.append({"total": total, "seconds": seconds, "scoring": scoring, **proof, **solution})
    return rows


def _built_in_tours(
    setting: Setting, policy: str, warehouse: Warehouse, picks: tuple[Ints, Ints, Floats]
) -> list[Tour]:
    """Route the pick lists under a built-in policy, and score each route by the setting's terms."""
    (offsets, aisle, y), (scoring, trip, _) = picks, setting.terms
    found = routes(warehouse, *picks, policy, trip.start, trip.end, minimise=trip.minimise)
    return [
        built_in_tour(warehouse, route, aisle[low:high], y[low:high], scoring, trip)
        for route, (low, high) in zip(found, pairwise(offsets.tolist()), strict=True)
    ]


def _seconds_per_instance(policy: str, trip: Trip, instances: list[Instance]) -> float:
    """Return the time per instance that evaluating the tours takes on one thread.

    A small group of instances is timed in many copies, so that the overhead of the call becomes negligible.
    """

    def timed(picks: tuple[Ints, Ints, Floats]) -> float:
        began = time.perf_counter()
        tour_totals(instances[0].warehouse, picks, policy, trip, threads=1)
        return time.perf_counter() - began

    # The first call on each input may compile or load a kernel.
    picks = stacked(instances)
    seconds = min(timed(picks), timed(picks))
    if seconds > _LONG_ENOUGH:
        return seconds / len(instances)
    copies = min(_MOST_COPIES, -(-_TIMED_INSTANCES // len(instances)))
    offsets, aisle, y = picks
    picks = np.append(0, np.tile(np.diff(offsets), copies).cumsum()), np.tile(aisle, copies), np.tile(y, copies)
    return min(timed(picks) for _ in range(3)) / (copies * len(instances))


def _solve(setting: Setting, seed: int, given: AnyInstance) -> Row:
    """Make one run on one instance: form the batches, route them, schedule any crew, and return the row."""
    instance = outline(given)
    warehouse, scoring, trip = instance.warehouse, setting.terms.scoring, trip_for(instance, setting.terms.trip)
    setting = replace(setting, terms=setting.terms._replace(trip=trip)) if is_scheduled(instance) else setting
    trace = Trace(clock := Clock(setting.limits.timeout, routes_only=not (setting.method or setting.rule)))
    (batches, pickers), picks, row = _batches(setting, seed, given, clock, trace)
    if isinstance(given, ScatteredInstance):
        assert picks is not None
        instance, row["picks"] = given.placed(picks), pick_rows(picks)
    if setting.final_policy is not None:
        tours = _built_in_tours(setting, setting.final_policy, warehouse, batch_picks(instance, batches))
    else:
        tours = []
        for orders in batches:
            answer = call_policy(setting.policy, warehouse, instance.picks(orders), clock, trip)
            lines = instance.lines(orders)
            tours.append(own_tour(warehouse, answer, instance.aisle[lines], instance.y[lines], scoring, trip))
    # Empty tours are ignored here: without picks, scoring by sequence cannot take a shortcut.
    by_sequence = scoring == BY_SEQUENCE or any(t.scoring == BY_SEQUENCE and t.sequence for t in tours)
    total, tardiness = sum(tour.total for tour in tours), 0.0
    if setting.method and is_scheduled(instance):
        work, tours = scheduled(instance, Work(batches, pickers), tours)
        batches, (tardiness, total) = work.batches, without_pauses(instance, work, [tour.total for tour in tours])
        row |= {"tardiness": tardiness, "pickers": work.pickers, "minimise": trip.minimise}
    return row | {
        "total": total,
        "seconds": clock.seconds,
        "batches": batches,
        "sequences": line_sequences(instance, batches, [tour.sequence for tour in tours]),
        "scoring": BY_SEQUENCE if by_sequence else WALKED,
        "paths": [tour.path for tour in tours] if any(tour.path for tour in tours) else None,
        **(trace.ending_at(total, tardiness) if setting.method else {}),
    }


def _batches(
    setting: Setting, seed: int, given: AnyInstance, clock: Clock, trace: Trace
) -> tuple[Work, Picks | None, Row]:
    """Run the setting's method or rule. Without a method, each order is a batch.

    Returns the batches with any pickers, the places chosen in scattered storage, and further columns of the row. A
    built-in method cannot call a user's policy, so it runs under a built-in surrogate policy.
    """
    method, policy, (scoring, trip, reroute) = setting.method, setting.policy, setting.terms
    row: Row = {"proven": False}
    instance = outline(given)
    if method is None:
        picks, row = by_rule(setting, seed, given, clock) if setting.rule else (None, row)
        return Work([[order] for order in range(instance.orders)]), picks, row
    options: Row = {"time_limit": setting.limits.time_limit, "iterations": setting.limits.iterations, "seed": seed}
    surrogate = "return" if instance.warehouse.closed_at_rear else "s-shape"
    built_in_policy = surrogate if policy.packed else policy.name
    warm_up("fcfs" if method.packed else method.name, built_in_policy, trip, reroute, given)
    if method.packed:
        answer = call_method(method, policy, given, clock, trip, progress=trace, **options)
        picks = picks_in(given, answer)
        if not isinstance(answer, Plan):
            return Work(checked_batches(instance, answer)), picks, row
        # The lower bound and the proof in a user's plan cannot be checked, so they are ignored.
        row["iterations"] = whole_number(answer.iterations, "the plan's iterations", at_most=2**62)
        return work_in(instance, answer), picks, row
    # Totals under the surrogate are not those of the user's policy, so no progress is recorded.
    options |= {"progress": None if policy.packed else trace, "reroute": reroute, **trip._asdict()}
    if setting.tuning is not None:
        options[method.name] = setting.tuning
    with clock.running():
        plan = batch(given, method.name, built_in_policy, **options)
    if plan.stopped == "interrupt":
        raise KeyboardInterrupt
    # The lower bound refers to the routes that the method evaluated. Scoring by sequence may shorten those routes,
    # unless they are optimal.
    bound_is_valid = policy.packed is None and (scoring == WALKED or policy.name == "optimal")
    proof: Row = {"lower_bound": plan.lower_bound, "proven": plan.is_optimal} if bound_is_valid else row
    # A schedule made for the surrogate's routes may be poor for the routes of the user's policy, so it is dropped.
    work = work_in(instance, plan if setting.final_policy else replace(plan, schedule=None))
    return work, plan.picks, proof | {"iterations": plan.iterations}


_warm: set[tuple[object, ...]] = set()


def warm_up(method: str, policy: str, trip: Trip, reroute: bool, instance: AnyInstance) -> None:
    """Compile or load the kernels of a batching run before its clock starts, once per process."""
    if (key := (method, policy, trip, reroute, instance.warehouse, instance.due is None, type(instance))) not in _warm:
        if batch(instance, method, policy, time_limit=0, reroute=reroute, **trip._asdict()).stopped == "interrupt":
            raise KeyboardInterrupt
        _warm.add(key)
