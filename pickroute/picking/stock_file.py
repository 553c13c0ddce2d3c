"""A stock file: how much of which SKU lies in which bin. See docs/formats.md."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from pickroute.formats.tables.sheets import BadRows, Likeness, Sheet, listed_rows
from pickroute.formats.tables.sources import read_sheet
from pickroute.formats.tables.values import Reading
from pickroute.model import InputError
from pickroute.model.checks import Floats
from pickroute.picking.column_topics import is_stock_amount
from pickroute.picking.doubts import note_contradictions
from pickroute.picking.header_names import header_key, stock_rank
from pickroute.picking.headers import ABSENT, MEASURES, Headers, Roles, named_column
from pickroute.picking.layout import Layout
from pickroute.picking.locating import Places, locate, refuse_orders_in_title, with_bin_details
from pickroute.picking.lot_dates import LotDates, read_lot_dates
from pickroute.picking.quantities import less_column, start_reading
from pickroute.picking.roles import BIN_ROLES, PLACE_ROLES, choose_stock_roles, note_other_places
from pickroute.picking.row_filter import filter_columns, filtered, status_columns
from pickroute.picking.shared_columns import SharedColumns, Table, shared_columns
from pickroute.picking.stock_places import StockRows, first_equal_rows, stock_places
from pickroute.picking.stock_table import StockTable

STOCK_ROLES = ("sku", "quantity", *PLACE_ROLES, *BIN_ROLES, *MEASURES)

# Replacements that adapt the messages of the order file reader to a stock file.
_WORDING = {
    "[columns]": "[stock]",
    "[file]": "[stock]",
    "an order line": "a row of stock",
    "--group-by keeps them apart": "give each its own stock file and run",
    "orders must be a path": "stock must be a path",
}


class StockFile:
    """A stock file with its columns chosen. Its rows are read once the orders' columns are known too."""

    def __init__(self, source: Any, layout: Layout, measures: Sequence[str], set_aside: bool) -> None:
        """Read the file and choose its columns, including those `measures` of one item that it has.

        With `set_aside`, bad rows are later left out instead of raising an error.
        """
        # The `sheet` setting under [file] names a worksheet of the order file, so the stock does not inherit it.
        settings = {key: value for key, value in layout._file.items() if key != "sheet"} | dict(layout._stock)
        with _in_its_words():
            sheet = read_sheet(source, partial(_likeness, layout), settings, set_aside)
            sheet.source = sheet.source if isinstance(source, str | os.PathLike) else "the stock frame"
            self._layout = replace(layout, _columns=_mapped(layout, sheet.header), _file=settings)
            self._roles = choose_stock_roles(sheet, self._layout, measures)
            if not len(sheet.rows):
                raise InputError(f"{sheet.source}: has a header but no stock")
            refuse_orders_in_title(sheet, self._layout, self._roles)
        self._sheet, self._order_layout, self._set_aside = sheet, layout, set_aside
        self.measures = [unit for unit in measures if unit in self._roles]

    def table(self, orders: Table, today: date) -> StockTable:
        """Return the stock that can be picked `today`, with its goods distinguished as far as the orders require."""
        layout, left_out = self._layout, dict[str, list[str]]()
        with _in_its_words():
            sheet, roles = with_bin_details(self._sheet, layout, self._roles)
            reading, quantities, dates = _pickable_rows(sheet, layout, roles, today, left_out)
        shared = shared_columns(orders, Table(sheet, roles), self._order_layout)
        with _in_its_words():
            whole, sheet, together = sheet, reading.sheet, np.zeros(len(quantities), np.int64)
            _note_columns(sheet, layout, roles, shared)
            skus = reading.codes(roles["sku"], "SKU")
            note_other_places(sheet, layout, roles | {m.name: m.of_stock for m in shared.matches}, together)
            note_contradictions(sheet, layout, roles)
            places = locate(reading, layout, roles, together)
            sizes = {unit: _item_sizes(reading, roles[unit], unit, skus) for unit in self.measures}
            is_bad = _bad_rows(reading, self._set_aside)
        _leave_out(sheet, roles, is_bad, "cannot be read", left_out)
        good = np.flatnonzero(~is_bad)
        rows = StockRows(
            Table(sheet.take(good), roles),
            Places(places.aisle[good], places.y[good], places.side[good], places.restarts),
            quantities[good],
            dates.days[good],
            {unit: values[good] for unit, values in sizes.items()},
            whole.only(
                ~np.isin(whole.rows, sheet.rows[good]) & whole.text(roles["quantity"]).str.contains("[1-9]").to_numpy()
            ),
        )
        table = stock_places(rows, layout, orders, shared, dates.columns)
        return replace(table, left_out=left_out, notes=tuple(map(_reworded, sheet.notes)))


@contextmanager
def _in_its_words() -> Iterator[None]:
    """Reword any `InputError` so that it refers to the stock file instead of an order file."""
    try:
        yield
    except InputError as error:
        message = _reworded(str(error))
        if isinstance(error, BadRows):
            message += ("\n" if "\n" in message else "; ") + "--set-aside FILE plans without such rows of the stock"
        raise InputError(message) from None


def _reworded(message: str) -> str:
    for of_orders, of_stock in _WORDING.items():
        message = message.replace(of_orders, of_stock)
    return message


def _mapped(layout: Layout, names: Sequence[str]) -> dict[str, str]:
    """Return the stock's column names by role.

    `[stock]` has priority, then a name that suggests a quantity in stock, then the names under `[columns]` that this
    file has too.
    """
    keys, explicit = set(map(header_key, names)), {r: name for r, name in layout._stock.items() if r in STOCK_ROLES}
    mapped = {r: name for r, name in layout._columns.items() if r in STOCK_ROLES and name and header_key(name) in keys}
    taken = set(map(header_key, (mapped | explicit).values()))
    ranked = {name: rank for name in names if header_key(name) not in taken and (rank := stock_rank(name)) is not None}
    if ranked:
        # An "available" quantity is already net of reservations, so it ranks last if `reserved` will be subtracted.
        is_gross = bool(layout._stock.get("reserved"))
        best = min(ranked, key=lambda name: (is_gross and ranked[name] == 0, ranked[name]))
        # A bare "Stock" may be a kind of stock or a code, so any quantity column is preferred.
        if header_key(best) != "stock" or Headers(names, mapped).rank("quantity") == ABSENT:
            mapped["quantity"] = best
    return mapped | explicit


def _likeness(layout: Layout, row: Sequence[str]) -> Likeness:
    headers = Headers(row, _mapped(layout, row))
    placed, named = headers.likeness(), headers.likeness(by_sku=True)
    return Likeness(placed.complete and named.complete, placed.known, placed.certain and named.certain)


def _pickable_rows(
    sheet: Sheet, layout: Layout, roles: Roles, today: date, left_out: dict[str, list[str]]
) -> tuple[Reading, Floats, LotDates]:
    """Return a reading of the rows that are not skipped, empty or expired, with their free quantities and dates.

    The rows that are skipped, reserved or expired are recorded in `left_out`.
    """
    chosen = filtered(sheet, layout._stock_rules.rows, roles, "[stock] {}")
    _leave_out(sheet, roles, ~np.isin(sheet.rows, chosen.rows), "the layout skips", left_out)
    reading = start_reading(chosen, layout, roles)
    # A list of all bins has the empty ones too, perhaps without a SKU or a place.
    reading.keep(((chosen.text(roles["sku"]) != "") | (chosen.text(roles["quantity"]) != "")).to_numpy())
    quantities = on_hand = reading.amounts(roles["quantity"], "quantity", float)
    if name := layout._stock.get("reserved"):
        reserved = named_column(sheet, name, {}, "[stock] reserved")
        # A lot that is reserved in excess takes nothing from the other lots in its bin.
        quantities = np.maximum(less_column(reading, on_hand, reserved, "reserved quantity"), np.minimum(on_hand, 0))
        _leave_out(reading.sheet, roles, quantities < on_hand, "is reserved in part or in full", left_out)
    reading.keep(quantities != 0)
    if not len(quantities := quantities[quantities != 0]):
        raise InputError(f"{sheet.source}: every bin is empty{' or reserved' if name else ''}")
    dates = read_lot_dates(reading, layout, roles, today)
    if dates.is_expired.all():
        raise InputError(
            f"{sheet.source}: every lot has expired before {today}; if not, write expiry = false under [stock] in "
            "the layout"
        )
    _leave_out(reading.sheet, roles, dates.is_expired, "has expired", left_out)
    reading.keep(is_fresh := ~dates.is_expired)
    return reading, quantities[is_fresh], dates._replace(days=dates.days[is_fresh])


def _leave_out(sheet: Sheet, roles: Roles, which: np.ndarray, why: str, left_out: dict[str, list[str]]) -> None:
    """Record the rows in the mask `which` in `left_out`, so that a message on a shortage of their SKU can name them."""
    rows: dict[str, list[int]] = {}
    for sku, row in zip(sheet.text(roles["sku"]).filter(which), sheet.rows[which].tolist(), strict=True):
        rows.setdefault(sku, []).append(row)
    for sku, numbers in rows.items():
        listed = listed_rows(np.array(numbers))
        cause = why if len(numbers) == 1 else why.replace("has ", "have ").replace("is ", "are ")
        left_out.setdefault(sku, []).append(f"{listed}, which {cause}")


def _note_columns(sheet: Sheet, layout: Layout, roles: Roles, shared: SharedColumns) -> None:
    names, rules = sheet.frame.columns, layout._stock_rules
    sheet.note("the columns are " + ", ".join(f"{role} = {names[column]!r}" for role, column in roles.items()))
    mentioned = set(map(header_key, [*layout._stock.values(), *rules.ignore]))
    settled = {*roles.values(), *filter_columns(sheet, rules.rows, roles), *(m.of_stock for m in shared.matches)}
    settled |= {column for column, name in enumerate(names) if header_key(name) in mentioned}
    for column, values in status_columns(sheet, settled).items():
        if is_stock_amount(name := names[column]):
            advice = f'reserved = "{name}" subtracts it'
        else:
            advice = f'skip = {{ "{name}" = ["..."] }} leaves rows out'
        sheet.note(
            f"{name!r} looks like a status or a reservation ({values}), but all stock counts as free to pick. Under "
            f'[stock] in the layout, {advice}, and ignore = ["{name}"] ends this note'
        )
    if others := [name for column, name in enumerate(names) if column not in settled and is_stock_amount(name)]:
        sheet.note(
            f"the stock is read from {names[roles['quantity']]!r} and not from {' and '.join(map(repr, others))}; "
            "[stock] in the layout chooses"
        )


def _item_sizes(reading: Reading, column: int, unit: str, skus: pl.Series) -> Floats:
    """Read the weight or volume of one item, and refuse the rows that differ from the first row of their SKU.

    A value that differs between the bins of a SKU is either the total of the bin or a mistake.
    """
    sizes, rows = reading.numbers(column, unit), reading.sheet.rows
    first = first_equal_rows(pl.DataFrame({"sku": skus, "unread": np.isnan(sizes)}))
    reading.refuse(
        np.abs(sizes - sizes[first]) > 0,
        column,
        lambda row: f"one item of {skus[row][:40]!r} has another {unit} in row {rows[first[row]]}",
    )
    return sizes


def _bad_rows(reading: Reading, set_aside: bool) -> np.ndarray:
    """Return a mask of the rows that cannot be read. Without `set_aside`, a refused row raises an error."""
    sheet = reading.sheet
    if not set_aside:
        reading.finish()
    causes = reading.causes() | sheet.broken
    is_bad = np.isin(sheet.rows, list(causes))
    if causes:
        first = f"row {min(causes)}: {causes[min(causes)]}"
        if is_bad.all():
            raise InputError(f"{sheet.source}: no row can be read, such as {first}")
        sheet.note(f"nothing is picked from {listed_rows(np.array(sorted(causes)))}, which cannot be read; {first}")
    return is_bad
