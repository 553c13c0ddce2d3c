"""A first plan in time that is linear in the number of orders, and better the more work it may take."""

import numpy as np

from pickroute.batching.methods.fcfs import first_come
from pickroute.batching.methods.savings import merge_by_savings
from pickroute.batching.problem import by_aisles, grouped
from pickroute.batching.run import Run
from pickroute.model.checks import Ints

# Savings among fewer carts than this is no better than filling them in sequence.
_FEWEST_CARTS = 4
# Each window leaves some carts part empty. The orders of those below this load are merged again, across windows.
_WELL_FILLED = 0.8


def fill_carts(run: Run) -> None:
    """First come, first served, in the orders' own sequence and by their aisles.

    The second plan is nearly always the better, so it is priced first, in case the time allows only one.
    """
    problem, sequence = run.problem, by_aisles(run.problem)
    in_sequence = first_come(problem.all_sizes, problem.limits)
    by_aisle = first_come(problem.all_sizes[sequence], problem.limits)[np.argsort(sequence)]
    total = problem.total(by_aisle)
    if (costs := run.costs_in_time(*grouped(in_sequence))) is not None:
        run.offer(in_sequence, float(costs.sum()))
    run.offer(by_aisle, total)


def merge_in_windows(run: Run, window: int) -> Ints:
    """Savings among each `window` neighbouring orders. It prices about that many batches for each order."""
    problem = run.problem
    if window >= problem.orders:
        run.offer(labels := merge_by_savings(run))
        return labels
    if window * problem.sizes.mean() < _FEWEST_CARTS * problem.limit or run.must_stop():
        return run.labels
    labels, waiting = np.zeros(problem.orders, np.int64), by_aisles(problem)
    while True:
        labels[waiting] = labels.max() + 1 + merge_by_savings(run, waiting, window)[waiting]
        run.offer(labels)
        again = waiting[np.bincount(labels, problem.sizes)[labels[waiting]] < _WELL_FILLED * problem.limit]
        if len(waiting) <= window or not 0 < len(again) <= len(waiting) / 2 or run.must_stop():
            return labels
        waiting = again
