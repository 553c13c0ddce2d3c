"""Fit a heuristic, which walks from the front cross aisle and back to it, to any start and end.

From a start on the front cross aisle, the heuristic runs in the direction that leaves less to walk along that cross
aisle. A tour runs from left to right. A route that may end at any head begins at the nearer outer pick aisle (De Koster
& Van der Poort). With depot links, the route leaves by the best link for the heuristic's first aisle, and returns by
the best link for its last aisle.

From any other start, the heuristic's walk is closed into a cycle, called its *round*. The picker joins the round at one
of its visits to an aisle, and follows it in either direction until all visits are made. The shortest such route is
taken.
"""

import numpy as np

from pickroute.jit import allocating_helper, call, helper, inlined
from pickroute.model.checks import Floats
from pickroute.routing.problem import (
    ANY_LINK,
    LINK_COST,
    Ends,
    Floor,
    Problem,
    best_link,
    link_cost,
    pick_aisles,
    shortest_link,
    step,
)


@helper
def walk(problem: Problem, path: Floats) -> int:
    """Write the route of the heuristic `problem.loop` between `problem.ends`, and return the number of waypoints."""
    floor, ends = problem.floor, problem.ends
    blocks = len(floor.cross) - 1
    count = step(path, 0, ends.start_aisle, ends.start_y)
    left, right = pick_aisles(problem.first, blocks, 0, blocks, 0)
    if left <= right:
        rightwards = distance_from_start(floor, ends, left) + distance_to_end(floor, ends, right, floor.cross[0])
        leftwards = distance_from_start(floor, ends, right) + distance_to_end(floor, ends, left, floor.cross[0])
        if ends.start_y != floor.cross[0]:
            count = _join_round(floor, ends, path, call(problem.loop, (problem, path)))
        elif leftwards < rightwards - floor.slack:
            count = _walk_mirrored(problem, path)
        else:
            count = call(problem.loop, (problem, path))
    if ends.start_aisle == ANY_LINK:
        first = int(path[1, 0]) if count > 1 else ends.end_aisle if ends.end_aisle >= 0 else shortest_link(floor)
        path[0, 0] = best_link(floor, ANY_LINK, first)
    if ends.end_aisle < 0:
        last = int(path[count - 1, 0])
        count = step(path, count, last, floor.cross[0])
        return step(path, count, best_link(floor, ends.end_aisle, last), floor.cross[0])
    return _go(floor, path, count, ends.end_aisle, ends.end_y)


@inlined
def distance_from_start(floor: Floor, ends: Ends, aisle: int) -> float:
    """Return the distance to this aisle's front head from a start on the front cross aisle."""
    if ends.start_aisle == ANY_LINK:
        return link_cost(floor, ANY_LINK, aisle)
    return float(abs(floor.x[ends.start_aisle] - floor.x[aisle]))


@inlined
def distance_to_end(floor: Floor, ends: Ends, aisle: int, y: float) -> float:
    """Return the shortest distance from the point `(aisle, y)` to the route's end."""
    if ends.end_aisle < 0:
        return y - floor.cross[0] + link_cost(floor, ends.end_aisle, aisle)
    return _shortest(floor, aisle, y, ends.end_aisle, ends.end_y)[1]


@inlined
def _shortest(floor: Floor, aisle: int, y: float, to_aisle: int, to_y: float) -> tuple[float, float]:
    """Return the y at which a shortest path between two points changes aisles, and that path's length."""
    if aisle == to_aisle:
        return y, abs(y - to_y)
    turn, best = floor.cross[0], np.inf
    for row in range(floor.crossings):
        length = abs(y - floor.cross[row]) + abs(to_y - floor.cross[row])
        if length < best - floor.slack:
            turn, best = floor.cross[row], length
    return turn, best + abs(floor.x[aisle] - floor.x[to_aisle])


@helper
def _go(floor: Floor, path: Floats, count: int, to_aisle: int, to_y: float) -> int:
    """Append a shortest path from the last waypoint to `(to_aisle, to_y)`, and return the new count."""
    aisle = int(path[count - 1, 0])
    turn = _shortest(floor, aisle, path[count - 1, 1], to_aisle, to_y)[0]
    count = step(path, count, aisle, turn)
    return step(path, step(path, count, to_aisle, turn), to_aisle, to_y)


@allocating_helper
def _walk_mirrored(problem: Problem, path: Floats) -> int:
    """Run the heuristic from right to left, by solving the mirror image of the problem and mirroring its path."""
    floor, ends = problem.floor, problem.ends
    last, blocks = len(floor.x) - 1, len(floor.cross) - 1
    x, y = np.empty(last + 1, np.float64), np.empty(problem.first[-1], np.float64)
    first = np.empty(len(problem.first), np.int64)
    links, count = np.empty(floor.links.shape, np.float64), 0
    for aisle in range(floor.links.shape[1]):
        # A heuristic reads only the links' costs, so the row LINK_AISLE is left unset.
        links[LINK_COST, aisle] = floor.links[LINK_COST, last - aisle]
    for aisle in range(last + 1):
        x[aisle] = -floor.x[last - aisle]
        for block in range(blocks):
            first[aisle * blocks + block] = count
            source = (last - aisle) * blocks + block
            for pick in range(problem.first[source], problem.first[source + 1]):
                y[count] = problem.y[pick]
                count += 1
    first[-1] = count
    start_aisle = ends.start_aisle if ends.start_aisle < 0 else last - ends.start_aisle
    end_aisle = ends.end_aisle if ends.end_aisle < 0 else last - ends.end_aisle
    mirrored = Problem(
        Floor(x, floor.cross, floor.crossings, floor.slack, links),
        first,
        y,
        Ends(start_aisle, ends.start_y, end_aisle, ends.end_y),
        problem.tables,
        problem.table,
        problem.loop,
    )
    path[0, 0] = last - path[0, 0]
    count = call(problem.loop, (mirrored, path))
    for i in range(count):
        path[i, 0] = last - path[i, 0]
    return count


@allocating_helper
def _join_round(floor: Floor, ends: Ends, path: Floats, count: int) -> int:
    """Replace the round `path[1:count]` by the best route along it from the start, and return the new count.

    The round can be cut between any two consecutive visits and walked in either direction. The route then costs

        round - piece left out + distance(start, one side of the cut) + distance(other side of the cut, end).

    The round's length is the same for all cuts, so the comparison omits it. The caller appends the way to the end.
    """
    size = count - 1
    loop = np.empty((size, 3), np.float64)
    last_visit = 0
    for i in range(size):
        loop[i, 0], loop[i, 1], loop[i, 2] = path[i + 1, 0], path[i + 1, 1], path[i + 1, 2]
        if loop[i, 2]:
            last_visit = i
    # Each cut leaves out the walk from the end of one visit (`before`) to the beginning of the next (`after`).
    best, begin, finish, direction = np.inf, 0, 0, 1
    before, left_out = last_visit, 0.0
    for offset in range(size):
        after, i = (last_visit + offset) % size, (last_visit + offset + 1) % size
        if not loop[i, 2]:
            left_out += abs(floor.x[int(loop[i, 0])] - floor.x[int(loop[after, 0])]) + abs(loop[i, 1] - loop[after, 1])
            continue
        for way in (1, -1):
            enter, leave = (after, before) if way == 1 else (before, after)
            length = _shortest(floor, ends.start_aisle, ends.start_y, int(loop[enter, 0]), loop[enter, 1])[1]
            length += distance_to_end(floor, ends, int(loop[leave, 0]), loop[leave, 1]) - left_out
            if length < best - floor.slack:
                best, begin, finish, direction = length, enter, leave, way
        before, left_out = i, 0.0
    count = _go(floor, path, 1, int(loop[begin, 0]), loop[begin, 1])
    while begin != finish:
        begin = (begin + direction) % size
        count = step(path, count, int(loop[begin, 0]), loop[begin, 1])
    return count
