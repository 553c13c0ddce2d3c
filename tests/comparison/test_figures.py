"""Statistics and convergence, against cases that can be worked out on paper."""

import itertools
import time
from itertools import product

import numpy as np
import polars as pl
import pytest

import pickroute as pr
from pickroute.comparison.caveats import silent
from pickroute.comparison.convergence import Trace
from pickroute.comparison.plugins.timing import Clock
from pickroute.comparison.report import curves
from pickroute.executors.jobs import Job
from pickroute.statistics import holm, signed_rank_p
from tests.comparison.cases import made_up


@pytest.mark.parametrize(
    "differences", [[1, 2, 3, 4, 5, 6], [1, -2, 3, 0, 4, -7, 9], [1, 1, -1, 2, 2, 3, 0, 5], [2, -2], [3], [0, 0]]
)
def test_wilcoxons_p_value_is_that_of_all_signs(differences):
    sample = np.array([value for value in differences if value], float)
    ranks = np.array([(abs(sample) < size).sum() + ((abs(sample) == size).sum() + 1) / 2 for size in abs(sample)])
    sums = [abs(np.dot(signs, ranks)) for signs in product((-1, 1), repeat=len(sample))]
    expected = np.mean(np.array(sums) >= abs(np.sign(sample) @ ranks))
    assert signed_rank_p(np.array(differences, float)) == pytest.approx(expected)


def test_holm():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.6, 0.7]).tolist() == [1, 1]


def test_seeds_are_taken_together_before_anything_is_counted():
    # On instance i the optimum is 100. `a` reaches it with one seed of two, and has the mean 101 + i.
    rows = [("a", i, seed, 100.0 + seed * (2 + 2 * i)) for i in range(6) for seed in (0, 1)]
    rows += [("b", i, None, 101.0 + 2 * i + 1) for i in range(6)] + [("c", i, None, 102.0) for i in range(6)]
    comparison = made_up([dict(zip(("algorithm", "instance", "seed", "total"), row, strict=True)) for row in rows], 100)
    a = comparison.summary.row(0, named=True)
    assert (a["mean_deviation"], a["best_deviation"], a["optima"], a["mean_total"]) == (3.5, 0, 6, 103.5)
    assert a["ci95"] == pytest.approx(2.5706 * (3.5 / 6) ** 0.5, abs=1e-4)
    assert comparison.summary["mean_gap"][2] == pytest.approx(200 / 102)
    assert comparison.tests.select("first", "second", "wins", "ties", "losses", "mean_difference").rows() == [
        ("a", "b", 6, 0, 0, -3.5),
        ("a", "c", 1, 1, 4, 1.5),
        ("b", "c", 0, 1, 5, 5),
    ]
    # Of 64 signs 2 are as extreme; of 32 with the ranks 1.5, 1.5, 3, 4 and 5, 6; and of 32, 2.
    assert comparison.tests["p_value"].to_list() == pytest.approx([2 / 64, 6 / 32, 2 / 32])
    assert comparison.tests["p_holm"].to_list() == pytest.approx([6 / 64, 6 / 32, 4 / 32])
    profile = curves.performance_profile(comparison)
    assert [line.y[0] for line in profile.values()] == pytest.approx([200 / 6, 0, 500 / 6])


def test_the_primal_integral_and_the_mean_curve():
    timed = {"instance": 0, "time_limit": 10.0, "seconds": 10.0}
    comparison = made_up(
        [
            timed | {"algorithm": "a", "seed": 0, "total": 100.0, "times": [1, 3, 7], "totals": [200, 125, 100]},
            timed | {"algorithm": "a", "seed": 1, "total": 125.0, "times": [2], "totals": [125]},
            {"algorithm": "quick", "instance": 0, "total": 200.0, "seconds": 4.0},
            timed | {"algorithm": "late", "total": 100.0, "seconds": 12.0},
        ],
        100,
    )
    integrals = [1 + 2 * 0.5 + 4 * 0.2, 2 + 8 * 0.2, 4 + 6 * 0.5, 10]
    assert comparison.convergence["primal_integral"].to_list() == pytest.approx(integrals)
    assert comparison.summary["primal_integral"].to_list() == pytest.approx([3.2, 7, 10])
    x, y, _ = curves.convergence_curves(comparison)[0]
    assert (x[0], y.tolist()) == (2, np.select([x < 3, x < 7], [62.5, 25], 12.5).tolist())
    assert silent(comparison) == ["quick", "late"]


def test_a_trace_keeps_improvements_and_believes_no_boast(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    trace = Trace(clock := Clock())
    with clock.running():
        for now[0], total in ((1, 90), (2, 95), (3, 80), (3.01, np.float32(79)), (4, float("nan")), (5, 70), (6, 1)):
            trace(total)
        now[0] = 8
    assert trace.ending_at(70) == {"times": [1, 3.01, 5], "totals": [90, 79, 70]}
    assert trace.ending_at(75) == {"times": [1, 3.01, 8], "totals": [90, 79, 75]}


def test_built_in_and_own_methods_are_traced(monkeypatch):
    # Each reading of the clock takes a second. The runs stay in this process, where that clock is.
    monkeypatch.setattr(time, "perf_counter", itertools.count(0.0).__next__)
    monkeypatch.setattr("pickroute.comparison.tasks.Job", lambda work, items, *apart: Job(work, items))

    def own(instance, progress):
        progress(10**6)
        return pr.batch(instance, "savings")

    name = "batching-a10-n40-c60-000"
    comparison = pr.compare(methods=["ils", own], select=name, iterations=30, workers=1)
    first, savings = (pr.batch(pr.load(name), method).length for method in ("fcfs", "savings"))
    searched, reported = comparison.convergence["totals"].to_list()
    assert (searched[0], searched[-1], reported) == (first, comparison.runs["total"][0], [10**6, savings])
    assert searched == sorted(set(searched), reverse=True)
    assert len(searched) > 2
    assert comparison.convergence.select(pl.col("times").list.diff().list.min() > 0).to_series().all()
