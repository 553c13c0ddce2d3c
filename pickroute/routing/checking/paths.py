"""Check and measure a given path. The code uses plain NumPy and no policy, so it can check routes from any source."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pickroute.model import InputError, Point, Warehouse
from pickroute.model.checks import LARGEST_NUMBER, Floats, Ints
from pickroute.routing.checking.trips import SHORTEST_TOUR, Trip

# `_passing_order` compares this many steps with all picks at a time, which limits its memory.
_STEPS_AT_ONCE = 256


class Walk(NamedTuple):
    """A checked route: its length or duration, its points `(x, y)`, and the picks in the order of first passing."""

    length: float
    path: list[list[float]]
    sequence: Ints


def checked_walk(warehouse: Warehouse, path: Any, aisle: Ints, y: Floats, trip: Trip = SHORTEST_TOUR) -> Walk:
    """Validate `path`, and return it as a `Walk` that is measured in what the trip minimises.

    The path must lead from the trip's start to its end, follow aisles and cross aisles, and pass every pick. The
    distance to a depot that stands apart is counted even if the path starts or ends at the depot's corner. With depot
    links, the path must start and end at heads of links, optionally with `depot_xy` as an extra first or last point.
    """
    given, aisle_x, depot = _points(path), np.array(warehouse.aisle_x), np.array(warehouse.depot_xy)
    if not len(y) and trip.depot_legs == 2 and _near(given, depot).all():
        return Walk(0.0, given.tolist(), np.empty(0, np.int64))
    if warehouse.depot_links:
        return _linked_walk(warehouse, given, aisle, y, trip)
    first, last = (
        _terminal(warehouse, "starts", given[0], trip.start),
        _terminal(warehouse, "ends", given[-1], trip.end),
    )
    points = np.vstack([first, given[1:-1], last])
    # A depot that stands apart is reached through its corner, however often the path is there.
    at_depot = _near(points, depot).all(axis=1) & ~_inside(warehouse, points)
    at_depot[[0, -1]] = trip.start is None, trip.end is None
    points[at_depot] = _xy(warehouse, warehouse.depot)
    legs = max(int(np.count_nonzero(np.diff(at_depot))), trip.depot_legs)
    _check_steps(warehouse, points)
    # Rounding must not turn a walk along a cross aisle into entries and exits.
    cross_y = _nearest(warehouse.cross_aisle_y, points[:, 1])
    along = trip.along(warehouse, np.where(_near(points[:, 1], cross_y), cross_y, points[:, 1]))
    across = math.fsum(np.abs(np.diff(points[:, 0]))) + legs * warehouse.depot_distance
    length = math.fsum(np.abs(np.diff(along))) + trip.across(warehouse, across)
    return Walk(length, given.tolist(), _passing_order(points, np.column_stack([aisle_x[aisle], y])))


def _linked_walk(warehouse: Warehouse, given: Floats, aisle: Ints, y: Floats, trip: Trip) -> Walk:
    """Check a path in a warehouse with depot links: check the part between the links, and add the links' cost."""
    links, front = warehouse.depot_links or {}, warehouse.cross_aisle_y[0]
    at_depot = _near(given, np.array(warehouse.depot_xy)).all(axis=1) & ~_inside(warehouse, given)
    inner = given[int(at_depot[0] and trip.start is None) : len(given) - int(at_depot[-1] and trip.end is None)]
    inner, ends, legs = inner if len(inner) else given, {}, 0.0
    for name, index in (("start", 0), ("end", -1)):
        if getattr(trip, name) is None:
            head = next(
                (linked for linked in links if _near(inner[index], _xy(warehouse, (linked, front))).all()), None
            )
            if head is None:
                raise InputError(f"the path {name}s at {_shown(inner[index])}, not at the head of a link to the depot")
            ends[name], legs = (head, front), legs + links[head]
    walk = checked_walk(replace(warehouse, depot_links=None), inner, aisle, y, trip._replace(**ends))  # type: ignore[arg-type]
    return Walk(walk.length + trip.across(warehouse, legs), given.tolist(), walk.sequence)


def _terminal(warehouse: Warehouse, verb: str, given: Floats, wanted: Point | str | None) -> Floats:
    """Check that the path's first or last point `given` is the `wanted` one, and return it as `(x, y)`.

    For the depot, the point returned is the depot's corner. `verb` is "starts" or "ends", for the message.
    """
    if wanted is None:
        inside, place = _xy(warehouse, warehouse.depot), np.array(warehouse.depot_xy)
    elif isinstance(wanted, str):
        inside = place = np.array([_nearest(warehouse.aisle_x, given[:1])[0], warehouse.cross_aisle_y[0]])
    else:
        inside = place = _xy(warehouse, wanted)
    if not (_near(given, place).all() or _near(given, inside).all()):
        name = "the depot " if wanted is None else "a front aisle head such as " if wanted == "front" else ""
        raise InputError(f"the path {verb} at {_shown(given)}, not at {name}{_shown(place)}; points are (x, y)")
    return inside


def _xy(warehouse: Warehouse, point: Point) -> Floats:
    return np.array([warehouse.aisle_x[point[0]], point[1]])


def _nearest(lines: tuple[float, ...], values: Floats) -> Floats:
    """Return for each value the nearest of the increasing centre `lines`."""
    centres = np.array(lines)
    return centres[np.searchsorted((centres[1:] + centres[:-1]) / 2, values)]


def _points(path: Any) -> Floats:
    try:
        points = np.asarray(path)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 2 or not len(points) or points.dtype.kind not in "iuf":
        raise InputError("a path must be a list of points (x, y)")
    points = points.astype(np.float64)
    if not (np.abs(points) <= 2 * LARGEST_NUMBER).all():
        raise InputError("a path must hold finite numbers")
    return points


def _check_steps(warehouse: Warehouse, points: Floats) -> None:
    """Raise unless all points lie in the warehouse and each step follows one aisle or one cross aisle."""
    if not (inside := _inside(warehouse, points)).all():
        raise InputError(f"the path leaves the warehouse at {_shown(points[inside.argmin()])}")
    follows = np.zeros(len(points) - 1, bool)
    for values, lines in ((points[:, 0], warehouse.aisle_x), (points[:, 1], warehouse.cross_aisle_y)):
        nearest = _nearest(lines, values)
        on_line = _near(values, nearest)
        follows |= on_line[1:] & on_line[:-1] & (nearest[1:] == nearest[:-1])
    if not follows.all():
        step = int(follows.argmin())
        raise InputError(
            f"the path's step from {_shown(points[step])} to {_shown(points[step + 1])} "
            "follows neither an aisle nor a cross aisle"
        )


def _passing_order(points: Floats, picks: Floats) -> Ints:
    """Return the picks' indices in the order in which the path first passes them. Raise if it misses a pick."""
    low, high = np.minimum(points[:-1], points[1:]), np.maximum(points[:-1], points[1:])
    first_step, slack = np.full(len(picks), -1), _slack(picks)
    for begin in range(0, len(low), _STEPS_AT_ONCE):
        steps = slice(begin, begin + _STEPS_AT_ONCE)
        passes = ((low[steps, None] <= picks + slack) & (picks - slack <= high[steps, None])).all(axis=2)
        first_step = np.where((first_step < 0) & passes.any(axis=0), begin + passes.argmax(axis=0), first_step)
    if (first_step < 0).any():
        missed = int(first_step.argmin())
        raise InputError(f"the path does not pass pick {missed} at {_shown(picks[missed])}")
    return np.lexsort((np.abs(picks - points[first_step]).sum(axis=1), first_step))


def _inside(warehouse: Warehouse, points: Floats) -> Any:
    low, high = (warehouse.aisle_x[0], warehouse.cross_aisle_y[0]), (warehouse.aisle_x[-1], warehouse.rear_y)
    return _near(points, np.clip(points, low, high)).all(axis=1)


def _slack(values: Floats) -> Floats:
    """Return how far rounding may have moved each coordinate."""
    return 1e-9 + 1e-13 * np.abs(values)


def _near(values: Floats, targets: Floats) -> Any:
    return np.abs(values - targets) <= _slack(targets)


def _shown(point: Floats) -> str:
    return f"({point[0]:.12g}, {point[1]:.12g})"
