"""The lines of the report's charts, keyed by the algorithm's index in the summary.

The number of points in a line is bounded, however many runs there are.
"""

import numpy as np
import polars as pl

from pickroute.comparison.figures import by_algorithm
from pickroute.comparison.results import KEY, TRACE
from pickroute.comparison.summary import Comparison
from pickroute.plots.inline import Line

_POINTS = 150
_SHORTEST_TIME = 1e-9


def performance_profile(comparison: Comparison) -> dict[int, Line]:
    """Return each algorithm's performance profile (Dolan & Moré 2002).

    The profile at x is the percentage of instances on which the algorithm is within x percent of the best one.
    """
    in_time = pl.when(pl.col("too_late") == 0).then("total")
    totals = by_algorithm(comparison._instances, comparison.summary["name"].to_list(), in_time)
    best = np.fmin.reduce(totals, axis=1)[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        excess = np.where(totals == best, 0.0, 100 * (totals / best - 1)).round(8)
    if not np.isfinite(excess).any():
        return {}
    lines, widest = {}, max(float(excess[np.isfinite(excess)].max()), 0.01)
    for series, column in enumerate(excess.T):
        excesses = np.sort(column[np.isfinite(column)])
        # Keep every step of the curve if there are few. Otherwise keep steps that are evenly spaced in height.
        steps = excesses[np.linspace(0, len(excesses) - 1, min(len(excesses), 2 * _POINTS)).round().astype(int)]
        x = np.unique([0.0, *steps, 1.1 * widest])
        lines[series] = Line(x, 100 * np.searchsorted(excesses, x, "right") / len(column))
    return lines


def convergence_curves(comparison: Comparison) -> dict[int, Line]:
    """Return each method's mean deviation over time, from the moment at which all its runs have a plan.

    An algorithm without a mean deviation in the summary gets no line.
    """
    times, totals = map(pl.col, TRACE)
    runs = comparison.runs.select(*KEY, "reference", "seconds")
    deviation = pl.when(pl.col("reference") > 0).then(100 * (totals / pl.col("reference") - 1)).otherwise(0.0)
    is_first = (pl.col("run") != pl.col("run").shift()).fill_null(True)
    # Each instance counts the same, however many seeds it has.
    weight = 1 / pl.len().over("algorithm", "instance") / pl.col("instance").n_unique().over("algorithm")
    traces = comparison.convergence.join(runs, KEY, nulls_equal=True, maintain_order="left")
    steps = (
        traces.with_columns(weight=weight)
        .with_row_index("run")
        .explode(*TRACE)
        .select(
            "algorithm",
            times.clip(_SHORTEST_TIME),
            is_first=is_first,
            change=pl.col("weight") * (deviation - pl.when(is_first).then(0.0).otherwise(deviation.shift())),
        )
        .sort("times")
    )
    lines, last = {}, max(traces["seconds"].to_numpy().max(initial=0), _SHORTEST_TIME)
    for series, (name, mean) in enumerate(comparison.summary.select("name", "mean_deviation").iter_rows()):
        if mean is not None and len(changes := steps.filter(pl.col("algorithm") == name)):
            moments, means = changes["times"].to_numpy(), changes["change"].to_numpy().cumsum().round(8)
            first = moments[changes["is_first"].to_numpy()].max()
            x = np.geomspace(first, max(last, moments[-1], 1.1 * first), _POINTS).clip(first)
            lines[series] = Line(x, means[np.searchsorted(moments, x, "right") - 1])
    return lines


def quality_against_time(comparison: Comparison) -> dict[int, Line]:
    """Return one point for each algorithm: its mean time, and its mean deviation with the confidence margin."""
    figures = comparison.summary.select("mean_seconds", "mean_deviation", "ci95").iter_rows()
    return {
        series: Line([max(seconds, _SHORTEST_TIME)], [mean], margin or 0.0)
        for series, (seconds, mean, margin) in enumerate(figures)
        if mean is not None and np.isfinite(mean)
    }
