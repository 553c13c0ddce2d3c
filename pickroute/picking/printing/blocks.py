"""The horizontal strips that make up a sheet: rows of slots and rows of picks. Lengths are in points."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

from reportlab.graphics.barcode.code128 import Code128

from pickroute.picking.printing.content import BLANK, Pick, Slot
from pickroute.picking.printing.lettering import Pen, Type

SMALL, PLAIN, STRONG, LARGE = Type(8), Type(9), Type(10.5, True), Type(13, True)

_PAD, _BOX = 5, 13
# The narrowest bar is two dots at 200 dpi or three at 300 dpi, which hand scanners can read. The quiet zone on each
# side is ten such bars wide.
_BAR, _QUIET, _BAR_HEIGHT = 0.72, 7.2, 20
# A barcode wider than `_WIDEST_BARCODE` goes below its pick. All barcodes go below if their column would leave the
# article's column narrower than `_NARROWEST_ARTICLE`.
_WIDEST_BARCODE, _NARROWEST_ARTICLE = 150, 100
# Text beyond `_MOST_LINES` lines continues in another strip, so that each strip fits a page. A pick's continuation
# repeats up to `_LINES_REPEATED` lines of its stop, bin and article.
_MOST_LINES, _LINES_REPEATED = 16, 6
_SLOTS_IN_A_ROW = 3


class Block(NamedTuple):
    """A strip across the page that is never split by a page break. It is unrelated to a block of the warehouse."""

    height: float
    draw: Callable[[float], None]  # takes the y of the strip's top edge
    is_pick: bool = False
    joins_last: bool = False  # whether to keep this strip on the same page as the previous one


class _Line(NamedTuple):
    text: str
    kind: Type
    slot: int = 0  # the slot number to show after the text, or 0 for none


def barcode_of(code: str, room: float) -> Any:
    """Return a Code 128 barcode, or None if the code is empty, not printable ASCII, or too wide for `room`."""
    if not code or not (code.isascii() and code.isprintable()):
        return None
    bars = Code128(code, barWidth=_BAR, barHeight=_BAR_HEIGHT, lquiet=_QUIET, rquiet=_QUIET)
    return bars if bars.width <= room else None


def slot_blocks(pen: Pen, slots: Sequence[Slot], left: float, width: float) -> Iterator[Block]:
    """Yield the strips that show which order goes into which slot of the cart."""
    column = width / _SLOTS_IN_A_ROW
    room = column - 36

    def draw(first: int, cells: list[list[_Line]], height: float, top: float) -> None:
        for index, lines in enumerate(cells):
            x = left + index * column
            _rectangle(pen, x, top - height, column, height, 0.4)
            _slot_number(pen, first + index, x + _PAD, top - _PAD - STRONG.size)
            _write_lines(pen, lines, x + 32, top - _PAD)

    for first in range(0, len(slots), _SLOTS_IN_A_ROW):
        cells = [
            [
                *_code_lines(pen, slot.order, STRONG, room),
                *_lines(pen, [slot.facts, *slot.details], SMALL, room),
                *_lines(pen, slot.warnings, SMALL._replace(bold=True), room),
            ]
            for slot in slots[first : first + _SLOTS_IN_A_ROW]
        ]
        for begin in range(0, max(map(len, cells)), _MOST_LINES):
            strip = [lines[begin : begin + _MOST_LINES] for lines in cells]
            height = max(map(_height, strip)) + 1.6 * _PAD
            yield Block(height, partial(draw, first + 1, strip, height))


class PickTable:
    """The picks of one tour, in columns that are as wide as its codes need."""

    def __init__(
        self, pen: Pen, picks: Sequence[Pick], has_slots: bool, counts_lines: bool, left: float, width: float
    ) -> None:
        self._pen, self._picks, self._left, self._width = pen, picks, left, width
        self._labels = {"Put": "Put in slot", "Take": "Lines" if counts_lines else "Take"}
        self._bars = {pick.code: barcode_of(pick.code, width) for pick in picks}
        widest_barcode = max(
            (bars.width for bars in self._bars.values() if bars and bars.width <= _WIDEST_BARCODE), default=0
        )
        widest_bin = max((pen.width(pick.bin, LARGE) for pick in picks), default=0)
        columns = {
            "Stop": 32,
            "Bin": min(max(widest_bin + 2 * _PAD + 1, 96 if any(pick.within for pick in picks) else 70), 135),
            "Article": 0,
            "Take": min(max((pen.width(pick.total, LARGE) for pick in picks), default=0), 55) + 26,
            "Put": 68 if has_slots else 0,
            "Done": 32,
            "Scan": widest_barcode and widest_barcode + 2,
        }
        if width - sum(columns.values()) < _NARROWEST_ARTICLE:
            columns["Scan"] = 0
        columns["Article"] = width - sum(columns.values())
        self._widths = {name: column_width for name, column_width in columns.items() if column_width}
        self._lefts = dict(zip(self._widths, accumulate(self._widths.values(), initial=left), strict=False))

    @property
    def without_barcode(self) -> list[str]:
        return [code for code, bars in self._bars.items() if code and bars is None]

    def heading(self) -> Block:
        def draw(top: float) -> None:
            self._pen.canvas.setFillGray(0.88)
            self._pen.canvas.rect(self._left, top - 15, self._width, 15, stroke=False, fill=True)
            for name, x in self._lefts.items():
                self._pen.write(self._labels.get(name, name), x + _PAD - 1, top - 10.5, SMALL._replace(bold=True))

        return Block(15, draw)

    def blocks(self) -> Iterator[Block]:
        """Yield a strip for each pick, or several if the pick has more than `_MOST_LINES` lines of text."""
        articles, seen = Counter(pick.stop for pick in self._picks), Counter[int]()
        for pick in self._picks:
            seen[pick.stop] += 1
            is_new_stop = seen[pick.stop] == 1
            cells, bars = self._cells(pick), self._bars[pick.code]
            if articles[pick.stop] > 1:
                # Number the articles, or a second one from the same bin would look like a row printed twice.
                count_text = f"{seen[pick.stop]} of {articles[pick.stop]}"
                cells["Stop"].append(
                    _Line(count_text, self._pen.fitted(count_text, SMALL, self._widths["Stop"] - 7, 4))
                )
            is_barcode_beside = bars is not None and bars.width <= self._widths.get("Scan", 0)
            for first in range(0, max(map(len, cells.values())), _MOST_LINES):
                strip = {name: lines[first : first + _MOST_LINES] for name, lines in cells.items()}
                if first:
                    # A continuation may begin a page, so it repeats the stop, the bin and the article.
                    repeated = {name: cells[name][:_LINES_REPEATED] for name in ("Stop", "Bin", "Article")}
                    strip |= {name: lines + strip[name] for name, lines in repeated.items()}
                    strip["Take"] = [_Line("contd.", SMALL)]
                height = max(*map(_height, strip.values()), _BAR_HEIGHT + 7 * is_barcode_beside) + 1.6 * _PAD
                barcode_height = (_BAR_HEIGHT + 14) * (bars is not None and not is_barcode_beside and not first)
                draw = partial(
                    self._draw, None if first else pick, strip, height, barcode_height, is_new_stop and not first
                )
                yield Block(height + barcode_height, draw, True, bool(first) or not is_new_stop)

    def _cells(self, pick: Pick) -> dict[str, list[_Line]]:
        """Return a pick's lines of text for each column of the table."""
        pen, room = self._pen, {name: width - 2 * _PAD for name, width in self._widths.items()}
        cells = {
            "Stop": [_Line(str(pick.stop), pen.fitted(str(pick.stop), Type(11), room["Stop"], 5))],
            "Bin": _code_lines(pen, pick.bin, LARGE, room["Bin"]) + _lines(pen, [pick.within], PLAIN, room["Bin"]),
            "Article": _code_lines(pen, pick.sku, STRONG, room["Article"])
            + [line for detail in pick.details for line in _detail_lines(pen, detail, room["Article"])],
            # A quantity is shrunk to fit, and never wrapped.
            "Take": [
                _Line(pick.total, pen.fitted(pick.total, LARGE, room["Take"], 4)),
                *_lines(pen, [pick.unit], SMALL, room["Take"]),
            ],
        }
        for share in pick.shares if "Put" in room else ():
            text = f"{share.quantity} →"
            line = _Line(text, pen.fitted(text, Type(10.5), room["Put"] - 27, 4), share.slot)
            cells.setdefault("Put", []).append(line)
        return cells

    def _draw(
        self,
        pick: Pick | None,
        cells: dict[str, list[_Line]],
        height: float,
        below: float,
        is_new_stop: bool,
        top: float,
    ) -> None:
        """Draw one strip of the table. `pick` is None for a strip that continues the previous one.

        `below` is the extra height for a barcode under the text, or 0.
        """
        pen, canvas, right = self._pen, self._pen.canvas, self._left + self._width
        _rectangle(pen, self._left, top - height - below, self._width, height + below, 0.3, 0.6)
        canvas.lines([(x, top, x, top - height) for x in list(self._lefts.values())[1:]])
        if is_new_stop:
            canvas.setStrokeGray(0)
            canvas.setLineWidth(1)
            canvas.line(self._left, top, right, top)
        for name, lines in cells.items():
            _write_lines(pen, lines, self._lefts[name] + _PAD, top - _PAD, self._widths[name] - 2 * _PAD)
        if pick is None:
            return
        _rectangle(pen, self._lefts["Done"] + 9.5, top - _PAD - _BOX - 2, _BOX, _BOX, 1)
        if (bars := self._bars[pick.code]) is not None:
            x, y = (right - bars.width, top - height) if below else (self._lefts["Scan"] + 1, top - _PAD)
            canvas.setFillGray(0)
            bars.drawOn(canvas, x, y - _BAR_HEIGHT)
            pen.write(pick.code, x + bars.width / 2, y - _BAR_HEIGHT - 7, Type(6.5), 0.5)


def _lines(pen: Pen, texts: Sequence[str], style: Type, room: float) -> list[_Line]:
    return [_Line(line, style) for text in texts for line in pen.wrapped(text, style, room)]


def _detail_lines(pen: Pen, detail: str, room: float) -> list[_Line]:
    """Wrap a detail. A blank to fill in gets an empty line above it, as room for handwriting."""
    lines = _lines(pen, [detail], SMALL, room)
    return [_Line("", SMALL), *lines] if detail.endswith(BLANK) else lines


def _code_lines(pen: Pen, code: str, style: Type, room: float) -> list[_Line]:
    """Shrink a code to fit on one line, and wrap it only if it is still too wide."""
    return _lines(pen, [code], pen.fitted(code, style, room), room)


def _line_height(line: _Line) -> float:
    return 15.5 if line.slot else line.kind.height


def _height(lines: Sequence[_Line]) -> float:
    return sum(map(_line_height, lines))


def _write_lines(pen: Pen, lines: Sequence[_Line], x: float, top: float, room: float = 0) -> None:
    for line in lines:
        baseline = top - (11.5 if line.slot else line.kind.size * 0.95)
        if line.slot:
            pen.write(line.text, x + room - 27, baseline, line.kind, 1)
            _slot_number(pen, line.slot, x + room - 23, baseline)
        else:
            pen.write(line.text, x, baseline, line.kind)
        top -= _line_height(line)


def _slot_number(pen: Pen, slot: int, x: float, baseline: float) -> None:
    """Draw a slot number, always white on black so that it is never mistaken for a quantity."""
    pen.canvas.setFillGray(0.1)
    pen.canvas.roundRect(x, baseline - 3, 22, 13.5, 2, stroke=False, fill=True)
    pen.write(str(slot), x + 11, baseline, pen.fitted(str(slot), Type(10, True, "white"), 20, 4), 0.5)


def _rectangle(pen: Pen, x: float, y: float, width: float, height: float, line_width: float, gray: float = 0) -> None:
    pen.canvas.setStrokeGray(gray)
    pen.canvas.setLineWidth(line_width)
    pen.canvas.rect(x, y, width, height)
