"""The columns that an order file and its stock both have. They must agree, unless there is a reason why not."""

import re
from contextlib import suppress
from typing import NamedTuple

import polars as pl

from pickroute.formats.tables.sheets import Sheet
from pickroute.formats.tables.times import day_and_time, is_date, is_day_first, moment
from pickroute.formats.tables.values import NO_VALUE
from pickroute.model import InputError
from pickroute.picking import column_topics as topics
from pickroute.picking.header_names import header_key, hints_at, may_name_site
from pickroute.picking.headers import Headers, Roles, is_plain, named_column
from pickroute.picking.layout import Layout
from pickroute.picking.roles import BIN_ROLES, PLACE_ROLES
from pickroute.picking.row_filter import filter_columns, folded

_SINGLE_ITEMS = ("ea", "each", "pc", "pcs", "pce", "piece", "pieces", "unit", "units", "st", "stk", "stück")


class Match(NamedTuple):
    """A column of the stock that must have the value of a column of the orders, in the lines that fill it in."""

    of_orders: int | None  # None for a unit of measure that only the stock gives
    of_stock: int
    name: str  # the stock's
    is_unit: bool


class SharedColumns(NamedTuple):
    matches: list[Match]
    overruled: list[int]  # the orders' columns that need not be true of the bin that is chosen


class Table(NamedTuple):
    """One of the two files."""

    sheet: Sheet
    roles: Roles

    def values(self, column: int) -> pl.DataFrame:
        """The different pairs of a SKU and a value that is filled in."""
        pairs = pl.DataFrame({"sku": self.sheet.text(self.roles["sku"]), "value": comparable(self.sheet, column)})
        return pairs.filter(pl.col("value") != "").unique()


def comparable(sheet: Sheet, column: int, is_unit: bool = False) -> pl.Series:
    """The column with one spelling for each value, whatever its letter case, spacing, date format or decimal mark."""
    stored = sheet.stored(column)
    text = stored.zip_with(stored.str.contains("^[0-9]{4}-[0-9]{2}-[0-9]{2}"), sheet.text(column))
    distinct = text.unique()
    day_first = is_day_first(distinct)

    def spelling(value: str) -> str:
        if is_date(day_and_time(value)[0]):
            with suppress(InputError):
                return moment(value, day_first).isoformat()
        if is_unit and folded(value).rstrip(".") in _SINGLE_ITEMS:
            return _SINGLE_ITEMS[0]
        return "" if value in NO_VALUE else re.sub(r"^([0-9]+),([0-9]+)$", r"\1.\2", folded(value))

    return text.replace_strict(distinct, pl.Series(map(spelling, distinct), dtype=pl.String), return_dtype=pl.String)


def shared_columns(orders: Table, stock: Table, layout: Layout) -> SharedColumns:
    """Pair the columns as the layout says, then by their names, then by their values."""
    rules, places = layout._stock_rules, _place_columns(orders, stock, layout)
    pairs = {
        named_column(orders.sheet, ours, orders.roles, "[stock] match"): named_column(
            stock.sheet, theirs, stock.roles, "[stock] match"
        )
        for ours, theirs in rules.match.items()
    }
    ignored = {topics.topic_key(name) for name in (*rules.ignore, *layout._ignore)}
    ours = _open_columns(orders, [*places, *pairs])
    theirs = [column for column in _open_columns(stock, [*pairs.values()]) if (stock.sheet.text(column) != "").any()]
    filtered = filter_columns(orders.sheet, layout._row_filter, orders.roles)
    overruled = list(places)
    for column, other in _pairs_by_name(orders.sheet, ours, stock.sheet, theirs):
        name, other_name = orders.sheet.frame.columns[column], stock.sheet.frame.columns[other]
        ours.remove(column)
        theirs.remove(other)
        if {topics.topic_key(name), topics.topic_key(other_name)} & ignored:
            overruled.append(column)
        elif topics.is_description(name):
            if stock.values(other)["sku"].is_duplicated().any():
                overruled.append(column)
                stock.sheet.note(
                    f"some SKUs have several values of {other_name!r}, and are picked from any of their bins; if those "
                    f'are different goods, write match = {{ "{name}" = "{other_name}" }} under [stock] in the layout'
                )
        elif topics.is_remark(name) and (column in filtered or not _overlap(orders, column, stock, other)):
            stock.sheet.note(f"{other_name!r} is taken to mean something else than {name!r} in the orders")
        else:
            pairs[column] = other
    ours = [column for column in ours if topics.topic_key(orders.sheet.header[column]) not in ignored]
    theirs = [column for column in theirs if topics.topic_key(stock.sheet.header[column]) not in ignored]
    pairs |= _pairs_by_values(orders, ours, stock, theirs)
    matches = [_match(orders.sheet, column, stock.sheet, other) for column, other in pairs.items()]
    for match in matches:
        if match.of_orders is not None:
            stock.sheet.note(f"{match.name!r} must match {orders.sheet.frame.columns[match.of_orders]!r} in the orders")
    if not any(match.is_unit for match in matches):
        units = [column for column in theirs if topics.property_of(stock.sheet.header[column]) == "unit"]
        matches += [Match(None, column, stock.sheet.frame.columns[column], True) for column in units[:1]]
    return SharedColumns(matches, overruled)


def _match(orders: Sheet, column: int, stock: Sheet, other: int) -> Match:
    is_unit = "unit" in (topics.property_of(orders.header[column]), topics.property_of(stock.header[other]))
    return Match(column, other, stock.frame.columns[other], is_unit)


def _open_columns(table: Table, settled: list[int]) -> list[int]:
    """Those that may describe the goods. Amounts do not, and neither do the rows' numbers."""
    sheet = table.sheet
    return [
        column
        for column, name in enumerate(sheet.frame.columns)
        if column not in (*table.roles.values(), *settled) and is_plain(sheet, column)
        if not (topics.is_amount(name) or topics.is_measure(name) or topics.is_line_number(name))
    ]


def _pairs_by_name(orders: Sheet, ours: list[int], stock: Sheet, theirs: list[int]) -> list[tuple[int, int]]:
    """Equal names go first, so that `Lot` and `Batch` in both files are not crossed."""
    pairs: dict[int, int] = {}
    for key in (header_key, topics.topic_key, topics.mentioned_property):
        for column in ours:
            alike = (other for other in theirs if key(stock.header[other]) == key(orders.header[column]))
            if column not in pairs and (free := [other for other in alike if other not in pairs.values()]):
                pairs[column] = free[0]
    return list(pairs.items())


def _pairs_by_values(orders: Table, ours: list[int], stock: Table, theirs: list[int]) -> dict[int, int]:
    """A column of the stock that tells a SKU's goods apart, and has every value that a column of the orders wants."""
    stocked = {
        other: values
        for other in theirs
        if not topics.is_description(stock.sheet.header[other]) and not topics.is_remark(stock.sheet.header[other])
        if (values := stock.values(other))["sku"].is_duplicated().any()
    }
    pairs: dict[int, int] = {}
    for column in ours if stocked else ():
        wanted = orders.values(column)
        # Single digits agree by chance.
        if not topics.is_about_order(orders.sheet.header[column]) and not wanted["value"].str.contains("^[0-9]$").all():
            for other, values in stocked.items():
                if other not in pairs.values() and wanted.join(values, on=["sku", "value"], how="anti").is_empty():
                    pairs.setdefault(column, other)
    return pairs


def _overlap(orders: Table, column: int, stock: Table, other: int) -> bool:
    """Whether the two columns have a value in common that is no date."""
    common = orders.values(column).join(stock.values(other), on="value", how="semi")["value"]
    return not common.str.contains("^[0-9]{4}-[0-9]{2}-[0-9]{2}T").all()


def _place_columns(orders: Table, stock: Table, layout: Layout) -> list[int]:
    """The orders' columns that name a bin, or the zone of that bin. A site such as a warehouse must match instead."""
    sheet, headers = orders.sheet, Headers(orders.sheet.header, layout._columns)
    of_bins = {
        header_key(stock.sheet.header[stock.roles[role]]) for role in (*PLACE_ROLES, *BIN_ROLES) if role in stock.roles
    }
    further = set(map(header_key, stock.sheet.header)) - of_bins
    named = {column for role in (*PLACE_ROLES, *BIN_ROLES) for _, column in headers.candidates(role)}
    found = {
        column
        for column, name in enumerate(sheet.header)
        if header_key(name) in of_bins
        or (column in named and not (header_key(name) in further and _is_site(stock, name)))
    }
    if found := found - set(orders.roles.values()):
        zones = (i for i, name in enumerate(sheet.header) if hints_at(name, "place") and not topics.is_site(name))
        found |= {column for column in zones if header_key(sheet.header[column]) in further}
        sheet.note(
            f"the bins are chosen from {stock.sheet.source}, without regard to {headers.named(sorted(found))} here"
        )
    return sorted(found)


def _is_site(stock: Table, name: str) -> bool:
    """Some systems call a whole site a location. Unlike a bin, it then spans places."""
    sheet = stock.sheet
    places = {role: sheet.text(stock.roles[role]) for role in PLACE_ROLES if role in stock.roles}
    sites = sheet.text(named_column(sheet, name, {}, "stock"))
    return may_name_site(name) and (
        "location" in places or pl.DataFrame({"site": sites, **places}).unique()["site"].is_duplicated().any()
    )
