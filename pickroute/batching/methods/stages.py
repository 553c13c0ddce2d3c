"""For many orders: a first plan and one long annealing run, after short ones that leave a good plan early."""

import math

import numpy as np

from pickroute.batching.methods.construction import merge_in_windows
from pickroute.batching.run import Run
from pickroute.batching.search.annealing import Annealer
from pickroute.batching.search.schedule import warmth
from pickroute.batching.turns import finish

# The first stage takes a few tenths of a second, in slices of work, or less where that is plenty for each order.
_FIRST_SLICES, _FIRST_PER_ORDER = 100, 3000
# Each later one takes this share of the next, so that all the short ones cost a few percent.
_STAGE_SHARE, _LEAST_STEP = 1 / 16, 4
# Savings may take these shares of the first stage and of the others. It makes a start that annealing cannot match
# where many orders are alike. So a new start is taken even if it is a little longer than the best plan.
_FIRST_SAVINGS_SHARE, _SAVINGS_SHARE, _WORSE_START = 0.25, 0.08, 1.01
# A stage that is warmer than this keeps nothing of its start, and needs no better one.
_MELTING = 0.8
# Savings makes no iterations, and so gets this much however few there are: all it needs for 4,000 orders, or
# some seconds' work where pricing is slow.
_UNCOUNTED_SAVINGS, _MOST_SLICES = 16e6, 1000


def anneal_in_stages(run: Run) -> None:
    """Until the budget ends. The run must have a plan."""
    annealer, problem, window = Annealer(run, run.threads), run.problem, 0
    total = annealer.expected_work()
    first = min(_FIRST_SLICES * problem.slice_size, _FIRST_PER_ORDER * problem.orders)
    for index, stage in enumerate(_stages(total, first)):
        share = _FIRST_SAVINGS_SHARE if stage == first else _SAVINGS_SHARE
        # Savings runs on one thread.
        wider = int(max(share * min(stage, total / run.threads), _uncounted_savings(run)) / problem.orders)
        melts, start = index > 0 and warmth(problem, min(stage, total)) > _MELTING, run.labels
        if not melts and window < problem.orders and wider > 2 * window:
            merged = merge_in_windows(run, window := wider)
            is_good = problem.total(merged) < _WORSE_START * run.total
            start = np.unique(merged, return_inverse=True)[1] if is_good else run.labels
        finish(annealer.cool(stage, start=start))


def _uncounted_savings(run: Run) -> float:
    if run.budget.iteration_limit == math.inf:
        return 0.0
    by_clock = _FIRST_SAVINGS_SHARE * run.budget.work_by_clock(run.problem.slice_size)
    return min(_UNCOUNTED_SAVINGS, _MOST_SLICES * run.problem.slice_size, by_clock)


def _stages(total: float, first: float) -> list[float]:
    stages, stage = [math.inf], total * _STAGE_SHARE
    while stage > _LEAST_STEP * first:
        stages, stage = [stage, *stages], stage * _STAGE_SHARE
    return [first, *stages] if total > 2 * _LEAST_STEP * first else stages
