"""Parse dates and times of day as people write them, and format seconds as dates and times."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

from pickroute.formats.tables.summaries import plain
from pickroute.formats.tables.workbooks.date_formats import MONTHS
from pickroute.model import InputError

DAY = 86_400

_TIME_OF_DAY = re.compile(r"([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?(?:\s*([ap])\.?m\.?)?", re.I)
_DATE = r"[0-9]+[-/. ]+\w+[-/.,]? ?[0-9]+|[a-z]{3,9}\.? [0-9]{1,2},? [0-9]{4}"
_DATE_AND_TIME = re.compile(rf"({_DATE})(?:T|,?\s+)([0-9]{{1,2}}:[0-9]{{2}}.*)", re.I)
_YEAR_FIRST = re.compile(r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})")
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/.])([0-9]{1,2})\2([0-9]{4})")
_NAMED_MONTH = re.compile(r"(?:([0-9]{1,2})[-. ]+([a-z]+)|([a-z]+)\.? ([0-9]{1,2}))[-.,]? ?([0-9]{4})", re.I)
_MONTH_NUMBERS = {name[:width].lower(): n for n, name in enumerate(MONTHS, 1) for width in (3, 4, None)}


def is_date(text: str) -> bool:
    """Return whether the text has the form of a date without a time."""
    return any(form.fullmatch(text) for form in (_YEAR_FIRST, _YEAR_LAST, _NAMED_MONTH))


def is_time_of_day(text: str) -> bool:
    return bool(_TIME_OF_DAY.fullmatch(text))


def time_of_day(text: str) -> float:
    """Parse a time of day into seconds since midnight. A shift may count on past 24:00."""
    match = _TIME_OF_DAY.fullmatch(text)
    if match is None or (match[4] and int(match[1]) > 12):
        raise InputError(f"{text[:40]!r} is not a time of day like the others, such as 08:30:00")
    hour = int(match[1]) % 12 + 12 * (match[4].lower() == "p") if match[4] else int(match[1])
    return hour * 3600 + int(match[2]) * 60 + float(match[3] or 0)


def day_and_time(text: str) -> tuple[str, str]:
    """Split the text into its date and its time, as written. The time is "" if none follows the date."""
    match = _DATE_AND_TIME.fullmatch(text)
    return (match[1], match[2]) if match else (text, "")


def is_day_first(texts: Iterable[str]) -> bool | None:
    """Return whether the day comes first in dates such as 03/04/2025, judging by the unambiguous dates in `texts`.

    The result is None if there are no such dates, or if they disagree.
    """
    matches = [match for text in texts if (match := _YEAR_LAST.fullmatch(day_and_time(text)[0]))]
    proven = {int(match[1]) > 12 for match in matches if max(int(match[1]), int(match[3])) > 12}
    return proven.pop() if len(proven) == 1 else None


def moment(text: str, day_first: bool | None = None) -> datetime:
    """Parse a date with an optional time, which is midnight by default.

    In a date such as 03.04.2025 the day comes first. With slashes or hyphens, `day_first` must settle the order.
    """
    day, time = day_and_time(text)
    if match := _YEAR_FIRST.fullmatch(day):
        day = f"{match[1]}-{match[2]:0>2}-{match[3]:0>2}"
    elif match := _YEAR_LAST.fullmatch(day):
        # Read the month first, and swap below if the day comes first.
        month_number, day_number = int(match[1]), int(match[3])
        if match[2] != "." and day_first is None and month_number != day_number:
            raise InputError(f"{text[:40]!r} may have the day or the month first; write dates as 2024-01-31")
        month_number, day_number = (
            (day_number, month_number) if day_first or match[2] == "." else (month_number, day_number)
        )
        day = f"{match[4]}-{month_number:02}-{day_number:02}"
    elif (match := _NAMED_MONTH.fullmatch(day)) and (month := _MONTH_NUMBERS.get((match[2] or match[3]).lower())):
        day = f"{match[5]}-{month:02}-{match[1] or match[4]:0>2}"
    try:
        if is_time_of_day(time):
            return datetime.fromisoformat(day) + timedelta(seconds=time_of_day(time))
        return datetime.fromisoformat(f"{day} {time}".strip())
    except (ValueError, OverflowError):
        raise InputError(f"{text[:40]!r} is not a time; write seconds, 08:30:00 or 2024-01-31 08:30:00") from None


class Clock(NamedTuple):
    """Formats seconds since `start` as times of day.

    Without a `start`, they are shown as plain numbers. The date of `start` is meaningful only if `has_date` is true.
    """

    start: datetime | None = None
    has_date: bool = False

    def full(self, seconds: float) -> str:
        """Format a time for a file, with the date if that is known."""
        return self._shown(seconds, self.has_date)

    def brief(self, seconds: float) -> str:
        """Format a time for people, with the date only if it differs from the date of the start."""
        return self._shown(seconds, self.has_date and self._days(seconds) != 0)

    def span(self, seconds: float) -> str:
        """Format a duration as h:mm:ss, or as a plain number if the clock has no start.

        In h:mm:ss, a positive duration is shown as at least one second.
        """
        if self.start is None:
            return plain(seconds)
        minutes, rest = divmod(max(round(seconds), seconds > 0), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"

    @property
    def since_midnight(self) -> float:
        """The start's time of day in seconds, or 0 without a start."""
        return 0.0 if self.start is None else time_of_day(f"{self.start:%H:%M:%S.%f}")

    def _days(self, seconds: float) -> int:
        return round(self.since_midnight + seconds) // DAY

    def _shown(self, seconds: float, with_date: bool) -> str:
        if self.start is None:
            return plain(seconds)
        minutes, rest = divmod(round(self.since_midnight + seconds) % DAY, 60)
        time, days = f"{minutes // 60:02}:{minutes % 60:02}:{rest:02}", self._days(seconds)
        if with_date and 0 < self.start.toordinal() + days <= datetime.max.toordinal():
            return f"{self.start.date() + timedelta(days)} {time}"
        return time + f" {days:+}d" * bool(days)
