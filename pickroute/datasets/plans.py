"""Check one solution against its instance, trusting nothing in it."""

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pickroute.datasets.schedules import Score, Work, is_scheduled, trip_for, true_times, without_pauses
from pickroute.datasets.solutions import BY_SEQUENCE, SCORINGS, TOLERANCE, AnyInstance, Batches, Solution
from pickroute.model import InputError, Instance, Warehouse
from pickroute.model.batches import batch_picks, checked_batches
from pickroute.model.checks import Floats, Ints, number, one_of
from pickroute.model.warehouse import checked_point
from pickroute.routing.checking.paths import checked_walk
from pickroute.routing.checking.sequences import checked_sequence, sequence_length
from pickroute.routing.checking.trips import SHORTEST_TOUR, Trip
from pickroute.routing.lengths import tour_durations, tour_lengths
from pickroute.routing.registry import POLICIES
from pickroute.routing.routes import routes


def feasible_batches(instance: Instance, row: Solution) -> Batches:
    """Return the row's batches, or raise InputError if they are not a feasible batching of the instance."""
    batches = row.get("batches")
    if instance.capacity is None:
        alone = [[order] for order in range(instance.orders)]
        if batches is not None and batches != alone:
            raise InputError("a routing instance has each order in a batch of its own, in their sequence")
        return alone
    if not isinstance(batches, list):
        raise InputError("has no batches, as lists of order indices")
    if len(checked := checked_batches(instance, batches)) < len(batches):
        raise InputError("a batch is empty")
    return checked


def true_score(instance: Instance, batches: Batches, row: Solution) -> Score:
    """Recompute the solution's tardiness and total.

    Raises InputError if the row reports other values, or a lower bound above its total.
    """
    trip = trip_of(instance, row)
    if is_scheduled(instance):
        if row.get("length") is None and row.get("total_time") is None:
            raise InputError("has neither a total_time nor a length")
        durations, is_walked = _route_totals(instance, batches, row, trip)
        if row.get("length") is not None:
            travel = durations if row.get("minimise") == "duration" else _distances(instance, batches, row, is_walked)
            _check_length(row, added(travel))
        score, measure = true_times(instance, batches, durations, row), "total time"
    else:
        number(row.get("length"), "length")
        score, measure = Score(0.0, added(_route_totals(instance, batches, row, trip)[0])), "length"
        _check_length(row, score.total)
    total = score.total
    if row.get("lower_bound") is not None and number(row["lower_bound"], "lower_bound") > total * (1 + TOLERANCE):
        raise InputError(f"reports the lower bound {row['lower_bound']:.12g}, above its own {measure} {total:.12g}")
    return score


def _check_length(row: Solution, length: float) -> None:
    if not math.isclose(reported := number(row["length"], "length"), length, rel_tol=TOLERANCE):
        raise InputError(f"reports the length {reported:.12g}, but its length is {length:.12g}")


def _route_totals(instance: Instance, batches: Batches, row: Solution, trip: Trip) -> tuple[list[float], bool]:
    """Return the length or duration of each batch's route, whichever the trip minimises.

    The second result says whether the row's sequences or paths have that same total. It is false if the row has none,
    or if they are shorter than the routes of the built-in policy that the row is scored by.
    """
    sequences, paths, policy = row.get("sequences"), row.get("paths"), _policy_of(row)
    scoring = row.get("scoring") and one_of(row["scoring"], SCORINGS, "scoring")
    if scoring == BY_SEQUENCE and sequences is None:
        raise InputError("is scored by its sequences, but has none")
    walked = None if sequences is None and paths is None else walked_totals(instance, batches, sequences, paths, trip)
    if walked is not None and not (row.get("policy") and policy in POLICIES and scoring != BY_SEQUENCE):
        return walked, True
    totals = tour_totals(instance.warehouse, batch_picks(instance, batches), policy, trip, threads=1).tolist()
    if walked is None:
        return totals, False
    walked_total, policy_total = added(walked), added(totals)
    if walked_total > policy_total * (1 + TOLERANCE):
        what = "sequences" if paths is None else "paths"
        raise InputError(f"its {what} take {walked_total:.12g}, more than the {policy_total:.12g} of policy {policy!r}")
    return totals, walked_total >= policy_total * (1 - TOLERANCE)


def _distances(instance: Instance, batches: Batches, row: Solution, is_walked: bool) -> list[float]:
    """Return the lengths of a crew's routes, which are the quickest routes and need not be the shortest.

    If `is_walked`, the row's sequences or paths are measured. Otherwise the batches are routed under the row's policy.
    """
    trip = trip_of(instance, row)
    if is_walked:
        return walked_totals(
            instance, batches, row.get("sequences"), row.get("paths"), trip._replace(minimise="length")
        )
    picks = batch_picks(instance, batches)
    found = routes(instance.warehouse, *picks, _policy_of(row), trip.start, trip.end, minimise=trip.minimise)
    return [route.length for route in found]


def added(totals: Sequence[float]) -> float:
    """Sum from left to right, so that the result is the same on every version of Python."""
    return float(np.cumsum([0.0, *totals])[-1])


def claims_proof(row: Solution) -> bool:
    """Return whether the row claims to be optimal.

    `proven` may also be a number, text or a NumPy boolean, as other programs write it.
    """
    proven = row.get("proven")
    if (word := str(proven).lower()) not in ("true", "1", "1.0", "false", "0", "0.0", "none", "nan", ""):
        raise InputError(f"proven must be true or false, not {proven!r}")
    return word in ("true", "1", "1.0")


def _policy_of(row: Solution) -> str:
    return "optimal" if row.get("reroute") is True else str(row.get("policy") or "optimal")


def trip_of(instance: Instance, row: Solution) -> Trip:
    """Return the trip that a row's `start`, `end` and `minimise` describe. A point is a list, or its JSON text."""

    def place(key: str) -> Any:
        given = row.get(key)
        if given is None or (key, given) == ("end", "front"):
            return given
        with suppress(TypeError, ValueError):
            given = json.loads(given)
        return checked_point(instance.warehouse, given, key)

    minimise: Any = one_of(row.get("minimise") or "length", ("length", "duration"), "quantity to minimise")
    return trip_for(instance, Trip(place("start"), place("end"), minimise))


def is_usual(instance: AnyInstance, trip: Trip) -> bool:
    """Return whether the trip has the start, end and objective that stored solutions use."""
    return trip_for(instance, trip) == trip_for(instance, SHORTEST_TOUR)


def terms_of(row: Solution) -> str:
    """Return the routing rule under which a solution's bound and proof hold.

    That is its policy, with ", by sequence" appended if the row is scored that way. "optimal" means any routes at all.
    """
    policy = _policy_of(row)
    return f"{policy}, by sequence" if row.get("scoring") == BY_SEQUENCE and policy != "optimal" else policy


def scores_under(instance: Instance, plans: list[Work], policy: str, trip: Trip) -> list[Score]:
    """Return each plan's score when its batches are routed under a built-in policy."""
    picks = batch_picks(instance, [batch for plan in plans for batch in plan.batches])
    totals = tour_totals(instance.warehouse, picks, policy, trip, threads=1)
    shares = np.split(totals, np.cumsum([len(plan.batches) for plan in plans])[:-1])
    return [
        Score(0.0, added(plan_totals.tolist()))
        if plan.pickers is None
        else without_pauses(instance, plan, plan_totals.tolist())
        for plan, plan_totals in zip(plans, shares, strict=True)
    ]


def tour_totals(
    warehouse: Warehouse, picks: tuple[Ints, Ints, Floats], policy: str, trip: Trip, threads: int | None = None
) -> Floats:
    """Return the length or duration of each pick list's route, whichever the trip minimises."""
    measure = tour_lengths if trip.minimise == "length" else tour_durations
    return measure(warehouse, *picks, policy, trip.start, trip.end, threads=threads)


def walked_totals(instance: Instance, batches: Batches, sequences: Any, paths: Any, trip: Trip) -> list[float]:
    """Check the given routes, and return each batch's length or duration, whichever the trip minimises.

    A batch is measured along its path if it has one, and otherwise by the shortest ways from pick to pick of its
    sequence.
    """
    for name, item, given in (("sequences", "list of lines", sequences), ("paths", "list of points", paths)):
        if given is not None and (not isinstance(given, list) or len(given) != len(batches)):
            raise InputError(f"{name} must have one {item} for each of the {len(batches)} batches")
    totals = []
    for index, batch in enumerate(batches):
        lines, length = instance.lines(batch), 0.0
        if sequences is not None:
            visited = checked_sequence(sequences[index], lines, f"in batch {index}, line")
            length = sequence_length(instance.warehouse, instance.aisle[visited], instance.y[visited], trip)
        if sequences is None or (paths is not None and paths[index] is not None):
            try:
                picks = instance.aisle[lines], instance.y[lines]
                walked = checked_walk(instance.warehouse, paths[index], *picks, trip).length
            except InputError as error:
                raise InputError(f"in batch {index}, {error}") from None
            if length > walked * (1 + TOLERANCE):
                raise InputError(f"in batch {index}, the sequence takes {length:.12g}, and the path only {walked:.12g}")
            length = walked
        totals.append(length)
    return totals
