"""Formatting the lines of a layout file. The user's text is escaped, so that it is never read as TOML syntax."""

import json
from collections.abc import Iterable
from textwrap import wrap

from pickroute.picking.layout_file import UNMEASURED

TO_MEASURE = json.loads(UNMEASURED)

_COMMENTS_AT, _WIDTH = 28, 116
_MEASUREMENTS = {
    "aisle_spacing": "from the centre line of one aisle to that of the next",
    "cell_length": "from one cell to the next",
    "end_gap": "from the centre of a cross aisle to the nearest cell",
    "aisle_width": "how far apart the bins are that face each other; 0 if none do",
}


def entry(key: str, value: object, remark: str = "") -> str:
    """Return the line `key = value`, with the remark as a comment. TOML writes these values as JSON does."""
    line = f"{key} = {json.dumps(value, ensure_ascii=False)}".replace("\x7f", r"\u007f")
    return f"{line:{_COMMENTS_AT}} # {_printable(remark)}" if remark else line


def offer(key: str, value: object, remark: str) -> str:
    """Return a commented-out entry, which has no effect until the user removes the #."""
    return "# " + entry(key, value, remark)


def measurement(key: str) -> str:
    """Return an entry with a placeholder for a length that the user must measure."""
    return entry(key, TO_MEASURE, _MEASUREMENTS[key])


def comment(text: str) -> list[str]:
    return ["# " + line for line in wrap(_printable(text), _WIDTH, break_long_words=False, break_on_hyphens=False)]


def checks(notes: Iterable[str], source: str) -> list[str]:
    """Return the notes on the file `source` as CHECK comments, without the file's name."""
    return [line for note in notes for line in comment("CHECK: " + note.removeprefix(f"{source}: "))]


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)
