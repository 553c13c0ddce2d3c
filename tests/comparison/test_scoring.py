"""Routes count as they are walked, and sequences are marked."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pickroute as pr
from pickroute.routing.checking.paths import checked_walk
from pickroute.routing.registry import policies_for
from tests.cases import any_picks, generators, uneven_warehouse

FEW = {"select": "routing-a10-p30", "per_class": 3, "workers": 1}

# S-shape walks both aisles in full, 10 + 4 + 10 + 4. The shortest ways from pick to pick are 1 + (1 + 4 + 2) + (2 + 4).
SMALL = pr.Instance(pr.Warehouse([0, 4], [0, 10]), [0, 2], [0, 1], [1.0, 2.0], name="small")
AROUND = [(0, 0), (0, 10), (4, 10), (4, 0), (0, 0)]


def as_route(warehouse, picks):
    return replace(pr.route(warehouse, picks, "s-shape"), length=1.0)


def as_path(warehouse, picks):
    return np.array(pr.route(warehouse, picks, "s-shape").path)


def as_sequence(warehouse, picks):
    return pr.route(warehouse, picks, "s-shape").sequence


def without_a_path(warehouse, picks):
    return replace(pr.route(warehouse, picks, "s-shape"), path=())


POLICIES = ["s-shape", as_route, as_path, as_sequence, without_a_path]


def verified(dataset, comparison, folder):
    comparison.runs.write_parquet(folder / "runs.parquet")
    return pr.verify(dataset, folder / "runs.parquet")["length"].to_list()


@pytest.mark.parametrize(("scoring", "totals"), [("walked", [28, 28, 28, 14, 14]), ("sequence", [14] * 5)])
def test_a_case_on_paper(scoring, totals, tmp_path):
    comparison = pr.compare([SMALL], policies=POLICIES, scoring=scoring, workers=1)
    marks = ["walked" if total == 28 else "sequence" for total in totals]
    assert comparison.runs["total"].to_list() == verified([SMALL], comparison, tmp_path) == totals
    assert comparison.runs["scoring"].to_list() == comparison.summary["scoring"].to_list() == marks


def test_the_same_route_scores_the_same():
    built_in, *own = pr.compare(**FEW, policies=["s-shape", as_route]).summary["mean_deviation"]
    assert own == [built_in]


@pytest.mark.parametrize("scoring", ["walked", "sequence"])
def test_batches_are_scored_on_the_same_terms(scoring, tmp_path):
    options = {"select": "batching-a10-n20-c30-000", "scoring": scoring, "workers": 1}
    comparison = pr.compare(**options, methods="fcfs", policies=POLICIES[:3])
    assert verified(None, comparison, tmp_path) == [comparison.runs["total"][0]] * 3
    comparison = pr.compare(**options, methods="best", policies=["s-shape", "optimal"], iterations=500)
    assert verified(None, comparison, tmp_path) == comparison.runs["total"].to_list()
    assert comparison.runs["proven"].to_list() == [scoring == "walked", True]


def test_every_table_marks_what_is_scored_by_sequence(cli):
    comparison = pr.compare(**FEW, policies=["s-shape", as_sequence])
    for form, marked in (("markdown", r"sequence\* |"), ("latex", r"sequence* \\")):
        text = comparison.to_text(form)
        assert (text.count(marked), text.count("not as walked"), text.count("s-shape ")) == (2, 2, 2)
    marks = [line.split(",")[-1] for line in comparison.to_text("csv").splitlines()]
    assert marks == ["scoring", "walked", "sequence", "walked", "sequence"]
    words = "compare", "--policies", "s-shape", "--select", FEW["select"], "--per-class", 3, "--scoring", "sequence"
    assert cli(*words).out.count("s-shape*") == 2
    assert cli(*words, "--json").json["summary"][0]["mean_deviation"] == comparison.summary["mean_deviation"][1]


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ([(0, 0), (0, 1), (4, 2), (4, 0), (0, 0)], "from (0, 1) to (4, 2) follows neither"),
        ([(0, 0), (0, 2), (4, 2), (4, 0), (0, 0)], "from (0, 2) to (4, 2) follows neither"),
        ([(0, 0), (2, 0), (2, 10), *AROUND[1:]], "from (2, 0) to (2, 10) follows neither"),
        ([(0, 0), (0, 11), *AROUND[1:]], "leaves the warehouse at (0, 11)"),
        (AROUND[1:], "starts at (0, 10), not at the depot"),
        (AROUND[:-1], "ends at (4, 0), not at the depot"),
        ([(0, 0), (0, 1), (0, 0), (4, 0), (4, 1.99), (4, 0), (0, 0)], "does not pass pick 1"),
        ([(0, 0), (0, float("nan")), (0, 0)], "finite numbers"),
        ([(0, 0), (0, 1, 2)], "list of points"),
    ],
)
def test_a_path_that_cannot_be_walked_fails_in_compare_and_verify(path, message):
    route = pr.Route(28.0, 28.0, (0, 1), path, (0, 0.0))
    for answer in (route, path):
        runs = pr.compare([SMALL], policies=lambda warehouse, picks, answer=answer: answer, workers=1).runs
        assert message in runs["error"][0]
    assert message in pr.verify([SMALL], [{"instance": "small", "length": 28, "paths": [path]}])["error"][0]


def test_verify_holds_a_row_to_its_scoring():
    row = {"instance": "small", "policy": "s-shape", "sequences": [[0, 1]]}
    rows = [row | {"length": length, "scoring": scoring} for scoring in ("walked", "sequence") for length in (28, 14)]
    rows += [{"instance": "small", "length": length, "paths": [AROUND]} for length in (28, 14)]
    assert pr.verify([SMALL], rows)["valid"].to_list() == [True, False, False, True, True, False]


def test_the_way_to_a_depot_that_stands_apart_always_counts():
    warehouse, depot = pr.Warehouse([0, 4], [0, 10], depot_distance=3), (0, -3)
    for path, length in (
        (AROUND, 34),
        ([depot, *AROUND, depot], 34),
        ([depot, depot, *AROUND[1:], depot], 34),
        ([depot, *AROUND, depot, (0, 0), depot], 40),
    ):
        assert checked_walk(warehouse, path, SMALL.aisle, SMALL.y).length == length


@settings(max_examples=40)
@given(generators, st.integers(0, 3))
def test_every_built_in_path_is_accepted_at_its_length(rng, blocks):
    warehouse = uneven_warehouse(rng, blocks)
    picks = any_picks(rng, warehouse)
    aisle, y = np.array([a for a, _ in picks], np.int64), np.array([y for _, y in picks])
    for policy in policies_for(warehouse):
        route = pr.route(warehouse, picks, policy)
        walk = checked_walk(warehouse, route.path, aisle, y)
        assert (walk.length, sorted(walk.sequence)) == (pytest.approx(route.length), list(range(len(picks))))
