"""Numbers and times as people write them, and the report of the rows in which they are wrong."""

import re
from collections.abc import Callable, Iterable
from datetime import UTC, datetime

import numpy as np
import polars as pl

from pickroute.formats.sheets import Sheet
from pickroute.model import InputError
from pickroute.model.checks import LARGEST_NUMBER, Floats

_ROWS_REPORTED = 10
_PLAIN = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(r"([+-]?[0-9]{1,3}([.,'’\s])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?")
_CLOCK = re.compile(r"([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?")


class Reading:
    """Turns the columns of a sheet into numbers, and collects what is wrong so that all of it is reported at once."""

    def __init__(self, sheet: Sheet, decimal: str | None) -> None:
        self._sheet, self._decimal = sheet, decimal
        self._problems: list[tuple[int, str]] = []
        self._bad = np.zeros(len(sheet.rows), bool)

    def convert(self, column: int, what: str, parse: Callable[[str], float], text: pl.Series | None = None) -> Floats:
        """`parse` of each value of the column, or of `text` in its place; NaN where it raises or the value is null."""
        text = self._sheet.text(column) if text is None else text
        distinct = text.drop_nulls().unique(maintain_order=True)
        numbers = np.full(len(distinct), np.nan)
        causes: dict[str, str] = {}
        for i, value in enumerate(distinct):
            try:
                if not value:
                    raise InputError(f"the {what} is empty")
                numbers[i] = parse(value)
            except InputError as error:
                if len(causes) < _ROWS_REPORTED:
                    causes[value] = str(error)
        values = text.replace_strict(distinct, pl.Series(numbers), default=np.nan, return_dtype=pl.Float64).to_numpy()
        self.refuse(np.isnan(values) & text.is_not_null().to_numpy(), column, lambda row: causes[text[row]])
        return values

    def numbers(
        self, column: int, what: str, check: Callable[[float], float] | None = None, text: pl.Series | None = None
    ) -> Floats:
        """Numbers that are not negative, or what `check` makes of them."""
        text = self._sheet.text(column) if text is None else text
        read = self.number_reader(text.drop_nulls().unique())

        def parse(value: str) -> float:
            number = read(value)
            if check is None and number < 0:
                raise InputError(f"the {what} {value} is negative")
            return number if check is None else check(number)

        return self.convert(column, what, parse, text)

    def number_reader(self, values: Iterable[str]) -> Callable[[str], float]:
        """A parser for one column. `1.234` is read only where the layout, the column or the file settles the mark."""
        marks = {
            sign
            for value in values
            if _PLAIN.fullmatch(value) and not _EITHER_WAY.fullmatch(value)
            for sign in ".,"
            if sign in value
        }
        implied = marks.pop() if len(marks) == 1 else None if marks else self._sheet.decimal
        return lambda value: _number(value, self._decimal, implied)

    def times(self, column: int) -> Floats:
        """Seconds as they stand, or clock times or ISO dates as seconds since the earliest."""
        text = self._sheet.text(column)
        if not text.str.contains(":").any():
            return self.numbers(column, "arrival time")
        parse = _time_of_day if _CLOCK.fullmatch(text.filter(text.str.contains(":"))[0]) else _moment
        seconds = self.convert(column, "arrival time", parse)
        return seconds - seconds[~np.isnan(seconds)].min(initial=np.inf)

    def refuse(self, bad: np.ndarray, column: int, cause: Callable[[int], str]) -> None:
        name = self._sheet.frame.columns[column]
        for index in np.flatnonzero(bad)[:_ROWS_REPORTED].tolist():
            self._problems.append((index, f"row {self._sheet.rows[index]}, column {name!r}: {cause(index)}"))
        self._bad |= bad

    def finish(self) -> None:
        """Raise if any row was bad."""
        if not self._problems:
            return
        listed, rows = sorted(self._problems, key=lambda problem: problem[0])[:_ROWS_REPORTED], int(self._bad.sum())
        if len(listed) == 1:
            raise InputError(f"{self._sheet.source}: {listed[0][1]}")
        others = rows - len({index for index, _ in listed})
        lines = [message for _, message in listed] + [f"and {others:,} more"] * (others > 0)
        raise InputError("\n  ".join([f"{self._sheet.source}: {rows:,} bad {'row' if rows == 1 else 'rows'}", *lines]))


def _number(value: str, stated: str | None, implied: str | None) -> float:
    text = value.replace("\u2212", "-")
    if doubtful := _EITHER_WAY.fullmatch(text):
        if stated is None and doubtful[1] != implied:
            raise InputError(
                f'{value!r} could be a fraction or thousands; set decimal = "." or "," under [file] in the layout'
            )
        text = text if doubtful[1] == (stated or implied) else text.replace(doubtful[1], "")
    elif grouped := _GROUPED.fullmatch(text):
        text = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    if not _PLAIN.fullmatch(text) or abs(number := float(text.replace(",", "."))) > LARGEST_NUMBER:
        raise InputError(f"{value[:40]!r} is not a number" + " of a usable size" * bool(_PLAIN.fullmatch(text)))
    return number


def _time_of_day(value: str) -> float:
    if (clock := _CLOCK.fullmatch(value)) is None:
        raise InputError(f"{value[:40]!r} is not a time of day like the others, such as 08:30:00")
    return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3] or 0)


def _moment(value: str) -> float:
    try:
        moment = datetime.fromisoformat(value)
    except ValueError:
        raise InputError(f"{value[:40]!r} is not a time; write seconds, 08:30:00 or 2024-01-31 08:30:00") from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
