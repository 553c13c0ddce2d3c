"""The two ends of the comparison, both from bit masks to optimal lengths in the standard two-block warehouse.

The plain baseline is the textbook form of the sweep: one tour at a time, in a loop over a table of transitions.
"""

from collections.abc import Callable
from itertools import product

import numba
import numpy as np

from pickroute.jit import call
from pickroute.routing import states
from pickroute.routing.frame import make_frame
from pickroute.routing.lanes import LANES
from pickroute.routing.meter import exact_lattice, make_meter

from .common import Lists

CELLS, BLOCK_LENGTH, SPACING, UNREACHED = 25, 26, 5, 1 << 40
MOVES = (
    states.SKIP,
    states.FRONT_RETURN,
    states.REAR_RETURN,
    states.BOTH_RETURNS,
    states.TRAVERSAL,
    states.DOUBLE_TRAVERSAL,
)


def bit_masks(lists: Lists) -> np.ndarray:
    """[tour, subaisle]."""
    warehouse, offsets, aisle, y = lists
    block, position = np.divmod(y.astype(np.int64), BLOCK_LENGTH)
    masks = np.zeros((len(offsets) - 1, 2 * warehouse.aisles), np.uint32)
    tour = np.repeat(np.arange(len(masks)), np.diff(offsets))
    np.bitwise_or.at(masks, (tour, 2 * aisle + block), (1 << position - 1).astype(np.uint32))
    return masks


def plain_baseline(lists: Lists) -> Callable[[], np.ndarray]:
    tables, masks = states.state_tables(2, False), bit_masks(lists)
    count = len(tables.components)
    within = [
        [
            (state, index, target)
            for state in range(count)
            for index, move in enumerate(MOVES)
            if (target := tables.after_move[block, move, state]) < count
        ]
        for block in range(2)
    ]
    between = set()
    for state, drops in product(range(count), product((False, True), repeat=3)):
        target = state
        for row in np.flatnonzero(drops):
            target = tables.after_drop[row, target] if target < count else count
        if target < count:
            between.add((state, int(tables.edges_onward[:, target].sum()), int(target)))
    depot = tables.after_move[0, states.FRONT_RETURN, tables.empty]
    arguments = masks, np.array(within, np.int64), np.array(sorted(between)), count, int(depot), tables.finished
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


def lane_kernel(lists: Lists) -> Callable[[], np.ndarray]:
    """The number of lists must be a multiple of `LANES`."""
    warehouse, _, _, y = lists
    frame = make_frame(warehouse, "optimal", "length", None, None, y)
    lanes = make_meter(frame, exact_lattice(frame, y), 0).lanes
    groups = np.ascontiguousarray(bit_masks(lists).reshape(-1, LANES, 2 * warehouse.aisles).transpose(0, 2, 1))
    return lambda: _lanes(lanes.address, lanes.constants, groups)


@numba.njit(nogil=True)
def _lanes(kernel: int, constants: np.ndarray, groups: np.ndarray) -> np.ndarray:
    lengths = np.empty(len(groups) * LANES)
    for group in range(len(groups)):
        masks, out = np.int64(groups[group].ctypes.data), np.int64(lengths[group * LANES :].ctypes.data)
        call(kernel, (np.int64(constants.ctypes.data), masks, groups.shape[1] // 2, out))
    return lengths
