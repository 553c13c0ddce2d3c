"""The statistics that summarise each algorithm's runs, and the paired tests between algorithms.

The seeds of one instance are not independent samples, so every statistic first aggregates each instance's seeds.
"""

from itertools import combinations
from typing import Any

import numpy as np
import polars as pl

from pickroute.comparison.references import IMPROVED, KINDS, MATCHED
from pickroute.comparison.results import KEY
from pickroute.datasets.schedules import LATER
from pickroute.datasets.solutions import BY_SEQUENCE, WALKED
from pickroute.statistics import holm, mean_and_margin, signed_rank_p, t_quantile

_TESTS: dict[str, Any] = {
    "first": pl.String,
    "second": pl.String,
    **dict.fromkeys(("instances", "wins", "ties", "losses"), pl.Int64),
    **dict.fromkeys(("mean_difference", "ci95", "p_value", "p_holm"), pl.Float64),
    "by_tardiness": pl.Int64,
}
# Figures that are left out where no instance has a crew.
LATENESS = ("late", "too_late", "mean_tardiness")
# Differences in percent are rounded to this many decimals, so that floating-point error does not break ties.
_DECIMALS = 8


def per_instance(runs: pl.DataFrame, convergence: pl.DataFrame) -> pl.DataFrame:
    """Aggregate the runs over their seeds, into one row for each algorithm on each instance."""
    integrals = convergence.select(*KEY, "primal_integral")
    return (
        runs.drop("batches", "sequences", "paths", "pickers", "picks")
        .join(integrals, KEY, how="left", nulls_equal=True, maintain_order="left")
        .group_by("class", "algorithm", "instance", maintain_order=True)
        .agg(
            pl.col("proven", "overran", "seconds", "too_late").sum(),
            pl.col("total", "tardiness", "deviation", "gap", "primal_integral").mean(),
            pl.col("reference", "reference_kind", "published").first(),
            pl.col("newly_proven").any(),
            runs=pl.len(),
            failed=pl.col("error").is_not_null().sum(),
            earlier_failures=pl.col("earlier_errors").list.len().sum(),
            late=(pl.col("tardiness") > 0).sum(),
            best_deviation=pl.col("deviation").min(),
            least_gap=pl.col("gap").min(),
            improved=(pl.col("verdict") == IMPROVED).any(),
            matched=(pl.col("verdict") == MATCHED).any(),
            by_sequence=(pl.col("scoring") == BY_SEQUENCE).any(),
        )
    )


def summed_up(instances: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """Aggregate the rows of `per_instance` into one row for each algorithm and each value of the columns `keys`.

    A mean is null if a run failed or an instance has no run. The mean deviation and the mean gap are also null if a run
    is too late, that is, has more tardiness than the best plan known.
    """
    scope = pl.col("instance").n_unique()
    sums = (
        instances.with_columns(scope=scope.over(keys) if keys else scope)
        .group_by(*keys, pl.col("algorithm").alias("name"), maintain_order=True)
        .agg(
            pl.col("runs", "failed", "proven", "overran", "seconds", "improved", "newly_proven").sum(),
            pl.col("earlier_failures", "late", "too_late").sum(),
            pl.col("deviation", "best_deviation", "total", "tardiness", "gap", "primal_integral").mean(),
            pl.col("by_sequence").any(),
            pl.col("scope").first(),
            *((pl.col("reference_kind") == kind).any().alias(kind) for kind in KINDS),
            instances=pl.len(),
            spread=pl.col("deviation").std(),
            reached=pl.col("best_deviation").count(),
            bounded=pl.col("gap").count(),
            optima=(pl.col("least_gap") == 0).sum(),
            published=pl.col("published").count(),
            matched=(pl.col("matched") & ~pl.col("improved")).sum(),
        )
    )
    size = sums["instances"].to_numpy().astype(np.int64)
    quantile = pl.Series(t_quantile(np.maximum(size - 1, 1)) if size.max() > 1 else np.zeros(len(size)))
    missing = pl.col("scope") - pl.col("instances")

    def whole(figure: Any) -> pl.Expr:
        """Return the figure, or null if a run failed or is missing."""
        return pl.when(pl.col("failed") == 0, missing == 0).then(figure)

    def in_time(figure: Any) -> pl.Expr:
        """Return the figure, or null if a run failed, is missing or is too late."""
        return whole(pl.when(pl.col("too_late") == 0).then(figure))

    def counts(*names: str) -> pl.Expr:
        return pl.col(names).cast(pl.Int64)

    kinds = [pl.when(pl.col(kind)).then(pl.lit(kind)) for kind in KINDS]
    return sums.select(
        *keys,
        "name",
        counts("runs", "failed", "proven"),
        in_time("deviation").alias("mean_deviation"),
        in_time(quantile * pl.col("spread") / pl.col("instances").sqrt()).alias("ci95"),
        whole(pl.col("seconds") / pl.col("runs")).alias("mean_seconds"),
        pl.concat_str(kinds, separator=" or ", ignore_nulls=True).alias("reference"),
        counts("instances"),
        missing.cast(pl.Int64).alias("missing"),
        counts("overran"),
        whole("total").alias("mean_total"),
        whole(pl.when(pl.col("reached") == pl.col("instances")).then("best_deviation")).alias("best_deviation"),
        counts("optima"),
        in_time(pl.when(pl.col("bounded") == pl.col("instances")).then("gap")).alias("mean_gap"),
        whole("primal_integral").alias("primal_integral"),
        counts("published", "matched", "improved", "newly_proven"),
        counts("earlier_failures", "late", "too_late"),
        whole("tardiness").alias("mean_tardiness"),
        pl.when("by_sequence").then(pl.lit(BY_SEQUENCE)).otherwise(pl.lit(WALKED)).alias("scoring"),
    )


def by_algorithm(instances: pl.DataFrame, names: list[str], figure: str | pl.Expr) -> np.ndarray:
    """Return a figure of `per_instance` as an array [instance, algorithm], with NaN for failed or missing runs."""
    index = instances.select("instance").unique(maintain_order=True).with_row_index("row")
    cells = instances.filter(pl.col("failed") == 0).join(index, "instance")
    column = cells["algorithm"].replace_strict(names, range(len(names)), return_dtype=pl.Int64)
    table = np.full((len(index), len(names)), np.nan)
    if len(cells):
        table[cells["row"].to_numpy(), column.to_numpy()] = cells.select(figure).to_series().to_numpy()
    return table


def paired_tests(instances: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    """Test each pair of algorithms on the instances that both finished. Differences are in percent of the reference.

    On an instance where their tardiness differs, the tardiness decides. Such an instance ranks above every difference
    of totals in the signed-rank test, and is left out of the mean difference.
    """
    reference = pl.when(pl.col("reference") > 0).then("reference").otherwise(1.0)
    shares = by_algorithm(instances, names, 100 * pl.col("total") / reference)
    tardiness = by_algorithm(instances, names, pl.col("tardiness").fill_null(0.0) / reference)
    rows = []
    for first, second in combinations(range(len(names)), 2):
        differences = (shares[:, first] - shares[:, second]).round(_DECIMALS)
        both = ~np.isnan(differences)
        differences, one, other = differences[both], tardiness[both, first], tardiness[both, second]
        unequal = (one > other * LATER) | (other > one * LATER)
        mean = mean_and_margin(differences[~unequal])
        tardiness_differences = (one - other)[unequal]
        differences[unequal] = tardiness_differences + np.sign(tardiness_differences) * (
            np.abs(differences).max(initial=0) + 1
        )
        counts = [int(np.count_nonzero(side)) for side in (differences < 0, differences == 0, differences > 0)]
        p_value = signed_rank_p(differences) if len(differences) else None
        rows.append(
            [names[first], names[second], len(differences), *counts, *mean, p_value, None, len(tardiness_differences)]
        )
    tests = pl.DataFrame(rows, _TESTS, orient="row")
    tested = tests["p_value"].is_not_null().arg_true()
    tests = tests.with_columns(tests["p_holm"].scatter(tested, holm(tests["p_value"].drop_nulls())))
    return tests if instances["tardiness"].count() else tests.drop("by_tardiness")
