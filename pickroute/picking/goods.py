"""Find the columns that distinguish goods. A sheet must show them, and never adds up lines that differ in them.

Every column may describe the goods, unless it is known to describe the order, to number the lines or to be an amount.
"""

import numpy as np
import polars as pl

from pickroute.formats.tables.writing import as_text
from pickroute.picking import column_topics as topics
from pickroute.picking.header_names import ranks
from pickroute.picking.line_numbers import counts_rows
from pickroute.picking.orders import Orders

# The number of cases needed to conclude from its values alone that a column describes the order or numbers the lines.
# With fewer, two orders that each want a single size look like two customers, and the sizes 1, 2 and 3 look like line
# numbers.
_ENOUGH_EVIDENCE = 20
# Matches a number with an optional currency. It does not match an `Amount` of `250 ml`, which describes the goods.
_AMOUNT = r"^(?:[^\p{L}]|[A-Z]{3}|kr|zł|Kč)*$"
# The roles whose columns may still distinguish goods. All other roles give a line's order, bin, SKU, quantity or time.
_OPEN_ROLES = ("weight", "volume")


def column_text(lines: pl.DataFrame, name: str) -> pl.Series:
    """Return a column as the text that a sheet prints."""
    text = as_text(lines[name]).fill_null("").str.strip_chars()
    return text.str.strip_suffix(".0").replace("NaN", "") if lines[name].dtype.is_float() else text


class Goods:
    """The columns that identify the goods, for orders whose places have been chosen.

    Attributes:
        others: the columns that have no role, and that the layout does not ignore.
        printed: the columns that say on every row which goods are meant, such as a lot.
        telling: for each column that tells goods apart, the lines whose SKU has several of its values in their bin.
    """

    def __init__(self, orders: Orders) -> None:
        instance, self._lines = orders._plain, orders.lines
        # The columns of an instance file's lines are named after their roles.
        roles = dict(orders.columns) or {name: name for name in orders.lines.columns}
        count, uses = len(orders.lines), orders._column_uses
        self._keys = pl.DataFrame(
            {
                "order": orders._whole_orders()[np.repeat(np.arange(instance.orders), np.diff(instance.offsets))],
                "row": np.arange(count) if orders._rows is None else orders._rows,
                "sku": column_text(orders.lines, roles["sku"]) if "sku" in roles else pl.repeat("", count, eager=True),
                "aisle": instance.aisle,
                "y": instance.y,
                "bin": np.zeros(count) if orders._places is None else orders._places,
                "quantity": orders.lines[roles["quantity"]] if "quantity" in roles else np.ones(count),
            }
        )
        settled = {name for role, name in roles.items() if role not in _OPEN_ROLES} | set(uses.unprinted)
        self.others = [name for name in orders.lines.columns if name not in settled]
        self.printed = [name for name in self.others if name in uses.printed or self._is_known_to_tell(name)]
        self.telling: dict[str, np.ndarray] = {}
        for name in self.others:
            differs = self._with(name).select(pl.col("value").n_unique().over("sku", "aisle", "y", "bin") > 1)
            if differs.to_series().any() and (name in self.printed or self._may_describe_goods(name)):
                self.telling[name] = differs.to_series().to_numpy()

    @property
    def columns(self) -> list[str]:
        """The columns that a picker needs in addition to the SKU."""
        return list(dict.fromkeys([*self.printed, *self.telling]))

    def doubtful(self) -> list[str]:
        """Return the columns that keep lines apart but are constant in each order, and so may describe the order."""
        unknown = [name for name in self.telling if name not in self.printed and not topics.is_description(name)]
        return [name for name in unknown if self._with(name).n_unique(["order", "value"]) == self._orders]

    def is_of_orders(self, name: str) -> bool:
        """Whether the column can be printed once per order, because it is constant in each order and not by chance."""
        if name in self.printed or name in self.telling or self._with(name).n_unique(["order", "value"]) > self._orders:
            return False
        return topics.is_about_order(name) or self._keys.n_unique(["order", "sku"]) > self._orders

    @property
    def _orders(self) -> int:
        return self._keys["order"].n_unique()

    def _with(self, name: str) -> pl.DataFrame:
        """Return the lines' keys, with the text of the named column added as `value`."""
        return self._keys.with_columns(column_text(self._lines, name).alias("value"))

    def _is_known_to_tell(self, name: str) -> bool:
        """Whether the column is a lot, serial number or expiry date, or a variant that the SKU does not determine."""
        if topics.property_of(name) in ("lot", "serial", "expiry"):
            return True
        if not topics.is_variant(name) or topics.is_description(name):
            return False
        lines = self._with(name)
        return (lines["sku"] == "").any() or lines.n_unique(["sku", "value"]) > lines["sku"].n_unique()

    def _may_describe_goods(self, name: str) -> bool:
        lines = self._with(name)
        is_amount = topics.is_amount(name) and lines["value"].str.contains(_AMOUNT).all()
        if is_amount or topics.is_order_time(name) or _is_measure_of_line(name, lines):
            return False
        return not _describes_order(name, lines) and not _numbers_lines(name, lines.unique("row").sort("row"))


def _is_measure_of_line(name: str, lines: pl.DataFrame) -> bool:
    """Whether the column is a weight or a volume that is proportional to the quantity for each SKU."""
    if not topics.is_measure(name) or ranks(name):
        return False
    number = pl.col("value").str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    per_item = (number / pl.col("quantity")).round_sig_figs(4)
    return lines.select((per_item.is_not_null() & (per_item.n_unique().over("sku") == 1)).all()).item()


def _describes_order(name: str, lines: pl.DataFrame) -> bool:
    """Whether the column describes the order rather than the goods.

    Such a column has one value in each order. Blanks are allowed, because some systems fill in only the first line.
    """
    filled = lines.filter(pl.col("value") != "")
    if filled.n_unique(["order", "value"]) > filled["order"].n_unique():
        return False
    if topics.is_about_order(name):
        return True
    # Like an address and unlike a size, the column must have many values that are each shared by different articles.
    several = filled.filter(pl.col("sku").n_unique().over("order") > 1)
    return several["value"].n_unique() >= max(_ENOUGH_EVIDENCE, several["order"].n_unique() / 2)


def _numbers_lines(name: str, rows: pl.DataFrame) -> bool:
    """Whether the column is a line number.

    Its values must be distinct within each order. Unless its name says that it is a line number, the values must also
    count the rows in equal steps.
    """
    if rows.n_unique(["order", "value"]) < len(rows):
        return False
    if topics.is_line_number(name):
        return bool(rows["value"].str.contains("[0-9]").all())
    return counts_rows(rows["value"], rows["order"], rows["row"], _ENOUGH_EVIDENCE)
