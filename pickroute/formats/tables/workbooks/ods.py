"""Read the pages of an OpenDocument spreadsheet. The file stores what each cell shows beside the cell's value."""

import re
from collections.abc import Callable, Iterator
from datetime import datetime
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

import polars as pl

from pickroute.formats.tables.sheets import MAX_COLUMNS, MAX_ROWS
from pickroute.formats.tables.workbooks.cell_formats import exact, in_full
from pickroute.formats.tables.workbooks.date_formats import iso
from pickroute.formats.tables.workbooks.pages import CELLS, NO_RESULT, Merge, Page

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_SHORTENED = re.compile(r"#+|-?[0-9][0-9.,]*[Ee][+-][0-9]+")
_DURATION = re.compile(r"P(?:([0-9]+)D)?T?(?:([0-9]+)H)?(?:([0-9]+)M)?(?:([0-9.]+)S)?")
_BLANKS = {_TEXT + "s": " ", _TEXT + "tab": "\t", _TEXT + "line-break": "\n"}


def ods_pages(archive: ZipFile, wanted: Callable[[str], bool]) -> Iterator[Page]:
    cells: list[tuple[int, int, str, str | None]] = []
    hidden: list[int] = []
    merges: list[Merge] = []
    row, row_tag, table_tag = 0, _TABLE + "table-row", _TABLE + "table"
    for _, element in iterparse(archive.open("content.xml")):
        if element.tag == row_tag:
            repeats = int(element.get(_TABLE + "number-rows-repeated", 1))
            filled = list(_filled(element, row, merges))
            # A page ends with one empty row that is repeated a million times.
            for copy in range(row, row + min(repeats, MAX_ROWS + 1)) if filled else ():
                cells += [(copy, *cell) for cell in filled]
                if element.get(_TABLE + "visibility", "visible") != "visible":
                    hidden.append(copy)
            row += repeats
            element.clear()
        elif element.tag == table_tag:
            if wanted(name := element.get(_TABLE + "name", "")):
                yield Page(name, pl.DataFrame(cells, CELLS, orient="row"), hidden, merges)
            cells, hidden, merges, row = [], [], [], 0
            element.clear()


def _filled(cells: Element, row: int, merges: list[Merge]) -> Iterator[tuple[int, str, str | None]]:
    """Yield the column, shown text and typed value of each filled cell in a row.

    Ranges that span several rows are appended to `merges`.
    """
    column = 0
    for cell in cells:
        repeats = int(cell.get(_TABLE + "number-columns-repeated", 1))
        if (span := int(cell.get(_TABLE + "number-rows-spanned", 1))) > 1:
            merges.append(Merge(row, row + span - 1, column))
        shown, typed = _content(cell)
        if shown:
            yield from ((column + copy, shown, typed) for copy in range(min(repeats, MAX_COLUMNS + 1)))
        column += repeats


def _content(cell: Element) -> tuple[str, str | None]:
    """Return what the cell shows, and its value in the form of `Sheet.typed`."""
    paragraphs = cell.findall(_TEXT + "p")
    shown, kind = "\n".join(map(_text, paragraphs)), cell.get(_OFFICE + "value-type")
    if shown.startswith(("#", "Err:")) and shown.strip("#"):
        return shown, None  # an error, beside which some programs store 0
    if kind in ("float", "percentage", "currency") and (value := cell.get(_OFFICE + "value")):
        number = float(value)
        return shown if shown.strip() and not _SHORTENED.fullmatch(shown) else in_full(number), exact(number)
    if kind == "date" and (value := cell.get(_OFFICE + "date-value")):
        return shown or value, datetime.fromisoformat(value).isoformat(" ")
    if kind == "time" and (parts := _DURATION.fullmatch(cell.get(_OFFICE + "time-value", ""))):
        days = sum(
            float(part or 0) / per_day for part, per_day in zip(parts.groups(), (1, 24, 1440, 86_400), strict=True)
        )
        return shown or iso(days, False), iso(days, False)
    shown = shown or cell.get(_OFFICE + "string-value") or cell.get(_OFFICE + "boolean-value", "").upper()
    return NO_RESULT if not shown and not paragraphs and kind != "string" and cell.get(
        _TABLE + "formula"
    ) else shown, None


def _text(element: Element) -> str:
    if element.tag in _BLANKS:
        return _BLANKS[element.tag] * min(int(element.get(_TEXT + "c", 1)), 1000)
    return (element.text or "") + "".join([_text(child) + (child.tail or "") for child in element])
