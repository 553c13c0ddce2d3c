"""The annealer's kernels against plain Python, and its plans against brute force."""

import itertools

import numba
import numpy as np
import pytest
from hypothesis import given, settings

import pickroute as pr
from pickroute.batching.budget import Budget
from pickroute.batching.candidates import new_candidates
from pickroute.batching.generator import new_generator
from pickroute.batching.methods.construction import fill_carts, merge_in_windows
from pickroute.batching.problem import Problem
from pickroute.batching.run import Run
from pickroute.batching.search import schedule
from pickroute.batching.search.annealing import Annealer
from pickroute.batching.search.decomposition import related_parts
from pickroute.batching.search.estimates import NONE, Offer, estimate, partner, takers
from pickroute.batching.search.parts import make_part
from pickroute.batching.search.worker import Worker
from pickroute.batching.search.workspace import OVERLOADED, TOTAL
from pickroute.batching.turns import finish
from tests.cases import as_arrays, generators, grid_lists
from tests.naive import best_partition


def started(rng, orders, *, fractional=False, **options):
    warehouse = pr.Warehouse.grid(8, 2, depot_distance=2)
    sizes = rng.uniform(0, 4, orders) if fractional else rng.integers(1, rng.choice([2, 5]), orders)
    instance = pr.Instance(warehouse, *as_arrays(grid_lists(rng, warehouse, 25, orders, 4)), rng.choice([4, 9]), sizes)
    run = Run(Problem(instance, **options), generator=new_generator(int(rng.integers(99))))
    fill_carts(run)
    return run


def cost(problem, batch):
    return problem.routes([list(batch)])[0].length if len(batch) else 0.0


def assert_plan(run):
    batches = [np.flatnonzero(run.labels == label) for label in range(run.labels.max() + 1)]
    assert max(run.problem.sizes[batch].sum() for batch in batches) <= run.problem.limit
    assert run.total == pytest.approx(sum(cost(run.problem, batch) for batch in batches))


@numba.njit
def estimate_all(pricer, part, candidates):
    for batch in range(len(part.held)):
        for low in range(0, len(part.orders), 7):
            estimate(pricer, part, batch, low, min(low + 7, len(part.orders)), candidates)


@numba.njit
def answers(part, offer, taker, turn):
    return takers(part, offer, taker // 16) >> taker % 16 & 1, partner(part, offer, taker, turn)


def fresh_part(run, orders):
    part = make_part(run.problem, orders, run.labels[orders], 1)
    estimate_all(run.problem.pricer, part, new_candidates(8, part.members.shape[1] + 1))
    return part


@settings(max_examples=15)
@given(generators)
def test_estimates_are_what_one_order_adds_or_saves(rng):
    run = started(rng, 20, end="front" if rng.random() < 0.5 else (3, 0))
    part = fresh_part(run, rng.permutation(np.flatnonzero(run.labels % 3 > 0)))
    for order, batch in itertools.product(range(len(part.orders)), range(len(part.held))):
        members, this = set(part.orders[part.batch_of == batch].tolist()), {int(part.orders[order])}
        expected = cost(run.problem, members | this) - cost(run.problem, members - this)
        assert part.insertion[order, batch] == part.seated_insertion[batch, part.seat_of[order]] == expected


@settings(max_examples=40)
@given(generators)
def test_the_vector_scan_finds_exactly_the_moves_that_pass(rng):
    run = started(rng, orders := int(rng.integers(30, 90)))
    part, order = fresh_part(run, np.arange(orders)), int(rng.integers(orders))
    home, table = part.batch_of[order], part.insertion.astype(float)
    leaving = [order, *[other for other in np.flatnonzero(part.batch_of == home) if other != order][: rng.integers(2)]]
    size = part.sizes[leaving].sum()
    overload, most = part.load[home] - size - part.limit, rng.integers(-40, 80) + 0.5
    offer = Offer(home, order, [*leaving, orders][1], size, overload, 7.0, most)
    for taker in set(range(len(part.held))) - {home}:
        passing = []
        for back in [NONE, *np.flatnonzero(part.batch_of == taker)]:
            returned, moving = (0, 0) if back == NONE else (part.sizes[back], table[back, home] - table[back, taker])
            overloads = max(overload + returned, 0) + max(part.load[taker] + size - returned - part.limit, 0)
            passing += [back] * bool(table[leaving, taker].sum() + moving + 7 * overloads < most)
        found = [answers(part, offer, taker, turn) for turn in range(part.held[taker] + 1)]
        assert {bit for bit, _ in found} == {int(bool(passing))}
        assert {back for _, back in found} == set(passing or [NONE])
    assert answers(part, offer, home, 0)[0] == 0


@settings(max_examples=30)
@given(generators)
def test_a_part_stays_true_to_its_orders_however_hot(rng):
    run = started(rng, orders := int(rng.integers(2, 70)), fractional=rng.random() < 0.3)
    worker = Worker(run, run.problem, run.problem)
    worker.take(np.arange(orders), run.labels, 5000, 2)
    worker.advance(rng.choice([0.1, 5, 500]), 5000)
    part, state = worker._part, worker._space.state
    for batch, held in enumerate(part.held):
        members = part.members[batch, :held]
        assert (
            sorted(members)
            == sorted(part.priced_members[batch, :held])
            == np.flatnonzero(part.batch_of == batch).tolist()
        )
        assert (part.load[batch], part.cost[batch]) == pytest.approx(
            (part.sizes[members].sum(), cost(run.problem, members))
        )
        assert (part.seated_insertion[batch, part.seat_of] == part.insertion[:orders, batch]).all()
        assert held <= part.slots_used[batch // 16]
    assert np.flatnonzero(part.seated_saving > -np.inf).tolist() == sorted(part.seat_of)
    assert (state[TOTAL], state[OVERLOADED]) == pytest.approx((part.cost.sum(), (part.load > part.limit).sum()))
    run.offer(*worker.best)
    assert_plan(run)


@pytest.mark.parametrize("policy", ["optimal", "s-shape"])
@settings(max_examples=25)
@given(generators)
def test_annealing_alone_finds_small_optima(policy, rng):
    run = started(rng, 8, policy=policy)
    annealer = Annealer(run, keeps_columns=True)
    for _ in range(3):
        finish(annealer.cool(100_000))
    assert run.total == best_partition(run.problem.sizes, run.problem.limit, lambda batch: cost(run.problem, batch))
    for members, kept_cost in zip(*annealer.take_seen(), strict=True):
        assert kept_cost == cost(run.problem, members[members < 8])
        assert run.problem.sizes[members[members < 8]].sum() <= run.problem.limit


@pytest.mark.parametrize("threads", [1, 3])
@settings(max_examples=10)
@given(generators)
def test_parts_are_put_together_into_a_better_plan(threads, rng):
    run = started(rng, 700, fractional=rng.random() < 0.5)
    before = run.total
    assert schedule.make_schedule(run.problem, run.problem, run.labels, 200_000, threads, 1).parts > 1
    finish(Annealer(run, threads).cool(200_000))
    assert_plan(run)
    assert run.total < 0.95 * before


def test_related_parts_keep_whole_batches_and_neighbours_together():
    instance = pr.Instance(pr.Warehouse.grid(40), range(81), np.arange(80) // 2, [9] * 80, 2)
    labels = np.random.default_rng(0).permutation(40).repeat(2)
    for parts in (3, 50):
        found = related_parts(Problem(instance), labels, parts, new_generator(1))
        assert sorted(np.concatenate(found)) == list(range(80))
        assert [len(set(labels[orders])) * 2 for orders in found] == list(map(len, found))
        assert (len(found), np.ptp(list(map(len, found))) <= 2) == (min(parts, 40), True)
    aisles = pr.Instance(pr.Warehouse.grid(40), range(81), [0] * 40 + [39] * 40, [9] * 80, 2)
    splits = [related_parts(Problem(aisles), labels, 2, new_generator(seed))[0] for seed in range(9)]
    assert any(len(set(orders // 40)) == 1 for orders in splits)


def test_savings_in_windows_leaves_few_carts_part_empty():
    run = Run(Problem(pr.load("batching-a10-n2000-p1-c12-000")))
    fill_carts(run)
    labels = merge_in_windows(run, 100)
    assert len(set(labels)) <= 1.03 * 2000 / 12
    assert_plan(run)


def test_a_stretch_follows_its_work_unless_the_clock_leads_by_far():
    clock = Budget(_started=-1e9)
    now = clock.seconds
    assert schedule.Stretch(clock, 100, 0, np.inf).progress(30) == 0.3
    assert schedule.Stretch(clock, np.inf, 0, 4 * now).progress(30) == pytest.approx(0.25)
    assert schedule.Stretch(clock, 100, 0, 4 * now).progress(10) == 0.1
    assert schedule.Stretch(clock, 100, 0, now / 0.9).progress(10) == pytest.approx(0.8)
