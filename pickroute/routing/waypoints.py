"""From a policy's waypoints to what users get: the pick sequence, the turning points, the length and the duration."""

from functools import cache
from typing import NamedTuple

import numpy as np

from pickroute.jit import Handle, Pinned, call, helper, inlined, kernel, reader
from pickroute.model.checks import Floats, Ints
from pickroute.routing.problem import ANY_LINK, Ends, Problem, sort_picks
from pickroute.routing.request import Request, Router, example_request

# Columns of `Tracer.totals`.
LENGTH, DURATION, FIRST_AISLE, LAST_AISLE, LAST_TURN = range(5)


class Geometry(NamedTuple):
    """The warehouse in its own coordinates, in which routes are reported and measured."""

    x: Floats
    cross_y: Floats  # of each of `floor.cross`
    cross_aisle_y: Floats
    aisle_speed: float
    cross_aisle_speed: float
    entry_time: float


class Tracer(NamedTuple):
    """One thread's space for routing lists: the caller fills the first arrays, and `trace_routes` the last three."""

    router: Router
    geometry: Geometry
    ends: Floats  # [start or end, (aisle, the kernels' y, the warehouse's own)]
    offsets: Ints
    aisle: Ints
    y: Floats  # the kernels'
    own_y: Floats
    table: Floats  # [pick, (aisle, own y)], for `take_table`
    totals: Floats  # [list, column]; a route's turns begin where those of the one before it end
    sequence: Ints  # each list's lies where its picks do
    turns: Floats  # [(x, y), turn]


def new_tracer(request: Request, picks: int, *, any_start: bool, compiles: bool = True) -> Tracer:
    """For that many picks at a time, in as many lists."""
    warehouse, router = request.warehouse, request.router(picks, any_start=any_start, walks=compiles)
    geometry = Geometry(
        np.array(warehouse.aisle_x),
        request.frame.cross_y,
        np.array(warehouse.cross_aisle_y),
        warehouse.aisle_speed,
        warehouse.cross_aisle_speed,
        warehouse.aisle_entry_time,
    )
    return Tracer(
        router,
        geometry,
        np.zeros((2, 3)),
        np.zeros(picks + 2, np.int64),
        np.empty(picks, np.int64),
        np.empty(picks),
        np.empty(picks),
        np.empty((picks, 2)),
        np.empty((picks + 1, 5)),
        np.empty(picks, np.int64),
        np.empty((2, len(router.path) + 2 * picks)),
    )


def _example() -> Tracer:
    return new_tracer(example_request(), 1, any_start=False, compiles=False)


def pinned(tracer: Tracer) -> Pinned[Tracer]:
    return Pinned(tracer, _example)


@cache
def compile_tracing() -> None:
    """All that a route needs besides its policy."""
    space = pinned(_example())
    trace_routes(space.handle, 0, False)


_tracer = reader(_example)


@kernel
def take_table(handle: Handle, count: int, rear_y: float) -> bool:
    """Make the first `count` rows of the table the only list. False unless all are points inside the warehouse."""
    tracer = _tracer(handle)
    table, aisles, front = tracer.table, len(tracer.geometry.x), tracer.geometry.cross_aisle_y[0]
    for pick in range(count):
        aisle, y = table[pick, 0], table[pick, 1]
        if not (0 <= aisle < aisles and aisle == int(aisle) and front <= y <= rear_y):
            return False
        tracer.aisle[pick], tracer.y[pick], tracer.own_y[pick] = int(aisle), y, y
    tracer.offsets[1] = count
    return True


@kernel
def trace_routes(handle: Handle, lists: int, chain: bool) -> int:
    """Route the tracer's first `lists` until all are done or `turns` is full, and return how many are done.

    With `chain` the start moves on to the end of each route.
    """
    tracer = _tracer(handle)
    router, points, totals = tracer.router, tracer.ends, tracer.totals
    base, path, first_turn = router.problem, router.path, 0
    for done in range(lists):
        ends = Ends(int(points[0, 0]), points[0, 1], int(points[1, 0]), points[1, 1])
        problem = Problem(base.floor, base.first, base.y, ends, base.tables, base.table, base.loop)
        # `offsets[0]` is 0, and so names the first list of any tail of the offsets.
        sort_picks(problem, router.lines, tracer.offsets[:1], tracer.offsets[done:], tracer.aisle, tracer.y)
        count = call(router.policy, (problem, path))
        if first_turn + count > tracer.turns.shape[1]:
            return done
        xs, ys = tracer.turns[0, first_turn:], tracer.turns[1, first_turn:]
        made = _turning_points(problem, tracer, count, xs, ys)
        first_turn += made
        totals[done, LENGTH], totals[done, DURATION] = _measure(tracer.geometry, xs, ys, made)
        totals[done, FIRST_AISLE], totals[done, LAST_AISLE] = path[0, 0], path[count - 1, 0]
        totals[done, LAST_TURN] = first_turn
        _sequence(problem, router.lines, path, count, tracer.offsets[done], tracer.sequence)
        if chain:
            points[0, 0] = ANY_LINK if ends.end_aisle == ANY_LINK else path[count - 1, 0]
            points[0, 1], points[0, 2] = path[count - 1, 1], ys[made - 1]
    return lists


@inlined
def _first_from(y: Floats, low: int, high: int, position: float) -> int:
    while low < high:
        middle = (low + high) // 2
        if y[middle] < position:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def _sequence(problem: Problem, lines: Ints, path: Floats, count: int, first_line: int, sequence: Ints) -> None:
    """Write the list's picks, numbered from 0, into `sequence[first_line:]` as the path first passes them.

    A step along an aisle passes a stretch of its sorted picks, found by bisection; a step along a cross aisle passes
    only those at its end. A pick that is taken is struck from `lines` by a -1.
    """
    blocks, y, taken = len(problem.floor.cross) - 1, problem.y, first_line
    for i in range(count):
        aisle, here = int(path[i, 0]), path[i, 1]
        before = path[i - 1, 1] if i else here
        high = problem.first[(aisle + 1) * blocks]
        low = beyond = _first_from(y, problem.first[aisle * blocks], high, min(before, here))
        while beyond < high and y[beyond] <= max(before, here):
            beyond += 1
        for k in range(beyond - low):
            pick = low + k if before <= here else beyond - 1 - k
            if lines[pick] >= 0:
                sequence[taken], lines[pick] = lines[pick] - first_line, -1
                taken += 1


@helper
def _turning_points(problem: Problem, tracer: Tracer, count: int, xs: Floats, ys: Floats) -> int:
    """Write the waypoints at which the walk starts, turns or ends, in the warehouse's own coordinates."""
    geometry, path = tracer.geometry, tracer.router.path
    cross, blocks, made = problem.floor.cross, len(problem.floor.cross) - 1, 0
    for i in range(count):
        aisle, position = int(path[i, 0]), path[i, 1]
        # Every waypoint is a corner, an end or a pick. Looking its y up keeps it exact, which arithmetic would not.
        row = _first_from(cross, 0, blocks, position)
        if cross[row] == position:
            y = geometry.cross_y[row]
        elif position == problem.ends.start_y:
            y = tracer.ends[0, 2]
        elif position == problem.ends.end_y:
            y = tracer.ends[1, 2]
        else:
            low, high = problem.first[aisle * blocks], problem.first[(aisle + 1) * blocks]
            y = tracer.own_y[tracer.router.lines[_first_from(problem.y, low, high, position)]]
        x = geometry.x[aisle]
        if made and x == xs[made - 1] and y == ys[made - 1]:
            continue
        if made > 1:
            onward_x = (x - xs[made - 1]) * (xs[made - 1] - xs[made - 2])
            onward_y = (y - ys[made - 1]) * (ys[made - 1] - ys[made - 2])
            made -= onward_x > 0 or onward_y > 0
        xs[made], ys[made] = x, y
        made += 1
    return made


@helper
def doors_before(cross_aisle_y: Floats, y: float) -> int:
    """How many subaisle ends lie between the front cross aisle and `y`."""
    row = _first_from(cross_aisle_y, 0, len(cross_aisle_y), y)
    return 2 * row - (row == len(cross_aisle_y) or cross_aisle_y[row] != y)


@helper
def _measure(geometry: Geometry, xs: Floats, ys: Floats, count: int) -> tuple[float, float]:
    across, along, doors = 0.0, 0.0, 0
    for i in range(1, count):
        across += abs(xs[i] - xs[i - 1])
        along += abs(ys[i] - ys[i - 1])
        if geometry.entry_time:
            cross = geometry.cross_aisle_y
            doors += abs(doors_before(cross, ys[i]) - doors_before(cross, ys[i - 1]))
    return (
        across + along,
        across / geometry.cross_aisle_speed + along / geometry.aisle_speed + doors * geometry.entry_time,
    )
