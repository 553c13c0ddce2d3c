"""Finding installed fonts that have the characters of the user's text."""

import logging
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from matplotlib import font_manager
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.ft2font import FT2Font

# This font comes with Matplotlib, and has the Latin, Greek, Cyrillic, Hebrew and Arabic scripts.
USUAL_FAMILY = "DejaVu Sans"

_CJK = ("CJK", "HIRAGANA", "KATAKANA", "HANGUL", "FULLWIDTH", "HALFWIDTH", "IDEOGRAPHIC")
# Fonts with these names have a placeholder for every character, or pictures in place of outlines.
_UNFIT = ("last resort", "lastresort", "color emoji")


class Fonts(NamedTuple):
    families: list[str]  # to try in this sequence
    missing: frozenset[str]  # the characters that no installed font has

    def note(self) -> str:
        """Return a message that says which fonts to install, or an empty string if no character is missing."""
        if not self.missing:
            return ""
        wanted = ", ".join(sorted(set(map(_font_for, self.missing)))[:5])
        return f"No installed font has some of the characters, which are shown as boxes; install {wanted}"


def usual_font(bold: bool = False) -> str:
    """Return the path of the file of `USUAL_FAMILY`, in its regular or bold face."""
    return str(font_manager.findfont(FontProperties(family=[USUAL_FAMILY], weight="bold" if bold else "normal")))


def fonts_for(texts: Iterable[str]) -> Fonts:
    """Return the usual font family and the fallbacks that the texts need, with the characters that all lack."""
    missing = {char for char in set().union(*texts) if not char.isascii() and char.isprintable()}
    missing -= _known(usual_font(), missing)
    families = [USUAL_FAMILY]
    if missing:
        _add_new_fonts()
    # Try regular sans-serif faces first, since they match the usual font.
    for font in sorted(
        fontManager.ttflist if missing else (),
        key=lambda face: (
            face.weight != 400,
            face.style != "normal",
            "Sans" not in face.name,
            len(face.name),
            face.name,
        ),
    ):
        is_fit = font.name not in families and not any(word in font.name.lower() for word in _UNFIT)
        if missing and is_fit and (known := _known(font.fname, missing)):
            families.append(font.name)
            missing -= known
    return Fonts(families, frozenset(missing))


def warn_of_missing(fonts: Fonts, path: object) -> None:
    if fonts.missing:
        logging.getLogger("pickroute").warning("%s: %s", path, fonts.note())


def _known(path: str, chars: set[str]) -> set[str]:
    """Return the characters among `chars` that the font file has. An unreadable file has none."""
    with suppress(OSError, RuntimeError):
        font = FT2Font(path)
        return {char for char in chars if font.get_char_index(ord(char))}
    return set()


def _add_new_fonts() -> None:
    """Register the system fonts that Matplotlib does not know yet.

    Matplotlib lists the fonts only once, so it would miss a font that the user installs after our warning.
    """
    listed = {entry.fname for entry in fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - listed):
        with suppress(OSError, RuntimeError, NotImplementedError):
            fontManager.addfont(path)


def _font_for(char: str) -> str:
    """Return the name of a font to recommend for a missing character."""
    script = unicodedata.name(char, "").partition(" ")[0].partition("-")[0]
    if script in _CJK:
        return "Noto Sans CJK"
    return f"Noto Sans {script.title()}" if unicodedata.category(char)[0] in "LM" else f"a font with U+{ord(char):04X}"
