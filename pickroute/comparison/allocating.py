"""Get and check the places in scattered storage that an allocation rule or a method's plan chooses."""

from functools import cache
from typing import Any

import numpy as np

from pickroute.allocation.choosing import OPTIMAL
from pickroute.comparison.plugins.calls import call_rule
from pickroute.comparison.plugins.timing import Clock
from pickroute.comparison.settings import Setting
from pickroute.datasets.optima import allocated, each, standing
from pickroute.datasets.picks import read_picks
from pickroute.datasets.solutions import AnyInstance
from pickroute.model import InputError, Plan, ScatteredInstance, Stock, Warehouse
from pickroute.model.results import Allocation, Picks
from pickroute.model.scattered import as_picks, as_scattered, picks_of, share_out, unplaced
from pickroute.model.stock import article_numbers, check_taken
from pickroute.routing.checking.trips import Trip
from pickroute.routing.routes import route


def by_rule(setting: Setting, seed: int, given: AnyInstance, clock: Clock) -> tuple[Picks, dict[str, Any]]:
    """Run the setting's rule, and return its picks and the row's columns for the lower bound and the proof.

    Every rule's time includes routing the places that it chose.
    """
    rule, trip, time_limit, instance = setting.rule, setting.terms.trip, setting.limits.time_limit, as_scattered(given)
    assert rule is not None
    warm_up_rule(setting, instance.warehouse)
    if rule.packed:
        return picks_of(instance, _by_own_rule(setting, seed, instance, clock)), {"proven": False}
    with clock.running():
        found = allocated(instance, trip, time_limit, rule.name)
    if rule.name != OPTIMAL:
        return picks_of(instance, found), {"proven": False}
    _, bound, proven = standing(instance, found, trip, time_limit)
    return picks_of(instance, found), {"lower_bound": bound, "proven": proven}


def _by_own_rule(setting: Setting, seed: int, instance: ScatteredInstance, clock: Clock) -> Picks:
    """Call a user's rule for one order after another, each with the stock that the earlier orders have left."""
    assert setting.rule is not None
    warehouse, stock, trip, rows = instance.warehouse, instance.stock, setting.terms.trip, []
    limits = {"time_limit": each(instance, setting.limits.time_limit), "iterations": setting.limits.iterations}
    numbers = article_numbers(stock)
    for order in range(instance.orders):
        if not (demand := instance.demand([order])):
            continue
        answer = call_rule(setting.rule, warehouse, stock, demand, clock, trip, seed=seed, **limits)
        try:
            wanted = {numbers[label]: quantity for label, quantity in demand.items()}
            taken = check_taken(stock, wanted, answer.taken if isinstance(answer, Allocation) else answer)
        except InputError as error:
            raise InputError(f"in order {order}, " * (instance.orders > 1) + str(error)) from None
        places = np.flatnonzero(taken)
        points = list(zip(stock.aisle[places].tolist(), stock.y[places].tolist(), strict=True))
        with clock.running():
            route(warehouse, points, "optimal", trip.start, trip.end, minimise=trip.minimise)
        rows += share_out(instance, unplaced(instance).lines([order]), places, taken[places])
        if order + 1 < instance.orders:
            stock = Stock(stock.article, stock.aisle, stock.y, np.maximum(stock.quantity - taken, 0))
    return as_picks(rows)


def picks_in(instance: AnyInstance, answer: object) -> Picks | None:
    """Return the checked picks of a user's method's answer, or None if the instance has no scattered storage."""
    if not isinstance(instance, ScatteredInstance):
        return None
    if not isinstance(answer, Plan) or not isinstance(picks := answer.picks, Picks):
        raise InputError("on scattered storage a method must return a Plan with picks, as batch does")
    if not len(picks.line) == len(picks.place) == len(picks.quantity):
        raise InputError("the plan's picks must have as many lines as places and quantities")
    return picks_of(instance, read_picks(list(zip(picks.line, picks.place, picks.quantity, strict=True))))


def warm_up_rule(setting: Setting, warehouse: Warehouse) -> None:
    """Compile or load what a run needs before its clock starts."""
    assert setting.rule is not None
    _warm_up("nearest" if setting.rule.packed else setting.rule.name, warehouse, setting.terms.trip)


@cache
def _warm_up(rule: str, warehouse: Warehouse, trip: Trip) -> None:
    # The places lie on the front cross aisle, since aisles that are closed at the rear may have no given length.
    stock = Stock([0, 0], [0, warehouse.aisles - 1], [warehouse.cross_aisle_y[0]] * 2, [1, 1])
    allocated(ScatteredInstance(warehouse, stock, [0, 1], [0], [1]), trip, None, rule)
