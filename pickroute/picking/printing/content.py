"""The text of the picker's sheets: each tour's summary and slots, and each stop's bin and what to take from it."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from pickroute.formats.tables.summaries import counted, plain
from pickroute.model import Plan, Route
from pickroute.model.instance import order_label
from pickroute.model.schedules import order_lateness
from pickroute.picking.column_topics import is_description, property_of
from pickroute.picking.goods import Goods, column_text
from pickroute.picking.groups import group_text
from pickroute.picking.locating import WITHIN_REACH
from pickroute.picking.orders import Orders
from pickroute.picking.roles import BIN_ROLES
from pickroute.picking.scenes import Spot
from pickroute.picking.signs import SIDES
from pickroute.picking.stock_table import EACH_ITEM
from pickroute.picking.stops import Stops, stop_labels, tours

# `BLANK` is a line on which the picker writes a number. An order line with more than `_MOST_BLANKS` items needs a
# separate list.
BLANK, _MOST_BLANKS = "_" * 24, 50
_SIDE_NAMES = {side: f"{name} side" for name, side in SIDES.items()}


class Share(NamedTuple):
    """The part of a pick's quantity that goes into one slot of the cart."""

    slot: int
    quantity: str


class Pick(NamedTuple):
    """One row of a sheet: goods of one SKU from one bin, which no column tells apart."""

    stop: int
    bin: str
    within: str  # the parts of the bin's address, such as its level, side and position
    sku: str
    details: tuple[str, ...]
    total: str
    unit: str
    shares: list[Share]
    code: str  # for the barcode


class Slot(NamedTuple):
    """The text that describes one order of a tour, and so one slot of the cart."""

    order: str
    facts: str
    details: list[str]  # the further columns that describe the whole order
    warnings: list[str]


class Tour(NamedTuple):
    """Everything that the sheets show of one tour."""

    title: str
    crew: str  # the picker, the start and finish times, and the group
    facts: str
    slots: list[Slot]
    picks: list[Pick]
    route: Route
    spots: dict[Spot, str]  # the labels of the stops on the map


class Content:
    """An iterable of the `Tour` of each batch of a plan, or of each order if there is one route per order."""

    def __init__(
        self, orders: Orders, result: Plan | Sequence[Route], stops: Stops, shown: list[str], barcode: str | None
    ) -> None:
        self._orders, self._stops = orders, stops
        self._plan = plan = result if isinstance(result, Plan) else None
        self._batches, self._routes = tours(orders, result)
        self._late = order_lateness(orders._plain, plan.batches, plan.schedule) if plan and plan.schedule else None
        self._whole = {part: order for order, parts in orders._split.items() for part in parts}
        # Orders made from an instance have no column mapping, because their columns are named after the roles.
        self._roles = roles = dict(orders.columns) or {name: name for name in orders.lines.columns}
        goods = Goods(orders)
        self.doubtful_columns = goods.doubtful() if plan else []
        self._description = next(filter(is_description, goods.others), None)
        unit = next((name for name in goods.others if property_of(name) == "unit"), None)
        self._units, self._skus = self._text(unit), self._text(roles.get("sku"))
        self._of_orders = {name: self._text(name) for name in shown if goods.is_of_orders(name)}
        self._on_every_row = {self._description, *goods.printed, *shown}
        self._telling, self._write_in = goods.telling, orders._column_uses.write_in
        names = dict.fromkeys(filter(None, [self._description, *goods.columns, *shown]))
        self._further = {name: self._text(name) for name in names if name != unit and name not in self._of_orders}
        self._shortfalls = orders._shortfalls()
        self._quantities = orders.lines[roles["quantity"]].to_list() if "quantity" in roles else [1] * len(orders.lines)
        self._bins, self._within, codes = self._name_bins()
        self._codes = codes if barcode is None else self._text(barcode)

    def texts(self) -> Iterator[str]:
        """Yield all text from the user's files that the sheets may show, so that fonts can be found for it."""
        instance, layout = self._orders._plain, self._orders.layout
        for column in (self._units, self._skus, self._bins, self._within, self._codes, *self._further.values()):
            yield from set(column)
        for name, column in self._of_orders.items():
            yield from {name, *column}
        yield from (instance.name, *(instance.order_names or ()), *map(group_text, set(instance.groups or ())))
        yield from (*self._further, *self._orders._group_by, *layout.aisle_names, *layout.cells)

    def __iter__(self) -> Iterator[Tour]:
        orders = self._orders
        for index, (batch, route) in enumerate(zip(self._batches, self._routes, strict=True)):
            stops = self._stops.of_batch(index)
            title = f"Batch {index + 1}" if self._plan else f"Order {order_label(orders._plain, batch[0])}"
            facts = [counted(len(batch), "order")] * bool(self._plan) + [
                counted(int(stops.stop.max(initial=0)), "stop")
            ]
            facts += [self._items(stops.line.tolist()), f"walk {plain(round(route.length, 1))}"]
            slots = list(map(self._slot, batch))
            yield Tour(
                title, self._crew(index), ", ".join(facts), slots, self._picks(stops), route, stop_labels(orders, stops)
            )

    def _text(self, column: str | None) -> list[str]:
        """Return a column's text for each line, or empty strings if `column` is None."""
        lines = self._orders.lines
        return [""] * len(lines) if column is None else column_text(lines, column).to_list()

    def _name_bins(self) -> tuple[list[str], list[str], list[str]]:
        """Return three lists with an entry per line: the bin's name, its address in words, and its location code."""
        orders, roles = self._orders, self._roles
        place = {role: self._text(roles[role]) for role in ("aisle", "block", "cell", "distance") if role in roles}
        within = {role: self._text(roles[role]) for role in BIN_ROLES if role in roles}
        if orders._code is None:
            codes = ["-".join(filter(None, address)) for address in zip(*place.values(), *within.values(), strict=True)]
            bins, within = codes, place | within
        else:
            bins = codes = self._text(orders._code)
            within = place | self._fields(codes) | within
        parts = [[f"{name} {value}" if value else "" for value in values] for name, values in within.items()]
        if "side" not in within and orders._sides is not None:
            parts.append([_SIDE_NAMES.get(side, "") for side in orders._sides.tolist()])
        # Non-breaking spaces keep each name on one line with its value.
        words = [
            ", ".join(part.replace(" ", "\xa0") for part in line_parts if part)
            for line_parts in zip(*parts, strict=True)
        ]
        return bins, words or [""] * len(bins), codes

    def _fields(self, codes: list[str]) -> dict[str, list[str]]:
        """Return the fields such as the level and the side that the layout's location pattern finds in the codes."""
        if (pattern := self._orders.layout._pattern) is None:
            return {}
        fields = pl.Series(codes, dtype=pl.String).str.extract_groups(pattern).struct.unnest()
        return {
            field.name.lower(): field.fill_null("").to_list() for field in fields if field.name.lower() in WITHIN_REACH
        }

    def _items(self, lines: list[int]) -> str:
        """Return the size of these lines as text: in items, or in lines if units differ or quantities are unknown."""
        total = _amount(math.fsum(self._quantities[line] for line in lines))
        is_mixed = len({self._units[line].casefold() for line in lines}) > 1
        return (
            counted(len(lines), "line")
            if is_mixed or self._orders._counts_lines
            else f"{total} item{'s' * (total != '1')}"
        )

    def _crew(self, index: int) -> str:
        """Return the header text with a tour's picker, times and group, as far as the tour has them."""
        orders, facts = self._orders, []
        if (groups := orders._plain.groups) is not None:
            facts.append(f"{' / '.join(orders._group_by) or 'Group'}: {group_text(groups[self._batches[index][0]])}")
        if self._plan and self._plan.schedule:
            timing = self._plan.schedule[index]
            facts.insert(0, f"Picker {timing.picker + 1}, {self._time(timing.start)} to {self._time(timing.finish)}")
        return "  |  ".join(facts)

    def _time(self, seconds: float) -> str:
        clock = self._orders._clock
        return clock.brief(seconds) if clock.start else f"{seconds:,.0f} s"

    def _slot(self, order: int) -> Slot:
        orders, instance, warnings = self._orders, self._orders._plain, []
        name, facts = order_label(instance, order), self._items(instance.lines([order]).tolist())
        if instance.due is not None:
            facts += f", due {self._time(instance.due[order])}"
        if self._late is not None and (late := self._late[order]):
            warnings.append(f"LATE by {orders._clock.span(late) if orders._clock.start else self._time(np.ceil(late))}")
        whole_order = self._whole.get(order, name)
        if order in self._whole:
            facts += f", part {orders._split[whole_order].index(order) + 1} of {len(orders._split[whole_order])}"
        if shortfall := self._shortfalls[order]:
            warnings.append(shortfall)
        values = {column: texts[instance.offsets[order]] for column, texts in self._of_orders.items()}
        return Slot(name, facts, [f"{column}: {value}" for column, value in values.items() if value], warnings)

    def _picks(self, stops: Stops) -> list[Pick]:
        """Return the rows of a tour's sheet. Lines share a row only if the row would say the same about each."""
        rows: dict[tuple[int, object], list[tuple[int, int]]] = {}
        for line, stop, slot in zip(stops.line.tolist(), stops.stop.tolist(), stops.slot.tolist(), strict=True):
            # Without a SKU, nothing shows that two lines are the same article. A line for which the picker writes down
            # a number also stays alone, because that number belongs to one order.
            is_alone = not self._skus[line] or any(kinds[line] for kinds in self._write_in.values())
            code = self._codes[line] if self._codes[line] != self._bins[line] else ""
            goods = line if is_alone else self._skus[line], self._details(line), self._units[line].casefold()
            rows.setdefault((stop, (goods, code)), []).append((line, slot))
        return [self._pick(stop, lines) for (stop, _), lines in rows.items()]

    def _details(self, line: int) -> tuple[str, ...]:
        """Return the texts below a line's SKU: its description, further columns, and blanks to fill in."""
        details = []
        for name, values in self._further.items():
            is_telling = name in self._telling and self._telling[name][line]
            if name in self._write_in and (kind := self._write_in[name][line]):
                blanks = min(math.ceil(self._quantities[line]), _MOST_BLANKS) if kind == EACH_ITEM else 1
                details += [f"{name}: {BLANK}"] * blanks + ([values[line]] if values[line] else [])
            elif values[line] and (is_telling or name in self._on_every_row):
                details.append(values[line] if name == self._description else f"{self._label(name)}: {values[line]}")
            elif is_telling:
                details.append(f"{name}: (blank)")
        return tuple(details)

    def _label(self, column: str) -> str:
        return f"{column} (order file)" if column in self._orders._column_uses.of_order_file else column

    def _pick(self, stop: int, lines: list[tuple[int, int]]) -> Pick:
        """Merge `lines`, which are pairs of a line and its slot, into one row."""
        first, shares = lines[0][0], dict[int, float]()
        for line, slot in lines:
            shares[slot] = shares.get(slot, 0) + self._quantities[line]
        return Pick(
            stop,
            self._bins[first],
            self._within[first],
            self._skus[first],
            self._details(first),
            _amount(math.fsum(shares.values())),
            self._units[first],
            [Share(slot, _amount(quantity)) for slot, quantity in shares.items()],
            self._codes[first],
        )


def _amount(quantity: float) -> str:
    """Format a quantity without a thousands separator, which many countries would read as a decimal mark."""
    return f"{quantity:.6f}".rstrip("0").rstrip(".")
