"""Rules and methods on scattered storage, and their solutions, on cases that can be worked out on paper."""

from dataclasses import replace

import pytest

import pickroute as pr
from examples.my_rules import leftmost
from pickroute.datasets.solutions import instance_hash, write_solutions

WAREHOUSE = pr.Warehouse([0, 5, 10], [0, 20])
STOCK = pr.Stock(["A", "A", "B", "A"], aisle=[0, 2, 2, 1], y=[9, 3, 4, 8], quantity=[1, 1, 1, 2])
# Optimal: places 1, 2 and 3, in 20 + 8 + 16, as fewest does with 2 and 3. Nearest: 0, 1 and 2, in 20 + 18 + 8.
ONE = pr.ScatteredInstance(WAREHOUSE, STOCK, [0, 2], ["A", "B"], [2, 1], name="shop-1")
# Each order would go to place 0 in 18. The second has to go on to another, in 26.
TWO = pr.ScatteredInstance(WAREHOUSE, STOCK, [0, 1, 2], ["A", "A"], [1, 1], name="shop-2")
PLAIN = pr.Instance(WAREHOUSE, [0, 1], [1], [2], name="shop-3")
# One tour to place 3, in 26; the nearest places take 44.
CART = replace(TWO, capacity=2, name="cart")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "shops").mkdir()
    for instance in (ONE, TWO, PLAIN, CART):
        pr.write_instance(instance, tmp_path / "shops" / f"{instance.name}.json")
    return tmp_path / "shops"


def seeded(warehouse, stock, demand, seed, end=None):
    return pr.allocate(warehouse, stock, demand, rule=["nearest", "fewest"][seed], end=end)


def overdraws(warehouse, stock, demand):
    return [2, 0, 1, 0]


def test_a_folder_gets_the_three_rules_and_grows(folder, tmp_path, cli):
    out, calls = tmp_path / "out", []
    assert cli("compare", folder, "--out", out).code == 0
    runs = pr.read_results(out).runs
    assert runs.select("rule", "total", "lower_bound", "proven").rows() == [
        *(("optimal", 44, 44, True), ("optimal", 44, 36, False), ("optimal", 14, 14, True)),
        *(("nearest", total, None, False) for total in (46, 44, 14)),
        *(("fewest", total, None, False) for total in (44, 44, 14)),
    ]
    assert runs["reference_kind"][:3].to_list() == ["optimum", "best of this comparison", "optimum"]
    assert [tuple(pick.values()) for pick in runs["picks"][3]] == [(0, 0, 1), (0, 1, 1), (1, 2, 1)]
    assert "3 allocation rules on 3 instances" in (out / "report.html").read_text()

    rules = {"optimal": "optimal", "left": leftmost}
    grown = pr.compare(folder, rules=rules, out=out, leave_out="fewest", workers=1, progress=lambda *c: calls.append(c))
    assert calls == [(6, 6)]
    assert grown.summary["name"].to_list() == ["optimal", "nearest", "left"]
    assert grown.runs["total"][-3:].to_list() == [20 + 18 + 16 + 8, 44, 14]
    assert pr.verify(folder, out / "results.parquet")["valid"].to_list() == [True] * 12
    with pytest.raises(pr.InputError, match="nearest is nearest there and fewest here"):
        pr.compare(folder, rules={"nearest": "fewest"}, out=out)


def test_own_rules_are_seeded_checked_and_measured_from_the_optimum():
    runs = pr.compare([ONE], rules=[seeded, overdraws], seeds=[0, 1], workers=1).runs
    assert runs.select("seed", "total", "reference", "reference_kind").rows()[:2] == [
        (0, 46, 44, "optimum"),
        (1, 44, 44, "optimum"),
    ]
    assert runs["error"][2] == "InputError: 2 cannot be taken from place 0, which has 1"


def test_the_terms_and_published_values_hold(folder, tmp_path):
    (tmp_path / "values.csv").write_text("file,one_block\nshop-1.json,34\n")
    options = {"select": "shop-1", "end": "front", "reference": tmp_path / "values.csv"}
    runs = pr.compare(folder, rules=["optimal", "nearest"], **options).runs
    assert runs.select("total", "verdict").rows() == [(34, "matched"), (36, "worse")]
    assert pr.verify(folder, runs.rename({"total": "length"}).to_dicts())["valid"].to_list() == [True, True]


def own_plan(instance):
    return replace(pr.batch(instance, "fcfs"), lower_bound=26.0, is_optimal=True)


def bare(instance):
    return [[0, 1]]


def test_methods_choose_places_and_prove_nothing(folder):
    runs = pr.compare(folder, methods=["fcfs", own_plan, bare], iterations=20, workers=1).runs
    assert runs.select("total", "lower_bound", "proven").rows()[:2] == [(26, None, False)] * 2
    assert "must return a Plan with picks" in runs["error"][2]
    assert "rule" not in runs.columns
    assert pr.verify(folder, runs[:2].rename({"total": "length"}).to_dicts())["valid"].to_list() == [True, True]


@pytest.mark.parametrize(
    ("instance", "options", "cause"),
    [
        (ONE, {"policies": "s-shape"}, "shop-1: has scattered storage and no capacity"),
        (CART, {"rules": "nearest"}, "cart: has a capacity"),
        (ONE, {"rules": "nearest", "methods": "ils"}, "rules are compared by themselves"),
        (ONE, {"rules": "nearest(time_limit=1)"}, "takes no parameters"),
        (ONE, {"rules": "optimal(time_limit=-1)"}, "time_limit"),
        (ONE, {"rules": "nearst"}, "unknown rule"),
        (ONE, {"reroute": True}, "always routed optimally"),
    ],
)
def test_what_does_not_apply_is_refused(instance, options, cause):
    with pytest.raises(pr.InputError, match=cause):
        pr.compare([instance], **options)


def test_rules_without_a_stock_are_all_the_same(caplog):
    runs = pr.compare([PLAIN], rules=["fewest", "optimal(time_limit=5)"]).runs
    assert runs.select("total", "time_limit").rows() == [(14, None), (14, 5)]
    assert "all rules choose the same" in caplog.text
    assert {"rule", "picks"}.isdisjoint(pr.compare([PLAIN], policies="optimal").runs.columns)


NEAREST = {"instance": "shop-1", "length": 46, "picks": [[0, 0, 1], [0, 1, 1], [1, 2, 1]]}
TWICE = [[0, 0, 1], [1, 0, 1]]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"picks": NEAREST["picks"][::-1], "lower_bound": 44}, None),
        ({"picks": None}, "has no picks"),
        ({"picks": [{"line": 0, "place": 3}]}, "pick 0 must have a line, a place and a quantity"),
        ({"picks": [[0, 9, 2]]}, "there is no place 9"),
        ({"picks": [[0, 0, 1], [1, 2, 1]]}, "line 0 wants 2, and gets 1"),
        ({"picks": [[0, 3, 2], [1, 1, 1]]}, "line 1 wants article 'B', and place 1 has 'A'"),
        ({"picks": NEAREST["picks"][::-1], "sequences": [[0, 1, 2]]}, "in the sequence of their lines"),
        ({"instance": "shop-2", "length": 36, "picks": TWICE}, "2 is taken from place 0, which has 1"),
        ({"instance": "cart", "length": 18, "picks": TWICE, "batches": [[0], [1]]}, "2 is taken from place 0"),
        ({"length": 44}, "reports the length 44, but its length is 46"),
        ({"proven": True}, "reports a proof of 46, but the batches of the exact search take 44"),
        ({"lower_bound": 45}, "reports the lower bound 45, but the batches of the exact search take 44"),
    ],
)
def test_verify_checks_the_picks_and_the_claims(folder, changes, cause):
    (error,) = pr.verify(folder, [NEAREST | changes])["error"]
    assert error is None if cause is None else cause in error


def test_other_places_refute_a_proof_and_count_as_best_known(folder):
    picks = [
        [{"line": line, "place": place, "quantity": 1} for line, place in enumerate(own)] for own in ([0, 3], [3, 3])
    ]
    worse = {"instance": "cart", "batches": [[0, 1]], "length": 44, "picks": picks[0]}
    better = worse | {"length": 26, "picks": picks[1]}
    assert "the batches of row 2 take 26" in pr.verify(folder, [worse | {"proven": True}, better])["error"][0]
    write_solutions(folder / "solutions.parquet", [worse])
    assert pr.verify(folder, [better]).select("best_known", "new_record").rows() == [(44, True)]


def test_the_hash_covers_the_stock_and_the_demand_but_no_labels():
    def stocked(**changes):
        return replace(ONE, stock=replace(STOCK, **changes))

    others = [stocked(quantity=[1, 1, 1, 3]), stocked(y=[9, 3, 4, 7]), stocked(aisle=[0, 2, 2, 0])]
    others += [stocked(article=list("BABA")), replace(ONE, quantity=[1, 1]), replace(TWO, article=["A", "B"]), TWO]
    assert len({instance_hash(instance) for instance in [ONE, *others]}) == 8
    renamed = replace(ONE, stock=replace(STOCK, article=[7, 7, 5, 7]), article=[7, 5])
    assert instance_hash(renamed) == instance_hash(ONE)


def test_only_the_selected_files_are_read_and_exported(folder, tmp_path, cli):
    (folder / "damaged.json").write_text("{")
    assert [instance.name for instance in pr.load_instances("shop", folder)] == ["shop-1", "shop-2", "shop-3"]
    assert cli("export", folder, tmp_path / "copy", "--select", "*-1").code == 0
    assert instance_hash(pr.load("shop-1", tmp_path / "copy")) == instance_hash(ONE)
    assert "is written as JSON" in cli("export", folder, tmp_path / "text", "--select", "shop", "--format", "text").err
    assert not (tmp_path / "text").exists()
    with pytest.raises(pr.InputError, match="damaged"):
        pr.load_instances("routing", folder)


def test_public_files_match_their_published_optima(reference):
    folder = reference / "scattered"
    comparison = pr.compare(folder, select="*_m5_C30_a3", reference=folder / "expected.csv", workers=1)
    name, instances, matched, proven = comparison.summary.select("name", "instances", "matched", "proven").row(0)
    assert (name, matched, proven) == ("optimal", instances, instances)
    assert comparison.summary["improved"].to_list() == [0, 0, 0]


def test_a_crew_and_an_empty_order_pass_through(tmp_path):
    crewed = replace(CART, due=[20, 100], crew=pr.Crew(1, setup_time=3, pick_time=1))
    gappy = replace(ONE, offsets=[0, 0, 2], sizes=None)
    for instance in (crewed, gappy):
        pr.write_instance(instance, tmp_path / f"{instance.name}.json")
    plans = pr.compare(tmp_path, methods="fcfs", workers=1).runs
    assert plans.select("total", "tardiness").rows() == [(3 + 2 + 26, 11)]
    assert pr.verify(tmp_path, plans.rename({"total": "total_time"}).to_dicts())["valid"].to_list() == [True]
    runs = pr.compare(tmp_path, rules=["optimal", leftmost], workers=1).runs
    assert runs.select("total", "proven").rows() == [(44, True), (62, False)]


@pytest.mark.parametrize("front", [0, -4])
def test_rules_in_closed_aisles_of_no_given_length(front):
    instance = replace(ONE, warehouse=pr.Warehouse([0, 5, 10], [front]))
    comparison = pr.compare([instance], rules=["optimal", "nearest", "fewest", leftmost], workers=1)
    # Each aisle that is entered is longer by twice the distance from the front to 0.
    totals = [44 - 4 * front, 46 - 4 * front, 44 - 4 * front]
    assert (comparison.failed, comparison.runs["total"].to_list()[:3]) == (0, totals)
