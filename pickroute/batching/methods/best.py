"""The strongest method: savings and annealing for a good plan, then column generation and branch and bound for the
best one and its proof. Where the batches are too many for that, annealing goes on alone.
"""

import time

import numpy as np

from pickroute.batching.annealing import Annealer
from pickroute.batching.branching import Tree, new_history
from pickroute.batching.chance import draw
from pickroute.batching.columns import distinct, plan_columns
from pickroute.batching.enumeration import Enumeration
from pickroute.batching.improving import improve_parts, recombine
from pickroute.batching.master import Master
from pickroute.batching.methods.fcfs import first_come
from pickroute.batching.methods.savings import merge_by_savings
from pickroute.batching.proof import prove
from pickroute.batching.run import Run
from pickroute.batching.turns import take_turns

MAX_ORDERS_FOR_BOUND = 500
MAX_BATCHES_FOR_BOUND = 1e13
_OPENING_MOVES_PER_ORDER = 500, 8000
_SIZE_STEPS = 1000
_WINDOW, _MOST_WITHOUT_CLOCK = 400, 20_000


def solve(run: Run) -> None:
    _construct(run)
    if run.most_members == 1 or run.total == 0:
        run.raise_bound(run.total)
        return
    if run.tours_join and run.sizes.sum() <= run.limit:
        run.raise_bound(run.offer(np.zeros(run.orders, np.int64)))
    if run.must_stop():
        return
    feasible = feasible_batches(run) if run.orders <= MAX_ORDERS_FOR_BOUND else np.inf
    annealer = Annealer(run, keeps_columns=feasible <= MAX_BATCHES_FOR_BOUND)
    task = improve_parts(run, annealer)
    if feasible <= MAX_BATCHES_FOR_BOUND:
        fewest, most = (per_order * run.orders for per_order in _OPENING_MOVES_PER_ORDER)
        # The more batches there are, the longer this plan must stand before the proof finds a better one.
        moves = int(min(max(fewest, feasible / 20), most, 2 * feasible))
        annealer.improve(np.arange(run.orders), moves)
        seen = annealer.take_seen()
        # The further off the proof is, the more the search gets.
        search = take_turns(run, recombine(run, annealer, seen), task, 0.3) if run.orders <= 120 else task
        share = 0.3 if run.orders <= 120 and feasible < 1e11 else 0.5
        task = take_turns(run, prove(run, seen, feasible), search, share)
    while not run.must_stop():
        next(task, None)


def _construct(run: Run) -> None:
    """Savings takes quadratic time, so many orders first get it among similar ones, and among all only if it fits."""
    if run.stand_in is not None:
        _search_with_stand_in(run, run.stand_in)
        return
    run.offer(first_come(run.sizes, run.limit))
    if run.orders > 2 * _WINDOW:
        began, offsets, aisle = run.seconds, run.pricer.offsets, np.append(run.pricer.aisle, 0)
        span = [extreme.reduceat(aisle, offsets)[:-1] for extreme in (np.minimum, np.maximum)]
        run.offer(merge_by_savings(run, np.argsort(np.lexsort(span)), _WINDOW))
        needed = (run.seconds - began) * run.orders / _WINDOW
        if needed > run.time_limit - run.seconds or (run.time_limit == np.inf and run.orders > _MOST_WITHOUT_CLOCK):
            return
    run.offer(merge_by_savings(run))


def _search_with_stand_in(run: Run, stand_in: Run) -> None:
    """Batches that suit a heuristic's routes suit the optimal ones nearly as well, and are found far sooner."""
    stand_in.time_limit = (run.time_limit - run.seconds) / 3
    stand_in.started, stand_in.follows = time.perf_counter(), run
    _construct(stand_in)
    Annealer(stand_in, keeps_columns=False).improve(np.arange(run.orders), min(2000 * run.orders, 200_000))
    run.offer(stand_in.labels)


def feasible_batches(run: Run) -> float:
    """About how many sets of orders fit a cart, by a knapsack recursion on rounded sizes."""
    ways = np.zeros(_SIZE_STEPS + 1)
    ways[0] = 1
    for size in (run.sizes / run.limit * _SIZE_STEPS).astype(np.int64).tolist():
        ways[size:] = ways[size:] + ways[: len(ways) - size]
    return float(ways.sum())


def rehearse(run: Run) -> None:
    """Call every kernel once, also those that a small instance would not reach."""
    run.offer(merge_by_savings(run))
    draw(run.dice, 1)
    Annealer(run, keeps_columns=False).improve(np.arange(run.orders), 1)
    columns = distinct(plan_columns(run, run.labels))
    duals = np.zeros(run.orders + 1)
    Master(run).solve(columns)
    Enumeration(run, duals, 0.0, 2, 1.0).advance(1)
    Tree(run, columns, duals, len(columns.costs), new_history(run.orders)).advance(run.total, 1.0, 1)
