import functools
import itertools

import numpy as np
import pytest
from hypothesis import given, settings

import pickroute as pr
from pickroute.batching.registry import METHODS
from pickroute.routing.registry import POLICIES
from tests import naive
from tests.cases import any_ends, any_picks, as_arrays, generators, grid_lists, uneven_warehouse


def small_instance(rng, policy="optimal", most=9):
    """On a grid or not, with whole, fractional or zero sizes, and now and then an order without lines."""
    orders, blocks = rng.integers(1, most + 1), rng.integers(1, min(POLICIES[policy].max_blocks, 2) + 1)
    if rng.random() < 0.5:
        warehouse = pr.Warehouse.grid(rng.integers(1, 9), blocks, depot_distance=rng.choice([0, 2.5]))
        lists = grid_lists(rng, warehouse, 25, orders, 6)
    else:
        warehouse = uneven_warehouse(rng, blocks - (POLICIES[policy].closed_aisles and rng.random() < 0.2))
        lists = [any_picks(rng, warehouse, 5) for _ in range(orders)]
    sizes = [rng.integers(0, 7, orders), rng.integers(1, 7, orders) / 10 * 10 / 3, np.ones(orders) * 2][rng.integers(3)]
    return pr.Instance(warehouse, *as_arrays(lists), capacity=rng.choice([6, 8, 13]), sizes=sizes)


def cost_function(instance, policy="optimal", minimise="length", **ends):
    @functools.cache
    def cost(orders):
        return getattr(
            pr.route(instance.warehouse, instance.picks(orders), policy, minimise=minimise, **ends), minimise
        )

    return lambda orders: cost(tuple(sorted(orders)))


def assert_feasible(instance, plan, policy="optimal", **options):
    assert sorted(itertools.chain(*plan.batches)) == list(range(instance.orders))
    assert all(batch and instance.sizes[batch].sum() <= instance.capacity + 1e-9 for batch in plan.batches)
    assert plan.routes == [pr.route(instance.warehouse, instance.picks(b), policy, **options) for b in plan.batches]
    assert plan.length == pytest.approx(sum(route.length for route in plan.routes))
    assert plan.duration == pytest.approx(sum(route.duration for route in plan.routes))


@pytest.mark.parametrize("method", METHODS)
@given(generators)
def test_every_plan_is_a_partition_within_capacity(method, rng):
    policy = str(rng.choice(list(POLICIES)))
    instance, reports = small_instance(rng, policy, most=30), []
    plan = pr.batch(instance, method, policy, iterations=10, progress=reports.append)
    assert_feasible(instance, plan, policy)
    assert reports[-1].total == pytest.approx(plan.length)


@pytest.mark.parametrize("policy", POLICIES)
@settings(max_examples=60)
@given(generators)
def test_best_equals_brute_force(policy, rng):
    instance, reports = small_instance(rng, policy), []
    start, end = any_ends(rng, instance.warehouse, []) if rng.random() < 0.25 else (None, None)
    options = {"start": start, "end": end, "minimise": str(rng.choice(["length", "duration"]))}
    optimum = naive.best_partition(instance.sizes, instance.capacity, cost_function(instance, policy, **options))
    plan = pr.batch(instance, "best", policy, iterations=2000, progress=reports.append, **options)
    assert_feasible(instance, plan, policy, **options)
    assert getattr(plan, options["minimise"]) == pytest.approx(optimum)
    assert (plan.is_optimal, plan.stopped, plan.lower_bound) == (True, "proof", pytest.approx(optimum))
    assert all((report.lower_bound or 0) <= optimum + 1e-6 for report in reports)


@pytest.mark.parametrize(("method", "reference"), [("savings", naive.savings), ("seed", naive.seed_batches)])
@settings(max_examples=25)
@given(generators)
def test_constructions_follow_their_definitions(method, reference, rng):
    # Real-valued geometry and long orders, so that no two savings tie.
    warehouse, orders = pr.Warehouse(np.cumsum(rng.uniform(1, 2, 25)), [0, 30, 70]), rng.integers(2, 40)
    lists = [[(int(rng.integers(25)), rng.uniform(0, 70)) for _ in range(rng.integers(6, 14))] for _ in range(orders)]
    instance = pr.Instance(warehouse, *as_arrays(lists), capacity=rng.choice([25, 45]))
    assert pr.batch(instance, method).batches == reference(instance.sizes, instance.capacity, cost_function(instance))


def test_savings_looks_again_when_all_listed_partners_are_gone():
    instance = pr.Instance(pr.Warehouse.grid(1), np.arange(201), [0] * 200, [9.0] * 200, capacity=2)
    assert pr.batch(instance, "savings").batches == [[order, order + 1] for order in range(0, 200, 2)]


def test_fcfs_never_goes_back_to_an_earlier_cart():
    instance = pr.Instance(
        pr.Warehouse.grid(2), range(6), [0] * 5, [1] * 5, capacity=0.3, sizes=[0.1, 0.2, 0.2, 0.3, 0.1]
    )
    plan = pr.batch(instance, "fcfs")
    assert (plan.batches, plan.lower_bound, plan.is_optimal, plan.stopped) == (
        [[0, 1], [2], [3], [4]],
        None,
        False,
        "finished",
    )


@settings(max_examples=40)
@given(generators)
def test_ils_ends_where_no_swap_or_shift_helps(rng):
    instance = small_instance(rng, most=16)
    cost, batches = cost_function(instance), pr.batch(instance, "ils", iterations=int(rng.integers(1, 20))).batches
    for first, second in itertools.permutations(batches, 2):
        for out, back in itertools.product(first, [None, *second]):
            changed = [o for o in (*first, back) if o not in (out, None)], [o for o in (*second, out) if o != back]
            if all(instance.sizes[batch].sum() <= instance.capacity for batch in changed):
                assert sum(map(cost, changed)) >= cost(first) + cost(second) - 1e-6


def test_ils_improves_with_iterations_and_can_reroute():
    instance = pr.load("batching-a10-n40-c45-000")
    short, long = (pr.batch(instance, "ils", "s-shape", iterations=count) for count in (1, 300))
    assert long.length < short.length < pr.batch(instance, "fcfs", "s-shape").length
    assert (long.iterations, long.stopped) == (300, "iterations")
    rerouted = pr.batch(instance, "ils", "s-shape", iterations=300, reroute=True)
    assert rerouted.batches == long.batches
    assert_feasible(instance, rerouted)
    other = pr.batch(instance, "ils", "s-shape", iterations=300, ils=pr.IlsSettings(rearrangement=1.0))
    assert other.batches != long.batches


def test_a_proof_under_one_policy_says_nothing_of_rerouted_batches():
    plan = pr.batch(pr.load("batching-a10-n20-c30-000"), policy="s-shape", reroute=True)
    assert (plan.is_optimal, plan.lower_bound) == (False, None)


@pytest.mark.parametrize(("blocks", "policy"), [(3, "optimal"), (4, "optimal"), (9, "combined")])
def test_layouts_with_more_blocks(blocks, policy):
    warehouse = pr.Warehouse.grid(5, blocks)
    instance = pr.Instance(warehouse, *as_arrays(grid_lists(np.random.default_rng(8), warehouse, 25, 8, 5)), capacity=9)
    optimum = naive.best_partition(instance.sizes, 9, cost_function(instance, policy))
    assert pr.batch(instance, policy=policy, iterations=1000).length == optimum


def test_best_improves_on_savings_beyond_the_reach_of_a_proof():
    instance = pr.load("batching-a10-n900-c60-000")
    plan = pr.batch(instance, iterations=200)
    assert_feasible(instance, plan)
    alone = pr.tour_lengths(instance.warehouse, instance.offsets, instance.aisle, instance.y)
    assert (alone * instance.sizes / 60).sum() <= plan.lower_bound < 0.9 * plan.length
    assert plan.length < pr.batch(instance, "savings").length


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("length", [1e11, 1e14])
@settings(max_examples=25)
@given(generators)
def test_the_far_end_of_long_aisles_changes_no_plan(method, length, rng):
    lines = range(0, 15, 2), rng.integers(5, size=14), rng.integers(1, 30, 14) / 4
    short, long = (pr.Instance(pr.Warehouse(range(5), [0, rear]), *lines, capacity=6) for rear in (1000, length))
    expected, found = (pr.batch(instance, method, iterations=200) for instance in (short, long))
    assert found.length == expected.length
    if method == "best":
        optimum = naive.best_partition(
            long.sizes, 6, lambda batch: pr.route(short.warehouse, short.picks(batch)).length
        )
        assert (found.length, found.is_optimal) == (optimum, True)
