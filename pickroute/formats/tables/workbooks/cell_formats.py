"""What a spreadsheet shows for a number under a format code, such as `000000`, `0.00` or `hh:mm`.

The codes are those of ECMA-376, part 1, 18.8.31. A number is written in full where its format would hide digits
for want of room (General, scientific), would hide it altogether, or is a fraction.
"""

import math
import operator
import re
from collections.abc import Callable, Sequence
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import lru_cache
from typing import NamedTuple

from pickroute.formats.tables.workbooks.date_formats import DATE_PART, date_writer, is_date_part, iso

# The formats that a file gives by number only. Dates and currencies among them follow the viewer's region, which the
# file does not hold: they become ISO dates and bare amounts.
BUILT_IN = {
    **{1: "0", 2: "0.00", 3: "#,##0", 4: "#,##0.00", 9: "0%", 10: "0.00%"},
    **dict.fromkeys((5, 6, 37, 38, 41, 42), "#,##0"),
    **dict.fromkeys((7, 8, 39, 40, 43, 44), "#,##0.00"),
    **dict.fromkeys((14, *range(27, 32), 36, *range(50, 59)), "yyyy-mm-dd"),
    **dict.fromkeys(range(32, 36), "h:mm:ss"),
    **{15: "d-mmm-yy", 16: "d-mmm", 17: "mmm-yy", 18: "h:mm AM/PM", 19: "h:mm:ss AM/PM", 20: "h:mm", 21: "h:mm:ss"},
    **{22: "yyyy-mm-dd hh:mm", 45: "mm:ss", 46: "[h]:mm:ss", 47: "mm:ss.0"},
}

_TOKEN = re.compile(rf'"[^"]*"?|[\\_*].|general|e[+-]|{DATE_PART}|\[[^\]]*\]|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*(-?[0-9]+(?:\.[0-9]+)?)\]")
_TESTS = {"<=": operator.le, ">=": operator.ge, "<>": operator.ne, "<": operator.lt, ">": operator.gt, "=": operator.eq}
_DIGITS = ("0", "#", "?")
_ROUNDING = Context(prec=1000, rounding=ROUND_HALF_UP)


class _Section(NamedTuple):
    """One of the parts of a format code that semicolons separate."""

    applies: Callable[[float], bool]
    write: Callable[[float], str]
    is_date: bool
    has_sign: bool  # true for a section for negative numbers, which gets no automatic minus sign


def in_full(number: float) -> str:
    """Format a whole number with all its digits, and any other with the 15 digits that a spreadsheet keeps."""
    return str(int(number)) if number % 1 == 0 and abs(number) < 1e21 else f"{number:.15g}"


def exact(number: float) -> str:
    return repr(number).removesuffix(".0")


def shown_and_typed(number: float, code: str, from_1904: bool = False) -> tuple[str, str]:
    """Return what the cell shows, and its value in the form of `Sheet.typed`."""
    for section in _sections(code, from_1904) if math.isfinite(number) else ():
        if not section.applies(number):
            continue
        if not section.is_date:
            text = section.write(abs(number)).strip()
            if not text.strip("."):
                break
            minus = number < 0 and not section.has_sign and re.search("[1-9]", text)
            return "-" + text if minus else text, exact(number)
        try:
            if number >= 0:
                return section.write(number).strip(), iso(number, from_1904)
        except OverflowError:
            pass  # no date, so the spreadsheet shows only ####
        break
    return in_full(number), exact(number)


@lru_cache(maxsize=1024)
def _sections(code: str, from_1904: bool) -> list[_Section]:
    """Parse a format code into its sections for numbers.

    They apply to positive numbers, negative numbers and zero, in that sequence, unless they have conditions such as
    `[<10]`.
    """
    groups: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            groups.append([])
        else:
            groups[-1].append(token)
    groups = [tokens for tokens in groups[:3] if "@" not in tokens]
    conditions = [next(filter(None, map(_CONDITION.fullmatch, tokens)), None) for tokens in groups]
    sections = []
    for index, (tokens, condition) in enumerate(zip(groups, conditions, strict=True)):
        if condition:
            test, limit = condition[1], float(condition[2])
        elif index == len(groups) - 1:
            test, limit = ">", -math.inf
        else:
            test, limit = "<" if index else ">" if len(groups) == 3 else ">=", 0.0
        has_sign = (test in ("<", "<=") and limit <= 0) or (index == 1 and not any(conditions))
        is_date = any(map(is_date_part, tokens)) and not any(token in _DIGITS for token in tokens)
        write = date_writer(tokens, _literal, from_1904) if is_date else _number_writer(tokens)
        sections.append(_Section(_comparison(test, limit), write, is_date, has_sign))
    return sections


def _comparison(test: str, limit: float) -> Callable[[float], bool]:
    return lambda number: _TESTS[test](number, limit)


def _literal(token: str) -> str:
    """Return the text that a token shows when it is not a placeholder."""
    if token.startswith("["):  # a currency, or a colour, condition or language, which show nothing
        return token[2:-1].partition("-")[0] if token.startswith("[$") else ""
    if len(token) == 2 and token[0] in "\\_*":
        return {"\\": token[1], "_": " ", "*": ""}[token[0]]
    return token.strip('"')


def _number_writer(tokens: Sequence[str]) -> Callable[[float], str]:
    """Return a function that formats a non-negative number by the tokens of one section."""
    placeholders = [i for i, token in enumerate(tokens) if token in _DIGITS]
    is_fraction = "/" in tokens and ("?" in tokens or "#" in tokens[tokens.index("/") :])
    if is_fraction or any(token.lower() in ("e+", "e-") for token in tokens):
        return in_full
    if not placeholders:
        return lambda number: "".join(in_full(number) if t.lower() == "general" else _literal(t) for t in tokens)
    point = tokens.index(".") if "." in tokens else len(tokens)
    whole, fraction = [i for i in placeholders if i < point], [i for i in placeholders if i > point]
    commas = [i for i, token in enumerate(tokens) if token == "," and i and tokens[i - 1] in (*_DIGITS, ",")]
    grouped = any(i < max(whole, default=0) for i in commas)
    # A comma after the last digit divides by a thousand.
    shift = 2 * tokens.count("%") - 3 * sum(i > placeholders[-1] or max(whole, default=0) < i < point for i in commas)
    template = ["" if i in commas or i in placeholders else _literal(token) for i, token in enumerate(tokens)]
    fewest_digits = next((len(whole) - rank for rank, i in enumerate(whole) if tokens[i] == "0"), 0)
    fewest_decimals = max((rank for rank, i in enumerate(fraction, 1) if tokens[i] == "0"), default=0)
    step = Decimal(1).scaleb(-len(fraction))

    def write(number: float) -> str:
        rounded = Decimal(in_full(number)).scaleb(shift).quantize(step, context=_ROUNDING)
        digits, _, decimals = f"{rounded:f}".partition(".")
        left = list(digits.lstrip("0").zfill(fewest_digits))
        for i in range(len(left) - 4, -1, -3) if grouped else ():
            left[i] += ","
        text = template.copy()
        for i in whole[:0:-1]:
            text[i] = left.pop() if left else ""
        first = whole[0] if whole else point
        text[first] = "".join(left) + text[first]
        for i, digit in zip(fraction, decimals.rstrip("0").ljust(fewest_decimals, "0"), strict=False):
            text[i] = digit
        return "".join(text)

    return write
