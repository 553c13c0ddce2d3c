"""The dates of a stock's lots: which are the oldest, and which have expired."""

import calendar
import re
from collections.abc import Collection
from datetime import date
from typing import NamedTuple

import numpy as np

from pickroute.formats.tables.sheets import Sheet, listed_rows
from pickroute.formats.tables.times import day_and_time, is_date, is_day_first, moment
from pickroute.formats.tables.values import Reading, where
from pickroute.model import InputError
from pickroute.model.checks import Floats
from pickroute.picking.column_topics import is_bookkeeping, is_receipt_date, property_of
from pickroute.picking.header_names import header_key
from pickroute.picking.headers import Roles, is_plain, named_column
from pickroute.picking.layout import Layout

# The day number for goods without a date. They never expire, and are picked last.
UNDATED = float(date.max.toordinal())

_NO_DATE = r"(?i)^([-0./ :]*|n/?a|none|null|nan|nat)$"
# Systems write 0001-01-01, 1753-01-01 or 1900-01-01 where there is no date.
_LAST_YEAR_FOR_NO_DATE = 1900
_SHORT_YEAR = r"^([0-9]{1,2}[./][0-9]{1,2}[./]|(?:[0-9]{1,2}-)?[A-Za-z]{3}-|[01][0-9]/)([0-9]{2})$"
# Patterns for a month without a day, each with a template for the first day of that month.
_MONTHS = (
    (r"[0-9]{4}[-/.][0-9]{1,2}", "{}-01"),
    (r"[0-9]{1,2}/[0-9]{4}", "01/{}"),
    (r"[0-9]{1,2}\.[0-9]{4}", "01.{}"),
    (r"([0-9]{1,2}-|[A-Za-z]{3,9}[- ])[0-9]{4}", "01-{}"),
)
_COMPACT = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})")


class LotDates(NamedTuple):
    """The dates of the rows of a stock file."""

    days: Floats  # ordinal days for picking the oldest first; all UNDATED unless the layout sets oldest_first
    is_expired: np.ndarray
    columns: list[int]  # the columns that the dates were read from


def read_lot_dates(reading: Reading, layout: Layout, roles: Roles, today: date) -> LotDates:
    """Read each row's date and whether it has expired. A lot can still be picked on the day of its expiry."""
    sheet, days = reading.sheet, {}
    named = {
        key: named_column(sheet, name, roles, f"[stock] {key}")
        for key in ("oldest_first", "expiry")
        if (name := layout._stock.get(key))
    }
    for column in dict.fromkeys(named.values()):
        days[column] = _read_days(reading, column)
    expiry = named.get("expiry") if "expiry" in layout._stock else _expiry_column(sheet, layout, days, today)
    is_expired = np.zeros(len(sheet.rows), bool)
    if expiry is not None:
        name = sheet.frame.columns[expiry]
        if expiry not in days:
            # The layout does not name this column, so an unreadable value only gives a note.
            days[expiry] = _read_days(trial := Reading(sheet, None), expiry, takes_earlier=True)
            if causes := trial.causes():
                sheet.note(
                    f"the expiry in {listed_rows(np.array(sorted(causes)))} cannot be read, and is not checked; "
                    f"row {min(causes)}, {causes[min(causes)]}"
                )
        if (is_expired := days[expiry] < today.toordinal()).any():
            sheet.note(
                f"nothing is picked from {listed_rows(sheet.rows[is_expired])}, where {name!r} is before {today}; "
                "if those goods have not expired, write expiry = false under [stock] in the layout"
            )
    elif "expiry" not in layout._stock:
        _note_other_dates(sheet, [*roles.values(), *days], today)
    oldest = days[named["oldest_first"]] if "oldest_first" in named else np.full(len(sheet.rows), UNDATED)
    return LotDates(oldest, is_expired, list(days))


def _expiry_column(sheet: Sheet, layout: Layout, oldest_first: dict[int, Floats], today: date) -> int | None:
    """Return the column of expiry dates, if there is one.

    It is found by its name. Failing that, the column of `oldest_first` is taken if it has future dates, because dates
    of receipt cannot lie in the future.
    """
    ignored = set(map(header_key, layout._stock_rules.ignore))
    for column in [*oldest_first, *range(len(sheet.header))]:
        name = sheet.header[column]
        if property_of(name) == "expiry" and header_key(name) not in ignored and is_plain(sheet, column):
            return column
    for column, days in oldest_first.items():
        if not is_receipt_date(name := sheet.frame.columns[column]):
            if ((days > today.toordinal() + 1) & (days < UNDATED)).any():
                return column
            sheet.note(
                f"{name!r} has no date to come, so no lot is taken to have expired; if these are dates of expiry, "
                f'write expiry = "{name}" under [stock] in the layout'
            )
    return None


def _note_other_dates(sheet: Sheet, settled: Collection[int], today: date) -> None:
    """Warn about columns with both past and future dates, which may be expiry dates under an unknown name."""
    for column, name in enumerate(sheet.frame.columns):
        is_open = column not in settled and is_plain(sheet, column) and not is_bookkeeping(name)
        if is_open and any(is_date(day_and_time(value)[0]) for value in sheet.stored(column).unique().head(20)):
            days = _read_days(Reading(sheet, None), column, takes_earlier=True)
            if (days < today.toordinal()).any() and ((days > today.toordinal()) & (days < UNDATED)).any():
                sheet.note(
                    f"{name!r} has dates both past and to come; if lots expire on them, write "
                    f'expiry = "{name}" under [stock] in the layout'
                )


def _read_days(reading: Reading, column: int, *, takes_earlier: bool = False) -> Floats:
    """Each row's day as an ordinal number; UNDATED where it has none, and NaN where `reading` refuses it.

    A date that may have the day or the month first is refused, unless `takes_earlier` selects the earlier reading.
    """
    text = reading.sheet.stored(column).str.replace(_SHORT_YEAR, "${1}20${2}")
    is_undated, day_first = text.str.contains(_NO_DATE), is_day_first(text.unique())
    readings = (True, False) if takes_earlier and day_first is None else (day_first,)

    def parse(value: str) -> float:
        day = min(_day(value, way) for way in readings)
        return UNDATED if day.year <= _LAST_YEAR_FOR_NO_DATE else day.toordinal()

    return np.where(is_undated.to_numpy(), UNDATED, reading.convert(column, "date", parse, where(~is_undated, text)))


def _day(text: str, day_first: bool | None) -> date:
    """Parse a date. A month without a day, as on medicines, stands for its last day."""
    first = next((form for pattern, form in _MONTHS if re.fullmatch(pattern, text)), None)
    written = first.format(text) if first else "-".join(parts.groups()) if (parts := _COMPACT.fullmatch(text)) else text
    if not is_date(day_and_time(written)[0]):
        raise InputError(f"{text[:40]!r} is not a date; write it as 2024-01-31")
    day = moment(written, True if first else day_first).date()
    return day.replace(day=calendar.monthrange(day.year, day.month)[1]) if first else day
