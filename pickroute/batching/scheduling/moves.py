"""The moves of simulated annealing on a timeline: orders change batches, and batches change pickers and positions.

A move is accepted if (change in total time) + price * (change in tardiness) <= temperature * E, where E is an
exponential variate. The move is applied, its tardiness is computed, and it is undone if it is rejected. Carts are never
overloaded.
"""

from typing import NamedTuple

import numpy as np

from pickroute.batching.candidates import Candidates, price
from pickroute.batching.generator import Generator, random_below, random_share
from pickroute.batching.lists import NONE, adopt, write_batch
from pickroute.batching.scheduling.timeline import Timeline, exchange, move_behind, summarise, tardiness_of
from pickroute.jit import Handle, helper, inlined, kernel
from pickroute.model.checks import Floats, Ints
from pickroute.model.schedules import ROUNDING

# A move changes two batches, so a group of this many moves fills the SIMD lanes once. Two more candidates hold the
# batches that a move replaces, so that it can be undone.
MOVES_AT_ONCE = 8
CANDIDATES = 2 * MOVES_AT_ONCE + 2
TOTAL, TARDINESS = range(2)

# Cumulative probabilities of the moves of an order: shift it to any batch, which may be empty; shift it to a partner's
# batch; swap it with the partner. The remaining moves swap the order and the next of its batch with the partner.
_ANY_BATCH, _SHIFT, _SWAP = 0.1, 0.25, 0.75
# Half of the partners come from this many neighbours on each side in `Partners.orders`.
_NEIGHBOURS = 12
_DRAWS_PER_GROUP, _BATCH_MOVES_PER_GROUP = 8 * MOVES_AT_ONCE, 3
# Scanning this many batches of a picker, or drawing this many moves, takes as long as the quickest evaluation of a
# batch.
_BATCHES_PER_WORK, _DRAWS_PER_WORK = 12, 2


class Partners(NamedTuple):
    """The orders with which each order may share a batch, and the cart's limit."""

    orders: Ints  # sorted by group, and within a group by their aisles
    group_bounds: Ints  # [position in `orders`, (the first of its group, one past the last)]
    limit: float


class Best(NamedTuple):
    """The best timetable found so far, as copies of a timeline's `lists.batch_of`, `lists.cost` and `after`."""

    figures: Floats  # total, tardiness
    labels: Ints
    costs: Floats
    after: Ints


class Heat(NamedTuple):
    temperature: float
    price: float  # the penalty for one unit of tardiness
    work_weight: float  # the factor on the work of steps that evaluate no batch


@kernel
def anneal(
    pricer: Handle,
    line: Timeline,
    partners: Partners,
    candidates: Candidates,
    best: Best,
    heat: Heat,
    generator: Generator,
    work: float,
) -> float:
    """Make moves at a fixed temperature for about `work`, and return the work done.

    Changes `line`, and copies it to `best` whenever it is better after a group of moves. `candidates` is scratch space.
    If `partners.orders` is empty, no order changes its batch and only the schedule is annealed.
    """
    scan_work, done = 1 + len(line.summary) / len(line.tardiness) / _BATCHES_PER_WORK, 0.0
    total = line.lists.cost.sum()
    while done < work:
        count, measured = 0, _BATCH_MOVES_PER_GROUP
        if len(partners.orders):
            count, draws = _draw_moves(line, partners, candidates, generator)
            price(pricer, candidates, 2 * count)
            done += 2 * count + heat.work_weight * draws / _DRAWS_PER_WORK
        for move in range(count):
            was_measured, change = _try_orders(line, candidates, move, count, heat, generator)
            measured, total = measured + was_measured, total + change
        for _ in range(_BATCH_MOVES_PER_GROUP):
            _try_batch(line, heat, generator)
        _keep_if_best(line, total, best)
        done += heat.work_weight * (2 * measured * scan_work + len(line.tardiness) / _BATCHES_PER_WORK)
    return done


@helper
def _draw_moves(line: Timeline, partners: Partners, candidates: Candidates, generator: Generator) -> tuple[int, int]:
    """Draw a group of feasible moves of orders, and return the number of moves and the number of draws.

    Candidates 2m and 2m + 1 become the source and the target batch as they would be after move m. The numbers of these
    batches are stored at the same indices of `candidates.starts[CANDIDATES + 1 :]`. No two moves share a batch, so each
    candidate's cost stays valid whichever of the other moves are accepted.
    """
    lists, starts, members, count = line.lists, candidates.starts, candidates.members, 0
    batches = starts[CANDIDATES + 1 :]
    for draw in range(_DRAWS_PER_GROUP):
        position, kind = random_below(generator, len(partners.orders)), random_share(generator)
        low, high = partners.group_bounds[position, 0], partners.group_bounds[position, 1]
        if random_below(generator, 2):
            low, high = max(low, position - _NEIGHBOURS), min(high, position + _NEIGHBOURS + 1)
        order, partner = partners.orders[position], partners.orders[low + random_below(generator, high - low)]
        source = lists.batch_of[order]
        target = random_below(generator, len(line.summary)) if kind < _ANY_BATCH else lists.batch_of[partner]
        swapped_in, second = NONE if kind < _SHIFT else partner, NONE if kind < _SWAP else lists.following[order]
        moved_load = lists.sizes[order] + _size(lists.sizes, second) - _size(lists.sizes, swapped_in)
        is_allowed = (
            source != target and max(lists.load[target] + moved_load, lists.load[source] - moved_load) <= partners.limit
        )
        for taken in range(2 * count if is_allowed else 0):
            is_allowed &= batches[taken] != source and batches[taken] != target
        if not is_allowed:
            continue
        at, member = starts[2 * count], lists.head[source]
        while member != NONE:
            members[at] = member
            at, member = at + (member != order and member != second), lists.following[member]
        members[at] = swapped_in
        starts[2 * count + 1] = at = at + (swapped_in != NONE)
        at = write_batch(lists, target, swapped_in, members, at)
        members[at], members[at + 1] = order, second
        starts[2 * count + 2] = at + 1 + (second != NONE)
        batches[2 * count], batches[2 * count + 1] = source, target
        count += 1
        if count == MOVES_AT_ONCE:
            return count, draw + 1
    return count, _DRAWS_PER_GROUP


@inlined
def _size(sizes: Floats, order: int) -> float:
    return 0.0 if order == NONE else float(sizes[order])


@inlined
def _try_orders(
    line: Timeline, candidates: Candidates, move: int, count: int, heat: Heat, generator: Generator
) -> tuple[bool, float]:
    """Apply an evaluated move of orders to `line` if it is accepted.

    Returns whether the move's tardiness had to be computed, and the change in total time. The computation is skipped if
    the move would be rejected even if it removed all the tardiness of both pickers.
    """
    lists, starts, old = line.lists, candidates.starts, 2 * count
    source, target = starts[CANDIDATES + 1 + 2 * move], starts[CANDIDATES + 2 + 2 * move]
    emptied = starts[2 * move] == starts[2 * move + 1]
    change = (0.0 if emptied else candidates.costs[2 * move]) + candidates.costs[2 * move + 1]
    change -= lists.cost[source] + lists.cost[target]
    pickers = line.picker_of[source], line.picker_of[target]
    allowance = -heat.temperature * np.log(random_share(generator)) - change
    if allowance < -heat.price * (line.tardiness[pickers[0]] + line.tardiness[pickers[1]]):
        return False, 0.0
    for index, batch in enumerate((source, target)):
        starts[old + index + 1] = write_batch(lists, batch, NONE, candidates.members, starts[old + index])
        candidates.costs[old + index] = lists.cost[batch]
    _adopt_both(line, (source, target), candidates, 2 * move)
    if _passes(line, pickers, allowance / heat.price):
        return True, change
    _adopt_both(line, (source, target), candidates, old)
    return True, 0.0


@helper
def _adopt_both(line: Timeline, batches: tuple[int, int], candidates: Candidates, first: int) -> None:
    """Replace the two batches by the candidates `first` and `first + 1`."""
    for index, batch in enumerate(batches):
        adopt(line.lists, batch, candidates, first + index)
        summarise(line, batch)


@helper
def _try_batch(line: Timeline, heat: Heat, generator: Generator) -> None:
    """Move a random batch to a random position, or swap it with another batch. A rejected move is undone."""
    batches = len(line.summary)
    batch, node = random_below(generator, batches), random_below(generator, len(line.after))
    if node == batch:
        return
    swaps, predecessor = node < batches and random_below(generator, 2) > 0, line.before[batch]
    pickers = line.picker_of[batch], line.picker_of[node]
    for undoing in range(2):
        if swaps:
            exchange(line, batch, node)
        else:
            move_behind(line, batch, predecessor if undoing else node)
        if undoing or _passes(line, pickers, -heat.temperature * np.log(random_share(generator)) / heat.price):
            return


@helper
def _passes(line: Timeline, pickers: tuple[int, int], allowance: float) -> bool:
    """Return whether these pickers' tardiness has grown by at most `allowance`. If so, update `line.tardiness`."""
    first, second = pickers
    new_first = tardiness_of(line, first)
    new_second = new_first if first == second else tardiness_of(line, second)
    change = new_first - line.tardiness[first] + (0.0 if first == second else new_second - line.tardiness[second])
    if change > allowance:
        return False
    line.tardiness[first], line.tardiness[second] = new_first, new_second
    return True


@inlined
def _keep_if_best(line: Timeline, total: float, best: Best) -> None:
    """Copy the timeline to `best` if it has less tardiness, or equal tardiness and a smaller total."""
    tardiness, figures = line.tardiness.sum(), best.figures
    slack = ROUNDING * figures[TARDINESS]
    if tardiness < figures[TARDINESS] - slack or (
        tardiness <= figures[TARDINESS] + slack and total < figures[TOTAL] * (1 - ROUNDING)
    ):
        figures[TOTAL], figures[TARDINESS] = total, tardiness
        for order in range(len(best.labels)):
            best.labels[order] = line.lists.batch_of[order]
        for batch in range(len(best.costs)):
            best.costs[batch] = line.lists.cost[batch]
        for node in range(len(best.after)):
            best.after[node] = line.after[node]
