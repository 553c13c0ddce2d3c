"""The routing problem that a policy's kernel receives, the path that it writes, and helpers for both.

A policy is a kernel `walk(problem, path) -> count`. It writes `count` waypoints into `path`, each a row `(aisle, y,
collects)`. Consecutive waypoints share an aisle or a cross aisle. `collects` is 1 if the step to the waypoint runs from
the first to the last pick of a heuristic's visit to an aisle, so that the route must not be cut there.

The *ends* of a route are its start and its end. An end is *fixed* at a given point, or *free* if the policy chooses a
front aisle head for it. For an end that is `ANY_LINK`, the path begins or stops at the head of a depot link.

Coordinates are in the unit that is minimised, so no kernel needs to know speeds or entry times (see `request`).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickroute.jit import helper, inlined
from pickroute.model.checks import Floats, Ints

# These replace the aisle of a free end: any front head at no cost, or the depot through any of its links.
ANY_FRONT_HEAD, ANY_LINK = -1, -2
# Rows of `Floor.links`.
LINK_COST, LINK_AISLE = range(2)

Bytes = NDArray[np.uint8]


class Tables(NamedTuple):
    """The exact sweep's state transitions for one number of blocks (see `exact.states`).

    An impossible transition leads to the extra state `len(components)`.

    A component with an odd number of odd corners holds exactly one end of the route. States are sorted by how many such
    components they have:

    - `0:empty` have one.
    - `empty:two_ends` have none.
    - `two_ends:unstarted` have two.
    - The states from `unstarted` on exist only for routes with two free ends. They are a copy of the states with none,
      and apply before either end is chosen.
    """

    after_move: NDArray[np.int32]  # [block, move, state]
    after_drop: NDArray[np.int32]  # [cross aisle, state]
    edges_onward: Bytes  # [cross aisle, state]: 0, 1 or 2 edges to the next aisle if the corner is kept
    components: Bytes  # [state]: the number of connected components
    anchors: NDArray[np.bool_]  # [state]: one component, no odd corner, and not at the front cross aisle alone
    empty: int  # the state in which nothing has been walked yet
    finished: int  # the state in which the route is complete
    two_ends: int
    unstarted: int


class Floor(NamedTuple):
    """The warehouse's layout in the kernels' coordinates."""

    x: Floats  # [aisle]
    cross: Floats  # [block + 1]; for closed aisles the last entry is their end, which cannot be walked along
    crossings: int  # how many of `cross` can be walked along
    slack: float  # distances this close count as a tie, so that rounding decides nothing
    # [2, aisle], or [2, 0] without depot links. LINK_COST is the distance from the aisle's head to the depot, minus
    # the length of the shortest link. LINK_AISLE is the aisle of the link that attains this distance.
    links: Floats


class Ends(NamedTuple):
    start_aisle: int  # or ANY_LINK
    start_y: float
    end_aisle: int  # or ANY_FRONT_HEAD or ANY_LINK
    end_y: float


class Problem(NamedTuple):
    """One pick list with its layout, its ends and the policy's tables.

    The picks of subaisle `s = aisle * blocks + block` are `y[first[s]:first[s + 1]]`, sorted from front to rear.
    """

    floor: Floor
    first: Ints
    y: Floats
    ends: Ends
    tables: Tables
    table: Floats  # [aisle + 1, block + 1]: scratch space for the policy
    loop: int  # the address of the heuristic's `walk`, which `policies.ends.walk` calls


@inlined
def block_of(cross: Floats, y: float) -> int:
    """Return the block that contains `y`. A point on a cross aisle is in the block behind it, or in the last block."""
    block = 0
    for row in range(1, len(cross) - 1):
        block += y >= cross[row]
    return block


@inlined
def step(path: Floats, count: int, aisle: int, y: float) -> int:
    """Append a waypoint to the `count` waypoints in `path`, and return the new count."""
    path[count, 0], path[count, 1], path[count, 2] = aisle, y, 0.0
    return count + 1


@inlined
def path_length(x: Floats, path: Floats, count: int) -> float:
    length = 0.0
    for i in range(1, count):
        length += abs(x[int(path[i, 0])] - x[int(path[i - 1, 0])]) + abs(path[i, 1] - path[i - 1, 1])
    return length


@inlined
def link_cost(floor: Floor, end: int, aisle: int) -> float:
    """Return the extra cost of placing a route's end at the front head of `aisle`.

    `end` is that end's aisle in `Ends`. The cost is 0 unless `end` is ANY_LINK.
    """
    return floor.links[LINK_COST, aisle] if end == ANY_LINK else 0.0


@inlined
def best_link(floor: Floor, end: int, aisle: int) -> int:
    """Return the aisle in which a route's end lies if it is reached from the front head of `aisle`.

    `end` is that end's aisle in `Ends`.
    """
    return int(floor.links[LINK_AISLE, aisle]) if end == ANY_LINK else aisle if end == ANY_FRONT_HEAD else end


@inlined
def shortest_link(floor: Floor) -> int:
    """Return the leftmost aisle that has a shortest depot link."""
    aisle = 0
    while floor.links[LINK_COST, aisle] > 0:
        aisle += 1
    return aisle


@inlined
def path_cost(floor: Floor, ends: Ends, path: Floats, count: int) -> float:
    """Return the path's length plus the `link_cost` at both of its ends."""
    links = link_cost(floor, ends.start_aisle, int(path[0, 0]))
    return path_length(floor.x, path, count) + links + link_cost(floor, ends.end_aisle, int(path[count - 1, 0]))


@inlined
def pick_aisles(first: Ints, blocks: int, low_block: int, high_block: int, leftmost: int) -> tuple[int, int]:
    """Return the first and the last aisle from `leftmost` on that have a pick in blocks `low_block:high_block`.

    If there is no such aisle, the last is less than the first.
    """
    left, right = leftmost, (len(first) - 1) // blocks - 1
    while left <= right and first[left * blocks + low_block] == first[left * blocks + high_block]:
        left += 1
    while right > left and first[right * blocks + low_block] == first[right * blocks + high_block]:
        right -= 1
    return left, right


@inlined
def largest_gap(y: Floats, low: int, high: int, front: float, rear: float, slack: float) -> tuple[int, float]:
    """Return the index of the pick behind the largest gap of the subaisle `y[low:high]`, and the gap's size.

    The gaps to the cross aisles at `front` and `rear` count too, and the rear one has the index `high`. Of gaps that
    are equal within `slack`, the one nearest the front wins.
    """
    split, size, before = low, -np.inf, front
    for i in range(low, high):
        if y[i] - before > size + slack:
            split, size = i, y[i] - before
        before = y[i]
    if rear - before > size + slack:
        split, size = high, rear - before
    return split, size


@helper
def sort_picks(problem: Problem, lines: Ints, lists: Ints, offsets: Ints, aisle: Ints, y: Floats) -> int:
    """Sort the picks of several lists into `problem.first` and `problem.y`, and return the number of picks.

    Each i in `lists` contributes the picks `offsets[i]:offsets[i + 1]` of `aisle` and `y`. `lines[k]` is set to the
    index in those arrays of the pick `problem.y[k]`. A counting sort groups the picks by subaisle, and then each
    subaisle is sorted by y.
    """
    cross, first, sorted_y = problem.floor.cross, problem.first, problem.y
    blocks, subaisles = len(cross) - 1, len(first) - 1
    for subaisle in range(subaisles + 1):
        first[subaisle] = 0
    for member in lists:
        for line in range(offsets[member], offsets[member + 1]):
            first[aisle[line] * blocks + block_of(cross, y[line])] += 1
    for subaisle in range(subaisles):
        first[subaisle + 1] += first[subaisle]
    for member in lists:
        for line in range(offsets[member], offsets[member + 1]):
            subaisle = aisle[line] * blocks + block_of(cross, y[line])
            first[subaisle] -= 1
            sorted_y[first[subaisle]], lines[first[subaisle]] = y[line], line
    for subaisle in range(subaisles):
        low, high = first[subaisle], first[subaisle + 1]
        # Shellsort is plain insertion sort for the few picks of most subaisles, and subquadratic for a crowded one.
        stride = 1
        while stride * 9 < high - low:
            stride = 3 * stride + 1
        while stride > 0:
            for i in range(low + stride, high):
                position, line, j = sorted_y[i], lines[i], i
                while j - stride >= low and sorted_y[j - stride] > position:
                    sorted_y[j], lines[j] = sorted_y[j - stride], lines[j - stride]
                    j -= stride
                sorted_y[j], lines[j] = position, line
            stride //= 3
    return first[subaisles]
