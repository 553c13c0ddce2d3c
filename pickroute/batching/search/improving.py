"""Two searches that never end: annealing a few related batches at a time, and recombining whole annealing runs."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from pickroute.batching.columns import Columns, distinct, joined, plan_columns
from pickroute.batching.generator import draw
from pickroute.batching.problem import grouped
from pickroute.batching.proof.master import Master
from pickroute.batching.proof.partitioning import Partitioning
from pickroute.batching.run import Run
from pickroute.batching.search.annealing import Annealer
from pickroute.model.checks import Ints
from pickroute.model.instance import line_indices

# A part has about this many orders, and at least this many batches, chosen from a sample of the others.
_PART_ORDERS, _PART_BATCHES, _COMPARED_BATCHES = 120, 6, 1024
_MOVES_PER_ORDER = 100
# Cooler than a whole run, because a part starts from partners that were chosen among far more orders.
_HOT, _COLD = 0.006, 0.001
_RUN_MOVES_PER_ORDER, _RUNS_TO_LONGEST = 2000, 10
_POOL = 100_000


def recombine(run: Run, annealer: Annealer, pool: Columns) -> Iterator[None]:
    """Anneal all orders, then spend as much on the best plan among the batches that such runs have held."""
    for runs in count(1):
        began = run.budget.work
        moves = _RUN_MOVES_PER_ORDER * run.problem.orders * min(runs, _RUNS_TO_LONGEST)
        annealer.improve(np.arange(run.problem.orders), moves)
        if run.must_stop():
            return
        until = 2 * run.budget.work - began
        pool = distinct(joined(plan_columns(run.problem, run.labels), annealer.take_seen(), pool)).take(slice(_POOL))
        yield
        for _ in Partitioning(run, Master(run), pool, -math.inf).dive():
            if run.budget.work > until:
                break
            yield


def improve_parts(run: Run, annealer: Annealer) -> Iterator[None]:
    """Yields after each part, and never ends. Each pass over the orders anneals a little longer than the last."""
    covered = 0
    while True:
        orders = _related_orders(run)
        covered += len(orders)
        moves = int(_MOVES_PER_ORDER * len(orders) * min(1 + covered / run.problem.orders / 10, 20))
        annealer.improve(orders, moves, _HOT, _COLD)
        yield


def _related_orders(run: Run) -> Ints:
    """The orders of a random batch, of the batches that would share a tour with it best, and of some with room."""
    starts, members = grouped(run.labels)
    batches, counts = len(starts) - 1, np.diff(starts)
    wanted = max(_PART_BATCHES, round(_PART_ORDERS * batches / run.problem.orders))
    run.budget.spend(run.problem.orders / 2 + 1000)
    if batches <= wanted:
        return np.arange(run.problem.orders)
    sample = np.argsort(draw(run.generator, batches))[: max(run.problem.at_once(_COMPARED_BATCHES), wanted)]
    apart = run.problem.costs(np.append(0, np.cumsum(counts[sample])), members[line_indices(starts, sample)])
    pairs = np.column_stack([np.full(len(sample), sample[0]), sample]).ravel()
    joint = run.problem.costs(np.append(0, np.cumsum(counts[pairs])[1::2]), members[line_indices(starts, pairs)])
    run.budget.spend(2 * len(sample))
    detour = (2 * joint - apart - apart[0]) * (1 + draw(run.generator, len(sample)) / 4)
    emptiness = (
        np.add.reduceat(run.problem.sizes[members], starts[:-1])[sample] / run.problem.limit
        + draw(run.generator, len(sample)) / 4
    )
    roomy = wanted // 5
    chosen = np.union1d(np.argsort(detour)[: wanted - roomy], np.argsort(emptiness)[:roomy])
    return members[line_indices(starts, sample[chosen])]
