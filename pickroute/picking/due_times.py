"""Read each line's due time, in seconds from the start of the shift."""

import re
from datetime import datetime, time, timedelta

import numpy as np
import polars as pl

from pickroute.formats.tables.sheets import Sheet, listed_rows
from pickroute.formats.tables.times import (
    DAY,
    Clock,
    day_and_time,
    is_date,
    is_day_first,
    is_time_of_day,
    moment,
    time_of_day,
)
from pickroute.formats.tables.values import Reading, may_be_dates
from pickroute.model import InputError
from pickroute.model.checks import Floats
from pickroute.picking.roles import Roles

_WHAT = "due time"
# Larger numbers are time stamps. If they were read as seconds, no order would ever be late.
_MOST_SECONDS = 100 * DAY
# A time of day at least this long before the shift's start is on the next day. One closer to the start is overdue.
_NEXT_DAY = DAY / 2
_IN_SECONDS = re.compile(r"(?i)[^a-z]s\W*$|sec(ond)?s?\W*$")
_POINTED = r"^([01]?[0-9]|2[0-4])[.,][0-5][0-9]$"
# Numbers that may be a time of day: hours, a fraction of a day, 830 for 08:30, or 83000 for 08:30:00.
_LIKE_A_CLOCK = r"^(1?[0-9]|2[0-4])([.,][0-9]+|[0-5][0-9])?$|^([5-9]|1[0-9]|2[0-3])([0-5][0-9]){2}$"


def read_due_times(reading: Reading, roles: Roles, clock: Clock, set_aside: bool) -> tuple[Floats, Clock]:
    """Return each line's due time, and the clock, which may take its date from the due times.

    With `set_aside`, the rows that cannot be read are NaN.
    """
    sheet, column = reading.sheet, roles["due"]
    text = sheet.stored(column)
    if "due_date" in roles:
        days = reading.codes(roles["due_date"], "due date", exempt=text.is_not_null())
        days = sheet.stored(roles["due_date"]).zip_with(days != "", days)
        text = pl.Series([f"{day_and_time(d)[0]} {t}".strip() for d, t in zip(days, text, strict=True)]).zip_with(
            text != "", text
        )
    distinct = [value for value in text.unique(maintain_order=True) if value]
    first = next((value for value in distinct if is_time_of_day(value) or _is_dated(value)), None)
    name = f"column {sheet.frame.columns[column]!r}"
    if first is None:
        _refuse_other_meanings(sheet, roles, clock)
        sheet.note(f"{name} is read as seconds from the start of the shift")
        due = reading.numbers(column, _WHAT, _checked_seconds)
        # Read as seconds, these would all be due after the shift, and no order would be late.
        if may_be_dates(due):
            cause = "looks like a spreadsheet's date without its format; format it as one, or write whole seconds"
            reading.refuse(due % 1 > 0, column, lambda row: f"{text[row]} {cause}")
    elif clock.start is None:
        example = "08:00" if is_time_of_day(first) else '"2024-01-31 08:00"'
        raise InputError(
            f"{sheet.source}: {name} has due times such as {first[:40]!r}, so the schedule needs to know when the "
            f"pickers begin, as in --shift-start {example}"
        )
    elif is_time_of_day(first):
        due = reading.convert(column, _WHAT, time_of_day, text) - clock.since_midnight
        if (tomorrow := due <= -_NEXT_DAY).any():
            sheet.note(f"the {_WHAT} in {listed_rows(sheet.rows[tomorrow])} is taken to be on the next day")
        due = due + DAY * tomorrow
    else:
        due, clock = _dated(reading, column, text, clock.start, clock.has_date, set_aside)
    if (overdue := due < 0).any():
        sheet.note(f"the {_WHAT} in {listed_rows(sheet.rows[overdue])} is before the start of the shift")
    return due, clock


def _refuse_other_meanings(sheet: Sheet, roles: Roles, clock: Clock) -> None:
    """Raise an error if bare numbers may be times of day or dates, unless the column's name says "seconds"."""
    name, shown, stored = sheet.frame.columns[roles["due"]], sheet.text(roles["due"]), sheet.stored(roles["due"])
    if _IN_SECONDS.search(name) or not (is_number := stored.str.contains(r"^[0-9]+([.,][0-9]+)?$")).any():
        return
    numbers = stored.filter(is_number).str.replace(",", ".", literal=True).cast(pl.Float64).to_numpy()
    is_clock = shown.str.contains(_POINTED) | (stored.str.contains(_LIKE_A_CLOCK) & (clock.start is not None))
    if (is_padded := shown.str.contains("^0[0-9]+$")).any():
        doubtful, meaning = is_padded, "a time of day; write it as 08:30"
    elif "due_date" in roles or 2 * (is_clock & is_number).sum() > is_number.sum():
        doubtful, meaning = is_number & (is_clock | ("due_date" in roles)), "a time of day; write it as 08:30"
    elif not (numbers % 1).any() and may_be_dates(numbers + 0.5):
        doubtful, meaning = is_number, "a spreadsheet's date without its format; format it as one"
    else:
        return
    row = doubtful.arg_max() or 0
    raise InputError(
        f"{sheet.source}: row {sheet.rows[row]}, column {name!r}: {shown[row][:40]!r} may be {meaning}. If these are "
        "seconds from the start of the shift, call the column 'Due (s)'"
    )


def _is_dated(value: str) -> bool:
    is_compact = len(value) == 8 and value.isdigit() and value.startswith("20")
    return is_compact or ":" in value or is_date(value)


def _checked_seconds(seconds: float) -> float:
    if abs(seconds) > _MOST_SECONDS:
        raise InputError(f"{seconds:.0f} is too large for seconds from the start of the shift; write a date and time")
    return seconds


def _dated(
    reading: Reading, column: int, text: pl.Series, start: datetime, has_date: bool, set_aside: bool
) -> tuple[Floats, Clock]:
    """Convert due times with dates to seconds from `start`, and return them with the clock.

    A date without a time means the end of that day.
    """
    sheet, day_first = reading.sheet, is_day_first(text.unique())
    moments: list[datetime] = []

    def index_of(value: str) -> float:
        if is_time_of_day(value):
            raise InputError(f"{value!r} has no date, unlike the others")
        when = moment(value, day_first)
        if moments and (when.tzinfo is None) != (moments[0].tzinfo is None):
            raise InputError(f"{value[:40]!r} has {'a' if when.tzinfo else 'no'} time zone, unlike the others")
        moments.append(when)
        return len(moments) - 1

    found = reading.convert(column, _WHAT, index_of, text)
    if (is_bad := np.isnan(found)).all() or (is_bad.any() and not set_aside):
        return found, Clock(start, has_date)
    index = np.nan_to_num(found).astype(np.int64)
    start = _start_among(sheet, moments, start, has_date)
    at_midnight = np.array([when.time() == time() for when in moments])
    # Workbooks and frames give every date a time. So midnight counts as a time only if the cell shows it, and either
    # the column has other times too or the date comes from a separate column.
    is_shown = sheet.text(column).str.contains(":").to_numpy()
    is_single_column = (text == sheet.stored(column)).all()
    whole_day = ~is_bad & at_midnight[index] & (~is_shown | (at_midnight.all() and is_single_column))
    if whole_day.any():
        sheet.note(f"the due date in {listed_rows(sheet.rows[whole_day])} has no time, so it is the end of that day")
    seconds = np.array([(when - start) / timedelta(seconds=1) for when in moments])
    return np.where(is_bad, np.nan, seconds[index] + DAY * whole_day), Clock(start, has_date=True)


def _start_among(sheet: Sheet, moments: list[datetime], start: datetime, has_date: bool) -> datetime:
    """Return the shift's start, with a missing date or time zone taken from the due times if those agree on one."""
    if not has_date:
        first, last = min(when.date() for when in moments), max(when.date() for when in moments)
        if first != last:
            raise InputError(
                f"{sheet.source}: the due times run from {first} to {last}, so the shift's start needs its date, "
                f'as in --shift-start "{first} {start:%H:%M}"'
            )
        start = datetime.combine(first, start.time())
        sheet.note(f"the shift is taken to start on {first}, the day of the due times")
    if moments[0].tzinfo is None:
        return start.replace(tzinfo=None)
    if start.tzinfo is None:
        start = start.replace(tzinfo=moments[0].tzinfo)
        if len({when.utcoffset() for when in moments}) > 1:
            raise InputError(
                f"{sheet.source}: the due times are in several time zones, so the shift's start needs its own, "
                f'as in --shift-start "{start.isoformat(" ", "minutes")}"'
            )
        sheet.note(f"the shift's start is taken to be in {start.tzname()}, like the due times")
    return start
