"""The sections of a datasheet that explain a dataset's design and files, limited to the features that it uses."""

from collections.abc import Callable

import polars as pl

from pickroute.datasets.design import PICK_TIME, SETUP_TIME, Design, design_named
from pickroute.datasets.storing import MANIFEST
from pickroute.datasets.tables import Dataset
from pickroute.formats.tables.summaries import counted

# The rows of the design table. Each label maps to a function that reads the factor from a design, and to the factor's
# usual value. The row is left out if every design has the usual value or None.
_FACTORS: dict[str, tuple[Callable[[Design], object], object]] = {
    "aisles, 5 apart": (lambda design: design.aisles, None),
    "blocks": (lambda design: design.blocks, None),
    "cells per subaisle, on each side": (lambda design: design.cells, None),
    "orders": (lambda design: design.orders, None),
    "percentage of orders that are given one line": (lambda design: design.one_line, 0),
    "lines of any other order, drawn uniformly": (lambda design: design.order_sizes, None),
    "lines that a cart holds": (lambda design: design.capacity if design.capacity_unit == "lines" else None, None),
    "orders that a cart holds": (lambda design: design.capacity if design.capacity_unit == "orders" else None, None),
    "storage": (lambda design: design.storage, None),
    "percentage of the demand for the most popular fifth of the articles": (lambda design: design.skew, None),
    "places per article": (lambda design: design.places, 1),
    "pickers": (lambda design: design.pickers, None),
    "deadlines, as a percentage of times that can be met": (lambda design: design.deadlines, None),
}
# Each sentence is included if its condition holds for any of the dataset's designs.
_RULES: list[tuple[Callable[[Design], object], str]] = [
    (lambda design: design.capacity is None, "An instance without a cart is one pick list, to be routed."),
    (
        lambda design: design.storage == "abc",
        "Under `abc` storage the most popular articles lie in the first aisles. Unless the demand has a skew of its "
        "own,\nthe first 10% of the articles get 52% of it, and the next 30% get 36%.",
    ),
    (
        lambda design: design.places > 1,
        "Where an article has several places, a line wants 1 to 3 items, and the stock is about twice the demand or "
        "more.",
    ),
    (
        lambda design: design.pickers,
        f"Pickers start at time 0 and walk at speed 1. A batch takes {SETUP_TIME} to set up and {PICK_TIME} for each "
        "pick.",
    ),
    (
        lambda design: design.deadlines,
        "A due time is drawn between the order's finish in a first-come plan and that plan's end, and scaled by the "
        "percentage.",
    ),
]
_TABLES = {
    "instances": "instance",
    "lines": "order line; `y` is the distance from the front cross aisle, and all numbers count from 0",
    "stock": "place of a scattered article; the lines of such an instance name the article in place of a location",
}
_SOLUTIONS = {
    "batches": "`batches` has each batch's orders, `sequences` its lines in visiting order, and `length` the total.",
    "picks": "With a stock, `picks` has each pick's `line`, `place` and `quantity`, and `sequences` indexes those.",
    "total_time": "With a crew, `pickers` says who takes each. What counts is `tardiness`, then `total_time`.",
    "lower_bound": "`lower_bound` is on the length or, with a crew, the total time. `proven` marks an optimum.",
    "search_seconds": "`search_seconds` is the longest search, and `instance_hash` identifies the instance's content.",
}


def design_text(dataset: Dataset) -> str:
    designs = [
        design for name in dataset.instances["class"].unique(maintain_order=True) if (design := design_named(name))
    ]
    rows = ["| factor | values |", "|---|---|"]
    for label, (value_of, usual) in _FACTORS.items():
        values = set(map(value_of, designs))
        if values - {usual, None}:
            label = label if any(design.one_line for design in designs) else label.replace("any other", "an")
            texts = [_value(value) for value in sorted(values - {None})]  # type: ignore[type-var]
            rows.append(f"| {label} | {'; '.join(['none'] * (None in values) + texts)} |")
    return "\n".join(
        [
            "## Design",
            "",
            *rows,
            "",
            "Cells are 1 apart and 1 from a cross aisle, and the depot is at the front of the leftmost aisle.",
            "An order names an article once.",
            *(rule for applies, rule in _RULES if any(map(applies, designs))),
            f"`pickroute generate` draws each instance from its name and the seed, {dataset.seed}, alone.",
        ]
    )


def _value(value: object) -> str:
    if isinstance(value, tuple):
        return " to ".join(f"{limit:,}" for limit in dict.fromkeys(value))
    return f"{value:,}" if isinstance(value, int) else str(value)


def files_text(dataset: Dataset | None, solutions: str, columns: list[str]) -> str:
    """Return the section that describes the dataset's files, or "" if there are none.

    `solutions` is the name of the file of solutions. `columns` are that file's columns, or empty if it does not exist.
    """
    lines = []
    if dataset is not None:
        lines += [_table_line(name, frame) for name, frame in dataset.tables.items()]
        lines.append(f"- `{MANIFEST}` has the format version, {dataset.version}, and a hash of each table's content.")
    if columns:
        lines.append(f"- {_code(solutions)} has a row for each solved instance.")
        lines += [f"  - {text}" for column, text in _SOLUTIONS.items() if column in columns]
    if not lines:
        return ""
    usage = "The tables are plain Parquet, which pandas, Polars, R and DuckDB read."
    if columns:
        usage += (
            " `pickroute verify INSTANCES SOLUTIONS` checks these or any other solutions,\nbut cannot check a bound."
        )
    return "\n".join(["## Files", "", *lines, "", usage])


def _table_line(name: str, frame: pl.DataFrame) -> str:
    columns = ", ".join(map(_code, frame.columns))
    rows = counted(len(frame), "row")
    return f"- `{name}.parquet` has {rows}, one for each {_TABLES[name]}.\n  Its columns are {columns}."


def _code(text: str) -> str:
    return "`" + " ".join(text.replace("`", "'").split()) + "`"
