"""From a policy's waypoints to what users get: the pick sequence, the turning points, the length and the duration."""

from typing import NamedTuple

import numpy as np

from pickroute.jit import call, helper, kernel
from pickroute.model.checks import Floats, Ints
from pickroute.routing.problem import Ends, Problem, sort_picks
from pickroute.routing.request import Request, Router


class Geometry(NamedTuple):
    """The warehouse in its own coordinates, in which routes are reported and measured."""

    x: Floats
    cross_y: Floats  # of each of `floor.cross`
    cross_aisle_y: Floats
    aisle_speed: float
    cross_aisle_speed: float
    entry_time: float


class Traces(NamedTuple):
    """Many routes. Route i turns at `turns[first_turn[i]:first_turn[i + 1]]`; its sequence lies where its picks do."""

    length: Floats
    duration: Floats
    sequence: Ints
    first_turn: Ints
    turns: Floats  # [turn, (x, y)]
    end_aisle: Ints


def own_geometry(request: Request) -> Geometry:
    warehouse = request.warehouse
    return Geometry(
        np.array(warehouse.aisle_x),
        request.cross_y,
        np.array(warehouse.cross_aisle_y),
        warehouse.aisle_speed,
        warehouse.cross_aisle_speed,
        warehouse.aisle_entry_time,
    )


@kernel
def trace_routes(
    router: Router,
    geometry: Geometry,
    points: Floats,
    chain: bool,
    lists: Ints,
    picks: tuple[Ints, Ints, Floats, Floats],
    out: Traces,
) -> int:
    """Route `lists` until all are done or `out.turns` is full, and return how many are done.

    `picks` is offsets, aisle, the kernels' y and the warehouse's own. `points` is the start's aisle, its y in both
    forms, and the end's own y; with `chain` it moves on to the end of each route.
    """
    offsets, aisle, y, own_y = picks
    base, path = router.problem, router.path
    for done in range(len(lists)):
        index = lists[done]
        ends = Ends(int(points[0]), points[1], base.ends.end_aisle, base.ends.end_y)
        problem = Problem(base.floor, base.first, base.y, ends, base.tables, base.table, base.loop)
        sort_picks(problem, router.lines, lists[done : done + 1], offsets, aisle, y)
        count = call(router.policy, (problem, path))
        if out.first_turn[done] + count > len(out.turns):
            return done
        last_y = path[count - 1, 1]
        turns = out.turns[out.first_turn[done] :]
        made = _turning_points(problem, geometry, points, router.lines, own_y, path, count, turns)
        out.first_turn[done + 1] = out.first_turn[done] + made
        out.length[index], out.duration[index] = _measure(geometry, turns, made)
        out.end_aisle[index] = int(path[count - 1, 0])
        _sequence(problem, router.lines, path, count, offsets[index], out.sequence)
        if chain:
            points[0], points[1], points[2] = path[count - 1, 0], last_y, turns[made - 1, 1]
    return len(lists)


@helper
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
def _turning_points(
    problem: Problem,
    geometry: Geometry,
    points: Floats,
    lines: Ints,
    own_y: Floats,
    path: Floats,
    count: int,
    turns: Floats,
) -> int:
    """Write the waypoints at which the walk starts, turns or ends, in the warehouse's own coordinates."""
    cross, blocks, made = problem.floor.cross, len(problem.floor.cross) - 1, 0
    for i in range(count):
        aisle, position = int(path[i, 0]), path[i, 1]
        # Every waypoint is a corner, an end or a pick. Looking its y up keeps it exact, which arithmetic would not.
        row = _first_from(cross, 0, blocks, position)
        if cross[row] == position:
            y = geometry.cross_y[row]
        elif position == problem.ends.start_y:
            y = points[2]
        elif position == problem.ends.end_y:
            y = points[3]
        else:
            low, high = problem.first[aisle * blocks], problem.first[(aisle + 1) * blocks]
            y = own_y[lines[_first_from(problem.y, low, high, position)]]
        x = geometry.x[aisle]
        if made and x == turns[made - 1, 0] and y == turns[made - 1, 1]:
            continue
        if made > 1:
            onward_x = (x - turns[made - 1, 0]) * (turns[made - 1, 0] - turns[made - 2, 0])
            onward_y = (y - turns[made - 1, 1]) * (turns[made - 1, 1] - turns[made - 2, 1])
            made -= onward_x > 0 or onward_y > 0
        turns[made, 0], turns[made, 1] = x, y
        made += 1
    return made


@helper
def doors_before(cross_aisle_y: Floats, y: float) -> int:
    """How many subaisle ends lie between the front cross aisle and `y`."""
    row = _first_from(cross_aisle_y, 0, len(cross_aisle_y), y)
    return 2 * row - (row == len(cross_aisle_y) or cross_aisle_y[row] != y)


@helper
def _measure(geometry: Geometry, turns: Floats, count: int) -> tuple[float, float]:
    across, along, doors = 0.0, 0.0, 0
    for i in range(1, count):
        across += abs(turns[i, 0] - turns[i - 1, 0])
        along += abs(turns[i, 1] - turns[i - 1, 1])
        doors += abs(
            doors_before(geometry.cross_aisle_y, turns[i, 1]) - doors_before(geometry.cross_aisle_y, turns[i - 1, 1])
        )
    return (
        across + along,
        across / geometry.cross_aisle_speed + along / geometry.aisle_speed + doors * geometry.entry_time,
    )
