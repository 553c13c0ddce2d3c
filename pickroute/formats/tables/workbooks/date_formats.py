"""Convert a spreadsheet's dates and times, which are days since an epoch, to text according to a format code."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta

DATE_PART = r"am/pm|a/p|\[(?:h+|m+|s+)\]|y+|m+|d+|h+|s+(?:\.0+)?|e+(?![+-])"

# Below this many days a value is a time of day, perhaps of a shift that runs past midnight.
_CLOCK_DAYS = 4
MONTHS = (
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
)
_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_SECONDS = {"h": 3600, "m": 60, "s": 1}
_PART = re.compile(DATE_PART, re.IGNORECASE)

# Writes one token of a format code, given the date and time and the whole seconds since the epoch.
_Writer = Callable[[datetime, int], str]


def moment(days: float, from_1904: bool) -> datetime:
    """Convert days since the workbook's epoch to a datetime. Raises OverflowError outside the range of datetime."""
    # The 1900 system counts a 29 February 1900, which did not exist.
    epoch = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30 + (days < 60))
    return epoch + timedelta(milliseconds=round(days * 86_400_000))


def iso(days: float, from_1904: bool) -> str:
    """Return the value in ISO form. A value from 0 up to `_CLOCK_DAYS` becomes a time whose hours may exceed 23."""
    when = moment(days, from_1904)
    if 0 <= days < _CLOCK_DAYS:
        return f"{round(days * 86_400_000) // 3_600_000:02}{when.time().isoformat()[2:]}"
    return when.isoformat(" ")


def is_date_part(token: str) -> bool:
    return bool(_PART.fullmatch(token))


def date_writer(tokens: Sequence[str], literal: Callable[[str], str], from_1904: bool) -> Callable[[float], str]:
    """Return a function that formats days since the epoch by a format code's tokens, with English names.

    `literal` gives the text of a token that is no part of a date or time.
    """
    parts = {i: token.lower() for i, token in enumerate(tokens) if is_date_part(token)}
    letters = [" ", *(part.strip("[")[0] for part in parts.values()), " "]
    writers: list[_Writer] = [_constant(literal(token)) for token in tokens]
    for rank, (i, part) in enumerate(parts.items(), 1):
        # `m` is the minute after an hour or before a second, and otherwise the month.
        writers[i] = _writer(part, letters[rank - 1] == "h" or letters[rank + 1] == "s", "a" in letters)
    steps = 86_400 * 10 ** min(max((part.count("0") for part in parts.values()), default=0), 3)

    def write(days: float) -> str:
        days = round(days * steps) / steps
        when, seconds = moment(days, from_1904), round(days * 86_400_000) // 1000
        return "".join([writer(when, seconds) for writer in writers])

    return write


def _constant(text: str) -> _Writer:
    return lambda when, seconds: text


def _writer(part: str, is_minute: bool, twelve_hours: bool) -> _Writer:
    letter, width = part[0], len(part)
    if letter == "[":
        return lambda when, seconds: str(seconds // _SECONDS[part[1]]).zfill(width - 2)
    if letter == "a":
        return lambda when, _: ("AM", "PM")[when.hour >= 12][: 1 + (width > 3)]
    if letter in "ye":
        return lambda when, _: str(when.year)[-4 if width > 2 or letter == "e" else -2 :]
    if letter == "s":
        whole, decimals = part.count("s"), part.count("0")
        return lambda when, _: str(when.second).zfill(whole) + f".{when.microsecond:06}"[: decimals + bool(decimals)]
    if letter == "h":
        return lambda when, _: str((when.hour % 12 or 12) if twelve_hours else when.hour).zfill(min(width, 2))
    if width <= 2:
        field = "day" if letter == "d" else "minute" if is_minute else "month"
        return lambda when, _: str(getattr(when, field)).zfill(width)
    if letter == "d":
        return lambda when, _: _DAYS[when.weekday()][: 3 if width == 3 else None]
    return lambda when, _: MONTHS[when.month - 1][: {3: 3, 5: 1}.get(width)]
