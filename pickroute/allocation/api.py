"""`allocate` and `allocate_orders`: validate, choose the places, and route them."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace

from pickroute.allocation.choosing import OPTIMAL, Limits, Trip, check_blocks, choose
from pickroute.allocation.rules import RULES
from pickroute.model import Instance, Point, ScatteredInstance, Stock, Warehouse
from pickroute.model.checks import Floats, check_progress, frozen, number, one_of
from pickroute.model.interrupts import set_by_ctrl_c
from pickroute.model.picks import checked_warehouse
from pickroute.model.results import Allocation
from pickroute.model.scattered import as_scattered
from pickroute.model.stock import Demand, article_numbers, checked_demand, checked_stock
from pickroute.routing.routes import End, Minimise, check_request, route

RULE_NAMES = (OPTIMAL, *RULES)


def allocate(
    warehouse: Warehouse,
    stock: Stock,
    demand: Mapping[Hashable, float],
    time_limit: float | None = None,
    *,
    rule: str = OPTIMAL,
    start: Point | None = None,
    end: End = None,
    minimise: Minimise = "length",
) -> Allocation:
    """Choose the places to pick `demand` from, and the quantity from each, so that the route is as short as possible.

    At the time limit or Ctrl-C it returns the best allocation so far, with a lower bound.

    Args:
        demand: how much of each article is wanted.
        time_limit: in seconds, not counting compilation. By default the search runs until it proves optimality.
        rule: "optimal", or a rule that ignores the route: the places "nearest" to the depot, or the "fewest" places.
        start, end, minimise: as in `route`.
    """
    trip, limits = _checked(checked_warehouse(warehouse), time_limit, rule, Trip(start, end, minimise))
    stock = checked_stock(warehouse, stock)
    wanted = checked_demand(stock, demand)
    with set_by_ctrl_c(limits.interrupt):
        return _allocation(warehouse, stock, stock.quantity, wanted, rule, trip, limits)


def allocate_orders(
    instance: ScatteredInstance | Instance,
    time_limit: float | None = None,
    *,
    rule: str = OPTIMAL,
    start: Point | None = None,
    end: End = None,
    minimise: Minimise = "length",
    chain: bool = False,
    progress: Callable[[int, int], object] | None = None,
) -> list[Allocation]:
    """Run `allocate` for each order in turn, on the stock that the earlier orders have left.

    The time limit applies to each order. After Ctrl-C, the remaining orders get a quick allocation. `progress` is
    called with the number of orders done and the number of all orders. In a plain `Instance`, each line has only one
    place. With `chain`, each route after the first starts where the previous route ended.
    """
    instance = as_scattered(instance)
    trip, limits = _checked(instance.warehouse, time_limit, rule, Trip(start, end, minimise))
    check_progress(progress)
    left, numbers, found = instance.stock.quantity.copy(), article_numbers(instance.stock), []
    with set_by_ctrl_c(limits.interrupt):
        for order in range(instance.orders):
            demand = {numbers[label]: quantity for label, quantity in instance.demand([order]).items()}
            found.append(_allocation(instance.warehouse, instance.stock, left, demand, rule, trip, limits))
            left[found[-1].places] -= found[-1].quantities
            if chain:
                trip = trip._replace(start=None if end is None else found[-1].route.end)
            if progress is not None:
                progress(order + 1, instance.orders)
    return found


def _checked(warehouse: Warehouse, time_limit: float | None, rule: str, trip: Trip) -> tuple[Trip, Limits]:
    one_of(rule, RULE_NAMES, "rule")
    check_blocks(warehouse)
    check_request(warehouse, "optimal", *trip)
    return trip, Limits(math.inf if time_limit is None else number(time_limit, "time_limit", at_least=0))


def _allocation(
    warehouse: Warehouse, stock: Stock, left: Floats, demand: Demand, rule: str, trip: Trip, limits: Limits
) -> Allocation:
    """Choose places from the quantities `left`, and route them. The route's sequence holds the places' numbers."""
    places, quantities, bound, stopped, _ = choose(warehouse, stock, left, demand, rule, trip, limits)
    picks = list(zip(stock.aisle[places].tolist(), stock.y[places].tolist(), strict=True))
    walked, numbers = route(warehouse, picks, "optimal", trip.start, trip.end, minimise=trip.minimise), places.tolist()
    cost: float = getattr(walked, trip.minimise)
    bound = cost if stopped == "proof" else None if bound is None else min(bound, cost)
    walked = replace(walked, sequence=tuple(numbers[pick] for pick in walked.sequence))
    return Allocation(frozen(places), frozen(quantities), walked, bound, stopped == "proof", stopped, len(stock))
