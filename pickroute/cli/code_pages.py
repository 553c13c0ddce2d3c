"""Printing on consoles and into pipes whose code page lacks some characters."""

import codecs
import io
import sys

_HANDLER = "pickroute.spell_out"
# Letters are escaped instead, since a code without its accents may be another code.
_SIGNS = {"±": "+/-", "×": "x", "≤": "<=", "≥": ">=", "µ": "u", "…": "...", "–": "-", "−": "-", "—": "-", "─": "-"}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    missing = error.object[error.start : error.end]
    return "".join(_SIGNS.get(sign) or sign.encode("unicode_escape").decode() for sign in missing), error.end


codecs.register_error(_HANDLER, _spell_out)


def tolerate_code_pages() -> None:
    """From now on, a character that standard output or error cannot encode is spelled out in ASCII."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def printable(text: str) -> str:
    """The text as standard output will show it, for whoever needs its width."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text if text.isascii() else text.encode(encoding, _HANDLER).decode(encoding)
