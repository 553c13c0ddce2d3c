"""The strongest method: savings and annealing for a good plan, then column generation and branch and bound for the
best one and its proof. Where the batches are too many for that, annealing goes on alone.
"""

import numpy as np

from pickroute.batching.budget import Budget
from pickroute.batching.columns import distinct, plan_columns
from pickroute.batching.generator import draw
from pickroute.batching.methods.fcfs import first_come
from pickroute.batching.methods.savings import merge_by_savings
from pickroute.batching.proof.branching import Tree, new_pseudo_costs
from pickroute.batching.proof.enumeration import Enumeration
from pickroute.batching.proof.generation import prove
from pickroute.batching.proof.master import Master
from pickroute.batching.run import Run
from pickroute.batching.search.annealing import Annealer
from pickroute.batching.search.improving import improve_parts, recombine
from pickroute.batching.turns import take_turns
from pickroute.routing.registry import POLICIES

MAX_ORDERS_FOR_BOUND = 500
MAX_BATCHES_FOR_BOUND = 1e13
_OPENING_MOVES_PER_ORDER = 500, 8000
_SLOW_SLICE = 50
_SIZE_STEPS = 1000
_WINDOW, _MOST_WITHOUT_CLOCK = 400, 20_000


def solve(run: Run) -> None:
    _construct(run)
    if run.problem.most_members == 1 or run.total == 0:
        run.raise_bound(run.total)
        return
    if run.problem.is_subadditive and run.problem.sizes.sum() <= run.problem.limit:
        run.raise_bound(run.offer(np.zeros(run.problem.orders, np.int64)))
    if run.must_stop():
        return
    feasible = feasible_batches(run) if run.problem.orders <= MAX_ORDERS_FOR_BOUND else np.inf
    annealer = Annealer(run, keeps_columns=feasible <= MAX_BATCHES_FOR_BOUND)
    task = improve_parts(run, annealer)
    if feasible <= MAX_BATCHES_FOR_BOUND:
        fewest, most = (per_order * run.problem.orders for per_order in _OPENING_MOVES_PER_ORDER)
        # The more batches there are, the longer this plan must stand before the proof finds a better one.
        moves = int(min(max(fewest, feasible / 20), most, 2 * feasible))
        annealer.improve(np.arange(run.problem.orders), moves)
        seen = annealer.take_seen()
        # The further off the proof is, the more the search gets.
        search = take_turns(run, recombine(run, annealer, seen), task, 0.3) if run.problem.orders <= 120 else task
        share = 0.3 if run.problem.orders <= 120 and feasible < 1e11 else 0.5
        task = take_turns(run, prove(run, seen, feasible), search, share)
    while not run.must_stop():
        next(task, None)


def _construct(run: Run) -> None:
    """Savings takes quadratic time, so many orders first get it among similar ones, and among all only if it fits."""
    problem = run.problem
    if (
        problem.slice_size < _SLOW_SLICE
        and POLICIES[problem.policy].sweeps
        and not problem.instance.warehouse.closed_at_rear
    ):
        _search_with_stand_in(run)
        return
    run.offer(first_come(run.problem.sizes, run.problem.limit))
    if run.problem.orders > 2 * _WINDOW:
        began, offsets, aisle = run.budget.seconds, problem.instance.offsets, np.append(problem.instance.aisle, 0)
        span = [extreme.reduceat(aisle, offsets)[:-1] for extreme in (np.minimum, np.maximum)]
        run.offer(merge_by_savings(run, np.argsort(np.lexsort(span)), _WINDOW))
        needed = (run.budget.seconds - began) * run.problem.orders / _WINDOW
        if needed > run.budget.time_limit - run.budget.seconds or (
            run.budget.time_limit == np.inf and run.problem.orders > _MOST_WITHOUT_CLOCK
        ):
            return
    run.offer(merge_by_savings(run))


def _search_with_stand_in(run: Run) -> None:
    """Batches that suit a heuristic's routes suit the optimal ones nearly as well, and are found far sooner."""
    with run.budget.paused():
        problem = run.problem.under("combined")
    stand_in = Run(problem, Budget(run.budget.seconds_left / 3, interrupt=run.budget.interrupt), run.generator.copy())
    _construct(stand_in)
    Annealer(stand_in, keeps_columns=False).improve(
        np.arange(run.problem.orders), min(2000 * run.problem.orders, 200_000)
    )
    run.offer(stand_in.labels)


def feasible_batches(run: Run) -> float:
    """About how many sets of orders fit a cart, by a knapsack recursion on rounded sizes."""
    ways = np.zeros(_SIZE_STEPS + 1)
    ways[0] = 1
    for size in (run.problem.sizes / run.problem.limit * _SIZE_STEPS).astype(np.int64).tolist():
        ways[size:] = ways[size:] + ways[: len(ways) - size]
    return float(ways.sum())


def rehearse(run: Run) -> None:
    """Call every kernel once, also those that a small instance would not reach."""
    run.offer(merge_by_savings(run))
    draw(run.generator, 1)
    Annealer(run, keeps_columns=False).improve(np.arange(run.problem.orders), 1)
    columns = distinct(plan_columns(run.problem, run.labels))
    duals = np.zeros(run.problem.orders + 1)
    Master(run).solve(columns)
    Enumeration(run, duals, 0.0, 2, 1.0).advance(1)
    Tree(run, columns, duals, len(columns.costs), new_pseudo_costs(run.problem.orders)).advance(run.total, 1.0, 1)
