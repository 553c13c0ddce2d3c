"""Convert orders and results to the form that pick lists and pictures use: one pick for each line and bin."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import cast

from pickroute.model import InputError, Plan, Route, ScatteredInstance
from pickroute.model.results import Allocation, Picks
from pickroute.model.scattered import as_scattered, picks_of
from pickroute.picking.orders import Orders

Result = Plan | Sequence[Route] | Sequence[Allocation]


def with_places(orders: Orders, result: Result) -> tuple[Orders, Plan | Sequence[Route]]:
    """Return the orders at the places that the result chose, and the result with routes over those picks."""
    instance = orders.instance
    if isinstance(result, Plan):
        return orders.placed(result), result
    if not all(isinstance(entry, Allocation) for entry in result):
        if isinstance(instance, ScatteredInstance):
            raise InputError(
                "routes do not say which bins serve these orders; give a plan, what allocate_orders returns, "
                "or the routes with orders.placed(allocations)"
            )
        return orders, cast(Sequence[Route], result)
    if orders._stock is not None and not isinstance(instance, ScatteredInstance):
        raise InputError("these orders have their bins already; give the allocations with the orders as they were read")
    allocations, scattered = cast(Sequence[Allocation], result), as_scattered(instance)
    picks = picks_of(scattered, allocations)
    return orders.placed(picks), _routes(scattered, picks, allocations)


def _routes(instance: ScatteredInstance, picks: Picks, allocations: Sequence[Allocation]) -> list[Route]:
    """Return the allocations' routes with sequences of picks instead of places. One place may serve several lines."""
    routes, bounds = [], picks.line.searchsorted(instance.offsets).tolist()
    for allocation, (first, last) in zip(allocations, pairwise(bounds), strict=True):
        visit_of_place = {place: number for number, place in enumerate(allocation.route.sequence)}
        visits = [visit_of_place[place] for place in picks.place[first:last].tolist()]
        routes.append(replace(allocation.route, sequence=tuple(sorted(range(len(visits)), key=visits.__getitem__))))
    return routes
