"""The `Comparison` that `compare` returns, how it is computed from the runs, and the summary files written from it."""

import logging
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import polars as pl

from pickroute.comparison.configuration import Configuration
from pickroute.comparison.convergence import convergence_of
from pickroute.comparison.figures import LATENESS, paired_tests, per_instance, summed_up
from pickroute.comparison.folders import CONFIGURATION, PARTS, RESULTS, Experiment, ResultFolder
from pickroute.comparison.latex import fitted_latex
from pickroute.comparison.references import judged
from pickroute.comparison.results import SCATTERED, SCHEDULE, TRACE
from pickroute.comparison.tables import TABLES, NotedTable, all_tables, summary_tables, yardstick
from pickroute.datasets.solutions import BY_SEQUENCE
from pickroute.formats.atomic import PathLike, check_output, checked_path, make_folder, write_text
from pickroute.formats.tables.summaries import RENDERERS, Table, as_csv, as_markdown, markdown_text
from pickroute.formats.versions import read_document
from pickroute.model import InputError
from pickroute.model.checks import one_of, several

_log = logging.getLogger(__name__)

REPORT = "report.html"


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `compare` returns; docs/comparing.md has the columns. Deviations and gaps are in percent.

    Attributes:
        runs: one row per run, with its solution.
        summary: one row per algorithm. A mean is null if one of its runs failed, or an instance has no run.
        classes: the same per class and algorithm.
        convergence: one row per run of a method: the `times` at which its best total fell, those `totals`, and its
            `primal_integral`.
    """

    runs: pl.DataFrame = field(repr=False)
    summary: pl.DataFrame
    classes: pl.DataFrame = field(repr=False)
    convergence: pl.DataFrame = field(repr=False)
    # For the tables and the report, and not part of the lasting interface.
    _instances: pl.DataFrame = field(repr=False)
    _configuration: Configuration = field(repr=False)
    _contradictions: list[str] = field(repr=False)
    _left_out: list[str] = field(repr=False)

    @property
    def failed(self) -> int:
        """How many runs raised an error, crashed or were ended."""
        return int(self.summary["failed"].sum())

    @cached_property
    def tests(self) -> pl.DataFrame:
        """One row per pair of algorithms: the first's wins, ties and losses, and Holm-corrected Wilcoxon tests."""
        return paired_tests(self._instances, self.summary["name"].to_list())

    def to_text(self, form: str = "markdown", *, statistics: bool = False) -> str:
        """Return the summaries as "markdown", "latex" or "csv". `statistics` adds all the tables of the report."""
        if one_of(form, RENDERERS, "format") != "csv":
            tables = summary_tables(self, statistics=statistics)
            return "\n".join(
                fitted_latex(table, table.notes) if form == "latex" else _markdown(table) for table in tables
            )
        rows = pl.concat([self.classes, self.summary.select(pl.lit("all").alias("class"), pl.all())])
        return "\n".join(map(_frame_as_csv, [rows, self.tests] if statistics else [rows]))

    def plot(self, path: PathLike) -> None:
        """Draw each algorithm's deviation against its time, to a .png, .svg or .pdf file."""
        from pickroute.plots.charts import Chart, Series, plot_charts

        rows = self.summary.drop_nulls("mean_deviation")
        figures = rows.select("name", "scoring", "mean_seconds", "mean_deviation", "ci95").iter_rows()
        points = [
            Series(name + " (by sequence)" * (scoring == BY_SEQUENCE), [seconds], [mean], [margin], joined=False)
            for name, scoring, seconds, mean, margin in figures
        ]
        title = f"Deviation from the {yardstick(self)}"
        plot_charts([Chart(title, "seconds per instance", "mean deviation (%)", points, log_x=bool(points))], path)

    def report(self, path: PathLike) -> None:
        """Write the report, as one self-contained HTML file."""
        from pickroute.comparison.report.page import page

        write_text(check_output(path), page(self))


def _markdown(table: NotedTable) -> str:
    return as_markdown(table) + "".join(f"\n{markdown_text(note)}\n" for note in table.notes)


def _frame_as_csv(rows: pl.DataFrame) -> str:
    cells = [["" if cell is None else str(cell) for cell in row] for row in rows.iter_rows()]
    return as_csv(Table("", rows.columns, cells))


def read_results(folder: PathLike, *, leave_out: str | Iterable[str] = ()) -> Comparison:
    """Read the finished comparison that `compare` saved in `folder`, in this release or an earlier one.

    `leave_out` names algorithms whose runs are ignored, as in `compare`.
    """
    path = checked_path(folder)
    read_document(path / CONFIGURATION, "results")
    if not (path / RESULTS).exists():
        raise InputError(f"{folder}: the comparison has not finished; run the same command again to resume it")
    if (path / PARTS).exists():
        _log.warning("%s: has newer runs of a comparison that has not finished. They are left out.", folder)
    experiment = ResultFolder(path).read(with_parts=False)
    comparison = summarise(experiment, names_to_leave_out(experiment.configuration, leave_out))
    warn_of_contradictions(comparison)
    return comparison


def names_to_leave_out(configuration: Configuration, given: str | Iterable[str]) -> list[str]:
    """Return the names of the algorithms that `given` selects, by their name or by a method's or policy's label."""
    known = {entry["name"]: [entry["name"], *filter(None, entry["labels"])] for entry in configuration["algorithms"]}
    choices = dict.fromkeys(word for words in known.values() for word in words)
    chosen = {one_of(word, choices, "algorithm to leave out") for word in several(given)}
    names = [name for name, words in known.items() if not chosen.isdisjoint(words)]
    if len(names) == len(known):
        raise InputError("leave_out names all the algorithms; keep at least one")
    return names


def summarise(experiment: Experiment, left_out: Collection[str] = ()) -> Comparison:
    """Compute the comparison's statistics, as if the algorithms in `left_out` had never run."""
    names = [entry["name"] for entry in experiment.configuration["algorithms"]]
    hidden = [name for name in left_out if name in experiment.runs["algorithm"]]
    if hidden:
        experiment = experiment._replace(runs=experiment.runs.filter(~pl.col("algorithm").is_in(hidden)))
        if not len(experiment.runs):
            raise InputError("leave_out names all the algorithms that have run; keep at least one")
    runs, contradictions = judged(_in_order(experiment), experiment.instances, experiment.published)
    convergence = convergence_of(runs)
    instances = per_instance(runs, convergence)
    summary = summed_up(instances).sort(pl.col("name").replace_strict(names, range(len(names))))
    runs, classes = runs.drop(TRACE), summed_up(instances, "class")
    runs = runs.drop(name for name in SCATTERED if not runs[name].count())
    if not runs["tardiness"].count():
        runs, summary, classes = runs.drop(*SCHEDULE, "too_late"), summary.drop(LATENESS), classes.drop(LATENESS)
    return Comparison(runs, summary, classes, convergence, instances, experiment.configuration, contradictions, hidden)


def warn_of_contradictions(comparison: Comparison) -> None:
    for message in comparison._contradictions:
        _log.warning("%s", message)


def _in_order(experiment: Experiment) -> pl.DataFrame:
    """Return the runs sorted by class, algorithm, instance and seed, each in the sequence in which it was added."""
    configuration, instances, _, runs = experiment
    sequences = {
        "class": instances["class"].unique(maintain_order=True),
        "algorithm": pl.Series([entry["name"] for entry in configuration["algorithms"]]),
        "instance": instances["instance"],
        "seed": pl.Series(configuration["seeds"], dtype=pl.Int64),
    }
    ranks = [
        pl.col(name).replace_strict(values, pl.int_range(len(values), eager=True), default=-1)
        for name, values in sequences.items()
    ]
    return runs[runs.select(pl.arg_sort_by(ranks)).to_series()]


def write_summaries(comparison: Comparison, folder: Path) -> None:
    """Write the summary in each format, the LaTeX tables, the chart and the report into the folder."""
    for form, suffix in (("markdown", "md"), ("latex", "tex"), ("csv", "csv")):
        write_text(folder / f"summary.{suffix}", comparison.to_text(form))
    tables, latex = all_tables(comparison), make_folder(folder / "tables")
    for name in TABLES:
        if name in tables:
            write_text(latex / f"{name}.tex", fitted_latex(tables[name], tables[name].notes))
        else:
            (latex / f"{name}.tex").unlink(missing_ok=True)
    comparison.plot(folder / "deviation_against_time.png")
    comparison.report(folder / REPORT)
