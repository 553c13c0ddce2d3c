"""A finished folder takes more algorithms, seeds and instances, and runs only those."""

import shutil
from dataclasses import replace

import polars as pl
import pytest

import pickroute as pr
from tests.cases import ROOT

V1 = ROOT / "tests/compatibility/v1"
FIRST = {"methods": ["savings", "ils"], "select": "batching-a10-n20-c45", "per_class": 2, "iterations": 3, "workers": 1}
KEY = ["instance", "algorithm", "seed"]


@pytest.fixture(autouse=True)
def no_picture(monkeypatch):
    monkeypatch.setattr("pickroute.comparison.summary.Comparison.plot", lambda self, path: None)


def counted(**options):
    calls = []
    return pr.compare(**options, progress=lambda *call: calls.append(call)), len(calls)


def test_each_addition_runs_alone_and_the_whole_is_as_if_run_at_once(tmp_path):
    first, options = pr.compare(**FIRST, out=tmp_path), dict(FIRST)
    for more, new in (
        ({"methods": ["savings", "ils", "fcfs"]}, 2),
        ({"seeds": [0, 7]}, 2),
        ({"per_class": 3}, 4),
        ({"select": "batching-a10-n20-c[46]?"}, 12),
        ({"policies": ["optimal", "s-shape"]}, 24),
    ):
        grown, made = counted(**(options := options | more), out=tmp_path)
        assert made == new
    order, changing = ["instance", "method", "policy", "seed"], ["seconds", "task"]
    assert grown.runs.drop(changing).sort(order).equals(pr.compare(**options).runs.drop(changing).sort(order))
    renamed = pl.col("algorithm") + "+optimal"
    for old, whole in (
        (first.runs.select(*KEY, "seconds"), grown.runs),
        (first.convergence.drop("primal_integral"), grown.convergence),
    ):
        kept = whole.join(old.select(KEY).with_columns(renamed), KEY, nulls_equal=True, maintain_order="left")
        assert kept.select(old.columns).equals(old.with_columns(renamed))
    reopened = pr.read_results(tmp_path)
    assert reopened.summary.equals(grown.summary)
    assert reopened.convergence.equals(grown.convergence)
    assert "Command 6 of 6" in (tmp_path / "report.html").read_text()


def test_a_call_that_names_less_loses_nothing_and_unequal_means_are_left_out(tmp_path, caplog):
    pr.compare(**FIRST, out=tmp_path)
    comparison, made = counted(**FIRST | {"methods": "fcfs", "per_class": 3}, out=tmp_path)
    figures = comparison.summary.select("name", "runs", "missing", pl.col("mean_deviation").is_null())
    assert (made, figures.rows()) == (3, [("savings", 2, 1, True), ("ils", 2, 1, True), ("fcfs", 3, 0, False)])
    assert comparison.tests["instances"].to_list() == [2, 2, 2]
    assert "savings, ils: not run on all" in caplog.text
    assert "not run on 1" in comparison.to_text()


def test_an_interrupted_addition_resumes(tmp_path, caplog):
    def stop(done, total):
        raise KeyboardInterrupt

    pr.compare(**FIRST, out=tmp_path)
    for more in ({"policies": ["optimal", "s-shape"]}, {"seeds": [1]}):
        with pytest.raises(KeyboardInterrupt):
            pr.compare(**FIRST | more, out=tmp_path, progress=stop)
    assert len(pr.read_results(tmp_path).runs) == 4
    assert "has newer runs" in caplog.text
    comparison, made = counted(**FIRST, policies=["optimal", "s-shape"], seeds=[0, 1], out=tmp_path)
    assert (made, len(comparison.runs), comparison.summary["runs"].to_list()) == (6, 12, [2, 4, 2, 4])


def test_what_would_mix_unlike_runs_is_refused(tmp_path):
    pr.compare(**FIRST, out=tmp_path)
    before = {file: file.read_bytes() for file in tmp_path.glob("*.*")}
    other = replace(pr.load("batching-a10-n20-c45-005"), name="batching-a10-n20-c45-000")
    for change, cause in (
        ({"iterations": 4}, 'ils has the parameters {"iterations": 3} there'),
        ({"methods": {"ils": "best"}}, "ils is ils there and best here"),
        ({"reroute": True}, "reroute is False there and True here"),
        ({"dataset": [other]}, "its instance batching-a10-n20-c45-000 is not the one"),
    ):
        with pytest.raises(pr.InputError, match=cause):
            pr.compare(**FIRST | change, out=tmp_path)
    assert before == {file: file.read_bytes() for file in tmp_path.glob("*.*")}


def test_a_folder_of_the_first_release_gets_a_report_and_grows_in_a_later_one(tmp_path, monkeypatch, caplog):
    for module in ("settings", "growing"):
        monkeypatch.setattr(f"pickroute.comparison.{module}.__version__", "7.0")
    folder, old = shutil.copytree(V1 / "results", tmp_path / "results"), pl.read_parquet(V1 / "results/results.parquet")
    opened = pr.read_results(folder)
    assert opened.runs.select(old.columns).equals(old)
    opened.report(tmp_path / "old.html")
    assert "2 batching methods on 2 instances" in (tmp_path / "old.html").read_text()

    instances = pr.load_instances("batching", V1 / "dataset")
    options = {"methods": ["fcfs", "best", "savings"], "iterations": 100, "out": folder, "workers": 1}
    with pytest.raises(pr.InputError, match="not all among these, or have changed"):
        pr.compare([instances[0], replace(instances[1], capacity=99)], **options)
    grown, made = counted(dataset=[*instances, replace(instances[0], name="more", capacity=99)], **options)
    assert (made, grown.runs["instance_hash"].null_count()) == (5, 0)
    assert grown.runs.filter(pickroute_version="1.0.0").select(old.columns).equals(old)
    assert "runs of pickroute 1.0.0, and this is 7.0" in caplog.text
    assert "2 releases of pickroute" in (folder / "report.html").read_text()


def test_the_optimum_stays_the_reference_when_its_policy_is_left_out():
    options = {"policies": ["optimal", "s-shape"], "select": "routing-a10-*", "per_class": 2, "workers": 1}
    both, one = (pr.compare(**options, leave_out=names).runs.filter(policy="s-shape") for names in ([], ["optimal"]))
    assert one["deviation"].to_list() == both["deviation"].to_list()
    assert one["deviation"].min() > 0
