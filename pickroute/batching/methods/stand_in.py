"""A surrogate for a policy that is slow to evaluate: the same orders under a quicker policy.

The surrogate is searched first, because batches that are good under one policy tend to be good under the other.
"""

import math
from typing import NamedTuple

from pickroute.batching.budget import WORK_PER_ITERATION, Budget
from pickroute.batching.generator import split
from pickroute.batching.methods.construction import fill_carts
from pickroute.batching.methods.stages import anneal_in_stages
from pickroute.batching.problem import Problem
from pickroute.batching.run import Run
from pickroute.routing.registry import POLICIES

# An exact sweep counts as slow if one slice of work evaluates fewer batches than this.
_SLOW_SLICE = 500
# With less work per order than this, a plan found under a heuristic policy beats what the direct search would reach.
_STARVED = 350
# The largest share of the budget for each kind of surrogate. Optimal routing in SIMD lanes is so much quicker than
# other sweeps that a small share is enough.
_OPTIMAL_SHARE, _HEURISTIC_SHARE = 0.15, 0.6
# The surrogate gets at most this much work per pair of orders, so that a small instance reaches its proof soon.
_WORK_PER_PAIR = 100


class StandIn(NamedTuple):
    """A surrogate problem, and the largest share of the budget that its search may take."""

    problem: Problem
    share: float


def find_stand_in(run: Run) -> StandIn | None:
    """Return a surrogate for the run's problem, or None if none is needed or none fits. This may compile kernels.

    The surrogate's policy is `optimal` for a sweep that has no SIMD lanes. It is `combined` where even the lanes are
    too slow for the budget.
    """
    problem, budget = run.problem, run.budget
    if problem.slice_size >= _SLOW_SLICE or not POLICIES[problem.policy].sweeps:
        return None
    if problem.policy != "optimal" and (optimal := problem.under("optimal")).slice_size >= _SLOW_SLICE:
        return StandIn(optimal, _OPTIMAL_SHARE)
    is_starved = min(budget.work_by_clock(problem.slice_size), budget.work_left) < _STARVED * problem.orders
    if is_starved and POLICIES["combined"].fits(problem.instance.warehouse):
        return StandIn(problem.under("combined"), _HEURISTIC_SHARE)
    return None


def search_stand_in(run: Run, stand_in: StandIn) -> None:
    """Search the surrogate, and offer its best plan to the run. This uses the run's time, but not its iterations."""
    budget, speedup = run.budget, stand_in.problem.slice_size / run.problem.slice_size
    work = min(stand_in.share * budget.work_left * speedup, _WORK_PER_PAIR * run.problem.orders**2)
    iterations: float = math.ceil(work / WORK_PER_ITERATION)
    if budget.iteration_limit == math.inf and stand_in.share * budget.work_by_clock(stand_in.problem.slice_size) < work:
        # The time limit will end this search, so the clock should set the temperature throughout.
        iterations = math.inf
    surrogate_budget = Budget(stand_in.share * budget.seconds_left, iterations, budget.interrupt)
    surrogate_run = Run(
        stand_in.problem, surrogate_budget, split(run.generator), threads=run.threads, listen=run.must_stop
    )
    fill_carts(surrogate_run)
    anneal_in_stages(surrogate_run)
    run.offer(surrogate_run.labels)
