"""Parse a sheet's columns as numbers, times and codes, and report the rows whose values are wrong."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC
from typing import NamedTuple

import numpy as np
import polars as pl

from pickroute.formats.tables.number_text import is_doubtful, proven_marks, written_number
from pickroute.formats.tables.sheets import BadRows, Sheet
from pickroute.formats.tables.times import is_day_first, is_time_of_day, moment, time_of_day
from pickroute.formats.tables.workbooks.pages import NO_RESULT
from pickroute.model import InputError
from pickroute.model.checks import LARGEST_NUMBER, Floats, Ints

_ROWS_REPORTED = 10
_DATES_IN_DAYS = 36_526, 54_789  # the years 2000 to 2049, as a spreadsheet counts
_SPREADSHEET_ERROR = (
    r"^(#(N/A|NV|NAME\?|GETTING_DATA|(DIV/0|NULL|NUM|REF|VALUE|SPILL|CALC|FIELD|ERROR|WERT|BEZUG|ZAHL|NO RESULT)!)"
    r"|Err:[0-9]{3})$"
)
# What databases and data frames write for a missing value.
NO_VALUE = ("NULL", "null", "(null)", "\\N", "NaN", "nan", "None", "<NA>")
_SCIENTIFIC = r"^([0-9])(?:[.,]([0-9]+))?[eE]\+([0-9]{2,3})$"


class _Refusal(NamedTuple):
    """The bad rows that one check found in one column. `rows` has their numbers as the user sees them."""

    column: str
    rows: Ints
    indices: Ints  # the rows' positions in the sheet at the time of the check; `cause` turns one into a message
    cause: Callable[[int], str]


class Reading:
    """Turns the columns of a sheet into numbers, and collects what is wrong so that all of it is reported at once."""

    def __init__(self, sheet: Sheet, decimal: str | None, numeric: Sequence[int] = ()) -> None:
        """Start reading a sheet. `decimal` is the decimal mark that the user stated, if any.

        `numeric` lists the columns that hold amounts, which are assumed to share a decimal mark. A code such as `3.10`
        says nothing about that mark.
        """
        self.sheet, self._decimal, self._numeric = sheet, decimal, numeric
        self._refusals: list[_Refusal] = []

    @property
    def failed(self) -> bool:
        return bool(self._refusals)

    def keep(self, kept: np.ndarray) -> None:
        """Continue with only the rows for which `kept` is true."""
        self.sheet = self.sheet.only(kept)

    def convert(self, column: int, what: str, parse: Callable[[str], float], text: pl.Series | None = None) -> Floats:
        """Apply `parse` to each value of the column, or of `text` if that is given.

        The result is NaN for a null value. It is also NaN for a value that is empty or that `parse` refuses, and such a
        row is recorded as bad. `what` names the value in messages.
        """
        text = self.sheet.text(column) if text is None else text
        distinct = text.drop_nulls().unique(maintain_order=True)
        numbers = np.full(len(distinct), np.nan)
        causes: dict[str, str] = {}
        for i, value in enumerate(distinct):
            try:
                if not value:
                    raise InputError(f"the {what} is empty")
                numbers[i] = parse(value)
            except InputError as error:
                causes[value] = spreadsheet_cause(value, what) or str(error)
        values = text.replace_strict(distinct, pl.Series(numbers), default=np.nan, return_dtype=pl.Float64).to_numpy()
        self.refuse(np.isnan(values) & text.is_not_null().to_numpy(), column, lambda row: causes[text[row]])
        return values

    def numbers(
        self, column: int, what: str, check: Callable[[float], float] | None = None, text: pl.Series | None = None
    ) -> Floats:
        """Parse the column as numbers. The decimal mark applies only to cells that hold text.

        Negative numbers are refused by default. If `check` is given, it validates and converts each number instead.
        """

        def checked(read: Callable[[str], float]) -> Callable[[str], float]:
            def parse(value: str) -> float:
                number = read(value)
                if check is None and number < 0:
                    raise InputError(f"the {what} {value} is negative")
                return number if check is None else check(number)

            return parse

        typed = np.full(len(self.sheet.rows), np.nan)
        if text is None:
            text = self.sheet.stored(column)
            if (is_typed := self.sheet.numbers(column).is_not_null()).any():
                typed = self.convert(column, what, checked(_typed_number), where(is_typed, text))
                text = where(~is_typed, text)
        written = self.convert(
            column,
            what,
            checked(self._number_reader(column, text.drop_nulls().unique(maintain_order=True).to_list())),
            text,
        )
        return np.where(np.isnan(typed), written, typed)

    def amounts(
        self, column: int, what: str, check: Callable[[float], float] | None = None, blank: float | None = None
    ) -> Floats:
        """Parse numbers that are summed over the rows, such as quantities.

        A cell that is merged with the cell above is refused, because its amount would count twice. If `blank` is given,
        an empty cell has that value.
        """
        if column in self.sheet.merged:
            cause = f"the {what} is merged with the cell above; give each row its own"
            self.refuse(self.sheet.merged[column], column, lambda row: cause)
        if blank is None:
            return self.numbers(column, what, check)
        whole_sheet, is_filled = self.sheet, ~self.sheet.stored(column).is_in(["", "-", *NO_VALUE]).to_numpy()
        numbers = np.full(len(is_filled), blank)
        self.keep(is_filled)
        numbers[is_filled] = self.numbers(column, what, check)
        self.sheet = whole_sheet
        return numbers

    def _number_reader(self, column: int, values: list[str]) -> Callable[[str], float]:
        """Return a parser for the numbers in one column, whose distinct texts are `values`.

        An ambiguous number such as `1.234` is accepted only if the layout, the column or the file settles the decimal
        mark.
        """
        sheet, marks = self.sheet, proven_marks(values)
        implied = min(marks) if len(marks) == 1 else None
        if sheet.is_mark_in_doubt:
            implied = None
        elif not marks and self._decimal is None and (doubtful := next(filter(is_doubtful, values), None)):
            elsewhere = _marks_of_sheet(sheet, self._numeric)
            implied = None if elsewhere - {sheet.decimal} else sheet.decimal
            # A text file's delimiter hints at its locale. A workbook or a frame gives no such hint, so warn the user.
            if sheet.has_types and not elsewhere and "." in doubtful:
                sheet.note(
                    f"column {sheet.frame.columns[column]!r} has text such as {doubtful!r}, which was read as a "
                    'fraction; if it is thousands, set decimal = "," under [file] in the layout'
                )
        return lambda value: written_number(value, self._decimal, implied, marks)

    def times(self, column: int) -> Floats:
        """Parse arrival times into seconds.

        Plain numbers are kept as they are. Times of day and dates become seconds since the earliest of them.
        """
        text = self.sheet.stored(column)
        if not text.str.contains(":").any():
            if may_be_dates(seconds := self.numbers(column, "arrival time")):
                self.sheet.note(
                    f"column {self.sheet.frame.columns[column]!r} was read as seconds, but looks like a "
                    "spreadsheet's dates without their format; if so, format it as date and time"
                )
            return seconds
        day_first = is_day_first(text.filter(~text.str.contains("^[0-9]{4}")).unique())

        def stamp(value: str) -> float:
            when = moment(value, day_first)
            return when.replace(tzinfo=when.tzinfo or UTC).timestamp()

        parse = time_of_day if is_time_of_day(text.filter(text.str.contains(":"))[0]) else stamp
        seconds = self.convert(column, "arrival time", parse, text)
        return seconds - seconds[~np.isnan(seconds)].min(initial=np.inf)

    def codes(
        self, column: int, what: str, optional: bool = False, exempt: pl.Series | None = None, if_empty: str = ""
    ) -> pl.Series:
        """Return a column of identifiers as text, and record the rows whose identifier cannot be trusted.

        A spreadsheet's failed lookup, lost digits or a cell format that hides digits would make different identifiers
        equal. The check of cell formats skips the rows marked in `exempt`. A missing value becomes "" if the column is
        `optional`, and is refused otherwise. `if_empty` is appended to the message for an empty cell.
        """
        text = self.sheet.text(column)
        text = text.replace(NO_VALUE, [""]) if optional else text

        def cause(row: int) -> str:
            if text[row] in NO_VALUE:
                return f"the {what} is {text[row]!r}, which stands for a missing value"
            return spreadsheet_cause(text[row], what) or f"the {what} is empty{if_empty}"

        missing = text.is_in(["", *NO_VALUE]) & (not optional)
        self.refuse((missing | text.str.contains(_SPREADSHEET_ERROR)).to_numpy(), column, cause)
        self.refuse(
            lost_digits(self.sheet, column),
            column,
            lambda row: (
                f"the {what} {text[row]} was rounded to fewer digits, as Excel does with long numbers, so that "
                "different ones look alike; export it again with this column as text"
            ),
        )
        if column in self.sheet.typed:
            cells = pl.DataFrame({"shown": text, "typed": self.sheet.typed[column]})
            alike = cells.select(pl.col("typed").drop_nulls().n_unique().over("shown") > 1).to_series()
            self.refuse(
                (alike if exempt is None else alike & ~exempt).to_numpy(),
                column,
                lambda row: f"the cell's format shows different {what}s as {text[row]!r}; let it show all their digits",
            )
        return text

    def refuse(self, bad: np.ndarray, column: int, cause: Callable[[int], str]) -> None:
        """Record the rows marked in `bad`. `cause` gives the message for a row's position in the current sheet."""
        if len(indices := np.flatnonzero(bad)):
            self._refusals.append(_Refusal(self.sheet.frame.columns[column], self.sheet.rows[indices], indices, cause))

    def causes(self) -> dict[int, str]:
        """Return all problems of each bad row as one message, by row number."""
        found: dict[int, list[str]] = {}
        for row, problem in self._problems(None):
            found.setdefault(row, []).append(problem)
        return {row: "; ".join(problems) for row, problems in found.items()}

    def finish(self) -> None:
        """Raise if any row was bad."""
        if not self._refusals:
            return
        listed = sorted(self._problems(_ROWS_REPORTED), key=lambda problem: problem[0])[:_ROWS_REPORTED]
        lines = [f"row {row}, {problem}" for row, problem in listed]
        if len(lines) == 1:
            raise BadRows(f"{self.sheet.source}: {lines[0]}")
        rows = len(np.unique(np.concatenate([refusal.rows for refusal in self._refusals])))
        others = rows - len({row for row, _ in listed})
        lines += [f"and {others:,} more"] * (others > 0)
        raise BadRows("\n  ".join([f"{self.sheet.source}: {rows:,} bad {'row' if rows == 1 else 'rows'}", *lines]))

    def _problems(self, most: int | None) -> Iterator[tuple[int, str]]:
        for column, rows, indices, cause in self._refusals:
            for row, index in zip(rows[:most].tolist(), indices[:most].tolist(), strict=True):
                yield row, f"column {column!r}: {cause(index)}"


def may_be_dates(numbers: Floats) -> bool:
    """Return whether the numbers look like a spreadsheet's dates and times that have lost their format."""
    (first, last), numbers = _DATES_IN_DAYS, numbers[~np.isnan(numbers)]
    return bool((numbers % 1).any() and first < numbers.min() <= numbers.max() < min(last, numbers.min() + 366))


def where(kept: pl.Series, values: pl.Series) -> pl.Series:
    """Return the values, with null wherever `kept` is false."""
    return pl.select(pl.when(kept).then(values)).to_series()


def spreadsheet_cause(value: str, what: str) -> str | None:
    """Return a message if the value is a spreadsheet's error such as `#N/A`, and otherwise None."""
    if value == NO_RESULT:
        return f"the {what} is a formula without a stored result; open the file in a spreadsheet and save it"
    if re.match(_SPREADSHEET_ERROR, value):
        return f"{value!r} is not {'an' if what[0] in 'aeiou' else 'a'} {what} but a spreadsheet's error"
    return None


def lost_digits(sheet: Sheet, column: int) -> np.ndarray:
    """Return a mask of the codes that were rounded, such as `5.12346E+12` or a number too long for its type."""
    text, kind = sheet.text(column), sheet.frame.dtypes[column]
    lost = np.zeros(len(text), bool)
    if kind == pl.String and text.str.contains("+", literal=True).any():
        _, decimals, exponent = text.str.extract_groups(_SCIENTIFIC).struct.unnest()
        lost |= (decimals.str.len_chars().fill_null(0) < exponent.cast(pl.Int64)).fill_null(False).to_numpy()
    size = np.abs(sheet.numbers(column).to_numpy())
    if kind.is_float():
        lost = size > (2.0**24 if kind == pl.Float32 else 2.0**53)
    elif sheet.header_row is not None and (long := size >= 1e15).any():
        # Excel keeps 15 digits and fills up with zeros; other programs store as many as a double holds.
        lost |= long & ((size > 2.0**53) | (size[long] % 10 == 0).all())
    return lost


def _marks_of_sheet(sheet: Sheet, columns: Sequence[int]) -> set[str]:
    """Return the decimal marks of the unambiguous numbers that these columns hold as text."""
    marks: set[str] = set()
    for column in (i for i in columns if sheet.frame.dtypes[i] == pl.String):
        text = sheet.text(column).filter(sheet.numbers(column).is_null()).unique()
        marks |= proven_marks(text.filter(text.str.contains("[.,]")))
    return marks


def _typed_number(value: str) -> float:
    if not abs(number := float(value)) <= LARGEST_NUMBER:
        raise InputError(f"{value[:40]!r} is not a number of a usable size")
    return number
