"""Tests of what a column's values look like: location codes, order numbers, counts, dates or short labels."""

from functools import cached_property

import polars as pl

from pickroute.formats.tables.sheets import Sheet
from pickroute.picking.drafting.codes import guess_pattern
from pickroute.picking.patterns import checked_pattern

# A column is judged by this many of its first rows.
_ROWS_JUDGED = 2000
_DAY, _MONTH = "(0?[1-9]|[12][0-9]|3[01])", "(0?[1-9]|1[0-2]|[A-Za-z]{3})"
_DAY_AND_MONTH = f"({_DAY}[-./ ]{_MONTH}|{_MONTH}[-./ ]{_DAY})"
_DATE_OR_TIME = (
    f"^(20[0-9][0-9][-./]{_MONTH}[-./]{_DAY}|{_DAY_AND_MONTH}[-./ ](20)?[23][0-9]"
    "|20[23][0-9][01][0-9][0-3][0-9])($|[ T])|^[0-2]?[0-9]:[0-5][0-9]($|[: ])"
)
_NUMBER = r"^[-+]?[0-9]+([.,][0-9]+)?$"
# Amounts with a unit or a currency, dimensions, and telephone numbers.
_OTHER_FIGURES = (
    r"^\p{Sc}? ?[0-9]+[.,][0-9]+ ?(\p{Sc}|\p{L}{1,3})?$|^[0-9]+ \p{L}+$|[0-9] ?[x×*] ?[0-9]"
    r"|^[+(]|^0([ ./-]?[0-9]){9,}$|^[0-9]{3}[ .-][0-9]{3}[ .-][0-9]{3,}$"
)
_SIGN = r"^[\p{L}0-9]{1,3}$"


class Values:
    """A sample of a column: its first rows (`cells`), the non-empty ones (`filled`), and the `distinct` ones."""

    def __init__(self, sheet: Sheet, column: int) -> None:
        self.cells = sheet.text(column).head(_ROWS_JUDGED)
        self.filled = self.cells.filter(self.cells != "")
        self.distinct = self.filled.unique(maintain_order=True)
        self._stored = sheet.stored(column).head(_ROWS_JUDGED)

    def mostly(self, expression: str) -> bool:
        """Return whether more than half of the non-empty values contain a match of the regular expression."""
        return 2 * int(self.filled.str.contains(expression).sum()) > len(self.filled)

    @cached_property
    def are_dates(self) -> bool:
        """Whether more than 90% of the distinct values could be dates or times.

        The threshold is high because a location code such as 03-04-25 can look like a date, but few of a warehouse's
        codes do.
        """
        return int(self.distinct.str.contains(_DATE_OR_TIME).sum()) > 0.9 * len(self.distinct)

    @property
    def are_signs(self) -> bool:
        """Whether most values are as short as the label of an aisle or a cell: one to three letters or digits."""
        return self.mostly(_SIGN)

    @cached_property
    def numbers(self) -> pl.Series | None:
        """The values as numbers, with null for the others; or None unless most non-empty values are numbers."""
        numbers = self._stored.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        return numbers if 2 * numbers.count() > len(self.filled) else None

    @property
    def are_counts(self) -> bool:
        """Whether most values are whole numbers from 0 to 9999, without leading zeros."""
        return self.mostly(r"^(0|[1-9][0-9]{0,3})([.,]0+)?$")

    @cached_property
    def pattern(self) -> str | None:
        return guess_pattern(self.distinct.to_list())

    @cached_property
    def bin_likeness(self) -> int:
        """0 if the values are not location codes, 1 if they could be, and 2 if their aisles and cells also vary."""
        if self.pattern is None or self.are_dates or self.mostly(f"{_NUMBER}|{_OTHER_FIGURES}"):
            return 0
        fields = self.distinct.str.extract_groups(checked_pattern(self.pattern)).struct.unnest()
        places = fields.filter(pl.col("aisle").str.contains(_SIGN), pl.col("cell").str.contains(_SIGN))
        has_long_number = self.mostly("[0-9]{4}") and not self.mostly(r"^\p{L}{1,2}[0-9]{5,7}$")
        is_prose = self.mostly(r"\p{L}{4}") and "zone" in fields and " " in self.pattern and "/" not in self.pattern
        if 2 * len(places) <= len(self.distinct) or has_long_number or is_prose:
            return 0
        # Lots, sizes and grades are also written as L1 and L2, but seldom with many letters.
        if self.mostly(r"^\p{L}+[0-9]{1,3}$") and places["aisle"].n_unique() < 3:
            return 0
        return 2 if places["aisle"].n_unique() > 1 and places["cell"].n_unique() > 1 else 1

    @cached_property
    def runs(self) -> pl.Series:
        """The index of each row's run of equal values. An empty row continues the value above it."""
        return self.cells.replace("", None).forward_fill().rle_id()

    @property
    def could_number_orders(self) -> bool:
        """Whether the values are codes with digits, and the rows of each value are consecutive."""
        is_code = self.mostly(r"^\S*[0-9]\S*$") and not self.are_dates and not self.mostly(_OTHER_FIGURES)
        return is_code and self.runs.n_unique() == len(self.distinct)

    def number_lines(self, orders: "Values") -> bool:
        """Return whether the values are line numbers: counts that begin alike in each order, like SAP's `Item`."""
        return self.are_counts and self.cells.filter(orders.runs.is_first_distinct()).n_unique() == 1

    def describe(self, orders: "Values") -> bool:
        """Return whether the values are constant within each order, as a customer or a postcode is.

        The result is False if no order has several lines, since nothing can then be concluded.
        """
        lines = pl.DataFrame({"order": orders.cells.replace("", None).forward_fill(), "value": self.cells})
        has_long_orders = lines["order"].is_duplicated().any()
        return has_long_orders and not lines.filter(pl.col("value") != "").unique()["order"].is_duplicated().any()
