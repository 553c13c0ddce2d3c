"""Kernels that call a policy and turn its waypoints into the pick sequence, turning points, length and duration."""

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
    """The warehouse in its original coordinates, in which routes are reported and measured."""

    x: Floats
    cross_y: Floats  # the original y of each entry of `floor.cross`
    cross_aisle_y: Floats
    aisle_speed: float
    cross_aisle_speed: float
    entry_time: float


class Tracer(NamedTuple):
    """One thread's workspace for routing pick lists.

    The caller fills `ends` and the pick arrays. `trace_routes` fills `totals`, `sequence` and `turns`.
    """

    router: Router
    geometry: Geometry
    ends: Floats  # [start or end, (aisle, the kernels' y, the original y)]
    offsets: Ints
    aisle: Ints
    y: Floats  # [pick], in the kernels' coordinates
    own_y: Floats  # [pick], in the warehouse's original coordinates
    table: Floats  # [pick, (aisle, original y)]: the input of `take_table`
    totals: Floats  # [list, column]; a route's turns begin where those of the one before it end
    sequence: Ints  # [pick]: list i's visiting sequence is `sequence[offsets[i]:offsets[i + 1]]`
    turns: Floats  # [(x, y), turn]


def new_tracer(request: Request, picks: int, *, any_start: bool, compiles: bool = True) -> Tracer:
    """Allocate a tracer for up to `picks` picks at a time, in up to `picks + 1` lists."""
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
    """Compile `trace_routes`, which every route needs in addition to its policy's kernel."""
    space = pinned(_example())
    trace_routes(space.handle, 0, False)


_tracer = reader(_example)


@kernel
def take_table(handle: Handle, count: int, rear_y: float) -> bool:
    """Copy the first `count` rows of `tracer.table` into the tracer's pick arrays, as its only list.

    Return False if a row is not a point inside the warehouse. `tracer.y` receives the original y, which the caller must
    stretch if necessary.
    """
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
    """Route the tracer's first `lists` pick lists, and return how many were routed.

    The results go into `totals`, `sequence` and `turns`. The kernel stops early if `turns` is full. With `chain`, the
    start in `tracer.ends` is moved to the end of each route.
    """
    tracer = _tracer(handle)
    router, points, totals = tracer.router, tracer.ends, tracer.totals
    base, path, first_turn = router.problem, router.path, 0
    for done in range(lists):
        ends = Ends(int(points[0, 0]), points[0, 1], int(points[1, 0]), points[1, 1])
        problem = Problem(base.floor, base.first, base.y, ends, base.tables, base.table, base.loop)
        # `offsets[:1]` is the array [0], which selects the first list of `offsets[done:]` without an allocation.
        sort_picks(problem, router.lines, tracer.offsets[:1], tracer.offsets[done:], tracer.aisle, tracer.y)
        count = call(router.policy, (problem, path))
        if first_turn + count > tracer.turns.shape[1]:
            return done
        xs, ys = tracer.turns[0, first_turn:], tracer.turns[1, first_turn:]
        turn_count = _turning_points(problem, tracer, count, xs, ys)
        first_turn += turn_count
        totals[done, LENGTH], totals[done, DURATION] = _measure(tracer.geometry, xs, ys, turn_count)
        totals[done, FIRST_AISLE], totals[done, LAST_AISLE] = path[0, 0], path[count - 1, 0]
        totals[done, LAST_TURN] = first_turn
        _sequence(problem, router.lines, path, count, tracer.offsets[done], tracer.sequence)
        if chain:
            points[0, 0] = ANY_LINK if ends.end_aisle == ANY_LINK else path[count - 1, 0]
            points[0, 1], points[0, 2] = path[count - 1, 1], ys[turn_count - 1]
    return lists


@inlined
def _first_from(y: Floats, low: int, high: int, position: float) -> int:
    """Return the first index in the sorted `y[low:high]` whose value is at least `position`, or else `high`."""
    while low < high:
        middle = (low + high) // 2
        if y[middle] < position:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def _sequence(problem: Problem, lines: Ints, path: Floats, count: int, first_line: int, sequence: Ints) -> None:
    """Write the list's picks, numbered from 0, into `sequence[first_line:]` in the order of first passing.

    A step along an aisle passes a range of that aisle's sorted picks, which is found by bisection. A step along a cross
    aisle collects only the picks at its end point. The entry of each collected pick in `lines` is overwritten with -1.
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
    """Write the points where the walk starts, turns or ends into `xs` and `ys`, and return their number.

    The points are in original coordinates. Of the router's `count` waypoints, those that repeat a point or lie in the
    middle of a straight run are left out.
    """
    geometry, path = tracer.geometry, tracer.router.path
    cross, blocks, written = problem.floor.cross, len(problem.floor.cross) - 1, 0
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
        if written and x == xs[written - 1] and y == ys[written - 1]:
            continue
        if written > 1:
            onward_x = (x - xs[written - 1]) * (xs[written - 1] - xs[written - 2])
            onward_y = (y - ys[written - 1]) * (ys[written - 1] - ys[written - 2])
            written -= onward_x > 0 or onward_y > 0
        xs[written], ys[written] = x, y
        written += 1
    return written


@helper
def doors_before(cross_aisle_y: Floats, y: float) -> int:
    """Return how many subaisle ends lie between the front cross aisle and `y`.

    The difference for two points in an aisle is the number of subaisle entries and exits on the walk between them.
    """
    row = _first_from(cross_aisle_y, 0, len(cross_aisle_y), y)
    return 2 * row - (row == len(cross_aisle_y) or cross_aisle_y[row] != y)


@helper
def _measure(geometry: Geometry, xs: Floats, ys: Floats, count: int) -> tuple[float, float]:
    """Return the length and the duration of the walk through the first `count` points of `xs` and `ys`."""
    across, along, entries_and_exits = 0.0, 0.0, 0
    for i in range(1, count):
        across += abs(xs[i] - xs[i - 1])
        along += abs(ys[i] - ys[i - 1])
        if geometry.entry_time:
            cross = geometry.cross_aisle_y
            entries_and_exits += abs(doors_before(cross, ys[i]) - doors_before(cross, ys[i - 1]))
    return (
        across + along,
        across / geometry.cross_aisle_speed + along / geometry.aisle_speed + entries_and_exits * geometry.entry_time,
    )
