"""The public functions `route` and `routes`, which return complete routes with their pick sequences and paths."""

import struct
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pickroute.jit import Pinned, Step, step
from pickroute.model import Point, Route, Warehouse
from pickroute.model.checks import LARGEST_NUMBER, Floats, Ints
from pickroute.model.picks import checked_picks, checked_warehouse, inside, one_pick_list, pick_table
from pickroute.routing.request import End, Minimise, Request, make_request, walk_address, walk_modules
from pickroute.routing.waypoints import Tracer, compile_tracing, new_tracer, pinned, take_table, trace_routes
from pickroute.routing.workspaces import Shelf

__all__ = ["End", "Minimise", "check_request", "route", "route_steps", "routes"]

# From this many routes on, equal turning points share one tuple. Routes turn at few distinct points, so sharing saves
# most of the paths' memory, at some cost in time.
_MANY_ROUTES = 20_000
# Python sees Ctrl-C only between kernel calls, so routes × aisles × states is limited to about this in one call.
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
    """Return the route that `policy` takes past `picks`, each a point `(aisle, y)`.

    `start` and `end` are any points, and the depot by default; `end="front"` is whichever front aisle head is best.
    """
    table, rear_y = _quick_table(picks), checked_warehouse(warehouse).rear_y
    if rear_y > LARGEST_NUMBER:
        table = _checked_table(warehouse, table)
    request, count = make_request(warehouse, policy, minimise, start, end, table[:, 1]), len(table)
    space, shelf = _take_tracer(request, count, False)
    tracer = space.value
    tracer.table[:count] = table
    if not take_table(space.handle, count, rear_y):
        tracer.table[:count] = _checked_table(warehouse, table)
        take_table(space.handle, count, rear_y)
    if request.frame.stretches:
        tracer.y[:count] = request.frame.stretch(tracer.own_y[:count])
    trace_routes(space.handle, 1, False)
    totals = tracer.totals[0].tolist()
    xs, ys = tracer.turns[:, : int(totals[-1])].tolist()
    sequence = tracer.sequence[:count].tolist()
    shelf.append(space)
    return _as_route(warehouse, totals, sequence, tuple(zip(xs, ys, strict=True)), start is None, end is None)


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
    """Return the `route` of each of many pick lists. List i is `aisle[offsets[i]:offsets[i + 1]]`, and `y` likewise.

    With `chain`, each route but the first starts where the one before it ended.
    """
    picks = checked_picks(warehouse, offsets, aisle, y)
    return routes_in(make_request(warehouse, policy, minimise, start, end, picks[2]), *picks, chain=bool(chain))


def check_request(warehouse: Warehouse, policy: str, start: Point | None, end: End, minimise: Minimise) -> None:
    """Raise as `route` would for these arguments, without compiling anything."""
    make_request(warehouse, policy, minimise, start, end, np.zeros(0))


def route_steps(policies: Iterable[str]) -> list[Step]:
    """Return the steps for `compile_together` that compile `routes` under these policies, for any warehouse."""
    walks = [step(walk_address, module) for policy in policies for module in walk_modules(policy)]
    return [*walks[:1], compile_tracing, *walks[1:]]


def _quick_table(picks: Any) -> Floats:
    """Return `pick_table(picks)`, with a fast path for a list of tuples.

    NumPy takes as long to convert such a list as the sweep takes to route it, so the fast path uses `struct`.
    """
    try:
        if type(picks) is list and type(picks[0]) is tuple and type(picks[0][0]) is not bool:
            aisles, ys = zip(*picks, strict=True)
            return np.ndarray((len(ys), 2), float, struct.pack(f"{2 * len(ys)}d", *aisles, *ys), order="F")
    except (IndexError, TypeError, ValueError, struct.error):
        pass
    return pick_table(picks)


def _checked_table(warehouse: Warehouse, table: Floats) -> Floats:
    """Validate the picks [pick, (aisle, y)], and return them with rounding errors at the aisles' ends removed."""
    offsets, aisle, y = one_pick_list(table)
    return np.column_stack([aisle, inside(warehouse, offsets, aisle, y)])


_tracers = {
    is_open: Shelf(lambda request, picks, is_open=is_open: pinned(new_tracer(request, picks, any_start=is_open)))  # type: ignore[misc]
    for is_open in (False, True)
}


def _take_tracer(request: Request, picks: int, chain: bool) -> tuple[Pinned[Tracer], list[Pinned[Tracer]]]:
    """Return a pooled tracer that is set to this request's ends, and the list to append it to after use.

    Requests with the same frame and policy share tracers. Corner tours have a separate pool, because their state tables
    are smaller.
    """
    shelf = _tracers[chain or not request.is_corner_tour]
    space, spare = shelf.take((request.frame, request.policy_name), request, picks)
    space.value.ends[:] = request.ends_table
    return space, spare


def routes_in(request: Request, offsets: Ints, aisle: Ints, y: Floats, *, chain: bool) -> list[Route]:
    """Return the routes of pick lists that are already validated."""
    space, shelf = _take_tracer(request, int((offsets[1:] - offsets[:-1]).max(initial=0)), chain)
    tracer, warehouse, stretched = space.value, request.warehouse, request.frame.stretch(y)
    per_call = 1 + min(
        _WORK_PER_CALL // (warehouse.aisles * len(tracer.router.problem.tables.components)), len(tracer.y)
    )
    found: list[Route] = []
    points: dict[tuple[float, float], tuple[float, float]] = {}
    while (low := len(found)) < len(offsets) - 1:
        bounds = offsets[low : low + per_call + 1] - offsets[low]
        bounds = bounds[bounds <= len(tracer.y)]
        picks, count = slice(offsets[low], offsets[low] + bounds[-1]), bounds[-1]
        tracer.offsets[: len(bounds)] = bounds
        tracer.aisle[:count], tracer.y[:count], tracer.own_y[:count] = aisle[picks], stretched[picks], y[picks]
        totals = tracer.totals[: trace_routes(space.handle, len(bounds) - 1, chain)].tolist()
        turns = list(zip(*tracer.turns[:, : int(totals[-1][-1])].tolist(), strict=True))
        if len(offsets) > _MANY_ROUTES:
            turns = list(map(points.setdefault, turns, turns))
        sequence, first_turn = tracer.sequence[:count].tolist(), 0
        for route_totals, (first, last) in zip(totals, pairwise(bounds.tolist()), strict=False):
            path, first_turn = tuple(turns[first_turn : int(route_totals[-1])]), int(route_totals[-1])
            from_depot = request.end is None if chain and found else request.start is None
            found.append(
                _as_route(warehouse, route_totals, sequence[first:last], path, from_depot, request.end is None)
            )
    shelf.append(space)
    return found


def _as_route(
    warehouse: Warehouse,
    totals: list[float],
    sequence: list[int],
    path: tuple[tuple[float, float], ...],
    from_depot: bool,
    to_depot: bool,
) -> Route:
    """Build a `Route` from a row of `Tracer.totals`, adding the legs to and from a depot that stands apart.

    A tour without picks stays at the depot.
    """
    length, duration, first_aisle, last_aisle, _ = totals
    end, links = (int(last_aisle), path[-1][1]), warehouse.depot_links
    if not links and not warehouse.depot_distance:
        return Route(length, duration, tuple(sequence), path, end)
    if from_depot and to_depot and not sequence:
        return Route(0.0, 0.0, (), (warehouse.depot_xy,), warehouse.depot)
    if links:
        extra = (links[int(first_aisle)] if from_depot else 0) + (links[end[0]] if to_depot else 0)
    else:
        depot = (warehouse.depot_xy,)
        extra, path = warehouse.depot_distance * (from_depot + to_depot), depot * from_depot + path + depot * to_depot
    return Route(length + extra, duration + extra / warehouse.cross_aisle_speed, tuple(sequence), path, end)
