"""Merge the rows of a stock file into places.

A place is the goods of one SKU in one bin that can serve the same lines.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from pickroute.formats.tables.sheets import Sheet, listed_rows
from pickroute.formats.tables.writing import as_text
from pickroute.model import Stock
from pickroute.model.checks import Floats, Ints
from pickroute.picking.bins import bin_numbers, code_column
from pickroute.picking.column_topics import is_line_number, is_stock_amount, property_of
from pickroute.picking.header_names import header_key, hints_at
from pickroute.picking.layout import Layout
from pickroute.picking.locating import Places
from pickroute.picking.roles import BIN_ROLES, PLACE_ROLES
from pickroute.picking.row_filter import folded
from pickroute.picking.shared_columns import Match, SharedColumns, Table, comparable
from pickroute.picking.stock_table import EACH_ITEM, ONE_VALUE, StockTable

# A place with more lots than this does not list them, and the picker writes down which was taken.
_MOST_LISTED = 5


class StockRows(NamedTuple):
    """The rows that can be picked from."""

    table: Table
    places: Places
    quantities: Floats
    days: Floats
    item_sizes: dict[str, Floats]
    withheld: Sheet  # the other rows that hold something, which must stay in their bins


def stock_places(rows: StockRows, layout: Layout, orders: Table, shared: SharedColumns, dated: list[int]) -> StockTable:
    """Merge the rows into a `StockTable`. `dated` are the columns that the lots' dates were read from."""
    (sheet, roles), points = rows.table, rows.places
    names, skus, code = sheet.frame.columns, sheet.text(roles["sku"]), code_column(sheet, layout, roles)
    bins = bin_numbers(sheet, layout, roles, code)
    keys = pl.DataFrame({str(i): _key(rows.table, orders, match) for i, match in enumerate(shared.matches)})
    sites = [as_text(sheet.frame.to_series(i)) for i, name in enumerate(sheet.header) if hints_at(name, "place")]
    apart = [skus, points.aisle, points.y, bins, rows.days, *keys, *sites]
    firsts, place = _places_of_rows(sheet, pl.DataFrame({str(i): values for i, values in enumerate(apart)}))
    frame, write_in = _passed_on(rows, layout, firsts, place)
    telling = [match.of_stock for match in shared.matches if match.is_unit or rows.table.varies(match.of_stock)]
    totals = _totals(sheet, place, rows.quantities)
    return StockTable(
        sheet.source,
        Stock(skus.gather(firsts).to_list(), points.aisle[firsts], points.y[firsts], totals),
        frame,
        {role: names[roles[role]] for role in (*PLACE_ROLES, *BIN_ROLES) if role in roles},
        None if code is None else names[code],
        bins[firsts],
        points.side[firsts],
        points.restarts,
        {unit: sizes[firsts] for unit, sizes in rows.item_sizes.items()},
        shared=shared,
        keys=keys[firsts] if keys.width else keys,
        days=rows.days[firsts],
        printed=(*(names[column] for column in (*telling, *shared.unpaired, *dated)), *write_in),
        write_in=write_in,
    )


def first_equal_rows(keys: pl.DataFrame) -> Ints:
    """Return for each row the index of the first row that equals it."""
    return keys.with_row_index().select(pl.col("index").first().over(keys.columns)).to_series().to_numpy()


def _key(stock: Table, orders: Table, match: Match) -> pl.Series:
    """Return the stock's comparable values for a match.

    Except for a unit, the value is blank for a SKU whose order lines all leave the column blank.
    """
    values = comparable(stock.sheet, match.of_stock, match.is_unit)
    if match.is_unit or match.of_orders is None:
        return values
    is_asked = stock.sheet.text(stock.roles["sku"]).is_in(orders.values(match.of_orders)["sku"].implode())
    return values.zip_with(is_asked, pl.repeat("", len(values), eager=True))


def _places_of_rows(sheet: Sheet, keys: pl.DataFrame) -> tuple[Ints, Ints]:
    """The first row of each place, and the place of each row."""
    first = first_equal_rows(keys)
    if (again := first != np.arange(len(first))).any():
        sheet.note(
            f"the SKU and bin of {listed_rows(sheet.rows[again])} are also in an earlier row, such as row "
            f"{sheet.rows[first[again][0]]}; the quantities are added up"
        )
    firsts, place = np.unique(first, return_inverse=True)
    return firsts.astype(np.int64), place


def _totals(sheet: Sheet, place: Ints, quantities: Floats) -> Floats:
    """Return the total quantity of each place. A negative total becomes 0."""
    totals = np.bincount(place, quantities)
    if (negative := quantities < 0).any():
        sheet.note(
            f"the quantity in {listed_rows(sheet.rows[negative])} is negative; a bin that is below 0 counts as empty"
        )
    # Rows that cancel out must not leave a rounding error to be picked.
    return np.where(totals > 1e-12 * np.bincount(place, np.abs(quantities)), totals, 0.0)


def _passed_on(
    rows: StockRows, layout: Layout, firsts: Ints, place: Ints
) -> tuple[pl.DataFrame, dict[str, np.ndarray]]:
    """Return the places' columns for the pick lists, and `StockTable.write_in`.

    The SKU is omitted, and so are columns that a picker could mistake for the quantity to pick. A place with a few lots
    lists them all. A place with many lots, or with several serial numbers, lists none of them.
    """
    (sheet, roles), columns, write_in = rows.table, [], {}
    of_bin = [roles.get(role) for role in (*PLACE_ROLES, *BIN_ROLES)]
    reserved, ignored = header_key(layout._stock.get("reserved", "")), set(map(header_key, layout._stock_rules.ignore))
    for index, column in enumerate(sheet.frame):
        name = column.name
        is_amount = index == roles["quantity"] or is_stock_amount(name) or header_key(name) == reserved
        if index not in of_bin and (index == roles["sku"] or is_amount):
            continue
        values = sheet.frame[firsts, index : index + 1].to_series()
        if index not in of_bin and len(firsts) < len(place):
            lots = pl.DataFrame({"place": place, "text": as_text(column), "quantity": rows.quantities})
            if len(lots := lots.group_by("place", "text", maintain_order=True).sum()) > len(firsts):
                values, kinds = _several_values(lots, name)
                if kinds.any() and header_key(name) not in ignored and not is_line_number(name):
                    write_in[name], blank = kinds, np.flatnonzero(kinds)
                    values = values.scatter(blank, _withheld_values(rows, index, firsts[blank]))
        columns.append(values.alias(name))
    return pl.DataFrame(columns), write_in


def _withheld_values(rows: StockRows, column: int, firsts: Ints) -> list[str]:
    """For the places with these first rows, the values in their bins that the picker must not take."""
    sheet, roles = rows.table

    def bins(source: Sheet) -> list[tuple[str, ...]]:
        columns = [source.text(roles[role]) for role in ("sku", *PLACE_ROLES, *BIN_ROLES) if role in roles]
        return [tuple(map(folded, signs)) for signs in zip(*columns, strict=True)]

    withheld: dict[tuple[str, ...], dict[str, None]] = {}
    for place, value in zip(bins(rows.withheld), rows.withheld.text(column), strict=True):
        withheld.setdefault(place, {})[value or "blank"] = None
    return [f"not {', '.join(withheld[place])}" if place in withheld else "" for place in bins(sheet.take(firsts))]


def _several_values(lots: pl.DataFrame, name: str) -> tuple[pl.Series, np.ndarray]:
    """Return for each place its values as one text, and what the picker writes down if there are too many to list.

    The second result is ONE_VALUE, EACH_ITEM or 0 for each place.
    """
    held = pl.col("text").filter((pl.col("quantity") > 0) & (pl.col("text") != ""))
    places = lots.group_by("place", maintain_order=True).agg(
        listed=held.str.join(", "), count=held.len(), is_single=pl.col("quantity").max() == 1
    )
    count, kind = places["count"].to_numpy(), property_of(name)
    is_many = count > (1 if kind == "serial" else _MOST_LISTED)
    kinds = np.where(places["is_single"].to_numpy(), EACH_ITEM, ONE_VALUE if kind else 0) * is_many
    return places["listed"].scatter(np.flatnonzero(is_many), ""), kinds
