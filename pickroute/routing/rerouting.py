"""Routing for simulation kernels: the route from the picker's position, past the remaining lines, to the depot.

Positions are in the stretched coordinates of a request that minimises duration, so every distance is a travel time.
"""

from typing import NamedTuple

import numpy as np

from pickroute.jit import call, helper, read_only
from pickroute.model import Instance
from pickroute.model.checks import Floats, Ints
from pickroute.routing.problem import LINK_COST, Ends, Problem, sort_picks
from pickroute.routing.request import Router, make_request


class Navigator(NamedTuple):
    """The arrays that `reroute` works with. Callers may read every field except `singles` and `router`."""

    x: Floats  # [aisle]
    aisle: Ints  # [line]
    y: Floats  # [line]
    depot_aisle: int  # negative for a depot with links
    depot_y: float
    depot_legs: Floats  # [aisle]: the time to the depot from its corner or, with links, from the aisle's head
    path: Floats  # [waypoint, (aisle, y, ...)]: each shares its aisle or its cross aisle with the one before
    singles: Ints  # offsets that make each line a separate pick list
    router: Router


class Rerouting:
    """Builds the `navigator` for the lines of one instance under one policy.

    `states` is the number of states in the policy's tables, by which callers estimate the effort of one route.
    """

    def __init__(self, instance: Instance, policy: str) -> None:
        self._request = request = make_request(instance.warehouse, policy, "duration", None, None, instance.y)
        router, lines = request.router(len(instance.y), any_start=True), len(instance.y)
        links = instance.warehouse.depot_links
        self.states = len(router.problem.tables.components)
        self.navigator = Navigator(
            request.floor.x,
            read_only(instance.aisle),
            read_only(request.frame.stretch(instance.y)),
            request.ends.end_aisle,
            request.ends.end_y,
            request.frame.depot_leg + (request.floor.links[LINK_COST] if links else np.zeros(len(request.floor.x))),
            router.path,
            np.arange(lines + 1),
            router,
        )

    def own_y(self, y: Floats) -> Floats:
        """Convert stretched positions to original y. During the entry time of a subaisle, y does not change."""
        warehouse, cross = self._request.warehouse, self._request.floor.cross
        entry_bounds = np.column_stack([cross - warehouse.aisle_entry_time, cross + warehouse.aisle_entry_time])
        if warehouse.closed_at_rear:
            entry_bounds[-1] = cross[-1]
        return np.interp(y, entry_bounds.ravel(), np.repeat(self._request.frame.cross_y, 2))


@helper
def reroute(navigator: Navigator, aisle: int, y: float, lines: Ints) -> int:
    """Write the walk from `(aisle, y)` past `lines` to the depot's corner into `navigator.path`.

    Return the number of waypoints. With depot links the walk ends at the head of a link. It also begins at the head of
    a link if `aisle` is the negative `navigator.depot_aisle`.
    """
    router, base = navigator.router, navigator.router.problem
    ends = Ends(aisle, y, navigator.depot_aisle, navigator.depot_y)
    problem = Problem(base.floor, base.first, base.y, ends, base.tables, base.table, base.loop)
    sort_picks(problem, router.lines, lines, navigator.singles, navigator.aisle, navigator.y)
    return call(router.policy, (problem, navigator.path))
