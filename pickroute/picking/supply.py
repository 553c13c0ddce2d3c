"""Match order lines to a stock: find the places that can serve each line, and the lines that are short."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import polars as pl

from pickroute.allocation.rules import from_depot
from pickroute.formats.tables.sheets import BadRows, Sheet, listed_rows
from pickroute.formats.tables.summaries import counted
from pickroute.formats.tables.writing import as_text
from pickroute.model import InputError, Warehouse
from pickroute.model.checks import Floats, Ints
from pickroute.model.stock import article_numbers, places_of
from pickroute.picking.groups import split_orders
from pickroute.picking.header_names import header_key
from pickroute.picking.layout import Layout
from pickroute.picking.lines import Lines
from pickroute.picking.reservations import Reservations, exact
from pickroute.picking.row_filter import folded
from pickroute.picking.shared_columns import comparable
from pickroute.picking.stock_table import StockTable

_ARTICLES_REPORTED, _VALUES_LISTED = 10, 5


class Served(NamedTuple):
    """Lines and a stock in the terms of a `ScatteredInstance`, in which a place holds one article."""

    line: Ints  # the original line of each entry; a line occurs once for each lot date that it uses
    quantities: Floats
    articles: list[str]
    table: StockTable
    is_restricted: bool  # whether sharing the stock out among the articles may have ruled out a shorter route


class Supply:
    """The places that can serve each of these lines. Lines with the same places are of one kind."""

    def __init__(self, lines: Lines, sku_column: int, table: StockTable, warehouse: Warehouse) -> None:
        self._lines, self._table, self._skus = lines, table, lines.sheet.text(sku_column)
        stock, blank = table.stock, [""] * len(lines.y)
        self._days = np.zeros(len(stock)) if table.days is None else table.days
        self._rank = np.argsort(np.lexsort((from_depot(warehouse, stock.aisle, stock.y), self._days)))
        self._keys = table.keys.rows() if table.keys.width else [()] * len(stock)
        self._by_values: dict[tuple[str, tuple[int, ...]], dict[tuple[str, ...], list[int]]] = {}
        values = [
            blank if match.of_orders is None else comparable(lines.sheet, match.of_orders, match.is_unit).to_list()
            for match in table.shared.matches
        ]
        self._wants = list(zip(self._skus.to_list(), *values, strict=True))
        kinds: dict[tuple[object, ...], int] = {}
        kind_of_want, self._places = {}, list[list[int]]()
        for want in dict.fromkeys(self._wants):
            places = self._places_for(want)
            places = places if len(self._units(places)) <= 1 else []
            # Requests that no place serves remain separate kinds, because each has a different cause.
            kind_of_want[want] = kinds.setdefault(tuple(places) or want, len(kinds))
            if len(kinds) > len(self._places):
                self._places.append(places)
        self._kind = np.array([kind_of_want[want] for want in self._wants], np.int64)

    def at_first_places(self) -> Lines:
        """Return the lines, each at the oldest and then nearest place that can serve it, to guide order splitting."""
        first, stock = np.array([places[0] for places in self._places])[self._kind], self._table.stock
        return replace(self._lines, aisle=stock.aisle[first].astype(float), y=stock.y[first])

    def shortage_causes(self, set_aside: bool) -> dict[int, str]:
        """Return a message for each row that the stock cannot serve in full after the earlier orders.

        Without `set_aside`, a shortage raises an error that names the articles.
        """
        lines, demands = self._lines, self._demands()
        if not (short := self._reserve_all(demands)[1]):
            return {}
        firsts, rows = np.unique(self._kind, return_index=True)[1].tolist(), lines.sheet.rows
        alike = {_loosely(str(sku)): str(sku) for sku in self._table.stock.article}
        if not set_aside:
            listed = [
                f"{listed_rows(rows[self._kind == kind])}: {self._shortage(firsts[kind], demands[kind], alike)}"
                for kind in sorted(short)[:_ARTICLES_REPORTED]
            ]
            listed += [f"and {len(short) - len(listed):,} more"] if len(short) > len(listed) else []
            title = [f"{counted(len(short), 'article')} are short"] if len(short) > 1 else []
            raise BadRows(f"{lines.sheet.source}: " + "\n  ".join([*title, *listed]))
        scarce = np.flatnonzero(self._skus.is_in([self._skus[firsts[kind]] for kind in short]).to_numpy())
        owner, causes = split_orders(lines.orders, lines.groups).owner, {}
        reservations = Reservations(self._table.stock.quantity, self._places)
        for line in scarce[np.argsort(owner[scarce], kind="stable")].tolist():
            kind, wanted = self._kind[line], exact(lines.quantities[line])
            if (left := reservations.reserve(kind, wanted)) < wanted:
                rest = f"; earlier lines leave {float(left):.12g}" if left < self._supply(kind) else ""
                causes[int(rows[line])] = self._shortage(line, demands[kind], alike) + rest
        return causes

    def served(self) -> Served:
        """Create an article for each kind of line and each lot date that it uses. No line may be short.

        The lines use up the dates in sequence, so that the earlier orders get the older lots.
        """
        reservations, stock = self._reserve_all(self._demands())[0], self._table.stock
        claims, is_restricted = reservations.claims(self._days)
        firsts, taken = np.unique(self._kind, return_index=True)[1].tolist(), set(article_numbers(stock))
        waiting: dict[int, list[tuple[str, Decimal]]] = {}
        entries = []
        for claim in claims:
            article = sku = self._skus[firsts[claim.kind]]
            if len(claim.shares) < len(places_of(stock, article_numbers(stock)[sku])):
                number = 1
                while (article := f"{sku} ({number})") in taken:
                    number += 1
                taken.add(article)
            waiting.setdefault(claim.kind, []).insert(0, (article, claim.demand))
            entries += [(place, article, float(share)) for place, share in claim.shares.items()]
        unclaimed = np.setdiff1d(np.arange(len(stock)), [place for place, _, _ in entries]).tolist()
        entries += [(place, stock.article[place], stock.quantity[place]) for place in unclaimed]
        parts = []
        for line, (kind, quantity) in enumerate(zip(self._kind.tolist(), self._lines.quantities.tolist(), strict=True)):
            dates, need = waiting[kind], exact(quantity)
            while len(dates) > 1 and need >= dates[-1][1]:
                article, left = dates.pop()
                parts.append((line, float(left), article))
                need -= left
            if need:
                article, left = dates[-1]
                dates[-1] = article, left - need
                parts.append((line, float(need), article))
        places, labels, shares = zip(*sorted(entries), strict=True)
        index, quantities, articles = zip(*parts, strict=True)
        table = self._table.divided(np.array(places), labels, np.array(shares))
        return Served(np.array(index), np.array(quantities), list(articles), table, is_restricted)

    def _places_for(self, want: tuple[str, ...]) -> list[int]:
        """Return the places with the SKU and every non-blank value of `want`: the oldest first, then the nearest."""
        (sku, *values), stock, matches = want, self._table.stock, self._table.shared.matches
        if (article := article_numbers(stock).get(sku)) is None:
            return []
        filled = tuple(i for i, value in enumerate(values) if value and not matches[i].is_unit)
        if (sku, filled) not in self._by_values:
            places = places_of(stock, article)
            by_values = self._by_values[sku, filled] = {}
            for place in places[np.argsort(self._rank[places])].tolist():
                by_values.setdefault(tuple(self._keys[place][i] for i in filled), []).append(place)
        found = self._by_values[sku, filled].get(tuple(values[i] for i in filled), [])
        for i, match in enumerate(matches):
            if match.is_unit and values[i]:
                found = [place for place in found if self._keys[place][i] in ("", values[i])]
        return found

    def _units(self, places: list[int]) -> set[str]:
        units = [i for i, match in enumerate(self._table.shared.matches) if match.is_unit][:1]
        return {self._keys[place][i] for i in units for place in places} - {""}

    def _demands(self) -> list[Decimal]:
        demands = [Decimal(0)] * len(self._places)
        for kind, quantity in zip(self._kind.tolist(), self._lines.quantities.tolist(), strict=True):
            demands[kind] += exact(quantity)
        return demands

    def _supply(self, kind: int) -> Decimal:
        return sum(map(exact, self._table.stock.quantity[self._places[kind]].tolist()), Decimal(0))

    def _reserve_all(self, demands: list[Decimal]) -> tuple[Reservations, list[int]]:
        """Reserve each kind's demand, and return the reservations and the kinds that are short.

        The kinds with the fewest places go first.
        """
        reservations = Reservations(self._table.stock.quantity, self._places)
        kinds = sorted(range(len(demands)), key=lambda kind: len(self._places[kind]))
        return reservations, [kind for kind in kinds if reservations.reserve(kind, demands[kind]) < demands[kind]]

    def _shortage(self, line: int, demand: Decimal, alike: dict[str, str]) -> str:
        """Describe why a line is short. `alike` maps the loose spelling of each SKU in the stock to that SKU."""
        table, sheet, (sku, *values) = self._table, self._lines.sheet, self._wants[line]
        supply, matches = self._supply(self._kind[line]), table.shared.matches
        if len(self._units(places := self._places_for(self._wants[line]))) > 1:
            name = next(match.name for match in matches if match.is_unit)
            return f"article {sku[:40]!r} has no unit here, and {table.source} has it in {self._held(name, places)}"
        filled = [match for match, value in zip(matches, values, strict=True) if value and match.of_orders is not None]
        wanted = [
            f"{sheet.frame.columns[column]} {as_text(sheet.frame[line : line + 1].to_series(column))[0][:40]!r}"
            for column in (match.of_orders or 0 for match in filled)
        ]
        text = f"article {sku[:40]!r}{' with ' if wanted else ''}{' and '.join(wanted)} is short: the demand is "
        text += f"{float(demand):.12g}, and the stock in {table.source} is {float(supply):.12g}"
        if sku in table.left_out:
            text += f" without its {', and its '.join(table.left_out[sku])}"
        if supply >= demand:
            return f"{text}, of which other lines need some too"
        if (article := article_numbers(table.stock).get(sku)) is None:
            other = alike.get(_loosely(sku), sku)
            return f"{text}; it has {other[:40]!r}, but SKUs match as text" if other != sku else text
        others = sorted(set(places_of(table.stock, article).tolist()) - set(places))
        for match in filled:
            i = matches.index(match)
            if differing := [place for place in others if self._keys[place][i] != values[i]]:
                advice = f'ignore = ["{match.name}"] under [stock] in the layout takes any'
                advice = "units are not converted" if match.is_unit else advice
                text += (
                    f"; it has {match.name} {self._held(match.name, differing)}{' too' if supply else ''}, and {advice}"
                )
        return text

    def _held(self, column: str, places: list[int]) -> str:
        values = as_text(self._table.frame[column].gather(places)).fill_null("").unique(maintain_order=True)
        listed = ", ".join(repr(value[:40]) if value else "blank" for value in values.head(_VALUES_LISTED))
        return f"{listed}, ..." if len(values) > _VALUES_LISTED else listed


def _loosely(sku: str) -> str:
    return "".join(folded(sku).split()).lstrip("0")


def refuse_groups_of_bins(sheet: Sheet, layout: Layout, table: StockTable, group_by: Sequence[str]) -> None:
    fields = pl.Series([""]).str.extract_groups(layout._pattern).struct.fields if layout._pattern else []
    of_bins = set(map(header_key, [*table.frame.columns, *table.columns, *fields]))
    for name in group_by:
        key = header_key(name.lower().removesuffix(":day"))
        if key in of_bins and (name.startswith("{") or key not in map(header_key, sheet.header)):
            raise InputError(
                f"{sheet.source}: cannot group by {name!r}, which only {table.source} has: the groups are formed "
                "before the bins are chosen. Add it to the orders as a column"
            )
