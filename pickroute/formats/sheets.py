"""A user's table, from CSV, Excel, Parquet or a data frame, with its header found and its rows numbered."""

import csv
import io
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pickroute.formats.atomic import PathLike
from pickroute.formats.decoding import decode, read_bytes
from pickroute.formats.headers import LOCATED
from pickroute.formats.versions import read_parquet
from pickroute.model import InputError
from pickroute.model.checks import Ints

MAX_ROWS = 5_000_000
MAX_COLUMNS = 1_000

_ROWS_ABOVE_HEADER = 100
_DELIMITERS = ",;\t|"
_ROWS_AT_ONCE = 50_000

Likeness = Callable[[Sequence[str]], int]


@dataclass
class Sheet:
    """`frame` has no empty row, and its column names are `header` made unique."""

    source: str
    header: list[str]
    header_row: int | None
    frame: pl.DataFrame
    rows: Ints  # as the user's program numbers them
    decimal: str | None  # the decimal mark that the kind of file implies
    notes: list[str] = field(default_factory=list)
    titles: dict[int, list[str]] = field(default_factory=dict)  # the rows above the header, in the frame's columns

    def text(self, column: int) -> pl.Series:
        """A column as trimmed text, with "" for no value and whole numbers without a fraction."""
        values = unnamed(self.frame.to_series(column))
        if values.dtype.is_float():
            values = values.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
        try:
            return values.cast(pl.String).fill_null("").str.strip_chars().str.strip_chars("\u200b\ufeff")
        except pl.exceptions.PolarsError:
            raise InputError(
                f"{self.source}: column {self.frame.columns[column]!r} holds {values.dtype}, not text or numbers"
            ) from None


def read_sheet(source: Any, likeness: Likeness, settings: Mapping[str, str]) -> Sheet:
    """`likeness` says how much a row looks like the header; `settings` are the layout's `[file]`."""
    if not isinstance(source, str | os.PathLike):
        return _typed("the data frame", _as_polars(source))
    data = read_bytes(source)
    if data.startswith(b"PAR1") or Path(source).suffix.lower() == ".parquet":
        _check_parquet_size(source)
        return _typed(str(source), read_parquet(source))
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(str(source), data, likeness, settings.get("sheet"))
    text, assumed = decode(data, str(source), settings.get("encoding"))
    del data
    sheet = _delimited(str(source), text, likeness)
    if assumed:
        sheet.notes.append(
            f"{source}: is not UTF-8, and was read as Windows-1252; [file] encoding in the layout sets another"
        )
    return sheet


def _check_size(source: PathLike, rows: int, columns: int) -> None:
    for count, most, what in ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns")):
        if count > most:
            raise InputError(f"{source}: has {count:,} {what}, and the limit is {most:,}")


def _check_parquet_size(path: PathLike) -> None:
    try:
        rows = pl.scan_parquet(Path(path), glob=False).select(pl.len()).collect().item()
    except (OSError, pl.exceptions.PolarsError):
        return  # reading it says what is wrong
    _check_size(path, rows, 0)


def _as_polars(frame: Any) -> pl.DataFrame:
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.lazy().collect()
    if not type(frame).__module__.startswith("pandas") or not hasattr(frame, "columns"):
        raise InputError(f"orders must be a path, or a Polars or pandas data frame, not {type(frame).__name__}")
    frame = frame.reset_index(drop=not any(frame.index.names))
    if len(set(names := list(map(str, frame.columns)))) < len(names):
        raise InputError("the data frame has two columns of one name")
    # A column of objects may mix numbers and text, which Arrow cannot hold.
    columns = [column.astype("string") if column.dtype == object else column for _, column in frame.items()]
    return pl.DataFrame([pl.Series(name, pl.from_pandas(column)) for name, column in zip(names, columns, strict=True)])


def _typed(source: str, frame: pl.DataFrame) -> Sheet:
    _check_size(source, *frame.shape)
    return _sheet(source, frame.columns, None, frame, np.arange(1, len(frame) + 1), ".")


def _sheet(
    source: str, header: list[str], header_row: int | None, frame: pl.DataFrame, rows: Ints, decimal: str | None
) -> Sheet:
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
    frame, header = frame[:, kept].filter(filled), [header[i] for i in kept]
    frame.columns = unique_names([name.strip() or f"column {i + 1}" for i, name in zip(kept, header, strict=True)])
    return Sheet(source, header, header_row, frame, rows[filled.to_numpy()], decimal)


def unnamed(column: pl.Series) -> pl.Series:
    """Polars would read a name such as `^a$` or `*` as a pattern in any operation on the column."""
    return column.alias("values")


def unique_names(names: Sequence[str]) -> list[str]:
    unique: dict[str, str] = {}
    for name in names:
        numbered = (name if copy == 1 else f"{name} ({copy})" for copy in range(1, len(names) + 2))
        free = next(candidate for candidate in numbered if candidate.casefold() not in unique)
        unique[free.casefold()] = free
    return list(unique.values())


def _header_index(rows: Sequence[Sequence[str]], likeness: Likeness) -> tuple[tuple[int, int], int]:
    """How good the best header among the first rows is, and its index. Without a known name, the widest row."""
    scores = [(likeness(row), sum(bool(cell.strip()) for cell in row)) for row in rows] or [(0, 0)]
    best = max(score for score, _ in scores)
    index = next(i for i, score in enumerate(scores) if score[0] == best) if best else scores.index(max(scores))
    return scores[index], index


def _note_title(sheet: Sheet, top: Sequence[Sequence[str]], index: int) -> Sheet:
    named = [i for i, name in enumerate(top[index] if top else []) if name.strip()]
    for number, row in enumerate(top[:index], 1):
        if any(cell.strip() for cell in row):
            cells = iter(row[i].strip() if i < len(row) else "" for i in named)
            sheet.titles[number] = [next(cells, "") if name.strip() else "" for name in sheet.header]
    if sheet.titles:
        sheet.notes.append(
            f"{sheet.source}: the header is in row {sheet.header_row}; what is above it was taken as a title"
        )
    return sheet


def _workbook(source: str, data: bytes, likeness: Likeness, wanted: str | None) -> Sheet:
    import fastexcel

    found = {}
    try:
        book = fastexcel.read_excel(data)
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(f"{source}: has no sheet {wanted!r}, only {', '.join(map(repr, book.sheet_names))}")
        for name in book.sheet_names if wanted is None else [wanted]:
            page = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            _check_size(source, page.height, page.width)
            frame = page.to_polars()
            top = [[cell or "" for cell in row] for row in frame.head(_ROWS_ABOVE_HEADER).iter_rows()]
            found[name] = (*_header_index(top, likeness), top, frame)
    except (fastexcel.FastExcelError, pl.exceptions.PanicException) as error:
        raise InputError(f"{source}: is not a readable workbook: {str(error).splitlines()[0]}") from None
    if len(with_orders := [name for name, page in found.items() if page[0][0] > LOCATED]) > 1:
        raise InputError(
            f"{source}: sheets {' and '.join(map(repr, with_orders))} hold orders; set the layout's [file] sheet"
        )
    _, index, top, frame = max(found.values(), key=lambda page: page[0])
    sheet = _sheet(
        source, top[index] if top else [], index + 1, frame[index + 1 :], np.arange(index + 2, len(frame) + 1), "."
    )
    return _note_title(sheet, top, index)


def _delimited(source: str, text: str, likeness: Likeness) -> Sheet:
    _check_size(source, max(text.count("\n"), text.count("\r")) - 1, 0)
    declared = re.match(r'"?sep=(.)"?[ ,;\t]*(?=[\r\n])', text, re.IGNORECASE)
    text = text[declared.end() :] if declared else text
    head = text[: 1 << 18]

    def opening(delimiter: str) -> list[list[str]]:
        # Line by line, so that a stray quote in a title cannot swallow the header.
        lines = islice(io.StringIO(head, newline=""), _ROWS_ABOVE_HEADER)
        return [
            next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])[: MAX_COLUMNS + 1]
            for line in lines
        ]

    delimiter = (
        declared[1] if declared else max(_DELIMITERS, key=lambda sign: _header_index(opening(sign), likeness)[0])
    )
    if delimiter in '" ':
        raise InputError(f"{source}: row 1: {delimiter!r} cannot separate columns; use a comma, a semicolon or a tab")
    top = opening(delimiter)
    index = _header_index(top, likeness)[1]
    records = _records(source, text, delimiter, index)
    header = next(records, (0, []))[1]
    _check_size(source, 0, len(header))
    width, frames, rows = len(header), [], []
    schema = {str(i): pl.String for i in range(width)}
    while chunk := list(islice(records, _ROWS_AT_ONCE)):
        for row, cells in chunk:
            if len(cells) != width:
                if any(cell.strip() for cell in cells[width:]):
                    raise InputError(
                        f"{source}: row {row}: has {len(cells)} values, but the header in row {index + 1} has {width}; "
                        f"a value that holds {delimiter!r} needs quotes"
                    )
                cells[:] = (cells + [""] * width)[:width]
        rows.append(np.array([row for row, _ in chunk]))
        frames.append(pl.DataFrame(list(zip(*(cells for _, cells in chunk), strict=True)), schema, orient="col"))
    frame = pl.concat(frames, rechunk=True) if frames else pl.DataFrame(schema=schema)
    decimal = {",": ".", ";": ","}.get(delimiter)
    return _note_title(
        _sheet(source, header, index + 1, frame, np.concatenate([np.zeros(0, np.int64), *rows]), decimal), top, index
    )


def _records(source: str, text: str, delimiter: str, skipped: int) -> Iterator[tuple[int, list[str]]]:
    """Each record with the line that it begins on."""
    lines = (match[0] for match in re.finditer(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text))
    reader = csv.reader(islice(lines, skipped, None), delimiter=delimiter, skipinitialspace=True, strict=True)
    row = skipped + 1
    try:
        for cells in reader:
            last = skipped + reader.line_num
            if last > row and all(
                line.count(delimiter) == len(cells) - 1 for line in delimiter.join(cells).splitlines()
            ):
                raise InputError(
                    f"{source}: row {row}: a quote joins rows {row} to {last}, which each look complete; remove it"
                )
            yield row, cells
            row = last + 1
    except csv.Error as error:
        raise InputError(f"{source}: row {row}: a quote is not closed, or text follows it ({error})") from None
