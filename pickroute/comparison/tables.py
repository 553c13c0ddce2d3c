"""A comparison's statistics as tables of text, for the terminal, Markdown, LaTeX and the report."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import polars as pl

from pickroute.comparison.caveats import Caveat, caveats, has_crew, left_out
from pickroute.comparison.references import KINDS, PUBLISHED
from pickroute.comparison.settings import ALLOCATION
from pickroute.formats.tables.summaries import Number, Table, duration_text, shown

if TYPE_CHECKING:
    from pickroute.comparison.summary import Comparison

Row = dict[str, Any]

# The significance level of the paired tests.
LEVEL = 0.05

TABLES = ("summary", "published", "tests", "deviation", "late", "best", "total", "optima", "gap", "integral", "time")
_SMALLEST_P = 1e-4
# The figures that are taken from each instance's best seed.
_BEST_SEED = ("best_deviation", "optima")


class NotedTable(Table):
    """A table with the notes that belong below it."""

    notes: Sequence[str] = ()


def reference_of(rows: pl.DataFrame) -> str:
    """Return the kinds of reference value in these summary rows, joined by "or"."""
    kinds = {kind for text in rows["reference"].unique() for kind in text.split(" or ")}
    return " or ".join(kind for kind in KINDS if kind in kinds)


def yardstick(comparison: "Comparison") -> str:
    """Return the words for the reference that deviations are measured from.

    Published values may differ by policy. All runs are then measured from the least of them.
    """
    text, rows = reference_of(comparison.summary), comparison.runs.select("instance", "published").drop_nulls()
    several = rows.n_unique() > rows["instance"].n_unique()
    return text.replace(PUBLISHED, f"least {PUBLISHED} of the policies") if several else text


def measure_of(comparison: "Comparison") -> str:
    """Return the word for what the totals measure. It is "time" for instances with a crew."""
    measure = comparison._configuration["minimise"]
    if not has_crew(comparison):
        return measure
    return "time" if comparison.runs["tardiness"].count() == comparison.runs["total"].count() else f"time or {measure}"


def marked_names(comparison: "Comparison", marks: Sequence[Caveat], figure: str | None = None) -> dict[str, str]:
    """Map each algorithm's name to that name with the marks of its general caveats, and of those for `figure`."""
    relevant = [caveat for caveat in marks if caveat.figure in (None, figure)]
    return {name: name + "".join(c.mark for c in relevant if name in c.names) for name in comparison.summary["name"]}


def summary_tables(comparison: "Comparison", *, statistics: bool = False) -> list[NotedTable]:
    """Return the main tables, or all tables with `statistics`."""
    return list(all_tables(comparison, TABLES if statistics else ("deviation", "late", "time", "published")).values())


def all_tables(
    comparison: "Comparison", wanted: Sequence[str] = TABLES, most_classes: int | None = None
) -> dict[str, NotedTable]:
    """Return the wanted tables that have something to show, by name. `most_classes` limits the classes listed."""
    summary, marks, classes = comparison.summary, caveats(comparison), comparison.classes
    names = marked_names(comparison, marks)
    if most_classes is not None:
        classes = classes.filter(
            pl.col("class").is_in(classes["class"].unique(maintain_order=True)[:most_classes].implode())
        )
    groups: dict[str, dict[str, Row]] = {}
    for row in classes.iter_rows(named=True):
        groups.setdefault(row["class"], {})[row["name"]] = row
    lines = [*groups.items(), ("all", {row["name"]: row for row in summary.iter_rows(named=True)})]
    reference, measure = yardstick(comparison), measure_of(comparison)
    has_policies = comparison._configuration["set"] == "batching" and comparison.runs["policy"].n_unique() > 1

    def by_class(title: str, figure: str) -> Table | None:
        """Return the table of one figure by class and algorithm, or None if the figure is uninformative."""
        if figure not in ("mean_deviation", "mean_seconds") and not has(comparison, figure):
            return None
        rows = [[label, *_figures([by_name.get(name) for name in names], figure, marks)] for label, by_name in lines]
        if figure != "mean_deviation" or " or " not in reference:
            return Table(title, ["class", *names.values()], rows)
        kinds = ({kind for row in by_name.values() for kind in row["reference"].split(" or ")} for _, by_name in lines)
        sources = [" or ".join(kind for kind in KINDS if kind in class_kinds) for class_kinds in kinds]
        return Table(title, ["class", *names.values(), "from"], [[*r, s] for r, s in zip(rows, sources, strict=True)])

    for_all = " that holds for all the policies" * has_policies
    makers: dict[str, Callable[[], Table | None]] = {
        "summary": lambda: _overview(comparison, marks, reference),
        "published": lambda: _published(summary, marked_names(comparison, marks, "best seed"), has_policies),
        "tests": lambda: (
            _tests(comparison.tests, marked_names(comparison, marks, "tests"), reference) if len(names) > 1 else None
        ),
        "deviation": lambda: by_class(
            f"Mean deviation from the {reference}, in % with its 95% confidence interval", "mean_deviation"
        ),
        "late": lambda: by_class("Mean tardiness, and in brackets the runs with late orders", "mean_tardiness"),
        "best": lambda: by_class(f"Deviation of the best seed from the {reference}, in %", "best_deviation"),
        "total": lambda: by_class(f"Mean total {measure}", "mean_total"),
        "optima": lambda: by_class(f"Instances on which a run reached a proven optimum{for_all}", "optima"),
        "gap": lambda: by_class(f"Mean gap to the best lower bound{for_all}, in % of the total", "mean_gap"),
        "integral": lambda: by_class("Mean primal integral, from the least total known", "primal_integral"),
        "time": lambda: by_class("Time per instance, on one thread and without compilation", "mean_seconds"),
    }

    def noted(name: str, table: Table) -> NotedTable:
        """Attach the notes that apply to the table called `name`."""
        cells, result = [*table.header, *(cell for row in table.rows for cell in row)], NotedTable(*table)
        applies_here = {"tests": name == "tests", "best seed": name == "published"}
        notes = [
            caveat.note
            for caveat in marks
            if applies_here.get(caveat.figure or "", caveat.figure is None)
            or (caveat.figure and any(isinstance(cell, Number) and cell.endswith(caveat.mark) for cell in cells))
        ]
        if has_policies and name in ("summary", "deviation", "best", "tests"):
            notes.append(f"All policies are measured from one value for each instance: the {reference}.")
        result.notes = notes + comparison._contradictions * (name in ("summary", "published")) + left_out(comparison)
        return result

    return {name: noted(name, table) for name in wanted if (table := makers[name]())}


def has(comparison: "Comparison", figure: str) -> bool:
    """Return whether the figure is informative in this comparison, and so worth showing."""
    summary = comparison.summary
    if figure == "best_deviation":
        return bool((summary["runs"] > summary["instances"]).any())
    if figure == "optima":
        return comparison.runs["best_bound"].count() > 0
    if figure == "mean_gap" and comparison._configuration["set"] == "routing":
        return False  # the bound is the optimum, so the deviation says the same
    if figure == "mean_gap" and comparison._configuration["set"] == ALLOCATION:
        return bool(comparison.runs.select((pl.col("best_bound") < pl.col("reference") * (1 - 1e-9)).any()).item())
    if figure not in summary.columns:
        return False
    if figure in ("proven", "overran", "failed", "earlier_failures"):
        return bool(summary[figure].sum())
    return comparison.classes[figure].count() > 0


_TEXTS: dict[str, Callable[[Row], str]] = {
    "mean_deviation": lambda row: shown(row["mean_deviation"], 2, row["ci95"]),
    "best_deviation": lambda row: shown(row["best_deviation"]),
    "mean_total": lambda row: shown(row["mean_total"], 1),
    "mean_tardiness": lambda row: shown(row["mean_tardiness"], 1) + f" ({row['late']:,})" * bool(row["late"]),
    "optima": lambda row: f"{row['optima']:,} of {row['instances']:,}",
    "mean_gap": lambda row: shown(row["mean_gap"]),
    "primal_integral": lambda row: duration_text(row["primal_integral"]),
    "mean_seconds": lambda row: duration_text(row["mean_seconds"]),
}


def _figures(
    rows: Sequence[Row | None], figure: str, marks: Sequence[Caveat], *, explained: bool = True
) -> list[Number]:
    """Return the cells of one figure for several algorithms, with the best value marked.

    If `explained`, the cell of a missing value says why it is missing.
    """
    relevant = [caveat for caveat in marks if caveat.figure == ("best seed" if figure in _BEST_SEED else figure)]
    cells, ranked = [], []
    for row in rows:
        if row is None or row[figure] is None:
            cells.append(Number(_absence(row) if explained else "–"))
            continue
        suffix = "".join(caveat.mark for caveat in relevant if row["name"] in caveat.names)
        cells.append(Number.of(_TEXTS[figure](row) + suffix, row[figure]))
        # A total may be small at the cost of more tardiness. Such a total is ranked last.
        is_excluded = figure == "mean_total" and row.get("too_late")
        ranked.append((math.inf if is_excluded else -row[figure] if figure == "optima" else row[figure], cells[-1]))
    values = [value for value, _ in ranked]
    # Times mostly reflect the time limits, so none is marked. Nor is any value marked if all are equal.
    if figure != "mean_seconds" and values and max(values) > (best := min(values)) + 1e-9:
        for value, cell in ranked:
            cell.is_best = value <= best + 1e-9
    return cells


def _absence(row: Row | None) -> str:
    """Return the text of a cell that has no value, with the reason if there is one."""
    if row is None:
        return "not run"
    if row["failed"]:
        return f"{row['failed']} of {row['runs']} failed"
    if row["missing"]:
        return f"not run on {row['missing']}"
    return f"{row['too_late']} of {row['runs']} too late" if row.get("too_late") else "–"


def _count(value: int) -> Number:
    return Number.of(f"{value:,}", value)


def _overview(comparison: "Comparison", marks: Sequence[Caveat], reference: str) -> Table:
    rows = comparison.summary.to_dicts()
    columns: dict[str, Sequence[str]] = {
        "algorithm": list(marked_names(comparison, marks).values()),
        "deviation (%)": _figures(rows, "mean_deviation", marks),
    }
    optional = {
        "tardiness": "mean_tardiness",
        "best seed (%)": "best_deviation",
        "gap (%)": "mean_gap",
        "optima": "optima",
        "primal integral": "primal_integral",
    }
    for heading, figure in optional.items():
        if has(comparison, figure) and comparison.summary[figure].count():
            columns[heading] = _figures(rows, figure, marks, explained=False)
    columns["time"] = _figures(rows, "mean_seconds", marks, explained=False)
    for figure in ("runs", "proven", "overran", "failed", "earlier_failures"):
        if figure == "runs" or has(comparison, figure):
            columns[figure.replace("_", " ")] = [_count(row[figure]) for row in rows]
    title = f"Over all instances; deviations are from the {reference}, with 95% confidence intervals"
    return Table(title, list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def _published(summary: pl.DataFrame, names: dict[str, str], has_policies: bool) -> Table | None:
    """Return the table of how many published values each algorithm matched, improved or newly proved."""
    if not summary["published"].sum():
        return None
    counts = summary.select("name", "published", "matched", "improved", "newly_proven").iter_rows()
    return Table(
        f"Published values{' for each policy' * has_policies}, against each instance's best seed",
        ["algorithm", "values", "matched", "improved", "not reached", "newly proven"],
        [
            [names[name], *map(_count, (values, matched, improved, values - matched - improved, proven))]
            for name, values, matched, improved, proven in counts
        ],
    )


def p_text(value: float | None) -> Number:
    text = "–" if value is None else f"< {_SMALLEST_P:.4f}" if value < _SMALLEST_P else f"{value:.4f}"
    return Number.of(text, value)


def _tests(tests: pl.DataFrame, names: dict[str, str], reference: str) -> Table:
    rows, counts = [], [name for name in ("instances", "wins", "ties", "losses", "by_tardiness") if name in tests]
    for row in tests.iter_rows(named=True):
        corrected = p_text(row["p_holm"])
        corrected.is_best = corrected.value is not None and corrected.value < LEVEL
        rows.append(
            [
                f"{names[row['first']]} vs {names[row['second']]}",
                *(_count(row[side]) for side in counts),
                Number.of(shown(row["mean_difference"], 2, row["ci95"]), row["mean_difference"]),
                p_text(row["p_value"]),
                corrected,
            ]
        )
    return Table(
        "Paired tests over instances: the first's wins, ties and losses, and Wilcoxon's two-sided signed-rank test; "
        f"differences are in % of the {reference}",
        ["pair", *(name.replace("_", " ") for name in counts), "difference (%)", "p", "p (Holm)"],
        rows,
    )
