"""Read an order file, with its layout and an optional stock, into `Orders`."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, datetime, time
from functools import partial
from typing import Any

import numpy as np

from pickroute.formats.atomic import PathLike
from pickroute.formats.instances.registry import format_of, read_instance_file
from pickroute.formats.tables.set_aside import as_first_written, write_set_aside
from pickroute.formats.tables.sheets import Sheet, unique_names
from pickroute.formats.tables.sources import read_sheet
from pickroute.formats.tables.writing import check_frame_path
from pickroute.model import Crew, InputError, Instance, ScatteredInstance
from pickroute.picking.bins import bin_numbers, code_column
from pickroute.picking.column_topics import is_amount
from pickroute.picking.groups import Parts, note_split, split_orders
from pickroute.picking.headers import MEASURES, Headers, Roles, columns_named
from pickroute.picking.layout import Layout
from pickroute.picking.layout_file import checked_layout
from pickroute.picking.leftovers import Leftovers
from pickroute.picking.line_totals import read_totals, shared_out, shares_of
from pickroute.picking.lines import Lines, filled_down, read_lines
from pickroute.picking.locating import refuse_orders_in_title, with_bin_details
from pickroute.picking.orders import ColumnUses, Orders, instance_orders, leading_columns, quantity_column
from pickroute.picking.oversize import indivisible_causes, oversize_causes, part_sizes, split_over_carts
from pickroute.picking.quantities import quantity_doubt, start_reading
from pickroute.picking.roles import choose_roles
from pickroute.picking.row_filter import filter_columns, filtered, status_columns
from pickroute.picking.rules import Rules, checked_rules, unpaired_limits
from pickroute.picking.shared_columns import Table
from pickroute.picking.sizes import refuse_oversize
from pickroute.picking.stock_file import StockFile
from pickroute.picking.stock_table import StockTable
from pickroute.picking.supply import Supply, refuse_groups_of_bins


def read(
    source: Any,
    layout: Layout | PathLike | None = None,
    *,
    capacity: float | Sequence[float] | None = None,
    capacity_unit: str | Sequence[str] | None = None,
    **options: Any,
) -> Instance | ScatteredInstance:
    """Read an instance from an instance file, or from an order file or a data frame together with a layout.

    The arguments are those of `read_orders`, which also gives the notes on what was assumed.
    """
    return read_orders(source, layout, capacity=capacity, capacity_unit=capacity_unit, **options).instance


def read_orders(
    source: Any,
    layout: Layout | PathLike | None = None,
    *,
    capacity: float | Sequence[float] | None = None,
    capacity_unit: str | Sequence[str] | None = None,
    arrivals: bool = False,
    group_by: str | Sequence[str] | None = None,
    pickers: int | None = None,
    setup_time: float | None = None,
    pick_time: float | None = None,
    shift_start: str | time | datetime | None = None,
    set_aside: bool | PathLike = False,
    split_oversize: bool = False,
    stock: Any = None,
) -> Orders:
    """Read orders, keeping the user's own rows and names for pick lists and pictures.

    Args:
        source: a CSV, TSV, Excel or Parquet file, a Polars or pandas frame, or an instance file.
        layout: a layout or its file; instances have their own geometry and take none.
        capacity: a cart's capacity, or several limits that all hold; by default that of the instance file.
        capacity_unit: for each limit, "items" (the default for order files), "orders", "lines", "weight" or "volume".
        arrivals: also read a column of arrival times.
        group_by: columns, roles or fields of the location pattern whose values must agree within a batch. An order
            in which they vary is split. "Ship Date:day" takes the day of a date and time.
        pickers: the size of the instance's crew. With a crew, a column of due times is read too.
        setup_time, pick_time: in seconds per batch and per line; by default the layout's or the instance's, or 0.
        shift_start: when the pickers begin, such as "08:00" or "2024-01-31 08:00". Due times on the clock need it.
        set_aside: go on without the rows that cannot be read and the orders that fit no cart. They are in the result's
            `set_aside`, and with a path in that .csv, .tsv, .xlsx or .parquet file too.
        split_oversize: spread each order that fits no cart over several.
        stock: a file or frame of SKUs, locations and quantities, for orders that name only SKUs. With `set_aside`, the
            lines that it cannot serve are set aside, and its own bad rows are left out.
    """
    is_path, set_aside = isinstance(source, str | os.PathLike), set_aside or False
    name = str(source) if is_path else f"this {type(source).__name__}"
    crew = {"pickers": pickers, "setup_time": setup_time, "pick_time": pick_time}
    rules = checked_rules(
        name, capacity, capacity_unit, group_by, shift_start, set_aside is not False, split_oversize, **crew
    )
    if is_path and format_of(source) is not None:
        if layout is not None or arrivals:
            raise InputError(
                f"{source}: is an instance with its own geometry and no arrival times, and takes no layout"
            )
        if stock is not None:
            raise InputError(f"{source}: is an instance with its own places; --stock is for order files")
        instance, columns, of_places = read_instance_file(source)
        orders = replace(instance_orders(instance, rules, of_places, **columns), _sources=(source,))
    else:
        if layout is None:
            raise InputError(
                f"{name}: is not a text or JSON instance; an order file needs a layout (--layout layout.toml)"
            )
        if len(rules.capacities) > 1 and not rules.units:
            raise unpaired_limits(name, len(rules.capacities), 0)
        loaded_layout = checked_layout(layout)
        sources = (*[source] * is_path, *[stock] * isinstance(stock, str | os.PathLike), *loaded_layout._sources)
        if not isinstance(set_aside, bool):
            check_frame_path(set_aside, sources)
        sheet = read_sheet(
            source,
            lambda row: Headers(row, loaded_layout._columns).likeness(stock is not None),
            loaded_layout._file,
            rules.set_aside,
        )
        sheet = as_first_written(sheet, loaded_layout._columns.values())
        stock_file = (
            None
            if stock is None
            else StockFile(stock, loaded_layout, _lacking(sheet, loaded_layout, rules), rules.set_aside)
        )
        orders = replace(_from_sheet(sheet, loaded_layout, rules, arrivals, stock_file), _sources=sources)
    # Under one limit, orders that are too large can still be read and routed; `batch` then names them.
    if len(rules.capacities) > 1:
        refuse_oversize(orders._plain, orders._units, orders._rows, name)
    if not isinstance(set_aside, bool):
        write_set_aside(orders.set_aside, set_aside, orders._decimal)
    return orders


def _lacking(sheet: Sheet, layout: Layout, rules: Rules) -> list[str]:
    """Return the measures (weight, volume) that limit a cart but have no column in the order file."""
    headers = Headers(sheet.header, layout._columns)
    return [unit for unit in rules.units if unit in MEASURES and not headers.candidates(unit, f"line_{unit}")]


def _from_sheet(sheet: Sheet, layout: Layout, rules: Rules, timed: bool, stock: StockFile | None) -> Orders:
    """Turn a sheet into `Orders`: choose the columns, read the lines, reject bad rows and split orders."""
    crew = rules.crew_from(None, sheet.source, layout._crew)
    units = [
        unit for unit in rules.units or ["items"] * len(rules.capacities) if stock is None or unit not in stock.measures
    ]
    choose = partial(
        choose_roles, layout=layout, units=units, timed=timed, scheduled=crew is not None, by_sku=stock is not None
    )
    sheet, roles = _rows_to_pick(sheet, layout, choose)
    if rules.split_oversize and not rules.capacities:
        raise InputError(f"{sheet.source}: --split-oversize needs the --capacity of a cart")
    header = f"{sheet.source}: row {sheet.header_row}" if sheet.header_row else sheet.source
    doubt, table = quantity_doubt(sheet, layout, roles), None
    if stock is not None:
        if doubt:
            raise InputError(f"{header}: the stock needs {doubt}")
        today = rules.clock.start.date() if rules.clock.start and rules.clock.has_date else date.today()
        table = stock.table(Table(sheet, roles), today)
        refuse_groups_of_bins(sheet, layout, table, rules.group_by)

    leftovers = Leftovers(sheet, rules.set_aside)
    sheet, roles = with_bin_details(sheet, layout, roles)
    reading = start_reading(sheet, layout, roles)
    lines = read_lines(reading, layout, roles, rules, table)
    if not rules.set_aside:
        reading.finish()
    lines = leftovers.without(lines, reading.causes() | sheet.broken)
    if crew is not None:
        _note_missing_times(sheet, layout, crew, rules)
    # Remove what fits no cart first, so that it does not use up stock.
    lines = _without_oversize(lines, rules, leftovers)
    if table is not None:
        supply = partial(Supply, sku_column=roles["sku"], table=table, warehouse=layout.warehouse)
        lines = leftovers.without(lines, supply(lines).shortage_causes(rules.set_aside))
        lines = supply(lines).at_first_places() if rules.split_oversize else lines
    note_split(lines.sheet, whole := split_orders(lines.orders, lines.groups))
    parts = whole
    if rules.split_oversize:
        lines, parts = split_over_carts(lines, whole, rules.capacities, layout.warehouse)
    orders = _assembled(lines, parts, layout, roles, rules, crew, table)
    if doubt and "quantity" in roles:
        sheet.note(f"the plan takes all of {orders.columns['quantity']!r}, but the picker's sheets need {doubt}")
    short, notes = leftovers.short_orders(lines, roles), (*layout.notes, *(table.notes if table else ()))
    return replace(
        orders,
        notes=(*notes, *sheet.notes),
        set_aside=leftovers.frame(layout),
        _decimal=sheet.decimal,
        _short=short,
        _quantity_doubt=doubt and f"{header}: the picker's sheets need {doubt}",
        _is_split_over_carts=len(parts.names) > len(whole.names),
    )


def _rows_to_pick(sheet: Sheet, layout: Layout, choose: Callable[[Sheet], Roles]) -> tuple[Sheet, Roles]:
    """Fill down and filter the rows as the layout says, and return them with the roles that `choose` finds."""
    if not len(sheet.rows):
        choose(sheet)  # A missing column is the likelier cause, so its error goes first.
        raise InputError(f"{sheet.source}: has a header but no order lines")
    if layout._fill_down is not None:
        # Filling down comes first, since a row that is skipped may carry the order number for those below it.
        sheet = filled_down(sheet, choose(sheet), layout._fill_down)
    named = Headers(sheet.header, layout._columns).first_candidates()
    sheet = filtered(sheet, layout._row_filter, named, "[{}]")
    roles = choose(sheet)
    refuse_orders_in_title(sheet, layout, roles)
    filtering = filter_columns(sheet, layout._row_filter, named)
    _note_status_columns(sheet, [*roles.values(), *filtering, *columns_named(sheet, layout._ignore)])
    return sheet, roles


def _note_status_columns(sheet: Sheet, settled: list[int]) -> None:
    """Add a note for each column outside `settled` that looks like a status and has several values."""
    for column, values in status_columns(sheet, settled).items():
        if sheet.text(column).n_unique() > 1 and not is_amount(name := sheet.frame.columns[column]):
            sheet.note(
                f"{name!r} looks like a status ({values}), but every row is picked; "
                "[skip] in the layout leaves rows out"
            )


def _without_oversize(lines: Lines, rules: Rules, leftovers: Leftovers) -> Lines:
    """Reject the lines that no splitting can fit on carts, or else with `set_aside` the orders that fit no cart."""
    if rules.split_oversize:
        lines = leftovers.without(lines, indivisible_causes(lines, rules.capacities))
    elif rules.set_aside and rules.capacities:
        causes = oversize_causes(lines, split_orders(lines.orders, lines.groups), rules.capacities)
        lines = leftovers.without(lines, causes)
    return lines


def _assembled(
    lines: Lines, parts: Parts, layout: Layout, roles: Roles, rules: Rules, crew: Crew | None, table: StockTable | None
) -> Orders:
    """Sort the lines by part, and build the instance and its `Orders`."""
    sizes, offsets = part_sizes(lines, parts), np.append(0, np.cumsum(np.bincount(parts.owner)))
    lines = lines.take(np.argsort(parts.owner, kind="stable"))
    make: Callable[..., Instance | ScatteredInstance] = partial(
        Instance, layout.warehouse, offsets, lines.aisle, lines.y
    )
    is_shared_out = False
    if table is not None:
        line, quantities, articles, table, is_shared_out = Supply(lines, roles["sku"], table, layout.warehouse).served()
        lines, offsets = lines.take(line).with_quantities(quantities), np.searchsorted(line, offsets)
        make = partial(ScatteredInstance, layout.warehouse, table.stock, offsets, articles, quantities)
    sheet, frame, quantities = lines.sheet, lines.sheet.frame, lines.quantities
    if is_shared_out:
        sheet.note(
            "lines that want different goods of one SKU compete for scarce stock, which is shared out among them "
            "before the bins are chosen; another way to share it may give shorter routes"
        )
    instance = make(
        rules.capacities or None,
        sizes,
        name=sheet.source,
        order_names=parts.names,
        groups=parts.labels,
        due=None if lines.due is None else np.minimum.reduceat(lines.due, offsets[:-1]),
        crew=crew,
    )
    columns = {role: frame.columns[column] for role, column in roles.items()}
    if "picked" in roles:
        columns["quantity"] = unique_names([*frame.columns, "To pick"])[-1]
    if "quantity" in roles:
        frame = frame.with_columns(quantity_column(columns["quantity"], quantities))
    shares = shares_of(sheet.rows, quantities)
    totals = read_totals(sheet, layout) if table is not None or (shares < 1).any() else {}
    frame = shared_out(frame, totals, shares, layout._file.get("decimal", sheet.decimal))
    code = code_column(sheet, layout, roles) if table is None else None
    # With a picked part, the quantity's column holds what was ordered, which a picker must not take for the amount.
    unprinted = columns_named(sheet, layout._ignore) + ([roles["quantity"]] if "picked" in roles else [])
    return Orders(
        instance,
        layout,
        frame,
        None if lines.arrivals is None else np.maximum.reduceat(lines.arrivals, offsets[:-1]),
        columns=columns,
        _leading=leading_columns(columns),
        _places=bin_numbers(sheet, layout, roles, code),
        _sides=lines.side,
        _code=None if code is None else frame.columns[code],
        _restarts=lines.restarts,
        _rows=sheet.rows,
        _units=tuple(lines.sizes),
        _group_by=lines.groups.names,
        _split=parts.split,
        _clock=lines.clock,
        _stock=table,
        _counts_lines="quantity" not in roles and "quantity" not in layout._columns,
        _totals={name: values * shares for name, values in totals.items()},
        _column_uses=ColumnUses(unprinted=tuple(sheet.frame.columns[i] for i in unprinted)),
        _is_stock_shared_out=is_shared_out,
    )


def _note_missing_times(sheet: Sheet, layout: Layout, crew: Crew, rules: Rules) -> None:
    """Warn if the walking speed or the pick time is not set, because the schedule may then be too optimistic."""
    if layout.warehouse.aisle_speed == layout.warehouse.cross_aisle_speed == 1:
        sheet.note("pickers are taken to walk 1 unit of length a second; [travel] in the layout sets their speed")
    if not crew.pick_time and "pick_time" not in rules.crew:
        sheet.note("picking a line is taken to need no time; --pick-time or [crew] in the layout sets it")
