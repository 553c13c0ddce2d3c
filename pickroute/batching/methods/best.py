"""The strongest method, `best`.

Simulated annealing finds a good plan. Column generation and branch and bound then find the optimum and prove it. If
there are too many feasible batches for a proof, annealing takes the whole budget.
"""

import math
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from pickroute.batching.columns import distinct, plan_columns
from pickroute.batching.methods.construction import fill_carts, merge_in_windows
from pickroute.batching.methods.stages import anneal_in_stages
from pickroute.batching.methods.stand_in import find_stand_in, search_stand_in
from pickroute.batching.problem import Problem
from pickroute.batching.proof.bounds import dearest_orders_bound, feasible_batches
from pickroute.batching.proof.branching import Tree, new_pseudo_costs
from pickroute.batching.proof.enumeration import Enumeration
from pickroute.batching.proof.generation import prove
from pickroute.batching.proof.master import Master
from pickroute.batching.run import Run
from pickroute.batching.search.annealing import Annealer
from pickroute.batching.search.recombination import can_recombine, recombine
from pickroute.batching.team import side_by_side
from pickroute.batching.turns import HEAD_START, finish, take_turns


class Settings(NamedTuple):
    """The thresholds that decide which parts of the method run on an instance, and how the parts share the work.

    Below, F is the number of feasible batches, and the opening is the annealing run that precedes the proof.

    Attributes:
        proof_orders, proof_batches: no proof is tried with more orders or a larger F, since no pricing pass would end.
        pass_growth: a pricing pass takes at least F ** pass_growth work, which the budget must allow.
        head_start_passes: the proof first runs alone, for at most head_start_passes * F work.
        recombined_orders: up to this many orders, several annealing runs and set partitioning beat one long run.
        easy_batches: with a smaller F the proof is likely to end, and to find the optimum before the search does.
        easy_search_share, search_share: the search's share of the work if F < easy_batches, and otherwise.
        least_opening, most_opening: the limits on the opening's work per order.
        opening_per_batch: within those limits, the opening takes opening_per_batch * F work. The larger F is, the
            longer the proof has to rely on the opening's plan.
        opening_passes, opening_share: the opening also takes at most opening_passes * F work, and at most this share of
            all the work.
        bound_slices, bound_share: the lower bound from single orders takes at most this many slices of work, and at
            most this share of a time limit.
        stand_in_heat: annealing continues from a surrogate's plan at this share of the usual temperature.
        first_window: the number of neighbouring orders among which `begin` looks for savings.
    """

    proof_orders: int = 500
    proof_batches: float = 1e13
    pass_growth: float = 0.55
    head_start_passes: float = 100
    recombined_orders: int = 250
    easy_batches: float = 1e9
    easy_search_share: float = 0.35
    search_share: float = 0.65
    least_opening: float = 1000
    most_opening: float = 16_000
    opening_per_batch: float = 0.1
    opening_passes: float = 4
    opening_share: float = 0.5
    bound_slices: int = 25
    bound_share: float = 0.1
    stand_in_heat: float = 0.6
    first_window: int = 200


SETTINGS = Settings()


def solve(run: Run) -> None:
    problem = run.problem
    fill_carts(run)
    if problem.most_members == 1 or run.total == 0:
        run.raise_bound(run.total)
    elif problem.is_subadditive and problem.sizes.sum() <= problem.limit:
        run.raise_bound(run.offer(np.zeros(problem.orders, np.int64)))
    elif (
        problem.is_monotone
        and problem.orders <= _work_on_bound(run)
        and (alone := run.costs_alone(np.arange(problem.orders))) is not None
    ):
        run.raise_bound(dearest_orders_bound(problem, alone))
    if run.must_stop():
        return
    with run.budget.paused():
        stand_in = find_stand_in(run)
    if stand_in is not None:
        search_stand_in(run, stand_in)
    surrogate = stand_in.problem if stand_in else None
    feasible = feasible_batches(problem) if problem.orders <= SETTINGS.proof_orders else math.inf
    work = min(run.budget.work_by_clock(problem.slice_size), run.budget.work_left)
    if feasible > SETTINGS.proof_batches or feasible**SETTINGS.pass_growth > work:
        feasible = math.inf
    if feasible < math.inf or (problem.orders <= SETTINGS.recombined_orders and stand_in is None):
        if stand_in is None:
            merge_in_windows(run, problem.orders)
        _search_and_prove(run, feasible, surrogate, SETTINGS.stand_in_heat if stand_in else 1.0)
    elif stand_in is None:
        anneal_in_stages(run)
    # Use up the budget. Much of it is left after a surrogate's search, and otherwise at most a small remainder.
    while not run.must_stop():
        finish(Annealer(run, run.threads, surrogate).cool(heat=SETTINGS.stand_in_heat))


def _work_on_bound(run: Run) -> float:
    """Return the most work to spend on the lower bound from single orders. Any time limit allows one slice."""
    size = run.problem.slice_size
    return min(SETTINGS.bound_slices * size, max(SETTINGS.bound_share * run.budget.work_by_clock(size), size))


def begin(run: Run) -> None:
    """Offer a reasonable plan quickly. With many groups, each gets one before any group is searched."""
    fill_carts(run)
    merge_in_windows(run, SETTINGS.first_window)


def _search_and_prove(run: Run, feasible: float, surrogate: Problem | None, heat: float) -> None:
    """Anneal an opening plan, and then run the search and the proof until the run stops.

    On one thread, search and proof alternate in time slices. On more they form a parallel portfolio, in which the proof
    has one thread and each other thread searches.

    `feasible` is the number of feasible batches, or infinity to skip the proof. `surrogate` is the problem that
    estimates the moves, if any. `heat` is a share of the usual initial temperature.
    """
    problem, annealer = run.problem, Annealer(run, estimating=surrogate, keeps_columns=True)
    opening = max(SETTINGS.least_opening * problem.orders, SETTINGS.opening_per_batch * feasible)
    opening = min(opening, SETTINGS.most_opening * problem.orders, SETTINGS.opening_passes * feasible)
    finish(annealer.cool(min(opening, SETTINGS.opening_share * annealer.expected_work()), heat))
    seen = annealer.take_seen()

    def search(task_run: Run) -> Iterator[None]:
        searcher = (
            annealer
            if task_run is run
            else Annealer(task_run, 1, surrogate and surrogate.for_thread(), keeps_columns=True)
        )
        if problem.orders <= SETTINGS.recombined_orders and can_recombine(searcher, problem):
            yield from recombine(task_run, searcher, seen)
        while not task_run.must_stop():
            yield from searcher.cool(heat=heat)

    def proof(task_run: Run) -> Iterator[None]:
        return prove(task_run, seen, feasible) if feasible < math.inf else iter(())

    if run.must_stop():
        return
    if run.threads > 1:
        side_by_side(run, [lambda task_run: chain(proof(task_run), search(task_run)), *[search] * (run.threads - 1)])
    else:
        share = SETTINGS.easy_search_share if feasible < SETTINGS.easy_batches else SETTINGS.search_share
        finish(take_turns(run, proof(run), search(run), share, min(HEAD_START, SETTINGS.head_start_passes * feasible)))


def _rehearse_search(run: Run) -> None:
    fill_carts(run)
    finish(Annealer(run).cool(1))


def _rehearse_tree(run: Run) -> None:
    fill_carts(run)
    columns, orders = distinct(plan_columns(run.problem, run.labels)), run.problem.orders
    Master(run).solve(columns)
    Tree(run, columns, np.zeros(orders + 1), len(columns.costs), new_pseudo_costs(orders)).advance(run.total, 1.0, 1)


def _rehearse_enumeration(run: Run) -> None:
    fill_carts(run)
    Enumeration(run, np.zeros(run.problem.orders + 1), 0.0, 2, 1.0).advance(1)


# Together these functions call every kernel, including those that a small instance would not reach. The slowest to
# compile come first.
REHEARSALS = _rehearse_search, _rehearse_tree, _rehearse_enumeration, begin
