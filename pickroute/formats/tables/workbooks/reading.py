"""Read a sheet from a workbook: choose the page that has the header, fill merged cells and note hidden rows."""

import io
from collections.abc import Callable, Iterator
from zipfile import ZipFile

import numpy as np
import polars as pl

from pickroute.formats.decoding import MAX_FILE_BYTES
from pickroute.formats.tables.sheets import (
    ROWS_ABOVE_HEADER,
    SET_ASIDE_PAGE,
    Judge,
    Sheet,
    check_size,
    header_index,
    listed_rows,
    new_sheet,
    note_title,
)
from pickroute.formats.tables.workbooks.ods import ods_pages
from pickroute.formats.tables.workbooks.pages import CELLS, NO_RESULT, Page
from pickroute.formats.tables.workbooks.xlsx import xlsx_pages
from pickroute.model import InputError


def read_workbook(source: str, data: bytes, likeness: Judge, wanted: str | None) -> Sheet:
    """Read the page named `wanted` or, if that is None, the page with the best header."""
    names: dict[str, None] = {}

    def is_wanted(name: str) -> bool:
        names[name] = None
        return wanted in (None, name) or name == SET_ASIDE_PAGE

    notes = []
    try:
        pages = list(_pages(source, data, is_wanted))
    except (InputError, MemoryError):
        raise
    except Exception:  # .xlsb, or a file that breaks its format, for which zipfile and xlrd raise almost anything
        pages = list(_bare_pages(source, data, is_wanted))
        notes.append(
            "only the stored values of this workbook can be read, without leading zeros and other formats, errors or "
            "hidden rows; save it as .xlsx"
        )
    if wanted is not None and len(names) > 1:
        pages = [page for page in pages if page.name == wanted]
    if not pages:
        others = f"has no sheet {wanted!r}, only {', '.join(map(repr, names))}"
        raise InputError(f"{source}: {'is empty' if wanted is None else others}")

    tops = {page.name: _top(source, page) for page in pages}
    found = {name: header_index(top, likeness) for name, top in tops.items()}
    complete = [name for name, ((score, _), _) in found.items() if score.complete]
    best = [name for name in complete if found[name][0][0].certain] or complete
    if len(best) > 1:
        raise InputError(f"{source}: sheets {' and '.join(map(repr, best))} hold orders; set the layout's [file] sheet")
    name = max(best or found, key=lambda name: found[name][0])
    if rivals := [other for other in complete if other != name]:
        notes.append(
            f"sheet {name!r} was read and not {' or '.join(map(repr, rivals))}; [file] sheet in the layout chooses"
        )
    sheet = _sheet(source, next(page for page in pages if page.name == name), tops[name], found[name][1])
    for remark in notes:
        sheet.note(remark)
    return sheet


def _pages(source: str, data: bytes, wanted: Callable[[str], bool]) -> Iterator[Page]:
    if not data.startswith(b"PK"):
        from pickroute.formats.tables.workbooks.xls import xls_pages

        return xls_pages(data, wanted)
    archive = ZipFile(io.BytesIO(data))
    if (size := max(part.file_size for part in archive.infolist())) > MAX_FILE_BYTES:
        raise InputError(f"{source}: unpacks to {size:,} bytes, and the limit is {MAX_FILE_BYTES:,}")
    return (ods_pages if "content.xml" in archive.namelist() else xlsx_pages)(archive, wanted)


def _bare_pages(source: str, data: bytes, wanted: Callable[[str], bool]) -> Iterator[Page]:
    """Yield the pages with their stored values only. This is the fallback for files that `_pages` cannot read."""
    import fastexcel

    try:
        book = fastexcel.read_excel(data)
        for name in filter(wanted, book.sheet_names):
            texts, numbers = (
                book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind).to_polars()
                for kind in ("string", "float")
            )
            cells = [pl.DataFrame(schema=CELLS)]
            for column, (shown, number) in enumerate(zip(texts, numbers, strict=True)):
                # A date also loads as a number, so a cell counts as numeric only if its text is a number.
                is_number = shown.cast(pl.Float64, strict=False).is_not_null()
                typed = pl.select(pl.when(is_number).then(number.cast(pl.String))).to_series()
                rows = np.arange(len(shown))
                cells.append(pl.DataFrame([rows, np.full_like(rows, column), shown, typed], CELLS, orient="col"))
            yield Page(name, pl.concat(cells).drop_nulls("shown"))
    except (fastexcel.FastExcelError, pl.exceptions.PanicException) as error:
        raise InputError(f"{source}: is not a readable workbook: {str(error).splitlines()[0]}") from None


def _top(source: str, page: Page) -> list[list[str]]:
    """Return the first rows, among which the header may be, from the first used column to the last."""
    if page.cells.is_empty():
        return []
    rows, columns = page.cells["row"].to_numpy(), page.cells["column"].to_numpy()
    left = int(columns.min())
    height, width = int(rows.max()) + 1, int(columns.max()) + 1 - left
    check_size(source, height, width)
    top = [[""] * width for _ in range(min(height, ROWS_ABOVE_HEADER))]
    for row, column, shown, _ in page.cells.filter(pl.col("row") < ROWS_ABOVE_HEADER).iter_rows():
        top[row][column - left] = shown
    return top


def _sheet(source: str, page: Page, top: list[list[str]], index: int) -> Sheet:
    """Build the sheet from the page's rows below the header, which is `top[index]`."""
    if not top:
        raise InputError(f"{source}: is empty")
    left = int(page.cells["column"].to_numpy().min())
    body = page.cells.filter(pl.col("row") > index, pl.col("shown").str.strip_chars() != "")
    rows = np.unique(body["row"].to_numpy())
    by_column = body.partition_by("column", as_dict=True)
    # Rows and columns without any content are left out here, so that merged ranges are placed among those that stay.
    used = [left + i for i, name in enumerate(top[index]) if name.strip() or (left + i,) in by_column]
    empty = pl.repeat(None, len(rows), dtype=pl.String, eager=True)
    shown, typed, merged = dict.fromkeys(range(left, left + len(top[index])), empty), {}, {}
    for (column,), cells in by_column.items():
        # For each row, the index of the cell in `cells` that the row shows, or -1 if there is none.
        origin = np.full(len(rows), -1)
        origin[np.searchsorted(rows, cells["row"].to_numpy())] = np.arange(len(cells))
        repeats = np.zeros(len(rows), bool)
        for first, last, _ in (merge for merge in page.merges if merge.column == column and merge.first > index):
            begin, end = np.searchsorted(rows, (first, last + 1))
            if begin < end and rows[begin] == first:
                origin[begin:end], repeats[begin + 1 : end] = origin[begin], True
        taken = pl.Series(origin).replace(-1, None)
        shown[column] = cells["shown"].gather(taken)
        typed[column - left] = cells["typed"].gather(taken)
        if repeats.any():
            merged[used.index(column)] = repeats
    frame = pl.DataFrame({str(column): values for column, values in shown.items()})
    sheet = note_title(new_sheet(source, top[index], index + 1, frame, rows + 1, ".", typed), top, index)
    sheet.merged = merged
    if len(hidden := np.intersect1d(rows, np.array(page.hidden, np.int64))):
        sheet.note(
            f"{listed_rows(hidden + 1)} {'is' if len(hidden) == 1 else 'are'} hidden or filtered out, but read like "
            "any other; delete the rows that you do not want"
        )
    for column, name in enumerate(sheet.frame.columns):
        if (missing := sheet.text(column) == NO_RESULT).any():
            listed = listed_rows(sheet.rows[missing.to_numpy()])
            sheet.note(
                f"column {name!r} has formulas without a stored result in {listed}; "
                "open the file in a spreadsheet and save it"
            )
    return sheet
