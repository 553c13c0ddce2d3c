"""The strongest method: annealing for a good plan, then column generation and branch and bound for the best one and
its proof. Where the batches are too many for that, annealing takes the whole budget.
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
    """Which parts of the method an instance gets, and how they share the work.

    Attributes:
        proof_orders, proof_batches: past these orders or feasible batches, no pass of pricing would end.
        pass_growth: a pass takes at least this power of the feasible batches in work, which the budget must allow.
        head_start_passes: the proof begins alone, for no longer than pricing every batch this often.
        recombined_orders: up to here, several runs and set partitioning beat one long run.
        easy_batches: with fewer feasible batches the proof is likely to end, and to be what finds the optimum.
        easy_search_share, search_share: the search's share of the work then, and otherwise.
        least_opening, most_opening: the work per order on the plan that the proof starts from. Between these it is
            `opening_per_batch` of the feasible batches, since the more there are, the longer that plan must stand.
        opening_passes, opening_share: nor does it take more than pricing every batch this often, or this share of all.
        bound_slices, bound_share: the most work on the bound from single orders, and its most of a time limit.
        stand_in_heat: the search goes on from a stand-in's plan at this share of the usual temperature.
        first_window: the orders among which `begin` looks for savings.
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
    estimating = stand_in.problem if stand_in else None
    feasible = feasible_batches(problem) if problem.orders <= SETTINGS.proof_orders else math.inf
    work = min(run.budget.work_by_clock(problem.slice_size), run.budget.work_left)
    if feasible > SETTINGS.proof_batches or feasible**SETTINGS.pass_growth > work:
        feasible = math.inf
    if feasible < math.inf or (problem.orders <= SETTINGS.recombined_orders and stand_in is None):
        if stand_in is None:
            merge_in_windows(run, problem.orders)
        _search_and_prove(run, feasible, estimating, SETTINGS.stand_in_heat if stand_in else 1.0)
    elif stand_in is None:
        anneal_in_stages(run)
    # What is left, which after a stand-in is much of the budget, and otherwise a remainder at most.
    while not run.must_stop():
        finish(Annealer(run, run.threads, estimating).cool(heat=SETTINGS.stand_in_heat))


def _work_on_bound(run: Run) -> float:
    """The most for the bound from single orders. One slice is spared however short the time is."""
    size = run.problem.slice_size
    return min(SETTINGS.bound_slices * size, max(SETTINGS.bound_share * run.budget.work_by_clock(size), size))


def begin(run: Run) -> None:
    """A fair plan at once."""
    fill_carts(run)
    merge_in_windows(run, SETTINGS.first_window)


def _search_and_prove(run: Run, feasible: float, estimating: Problem | None, heat: float) -> None:
    """On one thread the two take turns. On more, the proof has one, and each of the others searches.

    `feasible` is the number of feasible batches, or infinite for no proof.
    """
    problem, annealer = run.problem, Annealer(run, estimating=estimating, keeps_columns=True)
    opening = max(SETTINGS.least_opening * problem.orders, SETTINGS.opening_per_batch * feasible)
    opening = min(opening, SETTINGS.most_opening * problem.orders, SETTINGS.opening_passes * feasible)
    finish(annealer.cool(min(opening, SETTINGS.opening_share * annealer.expected_work()), heat))
    seen = annealer.take_seen()

    def search(own: Run) -> Iterator[None]:
        searcher = (
            annealer if own is run else Annealer(own, 1, estimating and estimating.for_thread(), keeps_columns=True)
        )
        if problem.orders <= SETTINGS.recombined_orders and can_recombine(searcher, problem):
            yield from recombine(own, searcher, seen)
        while not own.must_stop():
            yield from searcher.cool(heat=heat)

    def proof(own: Run) -> Iterator[None]:
        return prove(own, seen, feasible) if feasible < math.inf else iter(())

    if run.must_stop():
        return
    if run.threads > 1:
        side_by_side(run, [lambda own: chain(proof(own), search(own)), *[search] * (run.threads - 1)])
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


# Together they call every kernel, also those that a small instance would not reach. The slowest to compile are first.
REHEARSALS = _rehearse_search, _rehearse_tree, _rehearse_enumeration, begin
