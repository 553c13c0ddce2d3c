"""The size of each order, in each unit in which the cart has a capacity."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pickroute.formats.tables.sheets import BadRows, listed_rows
from pickroute.formats.tables.values import Reading
from pickroute.model import InputError, Instance
from pickroute.model.batches import size_table, with_rounding
from pickroute.model.checks import Floats, Ints, several
from pickroute.model.instance import order_name
from pickroute.picking.roles import Roles
from pickroute.picking.rules import Rules


class OversizeOrders(BadRows):
    """Some orders of an order file fit no cart."""


def line_sizes(reading: Reading, roles: Roles, unit: str, quantities: Floats) -> Floats | None:
    """Return each line's size in `unit`, or None if the sheet has none, as for the units "lines" and "orders"."""
    if unit in roles:
        return reading.numbers(roles[unit], unit) * quantities
    if f"line_{unit}" in roles:
        return reading.amounts(roles[f"line_{unit}"], unit)
    return quantities if unit == "items" else None


def order_sizes(owner: Ints, orders: int, unit: str, of_lines: Any) -> Floats:
    """Return each order's size in `unit`.

    `owner` is each line's order. `of_lines` is each line's size, or None to count the lines.
    """
    return np.ones(orders) if unit == "orders" else np.bincount(owner, of_lines, orders).astype(np.float64)


def resized(instance: Instance, rules: Rules, owner: Ints, quantities: Any) -> Instance:
    """Return the instance with the capacities and units of `rules`. Its original sizes serve as the weights."""
    original = size_table(instance)
    if not rules.units:
        if rules.capacities and len(rules.capacities) != original.shape[1]:
            raise InputError(
                f"{instance.name}: its orders have {original.shape[1]} of their own sizes, but {len(rules.capacities)} "
                "capacities are given; give one for each, or give each --capacity its --capacity-unit"
            )
        return replace(instance, capacity=rules.capacities or instance.capacity)
    columns = []
    for unit in rules.units:
        if unit == "volume" or (unit == "weight" and original.shape[1] > 1):
            raise InputError(
                f"{instance.name}: does not say which {unit} its orders have; use items, orders or lines, or "
                "leave out the units to limit its own sizes"
            )
        if unit != "weight" and not rules.capacities:
            raise InputError(f"{instance.name}: give a capacity with the unit {unit!r}")
        of_lines = quantities if unit == "items" else None
        columns.append(original[:, 0] if unit == "weight" else order_sizes(owner, instance.orders, unit, of_lines))
    return replace(instance, capacity=rules.capacities or instance.capacity, sizes=np.column_stack(columns))


def refuse_oversize(instance: Instance, units: Sequence[str], rows: Ints | None, source: object) -> None:
    """Raise an error unless every order fits a cart. `rows` has each line's row number in the user's file."""
    capacities, sizes = several(instance.capacity), size_table(instance)
    exceeds = sizes > [with_rounding(capacity) for capacity in capacities]
    if not exceeds.any():
        return
    order, limit = np.argwhere(exceeds)[0].tolist()
    place = "" if rows is None else f"{listed_rows(rows[instance.lines([order])])}: "
    unit = f" in {units[limit]}" if units else f" for limit {limit + 1}" * (len(capacities) > 1)
    others = int(exceeds.any(axis=1).sum()) - 1
    raise (InputError if rows is None else OversizeOrders)(
        f"{source}: {place}order {order_name(instance, order)} has size {sizes[order, limit]:.14g}{unit}, more than "
        f"the cart's capacity of {capacities[limit]:.14g}"
        + f" ({others:,} more {'order fits' if others == 1 else 'orders fit'} no cart)"
        * (others > 0)
    )
