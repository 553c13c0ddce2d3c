"""The `Sheet`, which holds a user's table from any kind of file, and the search for its header row."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from pickroute.formats.atomic import PathLike
from pickroute.model import InputError
from pickroute.model.checks import Ints

MAX_ROWS = 5_000_000
MAX_COLUMNS = 1_000
ROWS_ABOVE_HEADER = 100
# The name of the worksheet with rows that were set aside. As a workbook's only sheet, it is read whichever sheet the
# layout names.
SET_ASIDE_PAGE = "Set aside"

_RUNS_LISTED = 10
# Matches a number, a date or a code: text with a digit and without three letters in a row.
_FIGURE = re.compile(r"(?!.*[^\W\d_]{3}).*\d", re.DOTALL)


class BadRows(InputError):
    """Some rows cannot be used, but the others could."""


class Likeness(NamedTuple):
    """How much a row looks like the header; more is better."""

    complete: bool = False  # the row names all required columns
    known: int = 0  # how many kinds of column the row names
    certain: bool = False  # the row names all required columns unambiguously


Judge = Callable[[Sequence[str]], Likeness]


@dataclass
class Sheet:
    """A user's table below its header. `source` names the table in messages.

    `frame` holds what the cells show. It has no empty row, and its column names are `header` made unique.
    """

    source: str
    header: list[str]
    header_row: int | None
    frame: pl.DataFrame
    rows: Ints  # each row's number as the user's program shows it
    decimal: str | None  # the decimal mark that the kind of file implies for numbers in text
    notes: list[str] = field(default_factory=list)
    titles: dict[int, list[str]] = field(default_factory=dict)  # the rows above the header, in the frame's columns
    has_types: bool = False  # whether the file's format distinguishes numbers from text
    # By column: a cell's number as Python writes it, or its date or time in ISO form; null for a cell of text.
    typed: dict[int, pl.Series] = field(default_factory=dict)
    # By column: the cells that only repeat the one above, with which they are merged.
    merged: dict[int, np.ndarray] = field(default_factory=dict)
    # By row number: why the row's values may be in the wrong columns. Such rows are kept only with `keep_broken`.
    broken: dict[int, str] = field(default_factory=dict)
    # True for rows set aside from a file whose decimal mark was ambiguous. No mark is then inferred from this sheet.
    is_mark_in_doubt: bool = False

    def text(self, column: int) -> pl.Series:
        """Return a column as trimmed text, with "" for no value and whole numbers without a fraction."""
        values = unnamed(self.frame.to_series(column))
        if values.dtype.is_float():
            values = values.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
        try:
            return values.cast(pl.String).fill_null("").str.strip_chars().str.strip_chars("\u200b\ufeff")
        except pl.exceptions.PolarsError:
            raise InputError(
                f"{self.source}: column {self.frame.columns[column]!r} holds {values.dtype}, not text or numbers"
            ) from None

    def stored(self, column: int) -> pl.Series:
        """Return a column like `text`, but with each number, date and time in full, whatever its cell shows."""
        return self.typed[column].fill_null(self.text(column)) if column in self.typed else self.text(column)

    def numbers(self, column: int) -> pl.Series:
        """Return the values of a column's cells that have a numeric type, and null for the other cells."""
        if self.frame.dtypes[column].is_numeric():
            # Convert by way of text, so that a single-precision 0.1 stays 0.1.
            return self.text(column).cast(pl.Float64, strict=False)
        if column in self.typed:
            return self.typed[column].cast(pl.Float64, strict=False)
        return pl.repeat(None, len(self.rows), dtype=pl.Float64, eager=True)

    def only(self, kept: np.ndarray) -> "Sheet":
        """Return a sheet of the rows for which `kept` is true."""
        return replace(self) if kept.all() else self.take(np.flatnonzero(kept))

    def take(self, index: Ints) -> "Sheet":
        """Return a sheet of the rows at these indices, which may repeat."""
        return replace(
            self,
            frame=self.frame[index],
            rows=self.rows[index],
            typed={column: values.gather(index) for column, values in self.typed.items()},
            merged={column: repeats[index] for column, repeats in self.merged.items()},
        )

    def note(self, remark: str) -> None:
        if (note := f"{self.source}: {remark}") not in self.notes:
            self.notes.append(note)


def check_size(source: PathLike, rows: int, columns: int) -> None:
    for count, most, what in ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns")):
        if count > most:
            raise InputError(f"{source}: has {count:,} {what}, and the limit is {most:,}")


def new_sheet(
    source: str,
    header: list[str],
    header_row: int | None,
    frame: pl.DataFrame,
    rows: Ints,
    decimal: str | None,
    typed: Mapping[int, pl.Series] | None = None,
) -> Sheet:
    """Build a sheet from the frame, leaving out empty rows and the empty columns that have no name."""
    if not frame.width:
        raise InputError(f"{source}: is empty")
    empty = frame.select(
        (
            pl.nth(i).str.strip_chars().fill_null("") == ""
            if kind == pl.String
            else pl.nth(i).fill_nan(None).is_null()
            if kind.is_float()
            else pl.nth(i).is_null()
        )
        for i, kind in enumerate(frame.dtypes)
    )
    filled = ~empty.select(pl.all_horizontal(pl.all())).to_series()
    kept = [i for i, name in enumerate(header) if name.strip() or not empty.to_series(i).all()]
    frame, header = frame[:, kept], [header[i] for i in kept]
    frame.columns = unique_names([name.strip() or f"column {i + 1}" for i, name in zip(kept, header, strict=True)])
    kept_typed = {new: typed[old] for new, old in enumerate(kept) if typed and old in typed}
    if not kept:
        raise InputError(f"{source}: is empty")
    return Sheet(source, header, header_row, frame, rows, decimal, has_types=typed is not None, typed=kept_typed).only(
        filled.to_numpy()
    )


def unnamed(column: pl.Series) -> pl.Series:
    """Return the column under a harmless name.

    Polars would read a name such as `^a$` or `*` as a pattern in any operation on the column.
    """
    return column.alias("values")


def unique_names(names: Sequence[str]) -> list[str]:
    """Append ` (2)`, ` (3)` and so on to repeated names. Names that differ only in case count as repeats."""
    unique: dict[str, str] = {}
    for name in names:
        numbered = (name if copy == 1 else f"{name} ({copy})" for copy in range(1, len(names) + 2))
        free = next(candidate for candidate in numbered if candidate.casefold() not in unique)
        unique[free.casefold()] = free
    return list(unique.values())


def listed_rows(rows: Ints) -> str:
    """Describe ascending row numbers in words, as in `rows 3, 7 to 9`."""
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1)[:_RUNS_LISTED] + 1)
    named = ", ".join(str(run[0]) + f" to {run[-1]}" * (len(run) > 1) for run in runs[:_RUNS_LISTED])
    rest = f" and {len(runs[-1]):,} more" * (len(runs) > _RUNS_LISTED)
    return f"{'row' if len(rows) == 1 else 'rows'} {named}{rest}"


def header_index(rows: Sequence[Sequence[str]], likeness: Judge) -> tuple[tuple[Likeness, int], int]:
    """Return the score and the index of the row that looks most like the header.

    The first row with the best likeness wins. If no row has a known column name, the row with the most words wins.
    """
    scores = [_header_score(row, likeness(row)) for row in rows] or [(Likeness(), 0)]
    best = max(score for score, _ in scores)
    index = next(i for i, score in enumerate(scores) if score[0] == best) if best.known else scores.index(max(scores))
    return scores[index], index


def _header_score(row: Sequence[str], likeness: Likeness) -> tuple[Likeness, int]:
    """Return the row's likeness and the number of its cells that hold words.

    A row with a number, date or code and only one known name, such as `Units`, is taken for data unless it is complete.
    """
    cells = [cell.strip() for cell in row if cell.strip()]
    words = sum(not _FIGURE.match(cell) for cell in cells)
    is_data = words < len(cells) and likeness.known < 2 and not likeness.complete
    return Likeness() if is_data else likeness, words


def note_title(sheet: Sheet, top: Sequence[Sequence[str]], index: int) -> Sheet:
    """Store the rows of `top` above the header at `index` in `sheet.titles`, add a note, and return the sheet."""
    named = [i for i, name in enumerate(top[index] if top else []) if name.strip()]
    for number, row in enumerate(top[:index], 1):
        if any(cell.strip() for cell in row):
            cells = iter(row[i].strip() if i < len(row) else "" for i in named)
            sheet.titles[number] = [next(cells, "") if name.strip() else "" for name in sheet.header]
    if sheet.titles:
        sheet.note(f"the header is in row {sheet.header_row}; what is above it was taken as a title")
    return sheet
