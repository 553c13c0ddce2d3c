"""A dataset's datasheet: what it holds, how it was drawn, and how far it is solved.

It is written between two marks in a Markdown file, and whatever stands outside them is kept.
"""

import re
from pathlib import Path
from typing import Any

import polars as pl

from pickroute.datasets.legend import design_text, files_text
from pickroute.datasets.solutions import read_solution_table
from pickroute.datasets.sources import Source
from pickroute.formats.atomic import write_text
from pickroute.formats.tables.summaries import Table, counted, markdown_table, markdown_text, plain, shown
from pickroute.model import InputError

DATASHEET = "README.md"
BEGIN = "<!-- From here to the next mark, pickroute generate and solve write this page. Other text is kept. -->"
END = "<!-- The end of what pickroute writes. -->"

_SOLVED: dict[str, Any] = {
    **dict.fromkeys(("length", "total_time", "tardiness", "lower_bound", "search_seconds"), pl.Float64),
    "proven": pl.Boolean,
}


def write_datasheet(path: Path, source: Source, solutions: Path) -> Path:
    """Write or update the datasheet at `path`, and return the path that was used.

    An existing file without the marks belongs to somebody else. It is left alone, and the datasheet goes beside it.
    """
    stored = read_solution_table(solutions) if solutions.exists() else pl.DataFrame()
    rows = _rows(source, stored)
    parts = [_summary(source, rows), *([design_text(source.dataset)] if source.dataset else [])]
    parts += [_classes(rows), files_text(source.dataset, solutions.name, stored.columns)]
    body = "\n\n".join([BEGIN, *(part.strip() for part in parts if part), END])
    name = path.resolve().parent.name if path.name == DATASHEET else path.stem
    for target in (path, path.with_name("DATASHEET.md" if path.name == DATASHEET else f"{path.stem}.datasheet.md")):
        if not target.exists():
            write_text(target, f"# {markdown_text(name)}\n\n{body}\n")
            return target
        # An editor may have changed the encoding and the line ends.
        old = target.read_bytes().decode("utf-8", "surrogateescape")
        if marked := re.search(f"{re.escape(BEGIN)}.*?{re.escape(END)}", old, re.DOTALL):
            body = body.replace("\n", "\r\n") if "\r\n" in marked[0] else body
            if body != marked[0]:
                write_text(target, old[: marked.start()] + body + old[marked.end() :], errors="surrogateescape")
            return target
    raise InputError(f"{target}: was not written by pickroute, nor was {path.name}; move one away for the datasheet")


def _rows(source: Source, stored: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each instance, with its size and its best stored solution, if any."""
    if source.dataset is not None:
        table = source.dataset.instances
        unit = pl.col("capacity_unit") if "capacity_unit" in table.columns else pl.lit("lines")
        sizes = table.select("orders", "lines", pl.format("{} {}", "capacity", unit)).rows()
    else:
        instances = source.everything()
        sizes = [(instance.orders, int(instance.offsets[-1]), None) for instance in instances]
    rows = [(entry.name, entry.class_name, *size) for entry, size in zip(source.entries, sizes, strict=True)]
    schema: dict[str, Any] = {
        "instance": pl.String,
        "class": pl.String,
        "orders": pl.Int64,
        "lines": pl.Int64,
        "cart": pl.String,
    }
    frame = pl.DataFrame(rows, schema, orient="row")
    columns = (
        (pl.col(name) if name in stored.columns else pl.lit(None)).cast(kind, strict=False).alias(name)
        for name, kind in {"instance": pl.String, **_SOLVED}.items()
    )
    stored = stored.select(columns).with_columns(total=pl.coalesce("total_time", "length"))
    best = stored.sort("tardiness", "total", nulls_last=True).unique("instance", keep="first")
    gap = pl.when(~pl.col("proven")).then(100 * (1 - pl.col("lower_bound") / pl.col("total")))
    joined = frame.join(best, "instance", how="left", maintain_order="left")
    return joined.with_columns(pl.col("proven").fill_null(False)).with_columns(gap=gap)


def _summary(source: Source, rows: pl.DataFrame) -> str:
    classes = rows["class"].n_unique()
    text = (
        f"{counted(len(rows), 'synthetic instance' if source.dataset else 'instance')} of warehouse order picking in "
        f"{classes:,} class{'es' * (classes != 1)}, with {counted(int(rows['lines'].sum()), 'order line')} in all."
    )
    if not (solved := rows["total"].count()):
        return f"{text} No solutions are stored; `pickroute solve` finds them."
    stored = "Each has" if solved == len(rows) else f"Of these, {solved:,} {'has' if solved == 1 else 'have'}"
    counts = f"Proven optimal: {rows['proven'].sum():,}. With a lower bound: {rows['lower_bound'].count():,}."
    return f"{text}\n{stored} a best known solution. {counts}"


def _classes(rows: pl.DataFrame) -> str:
    """Return the section that has a table row for each class, followed by notes on the columns."""
    is_open, total = ~pl.col("proven"), pl.col("total")
    figures = {
        "instances": (pl.len(), 0),
        "orders": (pl.col("orders").mean(), 0),
        "lines": (pl.col("lines").mean(), 0),
        "cart": (pl.col("cart").first(), 0),
        "solved": (total.count(), 0),
        "proven": (pl.col("proven").sum(), 0),
        "total": (total.mean(), 1),
        "tardiness": (pl.col("tardiness").mean(), 1),
        "mean gap, %": (pl.col("gap").mean(), 2),
        "largest gap, %": (pl.col("gap").max(), 2),
    }
    table = rows.group_by("class", maintain_order=True).agg(
        aggregate.alias(name) for name, (aggregate, _) in figures.items()
    )
    solved = rows["total"].count()
    left_out = {"solved": solved in (0, len(rows)), "proven": not solved}
    names = [name for name in figures if table[name].count() and not left_out.get(name)]
    cells = [[row["class"], *(_cell(row[name], figures[name][1]) for name in names)] for row in table.to_dicts()]
    notes = ["Orders and lines are means per instance."]
    if solved:
        with_a_crew = ", or with a crew their time, and tardiness comes before it" * (rows["total_time"].count() > 0)
        notes.append(f"The total is the mean of the best known solutions: the length of all tours{with_a_crew}.")
    if "mean gap, %" in names:
        notes.append(
            "A gap is how far the bound lies below a solution without a proof; a large one mostly shows a rough bound."
        )
    if len(limits := rows.filter(is_open & (pl.col("search_seconds") > 0))["search_seconds"].unique().sort()):
        span = " to ".join(dict.fromkeys(map(plain, (limits[0], limits[-1]))))
        notes.append(f"The longest search on an instance without a proof took {span} s.")
    return "\n".join(["## Classes", "", markdown_table(Table("", ["class", *names], cells)), *notes])


def _cell(value: float | str | None, digits: int) -> str:
    return value if isinstance(value, str) else shown(value, digits)
