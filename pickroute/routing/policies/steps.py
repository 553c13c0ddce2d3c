"""The steps that the heuristic policies are made of.

A heuristic's `walk` may assume that the picker is at `path[0]`, on the front cross aisle, and that there is at least
one pick. It works from left to right and leaves the picker anywhere on the front cross aisle.

`path` is an array [waypoint, 3], as described in `problem`. A function that takes `path` and `count` and moves the
picker appends to the `count` waypoints so far, and returns the new count. A *row* is the index of a cross aisle.
"""

import numpy as np

from pickroute.jit import helper, inlined
from pickroute.model.checks import Floats
from pickroute.routing.problem import Problem, pick_aisles, step


@inlined
def visit(path: Floats, count: int, aisle: int, low: float, high: float, enter: float, leave: float) -> int:
    """Enter an aisle from the cross aisle at y = `enter`, collect from `low` to `high`, and leave at `leave`."""
    upwards = enter < leave or (enter == leave and enter <= low)
    count = step(path, count, aisle, enter)
    count = step(path, count, aisle, low if upwards else high)
    count = step(path, count, aisle, high if upwards else low)
    path[count - 1, 2] = 1.0
    return step(path, count, aisle, leave)


@helper
def climb(problem: Problem, path: Floats) -> tuple[int, int, int]:
    """Go up the leftmost pick aisle to the front of the farthest block with a pick, collecting on the way.

    Returns the waypoint count, that aisle and that block.
    """
    cross, first, y = problem.floor.cross, problem.first, problem.y
    blocks = len(cross) - 1
    aisle, _ = pick_aisles(first, blocks, 0, blocks, 0)
    top = blocks - 1
    while pick_aisles(first, blocks, top, top + 1, 0)[0] == len(problem.floor.x):
        top -= 1
    low, high = first[aisle * blocks], first[aisle * blocks + top]
    if low < high:
        return visit(path, 1, aisle, y[low], y[high - 1], cross[0], cross[top]), aisle, top
    return step(path, step(path, 1, aisle, cross[0]), aisle, cross[top]), aisle, top


@inlined
def descend(path: Floats, count: int, y: float) -> int:
    """Go through the picker's present aisle to the cross aisle at `y`."""
    return step(path, count, int(path[count - 1, 0]), y)


@inlined
def sweep_direction(problem: Problem, path: Floats, count: int, block: int, left: int, right: int) -> tuple[int, int]:
    """Return the first and the last aisle to visit in a block that is entered from its rear.

    The front block is served from right to left, towards the depot. Any other block begins at the side that is nearer
    to the picker.
    """
    x = problem.floor.x
    here = x[int(path[count - 1, 0])]
    if block > 0 and abs(here - x[left]) < abs(here - x[right]) - problem.floor.slack:
        return left, right
    return right, left


@inlined
def _aisle_cost(low: float, high: float, enter: float, leave: float) -> float:
    """Return the least distance in an aisle from y = `enter` to y = `leave` that covers all of `low..high`."""
    return high - low + min(abs(enter - low) + abs(high - leave), abs(enter - high) + abs(low - leave))


@inlined
def _best_exit(problem: Problem, aisle: int, low_row: int, high_row: int, enter: int, later: int) -> tuple[int, float]:
    """Return the best row by which to leave an aisle that is entered at row `enter`, and the resulting cost.

    The cost is the distance in this aisle plus `problem.table[later, row]`, where `later` is the next aisle to visit.
    Only the picks between `low_row` and `high_row` count. A tie goes to the row nearest the front.
    """
    cross, blocks = problem.floor.cross, len(problem.floor.cross) - 1
    low = problem.y[problem.first[aisle * blocks + low_row]]
    high = problem.y[problem.first[aisle * blocks + high_row] - 1]
    best_row, best = low_row, np.inf
    for row in range(low_row, min(high_row + 1, problem.floor.crossings)):
        cost = _aisle_cost(low, high, cross[enter], cross[row]) + problem.table[later, row]
        if cost < best - problem.floor.slack:
            best_row, best = row, cost
    return best_row, best


@helper
def plan_crossings(problem: Problem, low_row: int, high_row: int, begin: int, finish: int, leave: int) -> None:
    """Plan one visit to each aisle `begin..finish`, by dynamic programming over the rows `low_row..high_row`.

    For each aisle with a pick between those rows, set `problem.table[aisle, row]` to the least distance in aisles from
    entering that aisle at `row` to leaving aisle `finish` at row `leave`. The table's last line holds the boundary
    condition. The distance along cross aisles is the same for all choices, and is left out.
    """
    table, first, blocks = problem.table, problem.first, len(problem.floor.cross) - 1
    later = len(table) - 1
    for row in range(low_row, high_row + 1):
        table[later, row] = 0.0 if row == leave else np.inf
    direction = 1 if begin <= finish else -1
    for aisle in range(finish, begin - direction, -direction):
        if first[aisle * blocks + low_row] < first[aisle * blocks + high_row]:
            for row in range(low_row, high_row + 1):
                table[aisle, row] = _best_exit(problem, aisle, low_row, high_row, row, later)[1]
            later = aisle


@helper
def visit_each_once(
    problem: Problem, path: Floats, count: int, rows: tuple[int, int], aisles: tuple[int, int], enter: int, leave: int
) -> int:
    """Visit each pick aisle from `aisles[0]` to `aisles[1]` once, using the best cross aisles to change aisles.

    Only the part between the cross aisles `rows` is served, and the first and the last aisle must have a pick there.
    The picker enters the first aisle at row `enter` and leaves the last at row `leave`. This overwrites
    `problem.table`.
    """
    cross, first, y = problem.floor.cross, problem.first, problem.y
    (low_row, high_row), (aisle, finish), blocks = rows, aisles, len(cross) - 1
    plan_crossings(problem, low_row, high_row, aisle, finish, leave)
    direction = 1 if aisle <= finish else -1
    while True:
        later = len(problem.table) - 1
        if aisle != finish:
            later = aisle + direction
            while first[later * blocks + low_row] == first[later * blocks + high_row]:
                later += direction
        row = _best_exit(problem, aisle, low_row, high_row, enter, later)[0]
        low, high = first[aisle * blocks + low_row], first[aisle * blocks + high_row]
        count = visit(path, count, aisle, y[low], y[high - 1], cross[enter], cross[row])
        if aisle == finish:
            return count
        aisle, enter = later, row


@helper
def circle_block(problem: Problem, path: Floats, count: int, block: int, aisles: tuple[int, int], is_top: bool) -> int:
    """Circle a block clockwise between its outer pick `aisles`, serving each inner subaisle from both ends.

    `problem.table[aisle, 0]` must hold the index of the aisle's first pick to collect from the rear. The picks before
    that index are collected from the front.

    The farthest block (`is_top`) is entered at its front and begins with a traversal. The other blocks are entered at
    their rear.
    """
    first, y, blocks = problem.first, problem.y, len(problem.floor.cross) - 1
    (left, right), front, rear = aisles, problem.floor.cross[block], problem.floor.cross[block + 1]
    if is_top:
        low, high = first[left * blocks + block], first[left * blocks + block + 1]
        count = visit(path, count, left, y[low], y[high - 1], front, rear if left < right else front)
        if left == right:
            return count
        left += 1
    for aisle in range(left, right):
        split, high = int(problem.table[aisle, 0]), first[aisle * blocks + block + 1]
        if split < high:
            count = visit(path, count, aisle, y[split], y[high - 1], rear, rear)
    low, high = first[right * blocks + block], first[right * blocks + block + 1]
    count = visit(path, count, right, y[low], y[high - 1], rear, front)
    for aisle in range(right - 1, left - 1, -1):
        low, split = first[aisle * blocks + block], int(problem.table[aisle, 0])
        if low < split:
            count = visit(path, count, aisle, y[low], y[split - 1], front, front)
    return count
