"""For few orders: ever longer annealing runs, and the best plan that their batches make together."""

import math
from collections.abc import Iterator

from pickroute.batching.columns import Columns, distinct, joined, plan_columns
from pickroute.batching.problem import Problem
from pickroute.batching.proof.master import Master
from pickroute.batching.proof.partitioning import Partitioning
from pickroute.batching.run import Run
from pickroute.batching.search.annealing import Annealer

# Work per order. Shorter runs end too far from the optimum, and longer ones gain less than another try.
_FIRST_RUN, _LONGEST_RUN, _GROWTH = 20_000, 640_000, 2
# Every second run only softens the best plan, and so searches near it.
_SOFTENING = 0.55
# A dive finds most with the batches of the runs' cold ends, and few of them.
_POOL, _COLUMNS_PER_ORDER = 30_000, 15
_DIVING_SHARE = 0.05


def can_recombine(annealer: Annealer, problem: Problem) -> bool:
    """Whether the budget allows the first two runs and as much again. With less, one run should have it all."""
    return annealer.expected_work() >= 4 * _FIRST_RUN * problem.orders


def recombine(run: Run, annealer: Annealer, pool: Columns) -> Iterator[None]:
    """`pool` has batches to begin with. Yields often, and ends only with the run."""
    per_order = _FIRST_RUN
    while True:
        work = per_order * run.problem.orders
        yield from annealer.cool(work)
        yield from annealer.cool(work, _SOFTENING)
        if run.must_stop():
            return
        pool = distinct(joined(plan_columns(run.problem, run.labels), annealer.take_seen(), pool)).take(slice(_POOL))
        left, before = 2 * work * _DIVING_SHARE, run.budget.work
        for _ in Partitioning(run, Master(run), pool, -math.inf).dive(_COLUMNS_PER_ORDER):
            if (left := left - (run.budget.work - before)) <= 0:
                break
            yield
            before = run.budget.work
        per_order = min(_GROWTH * per_order, _LONGEST_RUN)
