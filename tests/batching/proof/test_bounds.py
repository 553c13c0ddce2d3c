import numpy as np
import pytest
from hypothesis import given

import pickroute as pr
from pickroute.batching.problem import Problem
from pickroute.batching.proof.bounds import dearest_orders_bound
from pickroute.batching.run import Run
from tests.cases import any_ends, any_picks, as_arrays, generators, uneven_warehouse
from tests.naive import best_partition


@given(generators)
def test_the_bound_from_single_orders_never_passes_the_optimum(rng):
    warehouse = uneven_warehouse(rng, rng.integers(3))
    lists, sizes = [any_picks(rng, warehouse, 1) for _ in range(6)], rng.integers(0, 4, 6) / 10
    problem = Problem(pr.Instance(warehouse, *as_arrays(lists), 0.3, sizes), "optimal", *any_ends(rng, warehouse, []))
    optimum = best_partition(sizes, 0.3, lambda batch: problem.routes([list(batch)])[0].length)
    assert dearest_orders_bound(problem, Run(problem).costs_alone(np.arange(problem.orders))) <= optimum + 1e-9


def test_it_proves_a_plan_for_thousands_of_orders_in_one_aisle():
    y = np.random.default_rng(0).integers(1, 26, 3000)
    plan = pr.batch(pr.Instance(pr.Warehouse.grid(1), range(3001), [0] * 3000, y, capacity=7), iterations=2000)
    assert (plan.length, plan.is_optimal) == (2 * np.sort(y)[::-1][::7].sum(), True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--method savings", "How close that is to the optimum is not known.\n"),
        ("--iterations 1", "is not known: a rough bound only shows that no plan is below"),
        ("--iterations 500", "It is proven to be within"),
    ],
)
def test_a_missing_or_loose_bound_is_not_called_a_gain(cli, flags, words):
    assert words in cli("batch", "batching-a10-n80-c60-000", *flags.split()).out
