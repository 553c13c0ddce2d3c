"""Allocate all orders of a scattered instance to places, and bound the total of their tours from below."""

from collections.abc import Sequence
from typing import NamedTuple

from pickroute.allocation.api import allocate, allocate_orders
from pickroute.allocation.choosing import OPTIMAL
from pickroute.model import ScatteredInstance
from pickroute.model.results import Allocation
from pickroute.routing.checking.trips import Trip


class Standing(NamedTuple):
    """The total of all orders' tours, a lower bound on it, and whether the total is proven optimal."""

    total: float
    lower_bound: float
    proven: bool


def allocated(
    instance: ScatteredInstance, trip: Trip, time_limit: float | None, rule: str = OPTIMAL
) -> list[Allocation]:
    """Allocate the orders one after another by `rule`. The time limit is divided equally among them."""
    return _unless_interrupted(allocate_orders(instance, each(instance, time_limit), rule=rule, **trip._asdict()))


def standing(instance: ScatteredInstance, found: list[Allocation], trip: Trip, time_limit: float | None) -> Standing:
    """Return the total, the lower bound, and whether the total is optimal.

    `found` is the result of `allocated` with the exact search. An earlier order may have taken stock that a later order
    needs more. So the bound of an order's search is valid only if the order shares no article with earlier orders. Any
    other order is solved again with the whole stock, which is a relaxation, and that bound is used.
    """
    relaxed, seen = list(found), set[object]()
    for order in range(instance.orders):
        demand = instance.demand([order])
        if not seen.isdisjoint(demand):
            allocation = allocate(
                instance.warehouse, instance.stock, demand, each(instance, time_limit), **trip._asdict()
            )
            (relaxed[order],) = _unless_interrupted([allocation])
        seen.update(demand)
    total = float(sum(getattr(allocation.route, trip.minimise) for allocation in found))
    bound = float(sum(allocation.lower_bound or 0.0 for allocation in relaxed))
    proven = all(allocation.is_optimal for allocation in relaxed) and bound >= total * (1 - 1e-12)
    return Standing(total, total if proven else min(bound, total), proven)


def each(instance: ScatteredInstance, time_limit: float | None) -> float | None:
    """Return one order's share of the time limit."""
    return time_limit and time_limit / max(instance.orders, 1)


def _unless_interrupted(found: Sequence[Allocation]) -> list[Allocation]:
    if any(allocation.stopped == "interrupt" for allocation in found):
        raise KeyboardInterrupt
    return list(found)
