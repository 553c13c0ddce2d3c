"""The `Page`, which is one worksheet in the form that the readers of all workbook formats return."""

from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

# Stands for a formula that no spreadsheet has calculated yet, in the manner of a spreadsheet's own errors.
NO_RESULT = "#NO RESULT!"

# Rows and columns count from 0, and `typed` is as in `Sheet.typed`.
CELLS = pl.Schema({"row": pl.Int64(), "column": pl.Int64(), "shown": pl.String(), "typed": pl.String()})


class Merge(NamedTuple):
    """A merged range, whose rows `first` to `last` share the value of the first. `column` is its leftmost column."""

    first: int
    last: int
    column: int


@dataclass
class Page:
    name: str
    cells: pl.DataFrame  # one row per cell, with the schema `CELLS`
    hidden: list[int] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
