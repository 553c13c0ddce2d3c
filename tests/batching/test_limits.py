import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

import pickroute as pr
from pickroute.batching.registry import METHODS

HARD = "batching-a10-n80-c75-000"


@pytest.mark.parametrize(("method", "iterations"), [("ils", 30), ("best", 300)])
def test_a_seed_and_an_iteration_limit_fix_the_plan_on_any_thread(method, iterations):
    instance = pr.load(HARD)
    with ThreadPoolExecutor(3) as pool:
        plans = list(pool.map(lambda seed: pr.batch(instance, method, seed=seed, iterations=iterations), (1, 1, 2)))
    assert plans[0] == plans[1] == pr.batch(instance, method, seed=1, iterations=iterations)
    assert plans[0].batches != plans[2].batches
    assert (plans[0].iterations, plans[0].stopped) == (iterations, "iterations")


@pytest.mark.parametrize("method", ["seed", "savings", "ils", "best"])
def test_no_time_at_all_still_gives_a_plan(method):
    instance = pr.load(HARD)
    plan = pr.batch(instance, method, time_limit=0)
    assert plan.stopped == "time"
    assert sorted(order for batch in plan.batches for order in batch) == list(range(80))
    assert max(instance.sizes[batch].sum() for batch in plan.batches) <= 75


@pytest.mark.parametrize("method", ["ils", "best"])
def test_ctrl_c_keeps_the_best_plan_so_far(method):
    totals = []

    def interrupt_at_third_report(progress):
        totals.append(progress.total)
        if len(totals) == 3:
            os.kill(os.getpid(), signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        plan = pr.batch(pr.load(HARD), method, time_limit=600, progress=interrupt_at_third_report)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert plan.stopped == "interrupt"
    assert totals == sorted(totals, reverse=True)
    assert plan.length == totals[-1]


@pytest.mark.parametrize("method", METHODS)
def test_a_warm_start_is_never_lost(method):
    instance = pr.load("batching-a10-n40-c45-000")
    best = pr.batch(instance, iterations=10_000)
    assert pr.batch(instance, method, iterations=1, warm_start=best).length == best.length
    assert pr.batch(instance, method, iterations=1, warm_start=best.batches).length == best.length


def test_no_orders():
    plan = pr.batch(pr.Instance(pr.Warehouse.grid(2), [0], [], [], capacity=1))
    assert (plan.batches, plan.length, plan.is_optimal) == ([], 0, True)


def three_orders(**options):
    return pr.Instance(pr.Warehouse.grid(2), [0, 1, 3, 4], [0, 1, 1, 0], [1, 2, 3, 4], **{"capacity": 3, **options})


@pytest.mark.parametrize(
    ("instance", "options", "message"),
    [
        (three_orders(capacity=1.5), {}, "order 1 has size 2, more than the cart's capacity of 1.5"),
        (three_orders(capacity=1, order_names=["A", "007", "C"]), {}, "order '007' has size 2"),
        (three_orders(capacity=None), {}, "has no capacity"),
        (three_orders(), {"method": "saving"}, "Did you mean 'savings'"),
        (three_orders(), {"time_limit": float("nan")}, "time_limit must be a finite number"),
        (three_orders(), {"iterations": 0}, "iterations must be at least 1"),
        (three_orders(), {"seed": -1}, "seed must be at least 0"),
        (three_orders(), {"warm_start": [[0, 1]]}, "order 2 is in no batch"),
        (three_orders(), {"warm_start": [[0, 1], [1, 2]]}, "order 1 is batched more than once"),
        (three_orders(), {"warm_start": [[0, 1, 2]]}, "batch 0 holds 4"),
        (three_orders(), {"warm_start": [0, 1, 2]}, "lists of order indices"),
        ("orders.txt", {}, "must be a pickroute.Instance"),
    ],
)
def test_bad_input(instance, options, message):
    with pytest.raises(pr.InputError, match=message):
        pr.batch(instance, **options)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("capacity", [10**9, 10**12, 10**15])
def test_whole_sizes_never_pass_the_capacity_however_large(method, capacity):
    def batches(excess, **options):
        sizes = [capacity // 2 + excess, capacity // 2, 0]
        instance = pr.Instance(pr.Warehouse.grid(2), range(4), [1, 1, 1], [9, 9, 9], capacity, sizes)
        return pr.batch(instance, method, iterations=50, **options).batches

    assert (len(batches(0)), len(batches(1))) == (1, 2)
    with pytest.raises(pr.InputError, match="more than the capacity"):
        batches(1, warm_start=[[0, 1, 2]])


@pytest.mark.parametrize("method", METHODS)
def test_a_warm_start_is_not_lost_in_rerouting(method):
    instance = pr.load("batching-a10-n20-c45-000")
    best = pr.batch(instance, iterations=10_000)
    assert pr.batch(instance, method, "s-shape", iterations=200, warm_start=best, reroute=True).length == best.length


@pytest.mark.parametrize("method", ["ils", "best"])
def test_orders_without_lines_or_size_change_nothing(method):
    plain = pr.load("batching-a10-n20-c45-000")
    padded = pr.Instance(plain.warehouse, plain.offsets.repeat(21)[1:], plain.aisle, plain.y, 45)
    warm = pr.batch(padded, "fcfs")
    plans = [pr.batch(plain, method, iterations=200), pr.batch(padded, method, iterations=200, warm_start=warm)]
    assert len({(len(plan.batches), plan.length, plan.is_optimal) for plan in plans}) == 1
    assert sorted(order for batch in plans[1].batches for order in batch) == list(range(padded.orders))
    assert plans[1].routes == [pr.route(plain.warehouse, padded.picks(batch)) for batch in plans[1].batches]
    assert pr.batch(pr.Instance(plain.warehouse, [0, 0, 0], [], [], 1), method, iterations=1).batches == [[0, 1]]
