"""The search for few orders: ever longer annealing runs, whose batches are recombined by set partitioning."""

import math
from collections.abc import Iterator

from pickroute.batching.columns import Columns, distinct, joined, plan_columns
from pickroute.batching.problem import Problem
from pickroute.batching.proof.master import Master
from pickroute.batching.proof.partitioning import Partitioning
from pickroute.batching.run import Run
from pickroute.batching.search.annealing import Annealer

# The work per order of the first and the longest run, and its growth factor. Shorter runs end too far from the optimum,
# and longer ones gain less than a restart.
_FIRST_RUN, _LONGEST_RUN, _GROWTH = 20_000, 640_000, 2
# Every second run starts at this share of the usual temperature, and so searches near the incumbent.
_SOFTENING = 0.55
# The most batches in the pool, and the columns per order with which a dive begins. A dive finds most with few batches,
# taken from the cold ends of the runs.
_POOL, _COLUMNS_PER_ORDER = 30_000, 15
# The work of a dive, as a share of that of the two runs before it.
_DIVING_SHARE = 0.05


def can_recombine(annealer: Annealer, problem: Problem) -> bool:
    """Whether the budget allows twice the work of the first two runs. With less, a single run should get all of it."""
    return annealer.expected_work() >= 4 * _FIRST_RUN * problem.orders


def recombine(run: Run, annealer: Annealer, pool: Columns) -> Iterator[None]:
    """Alternate two annealing runs with a dive over the pool of visited batches, until the run stops. Yield often.

    `pool` holds the batches to begin with.
    """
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
