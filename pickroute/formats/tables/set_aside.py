"""Write the rows that were set aside to a file, and read that file back.

Each value keeps the meaning that it had in the user's original file.
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import pairwise

import polars as pl

from pickroute.formats.atomic import PathLike
from pickroute.formats.tables.number_text import IN_DOUBT, is_doubtful
from pickroute.formats.tables.sheets import SET_ASIDE_PAGE, Sheet, unique_names, unnamed
from pickroute.formats.tables.writing import Printing, write_frame

# Matches text to which the guard against formulas has added an apostrophe, and any user's text that looks the same.
_GUARDED = r"^'('*(?:\s*[=+\-@]|[\t\r]))"
# The two added columns, `row` and `cause`, mark the file as rows that were set aside when it is read back.
_ADDED = re.compile(r"row( \([0-9]+\))?\ncause( \([0-9]+\))?")


def set_aside_frame(sheet: Sheet, causes: list[str], measured: Iterable[int], decimal: str | None) -> pl.DataFrame:
    """Return the sheet's columns, followed by the columns `row` and `cause`.

    The columns listed in `measured` get their full stored values instead of what their cells show.
    """
    columns = sheet.frame.get_columns()
    for index in measured:
        columns[index] = _in_full(sheet, index, decimal)
    columns = [
        unnamed(column).str.replace(_GUARDED, "''$1") if column.dtype == pl.String else column for column in columns
    ]
    columns += [pl.Series(sheet.rows), pl.Series(causes, dtype=pl.String)]
    names = [*sheet.frame.columns, *unique_names([*sheet.frame.columns, "row", "cause"])[-2:]]
    return pl.DataFrame([column.alias(name) for column, name in zip(columns, names, strict=True)])


def _in_full(sheet: Sheet, column: int, decimal: str | None) -> pl.Series:
    """Return a column with its full stored values, as text wherever that is needed to keep their meaning.

    A number that becomes text must not pass for thousands, as `1.125` would where the `decimal` mark is a comma. Such a
    number gets a trailing zero.
    """
    original = sheet.frame.to_series(column)
    if column not in sheet.typed and not (original.dtype.is_numeric() and any(map(is_doubtful, sheet.text(column)))):
        return original
    values = []
    for shown, stored, number in zip(sheet.text(column), sheet.stored(column), sheet.numbers(column), strict=True):
        if number is not None:
            plain = stored.removesuffix(".0")
            values.append((plain + "0" * is_doubtful(plain)).replace(".", decimal or "."))
        else:
            # A date that shows no time is due at the end of its day.
            values.append(stored if ":" in shown else stored.removesuffix(" 00:00:00"))
    return pl.Series(values, dtype=pl.String)


def write_set_aside(frame: pl.DataFrame, path: PathLike, decimal: str | None) -> None:
    """Write the rows to `path`.

    `decimal` is the decimal mark that the user's file implied. A .csv file gets a separator that implies the same mark.
    """
    printing = Printing("Rows set aside", page_name=SET_ASIDE_PAGE)
    write_frame(frame, path, printing=printing, separator=";" if decimal == "," else ",")


def as_first_written(sheet: Sheet, needed: Collection[str]) -> Sheet:
    """Undo what writing a file of set-aside rows added. Any other sheet is returned unchanged.

    This removes the columns `row` and `cause`, and the apostrophes that guard against formulas. A column named in
    `needed` belongs to the user, and is never taken for an added column.
    """
    names = sheet.frame.columns
    row_column = max((i for i, pair in enumerate(pairwise(names)) if _ADDED.fullmatch("\n".join(pair))), default=0)
    if (
        not row_column
        or names[row_column] in needed
        or names[row_column + 1] in needed
        or not sheet.text(row_column).str.contains("^[0-9]*$").all()
    ):
        return sheet
    kept = [index for index in range(len(names)) if index not in (row_column, row_column + 1)]
    header = [re.sub(_GUARDED, r"\1", sheet.header[index]) for index in kept]
    columns = [unnamed(sheet.frame.to_series(index)) for index in kept]
    columns = [column.str.replace(_GUARDED, "$1") if column.dtype == pl.String else column for column in columns]
    original_names = unique_names([re.sub(_GUARDED, r"\1", names[index]) for index in kept])
    sheet.note(
        f"holds rows that were set aside; its columns {names[row_column]!r} and {names[row_column + 1]!r} are left out"
    )
    return replace(
        sheet,
        header=header,
        frame=pl.DataFrame([column.alias(name) for column, name in zip(columns, original_names, strict=True)]),
        titles={row: [cells[index] for index in kept] for row, cells in sheet.titles.items()},
        typed={new: sheet.typed[old] for new, old in enumerate(kept) if old in sheet.typed},
        merged={new: sheet.merged[old] for new, old in enumerate(kept) if old in sheet.merged},
        is_mark_in_doubt=bool(sheet.text(row_column + 1).str.contains(IN_DOUBT, literal=True).any()),
    )
