"""Check anybody's solutions against a dataset, trusting nothing in them."""

import os
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import polars as pl

from pickroute.datasets.best_known import BestKnown
from pickroute.datasets.optima import allocated
from pickroute.datasets.picks import placed
from pickroute.datasets.plans import (
    claims_proof,
    feasible_batches,
    is_usual,
    scores_under,
    terms_of,
    trip_of,
    true_score,
)
from pickroute.datasets.schedules import Score, Work, is_scheduled, work_of
from pickroute.datasets.solutions import TOLERANCE, AnyInstance, Solution, instance_hash, read_solutions
from pickroute.datasets.sources import Source, open_source, stored_solutions
from pickroute.formats.atomic import PathLike
from pickroute.model import InputError, Instance, ScatteredInstance
from pickroute.model.checks import several
from pickroute.routing.checking.trips import Trip
from pickroute.routing.registry import POLICIES

_SCHEMA: dict[str, Any] = {
    "row": pl.Int64,
    "instance": pl.String,
    "valid": pl.Boolean,
    "length": pl.Float64,
    "best_known": pl.Float64,
    "gap": pl.Float64,
    "new_record": pl.Boolean,
    "error": pl.String,
}
_WITH_A_CREW: dict[str, Any] = {"total_time": pl.Float64, "tardiness": pl.Float64, "best_tardiness": pl.Float64}

# A claimed bound or proof for an allocation is compared with what the exact search finds in this time. That is nearly
# always the optimum.
_SEARCH_SECONDS = 10.0

# The score of a plan that may refute a claim, and the plan's origin for messages, such as "row 3".
Rival = tuple[Score, str]
# Maps each plan's origin to the instance that the plan is routed on, and the plan.
Plans = dict[str, tuple[Instance, Work]]


def verify(
    dataset: PathLike | None, solutions: PathLike | Iterable[Solution], *, skip_missing: bool = False
) -> pl.DataFrame:
    """Check solutions against a dataset's instances, and return one row per solution.

    The columns are row, instance, valid, length, best_known, gap in percent, new_record and error.
    With a crew, total_time and tardiness take the place of the length, and best_tardiness goes with best_known.

    `dataset` is as in `load_instances`; `solutions` is a file in the format of docs/formats.md, or its rows.
    A row for an instance that the dataset lacks is not valid or, with `skip_missing`, left out.
    """
    rows = solution_rows(solutions)
    source = open_source(dataset, {str(row.get("instance")): None for row in rows})
    instances, numbered = _instances_of(source, rows), dict(enumerate(rows, 1))
    if skip_missing:
        numbered = {index: row for index, row in numbered.items() if str(row.get("instance")) in instances}
        if not numbered:
            raise InputError(f"{source.label}: has none of the instances of these solutions")
    return verify_rows(numbered, instances, source.label)


def solution_rows(solutions: PathLike | Iterable[Solution]) -> list[Solution]:
    rows: list[Any] = read_solutions(solutions) if isinstance(solutions, str | os.PathLike) else several(solutions)
    if not rows or not all(isinstance(row, dict) for row in rows):
        raise InputError("solutions must be a file, or dictionaries with instance, length and batches")
    return rows


def _instances_of(source: Source, rows: list[Solution]) -> dict[str, AnyInstance]:
    """Return the instances that the rows refer to, keyed by the names that the rows use.

    The same public instance circulates under many names, so a name that the source lacks is looked up by the row's
    hash.
    """
    instances = {instance.name: instance for instance in source.named({str(row.get("instance")) for row in rows})}
    lacking = [row for row in rows if "instance" in row and str(row["instance"]) not in instances]
    if wanted := {str(row["instance"]): str(row["instance_hash"]) for row in lacking if row.get("instance_hash")}:
        by_hash = {instance_hash(instance): instance for instance in source.everything()}
        instances |= {name: by_hash[content] for name, content in wanted.items() if content in by_hash}
    return instances


def verify_rows(rows: dict[int, Solution], instances: dict[str, AnyInstance], label: str) -> pl.DataFrame:
    """Return the table of `verify` for these rows.

    `rows` is keyed by row number, and `instances` by the names that the rows use. `label` names the dataset in
    messages.
    """
    by_name: dict[str, dict[int, Solution]] = {}
    for index, row in rows.items():
        by_name.setdefault(str(row.get("instance")), {})[index] = row
    known, checked = stored_solutions(list(instances.values())), []
    for name, instance_rows in by_name.items():
        if name in instances:
            verdicts = _verdicts(instances[name], instance_rows, known.get(instances[name].name))
        else:
            unknown = f"{label} has no instance {name!r}"
            unknown += ", nor one with its instance_hash" * any(
                bool(row.get("instance_hash")) for row in instance_rows.values()
            )
            verdicts = {
                i: _rejected(unknown if "instance" in row else "names no instance") for i, row in instance_rows.items()
            }
        checked += [{"row": index, "instance": name, **verdict} for index, verdict in verdicts.items()]
    schema = _SCHEMA | (_WITH_A_CREW if any(map(is_scheduled, instances.values())) else {})
    return pl.DataFrame(checked, schema).sort("row")


def _verdicts(instance: AnyInstance, rows: dict[int, Solution], known: BestKnown | None) -> dict[int, dict[str, Any]]:
    """Check all solutions to one instance, and return their verdicts by row number.

    First each solution is checked alone. Then each claimed bound or proof is compared with all plans at hand, any of
    which may refute it.
    """
    content, verdicts, scores, proofs, trips = instance_hash(instance), {}, {}, {}, {}
    plans: Plans = {} if known is None else {"the stored solution": (known.instance, known.work)}
    for index, row in rows.items():
        try:
            if row.get("instance_hash") not in (None, content):
                raise InputError("is for another instance of that name: its instance_hash differs")
            plain = placed(instance, row)
            batches = feasible_batches(plain, row)
            plans[f"row {index}"] = plain, work_of(plain, batches, row)
            proofs[index] = claims_proof(row)
            trips[index] = trip_of(plain, row)
            scores[index] = true_score(plain, batches, row)
            verdicts[index] = _standing(instance, scores[index], known if is_usual(instance, trips[index]) else None)
        except InputError as error:
            verdicts[index] = _rejected(str(error))
    leading: dict[tuple[str, Trip], list[Rival]] = {}
    for index, score in scores.items():
        row, terms, trip = rows[index], terms_of(rows[index]), trips[index]
        if not proofs[index] and not row.get("lower_bound"):
            continue
        if (terms, trip) not in leading:
            # A bound under optimal routing holds for all routes, so a solution under any policy can refute it.
            rivals = [
                (rival_score, f"row {i}")
                for i, rival_score in scores.items()
                if terms in ("optimal", terms_of(rows[i])) and trips[i] == trip
            ]
            if known is not None and terms == "optimal" and is_usual(instance, trip):
                rivals.append((known.score, "the stored solution"))
            leading[terms, trip] = _undominated(
                rivals + _repriced(instance, plans | _searched(instance, trip), terms, trip)
            )
        if cause := _refutation(score, None if proofs[index] else row["lower_bound"], leading[terms, trip]):
            verdicts[index] = _rejected(f"{cause} under policy {terms!r}")
    return verdicts


def _searched(instance: AnyInstance, trip: Trip) -> Plans:
    """Return the exact search's plan for a scattered instance that needs no batching.

    The result is empty for any other instance, and for a warehouse that cannot be routed optimally.
    """
    fits = POLICIES["optimal"].fits(instance.warehouse)
    if not isinstance(instance, ScatteredInstance) or instance.capacity is not None or not fits:
        return {}
    plain = instance.placed(allocated(instance, trip, _SEARCH_SECONDS))
    return {"the exact search": (plain, Work([[order] for order in range(instance.orders)]))}


def _repriced(instance: AnyInstance, plans: Plans, policy: str, trip: Trip) -> list[Rival]:
    """Evaluate every plan under `policy`. The result is empty unless that policy is built in and fits the warehouse.

    A plan made for any policy can refute a bound, once it is routed under the policy of that bound.
    """
    if policy not in POLICIES or not POLICIES[policy].fits(instance.warehouse):
        return []
    scores = [
        score
        for plain, same in groupby(plans.values(), lambda plan: plan[0])
        for score in scores_under(plain, [work for _, work in same], policy, trip)
    ]
    return list(zip(scores, plans, strict=True))


def _undominated(rivals: list[Rival]) -> list[Rival]:
    """Return the Pareto front of the rivals, by rising tardiness and falling total."""
    kept: list[Rival] = []
    for score, holder in sorted(rivals):
        if not kept or score.total < kept[-1][0].total:
            kept.append((score, holder))
    return kept


def _refutation(score: Score, bound: float | None, rivals: list[Rival]) -> str | None:
    """Return a message if a rival refutes the claim of the solution with this score, and otherwise None.

    `bound` is the claimed lower bound on the total of all plans whose tardiness is no greater. If it is None, the claim
    is a proof of optimality, which also says that no plan has less tardiness. `rivals` must be sorted by tardiness.
    """
    earliest, holder = rivals[0]
    if bound is None and score.is_later_than(earliest):
        return (
            f"reports a proof with the tardiness {score.tardiness:.12g}, "
            f"but the batches of {holder} have {earliest.tardiness:.12g}"
        )
    least, holder = min((rival.total, name) for rival, name in rivals if not rival.is_later_than(score))
    claim, claimed = ("a proof of", score.total) if bound is None else ("the lower bound", bound)
    if claimed > least * (1 + TOLERANCE):
        return f"reports {claim} {claimed:.12g}, but the batches of {holder} take {least:.12g}"
    return None


def _rejected(cause: str) -> dict[str, Any]:
    return {"valid": False, "new_record": False, "error": cause}


def _standing(instance: AnyInstance, score: Score, known: BestKnown | None) -> dict[str, Any]:
    """Return the verdict on a feasible solution, with its comparison to the best known solution."""
    verdict: dict[str, Any] = {"valid": True, "new_record": False}
    if is_scheduled(instance):
        verdict |= {"total_time": score.total, "tardiness": score.tardiness}
        verdict |= {"best_tardiness": known and known.score.tardiness}
    else:
        verdict["length"] = score.total
    if known is None:
        return verdict
    best = verdict["best_known"] = known.score.total
    if score.is_later_than(known.score):
        return verdict
    if score.total < (known.lower_bound or 0) * (1 - 1e-9):
        verdict["error"] = f"is feasible but below the stored bound {known.lower_bound:.12g}, which must be wrong"
    if known.score.is_later_than(score):
        if known.proven:
            verdict["error"] = "is feasible but less late than the stored solution, whose proof must be wrong"
        return verdict | {"new_record": True}
    return verdict | {
        "new_record": score.total < best * (1 - 1e-9),
        "gap": 100 * (score.total / best - 1) if best else None,
    }
