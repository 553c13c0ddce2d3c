"""The plain baseline: the textbook form of the sweep, from bit masks to optimal lengths in two standard blocks.

It takes one tour at a time, in a loop over a table of transitions. It is the yardstick for every commit, and so uses
nothing of the package.
"""

from collections.abc import Callable
from itertools import product

import numba
import numpy as np

from .common import Lists

CELLS, BLOCK_LENGTH, SPACING, UNREACHED = 25, 26, 5, 1 << 40
# The edges at a subaisle's front and rear corner, and whether they join the two: no visit, a return from the front,
# from the rear and from both, one traversal and two.
MOVES = ((0, 0, False), (2, 0, False), (0, 2, False), (2, 2, False), (1, 1, True), (2, 2, True))

# For each corner of an aisle: its component, from 1 or 0 if it is unused, and its parity. A finished tour has none.
State = tuple[tuple[int, int], ...]
EMPTY, FINISHED = ((0, 0),) * 3, ()


def _renumbered(corners: list[tuple[int, int]]) -> State:
    numbers = {0: 0}
    return tuple((numbers.setdefault(component, len(numbers)), odd) for component, odd in corners)


def after_move(state: State, block: int, move: tuple[int, int, bool]) -> State | None:
    if state == FINISHED:
        return None if any(move) else state
    corners = list(state)
    for row, edges in zip((block, block + 1), move[:2], strict=True):
        if edges:
            corners[row] = corners[row][0] or 4 + row, corners[row][1] ^ edges % 2
    joined = {corners[block + 1][0]: corners[block][0]} if move[2] else {}
    return _renumbered([(joined.get(component, component), odd) for component, odd in corners])


def after_crossing(state: State, dropped: tuple[bool, ...]) -> State | None:
    """Only an even corner may stay behind, and a component only if it is the whole tour."""
    if any(drop and corner[1] for corner, drop in zip(state, dropped, strict=False)):
        return None
    kept = [(0, 0) if drop else corner for corner, drop in zip(state, dropped, strict=False)]
    before, after = ({component for component, _ in corners} - {0} for corners in (state, kept))
    return _renumbered(kept) if before == after else FINISHED if len(before) == 1 else None


def _tables() -> tuple[np.ndarray, np.ndarray, int, int, int]:
    """Rows (state, move, next state) per block and (state, edges, next state), the states, the first and the last."""
    states: list[State] = [EMPTY]
    within, between = [set[tuple[int, int, int]]() for _ in range(2)], set[tuple[int, int, int]]()

    def number(state: State) -> int:
        states.extend([state] * (state not in states))
        return states.index(state)

    for source, state in enumerate(states):
        for block, (index, move) in product(range(2), enumerate(MOVES)):
            if (target := after_move(state, block, move)) is not None:
                within[block].add((source, index, number(target)))
        for dropped in product((False, True), repeat=3):
            if (target := after_crossing(state, dropped)) is not None:
                between.add((source, sum(2 - odd for component, odd in target if component), number(target)))
    at_depot, finished = number(((1, 0), (0, 0), (0, 0))), number(FINISHED)
    return np.array(list(map(sorted, within))), np.array(sorted(between)), len(states), at_depot, finished


def bit_masks(lists: Lists) -> np.ndarray:
    """[tour, subaisle]."""
    warehouse, offsets, aisle, y = lists
    block, position = np.divmod(y.astype(np.int64), BLOCK_LENGTH)
    masks = np.zeros((len(offsets) - 1, warehouse.blocks * warehouse.aisles), np.uint32)
    tour = np.repeat(np.arange(len(masks)), np.diff(offsets))
    np.bitwise_or.at(masks, (tour, warehouse.blocks * aisle + block), (1 << position - 1).astype(np.uint32))
    return masks


def plain_baseline(lists: Lists) -> Callable[[], np.ndarray]:
    arguments = bit_masks(lists), *_tables()
    return lambda: _plain(*arguments)


@numba.njit
def _plain(
    masks: np.ndarray, within: np.ndarray, between: np.ndarray, count: int, depot: int, finished: int
) -> np.ndarray:
    lengths, costs = np.empty(len(masks)), np.empty(len(MOVES), np.int64)
    now, then = np.empty(count, np.int64), np.empty(count, np.int64)
    for tour in range(len(masks)):
        now[:] = UNREACHED
        now[depot] = 0
        for subaisle in range(masks.shape[1]):
            near, far, gap = BLOCK_LENGTH, 0, 0
            for cell in range(CELLS):
                if masks[tour, subaisle] >> cell & 1:
                    near, gap, far = min(near, cell + 1), max(gap, cell + 1 - far) if far else 0, cell + 1
            costs[0], costs[1], costs[2] = UNREACHED if far else 0, 2 * far, 2 * (BLOCK_LENGTH - near)
            costs[3], costs[4], costs[5] = 2 * (BLOCK_LENGTH - gap), BLOCK_LENGTH, 2 * BLOCK_LENGTH
            then[:] = UNREACHED
            table = within[subaisle % 2]
            for row in range(len(table)):
                then[table[row, 2]] = min(then[table[row, 2]], now[table[row, 0]] + costs[table[row, 1]])
            now, then = then, now
            if subaisle % 2:
                then[:] = UNREACHED
                for row in range(len(between)):
                    then[between[row, 2]] = min(then[between[row, 2]], now[between[row, 0]] + between[row, 1] * SPACING)
                now, then = then, now
        lengths[tour] = now[finished]
    return lengths
