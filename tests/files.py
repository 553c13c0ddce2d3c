"""Order files and layouts, written as other programs write them."""

import datetime
import zipfile
from typing import NamedTuple
from xml.sax.saxutils import escape

import openpyxl
import pypdfium2
import xlwt

import pickroute as pr

GRID = "aisles = 12\naisle_spacing = 3\ncells = 30\ncell_length = 1\nend_gap = 1\n"
CODED = 'location_pattern = "{aisle}-{cell}"\n'


class Cell(NamedTuple):
    """A value with its format code, and what LibreOffice shows for the two."""

    value: object
    code: str = "General"
    shown: str | None = None


def layout(folder, settings=CODED, grid=GRID):
    (folder / "layout.toml").write_text(grid + settings, "utf-8")
    return folder / "layout.toml"


def read_csv(folder, text, settings=CODED, grid=GRID, **options):
    (folder / "orders.csv").write_text(text, "utf-8")
    return pr.read_orders(folder / "orders.csv", layout(folder, settings, grid), **options)


def length(orders):
    instance = orders.instance
    return pr.tour_lengths(instance.warehouse, instance.offsets, instance.aisle, instance.y).sum()


def workbook(path, rows, hidden=(), merged=()):
    """Rows and columns count from 0; `merged` has the first row, the last row and the column of each range."""
    cells = [[cell if isinstance(cell, Cell) else Cell(cell) for cell in row] for row in rows]
    {".xlsx": _xlsx, ".xls": _xls, ".ods": _ods}[path.suffix](path, cells, hidden, merged)
    return path


def _xlsx(path, rows, hidden, merged):
    book = openpyxl.Workbook()
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            book.active.cell(row + 1, column + 1, cell.value).number_format = cell.code
    for row in hidden:
        book.active.row_dimensions[row + 1].hidden = True
    for first, last, column in merged:
        book.active.merge_cells(None, first + 1, column + 1, last + 1, column + 1)
    book.save(path)


def _xls(path, rows, hidden, merged):
    book = xlwt.Workbook(style_compression=2)
    page = book.add_sheet("orders", cell_overwrite_ok=True)
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if cell.value == "#N/A":
                page.row(row).set_cell_error(column, 0x2A)
            else:
                page.write(row, column, cell.value, xlwt.easyxf(num_format_str=cell.code))
    for row in hidden:
        page.row(row).hidden = True
    for first, last, column in merged:
        page.merge(first, last, column, column)
    book.save(path)


def _ods(path, rows, hidden, merged):
    spans = {(first, column): last - first + 1 for first, last, column in merged}
    body = "".join(
        f'<table:table-row table:visibility="{"filter" if row in hidden else "visible"}">'
        + "".join(_ods_cell(cell, spans.get((row, column), 1)) for column, cell in enumerate(cells))
        + '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
        for row, cells in enumerate(rows)
    )
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    media = "application/vnd.oasis.opendocument.spreadsheet"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", media)
        archive.writestr(
            "META-INF/manifest.xml",
            '<manifest:manifest xmlns:manifest="urn:oasis:names:tc:opendocument:xmlns:manifest:1.0"/>',
        )
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="orders">'
            f'{body}<table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )


def _ods_cell(cell, span):
    value = cell.value
    if value is None:
        return "<table:table-cell/>"
    if isinstance(value, str) and value.startswith("="):
        return f'<table:table-cell table:formula="of:{escape(value)}"/>'
    if isinstance(value, datetime.time):
        kind = f'"time" office:time-value="{value:PT%HH%MM%SS}"'
    elif isinstance(value, datetime.date):
        kind = f'"date" office:date-value="{value.isoformat()}"'
    else:
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value!r}"'
    return (
        f'<table:table-cell table:number-rows-spanned="{span}" office:value-type={kind}>'
        f"<text:p>{escape(cell.shown or str(value))}</text:p></table:table-cell>"
    )


def pages(orders, path, result=None, **options):
    """The text of each page of the picker's sheets, by default for batches in the orders' sequence."""
    pr.pick_lists(orders, result or pr.batch(orders.instance, "fcfs"), path, **options)
    with pypdfium2.PdfDocument(path) as book:
        return [" ".join(page.get_textpage().get_text_range().split()) for page in book]
