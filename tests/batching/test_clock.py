"""Time limits and pauses of the process, under a clock that only the tests move."""

import math
import time
from dataclasses import replace

import numpy as np
import pytest

import pickroute as pr
from pickroute.batching import stock
from pickroute.batching.budget import Budget
from pickroute.batching.problem import Problem
from pickroute.batching.registry import METHODS
from pickroute.batching.search.schedule import Stretch
from tests.batching.test_rules import assert_keeps_the_rules

# As in six blocks.
SECONDS_PER_ROUTE, SECONDS_PER_PRICE, SLICE_SIZE = 0.006, 0.0002, 50
KINDS = ["plain", "groups", "crew", "deadlines", "stock"]


class FakeClock:
    """Every reading takes `tick` seconds, and the process is paused for `pause` seconds before reading `pause_at`."""

    def __init__(self):
        self.now, self.readings, self.tick, self.pause, self.pause_at = 0.0, 0, 0.0005, 0.0, 0

    def __call__(self):
        self.readings += 1
        self.now += self.tick + (self.pause if self.readings == self.pause_at else 0)
        return self.now


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(time, "perf_counter", fake := FakeClock())
    return fake


@pytest.fixture
def slow_routes(clock, monkeypatch):
    """Routing and pricing move the clock."""

    def slow_down(owner, name, seconds):
        function = getattr(owner, name)

        def slowly(*args, **named):
            clock.now += seconds(*args)
            return function(*args, **named)

        monkeypatch.setattr(owner, name, slowly)

    # The methods are compiled on a small instance, once.
    for method in METHODS:
        pr.batch(orders_of("deadlines", 4, 2), method, iterations=1)
    slow_down(Problem, "routes", lambda _, batches: SECONDS_PER_ROUTE * sum(map(bool, batches)))
    slow_down(Problem, "costs", lambda _, starts, *rest: SECONDS_PER_PRICE * (len(starts) - 1))
    slow_down(stock, "route", lambda *_: SECONDS_PER_ROUTE)
    monkeypatch.setattr(Problem, "slice_size", SLICE_SIZE)
    return clock


def orders_of(kind, orders, per_cart):
    rng, warehouse = np.random.default_rng(0), pr.Warehouse.grid(10)
    offsets, lines, rules = np.arange(orders + 1) * 3, 3 * orders, {"capacity": 3 * per_cart}
    points = rng.integers(10, size=lines), rng.integers(1, 25, lines)
    if kind == "stock":
        articles = np.arange(lines) % orders
        places = pr.Stock(articles, *points, np.full(lines, 9))
        return pr.ScatteredInstance(warehouse, places, offsets, rng.permutation(articles), np.ones(lines), **rules)
    if kind == "groups":
        rules["groups"] = (np.arange(orders) % 10).tolist()
    if kind in ("crew", "deadlines"):
        rules["crew"] = pr.Crew(pickers=3, setup_time=10)
    if kind == "deadlines":
        rules["due"] = rng.uniform(0, 20 * orders, orders)
    return pr.Instance(warehouse, offsets, *points, **rules)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("orders", "per_cart", "limit"), [(300, 2, 1.0), (300, 2, 1.5), (1000, 20, 0.36)])
def test_a_time_limit_includes_the_final_routes(method, kind, orders, per_cart, limit, slow_routes):
    instance, began = orders_of(kind, orders, per_cart), slow_routes.now
    plan = pr.batch(instance, method, time_limit=limit)
    assert slow_routes.now - began <= 1.1 * limit
    assert plan.overrun == 0


def test_a_plan_of_many_small_batches_gets_more_time_for_its_routes(slow_routes):
    """With a picker for each order and all of them late, the carts stay nearly empty."""
    instance = replace(orders_of("plain", 100, 20), crew=pr.Crew(pickers=100, pick_time=50), due=np.zeros(100))
    began, plan = slow_routes.now, pr.batch(instance, time_limit=2, warm_start=[[order] for order in range(100)])
    assert len(plan.batches) > 90
    assert slow_routes.now - began <= 2.2


@pytest.mark.parametrize("kind", KINDS)
def test_a_plan_says_so_if_its_routes_alone_pass_the_limit(kind, slow_routes):
    instance, began = orders_of(kind, 1000, 2), slow_routes.now
    plan = pr.batch(instance, time_limit=1)
    seconds = slow_routes.now - began
    assert 500 * SECONDS_PER_ROUTE < seconds < 1.25 * 500 * SECONDS_PER_ROUTE
    assert plan.overrun == pytest.approx(seconds - 1, abs=0.01)
    assert "overrun=" in repr(plan)
    assert plan == replace(plan, overrun=0)


def test_the_command_says_so_too(slow_routes, cli, tmp_path):
    pr.write_instance(orders_of("plain", 100, 2), file := tmp_path / "orders.json")
    short, ample = (("batch", file, "--method", "fcfs", "--time-limit", limit) for limit in (0.1, 1))
    assert "The time limit was passed by 0.2" in cli(*short).out
    assert cli(*short, "--json").json["overrun"] == pytest.approx(0.25, abs=0.05)
    assert "time limit" not in cli(*ample).out
    assert cli(*ample, "--json").json["overrun"] == 0


def test_a_pause_while_routes_are_timed_costs_the_search_no_more_than_the_pause(slow_routes):
    instance, slow_routes.pause = orders_of("plain", 100, 2), 0.1
    for reading in range(1, 30):
        began, slow_routes.pause_at = slow_routes.now, slow_routes.readings + reading
        pr.batch(instance, "ils", time_limit=1)
        assert slow_routes.now - began > 0.85, reading


@pytest.mark.parametrize("pause", [0.3, 1e9])
@pytest.mark.parametrize(("kind", "method"), [*((kind, "best") for kind in KINDS), ("plain", "ils"), ("plain", "seed")])
@pytest.mark.parametrize("iterations", [None, 20])
def test_a_pause_at_any_moment_leaves_a_valid_plan(kind, method, pause, iterations, clock):
    instance, limits = (
        orders_of(kind, 24, 3),
        {"time_limit": 0.3 if kind == "deadlines" else 0.1, "iterations": iterations},
    )
    pr.batch(instance, method, **limits)
    before = clock.readings
    pr.batch(instance, method, **limits)
    clock.pause, readings = pause, clock.readings - before
    for reading in range(1, readings, 3):
        clock.pause_at = clock.readings + reading
        plan = pr.batch(instance, method, **limits)
        assert_keeps_the_rules(instance.placed(plan) if kind == "stock" else instance, plan)


def test_progress_ends_at_1_however_far_the_clock_jumps(clock):
    stretch = Stretch(Budget(1.0), math.inf, 0.0, 1.0)
    clock.now += 1e6
    assert (stretch.progress(0), stretch.progress(0, 1.5)) == (1, 1.5)


def test_with_time_to_price_only_one_plan_best_fills_carts_by_aisles(slow_routes):
    instance = orders_of("plain", 300, 2)
    assert pr.batch(instance, time_limit=0).length < 0.98 * pr.batch(instance, "fcfs").length
