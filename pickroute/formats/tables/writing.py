"""Write a frame as CSV, TSV, Excel or Parquet, so that a spreadsheet does not take its text for formulas."""

import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from pickroute.formats.atomic import PathLike, atomic_path, check_output
from pickroute.formats.tables.sheets import unique_names, unnamed
from pickroute.formats.tables.summaries import FORMULA, SIGNED_NUMBER, inert
from pickroute.formats.versions import parquet_bytes
from pickroute.model import InputError

_EXCEL_ROWS, _EXCEL_TEXT, _EXCEL_PAGE_BREAKS = 1_048_575, 32_767, 1_023
# Heights are in points, and the width is in characters.
_ROW_HEIGHT, _LINE_HEIGHT, _EXCEL_ROW_HEIGHT = 19, 15, 409
_WIDEST_COLUMN = 40
_SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet")

# The paper sizes, with their codes in an .xlsx workbook.
PAPERS = {"a4": 9, "letter": 1}


class Printing(NamedTuple):
    """How a workbook is printed."""

    title: str
    paper: str = "a4"
    page_per: str | None = None  # a new page starts wherever this column changes
    rule_per: str | None = None  # a black rule is drawn wherever this column changes
    page_name: str | None = None


def check_frame_path(path: PathLike, inputs: Iterable[PathLike] = (), rows: int = 0, also: str = "") -> str:
    """Check that a table of `rows` rows can be written to `path`, and return the path's suffix.

    `also` is appended to the message for an unknown suffix, to name other formats that the caller can write.
    """
    if (suffix := check_output(path, inputs).suffix.lower()) not in _SUFFIXES:
        raise InputError(f"{path}: tables are written as {', '.join(_SUFFIXES)}{also}")
    if suffix == ".xlsx" and rows > _EXCEL_ROWS:
        raise InputError(f"{path}: a worksheet holds {_EXCEL_ROWS:,} rows, not {rows:,}; use .csv or .parquet")
    return suffix


def write_frame(
    frame: pl.DataFrame,
    path: PathLike,
    inputs: Iterable[PathLike] = (),
    printing: Printing | None = None,
    separator: str = ",",
) -> None:
    """Write the frame in the format that the path's suffix names. `separator` applies only to .csv files."""
    suffix = check_frame_path(path, inputs, len(frame))
    with atomic_path(path) as draft:
        if suffix == ".parquet":
            draft.write_bytes(parquet_bytes(frame))
        elif suffix == ".xlsx":
            from xlsxwriter.exceptions import FileCreateError

            try:
                _write_workbook(frame, draft, path, printing or Printing(Path(path).stem))
            except FileCreateError as error:  # raised for XlsxWriter's temporary files
                raise OSError(str(error)) from error
        else:
            _write_delimited(frame, draft, separator if suffix == ".csv" else "\t")


def as_text(column: pl.Series) -> pl.Series:
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Object, pl.Duration):
        return pl.Series([None if value is None else str(value) for value in column.to_list()], dtype=pl.String)
    return unnamed(column).cast(pl.String)


def _write_delimited(frame: pl.DataFrame, path: Path, separator: str) -> None:
    columns, is_ascii = [], "".join(frame.columns).isascii()
    for column, name in zip(frame, unique_names(list(map(inert, frame.columns))), strict=True):
        if not column.dtype.is_numeric():
            text = as_text(column).replace("", None)
            formula = text.str.contains(FORMULA) & ~text.str.contains(SIGNED_NUMBER)
            column = pl.select(pl.when(formula).then(pl.lit("'") + text).otherwise(text)).to_series()
            is_ascii &= not text.str.contains(r"[^\x00-\x7f]").any()
        columns.append(column.alias(name))
    # Excel takes a file for UTF-8 only by its byte-order mark, which other programs may trip over.
    pl.DataFrame(columns).write_csv(path, separator=separator, include_bom=not is_ascii)


def _write_workbook(frame: pl.DataFrame, draft: Path, path: PathLike, printing: Printing) -> None:
    import xlsxwriter

    # A worksheet's numbers have 15 digits, so longer ones, such as bar codes, go in as text.
    numeric = [
        column.dtype.is_numeric() and bool((unnamed(column).cast(pl.Float64).abs() < 1e15).all()) for column in frame
    ]
    frame = pl.DataFrame(
        [
            column if is_number else as_text(column).alias(column.name)
            for column, is_number in zip(frame, numeric, strict=True)
        ]
    )
    with xlsxwriter.Workbook(content := io.BytesIO(), {"constant_memory": True}) as book:
        page = book.add_worksheet(printing.page_name)
        # Without rules and indents, a number runs into the text beside it: 3 and 004024 would print as 3004024.
        cell = {"align": "left", "valign": "vcenter", "indent": 1, "border": 1, "border_color": "#c8c8c8"}
        cell["text_wrap"] = True
        heading = book.add_format(cell | {"bold": True, "bg_color": "#e4e4e4"})
        formats = [book.add_format(cell), book.add_format(cell | {"top": 1, "top_color": "black"})]
        page.set_default_row(_ROW_HEIGHT)
        lines = np.ones(len(frame), np.int64)
        for index, column in enumerate(frame):
            longest = max(len(column.name), int(as_text(column).str.len_chars().fill_null(0).to_numpy().max(initial=0)))
            if longest > _EXCEL_TEXT:
                raise InputError(
                    f"{path}: a value of column {column.name[:40]!r} is too long for a worksheet; use .csv"
                )
            widths = _widths(as_text(column))
            widest = max(len(column.name), int(widths.max(initial=0)))
            page.set_column(index, index, 1.1 * min(widest, _WIDEST_COLUMN) + 4)
            # Lines break between words and capitals are wide, so a wrapped line holds less than the column.
            wrapped = np.where(widths > _WIDEST_COLUMN, -(-widths // (_WIDEST_COLUMN - 8)), 1)
            lines = np.maximum(lines, wrapped + as_text(column).str.count_matches("\n").fill_null(0).to_numpy())
            page.write_string(0, index, column.name, heading)
        writers = [page.write_number if is_number else page.write_string for is_number in numeric]
        breaks = _changes(frame, printing.page_per)
        ruled = (breaks | _changes(frame, printing.rule_per)).tolist()
        for number, (row, is_ruled) in enumerate(zip(frame.iter_rows(), ruled, strict=True), 1):
            if (extra_lines := int(lines[number - 1]) - 1) > 0:
                page.set_row(number, min(_ROW_HEIGHT + _LINE_HEIGHT * extra_lines, _EXCEL_ROW_HEIGHT))
            for index, value in enumerate(row):
                write = page.write_blank if value in (None, "") else writers[index]
                write(number, index, value, formats[is_ruled])
        page.set_h_pagebreaks((np.flatnonzero(breaks)[1:] + 1)[:_EXCEL_PAGE_BREAKS].tolist())
        _set_up_page(page, printing)
    draft.write_bytes(content.getvalue())


def _widths(text: pl.Series) -> np.ndarray:
    """Return each value's width in characters. An East Asian character counts twice."""
    wide = text.str.count_matches(r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Hangul}]")
    return (text.str.len_chars() + wide).fill_null(0).to_numpy().astype(np.int64)


def _changes(frame: pl.DataFrame, column: str | None) -> np.ndarray:
    """Return a mask of the rows whose value in `column` differs from the row above, including the first row.

    If `column` is None, no row is marked.
    """
    if column is None:
        return np.zeros(len(frame), bool)
    return np.diff(frame[column].to_numpy(), prepend=np.nan) != 0


def _set_up_page(page: Any, printing: Printing) -> None:
    # In a page header, & begins a control code, and &[ begins a placeholder that XlsxWriter replaces.
    title = "".join(filter(str.isprintable, printing.title))[:100].replace("&", "&&").replace("&[", "& [")
    page.set_header(f"&L&B{title}&RPage &P of &N")
    page.repeat_rows(0)
    page.freeze_panes(1, 0)
    page.set_paper(PAPERS[printing.paper])
    page.set_landscape()
    page.set_margins(left=0.4, right=0.4)
    page.fit_to_pages(1, 0)
