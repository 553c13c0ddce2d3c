"""Combined+: like combined, but the front block's subaisles up to the best aisle are served on the way up.

The last aisle that is served on the way up is called the *turn*. Scholz & Wäscher (5.4) build one route for each turn.
Here two passes of dynamic programming evaluate all of these routes.
"""

from pickroute.jit import helper
from pickroute.model.checks import Floats
from pickroute.routing.lanes.heuristics import Round, Sides
from pickroute.routing.lanes.program import Sweep
from pickroute.routing.lanes.vectors import Variable, Vector, distance, least
from pickroute.routing.policies import combined
from pickroute.routing.policies.ends import distance_from_start, distance_to_end
from pickroute.routing.policies.steps import descend, plan_crossings, visit_each_once
from pickroute.routing.problem import Problem, path_length, pick_aisles

FRONT, MIDDLE, REAR = range(3)
WAY_UP = REAR  # the column of `problem.table` that planning the front block leaves alone


@helper
def walk(problem: Problem, path: Floats) -> int:
    floor, first = problem.floor, problem.first
    if len(floor.cross) == 2:
        return combined.walk(problem, path)
    left, right = pick_aisles(first, 2, FRONT, MIDDLE, 0)
    rear_block = pick_aisles(first, 2, MIDDLE, REAR, 0)
    if right < left or rear_block[1] < rear_block[0]:
        return combined.walk(problem, path)

    turn = _best_turn(problem, left, right, rear_block)
    count = _walk_with_turn(problem, path, left, turn, rear_block)
    if rear_block[0] < left:
        # Combined goes up an aisle that has no pick in the front block, which no turn covers.
        length = _length_to_end(problem, path, count)
        count = combined.walk(problem, path)
        if length < _length_to_end(problem, path, count) - floor.slack:
            count = _walk_with_turn(problem, path, left, turn, rear_block)
    return count


@helper
def _best_turn(problem: Problem, left: int, right: int, rear_block: tuple[int, int]) -> int:
    """Return the best turn among the front block's pick aisles `left..right`. This overwrites `problem.table`.

    `rear_block` holds the rear block's outer pick aisles. Costs that are the same for every turn are left out of the
    comparison, and a tie goes to the leftmost turn.
    """
    floor, first, table = problem.floor, problem.first, problem.table
    x, (rear_left, rear_right) = floor.x, rear_block
    # The way up is planned in reverse from `left`, and the way down from `right`. This covers every turn at once.
    plan_crossings(problem, FRONT, MIDDLE, right, left, FRONT)
    for aisle in range(left, right + 1):
        table[aisle, WAY_UP] = table[aisle, MIDDLE]
    plan_crossings(problem, FRONT, MIDDLE, left, right, MIDDLE)
    way_down = floor.cross[MIDDLE] - floor.cross[FRONT]
    way_down += distance_to_end(floor, problem.ends, rear_right, floor.cross[FRONT])
    turn, best = right, 0.0
    for aisle in range(right, left - 1, -1):
        if first[2 * aisle] < first[2 * aisle + 1]:
            length = table[aisle, WAY_UP] + x[aisle] + abs(x[aisle] - x[rear_left]) + way_down
            if aisle == right or length < best + floor.slack:
                turn, best = aisle, length
            way_down = abs(x[rear_right] - x[right]) + x[right] - x[aisle] + table[aisle, FRONT]
            way_down += distance_to_end(floor, problem.ends, aisle, floor.cross[FRONT])
    return turn


@helper
def _walk_with_turn(problem: Problem, path: Floats, left: int, turn: int, rear_block: tuple[int, int]) -> int:
    """Write the route with this turn into `path`, and return the number of waypoints.

    The route serves the front block from `left` to `turn`, then the rear block, and then the rest of the front block
    from right to left.
    """
    count = visit_each_once(problem, path, 1, (FRONT, MIDDLE), (left, turn), FRONT, MIDDLE)
    count = visit_each_once(problem, path, count, (MIDDLE, REAR), rear_block, MIDDLE, MIDDLE)
    rest_left, rest_right = pick_aisles(problem.first, 2, FRONT, MIDDLE, turn + 1)
    if rest_right < rest_left:
        return descend(path, count, problem.floor.cross[FRONT])
    return visit_each_once(problem, path, count, (FRONT, MIDDLE), (rest_right, rest_left), MIDDLE, FRONT)


@helper
def _length_to_end(problem: Problem, path: Floats, count: int) -> float:
    """Return the length of a heuristic's path, including the ways from the route's start and to its end."""
    floor, ends = problem.floor, problem.ends
    length = distance_from_start(floor, ends, int(path[1, 0])) + path_length(floor.x, path[1:], count - 1)
    return length + distance_to_end(floor, ends, int(path[count - 1, 0]), floor.cross[0])


def lane_lengths(sweep: Sweep) -> Vector:
    if sweep.blocks == 1:
        return combined.lane_lengths(sweep)
    plain = Round(sweep, lambda _, from_rear: combined.EachOnce(sweep, from_rear))
    front_span, rear_span = plain.spans[:2]
    up, down = Sides(sweep.zero, sweep.infinity), Sides(sweep.infinity, sweep.infinity)
    # The way up with its turn at the latest pick aisle, and the walk back from there to the rear block's first.
    turned = Variable(sweep.infinity)
    for x in sweep.aisles():
        front, rear = sweep.subaisle(FRONT), sweep.subaisle(MIDDLE)
        # The way down is planned backwards, and may begin at any pick aisle after a turn.
        onward = x - front_span.right.get()
        down.at_front.set(least(down.at_front.get() + onward, turned.get() + sweep.to_end(x)), front.occupied)
        down.at_rear.set(down.at_rear.get() + onward, front.occupied)
        down.serve(front, front.occupied)
        up.serve(front, front.occupied)
        plain.add(x, [front, rear])
        turned.set(up.at_rear.get() + (x - rear_span.left.get()).twice(), front.occupied)
    left, right, rear_right = front_span.left.get(), front_span.right.get(), rear_span.right.get()
    way_down = least(
        down.at_rear.get() + distance(rear_right, right),
        turned.get() + sweep.block_lengths[FRONT] + sweep.to_end(rear_right),
    )
    with_turn = sweep.from_start(left) + plain.blocks[1].walk(rear_span)[0] + way_down + rear_right - left
    return least(plain.length(), (front_span.any.get() & rear_span.any.get()).choose(with_turn, sweep.infinity))
