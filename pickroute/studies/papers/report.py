"""Run a paper's experiments, and keep our figures beside the published ones."""

import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module, resources
from pathlib import Path
from typing import Any, NamedTuple

from pickroute.formats.atomic import PathLike, make_folder, write_text
from pickroute.formats.locks import locked_file
from pickroute.formats.tables.summaries import Table, as_csv, as_markdown, shown
from pickroute.model import InputError, Warehouse
from pickroute.model.checks import number, one_of, whole_number
from pickroute.plots.charts import Chart, plot_charts
from pickroute.studies.papers import EXPERIMENTS

DEFAULT_TIME_SCALE = 0.001

# The worked example of De Koster & Van der Poort, which Lu et al. use too.
EXAMPLE = Warehouse([0, 2, 4, 6, 8, 10], [0, 15], depot=(3, 0.0))
EXAMPLE_PICKS = [(0, 3), (0, 6), (0, 11), (1, 5), (1, 11), (2, 3), (2, 9), (2, 12), (4, 7), (5, 2), (5, 9), (5, 12)]


class Request(NamedTuple):
    """The checked arguments of `reproduce`, as an experiment's script receives them."""

    quick: bool
    out: Path | None
    time_scale: float | None
    per_class: int | None
    progress: Callable[[int, int], object]


class Value(NamedTuple):
    """One of our results beside the paper's. `paper` is None if the paper gives none, and `ci95` without sampling."""

    table: str
    row: str
    column: str
    paper: float | str | None
    ours: float | str | None
    ci95: float | None = None


@dataclass(frozen=True)
class Report:
    """What `reproduce` returns.

    Attributes:
        values: named tuples (table, row, column, paper, ours, ci95).
    """

    values: list[Value]
    _figures: dict[str, list[Chart]] = field(default_factory=dict, repr=False)

    def to_text(self) -> str:
        """The tables as Markdown."""
        return "\n".join(map(as_markdown, report_tables(self)))


@cache
def published() -> dict[str, Any]:
    """Return the values that the papers print, from `published.toml`."""
    return tomllib.loads(resources.files(__package__).joinpath("published.toml").read_text(encoding="utf-8"))


def reproduce(
    name: str,
    *,
    quick: bool = False,
    out: PathLike | None = None,
    time_scale: float | None = None,
    per_class: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Report:
    """Run the experiments of a paper.

    Args:
        name: de-koster-1998, roodbergen-2001, lu-2016, scholz-routing or scholz-batching.
        quick: whether to use a small sample, which takes a few seconds.
        out: a folder for the tables and figures. scholz-batching also saves its runs there, and resumes from them.
        time_scale: for scholz-batching, the share of the paper's 3 s per order; 0.001 by default.
        per_class: for scholz-routing and scholz-batching, the number of instances of each class.
    """
    module, function = EXPERIMENTS[one_of(name, EXPERIMENTS, "experiment")]
    if (time_scale is not None and name != "scholz-batching") or (per_class is not None and module != "scholz"):
        raise InputError(
            f"{name} takes no {'time scale' if time_scale is not None else 'number of instances per class'}"
        )
    scale = None if time_scale is None else number(time_scale, "time_scale", above=0)
    count = None if per_class is None else whole_number(per_class, "per_class", at_least=1)
    folder = None if out is None else make_folder(out)
    script: Callable[[Request], Report] = getattr(import_module(f"{__package__}.{module}"), function)
    request = Request(bool(quick), folder, scale, count, progress or (lambda done, total: None))
    if folder is None:
        return script(request)
    with locked_file(folder / name, f"{folder}: another run of {name} is writing to it"):
        values, text = folder / f"{name}.csv", folder / f"{name}.md"
        _refuse_other_files(values, text)
        report = script(request)
        cells = [["" if cell is None else str(cell) for cell in value] for value in report.values]
        write_text(values, as_csv(Table("", list(Value._fields), cells)))
        write_text(text, report.to_text())
        for figure, charts in report._figures.items():
            plot_charts(charts, folder / f"{name}-{figure}.png")
    return report


def _refuse_other_files(values: Path, text: Path) -> None:
    """Raise an error if either file exists and was not written by an earlier run.

    An earlier run is recognised by the header of its CSV file of values, which is written first.
    """
    if values.is_file() and values.read_bytes().startswith(",".join(Value._fields).encode()):
        return
    if path := next(filter(Path.exists, (values, text)), None):
        raise InputError(f"{path}: was not written by reproduce; choose another folder, or delete it first")


def report_tables(report: Report) -> list[Table]:
    tables = []
    for title in dict.fromkeys(value.table for value in report.values):
        cells = {(value.row, value.column): value for value in report.values if value.table == title}
        rows, columns = (list(dict.fromkeys(key[axis] for key in cells)) for axis in (0, 1))
        sides = ["paper", "ours"] if any(value.paper is not None for value in cells.values()) else ["ours"]
        header = [f"{column}, {side}".strip(", ") if len(sides) > 1 else column for column in columns for side in sides]
        body = [[row, *(_cell(cells[row, column], side) for column in columns for side in sides)] for row in rows]
        tables.append(Table(title, ["", *header], body))
    return tables


def _cell(value: Value, side: str) -> str:
    figure = getattr(value, side)
    if isinstance(figure, str) or figure is None:
        return figure or "–"
    if side == "paper" or (value.ci95 is None and float(figure).is_integer()):
        return f"{figure:,g}"
    return shown(figure, 2 if abs(figure) < 10 else 1 if abs(figure) < 1000 else 0, value.ci95)
