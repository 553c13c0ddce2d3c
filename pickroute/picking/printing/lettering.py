"""Measuring, wrapping and drawing text on a PDF page, in any script. Text is never interpreted as markup."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import Any, NamedTuple

from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath, text_to_path
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from pickroute.plots.fonts import Fonts, usual_font

_LEADING = 1.25
# Scripts whose letters stand side by side from left to right: Latin, Greek, Cyrillic, and punctuation and symbols.
_SIDE_BY_SIDE = re.compile(
    "[\x20-\u02ff\u0370-\u0482\u1e00-\u1fff\u2010-\u2027\u2030-\u205e\u20a0-\u20bf\u2100-\u26ff]*"
)
# Python calls these unprintable, but they decide where lines break and letters join.
_JOINERS = "\xa0\u200c\u200d"


class Type(NamedTuple):
    """A text style, with its font size in points."""

    size: float
    bold: bool = False
    colour: str = "black"

    @property
    def height(self) -> float:
        """The height of one line of text."""
        return _LEADING * self.size


class Pen:
    """Measures and writes text on a ReportLab canvas.

    ReportLab sets simple text. Matplotlib shapes all other text with the installed fonts, and that text is drawn as
    outlines.
    """

    def __init__(self, canvas: Any, fonts: Fonts) -> None:
        self.canvas, self._fonts = canvas, fonts

    def width(self, text: str, style: Type) -> float:
        if _is_simple(text := self._drawable(text), style.bold):
            return float(_font(style.bold).stringWidth(text, style.size))
        return _shaped(text, tuple(self._fonts.families))[1] * style.size

    def write(self, text: str, x: float, y: float, style: Type, align: float = 0) -> None:
        """Draw the text on the baseline `y`. `align` is the share of the text's width that lies left of `x`."""
        canvas, x, text = self.canvas, x - (align and align * self.width(text, style)), self._drawable(text)
        canvas.setFillColor(style.colour)
        if _is_simple(text, style.bold):
            canvas.setFont(_font(style.bold).fontName, style.size)
            canvas.drawString(x, y, text)
            return
        canvas.saveState()
        canvas.transform(style.size, 0, 0, style.size, x, y)
        # Few fonts of other scripts have a bold face, so the outline is widened instead.
        canvas.setStrokeColor(style.colour)
        canvas.setLineWidth(0.03)
        outline = _pdf_path(canvas, _shaped(text, tuple(self._fonts.families))[0])
        canvas.drawPath(outline, stroke=style.bold, fill=True, fillMode=1)
        canvas.restoreState()

    def wrapped(self, text: str, style: Type, width: float) -> list[str]:
        """Split the text into lines that fit `width`, between words where possible. Nothing is cut off."""
        if self.width(text, style) <= width:
            return [text] * bool(text)
        lines = [""]
        for word in re.findall(r"[^ \n]+[ \n]*", text):
            pieces = [word] if self.width(word.rstrip(), style) <= width else _letters(word)
            for piece in pieces:
                if lines[-1] and self.width((lines[-1] + piece).rstrip(), style) > width:
                    lines.append("")
                lines[-1] += piece
        return [line.rstrip() for line in lines]

    def fitted(self, text: str, style: Type, width: float, min_size: float = 8) -> Type:
        """Return the style, shrunk if necessary so that the text fits `width`, but not below `min_size`."""
        size = style.size * min(0.999 * width / max(self.width(text, style), 1), 1)
        return style._replace(size=max(size, min(min_size, style.size)))

    def _drawable(self, text: str) -> str:
        """Replace characters that no font has by boxes, and unprintable characters by spaces."""
        if text.isascii() and text.isprintable():
            return text
        chars = ("□" if char in self._fonts.missing else char for char in text)
        return unicodedata.normalize("NFC", "".join(s if s.isprintable() or s in _JOINERS else " " for s in chars))


def _letters(word: str) -> list[str]:
    """Split a word into letters, each with its combining marks."""
    letters: list[str] = []
    for char in word:
        if letters and unicodedata.category(char).startswith("M"):
            letters[-1] += char
        else:
            letters.append(char)
    return letters


@cache
def _font(bold: bool) -> Any:
    pdfmetrics.registerFont(font := TTFont(f"pickroute-{'bold' if bold else 'plain'}", usual_font(bold)))
    return font


def _is_simple(text: str, bold: bool) -> bool:
    """Return whether ReportLab can set the text: it needs no shaping, and the usual font has all its characters."""
    glyphs = _font(bold).face.charToGlyph
    return text.isascii() or (bool(_SIDE_BY_SIDE.fullmatch(text)) and all(ord(char) in glyphs for char in text))


@lru_cache(maxsize=4096)
def _shaped(text: str, families: tuple[str, ...]) -> tuple[Path, float]:
    """Return the outline and the width of the text at font size 1."""
    size = text_to_path.FONT_SCALE
    font = FontProperties(family=list(families), size=size)
    # Between two dollar signs, Matplotlib would look for a formula.
    outline = TextPath((0, 0), text.replace("$", r"\$"), size=1, prop=font)
    return outline, text_to_path.get_text_width_height_descent(text, font, False)[0] / size


def _pdf_path(canvas: Any, outline: Path) -> Any:
    """Convert a Matplotlib outline to a ReportLab path."""
    path = canvas.beginPath()
    path.moveTo(0, 0)
    last = (0.0, 0.0)
    for points, code in outline.iter_segments(simplify=False):
        if code == Path.CURVE3:
            # A PDF only has cubic Bézier curves, so convert the quadratic curve to the equal cubic one.
            control, end = points[:2], points[2:]
            path.curveTo(*(2 * control + last) / 3, *(2 * control + end) / 3, *end)
        elif code == Path.CLOSEPOLY:
            path.close()
        else:
            (path.curveTo if code == Path.CURVE4 else path.lineTo if code == Path.LINETO else path.moveTo)(*points)
        last = tuple(points[-2:])
    return path
