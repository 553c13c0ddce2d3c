"""Read a sheet from text that is delimited by commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import polars as pl

from pickroute.formats.tables.sheets import (
    MAX_COLUMNS,
    ROWS_ABOVE_HEADER,
    BadRows,
    Judge,
    Sheet,
    check_size,
    header_index,
    new_sheet,
    note_title,
)
from pickroute.model import InputError

_DELIMITERS = ",;\t|"
_ROWS_AT_ONCE = 2_000
_CHARACTERS_AT_ONCE = 1 << 20


def read_delimited(source: str, text: str, likeness: Judge, keep_broken: bool = False) -> Sheet:
    """Find the delimiter and the header row, and return the text as a sheet.

    A first line such as `sep=;` sets the delimiter. Otherwise the delimiter that gives the best header is used. A row
    with too many values raises BadRows or, with `keep_broken`, is listed in `Sheet.broken`.
    """
    check_size(source, max(text.count("\n"), text.count("\r")) - 1, 0)
    declared = re.match(r'"?sep=(.)"?[ ,;\t]*(?=[\r\n])', text, re.IGNORECASE)
    text = text[declared.end() :] if declared else text
    head = text[: 1 << 18]

    def opening(delimiter: str) -> list[list[str]]:
        # Parse each line separately, so that a stray quote in a title cannot swallow the header.
        lines = islice(io.StringIO(head, newline=""), ROWS_ABOVE_HEADER)
        return [
            next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])[: MAX_COLUMNS + 1]
            for line in lines
        ]

    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda sign: header_index(opening(sign), likeness)[0])
    if delimiter in '" ':
        raise InputError(f"{source}: row 1: {delimiter!r} cannot separate columns; use a comma, a semicolon or a tab")
    top = opening(delimiter)
    index = header_index(top, likeness)[1]
    records = _records(source, text, delimiter, index)
    header = next(records, (0, []))[1]
    check_size(source, 0, len(header))
    width, frames, rows, broken = len(header), [], [], {}
    schema = {str(i): pl.String for i in range(width)}
    while chunk := list(islice(records, _ROWS_AT_ONCE)):
        for row, cells in chunk:
            if len(cells) != width:
                if any(cell.strip() for cell in cells[width:]):
                    broken[row] = (
                        f"has {len(cells)} values, but the header in row {index + 1} has {width}; "
                        f"a value that holds {delimiter!r} needs quotes"
                    )
                    if not keep_broken or not width:
                        raise BadRows(f"{source}: row {row}: {broken[row]}")
                    cells[width - 1] = delimiter.join(cells[width - 1 :])
                cells[:] = (cells + [""] * width)[:width]
        rows.append(np.array([row for row, _ in chunk]))
        frames.append(pl.DataFrame(list(zip(*(cells for _, cells in chunk), strict=True)), schema, orient="col"))
    frame = pl.concat(frames, rechunk=True) if frames else pl.DataFrame(schema=schema)
    decimal = {",": ".", ";": ","}.get(delimiter)
    sheet = new_sheet(source, header, index + 1, frame, np.concatenate([np.zeros(0, np.int64), *rows]), decimal)
    sheet.broken = broken
    return note_title(sheet, top, index)


def _pieces(text: str) -> Iterator[io.StringIO]:
    """Yield the text in pieces of whole lines, to save memory, since StringIO takes four bytes per character."""
    begin = 0
    while begin < len(text):
        end = text.find("\n", begin + _CHARACTERS_AT_ONCE) + 1 or len(text)
        yield io.StringIO(text[begin:end], newline="")
        begin = end


def _records(source: str, text: str, delimiter: str, skipped: int) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number on which each record begins, and its cells. The first `skipped` lines are left out."""
    lines = chain.from_iterable(_pieces(text))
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
