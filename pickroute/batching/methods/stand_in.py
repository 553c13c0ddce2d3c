"""Where pricing is slow, search a similar problem that is quick first. Batches that suit one suit the other."""

import math
from typing import NamedTuple

from pickroute.batching.budget import WORK_PER_ITERATION, Budget
from pickroute.batching.generator import split
from pickroute.batching.methods.construction import fill_carts
from pickroute.batching.methods.stages import anneal_in_stages
from pickroute.batching.problem import Problem
from pickroute.batching.run import Run
from pickroute.routing.registry import POLICIES

# A sweep is slow if it takes a slice of work for fewer batches than this.
_SLOW_SLICE = 500
# With less work than this for each order, a heuristic's plan beats the one that the search would reach by itself.
_STARVED = 350
# The most of the budget. Optimal routes in lanes are so much quicker than other sweeps that a little is plenty.
_OPTIMAL_SHARE, _HEURISTIC_SHARE = 0.15, 0.6
# Nor more than this for each pair of orders, so that few orders get to their proof soon.
_WORK_PER_PAIR = 100


class StandIn(NamedTuple):
    problem: Problem
    share: float


def find_stand_in(run: Run) -> StandIn | None:
    """`optimal` for a sweep that has no lanes, or `combined` where even lanes are too slow. It may have to compile."""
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
    """Offer the run the best plan for the stand-in. That takes time, but no iterations."""
    budget, speed = run.budget, stand_in.problem.slice_size / run.problem.slice_size
    work = min(stand_in.share * budget.work_left * speed, _WORK_PER_PAIR * run.problem.orders**2)
    iterations: float = math.ceil(work / WORK_PER_ITERATION)
    if budget.iteration_limit == math.inf and stand_in.share * budget.work_by_clock(stand_in.problem.slice_size) < work:
        # The clock will end it, and should set the temperature throughout.
        iterations = math.inf
    own_budget = Budget(stand_in.share * budget.seconds_left, iterations, budget.interrupt)
    own = Run(stand_in.problem, own_budget, split(run.generator), threads=run.threads, listen=run.must_stop)
    fill_carts(own)
    anneal_in_stages(own)
    run.offer(own.labels)
