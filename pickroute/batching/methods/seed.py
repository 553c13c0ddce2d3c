"""Seed batching: open a batch with the order whose own tour is longest, then keep adding the order that fits and
saves most against a tour of its own. Ties go to the earlier order.
"""

import numpy as np

from pickroute.batching.candidates import Candidates, new_candidates, price
from pickroute.batching.methods.fcfs import first_come
from pickroute.batching.run import Run
from pickroute.jit import Handle, kernel
from pickroute.model.checks import Floats, Ints

_AT_ONCE = 64


def solve(run: Run) -> None:
    problem = run.problem
    if (alone := run.costs_alone(np.arange(problem.orders))) is None:
        run.offer(first_come(problem.all_sizes, problem.limits))
        return
    labels, candidates = np.full(problem.orders, -1), new_candidates(_AT_ONCE, problem.most_members + 1)
    joined, batches, tie = np.empty(problem.orders), 0, problem.tie(alone)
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
                _price_additions(problem.pricer, candidates, np.array(members), fitting[part], joined[part])
            if len(fitting):
                saved = alone[fitting] - joined[: len(fitting)]
                members.append(int(fitting[np.argmax(saved >= saved.max() - tie)]))
            else:
                batches += 1
    run.offer(labels)


@kernel
def _price_additions(pricer: Handle, candidates: Candidates, members: Ints, orders: Ints, out: Floats) -> None:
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
