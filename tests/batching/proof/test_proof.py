"""The parts of the proof, each against an independent solver."""

import csv
import itertools

import highspy
import numpy as np
import pytest
from hypothesis import given, settings

import pickroute as pr
from pickroute.batching.columns import Columns, plan_labels
from pickroute.batching.problem import Problem
from pickroute.batching.proof.branching import Tree, new_pseudo_costs
from pickroute.batching.proof.enumeration import Enumeration
from pickroute.batching.run import Run
from tests.cases import all_batches, as_arrays, generators, grid_lists
from tests.naive import best_partition


def run_for(instance, policy="optimal"):
    return Run(Problem(instance, policy))


def integer_optimum(orders, costs, batches=None):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    chosen = {batch: highs.addBinary(obj=cost) for batch, cost in costs.items()}
    for order in range(orders):
        highs.addConstr(highs.qsum(x for batch, x in chosen.items() if order in batch) == 1)
    if batches:
        highs.addConstr(highs.qsum(chosen.values()) == batches)
    highs.run()
    return highs.getObjectiveValue() if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else None


@pytest.mark.parametrize(("policy", "pruning_factor"), [("optimal", 1.0), ("s-shape", np.inf)])
@settings(max_examples=25)
@given(generators)
def test_enumeration_misses_no_column_below_its_threshold(policy, pruning_factor, rng):
    instance = pr.load(f"batching-a10-n13-c60-{rng.integers(100):03}")
    duals = np.append(instance.sizes * rng.uniform(-1, 12, 13), rng.uniform(0, 100))
    costs = all_batches(instance, policy)
    reduced = {batch: cost - duals[list(batch)].sum() - duals[-1] for batch, cost in costs.items()}
    enumeration = Enumeration(
        run_for(instance, policy), duals, rng.uniform(-50, 150), int(rng.choice([20, 5000])), pruning_factor
    )
    assert enumeration.advance(np.inf)
    columns = enumeration.columns()
    found = {tuple(sorted(row[row < 13].tolist())): cost for row, cost in zip(*columns, strict=True)}
    assert len(found) == len(columns.costs)
    assert found.items() <= costs.items()
    assert {batch for batch, value in reduced.items() if value < enumeration.threshold - 1e-9} <= found.keys()


@settings(max_examples=40)
@given(generators)
def test_branch_and_bound_agrees_with_highs(rng):
    orders, batches = 14, int(rng.integers(4, 8))
    subsets = [
        s
        for size in (1, 2, 3, 4)
        for s in itertools.combinations(range(orders), size)
        if rng.random() < 0.8 / size**1.5 or size == 1
    ]
    costs = {subset: float(rng.integers(20, 30)) if rng.random() < 0.5 else rng.uniform(20, 30) for subset in subsets}
    members = np.array([[*subset, *[orders] * (4 - len(subset))] for subset in subsets], np.int16)
    run = run_for(pr.load("batching-a10-n14-c60-000"))
    tree = Tree(
        run, Columns(members, np.array(list(costs.values()))), np.zeros(orders + 1), batches, new_pseudo_costs(orders)
    )
    plans = []
    while not tree.is_done:
        plans.append(tree.advance(1000.0, 1e-7, 50))
    plans = [plan for plan in plans if plan is not None]
    assert tree.is_exhausted
    assert all(plan_labels(plan, orders) is not None for plan in plans)
    assert (plans[-1].costs.sum() if plans else None) == pytest.approx(integer_optimum(orders, costs, batches))


@pytest.mark.parametrize("name", ["a10-n20-c45-001", "a30-n20-c45-002", "a10-n40-c30-003", "a30-n11-c60-004"])
def test_best_agrees_with_highs_over_all_batches_and_no_bound_passes_it(name):
    instance = pr.load(f"batching-{name}")
    optimum = integer_optimum(instance.orders, all_batches(instance))
    for iterations in (1, 2, 3, 5, 8):
        plan = pr.batch(instance, iterations=iterations)
        assert (plan.lower_bound or 0) - 1e-6 <= optimum <= plan.length + 1e-6
    plan = pr.batch(instance, iterations=10_000)
    assert (plan.is_optimal, plan.length) == (True, pytest.approx(optimum))


def expected(folder):
    return list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))


def test_all_optima_of_bahceci_and_oencan_are_found_and_proven(reference):
    rows = expected(folder := reference / "bahceci_oencan")
    assert len(rows) == 225
    for row in rows:
        plan = pr.batch(pr.read(folder / row["file"]), iterations=50_000)
        assert (plan.is_optimal, plan.length) == (True, pytest.approx(float(row["optimum"]))), row


def test_henn_and_waescher_with_20_orders_under_six_policies(reference):
    folder = reference / "henn_waescher"
    rows = [row for row in expected(folder) if row["orders"] == "20"]
    assert len(rows) == 15 * 6
    for row in rows:
        plan = pr.batch(pr.read(folder / row["file"]), policy=row["policy"], iterations=50_000)
        assert (plan.is_optimal, plan.length) == (True, float(row["best_known"])), row


def test_identical_orders_do_not_stall_the_proof():
    aisles = [0] * 14 + [7] * 14 + [6] * 12
    instance = pr.Instance(pr.Warehouse.grid(8), range(41), aisles, [5.0] * 40, capacity=3)
    # 5 carts to the far aisle, 4 to the one before it, and 5 that stay in the first.
    plan = pr.batch(instance, iterations=1000)
    assert (plan.length, plan.is_optimal) == (5 * 80 + 4 * 70 + 5 * 10, True)


@settings(max_examples=60)
@given(generators)
def test_best_equals_brute_force_with_identical_orders(rng):
    warehouse, policy = pr.Warehouse.grid(6, 2), str(rng.choice(["optimal", "s-shape"]))
    kinds, chosen = grid_lists(rng, warehouse, 25, 4, 3), rng.integers(4, size=9)
    instance = pr.Instance(
        warehouse, *as_arrays([kinds[kind] for kind in chosen]), int(rng.integers(3, 8)), 1 + chosen % 3
    )
    costs = all_batches(instance, policy)
    plan = pr.batch(instance, policy=policy, iterations=2000)
    assert (plan.length, plan.is_optimal) == (
        best_partition(instance.sizes, instance.capacity, lambda b: costs[tuple(b)]),
        True,
    )


def test_one_cart_for_everything_is_proven_at_once():
    plan = pr.batch(pr.load("batching-a10-n60-c9999-000"), iterations=5)
    assert (len(plan.batches), plan.is_optimal) == (1, True)
