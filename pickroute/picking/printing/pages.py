"""The pages of the picker's sheets: page breaks, headers and footers. Each tour begins on a new page."""

import io
import json
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

from reportlab.lib.pagesizes import A4, LETTER
from reportlab.pdfgen.canvas import Canvas

from pickroute.formats.atomic import atomic_path
from pickroute.model import Plan, Route
from pickroute.picking.orders import Orders
from pickroute.picking.printing.blocks import PLAIN, STRONG, Block, PickTable, slot_blocks
from pickroute.picking.printing.content import Content, Tour
from pickroute.picking.printing.floor_plan import map_blocks
from pickroute.picking.printing.lettering import Pen, Type
from pickroute.picking.stops import Stops
from pickroute.plots.fonts import fonts_for, warn_of_missing
from pickroute.plots.saving import printable

_SIZES = {"a4": A4, "letter": LETTER}
# The margin and the heights of the header and the footer, in points. Office printers print to within 18 points of the
# edge.
_MARGIN, _HEAD, _FOOT = 30, 44, 22
_NO_QUANTITIES = "The orders give no quantities: the numbers count lines."
_TITLE, _FOOTNOTE = Type(18, True), Type(7, colour="#444444")


def write_sheets(
    orders: Orders,
    result: Plan | Sequence[Route],
    stops: Stops,
    shown: list[str],
    barcode: str | None,
    paper: str,
    path: Path,
) -> None:
    """Write a PDF with each tour's slots, map and picks, and log warnings about what the sheets lack.

    `shown` names further columns to print. `barcode` names the column for the barcodes; None means the location.
    """
    content = Content(orders, result, stops, shown, barcode)
    fonts, (width, height) = fonts_for(content.texts()), _SIZES[paper]
    canvas = Canvas(file := io.BytesIO(), (width, height), invariant=True, pageCompression=True)
    canvas.setTitle(source := printable(f"Pick lists: {Path(orders._plain.name).name}", 60))
    canvas.setCreator("pickroute")
    pen, room, without_barcode = Pen(canvas, fonts), width - 2 * _MARGIN, list[str]()
    layout, is_plan = replace(orders.layout, warehouse=orders._plain.warehouse), isinstance(result, Plan)
    body_height = height - 2 * _MARGIN - _HEAD - _FOOT
    has_sides = orders._sides is not None and orders._sides.any()
    footnotes = [source + ". Left and right are as on the map, seen from the front." * bool(has_sides), fonts.note()]
    footnotes[1] = " ".join(filter(None, [_NO_QUANTITIES * orders._counts_lines, footnotes[1]]))
    has_rows_without_sku = False
    for number, tour in enumerate(content, 1):
        has_rows_without_sku |= any(a.stop == b.stop and not a.sku + b.sku for a, b in pairwise(tour.picks))
        table = PickTable(pen, tour.picks, is_plan, orders._counts_lines, _MARGIN, room)
        without_barcode += table.without_barcode
        slots = list(slot_blocks(pen, tour.slots, _MARGIN, room) if is_plan else _order_blocks(pen, tour, room))
        maps, picks = map_blocks(pen, layout, orders._restarts, tour, _MARGIN, room), list(table.blocks())
        # A smaller map is better than a last page with one pick, which is easily overlooked.
        pages = min(
            (_paginated([*slots, map_block, *picks], table.heading(), body_height) for map_block in maps), key=len
        )
        canvas.bookmarkPage(str(number))
        canvas.addOutlineEntry(printable(tour.title), str(number))
        for page, page_blocks in enumerate(pages, 1):
            top = height - _MARGIN - _HEAD
            for block in page_blocks:
                block.draw(top)
                top -= block.height
            _draw_head(pen, tour, f"Page {page} of {len(pages)}", width, height - _MARGIN)
            ending = f"Continued on page {page + 1}" if page < len(pages) else "Picked by ____________________"
            pen.write(ending, width - _MARGIN, _MARGIN + 6, PLAIN, 1)
            for line, footnote in enumerate(footnotes):
                pen.write(footnote, _MARGIN, _MARGIN + 6 - 10 * line, pen.fitted(footnote, _FOOTNOTE, room, 5))
            canvas.showPage()
    canvas.save()
    with atomic_path(path) as draft:
        draft.write_bytes(file.getvalue())
    warn_of_missing(fonts, path)
    warn = partial(logging.getLogger("pickroute").warning, "%s: %s", path)
    if without_barcode:
        warn(
            f"there is no barcode for codes such as {without_barcode[0][:40]!r}; "
            "Code 128 holds ASCII, as much as fits the page"
        )
    if orders._counts_lines:
        warn(
            "no column gives the quantity, so the sheets count lines; "
            "name it, or write quantity = false, under [columns] in the layout"
        )
    if content.doubtful_columns:
        warn(
            "lines are kept on separate rows by columns that may only describe the order; if so, write ignore = "
            f"{json.dumps(content.doubtful_columns, ensure_ascii=False)} under [columns] in the layout"
        )
    if has_rows_without_sku and orders.columns:
        warn(
            "lines at one bin have no SKU, so each has its own row; "
            "if a column gives it, name that as sku under [columns] in the layout"
        )


def _order_blocks(pen: Pen, tour: Tour, room: float) -> Iterator[Block]:
    """Yield the warnings and details of a tour's only order, which needs no slot on a cart."""
    for texts, style in ((tour.slots[0].warnings, STRONG), (tour.slots[0].details, PLAIN)):
        for line in pen.wrapped("  |  ".join(texts), style, room):
            yield Block(style.height, partial(_write_line, pen, line, style))


def _write_line(pen: Pen, line: str, style: Type, top: float) -> None:
    pen.write(line, _MARGIN, top - style.size, style)


def _paginated(blocks: Sequence[Block], heading: Block, room: float) -> list[list[Block]]:
    """Distribute the blocks over pages of height `room`, with `heading` above the first pick of each page.

    The picks of one stop stay together, in runs of at most half a page.
    """
    runs: list[list[Block]] = []
    for block in blocks:
        if block.joins_last and heading.height + sum(member.height for member in runs[-1]) + block.height <= room / 2:
            runs[-1].append(block)
        else:
            runs.append([block])
    pages: list[list[Block]] = [[]]
    for run in runs:
        is_first_pick = run[0].is_pick and not any(block.is_pick for block in pages[-1])
        headed = [heading] * is_first_pick + run
        if sum(block.height for block in pages[-1] + headed) <= room:
            pages[-1] += headed
        else:
            pages.append([heading] * run[0].is_pick + run)
    return pages


def _draw_head(pen: Pen, tour: Tour, page: str, width: float, top: float) -> None:
    right, room = width - _MARGIN, width - 2 * _MARGIN
    title, crew = printable(tour.title, 100), printable(tour.crew, 120)
    pen.write(title, _MARGIN, top - 16, pen.fitted(title, _TITLE, room - 110, 4))
    pen.write(page, right, top - 16, STRONG, 1)
    pen.write(crew, _MARGIN, top - 34, pen.fitted(crew, STRONG, room - pen.width(tour.facts, PLAIN) - 12, 4))
    pen.write(tour.facts, right if crew else _MARGIN, top - 34, PLAIN, bool(crew))
