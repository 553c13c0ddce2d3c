"""Parse numbers as people write them, with either decimal mark and with groups of thousands."""

import re
from collections.abc import Iterable

from pickroute.model import InputError
from pickroute.model.checks import LARGEST_NUMBER

IN_DOUBT = "could be a fraction or thousands"

_PLAIN = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
# No group of thousands follows a zero, so 0.125 is a fraction.
_FIRST_GROUP = r"[+-]?(?!0+[^0-9])[0-9]{1,3}"
_EITHER_WAY = re.compile(_FIRST_GROUP + r"([.,])[0-9]{3}")
# Digits are grouped in threes, or as in India in twos before the last three.
_GROUPED = re.compile(
    "(" + _FIRST_GROUP + r"([.,'’\s])(?:(?:[0-9]{3}\2)*|(?<=,)(?:[0-9]{2},)+)[0-9]{3})(?:(?!\2)([.,])([0-9]+))?"
)


def is_doubtful(value: str) -> bool:
    """Return whether the number's separator could be a decimal mark or a thousands separator, as in `1.250`."""
    return bool(_EITHER_WAY.fullmatch(value.replace("\u2212", "-")))


def proven_marks(values: Iterable[str]) -> set[str]:
    """Return the decimal marks that follow from the unambiguous numbers among `values`."""
    return {mark for value in values if (mark := _decimal_mark(value.replace("\u2212", "-")))}


def _decimal_mark(value: str) -> str | None:
    if _EITHER_WAY.fullmatch(value):
        return None
    if grouped := _GROUPED.fullmatch(value):
        return grouped[3] or {".": ",", ",": "."}.get(grouped[2])
    return next((mark for mark in ".," if mark in value), None) if _PLAIN.fullmatch(value) else None


def written_number(value: str, stated: str | None, implied: str | None, proven: set[str]) -> float:
    """Parse a number, or raise InputError if it is malformed, too large or ambiguous.

    An ambiguous number is read with the decimal mark that the user `stated`. Without one, it is accepted only if its
    separator is the mark `implied` by the column or the file. `proven` has the marks of the column's unambiguous
    values. A number is not read as thousands if its separator is among them.
    """
    text = value.replace("\u2212", "-")
    if doubtful := _EITHER_WAY.fullmatch(text):
        mark = doubtful[1]
        if stated is None and mark != implied:
            raise InputError(f'{value!r} {IN_DOUBT}; set decimal = "." or "," under [file] in the layout')
        if stated not in (None, mark) and mark in proven:
            raise InputError(
                f'{value!r} is thousands by the layout\'s decimal = "{stated}", but the column has fractions with '
                f'"{mark}"; correct the one or the other'
            )
        text = text if mark == (stated or implied) else text.replace(mark, "")
    elif grouped := _GROUPED.fullmatch(text):
        text = f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}"
    if not _PLAIN.fullmatch(text) or abs(number := float(text.replace(",", "."))) > LARGEST_NUMBER:
        raise InputError(f"{value[:40]!r} is not a number" + " of a usable size" * bool(_PLAIN.fullmatch(text)))
    return number
