"""What can be said of all plans without listing their batches."""

import numpy as np

from pickroute.batching.problem import Problem
from pickroute.batching.run import RELATIVE_TOLERANCE
from pickroute.model.checks import Floats

_SIZE_STEPS = 1000


def dearest_orders_bound(problem: Problem, alone: Floats) -> float:
    """A lower bound where adding an order never lowers a cost, from what each order costs `alone`.

    A batch costs at least as much as its dearest order. If the orders that cost c or more fill k carts, then at least
    k batches cost c or more. It is tight for orders of one line, and weak for long ones.
    """
    ranking = np.argsort(-alone, kind="stable")
    carts = np.maximum(np.ceil(problem.sizes[ranking].cumsum() / problem.limit * (1 - RELATIVE_TOLERANCE)), 1)
    return float((np.diff(carts, prepend=0) * alone[ranking]).sum())


def feasible_batches(problem: Problem) -> float:
    """About how many sets of orders fit a cart, by a knapsack recursion on rounded sizes for each limit alone."""
    counts = []
    for sizes in (problem.all_sizes / problem.limits * _SIZE_STEPS).astype(np.int64).T.tolist():
        ways = np.zeros(_SIZE_STEPS + 1)
        ways[0] = 1
        for size in sizes:
            ways[size:] = ways[size:] + ways[: len(ways) - size]
        counts.append(float(ways.sum()))
    return min(counts)
