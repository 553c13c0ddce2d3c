"""Construction heuristics for a first plan. They take time linear in the number of orders, for a given window.

A wider window takes more work and gives a better plan.
"""

import numpy as np

from pickroute.batching.methods.fcfs import first_come
from pickroute.batching.methods.savings import merge_by_savings
from pickroute.batching.problem import by_aisles, grouped
from pickroute.batching.run import Run
from pickroute.model.checks import Ints

# If a window's orders fill fewer carts than this, the savings method is no better than filling carts in sequence.
_FEWEST_CARTS = 4
# Each window leaves some carts partly empty. The orders of carts filled below this share are batched again, across
# windows.
_WELL_FILLED = 0.8


def fill_carts(run: Run) -> None:
    """Offer two first-come-first-served plans: with the orders as given, and with the orders sorted by their aisles.

    The second plan is nearly always better. It is evaluated first, in case the time allows only one evaluation.
    """
    problem, sequence = run.problem, by_aisles(run.problem)
    in_sequence = first_come(problem.all_sizes, problem.limits)
    by_aisle = first_come(problem.all_sizes[sequence], problem.limits)[np.argsort(sequence)]
    total = problem.total(by_aisle)
    if (costs := run.costs_in_time(*grouped(in_sequence))) is not None:
        run.offer(in_sequence, float(costs.sum()))
    run.offer(by_aisle, total)


def merge_in_windows(run: Run, window: int) -> Ints:
    """Run the savings method within windows of `window` neighbouring orders, and offer and return the plan.

    This evaluates about `window` batches per order. If the window is too small to help, the incumbent is returned.
    """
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
        underfilled = waiting[np.bincount(labels, problem.sizes)[labels[waiting]] < _WELL_FILLED * problem.limit]
        if len(waiting) <= window or not 0 < len(underfilled) <= len(waiting) / 2 or run.must_stop():
            return labels
        waiting = underfilled
