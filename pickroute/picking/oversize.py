"""Orders that fit no cart: report the limit that they exceed, or split them over several carts."""

import math
from dataclasses import replace

import numpy as np

from pickroute.formats.tables.summaries import counted
from pickroute.model import Instance, Warehouse
from pickroute.model.batches import with_rounding
from pickroute.model.checks import Floats, Ints
from pickroute.picking.groups import Parts, split_orders
from pickroute.picking.lines import Lines
from pickroute.picking.sizes import order_sizes
from pickroute.routing.registry import POLICIES, policies_for

# A line that fills more carts than this is taken for an error, such as a bar code in the quantity column.
_MOST_CARTS = 1000
# The search for the parts has an iteration limit instead of a time limit, so that it is reproducible. With more blocks
# than this, exact routing would make it too slow.
_ITERATIONS, _MOST_BLOCKS_ROUTED_EXACTLY = 1000, 4


def part_sizes(lines: Lines, parts: Parts) -> Floats:
    """Return the size of each part in the unit of each capacity, with shape [parts, capacities]."""
    return np.column_stack([order_sizes(parts.owner, len(parts.names), *pair) for pair in lines.sizes.items()])


def oversize_causes(lines: Lines, parts: Parts, capacities: tuple[float, ...]) -> dict[int, str]:
    """Return, for each row of an order that fits no cart, a message that names the exceeded capacity."""
    sizes, units = part_sizes(lines, parts), list(lines.sizes)
    exceeds, causes = sizes > _limits(capacities), {}
    for line in np.flatnonzero(exceeds[parts.owner].any(axis=1)).tolist():
        part = parts.owner[line]
        limit = int(exceeds[part].argmax())
        causes[int(lines.sheet.rows[line])] = (
            f"order {parts.names[part]!r} has size {sizes[part, limit]:.14g} in {units[limit]}, "
            f"more than the cart's capacity of {capacities[limit]:.14g}"
        )
    return causes


def indivisible_causes(lines: Lines, capacities: tuple[float, ...]) -> dict[int, str]:
    """Return a message for each row of which one item exceeds a cart, or which would fill too many carts."""
    causes = {}
    for (unit, sizes), capacity in zip(lines.sizes.items(), capacities, strict=True):
        limit, whole = with_rounding(capacity), np.ones(len(lines.y)) if sizes is None else sizes
        least = whole if sizes is None else whole / np.maximum(lines.quantities, 1)
        for line in np.flatnonzero((least > limit) | (whole > _MOST_CARTS * limit)).tolist():
            causes[int(lines.sheet.rows[line])] = (
                f"one item has size {least[line]:.14g} in {unit}, more than the cart's capacity of {capacity:.14g}"
                if least[line] > limit
                else f"the line has size {whole[line]:.14g} in {unit}, and would fill over {_MOST_CARTS:,} carts"
            )
    return causes


def split_over_carts(
    lines: Lines, parts: Parts, capacities: tuple[float, ...], warehouse: Warehouse
) -> tuple[Lines, Parts]:
    """Split each order that fits no cart into parts that fit, and return the new lines and parts.

    The rows that `indivisible_causes` reports must have been removed.
    """
    limits = _limits(capacities)
    too_large = np.logical_or.reduce(part_sizes(lines, parts) > limits, axis=1)
    if not too_large.any():
        return lines, parts
    # Each part keeps the due time and the arrival time of its original order.
    lines = replace(
        lines, due=_of_order(np.fmin, lines.due, parts.owner), arrivals=_of_order(np.fmax, lines.arrivals, parts.owner)
    )
    index, quantities = _pieces(lines, too_large[parts.owner], limits)
    lines, owner = lines.take(index).with_quantities(quantities), parts.owner[index]
    carts, divided = np.zeros(len(index), np.int64), np.flatnonzero(too_large[owner])
    carts[divided] = _carts(lines.take(divided), owner[divided], capacities, warehouse)
    sequence = np.lexsort((carts, index))
    lines = lines.take(sequence)
    count, example = counted(int(too_large.sum()), "order"), parts.names[too_large.argmax()]
    lines.sheet.note(f"split {count} over several carts, such as {example!r}")
    return lines, split_orders(lines.orders, lines.groups, carts[sequence])


def _pieces(lines: Lines, is_divided: np.ndarray, limits: Floats) -> tuple[Ints, Floats]:
    """Cut lines into pieces that fit a cart, and return each piece's line and quantity.

    A line is cut only if it exceeds a cart by itself.
    """
    most = np.full(len(lines.y), np.inf)
    with np.errstate(divide="ignore"):
        for sizes, limit in zip(lines.sizes.values(), limits, strict=True):
            most = most if sizes is None else np.minimum(most, limit * lines.quantities / sizes)
    is_cut = is_divided & (lines.quantities > most)
    index, quantities = np.flatnonzero(~is_cut).tolist(), lines.quantities[~is_cut].tolist()
    for line in np.flatnonzero(is_cut).tolist():
        rest = float(lines.quantities[line])
        while rest > 0:
            index.append(line)
            quantities.append(rest if rest <= most[line] else max(math.floor(most[line]), 1))
            rest = round(rest - quantities[-1], 10)
    sequence = np.argsort(index, kind="stable")
    return np.array(index)[sequence], np.array(quantities, np.float64)[sequence]


def _carts(pieces: Lines, owner: Ints, capacities: tuple[float, ...], warehouse: Warehouse) -> Ints:
    """Return each piece's cart, counted from 1 within its order.

    This is a batching problem in which each piece is an order, and the pieces with the same `owner` form a group.
    """
    from pickroute.batching.api import batch

    count, heuristics = len(owner), [name for name in policies_for(warehouse) if not POLICIES[name].exact]
    # A part is one order, however many pieces it has.
    sizes = np.column_stack(
        [np.full(count, unit == "lines") if size is None else size for unit, size in pieces.sizes.items()]
    ).astype(np.float64)
    instance = Instance(
        warehouse, np.arange(count + 1), pieces.aisle, pieces.y, capacities, sizes, groups=owner.tolist()
    )
    is_quick = warehouse.blocks <= _MOST_BLOCKS_ROUTED_EXACTLY
    plan = batch(instance, "best", "optimal" if is_quick else heuristics[0], iterations=_ITERATIONS)
    if plan.stopped == "interrupt":
        raise KeyboardInterrupt
    # Two tours can be as short as their union, and fewer parts are then better. So merge batches by first fit.
    carts, limits, loads = np.empty(count, np.int64), _limits(capacities), dict[int, Floats]()
    for members in plan.batches:
        order, load = owner[members[0]], sizes[members].sum(axis=0)
        known = loads.get(order, np.empty((0, len(limits))))
        loads[order] = known if (known + load <= limits).all(axis=1).any() else np.vstack([known, 0 * load])
        cart = int((loads[order] + load <= limits).all(axis=1).argmax())
        loads[order][cart] += load
        carts[members] = cart + 1
    return carts


def _of_order(extreme: np.ufunc, times: Floats | None, owner: Ints) -> Floats | None:
    """Return for each line the `extreme` (`np.fmin` or `np.fmax`) of the times in its order."""
    if times is None:
        return None
    extreme.at(found := np.full(owner.max() + 1, np.nan), owner, times)
    return found[owner]


def _limits(capacities: tuple[float, ...]) -> Floats:
    return np.array([with_rounding(capacity) for capacity in capacities])
