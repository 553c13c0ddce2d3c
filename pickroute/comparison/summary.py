"""From the rows of a comparison to deviations, their means and intervals, and the tables and plot that show them."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pickroute.comparison.results import CONFIGURATION, RESULTS, read_runs
from pickroute.comparison.runs import stacked
from pickroute.datasets.best_known import BestKnown
from pickroute.datasets.solutions import BY_SEQUENCE, WALKED
from pickroute.formats.atomic import PathLike, checked_path, write_text
from pickroute.formats.tables.summaries import RENDERERS, Table, as_csv, duration_text, shown
from pickroute.formats.versions import read_document
from pickroute.model import InputError, Instance
from pickroute.model.checks import one_of
from pickroute.routing.lengths import tour_lengths
from pickroute.routing.registry import POLICIES
from pickroute.statistics import mean_and_margin

_log = logging.getLogger(__name__)

_MARK = "*"
_LEGEND = f"{_MARK} scored by the shortest ways through its sequence, not as walked"

OPTIMUM, BEST_KNOWN, BEST_HERE = "optimum", "best known", "best of this comparison"
_FIGURES = {
    "runs": pl.Int64,
    "failed": pl.Int64,
    "proven": pl.Int64,
    "mean_deviation": pl.Float64,
    "ci95": pl.Float64,
    "mean_seconds": pl.Float64,
    "reference": pl.String,
    "scoring": pl.String,
}


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `compare` returns. Deviations are in percent, and a mean is null if one of its runs failed.

    Attributes:
        runs: one row per run, with its solution.
        summary: one row per algorithm: name, runs, failed, proven, mean_deviation, ci95, mean_seconds, reference,
            and scoring, which is "sequence" if any run was scored by its sequence and else "walked".
        classes: the same per class and algorithm.
    """

    runs: pl.DataFrame = field(repr=False)
    summary: pl.DataFrame
    classes: pl.DataFrame = field(repr=False)

    @property
    def failed(self) -> int:
        """How many runs raised an error."""
        return int(self.summary["failed"].sum())

    def to_text(self, form: str = "markdown") -> str:
        """The summaries as "markdown", "latex" or "csv"."""
        if one_of(form, RENDERERS, "format") != "csv":
            return "\n".join(map(RENDERERS[form], summary_tables(self)))
        rows = pl.concat([self.classes, self.summary.select(pl.lit("all").alias("class"), pl.all())])
        return as_csv(
            Table("", rows.columns, [["" if cell is None else str(cell) for cell in row] for row in rows.iter_rows()])
        )

    def plot(self, path: PathLike) -> None:
        """Draw each algorithm's deviation against its time, to a .png, .svg or .pdf file."""
        from pickroute.plots.charts import Chart, Series, plot_charts

        rows = self.summary.filter(pl.col("failed") == 0)
        figures = rows.select("name", "scoring", "mean_seconds", "mean_deviation", "ci95").iter_rows()
        points = [
            Series(name + " (by sequence)" * (scoring == BY_SEQUENCE), [seconds], [mean], [margin], joined=False)
            for name, scoring, seconds, mean, margin in figures
        ]
        title = f"Deviation from the {_reference(self.runs)}"
        plot_charts([Chart(title, "seconds per instance", "mean deviation (%)", points, log_x=bool(points))], path)


def with_deviations(runs: pl.DataFrame, instances: list[Instance], known: Mapping[str, BestKnown]) -> pl.DataFrame:
    """Add what each run is measured from, of which kind that is, and the deviation in percent."""
    references: dict[str, tuple[float | None, str]] = {}
    proven = pl.col("proven") & (pl.col("policy") == "optimal")
    for name, total, is_proven in runs.group_by("instance").agg(pl.col("total").min(), proven.any()).iter_rows():
        if not is_proven and name in known:
            length, refuted = known[name].length, total is not None and total < known[name].length * (1 - 1e-9)
            if refuted and known[name].proven:
                _log.warning("%s: a run took %.12g, so the stored %.12g is not the optimum.", name, total, length)
            references[name] = length, OPTIMUM if known[name].proven and not refuted else BEST_KNOWN
        else:
            references[name] = total, OPTIMUM if is_proven else BEST_HERE
    unsolved = [
        i
        for i in instances
        if i.capacity is None and references[i.name][1] != OPTIMUM and POLICIES["optimal"].fits(i.warehouse)
    ]
    for warehouse, same in groupby(unsolved, lambda instance: instance.warehouse):
        group = list(same)
        lengths = np.split(
            tour_lengths(warehouse, *stacked(group)), np.cumsum([instance.orders for instance in group])[:-1]
        )
        references |= {instance.name: (float(own.sum()), OPTIMUM) for instance, own in zip(group, lengths, strict=True)}
    values, kinds = zip(*references.values(), strict=True)
    table = pl.DataFrame(
        {"instance": list(references), "reference": pl.Series(values, dtype=pl.Float64), "reference_kind": kinds}
    )
    excess = pl.col("total") - pl.col("reference")
    deviation = (
        pl.when(excess.abs() <= 1e-12 * pl.col("reference")).then(0.0).otherwise(100 * excess / pl.col("reference"))
    )
    return runs.join(table, "instance", how="left", maintain_order="left").with_columns(deviation=deviation)


def read_results(folder: PathLike) -> Comparison:
    """The finished comparison that `compare` saved in `folder`, in this release or an earlier one."""
    read_document(checked_path(folder) / CONFIGURATION, "results")
    if not (Path(folder) / RESULTS).exists():
        raise InputError(f"{folder}: the comparison has not finished; run the same command again to resume it")
    return summarise(read_runs(Path(folder) / RESULTS))


def summarise(runs: pl.DataFrame) -> Comparison:
    light = runs.drop("batches", "sequences", "paths")

    def grouped(*keys: str) -> pl.DataFrame:
        rows = [(*key, *_figures(group)) for key, group in light.group_by(keys, maintain_order=True)]
        schema: dict[str, Any] = dict.fromkeys([*keys[:-1], "name"], pl.String) | _FIGURES
        return pl.DataFrame(rows, schema, orient="row")

    return Comparison(runs, grouped("algorithm"), grouped("class", "algorithm"))


def _figures(runs: pl.DataFrame) -> tuple[Any, ...]:
    failed = len(runs) - runs["error"].null_count()
    counts = len(runs), failed, int(runs["proven"].sum())
    terms = _reference(runs), BY_SEQUENCE if BY_SEQUENCE in runs["scoring"] else WALKED
    if failed:
        return (*counts, None, None, None, *terms)
    # Seeds of one instance are not independent samples of the class, so the interval is over instances.
    per_instance = runs.group_by("instance", maintain_order=True).agg(pl.col("deviation").mean())["deviation"]
    return (*counts, *mean_and_margin(per_instance.to_numpy()), runs["seconds"].mean(), *terms)


def _reference(runs: pl.DataFrame) -> str:
    kinds = set(runs["reference_kind"])
    return " or ".join(kind for kind in (OPTIMUM, BEST_KNOWN, BEST_HERE) if kind in kinds)


def summary_tables(comparison: Comparison) -> list[Table]:
    summary = comparison.summary
    names = [name + _MARK * (scoring == BY_SEQUENCE) for name, scoring in summary.select("name", "scoring").iter_rows()]
    legend = f" ({_LEGEND})" * (BY_SEQUENCE in summary["scoring"])
    groups = [(key[0], rows) for key, rows in comparison.classes.group_by("class", maintain_order=True)]
    deviations, times = [], []
    for label, frame in [*groups, ("all", comparison.summary)]:
        rows = frame.to_dicts()
        failures = [f"{row['failed']} of {row['runs']} failed" if row["failed"] else "" for row in rows]
        deviations.append(
            [label, *(f or shown(row["mean_deviation"], 2, row["ci95"]) for f, row in zip(failures, rows, strict=True))]
        )
        times.append([label, *(f or duration_text(row["mean_seconds"]) for f, row in zip(failures, rows, strict=True))])
    reference, header = _reference(comparison.runs), ["class", *names]
    if " or " in reference:
        for row, (_, frame) in zip(deviations, [*groups, ("all", comparison.summary)], strict=True):
            row.append(frame["reference"][0])
    return [
        Table(
            f"Mean deviation from the {reference}, in % with its 95% confidence interval{legend}",
            header + ["from"] * (" or " in reference),
            deviations,
        ),
        Table(f"Time per instance, on one thread and without compilation{legend}", header, times),
    ]


def write_summaries(comparison: Comparison, folder: Path) -> None:
    for form, suffix in (("markdown", "md"), ("latex", "tex"), ("csv", "csv")):
        write_text(folder / f"summary.{suffix}", comparison.to_text(form))
    comparison.plot(folder / "deviation_against_time.png")
