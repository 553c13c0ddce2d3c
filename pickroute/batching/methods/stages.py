"""Simulated annealing in stages of growing length, for instances with many orders.

The short stages give a good plan early. The last stage takes the rest of the budget. A stage may start from a new plan
that the savings method builds.
"""

import math

import numpy as np

from pickroute.batching.methods.construction import merge_in_windows
from pickroute.batching.run import Run
from pickroute.batching.search.annealing import Annealer
from pickroute.batching.search.schedule import warmth
from pickroute.batching.turns import finish

# The first stage takes `_FIRST_SLICES` slices of work (a few tenths of a second), but no more than `_FIRST_PER_ORDER`
# units of work per order.
_FIRST_SLICES, _FIRST_PER_ORDER = 100, 3000
# Each later stage takes `_STAGE_SHARE` of the work of the next, so that all short stages together cost a few percent.
# Such a stage is kept only if it is more than `_LEAST_STEP` times as long as the first.
_STAGE_SHARE, _LEAST_STEP = 1 / 16, 4
# The savings method may take these shares of the work of the first stage and of a later stage. Where many orders are
# alike, it builds a start that annealing cannot match. A new start is therefore accepted if its total is below
# `_WORSE_START` times the incumbent's.
_FIRST_SAVINGS_SHARE, _SAVINGS_SHARE, _WORSE_START = 0.25, 0.08, 1.01
# A stage whose `warmth` is above this value destroys its starting plan, so a better start would be wasted.
_MELTING = 0.8
# The savings method counts no iterations, so it gets this much work however low the iteration limit is. That is all it
# needs for 4,000 orders. The cap in slices keeps it to some seconds where evaluation is slow.
_UNCOUNTED_SAVINGS, _MOST_SLICES = 16e6, 1000


def anneal_in_stages(run: Run) -> None:
    """Anneal in stages until the budget ends. The run must already have a plan."""
    annealer, problem, window = Annealer(run, run.threads), run.problem, 0
    total = annealer.expected_work()
    first_stage = min(_FIRST_SLICES * problem.slice_size, _FIRST_PER_ORDER * problem.orders)
    for index, stage in enumerate(_stages(total, first_stage)):
        share = _FIRST_SAVINGS_SHARE if stage == first_stage else _SAVINGS_SHARE
        # Savings runs on one thread.
        new_window = int(max(share * min(stage, total / run.threads), _uncounted_savings(run)) / problem.orders)
        forgets_start, start = index > 0 and warmth(problem, min(stage, total)) > _MELTING, run.labels
        if not forgets_start and window < problem.orders and new_window > 2 * window:
            merged = merge_in_windows(run, window := new_window)
            is_good = problem.total(merged) < _WORSE_START * run.total
            start = np.unique(merged, return_inverse=True)[1] if is_good else run.labels
        finish(annealer.cool(stage, start=start))


def _uncounted_savings(run: Run) -> float:
    """Return the work that the savings method gets on top of an iteration limit, or 0 without such a limit."""
    if run.budget.iteration_limit == math.inf:
        return 0.0
    by_clock = _FIRST_SAVINGS_SHARE * run.budget.work_by_clock(run.problem.slice_size)
    return min(_UNCOUNTED_SAVINGS, _MOST_SLICES * run.problem.slice_size, by_clock)


def _stages(total: float, first: float) -> list[float]:
    """Return the work of each stage, shortest first. The last is infinite, which means the rest of the budget."""
    stages, stage = [math.inf], total * _STAGE_SHARE
    while stage > _LEAST_STEP * first:
        stages, stage = [stage, *stages], stage * _STAGE_SHARE
    return [first, *stages] if total > 2 * _LEAST_STEP * first else stages
