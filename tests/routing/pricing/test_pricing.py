import copy
import gc
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from hypothesis import given, settings

import pickroute as pr
from examples.tabu_search import tabu
from pickroute.routing.registry import POLICIES
from tests import naive
from tests.cases import any_ends, any_picks, as_arrays, generators, grid_lists, uneven_warehouse


@numba.njit(nogil=True)
def compiled(pricer, starts, members):
    return pr.batch_lengths(pricer, starts, members)


BOTH = pytest.mark.parametrize("lengths", [pr.batch_lengths, compiled])
# One aisle, so a tour is twice its farthest pick: on cells, and off them.
PICKS = pytest.mark.parametrize("y", [[3.0, 7.0, 5.0], [3.0, np.pi * 2, np.e**1.5]])


def one_aisle(y):
    return pr.pricer(pr.Instance(pr.Warehouse.grid(1), range(4), [0, 0, 0], y))


def any_instance(rng, policy):
    blocks = rng.integers(1, min(POLICIES[policy].max_blocks, 2) + 1)
    if rng.random() < 0.5:
        warehouse = pr.Warehouse.grid(rng.integers(1, 9), blocks, depot_distance=rng.choice([0, 2.5]))
        return pr.Instance(warehouse, *as_arrays(grid_lists(rng, warehouse, 25, 7, 2)))
    warehouse = uneven_warehouse(rng, blocks - (POLICIES[policy].closed_aisles and rng.random() < 0.2))
    return pr.Instance(warehouse, *as_arrays([any_picks(rng, warehouse, 2) for _ in range(7)]))


@pytest.mark.parametrize("policy", POLICIES)
@settings(max_examples=30)
@given(generators)
def test_batches_cost_what_their_routes_do(policy, rng):
    instance, minimise = any_instance(rng, policy), str(rng.choice(["length", "duration"]))
    ends = any_ends(rng, instance.warehouse, []) if rng.random() < 0.4 else (None, None)
    batches = [rng.permutation(7)[: rng.integers(4)] for _ in range(19)]
    arguments = np.cumsum([0, *map(len, batches)]), np.concatenate(batches)
    pricer, lists = pr.pricer(instance, policy, *ends, minimise=minimise), list(map(instance.picks, batches))
    if policy == "optimal":
        expected = [naive.held_karp(instance.warehouse, picks, *ends, minimise == "duration") for picks in lists]
    else:
        found = pr.routes(instance.warehouse, *as_arrays(lists), policy, *ends, minimise=minimise)
        expected = [getattr(route, minimise) for route in found]
    assert pr.batch_lengths(pricer, *arguments) == pytest.approx(expected)
    assert compiled(pricer, *arguments) == pytest.approx(expected)


@BOTH
@PICKS
def test_empty_batches_repeated_orders_and_unused_members(lengths, y):
    members = np.array([-9, 0, *[2, 1] * 500, 99])
    assert lengths(one_aisle(y), np.array([1, 1, 2, 1002]), members) == pytest.approx([0, 6, 2 * y[1]])
    assert lengths(one_aisle(y), np.array([0]), members).shape == (0,)


@BOTH
@PICKS
@pytest.mark.parametrize(
    ("starts", "members", "message"),
    [
        ([0, 2], [0, 3], r"members\[1\] is 3, but the instance has 3 orders"),
        ([0, 1, 3], [0, -1, 1], r"members\[1\] is -1"),
        ([0, 1], [2**62], r"members\[0\]"),
        ([0, 3], [0, 1], r"starts\[1\] is 3.*length of members \(2\)"),
        ([-1, 1], [0, 1], r"starts\[0\] is -1"),
        ([0, 2, 1, 2], [0, 1], r"starts\[2\] is 1"),
        ([0, 2**62, 2], [0, 1], r"starts\[1\]"),
        ([], [0], "cannot be empty"),
    ],
)
def test_bad_indices_raise(lengths, y, starts, members, message):
    pricer = one_aisle(y)
    with pytest.raises(pr.InputError, match=message):
        lengths(pricer, np.array(starts, np.int64), np.array(members, np.int64))
    assert lengths(pricer, np.array([0, 1]), np.array([0])) == [6]


def test_a_fault_far_into_a_long_call_is_named():
    starts = np.arange(1_000_001)
    starts[900_000] = 5
    with pytest.raises(pr.InputError, match=r"starts\[900000\] is 5,"):
        pr.batch_lengths(one_aisle([3, 7, 5]), starts, np.zeros(1_000_000, np.int64))


@BOTH
def test_other_arrays_are_converted_and_other_things_refused(lengths):
    pricer = one_aisle([3, 7, 5])
    assert lengths(pricer, np.array([0, 1, 2], np.uint8), np.array([2, 9, 1, 9])[::2]).tolist() == [10, 14]
    for arguments in ((pricer, np.array([0, 1]), np.array([0.5])), (3, np.array([0]), np.array([0]))):
        with pytest.raises((pr.InputError, numba.TypingError), match="must be"):
            lengths(*arguments)


def test_a_pricer_can_be_copied_kept_by_a_kernel_and_be_its_global():
    starts, members, constant = np.array([0, 1]), np.array([1]), one_aisle([3, 8, 5])
    kept = numba.typed.List([one_aisle([3, 7, 5])])
    copies = [copy.deepcopy(kept[0]), pickle.loads(pickle.dumps(kept[0]))]
    gc.collect()
    assert [compiled(pricer, starts, members)[0] for pricer in (kept[0], *copies)] == [14] * 3
    assert numba.njit(lambda: pr.batch_lengths(constant, starts, members))() == [16]


def test_a_users_cached_kernel_works_in_the_next_process(tmp_path):
    (tmp_path / "mine.py").write_text("""
import numba, numpy as np, pickroute as pr
@numba.njit(cache=True)
def first(pricer, order):
    return pr.batch_lengths(pricer, np.array([0, 1]), np.array([order]))[0]
pricer = pr.pricer(pr.Instance(pr.Warehouse.grid(1), [0, 1], [0], [4]))
try:
    first(pricer, 1)
except pr.InputError as error:
    print(first(pricer, 0), len(first.stats.cache_hits), str(error)[:15])
""")
    for hits in (0, 1):
        run = subprocess.run([sys.executable, tmp_path / "mine.py"], capture_output=True, text=True)
        assert run.stdout == f"8.0 {hits} members[0] is 1\n", run.stderr


def test_threads_can_share_a_pricer():
    pricer, rng = pr.pricer(pr.load("batching-a10-n80-c75-000"), end="front"), np.random.default_rng(0)
    starts, draws = np.arange(0, 1501, 5), rng.integers(80, size=(8, 1500))
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda members: compiled(pricer, starts, members), draws))
    np.testing.assert_array_equal(together, [compiled(pricer, starts, members) for members in draws])


def test_the_example_comes_close_to_the_optimum():
    instance = pr.load("batching-a10-n20-c45-000")
    plan = pr.batch(instance, "fcfs", warm_start=tabu(instance, iterations=3000))
    assert plan.length <= 1.01 * pr.batch(instance, iterations=10_000).length
