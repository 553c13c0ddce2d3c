import csv
import os
import pickle
import signal
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import pickroute as pr
from pickroute.allocation import solving, tree
from pickroute.formats.instances.registry import read_instance_file
from pickroute.model.scattered import as_scattered
from tests import naive
from tests.cases import any_ends, any_point, generators, grid_lists, uneven_warehouse, with_links


def any_problem(rng, blocks, most_articles=4, most_places=4):
    """On a grid with many ties, or anywhere; with whole or fractional quantities, and some places empty."""
    articles = [
        f"a{n}" for n in range(rng.integers(1, most_articles + 1)) for _ in range(rng.integers(1, most_places + 1))
    ]
    if blocks and rng.random() < 0.4:
        warehouse = pr.Warehouse.grid(rng.integers(1, 9), blocks, 4, depot_distance=rng.choice([0, 1.5]))
        cells = [pick for picks in grid_lists(rng, warehouse, 4, 30, 9) for pick in picks]
        points = [cells[index] for index in rng.integers(len(cells), size=len(articles))]
    else:
        warehouse = uneven_warehouse(rng, blocks)
        points = [any_point(rng, warehouse) for _ in articles]
    quantity = rng.integers(0, 4, len(articles)) * rng.choice([1, 0.1])
    stock = pr.Stock(articles, *zip(*points, strict=True), quantity)
    supplies = {label: quantity[np.array(articles) == label] for label in articles}
    demand = {
        label: float(own[rng.random(len(own)) < 0.5].sum() * rng.choice([1, 0.7])) for label, own in supplies.items()
    }
    return with_links(rng, warehouse) if rng.random() < 0.25 else warehouse, stock, demand


def assert_meets(warehouse, stock, demand, found, start=None, end=None):
    taken = found.taken
    assert ((taken >= 0) & (taken <= stock.quantity)).all()
    for label in set(stock.article):
        assert taken[[own == label for own in stock.article]].sum() == pytest.approx(demand.get(label, 0))
    places = np.flatnonzero(taken).tolist()
    route = replace(found.route, sequence=tuple(places.index(place) for place in found.route.sequence))
    naive.check_route(warehouse, [(stock.aisle[place], stock.y[place]) for place in places], route, start, end)


@pytest.mark.parametrize(("blocks", "examples"), [(0, 100), (1, 400), (2, 400), (3, 100), (4, 30), (6, 4)])
def test_agrees_with_brute_force(blocks, examples):
    @settings(max_examples=examples)
    @given(generators)
    def check(rng):
        warehouse, stock, demand = any_problem(rng, blocks, 3 if blocks > 3 else 4, 3 if blocks > 3 else 4)
        points = list(zip(stock.aisle.tolist(), stock.y.tolist(), strict=True))
        start, end = any_ends(rng, warehouse, points) if rng.random() < 0.6 else (None, None)
        minimise = str(rng.choice(["length", "duration"]))
        found = pr.allocate(warehouse, stock, demand, start=start, end=end, minimise=minimise)
        assert_meets(warehouse, stock, demand, found, start, end)

        def cost(picks):
            if len(picks) <= 4:
                return naive.held_karp(warehouse, picks, start, end, minimise == "duration")
            return getattr(pr.route(warehouse, picks, "optimal", start, end, minimise=minimise), minimise)

        best = pytest.approx(naive.best_allocation(stock, demand, cost))
        assert (getattr(found.route, minimise), found.lower_bound, found.is_optimal) == (best, best, True)

    check()


def hard_problem(seed=0, articles=25, places=25, aisles=30):
    rng, count = np.random.default_rng(seed), articles * places
    stock = pr.Stock(np.arange(count) % articles, *rng.integers([0, 1, 1], [aisles, 91, 4], (count, 3)).T)
    return pr.Warehouse.grid(aisles, 1, 90, 3), stock, dict(enumerate(rng.integers(1, 7, articles).tolist()))


@pytest.mark.parametrize("seed", range(6))
def test_rewards_and_the_search_near_the_best_route_change_no_optimum(seed, monkeypatch):
    problem = hard_problem(seed, 9, 9, 12)
    usual = pr.allocate(*problem)
    monkeypatch.setattr(solving, "_EASY_SWEEPS", 0)
    monkeypatch.setattr(solving, "_SLICE", 5000)
    assert pr.allocate(*problem).route.length == usual.route.length
    monkeypatch.undo()
    for name in ("_GUIDED", "_EXACT"):
        monkeypatch.setattr(solving, name, getattr(solving, name)._replace(rounds=0))
    assert pr.allocate(*problem).route.length == usual.route.length


@pytest.mark.parametrize("slices", [1, 3, 10, 30, 60])
def test_ctrl_c_returns_the_best_so_far_with_a_valid_bound(slices, monkeypatch):
    problem, advance, calls = hard_problem(), tree.Tree.advance, []
    optimum = pr.allocate(*problem).route.length

    def interrupting(*arguments):
        if len(calls) == slices:
            os.kill(os.getpid(), signal.SIGINT)
        calls.append(None)
        return advance(*arguments)

    monkeypatch.setattr(solving, "_SLICE", 50_000)
    monkeypatch.setattr(tree.Tree, "advance", interrupting)
    found = pr.allocate(*problem)
    assert_meets(*problem, found)
    assert (found.stopped, found.is_optimal) == ("interrupt", False)
    assert found.lower_bound <= optimum <= found.route.length
    assert slices < 30 or found.lower_bound > optimum / 2


def test_no_time_still_gives_an_allocation():
    problem = hard_problem(articles=200)
    found = pr.allocate(*problem, time_limit=0)
    assert_meets(*problem, found)
    assert (found.stopped, found.is_optimal) == ("time", False)


def test_a_tree_that_is_too_deep_for_its_memory_proves_nothing_false(monkeypatch):
    problem = hard_problem()
    optimum = pr.allocate(*problem).route.length
    monkeypatch.setattr(tree, "_MOST_ENTRIES", 1)
    found = pr.allocate(*problem)
    assert_meets(*problem, found)
    assert found.lower_bound <= optimum <= found.route.length
    assert (found.is_optimal, found.stopped) == (False, "finished")


WAREHOUSE = pr.Warehouse([0, 5, 10], [0, 20])
STOCK = pr.Stock(["A", "A", "A", "A", "B"], [0, 1, 2, 2, 2], [4, 1, 9, 2, 3], [1, 1, 5, 3, 1])


@pytest.mark.parametrize(
    ("rule", "taken", "length"),
    [("nearest", [1, 1, 0, 0, 1], 36), ("fewest", [0, 0, 0, 2, 1], 26), ("optimal", [0, 0, 0, 2, 1], 26)],
)
def test_the_rules_on_paper(rule, taken, length):
    found = pr.allocate(WAREHOUSE, STOCK, {"A": 2, "B": 1}, rule=rule)
    assert (found.taken.tolist(), found.route.length, found.is_optimal) == (taken, length, rule == "optimal")


def test_fewest_takes_the_fullest_place_and_then_the_nearest_that_is_enough():
    assert pr.allocate(WAREHOUSE, STOCK, {"A": 6}, rule="fewest").taken.tolist() == [1, 0, 5, 0, 0]


@pytest.mark.parametrize("rule", ["nearest", "fewest"])
@given(generators)
def test_rules_meet_the_demand(rule, rng):
    problem = any_problem(rng, rng.integers(3), 6, 6)
    found, best = pr.allocate(*problem, rule=rule), pr.allocate(*problem)
    assert_meets(*problem, found)
    assert found.route.length >= best.route.length - 1e-9
    assert rule != "fewest" or len(found.places) <= len(best.places)


def test_each_order_uses_stock_up():
    instance = pr.ScatteredInstance(WAREHOUSE, STOCK, [0, 1, 3, 4], ["A"] * 4, [1, 1, 3, 5])
    found = pr.allocate_orders(instance)
    assert [own.taken.tolist() for own in found] == [[1, 0, 0, 0, 0], [0, 1, 0, 3, 0], [0, 0, 5, 0, 0]]
    assert [own.route.length for own in found] == [8, 26, 38]
    assert instance.placed(found).picks([1]) == [(1, 1), (2, 2)]


def test_nothing_wanted():
    found = pr.allocate(WAREHOUSE, STOCK, {"A": 0, "unknown": 0})
    assert (found.taken.tolist(), found.route.length, found.lower_bound, found.is_optimal) == ([0] * 5, 0, 0, True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pr.allocate(WAREHOUSE, STOCK, {"A": 11}), "article 'A' is short: the demand is 11, and the stock 10$"),
        (lambda: pr.allocate(WAREHOUSE, STOCK, {"C": 1}), "article 'C' is short: .* no place has it"),
        (lambda: pr.allocate(WAREHOUSE, STOCK, {"A": -1}), "the demand for article 'A' must be at least 0"),
        (lambda: pr.allocate(WAREHOUSE, STOCK, ["A"]), "demand must map articles to quantities"),
        (lambda: pr.allocate(WAREHOUSE, [("A", 0, 1, 1)], {}), "stock must be a pickroute.Stock"),
        (lambda: pr.allocate(pr.Warehouse.grid(2), STOCK, {}), "place 2: the aisle must be at most 1"),
        (lambda: pr.allocate(WAREHOUSE, STOCK, {}, rule="near"), "unknown rule 'near'"),
        (lambda: pr.allocate(pr.Warehouse.grid(3, 7), STOCK, {}), "up to 6 blocks"),
        (lambda: pr.Stock(["A"], [0, 1], [1], [1]), "aisle has 2 values for 1 places"),
        (lambda: pr.Stock(["A"], [0], [1], [-1]), "the quantity at place 0 must be at least 0"),
        (
            lambda: pr.ScatteredInstance(WAREHOUSE, STOCK, [0, 1, 2], ["B", "B"], [1, 1]),
            "'B' is short: the demand is 2",
        ),
        (lambda: pr.ScatteredInstance(WAREHOUSE, STOCK, [0, 1], ["B"], [0]), "quantity of line 0 must be more than 0"),
        (lambda: pr.ScatteredInstance(WAREHOUSE, STOCK, [0, 1], ["B"], [1]).placed([]), "an allocation for each"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pr.InputError, match=message):
        call()


def test_a_scattered_instance_is_stored_whole(tmp_path):
    settings = {"order_names": ["x", "y"], "groups": [1, 2], "due": [9, 99], "crew": pr.Crew(2), "name": "shop"}
    instance = pr.ScatteredInstance(WAREHOUSE, STOCK, [0, 1, 3], ["A", "B", "A"], [1.5, 1, 2], 4, **settings)
    pr.write_instance(instance, tmp_path / "shop.json")
    for copy in (read_instance_file(tmp_path / "shop.json").instance, pickle.loads(pickle.dumps(instance))):
        assert (copy.demand([1]), copy.stock.article, copy.crew) == ({"B": 1, "A": 2}, STOCK.article, pr.Crew(2))
        assert pr.batch(copy, iterations=5) == pr.batch(instance, iterations=5)


def test_published_optima_in_one_block_and_two(reference):
    with open(reference / "scattered/expected.csv") as file:
        rows = list(csv.DictReader(file))
    for row in rows[::3]:
        instance = as_scattered(read_instance_file(reference / "scattered" / row["file"]).instance)
        warehouse, stock, demand = instance.warehouse, instance.stock, instance.demand([0])
        problems = {"one_block": (warehouse, stock)}
        if row["two_blocks"]:
            half, (aisle, y) = (warehouse.rear_y - 1) / 2, warehouse.depot
            cut = pr.Warehouse(warehouse.aisle_x, [0, half + 1, 2 * half + 2], (aisle, y + (y > 0)))
            problems["two_blocks"] = cut, replace(stock, y=stock.y + (stock.y > half))
        for column, problem in problems.items():
            found = pr.allocate(*problem, demand)
            assert (found.route.length, found.is_optimal) == (float(row[column]), True), row["file"]


@pytest.mark.parametrize("many", [1e3, 1e9, 1e11 - 1])
def test_one_item_counts_beside_very_many(many):
    found = pr.allocate(pr.Warehouse.grid(5), pr.Stock(["A", "A"], [0, 4], [5, 5], [many, 5]), {"A": many + 1})
    assert (found.taken.tolist(), found.route.length, found.is_optimal) == ([many, 1], 60, True)


def test_a_bin_is_emptied_by_many_fractions():
    stock = pr.Stock(["A", "A"], [0, 1], [5, 5], [200.1, 99.9])
    instance = pr.ScatteredInstance(WAREHOUSE, stock, range(3001), ["A"] * 3000, [0.1] * 3000)
    found = pr.allocate_orders(instance)
    assert sum(own.taken for own in found) == pytest.approx([200.1, 99.9])
    assert Counter(own.route.length for own in found) == {10: 2001, 20: 999}
    assert len(instance.placed(found).y) == 3000


def test_chained_orders_take_the_places_near_where_the_last_ended():
    instance = pr.ScatteredInstance(WAREHOUSE, STOCK, [0, 1, 2], ["B", "A"], [1, 1])
    found = pr.allocate_orders(instance, end="front", chain=True)
    assert [(own.places.tolist(), own.route.length) for own in found] == [([4], 16), ([3], 4)]


@pytest.mark.parametrize("length", [1e7, 1e11, 1e14])
@pytest.mark.parametrize("closed", [True, False])
@settings(max_examples=60)
@given(generators)
def test_the_far_end_of_long_aisles_hides_no_better_route(length, closed, rng):
    x, articles = np.arange(6) * 3.0, np.arange(12) % 4
    warehouse = pr.Warehouse(x, [0], aisle_length=length) if closed else pr.Warehouse(x, [0, length])
    y = rng.integers(1, 30, 12) * rng.choice([1, 0.37])
    # The first route may well go to a place at the far end.
    y[0] = rng.choice([y[0], length - 1])
    stock, demand = pr.Stock(articles, rng.integers(6, size=12), y, [1] * 12), dict(enumerate(rng.integers(1, 3, 4)))

    def out_and_back(picks):
        depths = [max((depth for own, depth in picks if own == aisle), default=0) for aisle in range(6)]
        return 2 * (sum(depths) + x[max(aisle for aisle, _ in picks)])

    found, best = pr.allocate(warehouse, stock, demand), naive.best_allocation(stock, demand, out_and_back)
    assert (found.route.length, found.lower_bound, found.is_optimal) == (*[pytest.approx(best)] * 2, True)
