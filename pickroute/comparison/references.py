"""What each run is measured against: the optimum or the best value known, a lower bound, and a published value."""

from itertools import groupby
from typing import Any

import numpy as np
import polars as pl

from pickroute.comparison.runs import stacked
from pickroute.datasets.optima import allocated, standing
from pickroute.datasets.plans import is_usual, tour_totals
from pickroute.datasets.schedules import LATER, is_scheduled
from pickroute.datasets.solutions import WALKED, AnyInstance, instance_hash
from pickroute.datasets.sources import stored_solutions
from pickroute.model import Instance, ScatteredInstance
from pickroute.routing.checking.trips import Trip
from pickroute.routing.registry import POLICIES

KINDS = OPTIMUM, BEST_KNOWN, PUBLISHED, BEST_HERE = (
    "optimum",
    "best known",
    "published value",
    "best of this comparison",
)
IMPROVED, MATCHED, WORSE = "improved", "matched", "worse"

# What is known of each instance before any run, under optimal routing.
INSTANCES: dict[str, Any] = {
    "instance": pl.String,
    "class": pl.String,
    "instance_hash": pl.String,
    "known": pl.Float64,
    "known_bound": pl.Float64,
    "known_proven": pl.Boolean,
    "known_tardiness": pl.Float64,
}

_ROUNDING = 1e-9


def instance_table(
    instances: list[AnyInstance], classes: list[str], trip: Trip, *, solve: bool, time_limit: float | None = None
) -> pl.DataFrame:
    """Return what is known of each instance before any run, with the columns of `INSTANCES`.

    Batching and scattered instances get the values of their stored solutions. With `solve`, routing instances get their
    optimum, and scattered ones the best allocation and lower bound found within the time limit. A comparison that runs
    `optimal` does not need `solve`.
    """
    known: dict[str, tuple[float, float | None, bool, float | None]] = {}
    hard = [i for i in instances if i.capacity is not None or isinstance(i, ScatteredInstance)]
    if usual := {i.name: i for i in hard if is_usual(i, trip)}:
        for name, (score, bound, proven, *_) in stored_solutions(list(usual.values())).items():
            known[name] = score.total, bound, proven, score.tardiness if is_scheduled(usual[name]) else None
    unsolved = [i for i in instances if solve and i.capacity is None and POLICIES["optimal"].fits(i.warehouse)]
    for scattered in (i for i in unsolved if isinstance(i, ScatteredInstance)):
        stored, stored_bound, proven, _ = known.get(scattered.name, (np.inf, None, False, None))
        if not proven:
            total, bound, proven = standing(scattered, allocated(scattered, trip, time_limit), trip, time_limit)
            known[scattered.name] = min(total, stored), max(bound, stored_bound or 0.0), proven, None
    for warehouse, same in groupby(
        (i for i in unsolved if isinstance(i, Instance)), lambda instance: instance.warehouse
    ):
        group = list(same)
        ends = np.cumsum([instance.orders for instance in group])[:-1]
        totals = np.split(tour_totals(warehouse, stacked(group), "optimal", trip), ends)
        known |= {i.name: (float(tours.sum()), None, True, None) for i, tours in zip(group, totals, strict=True)}
    rows = [
        (instance.name, name, instance_hash(instance), *known.get(instance.name, (None, None, False, None)))
        for instance, name in zip(instances, classes, strict=True)
    ]
    return pl.DataFrame(rows, INSTANCES, orient="row")


def judged(runs: pl.DataFrame, instances: pl.DataFrame, published: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """Return the runs with their reference, deviation, best bound, gap and verdict, and warnings of contradictions.

    All runs on an instance share one reference and one lower bound, so that their figures are comparable. The reference
    is the least published value if every run has one. Otherwise it is an optimum that a run proved, or the known value,
    or the least total of the runs, whichever exists first.

    Only the verdict (improved, matched or worse) uses the published value for the run's policy. A run with more
    tardiness than the best plan known is `too_late`, and has no deviation, bound or gap.
    """
    rows = _with_published(_with_known(runs, instances, published), published)
    total, least, known, value = map(pl.col, ("total", "least", "known", "value"))
    slack = pl.max_horizontal(pl.col("slack") * (1 - _ROUNDING), value * _ROUNDING)
    # A value under optimal routing makes a claim about all routes. Any other value concerns only its policy's routes.
    any_routes = pl.col("value_policy") == "optimal"
    least_comparable = pl.when(any_routes).then(least).otherwise("own_least")
    same_policy = pl.col("routes") == pl.col("value_policy")
    verdict = (
        pl.when("too_late", value.is_not_null()).then(pl.lit(WORSE))
        .when(total < value - slack).then(pl.lit(IMPROVED))
        .when(total <= value + slack).then(pl.lit(MATCHED))
        .when(total > value).then(pl.lit(WORSE))
    )  # fmt: skip
    rows = rows.with_columns(
        verdict=verdict,
        known_refuted=(least < known * (1 - _ROUNDING)).fill_null(False),
        bound_refuted=(least_comparable < pl.col("bound") - slack).fill_null(False),
        value_refuted=same_policy & (pl.col("lower_bound") > value + slack),
    )
    wrong_proof = ["proven", "too_late", (pl.col("routes") == "optimal") | same_policy]
    checks: dict[str, list[Any]] = {
        "a run took {least}, so the stored {known} is not the optimum": ["known_refuted", "known_proven"],
        "a run is less late than the stored optimum": ["known_late", "stored_proof"],
        "a run took {total}, below the published bound {bound}": ["bound_refuted", total == least_comparable],
        "a run proved the bound {lower_bound}, above the published value {value}": ["value_refuted"],
        "a run proved the tardiness {tardiness}, but a plan with {least_tardiness} is known": wrong_proof,
    }
    warnings = [text for message, wrong in checks.items() if (text := _warning(rows.filter(*wrong), message))]

    rows = rows.with_columns(least_value=_least_of_all(value), policy_bound=_bound_under_policy())
    shared_value = pl.col("least_value")
    kind = (
        pl.when(shared_value.is_not_null()).then(pl.lit(PUBLISHED))
        .when(pl.col("proven_here") | (pl.col("known_proven") & ~pl.col("known_refuted"))).then(pl.lit(OPTIMUM))
        .when(known.is_not_null()).then(pl.lit(BEST_KNOWN))
        .otherwise(pl.lit(BEST_HERE))
    )  # fmt: skip
    reference = pl.coalesce(shared_value, pl.when(~pl.col("proven_here")).then(known), least)
    for_any_routes = pl.when(pl.col("routes") == "optimal").then("policy_bound").max().over("instance")
    rows = rows.with_columns(shared_bound=pl.coalesce(for_any_routes, _least_of_all(pl.col("policy_bound"))))
    bound = pl.col("shared_bound")
    at_optimum = pl.col("is_optimum") & (pl.col("verdict") == MATCHED) & ~pl.col("bound_refuted") & (value <= bound)
    bound = pl.when(at_optimum | (bound >= total * (1 - _ROUNDING))).then(total).otherwise(bound)
    # A bound on the total says nothing of how late a plan has to be.
    is_settled = (pl.col("least_tardiness") == 0) | pl.col("proven_here") | pl.col("known_proven")
    bound = pl.when(~pl.col("too_late"), is_settled).then(bound)
    excess = pl.when(~pl.col("too_late")).then(total - reference)
    new_proof = pl.col("proven") & same_policy & ~pl.col("is_optimum") & (pl.col("verdict") != WORSE)
    added = rows.select(
        reference=reference,
        reference_kind=kind,
        deviation=pl.when(excess.abs() <= 1e-12 * reference).then(0.0).otherwise(100 * excess / reference),
        best_bound=bound,
        gap=pl.when(bound == total).then(0.0).otherwise(100 * (1 - bound / total)),
        published=value,
        verdict="verdict",
        newly_proven=pl.when(pl.col("verdict").is_not_null()).then(new_proof),
        too_late="too_late",
    )
    return runs.hstack(added), warnings


def _least_of_all(figure: pl.Expr) -> pl.Expr:
    """Return the least value of the figure over an instance's runs, or null if one of the runs has none."""
    return pl.when(figure.null_count().over("instance") == 0).then(figure.min().over("instance"))


def _bound_under_policy() -> pl.Expr:
    """Return the best lower bound that is valid for a run's policy.

    The candidates are the bounds of runs under optimal routing or the same policy, the stored bound and the published
    bound. The last two are ignored if a run has refuted them.
    """
    stored = pl.when("known_proven").then("known").otherwise("known_bound")
    return pl.max_horizontal(
        "any_bound",
        "own_bound",
        pl.when(stored * (1 - _ROUNDING) <= pl.col("least")).then(stored),
        pl.when(~pl.col("bound_refuted")).then("bound"),
    )


def _with_known(runs: pl.DataFrame, instances: pl.DataFrame, published: pl.DataFrame) -> pl.DataFrame:
    """Return each run's objective values, joined with what is known of its instance and what its other runs found.

    Only plans of the least known tardiness count for the known and least totals. The lower bound of a plan with more
    tardiness is still valid for them.

    The main added columns are:
        routes: the policy whose values the run is compared with. That is the run's policy if it is built in, scored as
            walked and not rerouted, and otherwise "optimal".
        too_late, known_late: whether the run, or the stored solution, has more than the least known tardiness.
        least, own_least: the least total of all runs on the instance, and of those with the same `routes`.
        any_bound, own_bound: the best lower bound of the runs with optimal `routes`, and of those with the same.
        proven_here: whether a run with optimal `routes` proved its plan optimal.
    """
    keeps_policy = pl.col("policy").is_in(list(POLICIES)) & (pl.col("scoring") == WALKED) & ~pl.col("reroute")
    routes = pl.when(keeps_policy.fill_null(True)).then("policy").otherwise(pl.lit("optimal"))
    is_optimal, total = pl.col("routes") == "optimal", pl.when(~pl.col("too_late")).then("total")
    # A published value is taken to belong to a plan without tardiness.
    on_time = pl.when(pl.col("instance").is_in(published["instance"].implode())).then(0.0)
    least_tardiness = pl.min_horizontal(pl.col("tardiness").min().over("instance"), "known_tardiness", on_time)

    def is_later(column: str) -> pl.Expr:
        return (pl.col(column) > pl.col("least_tardiness") * LATER).fill_null(False)

    return (
        runs.select("instance", "total", "tardiness", "lower_bound", pl.col("proven").fill_null(False), routes=routes)
        .join(instances.select("instance", "^known.*$"), "instance", how="left", maintain_order="left")
        .with_columns(least_tardiness=least_tardiness.fill_null(0.0), stored_proof="known_proven")
        .with_columns(too_late=is_later("tardiness"), known_late=is_later("known_tardiness"))
        .with_columns(
            known=pl.when(~pl.col("known_late")).then("known"),
            known_proven=pl.col("known_proven") & ~pl.col("known_late"),
            least=total.min().over("instance"),
            own_least=total.min().over("instance", "routes"),
            proven_here=(pl.col("proven") & is_optimal & ~pl.col("too_late")).any().over("instance"),
            any_bound=pl.when(is_optimal).then("lower_bound").max().over("instance"),
            own_bound=pl.col("lower_bound").max().over("instance", "routes"),
        )
    )


def _with_published(rows: pl.DataFrame, published: pl.DataFrame) -> pl.DataFrame:
    """Join each run with the published value for its policy, or else with the value under optimal routing."""
    table = published.rename({"policy": "value_policy"})
    available = table.select("instance", routes="value_policy", value_policy="value_policy")
    return (
        rows.join(available, ["instance", "routes"], how="left", maintain_order="left")
        .with_columns(pl.col("value_policy").fill_null("optimal"))
        .join(table, ["instance", "value_policy"], how="left", maintain_order="left")
    )


def _warning(rows: pl.DataFrame, message: str) -> str | None:
    """Return `message` filled in from the first row, with the number of further instances. None without rows."""
    if not len(wrong := rows.unique("instance", maintain_order=True, keep="first")):
        return None
    first = {key: f"{cell:.12g}" if isinstance(cell, float) else cell for key, cell in wrong.row(0, named=True).items()}
    others = f" The same holds for {len(wrong) - 1:,} more instances." * (len(wrong) > 1)
    return f"{first['instance']}: {message.format(**first)}.{others}"
