"""The states of the exact sweep and the transitions between them, derived from the rules for a walkable subgraph.

A route is a connected multigraph in which only the start and the end have odd degree (Ratliff & Rosenthal, 1983).
Cut it along one aisle. All that matters about the part to the left is, for each corner of that aisle, whether it
is unused, odd or even, and which corners are connected. That is a state.

Two kinds of transition add edges. A *move* serves one subaisle: it gives the front and the rear corner 0, 1 or 2
edges each, and may connect them. Going on to the next aisle, an odd corner takes one edge along, and an even one
either takes two or is *dropped*.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from pickroute.model.checks import Ints
from pickroute.routing.problem import Bytes, Tables

# A move's number is CONNECTS + 3 * (edges at the front corner) + (edges at the rear corner).
CONNECTS = 9
MOVES = 18
SKIP = 0
REAR_RETURN = 2
FRONT_RETURN = 6
BOTH_RETURNS = 8
TRAVERSAL = CONNECTS + 4
DOUBLE_TRAVERSAL = CONNECTS + 8
STAYS_INSIDE = CONNECTS  # the whole route lies within the subaisle and touches neither corner
FREE_END = 3  # the route ends at the front corner

TOUR_MOVES = (SKIP, REAR_RETURN, FRONT_RETURN, BOTH_RETURNS, TRAVERSAL, DOUBLE_TRAVERSAL, STAYS_INSIDE)
_OPEN_MOVES = (*range(CONNECTS), STAYS_INSIDE, *(CONNECTS + 3 * front + rear for front in (1, 2) for rear in (1, 2)))

# A state's key has four bits per corner: the lowest for odd degree, and above it 1 + the first row of its component.
_EMPTY_KEY, _FINISHED_KEY, _IMPOSSIBLE_KEY = 0, 1, -1


@cache
def state_tables(blocks: int, open_routes: bool, *, joined: bool = False) -> Tables:
    """Return the tables for tours, or with `open_routes` the larger ones for routes whose start and end differ.

    The states are found by breadth-first search from the empty state.

    With `joined`, the route's two ends count as connected, so that the states beyond both ends are those of tours. The
    set of routes stays the same: an edge between the ends makes all degrees even, and a connected graph with even
    degrees stays connected when any one edge is removed.
    """
    rows, moves = blocks + 1, _OPEN_MOVES if open_routes else TOUR_MOVES
    known = frontier = np.array([_EMPTY_KEY], np.int64)
    rounds = []
    while len(frontier):
        label, odd = _unpack(frontier, rows)
        targets = np.array(
            [_move(frontier, label, odd, block, move) for block in range(blocks) for move in moves]
            + [_drop(frontier, label, odd, row) for row in range(rows)],
            np.int32,
        )
        if joined:
            targets = _join_ends(targets, rows)
        rounds.append((frontier, targets))
        fresh = np.setdiff1d(_distinct(targets), np.append(known, _IMPOSSIBLE_KEY), assume_unique=True)
        frontier = fresh[_loose_ends(fresh, rows) <= 2]
        known = np.concatenate([known, frontier])

    ends = _loose_ends(known, rows)
    ranking = np.lexsort((known, np.array([1, 0, 2])[ends]))
    keys = known[ranking]
    numbers = _numbers(keys, np.concatenate([targets for _, targets in rounds], axis=1)[:, ranking])
    after_move = np.full((blocks, MOVES, len(keys)), len(keys), np.int32)
    after_move[:, moves] = numbers[:-rows].reshape(blocks, len(moves), -1)
    label, odd = _unpack(keys, rows)
    empty, components = int((ends == 1).sum()), (label == np.arange(1, rows + 1)[:, None]).sum(axis=0)
    return Tables(
        after_move,
        np.ascontiguousarray(numbers[-rows:]),
        np.where(label == 0, 0, 2 - odd).astype(np.uint8),
        components.astype(np.uint8),
        (components == 1) & ~odd.any(axis=0) & label[1:].any(axis=0),
        empty,
        empty + 1,
        int((ends < 2).sum()),
        len(keys),
    )


@cache
def free_end_tables(blocks: int) -> Tables:
    """Return the tables for open routes, plus a copy of the tours' states that applies before either end is chosen."""
    tables = state_tables(blocks, True)
    tours, states = slice(tables.empty, tables.two_ends), len(tables.components)
    impossible = states + tables.two_ends - tables.empty

    def extended(after: NDArray[np.int32]) -> NDArray[np.int32]:
        after = np.where(after == states, impossible, after)
        target = after[..., tours]
        copies = np.where((target >= tours.start) & (target < tours.stop), target + states - tours.start, target)
        return np.ascontiguousarray(np.concatenate([after, copies], axis=-1), np.int32)

    return tables._replace(
        after_move=extended(tables.after_move),
        after_drop=extended(tables.after_drop),
        edges_onward=np.hstack([tables.edges_onward, tables.edges_onward[:, tours]]),
        components=np.append(tables.components, tables.components[tours]),
        anchors=np.append(tables.anchors, tables.anchors[tours]),
    )


def _move(keys: Ints, label: Bytes, odd: Bytes, block: int, move: int) -> Ints:
    """Return the key of each state after `move` in `block`. `label` and `odd` are the unpacked `keys`."""
    if move == SKIP:
        return keys
    if move == STAYS_INSIDE:
        return np.where(keys == _EMPTY_KEY, _FINISHED_KEY, _IMPOSSIBLE_KEY)
    label, odd = label.copy(), odd.copy()
    for row, edges in ((block, move % CONNECTS // 3), (block + 1, move % 3)):
        if edges:
            label[row][label[row] == 0] = row + 1
            odd[row] ^= edges & 1
    if move >= CONNECTS:
        low, high = np.minimum(label[block], label[block + 1]), np.maximum(label[block], label[block + 1])
        label -= (label == high) * (high - low)
    return np.where(keys == _FINISHED_KEY, _IMPOSSIBLE_KEY, _pack(label, odd))


def _drop(keys: Ints, label: Bytes, odd: Bytes, row: int) -> Ints:
    """Return the key of each state after dropping the corner in `row`, which must be used and have even degree."""
    component = label[row]
    label = label.copy()
    label[row] = 0
    connected = (label == component) & (component > 0)
    label = np.where(connected, connected.argmax(axis=0).astype(np.uint8) + 1, label)
    # A component may leave the cut only if it is the whole route.
    without = np.where(
        connected.any(axis=0), _pack(label, odd), np.where(label.any(axis=0), _IMPOSSIBLE_KEY, _FINISHED_KEY)
    )
    return np.where((component == 0) | (odd[row] == 1), _IMPOSSIBLE_KEY, without)


def _join_ends(targets: NDArray[np.int32], rows: int) -> NDArray[np.int32]:
    """Return the keys `targets`, with two components merged wherever each holds exactly one end of the route."""
    keys = _distinct(targets)
    (label, odd), loose = _unpack(keys, rows), _loose(keys, rows)
    low, high = (row.astype(np.uint8) for row in (loose.argmax(axis=0) + 1, rows - loose[::-1].argmax(axis=0)))
    joined = _pack(label - (label == high) * (high - low), odd)
    joined = np.where((loose.sum(axis=0) == 2) & (keys > _FINISHED_KEY), joined, keys)
    return joined[np.searchsorted(keys, targets)].astype(np.int32)


def _loose(keys: Ints, rows: int) -> Ints:
    """Return an array [first row of a component, state] that is 1 if the component holds exactly one end."""
    label, odd = _unpack(keys, rows)
    return np.array([np.bitwise_xor.reduce(odd & (label == row + 1), axis=0) for row in range(rows)], np.int64)


def _loose_ends(keys: Ints, rows: int) -> Ints:
    """Return for each state how many of its components hold exactly one end of the route."""
    return np.sum(_loose(keys, rows), axis=0)


def _unpack(keys: Ints, rows: int) -> tuple[Bytes, Bytes]:
    """Return two arrays [row, state]: the corner's component label (0 if unused), and 1 if its degree is odd."""
    corners = ((keys >> 4 * np.arange(rows)[:, None]) & 15).astype(np.uint8)
    return corners >> np.uint8(1), corners & np.uint8(1)


def _pack(label: Bytes, odd: Bytes) -> Ints:
    return np.sum((label << 1 | odd).astype(np.int64) << 4 * np.arange(len(label))[:, None], axis=0)


def _distinct(values: NDArray[np.int32]) -> Ints:
    ordered = np.sort(values, axis=None)
    return ordered[np.append(True, ordered[1:] != ordered[:-1])].astype(np.int64)


def _numbers(keys: Ints, targets: NDArray[np.int32]) -> NDArray[np.int32]:
    """Return the index in `keys` of each target, or `len(keys)` for one that is not there."""
    ranking = np.argsort(keys)
    ordered = keys[ranking].astype(np.int32)
    found = np.minimum(np.searchsorted(ordered, targets), len(keys) - 1)
    return np.where(ordered[found] == targets, ranking[found], len(keys)).astype(np.int32)
