"""The rows of an order file as lines to pick: each with its order, its place and its sizes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from pickroute.formats.tables.sheets import Sheet, listed_rows, unnamed
from pickroute.formats.tables.summaries import counted
from pickroute.formats.tables.times import Clock
from pickroute.formats.tables.values import Reading
from pickroute.model import InputError
from pickroute.model.checks import Floats, Ints
from pickroute.picking.doubts import note_contradictions
from pickroute.picking.due_times import read_due_times
from pickroute.picking.groups import Groups, read_groups
from pickroute.picking.headers import named_column
from pickroute.picking.layout import Layout
from pickroute.picking.locating import locate
from pickroute.picking.quantities import read_quantities
from pickroute.picking.roles import PLACE_ROLES, Roles, note_other_places
from pickroute.picking.rules import Rules
from pickroute.picking.sizes import line_sizes
from pickroute.picking.stock_table import StockTable

_PAGE_OR_TOTAL = r"(?i)^((page|seite|pagina|página)\W*[0-9]|((grand |sub-?)?totals?|sum|summe|gesamt|continued)\b)"


@dataclass(frozen=True)
class Lines:
    """The lines of an order file.

    All fields but the last two have an entry for each row of `sheet`. A row of the file may occur more than once.
    """

    sheet: Sheet
    orders: pl.Series
    groups: Groups
    aisle: Floats
    y: Floats
    side: np.ndarray
    quantities: Floats
    sizes: dict[str, Floats | None]  # by capacity unit; None for the units "lines" and "orders"
    arrivals: Floats | None
    due: Floats | None
    clock: Clock
    restarts: bool  # whether the cell numbers start again in each block

    def take(self, index: Ints) -> "Lines":
        """Return the lines at `index`, in that sequence."""

        def taken(values: Any) -> Any:
            return None if values is None else values[index]

        each = ("orders", "aisle", "y", "side", "quantities", "arrivals", "due")
        return replace(
            self,
            sheet=self.sheet.take(index),
            groups=self.groups._replace(numbers=self.groups.numbers[index]),
            sizes={unit: taken(sizes) for unit, sizes in self.sizes.items()},
            **{name: taken(getattr(self, name)) for name in each},
        )

    def with_quantities(self, quantities: Floats) -> "Lines":
        """Return the same lines with new quantities, and with their sizes scaled in proportion."""
        share = quantities / self.quantities
        sizes = {unit: None if old_sizes is None else old_sizes * share for unit, old_sizes in self.sizes.items()}
        return replace(self, quantities=quantities, sizes=sizes | {"items": quantities} if "items" in sizes else sizes)


def read_lines(reading: Reading, layout: Layout, roles: Roles, rules: Rules, table: StockTable | None) -> Lines:
    """Read every row, except those of quantity 0, as a line.

    Rows that `reading` refuses are included, with meaningless values. With a stock, each line is provisionally placed
    at the first bin of its SKU.
    """
    quantities = read_quantities(reading, roles, rules.set_aside)
    sheet = reading.sheet
    groups = read_groups(reading, layout, roles, rules.group_by)
    if table is None:
        note_other_places(sheet, layout, roles, groups.numbers)
        note_contradictions(sheet, layout, roles)
        (aisle, y, side, restarts), of_stock = locate(reading, layout, roles, groups.numbers), {}
    else:
        first, restarts = table.first_places(reading.codes(roles["sku"], "SKU")), table.restarts
        aisle, y, side = table.stock.aisle[first].astype(float), table.stock.y[first], np.zeros(len(first), np.int8)
        of_stock = {
            unit: np.where(first < 0, 0, item_sizes[first]) * quantities
            for unit, item_sizes in table.item_sizes.items()
        }
    sizes = {unit: line_sizes(reading, roles, unit, quantities) for unit in rules.units or ("items",)} | of_stock
    arrivals = reading.times(roles["arrival"]) if "arrival" in roles else None
    due, clock = read_due_times(reading, roles, rules.clock, rules.set_aside) if "due" in roles else (None, rules.clock)
    if "order" in roles:
        advice = "; if it is that of the row above, write fill_down = true under [file] in the layout"
        orders = reading.codes(roles["order"], "order number", if_empty=advice * (layout._fill_down is None))
    else:
        orders = pl.Series(sheet.rows.astype(str) if "arrival" in roles else ["1"] * len(y))
    return Lines(sheet, orders, groups, aisle, y, side, quantities, sizes, arrivals, due, clock, restarts)


def filled_down(sheet: Sheet, roles: Roles, others: Sequence[str]) -> Sheet:
    """Return the sheet with each empty order number copied from the row above.

    The columns named in `others` are filled down likewise, but only within an order.
    """
    if "order" not in roles:
        raise InputError(f"{sheet.source}: has no order column for the layout's fill_down; name it under [columns]")
    columns = [named_column(sheet, name, roles, "fill_down") for name in others]
    sheet, row_index = replace(sheet, frame=sheet.frame.clone(), typed=dict(sheet.typed)), np.arange(len(sheet.rows))
    is_furniture = _page_furniture(sheet, roles)
    for column in dict.fromkeys([roles["order"], *columns]):
        is_origin = (sheet.text(column) != "").to_numpy() & ~is_furniture
        if column != roles["order"]:
            runs = sheet.text(roles["order"]).filter(~is_furniture).rle_id().to_numpy()
            is_origin[~is_furniture] |= np.diff(runs, prepend=-1) != 0
        above = np.maximum.accumulate(np.where(is_origin, row_index, -1))
        origin, name = np.where(is_furniture | (above < 0), row_index, above), sheet.frame.columns[column]
        sheet.frame.replace_column(column, unnamed(sheet.frame.to_series(column)).gather(origin).alias(name))
        if column in sheet.typed:
            sheet.typed[column] = sheet.typed[column].gather(origin)
        if filled := int(((origin != row_index) & (sheet.text(column) != "").to_numpy()).sum()):
            sheet.note(f"filled column {name!r} down into {counted(filled, 'row')}")
    return sheet


def _page_furniture(sheet: Sheet, roles: Roles) -> np.ndarray:
    """Return a mask of the rows whose order column holds a printed report's header, title, page number or total."""
    column, orders = roles["order"], sheet.text(roles["order"])
    others = [sheet.text(index) == "" for role, index in roles.items() if role in (*PLACE_ROLES, "sku")]
    is_bare = np.logical_and.reduce([is_empty.to_numpy() for is_empty in others]) & (orders != "").to_numpy()
    is_title = orders.is_in([cells[column] for cells in sheet.titles.values()]) | orders.str.contains(_PAGE_OR_TOTAL)
    found = (orders == sheet.header[column].strip()).to_numpy() | (is_bare & is_title.to_numpy())
    if found.any():
        sheet.note(f"no order begins in {listed_rows(sheet.rows[found])}, with a header, a page number or a total")
    if (leading := is_bare & ~found & np.append((orders == "").to_numpy()[1:], False)).any():
        sheet.note(
            f"the order number in {listed_rows(sheet.rows[leading])}, such as {orders[int(leading.argmax())][:40]!r}, "
            "stands without a line and is filled down; delete such a row if it is not an order's"
        )
    return np.asarray(found)
