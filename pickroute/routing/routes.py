"""Routes with their sequences and paths."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from pickroute.jit import read_only
from pickroute.model import Point, Route, Warehouse
from pickroute.model.checks import Floats, Ints
from pickroute.model.picks import checked_picks, checked_warehouse, inside, one_pick_list
from pickroute.routing.request import End, Minimise, Request, make_request
from pickroute.routing.waypoints import Traces, own_geometry, trace_routes

__all__ = ["End", "Minimise", "check_request", "route", "routes"]

# Python sees Ctrl-C only between kernel calls, so one call takes on no more than about this many states and aisles.
_WORK_PER_CALL = 2_000_000


def route(
    warehouse: Warehouse,
    picks: Iterable[Point] | ArrayLike,
    policy: str = "optimal",
    start: Point | None = None,
    end: End = None,
    *,
    minimise: Minimise = "length",
) -> Route:
    """The route that `policy` takes past `picks`, each a point `(aisle, y)`.

    `start` and `end` are any points, and the depot by default; `end="front"` is whichever front aisle head is best.
    """
    offsets, aisle, y = one_pick_list(picks)
    y = inside(checked_warehouse(warehouse), offsets, aisle, y)
    return _routes_in(make_request(warehouse, policy, minimise, start, end, y), offsets, aisle, y)[0]


def routes(
    warehouse: Warehouse,
    offsets: ArrayLike,
    aisle: ArrayLike,
    y: ArrayLike,
    policy: str = "optimal",
    start: Point | None = None,
    end: End = None,
    *,
    minimise: Minimise = "length",
    chain: bool = False,
) -> list[Route]:
    """`route` for many pick lists: list i is `aisle[offsets[i]:offsets[i + 1]]`, and `y` likewise.

    With `chain`, each route but the first starts where the one before it ended.
    """
    picks = checked_picks(warehouse, offsets, aisle, y)
    return _routes_in(make_request(warehouse, policy, minimise, start, end, picks[2]), *picks, chain=bool(chain))


def check_request(warehouse: Warehouse, policy: str, start: Point | None, end: End, minimise: Minimise) -> None:
    """Raise as `route` would for these arguments, without compiling anything."""
    make_request(warehouse, policy, minimise, start, end, np.zeros(0))


def _routes_in(request: Request, offsets: Ints, aisle: Ints, y: Floats, *, chain: bool = False) -> list[Route]:
    """The routes of validated pick lists."""
    count, bounds = len(offsets) - 1, offsets.tolist()
    router = request.router(int((offsets[1:] - offsets[:-1]).max(initial=0)), any_start=chain)
    geometry, (start, end) = own_geometry(request), request.points
    points = np.array([start[0], request.ends.start_y, start[1], end[1]])
    picks = read_only(offsets), read_only(aisle), read_only(request.stretch(y)), read_only(y)
    per_call = min(count, 1 + _WORK_PER_CALL // (request.warehouse.aisles * len(router.problem.tables.components)))
    out = Traces(
        np.empty(count),
        np.empty(count),
        np.empty(len(y), np.int64),
        np.zeros(per_call + 1, np.int64),
        np.empty((len(router.path) + 16 * per_call, 2)),
        np.empty(count, np.int64),
    )
    found: list[Route] = []
    while (low := len(found)) < count:
        high = low + trace_routes(
            router, geometry, points, chain, np.arange(low, min(low + per_call, count)), picks, out
        )
        first_turn = out.first_turn[: high - low + 1].tolist()
        turns = list(zip(*out.turns[: first_turn[-1]].T.tolist(), strict=True))
        sequence = out.sequence[bounds[low] : bounds[high]].tolist()
        totals = zip(*(values[low:high].tolist() for values in (out.length, out.duration, out.end_aisle)), strict=True)
        for i, (length, duration, end_aisle) in enumerate(totals):
            path = tuple(turns[first_turn[i] : first_turn[i + 1]])
            visits = tuple(sequence[bounds[low + i] - bounds[low] : bounds[low + i + 1] - bounds[low]])
            walked = Route(length, duration, visits, path, (end_aisle, path[-1][1]))
            from_depot = request.end is None if chain and found else request.start is None
            found.append(_with_depot_legs(request.warehouse, walked, from_depot, request.end is None))
    return found


def _with_depot_legs(warehouse: Warehouse, walked: Route, from_depot: bool, to_depot: bool) -> Route:
    """Add the walk between a depot that stands apart and its corner. Without picks, a tour stays at the depot."""
    if not warehouse.depot_distance:
        return walked
    depot = (warehouse.depot_xy,)
    if from_depot and to_depot and not walked.sequence:
        return Route(0.0, 0.0, (), depot, walked.end)
    extra = warehouse.depot_distance * (from_depot + to_depot)
    return Route(
        walked.length + extra,
        walked.duration + extra / warehouse.cross_aisle_speed,
        walked.sequence,
        depot * from_depot + walked.path + depot * to_depot,
        walked.end,
    )
