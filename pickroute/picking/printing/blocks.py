"""The strips that a sheet is stacked from: rows of slots and rows of picks. Lengths are in points."""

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
# A bar of two dots at 200 dpi or three at 300, which hand scanners read, and ten bars' blank on each side.
_BAR, _QUIET, _BAR_HEIGHT = 0.72, 7.2, 20
# A wider barcode gets a line of its own below the pick, as do all if they leave the article less room than this.
_WIDEST_BARCODE, _NARROWEST_ARTICLE = 150, 100
# Further lines go to another strip, so that each fits a page.
_MOST_LINES, _LINES_REPEATED = 16, 6
_SLOTS_IN_A_ROW = 3


class Block(NamedTuple):
    height: float
    draw: Callable[[float], None]  # given the y of its top
    is_pick: bool = False
    joins_last: bool = False  # whether it should be on one page with the block before it


class _Line(NamedTuple):
    text: str
    kind: Type
    slot: int = 0  # shown after the text


def barcode_of(code: str, room: float) -> Any:
    """None for what Code 128 cannot hold, or a page cannot."""
    if not code or not (code.isascii() and code.isprintable()):
        return None
    bars = Code128(code, barWidth=_BAR, barHeight=_BAR_HEIGHT, lquiet=_QUIET, rquiet=_QUIET)
    return bars if bars.width <= room else None


def slot_blocks(pen: Pen, slots: Sequence[Slot], left: float, width: float) -> Iterator[Block]:
    """Which order goes in which slot."""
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
        widest = max((bars.width for bars in self._bars.values() if bars and bars.width <= _WIDEST_BARCODE), default=0)
        longest = max((pen.width(pick.bin, LARGE) for pick in picks), default=0)
        columns = {
            "Stop": 32,
            "Bin": min(max(longest + 2 * _PAD + 1, 96 if any(pick.within for pick in picks) else 70), 135),
            "Article": 0,
            "Take": min(max((pen.width(pick.total, LARGE) for pick in picks), default=0), 55) + 26,
            "Put": 68 if has_slots else 0,
            "Done": 32,
            "Scan": widest and widest + 2,
        }
        if width - sum(columns.values()) < _NARROWEST_ARTICLE:
            columns["Scan"] = 0
        columns["Article"] = width - sum(columns.values())
        self._widths = {name: own for name, own in columns.items() if own}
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
        articles, seen = Counter(pick.stop for pick in self._picks), Counter[int]()
        for pick in self._picks:
            seen[pick.stop] += 1
            is_new = seen[pick.stop] == 1
            cells, bars = self._cells(pick), self._bars[pick.code]
            if articles[pick.stop] > 1:
                # Or a second article from the same bin would pass for a line that was printed twice.
                which = f"{seen[pick.stop]} of {articles[pick.stop]}"
                cells["Stop"].append(_Line(which, self._pen.fitted(which, SMALL, self._widths["Stop"] - 7, 4)))
            beside = bars is not None and bars.width <= self._widths.get("Scan", 0)
            for first in range(0, max(map(len, cells.values())), _MOST_LINES):
                own = {name: lines[first : first + _MOST_LINES] for name, lines in cells.items()}
                if first:
                    # It may begin a page, so it says again what it is of.
                    again = {name: cells[name][:_LINES_REPEATED] for name in ("Stop", "Bin", "Article")}
                    own |= {name: lines + own[name] for name, lines in again.items()}
                    own["Take"] = [_Line("contd.", SMALL)]
                height = max(*map(_height, own.values()), _BAR_HEIGHT + 7 * beside) + 1.6 * _PAD
                below = (_BAR_HEIGHT + 14) * (bars is not None and not beside and not first)
                draw = partial(self._draw, None if first else pick, own, height, below, is_new and not first)
                yield Block(height + below, draw, True, bool(first) or not is_new)

    def _cells(self, pick: Pick) -> dict[str, list[_Line]]:
        pen, room = self._pen, {name: width - 2 * _PAD for name, width in self._widths.items()}
        cells = {
            "Stop": [_Line(str(pick.stop), pen.fitted(str(pick.stop), Type(11), room["Stop"], 5))],
            "Bin": _code_lines(pen, pick.bin, LARGE, room["Bin"]) + _lines(pen, [pick.within], PLAIN, room["Bin"]),
            "Article": _code_lines(pen, pick.sku, STRONG, room["Article"])
            + [line for detail in pick.details for line in _detail_lines(pen, detail, room["Article"])],
            # A number is never broken.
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
        self, pick: Pick | None, cells: dict[str, list[_Line]], height: float, below: float, is_new: bool, top: float
    ) -> None:
        """`pick` is None for the strips that continue one."""
        pen, canvas, right = self._pen, self._pen.canvas, self._left + self._width
        _rectangle(pen, self._left, top - height - below, self._width, height + below, 0.3, 0.6)
        canvas.lines([(x, top, x, top - height) for x in list(self._lefts.values())[1:]])
        if is_new:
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


def _lines(pen: Pen, texts: Sequence[str], kind: Type, room: float) -> list[_Line]:
    return [_Line(line, kind) for text in texts for line in pen.wrapped(text, kind, room)]


def _detail_lines(pen: Pen, detail: str, room: float) -> list[_Line]:
    """A blank to fill in gets room for handwriting above it."""
    lines = _lines(pen, [detail], SMALL, room)
    return [_Line("", SMALL), *lines] if detail.endswith(BLANK) else lines


def _code_lines(pen: Pen, code: str, kind: Type, room: float) -> list[_Line]:
    return _lines(pen, [code], pen.fitted(code, kind, room), room)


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
    """White on black wherever it stands, so that it is never taken for a quantity."""
    pen.canvas.setFillGray(0.1)
    pen.canvas.roundRect(x, baseline - 3, 22, 13.5, 2, stroke=False, fill=True)
    pen.write(str(slot), x + 11, baseline, pen.fitted(str(slot), Type(10, True, "white"), 20, 4), 0.5)


def _rectangle(pen: Pen, x: float, y: float, width: float, height: float, line: float, gray: float = 0) -> None:
    pen.canvas.setStrokeGray(gray)
    pen.canvas.setLineWidth(line)
    pen.canvas.rect(x, y, width, height)
