"""A combinatorial lower bound, and an estimate of the number of feasible batches. Neither enumerates batches."""

import numpy as np

from pickroute.batching.problem import Problem
from pickroute.batching.run import RELATIVE_TOLERANCE
from pickroute.model.checks import Floats

_SIZE_STEPS = 1000


def dearest_orders_bound(problem: Problem, alone: Floats) -> float:
    """Return a lower bound on the total from `alone`, the cost of each order in a batch by itself.

    The bound is valid only if adding an order never lowers a cost. A batch then costs at least as much as its dearest
    order. If the orders that cost c or more fill k carts, then at least k batches cost c or more. The bound is tight
    for orders of one line, and weak for long ones.
    """
    ranking = np.argsort(-alone, kind="stable")
    carts = np.maximum(np.ceil(problem.sizes[ranking].cumsum() / problem.limit * (1 - RELATIVE_TOLERANCE)), 1)
    return float((np.diff(carts, prepend=0) * alone[ranking]).sum())


def feasible_batches(problem: Problem) -> float:
    """Estimate how many sets of orders fit a cart.

    A knapsack recursion on rounded sizes counts the sets for each limit separately. The least count is returned.
    """
    counts = []
    for sizes in (problem.all_sizes / problem.limits * _SIZE_STEPS).astype(np.int64).T.tolist():
        ways = np.zeros(_SIZE_STEPS + 1)
        ways[0] = 1
        for size in sizes:
            ways[size:] = ways[size:] + ways[: len(ways) - size]
        counts.append(float(ways.sum()))
    return min(counts)
