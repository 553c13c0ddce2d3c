"""The stages of the exact sweep as plain tables. `lanes.machine` turns them into code or loops, `network` into arcs.

A *bank* is an array with one cost for each state, and a *stage* updates a bank or computes the next one. Which states a
bank holds depends on its *phase*, the number of the route's ends that the sweep has passed. Passing two ends in one
subaisle leaves the phase unchanged. A *price* is an index into the costs that the caller supplies for a stage.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from pickroute.model.checks import Ints
from pickroute.routing.exact.states import (
    BOTH_RETURNS,
    CONNECTS,
    DOUBLE_TRAVERSAL,
    FREE_END,
    FRONT_RETURN,
    REAR_RETURN,
    SKIP,
    STAYS_INSIDE,
    TRAVERSAL,
    state_tables,
)

# The moves of a tour, in the sequence of `lanes.subaisles.move_prices`. If several lead from one state to the same next
# state, the first is never more expensive than the others.
RANKED_MOVES = (BOTH_RETURNS, FRONT_RETURN, REAR_RETURN, SKIP, TRAVERSAL, DOUBLE_TRAVERSAL, STAYS_INSIDE)
# A route's ends cut their subaisle into stretches. Each row gives a move of the whole subaisle, followed by the tour
# move in each stretch from front to rear. With one end, the stretch on one side of the end is walked once. Two ends
# count as connected, so the subaisle's moves are again those of a tour.
WITH_ONE_END = (
    (3, TRAVERSAL, FRONT_RETURN),
    (3 + 2, TRAVERSAL, BOTH_RETURNS),
    (CONNECTS + 3 + 2, TRAVERSAL, DOUBLE_TRAVERSAL),
    (1, REAR_RETURN, TRAVERSAL),
    (3 * 2 + 1, BOTH_RETURNS, TRAVERSAL),
    (CONNECTS + 3 * 2 + 1, DOUBLE_TRAVERSAL, TRAVERSAL),
)
WITH_TWO_ENDS = (
    (BOTH_RETURNS, DOUBLE_TRAVERSAL, TRAVERSAL, BOTH_RETURNS),
    (BOTH_RETURNS, BOTH_RETURNS, TRAVERSAL, DOUBLE_TRAVERSAL),
    (FRONT_RETURN, DOUBLE_TRAVERSAL, TRAVERSAL, FRONT_RETURN),
    (REAR_RETURN, REAR_RETURN, TRAVERSAL, DOUBLE_TRAVERSAL),
    (TRAVERSAL, TRAVERSAL, BOTH_RETURNS, TRAVERSAL),
    (DOUBLE_TRAVERSAL, DOUBLE_TRAVERSAL, TRAVERSAL, DOUBLE_TRAVERSAL),
    (STAYS_INSIDE, REAR_RETURN, TRAVERSAL, FRONT_RETURN),
)
END_MOVES = tuple(move for move, *_ in WITH_ONE_END)

# The kinds of stage. BEGIN starts a bank with only the empty state, and CLEAR makes all its costs infinite. MOVE serves
# a subaisle, and PASS_END serves a subaisle that holds one end. END_HERE places a free end at the aisle's front head.
# CROSS goes on to the next aisle.
BEGIN, CLEAR, MOVE, PASS_END, END_HERE, CROSS = range(6)
# The prices of CROSS are indexed by the number of edges to the next aisle, so price 0 costs nothing.
FREE = 0
# The first two states of a bank that is not between the ends.
EMPTY, FINISHED = range(2)


class Name(NamedTuple):
    """Identifies a stage by its kind, the phase of the bank that it reads, and its block."""

    kind: int
    phase: int = 0
    block: int = 0


class Level(NamedTuple):
    """A set of arcs between states, given as three parallel arrays.

    A target's cost becomes the minimum over its arcs of (the source's cost + the cost of the price). With `improves`,
    the target's previous cost takes part in the minimum.
    """

    source: Ints
    price: Ints
    target: Ints
    improves: bool = False


class Stage(NamedTuple):
    """A sequence of levels. The costs of the `unreached` targets become infinite.

    A stage that works `in_place` uses one bank for its sources and its targets.
    """

    levels: list[Level]
    unreached: Ints = np.zeros(0, np.int64)
    in_place: bool = False


def stage_names(blocks: int) -> list[Name]:
    return [Name(BEGIN)] + [
        Name(kind, phase, block)
        for phase in sorted({0, 1, next_phase(blocks, 1)})
        for kind in (CLEAR, MOVE, CROSS, *((PASS_END, END_HERE) if phase < 2 else ()))
        for block in range(blocks if kind in (MOVE, PASS_END) else 1)
    ]


def next_phase(blocks: int, phase: int) -> int:
    """Return the phase after passing one more end.

    With few blocks, the states beyond both ends are the same as those before either end, so phase 0 replaces phase 2.
    """
    return 0 if phase == 1 and bank_size(blocks, 2) == bank_size(blocks, 0) else phase + 1


def bank_size(blocks: int, phase: int) -> int:
    return len(_states(blocks, phase) if phase else state_tables(blocks, False).components)


@cache
def stage(blocks: int, closed_at_rear: bool, name: Name) -> Stage:
    """Derive the named stage from the state tables. States are numbered by their positions in their banks."""
    kind, phase, block = name
    if phase == 0 and kind not in (PASS_END, END_HERE):
        # The tables for tours have the same states in the same sequence, and are quicker to derive.
        tables = state_tables(blocks, False)
        sources = targets = np.arange(len(tables.components))
    else:
        tables, sources = state_tables(blocks, True, joined=True), _states(blocks, phase)
        targets = _states(blocks, phase + (kind in (PASS_END, END_HERE)))
    numbers = np.full(len(tables.components) + 1, -1)
    numbers[targets] = np.arange(len(targets))

    def level(after: Ints, prices: Sequence[int], *, improves: bool = False) -> Level:
        """Return the arcs of `after`, an array [index into `prices`, source] of targets, with -1 for no arc."""
        row, source = np.nonzero(after >= 0)
        return Level(source, np.array(prices)[row], after[row, source], improves)

    def after_moves(*moves: int) -> Ints:
        return numbers[tables.after_move[block, list(moves)][:, sources]]

    def setting(level: Level) -> Stage:
        return Stage([level], np.setdiff1d(np.arange(len(targets)), level.target))

    if kind == CLEAR:
        return Stage([], np.arange(len(targets)))
    if kind == BEGIN:
        return setting(level(np.array([[EMPTY]]), [FREE]))
    if kind == PASS_END:
        return setting(level(after_moves(*END_MOVES), END_MOVES))
    if kind == END_HERE:
        return Stage([level(after_moves(FREE_END), [0], improves=True)])
    if kind == MOVE:
        after = after_moves(*RANKED_MOVES)
        # Of several moves between the same two states, keep only the first in rank.
        for row in range(len(after) - 1, 0, -1):
            after[row, (after[row] == after[:row]).any(axis=0)] = -1
        return setting(level(after, RANKED_MOVES))
    # Dropping a corner is free, so the edges are paid for last.
    drops = [level(numbers[after[None, sources]], [FREE], improves=True) for after in tables.after_drop]
    edges = tables.edges_onward[:, sources].astype(np.int64)
    blocked = (edges[-1] > 0) & closed_at_rear
    paying = np.flatnonzero(edges.any(axis=0) & ~blocked)
    return Stage([*drops, Level(paying, edges.sum(axis=0)[paying], paying)], np.flatnonzero(blocked), True)


@cache
def _states(blocks: int, phase: int) -> Ints:
    """Return the states of the joined tables that a bank of this phase can reach. Phase 2 includes all of phase 0."""
    tables = state_tables(blocks, True, joined=True)
    reached, frontier = np.zeros(len(tables.components) + 1, bool), np.array([tables.empty])
    if phase:
        frontier = tables.after_move[:, END_MOVES][:, :, _states(blocks, phase - 1)].ravel()
        frontier = np.append(frontier, _states(blocks, 0)) if phase == 2 else frontier
    steps = np.vstack([*tables.after_move[:, RANKED_MOVES], tables.after_drop])
    reached[-1] = True
    while len(frontier := np.flatnonzero((np.bincount(frontier, minlength=len(reached)) > 0) & ~reached)):
        reached[frontier], frontier = True, steps[:, frontier].ravel()
    return np.flatnonzero(reached[:-1])
