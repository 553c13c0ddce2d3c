"""The optimal timetable of a few orders, by dynamic programming over their subsets. A set of orders is a bit mask.

The first phase finds, for each set, the *ways* in which one picker can complete it. A way is a sequence of batches,
stored as its last batch and a way for the remaining orders. Only the Pareto front in time and tardiness is kept, and no
way with more tardiness than the incumbent. If the incumbent is on time, a front has at most one entry.

The second phase divides the orders among the pickers, adding one picker at a time.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from pickroute.batching.problem import Problem
from pickroute.batching.run import Run
from pickroute.batching.scheduling.timetables import Deadlines, Timetable, timetable
from pickroute.jit import helper, inlined, kernel
from pickroute.model.checks import Floats, Ints
from pickroute.model.schedules import ROUNDING

MOST_ORDERS = 20

_MOST_WAYS = 1 << 23  # 270 MB
# The steps of the recursion that take as long as the quickest evaluation of a batch, and the steps in one kernel call.
_STEPS_PER_WORK, _STEPS_PER_CALL = 40, 2_000_000
_TIME, _TARDINESS = range(2)
_BATCH, _BEFORE = range(2)


class Fronts(NamedTuple):
    """The Pareto fronts. Set s has the ways `first[s]:first[s + 1]`, quickest first. The empty set has one way, 0."""

    first: Ints  # [set + 1]
    figures: Floats  # [way, (time, tardiness)]
    origin: Ints  # [way, (its last batch, the way for the remaining orders)]


class Batches(NamedTuple):
    feasible: Ints  # the non-empty sets that fit a cart, in ascending order
    time: Floats  # [set]; infinite if the set is not a feasible batch
    earliest_due: Floats  # [set]
    due: Floats  # [order]


def expected_work(problem: Problem, deadlines: Deadlines) -> float:
    """Estimate the work of `best_timetable`. It is infinite for more than `MOST_ORDERS` orders."""
    if problem.orders > MOST_ORDERS:
        return math.inf
    batches = len(_fitting(problem))
    steps = (
        min(3.0**problem.orders, batches * 2.0**problem.orders) + max(deadlines.pickers - 2, 0) * 3**problem.orders / 2
    )
    return batches + steps / _STEPS_PER_WORK * problem.quickest_work


def best_timetable(run: Run, deadlines: Deadlines, most_tardiness: float) -> Timetable | None:
    """Return the optimal timetable, or None if the run stops first or the fronts outgrow their memory.

    Some plan must have a tardiness of at most `most_tardiness`.
    """
    problem, all_orders = run.problem, (1 << run.problem.orders) - 1
    costs = _costs(run)
    if costs is None:
        return None
    time, earliest_due = (
        costs + _over_subsets(np.add, deadlines.pick_times, 0),
        _over_subsets(np.minimum, deadlines.due, np.inf),
    )
    batches = Batches(np.flatnonzero(costs < np.inf), time, earliest_due, deadlines.due)
    # Tardiness values within `slack` count as equal. A way that is kept may therefore exceed the incumbent's tardiness
    # by `slack` for each of its batches.
    slack = ROUNDING * most_tardiness
    room = min(_MOST_WAYS, (all_orders + 1) * (2 if not most_tardiness else 256))
    fronts = Fronts(np.zeros(all_orders + 2, np.int64), np.zeros((room, 2)), np.zeros((room, 2), np.int64))
    fronts.first[1], orders = 1, 1
    while orders <= all_orders:
        orders = _find_fronts(batches, fronts, orders, most_tardiness + slack * problem.orders, slack)
        if orders < 0 or _must_stop(run, orders <= all_orders):
            return None

    # A picker completes a set in the way with the least tardiness, which is the last of its front.
    alone = np.where((np.diff(fronts.first) > 0)[:, None], fronts.figures[fronts.first[1:] - 1], np.inf)
    shared, shares = alone, []
    for pickers in range(2, deadlines.pickers + 1):
        extended, share = np.zeros_like(alone), np.zeros(all_orders + 1, np.int64)
        orders = all_orders if pickers == deadlines.pickers else 1
        while orders <= all_orders:
            orders = _share_out(alone, shared, orders, slack, extended, share)
            if _must_stop(run, orders <= all_orders):
                return None
        shared = extended
        shares.append(share)
    return _traced(deadlines, costs, fronts, shares, all_orders) if shared[all_orders, _TIME] < np.inf else None


def _must_stop(run: Run, was_full_call: bool) -> bool:
    """Count the work of a kernel call that used all its steps, and return whether the run must stop after it."""
    run.budget.spend(was_full_call * _STEPS_PER_CALL / _STEPS_PER_WORK * run.problem.quickest_work)
    return was_full_call and run.must_stop()


def _over_subsets(combine: np.ufunc, values: Floats, neutral: float) -> Floats:
    """Return, for each bit mask, the `values` of its members reduced with `combine`."""
    table = np.array([float(neutral)])
    for value in values:
        table = np.append(table, combine(table, value))
    return table


def _fitting(problem: Problem) -> Ints:
    """Return the non-empty sets that fit a cart, in ascending order."""
    fits = [
        _over_subsets(np.add, sizes, 0) <= limit
        for sizes, limit in zip(problem.all_sizes.T, problem.limits, strict=True)
    ]
    return np.flatnonzero(np.all(fits, axis=0))[1:]


def _costs(run: Run) -> Floats | None:
    """Return each set's cost as a batch, which is infinite if it does not fit. Return None if the run stops first."""
    problem = run.problem
    costs, sets = np.full(1 << problem.orders, np.inf), _fitting(problem)
    for low in range(0, len(sets), problem.slice_size):
        if low and run.must_stop():
            return None
        chunk = sets[low : low + problem.slice_size]
        batch, members = np.nonzero(chunk[:, None] >> np.arange(problem.orders) & 1)
        costs[chunk] = problem.costs(np.searchsorted(batch, np.arange(len(chunk) + 1)), np.ascontiguousarray(members))
        run.budget.spend(len(chunk))
    return costs


def _traced(deadlines: Deadlines, costs: Floats, fronts: Fronts, shares: list[Ints], orders: int) -> Timetable:
    """Trace the optimal timetable of the set `orders` back through `shares` and the fronts."""
    sets, pickers = [], []
    for picker in range(deadlines.pickers):
        assigned = int(shares[-1 - picker][orders]) if picker < len(shares) else orders
        way, orders = int(fronts.first[assigned + 1]) - 1, orders ^ assigned
        while way:
            batch, way = fronts.origin[way].tolist()
            sets.append(batch)
            pickers.append(picker)
    labels = (np.array(sets) >> np.arange(len(deadlines.due))[:, None] & 1).argmax(axis=1)
    return timetable(deadlines, labels, costs[sets], np.arange(len(sets))[::-1], np.array(pickers[::-1]))


@kernel
def _find_fronts(batches: Batches, fronts: Fronts, orders: int, most_tardiness: float, slack: float) -> int:
    """Fill `fronts` from the set `orders` on, for about `_STEPS_PER_CALL` steps.

    Returns the next set, or -1 if `fronts` is full. The sets are taken in ascending order, so the fronts of all proper
    subsets are complete. Dominated ways can be dropped, because the tardiness of later batches never falls when they
    start later.
    """
    first, figures, steps = fronts.first, fronts.figures, 0
    while orders < len(batches.time) and steps < _STEPS_PER_CALL:
        first[orders + 1], size, rest = first[orders], 0, orders
        while rest:
            size, rest = size + 1, rest & (rest - 1)
        # The last batch is both feasible and a subset of `orders`. Enumerate whichever of the two families is smaller.
        by_list = len(batches.feasible) < 1 << size
        batch = orders
        for index in range(len(batches.feasible) if by_list else (1 << size) - 1):
            if by_list:
                batch = batches.feasible[np.uint64(index)]
            elif index:
                batch = (batch - 1) & orders
            time, steps = batches.time[np.uint64(batch)], steps + 1
            if time == np.inf or batch & ~orders:
                continue
            rest = orders ^ batch
            for way in range(np.uint64(first[np.uint64(rest)]), np.uint64(first[np.uint64(rest + 1)])):
                finish, tardiness = figures[way, _TIME] + time, figures[way, _TARDINESS]
                if finish * (1 - ROUNDING) > batches.earliest_due[np.uint64(batch)]:
                    tardiness += _tardiness(batches.due, batch, finish) if most_tardiness else np.inf
                steps += 2
                if tardiness <= most_tardiness and not _is_beaten(fronts, orders, finish, tardiness + slack):
                    if first[orders + 1] == len(figures):
                        return -1
                    _insert(fronts, orders, (finish, tardiness), (batch, int(np.int64(way))), slack)
        orders += 1
    return orders


@inlined
def _tardiness(due: Floats, batch: int, finish: float) -> float:
    """Return the total tardiness of the orders in the set `batch` if it ends at `finish`."""
    total = 0.0
    while batch:
        due_time = due[np.uint64(trailing_zeros(batch))]
        total, batch = total + (finish - due_time if finish * (1 - ROUNDING) > due_time else 0.0), batch & (batch - 1)
    return total


@inlined
def _is_beaten(fronts: Fronts, orders: int, time: float, tardiness: float) -> bool:
    """Return whether a way in the front of the set `orders` is at least as good in both time and tardiness."""
    for way in range(np.uint64(fronts.first[np.uint64(orders)]), np.uint64(fronts.first[np.uint64(orders + 1)])):
        if fronts.figures[way, _TIME] <= time and fronts.figures[way, _TARDINESS] <= tardiness:
            return True
    return False


@helper
def _insert(fronts: Fronts, orders: int, new: tuple[float, float], origin: tuple[int, int], slack: float) -> None:
    """Insert the way with the (time, tardiness) `new` into the front of `orders`, and drop the ways that it dominates.

    That front must be the last one stored, so that it has room to grow.
    """
    figures, end = fronts.figures, fronts.first[orders]
    for way in range(fronts.first[orders], fronts.first[orders + 1]):
        if figures[way, _TIME] < new[_TIME] or figures[way, _TARDINESS] < new[_TARDINESS] - slack:
            _copy(fronts, way, end)
            end += 1
    fronts.first[orders + 1] = end + 1
    while end > fronts.first[orders] and figures[end - 1, _TIME] > new[_TIME]:
        _copy(fronts, end - 1, end)
        end -= 1
    for column in range(2):
        figures[end, column], fronts.origin[end, column] = new[column], origin[column]


@inlined
def _copy(fronts: Fronts, source: int, target: int) -> None:
    for column in range(2):
        fronts.figures[target, column] = fronts.figures[source, column]
        fronts.origin[target, column] = fronts.origin[source, column]


@kernel
def _share_out(alone: Floats, shared: Floats, orders: int, slack: float, extended: Floats, share: Ints) -> int:
    """Add one picker, for the sets from `orders` on and about `_STEPS_PER_CALL` steps. Return the next set.

    `alone`, `shared` and `extended` are [set, (time, tardiness)]. They hold the optimum for one picker, for k pickers
    and for k + 1 pickers. The kernel fills `extended`, and writes the subset that the added picker takes into `share`
    [set]. Pickers are identical, so only the subsets that include the set's first order are tried.
    """
    steps = 0
    while orders < len(share) and steps < _STEPS_PER_CALL:
        others = rest = orders & (orders - 1)
        time = tardiness = np.inf
        while True:
            assigned, left = np.uint64(orders ^ rest), np.uint64(rest)
            new_time, new_tardiness = (
                alone[assigned, _TIME] + shared[left, _TIME],
                alone[assigned, _TARDINESS] + shared[left, _TARDINESS],
            )
            if new_tardiness < tardiness - slack or (new_tardiness <= tardiness + slack and new_time < time):
                time, tardiness, share[orders] = new_time, new_tardiness, assigned
            steps += 1
            if not rest:
                break
            rest = (rest - 1) & others
        extended[orders, _TIME], extended[orders, _TARDINESS] = time, tardiness
        orders += 1
    return orders
