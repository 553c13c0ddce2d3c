"""First come, first served: fill a cart in the sequence of the orders, and start a new one when the next is too big."""

import numpy as np

from pickroute.batching.problem import Problem, grouped
from pickroute.batching.run import Run
from pickroute.jit import kernel
from pickroute.model.checks import Floats, Ints


def solve(run: Run) -> None:
    run.offer(first_plan(run.problem))


def first_plan(problem: Problem) -> Ints:
    """Return the first-come-first-served plan. Each group of orders fills separate carts."""
    if not len(problem.groups):
        return first_come(problem.all_sizes, problem.limits)
    labels, (starts, members), used = np.empty(problem.orders, np.int64), grouped(problem.groups), 0
    for orders in np.split(members, starts[1:-1]):
        labels[orders] = used + first_come(problem.all_sizes[orders], problem.limits)
        used = labels[orders[-1]] + 1
    return labels


def first_come(sizes: Floats, limits: Floats) -> Ints:
    """Fill carts in sequence, and return each order's batch. `sizes` is [order, limit], and `limits` is [limit]."""
    labels = np.zeros(len(sizes), np.int64)
    _fill_in_sequence(np.ascontiguousarray(sizes), limits, np.zeros(len(limits)), labels)
    return labels


@kernel
def _fill_in_sequence(sizes: Floats, limits: Floats, loads: Floats, labels: Ints) -> None:
    """Write each order's batch into `labels` [order]. `loads` [limit] is the open cart's load, and must start at 0."""
    batch = 0
    for order in range(len(labels)):
        fits = True
        for limit in range(len(limits)):
            fits &= loads[limit] + sizes[order, limit] <= limits[limit]
        for limit in range(len(limits)):
            loads[limit] = sizes[order, limit] + (loads[limit] if fits else 0.0)
        labels[order] = batch = batch + (not fits)
