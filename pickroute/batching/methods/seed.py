"""Seed batching, which builds one batch at a time.

The seed is the remaining order with the longest single-order tour. Of the orders that still fit, the one that saves
most compared with a separate tour is added, until none fits. Ties go to the earlier order.
"""

import numpy as np

from pickroute.batching.candidates import Candidates, new_candidates, price
from pickroute.batching.methods.fcfs import first_come
from pickroute.batching.run import Run
from pickroute.jit import Handle, kernel
from pickroute.model.checks import Floats, Ints

_AT_ONCE = 64


def solve(run: Run) -> None:
    """Offer the seed plan. If the run stops first, the remaining orders fill carts first come, first served."""
    problem = run.problem
    if (alone := run.costs_alone(np.arange(problem.orders))) is None:
        run.offer(first_come(problem.all_sizes, problem.limits))
        return
    labels, candidates = np.full(problem.orders, -1), new_candidates(_AT_ONCE, problem.most_members + 1)
    joint_costs, batches, tie = np.empty(problem.orders), 0, problem.tie(alone)
    for seed in np.argsort(-alone, kind="stable").tolist():
        members = [seed]
        while labels[members[-1]] < 0:
            labels[members[-1]] = batches
            room = problem.limits - problem.all_sizes[members].sum(axis=0)
            fitting = np.flatnonzero((labels < 0) & (problem.all_sizes <= room).all(axis=1))
            for low in range(0, len(fitting), problem.slice_size):
                if run.must_stop():
                    labels[labels < 0] = batches + 1 + first_come(problem.all_sizes[labels < 0], problem.limits)
                    run.offer(labels)
                    return
                part = slice(low, low + problem.slice_size)
                _price_additions(problem.pricer, candidates, np.array(members), fitting[part], joint_costs[part])
            if len(fitting):
                saved = alone[fitting] - joint_costs[: len(fitting)]
                members.append(int(fitting[np.argmax(saved >= saved.max() - tie)]))
            else:
                batches += 1
    run.offer(labels)


@kernel
def _price_additions(pricer: Handle, candidates: Candidates, members: Ints, orders: Ints, out: Floats) -> None:
    """Set `out[i]` to the cost of the batch `members` with `orders[i]` added. `candidates` is scratch space."""
    size = len(members) + 1
    for index in range(_AT_ONCE):
        candidates.starts[index + 1] = (index + 1) * size
        for i in range(size - 1):
            candidates.members[index * size + i] = members[i]
    for base in range(0, len(orders), _AT_ONCE):
        count = min(_AT_ONCE, len(orders) - base)
        for index in range(count):
            candidates.members[(index + 1) * size - 1] = orders[base + index]
        price(pricer, candidates, count)
        for index in range(count):
            out[base + index] = candidates.costs[index]
