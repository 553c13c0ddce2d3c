"""The strongest method: savings and annealing for a good plan, then column generation and branch and bound for the
best one and its proof. Where the batches are too many for that, annealing goes on alone.
"""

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
_OPENING_MOVES_PER_ORDER = 500
_SIZE_STEPS = 1000


def solve(run: Run) -> None:
    run.offer(first_come(run.sizes, run.limit))
    run.offer(merge_by_savings(run))
    if run.most_members == 1 or run.total == 0:
        run.raise_bound(run.total)
        return
    feasible = feasible_batches(run) if run.orders <= MAX_ORDERS_FOR_BOUND else np.inf
    annealer = Annealer(run, keeps_columns=feasible <= MAX_BATCHES_FOR_BOUND)
    task = improve_parts(run, annealer)
    if feasible <= MAX_BATCHES_FOR_BOUND:
        moves = int(min(_OPENING_MOVES_PER_ORDER * run.orders, 2 * feasible))
        run.offer(annealer.anneal(np.arange(run.orders), run.labels, moves)[0])
        seen = annealer.take_seen()
        # The further off the proof is, the more the search gets.
        search = take_turns(run, recombine(run, annealer, seen), task, 0.3) if run.orders <= 120 else task
        share = 0.3 if run.orders <= 120 and feasible < 1e11 else 0.5
        task = take_turns(run, prove(run, seen, feasible), search, share)
    while not run.must_stop():
        next(task, None)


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
    Annealer(run, keeps_columns=False).anneal(np.arange(run.orders), run.labels, 1)
    columns = distinct(plan_columns(run, run.labels))
    duals = np.zeros(run.orders + 1)
    Master(run).solve(columns)
    Enumeration(run, duals, 0.0, 2, 1.0).advance(1)
    Tree(run, columns, duals, len(columns.costs), new_history(run.orders)).advance(run.total, 1.0, 1)
