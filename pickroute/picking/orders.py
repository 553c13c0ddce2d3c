"""`Orders`: an instance together with the rows of the user's file that it was read from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from pickroute.formats.atomic import PathLike
from pickroute.formats.tables.sheets import unique_names
from pickroute.formats.tables.summaries import counted
from pickroute.formats.tables.times import Clock
from pickroute.formats.tables.writing import as_text
from pickroute.model import InputError, Instance, Plan, ScatteredInstance
from pickroute.model.checks import Floats, Ints
from pickroute.model.instance import order_label
from pickroute.model.results import Allocation, Picks
from pickroute.model.scattered import picks_of, unplaced
from pickroute.picking.header_names import header_key
from pickroute.picking.layout import Layout, numbered_layout
from pickroute.picking.line_totals import shared_out, shares_of
from pickroute.picking.roles import BIN_ROLES
from pickroute.picking.rules import Rules
from pickroute.picking.sizes import resized
from pickroute.picking.stock_table import StockTable

_LEADING = ("location", "aisle", "cell", "distance", *BIN_ROLES, "sku", "quantity", "order")


class ColumnUses(NamedTuple):
    """How the picker's sheets treat columns of `Orders.lines`, as decided by the layout and the stock."""

    printed: tuple[str, ...] = ()
    unprinted: tuple[str, ...] = ()  # these columns do not distinguish goods either
    write_in: Mapping[str, np.ndarray] = {}  # as in `StockTable`, for each line
    of_order_file: tuple[str, ...] = ()  # the stock has other values under these names


@dataclass(frozen=True, eq=False)
class Orders:
    """An instance together with the user's rows and layout, as `read_orders` returns it.

    Attributes:
        instance: the orders, in the sequence of their first lines. Each part of a split order is an order here.
            With a stock it is a `ScatteredInstance`.
        layout: the warehouse with its signs.
        lines: the user's rows, but for those skipped, of quantity 0 or set aside; row i is line i of the instance.
            A line that was split over carts, or over lots of several dates, has a row for each, with that quantity.
        arrivals: each order's arrival time in seconds, if those were asked for.
        notes: what had to be assumed in reading, and what was left out or passed over.
        columns: for each role that was read, such as "order" or "quantity", its column in `lines`.
        set_aside: the user's rows that were set aside, each with its `row` number and its `cause`.
    """

    instance: Instance | ScatteredInstance
    layout: Layout
    lines: pl.DataFrame = field(repr=False)
    arrivals: Floats | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict, repr=False, kw_only=True)
    set_aside: pl.DataFrame = field(default_factory=pl.DataFrame, repr=False, kw_only=True)
    # The rest is shared within the package, and is not part of its lasting interface.
    # The location's columns, then those of the SKU, the quantity and the order, as far as there are any.
    _leading: tuple[str, ...] = field(default=(), repr=False)
    # Per line: a number that tells bins at one point apart, such as the two sides of an aisle.
    _places: Ints | None = field(default=None, repr=False)
    _sources: tuple[PathLike, ...] = field(default=(), repr=False)
    # Per line: its row in the user's file.
    _rows: Ints | None = field(default=None, repr=False)
    # The unit of each capacity; empty if the sizes are those of an instance file.
    _units: tuple[str, ...] = field(default=(), repr=False)
    # The columns and fields that the groups' labels come from.
    _group_by: tuple[str, ...] = field(default=(), repr=False)
    # For each order that was split, its parts among the instance's orders.
    _split: Mapping[str, list[int]] = field(default_factory=dict, repr=False)
    _clock: Clock = field(default_factory=Clock, repr=False)
    # Per line: LEFT or RIGHT as seen from the front, or 0 where that is not known.
    _sides: np.ndarray | None = field(default=None, repr=False)
    # The column with the bin codes.
    _code: str | None = field(default=None, repr=False)
    # Whether the cell numbers start again in each block.
    _restarts: bool = field(default=False, repr=False)
    # For each order that is picked without some of its lines, how many were set aside.
    _short: Mapping[str, int] = field(default_factory=dict, repr=False)
    # The error to raise when sheets are printed, if the columns leave the quantity to pick ambiguous.
    _quantity_doubt: str | None = field(default=None, repr=False)
    # Whether each line counts as one item because neither the file nor the layout specifies a quantity.
    _counts_lines: bool = field(default=False, repr=False)
    # The decimal mark that the kind of file implies.
    _decimal: str | None = field(default=None, repr=False)
    # The stock that serves the lines. It is kept after the places have been chosen.
    _stock: StockTable | None = field(default=None, repr=False)
    # With a stock, the values of the columns that give a whole line's weight or volume.
    _totals: Mapping[str, Floats] = field(default_factory=dict, repr=False)
    _column_uses: ColumnUses = field(default=ColumnUses(), repr=False)
    # Whether orders were split over carts. An optimum of the instance then need not be optimal for the original orders.
    _is_split_over_carts: bool = field(default=False, repr=False)
    # Whether scarce stock was divided in advance among lines that want different goods of a SKU, with the same effect.
    _is_stock_shared_out: bool = field(default=False, repr=False)

    def placed(self, chosen: Plan | Picks | Sequence[Allocation]) -> "Orders":
        """The same orders with a row for each line and each bin that serves it, and with a plain `Instance`.

        `chosen` is a plan or an allocation for each order. Orders that have their places stay as they are.
        """
        if not isinstance(self.instance, ScatteredInstance):
            return self
        picks = picks_of(self.instance, chosen)
        return replace(with_bins(self, picks), instance=self.instance.placed(picks))

    def _whole_orders(self) -> Ints:
        """For each of the instance's orders, a number that the parts of a split order have in common."""
        numbers = np.arange(self._plain.orders)
        for parts in self._split.values():
            numbers[parts] = parts[0]
        return numbers

    def _shortfalls(self) -> list[str | None]:
        """For each of the instance's orders, a warning if lines of it were set aside."""
        whole = {part: order for order, parts in self._split.items() for part in parts}
        instance = self._plain
        counts = (self._short.get(whole.get(i, order_label(instance, i))) for i in range(instance.orders))
        return [f"INCOMPLETE: {counted(count, 'line')} set aside" if count else None for count in counts]

    @property
    def _plain(self) -> Instance:
        """The instance as a plain `Instance`. Its places mean nothing while the bins are still to be chosen."""
        return unplaced(self.instance) if isinstance(self.instance, ScatteredInstance) else self.instance


def with_bins(orders: Orders, picks: Picks) -> Orders:
    """Return the orders with a row for each pick and with the columns of its bin. The instance is not changed."""
    if (table := orders._stock) is None or not isinstance(orders.instance, ScatteredInstance):
        return orders
    overruled = table.shared.overruled
    order_columns = [f"{name} (order file)" if i in overruled else name for i, name in enumerate(orders.lines.columns)]
    keys, of_bin = set(map(header_key, order_columns)), [*table.columns.values(), table.code]
    added = [name for name in table.frame.columns if name in of_bin or header_key(name) not in keys]
    quantity = orders.columns.get("quantity", None if orders.columns else "quantity")
    names = unique_names([*order_columns, *added, *["quantity"] * (quantity is None)])
    of_line = dict(zip(orders.lines.columns, names, strict=False))
    of_stock = dict(zip(added, names[len(order_columns) :], strict=False))
    quantity = names[-1] if quantity is None else of_line[quantity]
    bins = table.frame[picks.place]
    totals = {name: values[picks.line] for name, values in orders._totals.items()}
    decimal = orders.layout._file.get("decimal", orders._decimal)
    lines = shared_out(orders.lines[picks.line], totals, shares_of(picks.line, picks.quantity), decimal)
    lines = lines.rename(of_line).hstack([bins[name].alias(of_stock[name]) for name in added])
    lines = lines.with_columns(quantity_column(quantity, picks.quantity.round(10)))
    unprinted = [of_line[name] for name in orders._column_uses.unprinted] + [names[i] for i in overruled]
    for match in table.shared.matches:
        # Show the bin's value, which also says what is picked for a line that leaves the column blank. Only a unit may
        # be blank in the bin, and is then taken from the line.
        if (column := match.of_orders) is not None and match.name in bins.columns:
            values = _filled_from(bins[match.name], lines.to_series(column)) if match.is_unit else bins[match.name]
            lines.replace_column(column, values.alias(names[column]))
            unprinted += [of_stock[match.name]] if match.name in of_stock else []
            of_stock = of_stock if match.name in of_bin else of_stock | {match.name: names[column]}
    uses = ColumnUses(
        tuple(of_stock[name] for name in table.printed if name in of_stock),
        tuple(unprinted),
        {of_stock[name]: kinds[picks.place] for name, kinds in table.write_in.items() if name in of_stock},
        tuple(names[column] for column in table.shared.unmatched),
    )
    columns = {role: of_stock[name] for role, name in table.columns.items()}
    columns |= {role: of_line[name] for role, name in orders.columns.items()} | {"quantity": quantity}
    return replace(
        orders,
        lines=lines,
        # The columns of an instance file's lines are named after their roles.
        columns=columns if orders.columns else {},
        _leading=leading_columns(columns) if orders.columns else (*added, *order_columns),
        _places=None if table.bins is None else table.bins[picks.place],
        _sides=None if table.sides is None else table.sides[picks.place],
        _code=None if table.code is None else of_stock[table.code],
        _rows=None if orders._rows is None else orders._rows[picks.line],
        _column_uses=uses,
    )


def _filled_from(values: pl.Series, others: pl.Series) -> pl.Series:
    """Return `values` as text, with the blanks filled from `others`."""
    text = as_text(values).fill_null("")
    return text.zip_with(text.str.strip_chars() != "", as_text(others))


def instance_orders(
    given: Instance | ScatteredInstance,
    rules: Rules | None = None,
    of_places: Mapping[str, Any] | None = None,
    **columns: Any,
) -> Orders:
    """Wrap a benchmark instance as `Orders`.

    `columns` are what the instance file says of each line: cell, sku and quantity. With scattered storage, the cell is
    in `of_places` instead, which has the columns of the places.
    """
    rules, instance = rules or Rules(), unplaced(given) if isinstance(given, ScatteredInstance) else given
    if isinstance(given, ScatteredInstance):
        columns = {"sku": pl.Series(map(str, given.article), dtype=pl.String), "quantity": given.quantity}
    if rules.group_by:
        raise InputError(f"{instance.name}: is an instance, and has no columns to group by as an order file has")
    if rules.set_aside or rules.split_oversize:
        raise InputError(f"{instance.name}: is an instance; --set-aside and --split-oversize are for order files")
    owner = np.repeat(np.arange(instance.orders), np.diff(instance.offsets))
    changed = resized(instance, rules, owner, columns.get("quantity"))
    changed = replace(changed, crew=rules.crew_from(instance.crew, instance.name))
    names = pl.Series([order_label(instance, order) for order in range(instance.orders)], dtype=pl.String)
    columns["order"], layout = names.gather(owner), numbered_layout(instance.warehouse)

    def located(aisle: Ints, y: Floats, file_columns: Mapping[str, Any]) -> pl.DataFrame:
        place = {} if "cell" in file_columns else {"distance": y - instance.warehouse.cross_aisle_y[0]}
        return pl.DataFrame({"aisle": aisle, **place, **file_columns})

    if isinstance(given, ScatteredInstance):
        table = StockTable(given.name, given.stock, located(given.stock.aisle, given.stock.y, of_places or {}))
        given, lines = (
            replace(given, capacity=changed.capacity, sizes=changed.sizes, crew=changed.crew),
            pl.DataFrame(columns),
        )
    else:
        given, table, lines = changed, None, located(instance.aisle, instance.y, columns)
    return Orders(
        given, layout, lines, _leading=tuple(lines.columns), _units=rules.units, _clock=rules.clock, _stock=table
    )


def leading_columns(columns: Mapping[str, str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(columns[role] for role in _LEADING if role in columns))


def quantity_column(name: str, quantities: Floats) -> pl.Series:
    return pl.Series(name, quantities.astype(np.int64) if (quantities % 1 == 0).all() else quantities)
