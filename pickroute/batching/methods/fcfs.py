"""First come, first served: fill a cart in the sequence of the orders, and start a new one when the next is too big."""

import numpy as np

from pickroute.batching.run import Run
from pickroute.model.checks import Floats, Ints


def solve(run: Run) -> None:
    run.offer(first_come(run.problem.sizes, run.problem.limit))


def first_come(sizes: Floats, limit: float) -> Ints:
    labels, batch, load = [], 0, 0.0
    for size in sizes.tolist():
        if load + size > limit:
            batch, load = batch + 1, 0.0
        load += size
        labels.append(batch)
    return np.array(labels, np.int64)
