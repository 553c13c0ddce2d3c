"""Printing on consoles and into pipes whose code page lacks some characters."""

import codecs
import io
import sys

_HANDLER = "pickroute.spell_out"
# ASCII spellings of symbols. Letters are escaped instead, since a code without its accents may be another code.
_SIGNS = {"±": "+/-", "×": "x", "≤": "<=", "≥": ">=", "µ": "u", "…": "...", "–": "-", "−": "-", "—": "-", "─": "-"}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Handle an encoding error by replacing each character with its ASCII spelling or an escape sequence."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    missing = error.object[error.start : error.end]
    return "".join(_SIGNS.get(char) or char.encode("unicode_escape").decode() for char in missing), error.end


codecs.register_error(_HANDLER, _spell_out)


def tolerate_code_pages() -> None:
    """Make standard output and standard error spell out in ASCII any character that they cannot encode."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def printable(text: str) -> str:
    """Return the text as standard output will show it, so that a caller can measure its width."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text if text.isascii() else text.encode(encoding, _HANDLER).decode(encoding)
