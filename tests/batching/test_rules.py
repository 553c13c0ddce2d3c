"""Several limits, groups and deadlines, alone and together."""

import itertools
import json
import pickle
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings

import pickroute as pr
from pickroute.batching.methods import best
from pickroute.batching.registry import METHODS
from pickroute.datasets.solutions import instance_hash
from tests import naive
from tests.batching.methods.test_methods import cost_function, small_instance
from tests.cases import any_ends, generators, with_links

RULES = ["limits", "groups", "crew", "deadlines", "limits groups", "limits groups deadlines"]


def with_rules(rng, instance, rules):
    orders, changes = instance.orders, {}
    if "limits" in rules:
        columns = [instance.sizes, np.ones(orders), rng.uniform(0, 1, orders)][: rng.integers(2, 4)]
        capacity = instance.capacity, rng.integers(1, 5), rng.uniform(1, 2)
        changes |= {"sizes": np.column_stack(columns), "capacity": capacity[: len(columns)]}
    if "groups" in rules:
        changes["groups"] = [["a", 1, "1"][group] for group in rng.integers(rng.integers(1, 4), size=orders)]
    if "crew" in rules or "deadlines" in rules:
        changes["crew"] = pr.Crew(rng.choice([1, 2, 2, 3, 50]), rng.choice([0, 30]), rng.choice([0, 4.5]))
    if "deadlines" in rules:
        horizon = 150 * orders / min(changes["crew"].pickers, orders) * rng.choice([0.3, 1, 2])
        changes["due"] = rng.uniform(0, horizon, orders).round(rng.choice([-2, 3]))
    if rng.random() < 0.2:
        changes["warehouse"] = with_links(rng, instance.warehouse)
    return replace(instance, **changes)


def assert_keeps_the_rules(instance, plan, policy="optimal", **ends):
    assert sorted(itertools.chain(*plan.batches)) == list(range(instance.orders))
    assert all(batch and naive.is_batch(instance, batch) for batch in plan.batches)
    crew, minimise = instance.crew, "length" if instance.crew is None else "duration"
    routes = [pr.route(instance.warehouse, instance.picks(b), policy, minimise=minimise, **ends) for b in plan.batches]
    assert plan.routes == routes
    if crew is None:
        assert (plan.schedule, plan.total_time, plan.tardiness, plan.late_orders) == (None, None, None, ())
        return
    free, late = {}, {}
    for batch, route, own in zip(plan.batches, routes, plan.schedule, strict=True):
        assert 0 <= own.picker < crew.pickers
        assert own.start == free.get(own.picker, 0)
        time = crew.setup_time + crew.pick_time * len(instance.picks(batch)) + route.duration
        free[own.picker] = own.finish
        assert own.finish == pytest.approx(own.start + time)
        late |= {} if instance.due is None else {o: own.finish - instance.due[o] for o in batch}
    assert [own.start for own in plan.schedule] == sorted(own.start for own in plan.schedule)
    assert plan.total_time == pytest.approx(sum(free.values()))
    assert plan.late_orders == tuple(order for order in sorted(late) if late[order] > 1e-6)
    assert plan.tardiness == pytest.approx(sum(late[order] for order in plan.late_orders))


@pytest.mark.parametrize("rules", RULES)
@settings(max_examples=80)
@given(generators)
def test_best_equals_brute_force(rules, rng):
    policy = str(rng.choice(["optimal", "optimal", "s-shape"]))
    instance = with_rules(rng, small_instance(rng, policy, most=6 if "deadlines" in rules else 8), rules)
    ends = dict(zip(("start", "end"), any_ends(rng, instance.warehouse, []), strict=True)) if rng.random() < 0.2 else {}
    plan = pr.batch(instance, "best", policy, iterations=2000, **ends)
    assert_keeps_the_rules(instance, plan, policy, **ends)
    cost = cost_function(instance, policy, "length" if instance.crew is None else "duration", **ends)
    tardiness, total = naive.best_plan(instance, cost)
    found = plan.tardiness or 0, plan.length if instance.crew is None else plan.total_time, plan.lower_bound
    assert found == pytest.approx((tardiness, total, total), abs=1e-6)
    assert (plan.is_optimal, plan.stopped) == (True, "proof")


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=80)
@given(generators)
def test_every_method_keeps_the_rules(method, rng):
    policy, reports = str(rng.choice(["optimal", "largest-gap"])), []
    instance = with_rules(rng, small_instance(rng, policy, most=45), rng.choice(RULES))
    options = [{"iterations": 3}, {"iterations": 3, "threads": 2}, {"time_limit": 0}][rng.integers(3)]
    plan = pr.batch(instance, method, policy, progress=reports.append, **options)
    assert_keeps_the_rules(instance, plan, policy)
    assert reports[-1].total == pytest.approx(plan.length if instance.crew is None else plan.total_time)
    assert reports[-1].tardiness == pytest.approx(plan.tardiness or 0)
    if plan.is_optimal:
        assert plan.stopped == "proof"
    elif "time_limit" in options:
        assert plan.stopped == "time" or (plan.stopped == "finished" and not METHODS[method].searches)
    elif method == "best" or (method == "ils" and len(plan.batches) > len(set(instance.groups or [0]))):
        assert (plan.stopped, plan.iterations) == ("iterations", 3)
    else:
        # The perturbation of the iterated local search needs two batches of one group.
        assert (plan.stopped, plan.iterations) == ("finished", 0) or (method == "ils" and plan.iterations > 0)
    assert "time_limit" in options or plan == pr.batch(instance, method, policy, **options)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=40)
@given(generators)
def test_a_warm_start_is_never_made_worse(method, rng):
    instance = with_rules(rng, small_instance(rng, "s-shape", most=25), rng.choice(RULES))
    first = pr.batch(instance, iterations=20)
    plan = pr.batch(instance, method, "s-shape", iterations=1, warm_start=first, reroute=True)
    assert_keeps_the_rules(instance, plan)
    new, old = ((round(own.tardiness or 0, 6), round(own.total_time or own.length, 6)) for own in (plan, first))
    assert new <= old


@pytest.mark.parametrize("method", ["fcfs", "seed", "savings"])
@given(generators)
def test_groups_are_batched_as_if_each_were_alone(method, rng):
    instance = with_rules(rng, small_instance(rng, most=25), "groups")
    expected = []
    for label in set(instance.groups):
        orders = [order for order, own in enumerate(instance.groups) if own == label]
        lines, offsets = instance.lines(orders), np.cumsum([0, *np.diff(instance.offsets)[orders]])
        picks = offsets, instance.aisle[lines], instance.y[lines]
        alone = pr.Instance(instance.warehouse, *picks, instance.capacity, instance.sizes[orders])
        expected += [[orders[order] for order in batch] for batch in pr.batch(alone, method).batches]
    assert pr.batch(instance, method).batches == sorted(expected)


def test_two_limits_that_both_bind_are_proven_on_forty_orders():
    instance = pr.load("batching-a10-n40-c75-000")
    weights = np.random.default_rng(0).uniform(1, 9, 40)
    both = replace(instance, capacity=(4, 20), sizes=np.column_stack([np.ones(40), weights]))
    plan, singly = (
        pr.batch(both, iterations=5000),
        [replace(instance, capacity=c, sizes=s) for c, s in ((4, np.ones(40)), (20, weights))],
    )
    assert_keeps_the_rules(both, plan)
    assert plan.is_optimal
    assert plan.length > max(pr.batch(one, iterations=5000).length for one in singly)


def test_all_rules_are_stored_and_hashed(tmp_path):
    plain = pr.Instance(pr.Warehouse.grid(3), [0, 1, 2, 3], [0, 1, 2], [4, 5, 6], 2)
    limits = replace(plain, capacity=(2, 9.5), sizes=[[1, 3], [1, 4], [1, 5]])
    groups = replace(limits, groups=[("a", 1), date(2030, 1, 2), ("a", 1)])
    crew = replace(groups, crew=pr.Crew(2, 10, 1.5))
    instances = [plain, limits, groups, crew, replace(crew, due=[50, 60, 70.5])]
    assert len({instance_hash(instance) for instance in instances}) == 5
    for instance in instances:
        pr.write_instance(instance, path := tmp_path / "stored.json")
        assert json.loads(path.read_text())["version"] == 1 + (instance is not plain)
        for copy in (pr.read(path), pickle.loads(pickle.dumps(instance))):
            assert instance_hash(copy) == instance_hash(instance)
            assert not copy.sizes.flags.writeable
    with pytest.raises(pr.InputError, match="one limit, and no groups"):
        pr.write_instance(limits, tmp_path / "stored.txt")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"capacity": (2, 3)}, "capacity has 2 limits, but sizes has 1 for each order"),
        ({"capacity": 2, "sizes": [[1, 1], [1, 1]]}, "capacity has 1 limit, but sizes has 2"),
        ({"capacity": (2, 3), "sizes": [[1, 1], [1]]}, "a row of equal length"),
        ({"capacity": (2, 3), "sizes": [[1, 1]]}, "sizes has 1 values for 2 orders"),
        ({"capacity": (2, 0), "sizes": [[1, 1], [1, 1]]}, "capacity must be more than 0"),
        ({"capacity": (2, 3), "sizes": [[1, 1], [1, -1]]}, "the size of order 1 must be at least 0"),
        ({"capacity": (2, 3), "sizes": [[1, 1], [1, 4]]}, r"order 1 has size 4, more than .* 3 \(limit 2 of 2\)"),
        ({"groups": ["a"]}, "groups has 1 values for 2 orders"),
        ({"groups": "ab"}, "a label for each order"),
        ({"groups": [["a"], ["b"]]}, "a label for each order"),
        ({"groups": [1, np.nan]}, "groups: the label of order 1 is nan"),
        ({"due": [1, 2]}, "due times need a crew"),
        ({"due": [1, None], "crew": pr.Crew()}, "order 1 has no due time"),
        ({"due": np.array([np.nan, 1]), "crew": pr.Crew()}, "order 0 has no due time"),
        ({"due": [1, np.inf], "crew": pr.Crew()}, "the due time of order 1 must be a finite number"),
        ({"due": [1], "crew": pr.Crew()}, "due has 1 values for 2 orders"),
        ({"crew": 3}, "crew must be a pickroute.Crew"),
    ],
)
def test_bad_rules_are_refused(settings, message):
    with pytest.raises(pr.InputError, match=message):
        pr.batch(pr.Instance(pr.Warehouse.grid(2), [0, 1, 2], [0, 1], [3, 4], **{"capacity": 2, **settings}))


def test_a_warm_start_must_keep_the_rules():
    instance = pr.Instance(pr.Warehouse.grid(2), [0, 1, 2], [0, 1], [3, 4], 2, groups=["a", "b"])
    with pytest.raises(pr.InputError, match="batch 0 mixes orders of the groups 'a' and 'b'"):
        pr.batch(instance, warm_start=[[0, 1]])
    with pytest.raises(pr.InputError, match=r"batch 0 holds 4, more than the capacity of 3 \(limit 2 of 2\)"):
        pr.batch(replace(instance, groups=None, capacity=(2, 3), sizes=[[1, 2], [1, 2]]), warm_start=[[0, 1]])


def test_many_groups_get_savings_before_any_is_searched(monkeypatch):
    instance = replace(pr.load("batching-a10-n200-p1to3-c6-000"), groups=np.arange(200) % 20)
    monkeypatch.setattr(best, "solve", lambda run: run.budget.interrupt.set())
    plan = pr.batch(instance, iterations=100)
    assert plan.stopped == "interrupt"
    assert plan.length <= pr.batch(instance, "savings").length < pr.batch(instance, "fcfs").length
