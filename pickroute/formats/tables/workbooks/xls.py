"""Read the pages of an Excel 97-2003 workbook, with what each cell shows."""

import io
from collections.abc import Callable, Iterator
from functools import cache

import polars as pl
import xlrd

from pickroute.formats.tables.workbooks.cell_formats import BUILT_IN, shown_and_typed
from pickroute.formats.tables.workbooks.pages import CELLS, Merge, Page


def xls_pages(data: bytes, wanted: Callable[[str], bool]) -> Iterator[Page]:
    # Without a logfile, xlrd's warnings would go to standard output.
    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())

    @cache
    def convert(kind: int, style: int, value: str | float) -> tuple[str, str | None]:
        if isinstance(value, str):
            return value, None
        if kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(value, "#N/A"), None
        if kind == xlrd.XL_CELL_BOOLEAN:
            return "TRUE" if value else "FALSE", None
        key = book.xf_list[style].format_key
        code = BUILT_IN.get(key) or (key in book.format_map and book.format_map[key].format_str) or "General"
        return shown_and_typed(float(value), code, bool(book.datemode))

    for sheet in book.sheets():
        if wanted(sheet.name):
            cells = [
                (row, column, *convert(cell.ctype, cell.xf_index, cell.value))
                for row in range(sheet.nrows)
                for column, cell in enumerate(sheet.row(row))
                if cell.value != ""
            ]
            yield Page(
                sheet.name,
                pl.DataFrame(cells, CELLS, orient="row"),
                [row for row, info in sheet.rowinfo_map.items() if info.hidden],
                [Merge(first, end - 1, column) for first, end, column, _ in sheet.merged_cells],
            )
