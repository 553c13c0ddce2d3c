"""Pair the columns that an order file and its stock file share. By default, their values must agree."""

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
from pickroute.picking.units import holds_units, unit_key

_BLANK = (*NO_VALUE, "-", "--", "n/a", "N/A")
# Two columns may have these values in common by chance.
_COMMONPLACE = "^([0-9]{1,2}|[ynxj]|yes|no|true|false|ja|nein|oui|non|[0-9]{4}-[0-9]{2}-[0-9]{2}T.*)$"
# A column of unknown name is taken for a description only if at least this many SKUs have a text in it.
_DESCRIBED_SKUS = 3


class Match(NamedTuple):
    """A column of the stock that must equal a column of the orders, for the lines where the latter is not blank."""

    of_orders: int | None  # None for a unit of measure that only the stock gives
    of_stock: int
    name: str  # of the stock's column
    is_unit: bool


class SharedColumns(NamedTuple):
    matches: list[Match]
    overruled: list[int]  # the orders' columns that need not be true of the bin that is chosen
    unmatched: list[int]  # the orders' columns whose namesakes in the stock mean something else
    unpaired: list[int]  # the stock's columns that may be the orders' lot, size or the like under another name


class Table(NamedTuple):
    """An order file or a stock file, with the roles of its columns."""

    sheet: Sheet
    roles: Roles

    def values(self, column: int) -> pl.DataFrame:
        """Return the distinct pairs of a SKU and a non-blank value of the column."""
        pairs = pl.DataFrame({"sku": self.sheet.text(self.roles["sku"]), "value": comparable(self.sheet, column)})
        return pairs.filter(pl.col("value") != "").unique()

    def varies(self, column: int) -> bool:
        """Whether some SKU has several values."""
        return self.values(column)["sku"].is_duplicated().any()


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
        if value in _BLANK:
            return ""
        return unit_key(value) if is_unit else re.sub(r"^([0-9]+),([0-9]+)$", r"\1.\2", folded(value))

    return text.replace_strict(distinct, pl.Series(map(spelling, distinct), dtype=pl.String), return_dtype=pl.String)


def shared_columns(orders: Table, stock: Table, layout: Layout) -> SharedColumns:
    """Pair the columns as the layout says, then by their names, then by their values."""
    rules, places = layout._stock_rules, _place_columns(orders, stock, layout)
    pairs = {
        named_column(orders.sheet, order_name, orders.roles, "[stock] match"): named_column(
            stock.sheet, stock_name, stock.roles, "[stock] match"
        )
        for order_name, stock_name in rules.match.items()
    }
    ignored = {topics.topic_key(name) for name in (*rules.ignore, *layout._ignore)}
    order_columns = _open_columns(orders, [*places, *pairs])
    stock_columns = [
        column for column in _open_columns(stock, [*pairs.values()]) if (stock.sheet.text(column) != "").any()
    ]
    filtered = filter_columns(orders.sheet, layout._row_filter, orders.roles)
    overruled, unmatched = list(places), []
    for column, other in _pairs_by_name(orders.sheet, order_columns, stock.sheet, stock_columns):
        name, other_name = orders.sheet.frame.columns[column], stock.sheet.frame.columns[other]
        order_columns.remove(column)
        stock_columns.remove(other)
        if {topics.topic_key(name), topics.topic_key(other_name)} & ignored:
            overruled.append(column)
        elif topics.is_description(name) or _are_descriptions(orders, column, stock, other):
            if stock.varies(other) or not topics.is_description(name):
                overruled.append(column)
                stock.sheet.note(
                    f"{other_name!r} is taken for a description, so any bin of a SKU serves; if it tells goods apart, "
                    f'write match = {{ "{name}" = "{other_name}" }} under [stock] in the layout'
                )
        elif column in filtered or not _must_match(orders, column, stock, other):
            unmatched.append(column)
        else:
            pairs[column] = other
    order_columns = [column for column in order_columns if topics.topic_key(orders.sheet.header[column]) not in ignored]
    stock_columns = [column for column in stock_columns if topics.topic_key(stock.sheet.header[column]) not in ignored]
    pairs |= _pairs_by_values(orders, order_columns, stock, stock_columns)
    order_columns, stock_columns = (
        [i for i in order_columns if i not in pairs],
        [i for i in stock_columns if i not in pairs.values()],
    )
    matches = [_match(orders.sheet, column, stock.sheet, other) for column, other in pairs.items()]
    for match in matches:
        if match.of_orders is not None:
            stock.sheet.note(f"{match.name!r} must match {orders.sheet.frame.columns[match.of_orders]!r} in the orders")
    if not any(match.is_unit for match in matches):
        units = [column for column in stock_columns if holds_units(stock.sheet, column)]
        matches += [Match(None, column, stock.sheet.frame.columns[column], True) for column in units[:1]]
    return SharedColumns(matches, overruled, unmatched, _unpaired(orders, order_columns, stock, stock_columns))


def _match(orders: Sheet, column: int, stock: Sheet, other: int) -> Match:
    is_unit = "unit" in map(topics.property_of, (orders.header[column], stock.header[other])) or (
        holds_units(orders, column) and holds_units(stock, other)
    )
    return Match(column, other, stock.frame.columns[other], is_unit)


def _open_columns(table: Table, settled: list[int]) -> list[int]:
    """Return the plain columns that have no role and are not `settled`.

    Quantities are left out, because they cannot mean the same in both files.
    """
    return [
        column
        for column, name in enumerate(table.sheet.frame.columns)
        if column not in (*table.roles.values(), *settled) and is_plain(table.sheet, column)
        if not topics.is_stock_amount(name)
    ]


def _must_match(orders: Table, column: int, stock: Table, other: int) -> bool:
    """Whether a pair of columns with like names must agree.

    Every pair must, except for columns that two files often use for different things, such as a price or a status. Even
    such a pair must agree if an order line asks for one of several values that the stock has for its SKU.
    """
    name, held = orders.sheet.header[column], stock.values(other)
    if topics.is_line_number(name) and held["value"].str.contains("[0-9]").all():
        return False
    is_number = not held["value"].str.contains(r"[0-9] ?[a-z]{1,2}$").any()
    if not (topics.is_bookkeeping(name) or (is_number and (topics.is_amount(name) or topics.is_measure(name)))):
        return True
    choices = held.filter(pl.col("sku").is_duplicated() & ~pl.col("value").str.contains(_COMMONPLACE))
    return not choices.join(orders.values(column), on=["sku", "value"], how="semi").is_empty()


def _pairs_by_name(
    orders: Sheet, order_columns: list[int], stock: Sheet, stock_columns: list[int]
) -> list[tuple[int, int]]:
    """Pair columns by name. Equal names go first, so that `Lot` and `Batch` in both files are not crossed."""
    pairs: dict[int, int] = {}
    for key in (header_key, topics.topic_key, topics.mentioned_property):
        for column in order_columns:
            alike = (other for other in stock_columns if key(stock.header[other]) == key(orders.header[column]))
            if column not in pairs and (free := [other for other in alike if other not in pairs.values()]):
                pairs[column] = free[0]
    return list(pairs.items())


def _pairs_by_values(orders: Table, order_columns: list[int], stock: Table, stock_columns: list[int]) -> dict[int, int]:
    """Pair columns by their values, and return the stock's column for each paired column of the orders.

    Two columns of units are a pair. So are two columns if the stock has at least half of the orders' values, or any of
    them for a well-known property. A column with only flags, small numbers or dates is paired only if its name
    describes goods.
    """
    units = (
        [i for i in columns if holds_units(table.sheet, i)][:1]
        for table, columns in ((orders, order_columns), (stock, stock_columns))
    )
    pairs = dict(zip(*units, strict=False))
    stock_columns = [other for other in stock_columns if _may_be_property(stock.sheet.header[other])]
    for column in order_columns if stock_columns else ():
        name, wanted = orders.sheet.header[column], orders.values(column)["value"]
        if column in pairs or not _may_be_property(name) or topics.is_about_order(name):
            continue
        if not wanted.str.contains(_COMMONPLACE).all() or (topics.is_variant(name) and len(wanted)):
            shares = {
                other: _share_found(orders, column, stock, other)
                for other in stock_columns
                if other not in pairs.values() and not _are_descriptions(orders, column, stock, other)
            }
            best = max(shares, key=shares.__getitem__, default=None)
            if best is not None and (shares[best] >= 0.5 or (shares[best] and topics.property_of(name))):
                pairs[column] = best
    return pairs


def _unpaired(orders: Table, order_columns: list[int], stock: Table, stock_columns: list[int]) -> list[int]:
    """Warn if the orders give a property, such as a lot, that has no column in the stock.

    Return the stock's columns that could be that property under another name.
    """
    named = [
        i
        for i in order_columns
        if topics.property_of(orders.sheet.header[i]) not in (None, "unit") and len(orders.values(i))
    ]
    if not named:
        return []
    header, name = stock.sheet.header, orders.sheet.frame.columns[named[0]]
    stock.sheet.note(
        f"has no column for {name!r} in the orders, so any bin of a SKU serves; if it has one under another name, "
        f'write match = {{ "{name}" = "..." }} under [stock] in the layout'
    )
    return [
        i for i in stock_columns if _may_be_property(header[i]) and not hints_at(header[i], "place") and stock.varies(i)
    ]


def _may_be_property(name: str) -> bool:
    kinds = topics.is_description, topics.is_bookkeeping, topics.is_status, topics.is_measure, topics.is_line_number
    return not any(is_kind(name) for is_kind in (*kinds, topics.is_amount))


def _share_found(orders: Table, column: int, stock: Table, other: int) -> float:
    """The share of the orders' different values that the stock's column has too."""
    wanted = orders.values(column)["value"].unique()
    return float(wanted.is_in(stock.values(other)["value"].implode()).sum() / max(len(wanted), 1))


def _are_descriptions(orders: Table, column: int, stock: Table, other: int) -> bool:
    """Whether two columns of unknown meaning are descriptions: one text per SKU, worded differently in each file."""
    if topics.is_variant(orders.sheet.header[column]) or topics.is_variant(stock.sheet.header[other]):
        return False
    texts = stock.values(other)["value"]
    if len(texts) < _DESCRIBED_SKUS or stock.varies(other) or orders.varies(column):
        return False
    # Where most texts agree to the letter, the others are not merely worded differently.
    wanted = orders.values(column)
    if 2 * len(wanted.join(stock.values(other), on=["sku", "value"], how="semi")) > len(wanted):
        return False
    words = texts.str.replace_all(r"[\W\d_]", "")
    return words.n_unique() >= 0.8 * len(texts) and 2 * (words.str.len_bytes() >= 4).sum() > len(texts)


def _place_columns(orders: Table, stock: Table, layout: Layout) -> list[int]:
    """Return the orders' columns that name a bin or its zone, which are ignored when bins are chosen.

    A column for a site, such as a warehouse, is not among them, because it must match.
    """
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
    """Whether the stock's column `name` is a site.

    Some systems call a whole site a location. Unlike a bin, a site spans several places.
    """
    sheet = stock.sheet
    places = {role: sheet.text(stock.roles[role]) for role in PLACE_ROLES if role in stock.roles}
    sites = sheet.text(named_column(sheet, name, {}, "stock"))
    return may_name_site(name) and (
        "location" in places or pl.DataFrame({"site": sites, **places}).unique()["site"].is_duplicated().any()
    )
