import ctypes
import os
import signal
import subprocess
import sys
import time

import polars as pl
import pytest
from distributed import Client, LocalCluster

import pickroute as pr
from pickroute.executors import serving
from pickroute.statistics import mean_and_margin, t_quantile
from tests.cases import EXAMPLES

BATCHING = {
    "methods": ["savings", "ils", "best"],
    "select": "batching-a10-n40-c60",
    "per_class": 6,
    "iterations": 20,
    "seeds": [0, 1],
}
FLAGS = "--methods savings,ils,best --select batching-a10-n40-c60 --per-class 6 --iterations 20 --seeds 0-1"
STOPS_AFTER_8_RUNS = """import os, runpy, signal
from pickroute.comparison.folders import ResultFolder

def save_and_stop(folder, rows, save=ResultFolder.save):
    save(folder, rows)
    if folder._saved == 8:
        os.kill(os.getpid(), signal.SIGSTOP)

ResultFolder.save = save_and_stop
runpy.run_module("pickroute", run_name="__main__")
"""
ROUTING = {"select": "routing-a10-p30", "per_class": 4}


@pytest.fixture(scope="module")
def unbroken():
    return pr.compare(**BATCHING, workers=1).runs.drop("seconds")


def test_table_1_agrees_with_an_independent_implementation():
    comparison = pr.compare(policies=["s-shape", "largest-gap", "aisle-by-aisle"])
    assert comparison.summary.select("runs", "reference").unique().rows() == [(1200, "optimum")]
    s_shape, largest_gap, aisle_by_aisle = comparison.summary["mean_deviation"]
    assert (s_shape, aisle_by_aisle) == pytest.approx((23.7, 17.2), abs=1)
    assert largest_gap == pytest.approx(23.9, abs=1.5)
    assert len(comparison.classes) == 36


def test_rows_hold_solutions_that_verify(unbroken, tmp_path):
    assert unbroken.group_by("algorithm", maintain_order=True).len().rows() == [
        ("savings", 6),
        ("ils", 12),
        ("best", 12),
    ]
    assert set(unbroken["reference_kind"]) == {"optimum"}
    assert unbroken["deviation"].to_list() == pytest.approx(
        (100 * (unbroken["total"] / unbroken["reference"] - 1)).to_list()
    )
    unbroken.write_parquet(tmp_path / "runs.parquet")
    assert pr.verify(None, tmp_path / "runs.parquet")["gap"].to_list() == pytest.approx(unbroken["deviation"].to_list())


def test_processes_give_the_same_rows(unbroken):
    assert pr.compare(**BATCHING, workers=2).runs.drop("seconds").equals(unbroken)


def test_a_killed_run_resumes_without_loss_or_doubling(unbroken, tmp_path):
    words = "compare", *FLAGS.split(), "--out", tmp_path, "--workers", "1"
    with subprocess.Popen([sys.executable, "-c", STOPS_AFTER_8_RUNS, *words], stderr=subprocess.DEVNULL) as process:
        assert os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1])
        try:
            with pytest.raises(pr.InputError, match="another comparison is writing"):
                pr.compare(**BATCHING, out=tmp_path)
        finally:
            process.kill()
    saved, calls = pl.read_parquet(tmp_path / "parts/*.parquet"), []
    assert len(saved) == 8
    resumed = pr.compare(**BATCHING, out=tmp_path, workers=1, progress=lambda *call: calls.append(call)).runs
    assert len(calls) == 30 - len(saved)
    assert resumed.drop("seconds").equals(unbroken)
    assert pl.read_parquet(tmp_path / "results.parquet").equals(resumed)
    assert pr.compare(**BATCHING, out=tmp_path).runs.equals(resumed)
    assert {"summary.md", "summary.tex", "summary.csv", "deviation_against_time.png"} < set(os.listdir(tmp_path))


def test_a_folder_of_another_configuration_is_refused(tmp_path):
    pr.compare(**ROUTING, policies="s-shape", out=tmp_path / "out")
    for change in ({"policies": {"s-shape": "combined"}}, {"end": "front"}, {"minimise": "duration"}):
        with pytest.raises(pr.InputError, match="another configuration"):
            pr.compare(**{**ROUTING, "policies": "s-shape", **change}, out=tmp_path / "out")
    with pytest.raises(pr.InputError, match="holds other files"):
        pr.compare(**ROUTING, policies="s-shape", out=tmp_path)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_dask_gives_the_same_rows_also_when_a_worker_is_killed(unbroken, tmp_path, monkeypatch):
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False}) as cluster,
        Client(cluster) as client,
    ):
        address, workers = cluster.scheduler_address, list(client.run(os.getpid).values())
        assert len(set(workers) - {os.getpid()}) == 2
        assert pr.compare(**BATCHING, scheduler=address).runs.drop("seconds").equals(unbroken)

        pr.generate(tmp_path / "set", {pr.Design(3): 2, pr.Design(3, orders=5, capacity=40): 2})
        assert pr.solve(tmp_path / "set", scheduler=address)["newly_proven"].to_list() == [True] * 4

        # The workers started elsewhere, and cannot import this module.
        (tmp_path / "only_here.py").write_text(
            "def flip(warehouse, picks):\n    return list(range(len(picks)))[::-1]\n"
        )
        monkeypatch.chdir(tmp_path)
        assert pr.compare(**ROUTING, policies="only_here:flip", scheduler=address).failed == 0

        def faulty(instance):
            if instance.name.endswith("000"):
                # The alarm is set for the timeout, and is brought forward as if that had passed.
                assert 1000 < serving._due - time.monotonic() <= 1.02 * 100_000
                serving.set_alarm(0)
            while instance.name.endswith("000"):
                pass
            return ctypes.string_at(0) if instance.name.endswith("001") else pr.batch(instance, "fcfs")

        errors = pr.compare(methods=faulty, select="*-a10-n20-c30", per_class=3, timeout=100_000, scheduler=address)
        hung, crashed, fine = errors.runs["error"]
        assert (hung.split(":")[0], "signal 11" in crashed, fine) == ("TimeoutError", True, None)

        def kill_midway(done, total):
            if done == 10:
                os.kill(workers[0], signal.SIGKILL)

        assert pr.compare(**BATCHING, scheduler=address, progress=kill_midway).runs.drop("seconds").equals(unbroken)


def test_own_functions_by_name(cli, monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    summary = cli("compare", "--policies", "s-shape,my_heuristics:by_aisle", "--per-class", 2, "--json").json["summary"]
    assert [row["name"] for row in summary] == ["s-shape", "my_heuristics:by_aisle"]
    assert summary[1]["mean_deviation"] > 0
    run = cli("compare", "--methods", "my_heuristics:one_each", "--select", "batching-a10-n20-c75-000", "--json")
    instance = pr.load("batching-a10-n20-c75-000")
    alone = pr.tour_lengths(instance.warehouse, instance.offsets, instance.aisle, instance.y).sum()
    assert run.json["summary"][0]["mean_deviation"] == pytest.approx(100 * (alone / pr.batch(instance).length - 1))


def test_an_own_policys_length_is_recomputed():
    def boastful(warehouse, picks):
        route = pr.route(warehouse, picks)
        picks.clear()
        return pr.Route(1.0, 1.0, route.sequence, route.path, route.end)

    assert pr.compare(**ROUTING, policies=boastful, workers=1).runs["deviation"].to_list() == [0, 0, 0, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policies": lambda warehouse, picks: range(1, len(picks))}, "pick 0 is not visited"),
        ({"policies": lambda warehouse, picks: [0, *range(len(picks))]}, "pick 0 is visited more than once"),
        ({"policies": lambda warehouse, picks: 94.0}, "flat sequence"),
        ({"policies": lambda warehouse, picks: sys.exit(3)}, "SystemExit: 3"),
        ({"methods": lambda instance: [range(instance.orders)]}, "more than the capacity"),
        ({"methods": lambda instance, seed: [[seed]]}, "order 1 is in no batch"),
    ],
)
def test_wrong_answers_are_recorded(options, message):
    comparison = pr.compare(select="*-a10-*30", per_class=1, workers=1, **options)
    assert comparison.failed == len(comparison.runs)
    assert message in comparison.runs["error"][0]


@pytest.mark.parametrize(
    ("fault", "message"), [("1 / 0", "ZeroDivisionError"), ("os._exit(1)", "the worker process died")]
)
def test_one_failed_run_shows_in_the_means_and_the_exit_code(cli, tmp_path, monkeypatch, fault, message):
    module = f"faulty_{len(fault)}"
    source = f"""import os
def f(instance):
    if instance.name.endswith("c30-001"):
        {fault}
    return [[order] for order in range(20)]
"""
    (tmp_path / f"{module}.py").write_text(source)
    monkeypatch.chdir(tmp_path)
    run = cli(
        "compare",
        "--methods",
        f"fcfs,{module}:f",
        "--select",
        "batching-a10-n20-c30,batching-a10-n20-c45",
        "--per-class",
        3,
        "--workers",
        2,
        "--out",
        "out",
        "--json",
    )
    assert (run.code, [failure["instance"] for failure in run.json["failures"]]) == (1, ["batching-a10-n20-c30-001"])
    assert message in run.err
    assert [row["mean_deviation"] is None for row in run.json["summary"] + run.json["classes"]] == [
        False,
        True,
        False,
        True,
        False,
        False,
    ]
    assert "1 of 6 failed" in (tmp_path / "out/summary.md").read_text()


def test_instance_files_are_known_by_their_content(tmp_path):
    for name, written in (("a_0.dat", "a.txt"), ("b/c.1", "c.txt"), ("d.inst", "d.json"), (".e.txt", "e.txt")):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        pr.write_instance(pr.load("batching-a5-b1-n12-c30-000"), tmp_path / written)
        (tmp_path / written).rename(tmp_path / name)
    for name, text in (("README.txt", "Ours."), ("expected.csv", "file,optimum"), ("plans.jsonl", '{"length": 1}')):
        (tmp_path / name).write_text(text)
    pr.compare(tmp_path, methods="fcfs", workers=1, out=tmp_path / "results")
    assert [instance.name for instance in pr.load_instances(dataset=tmp_path)] == ["a_0", "b/c.1", "d"]
    (tmp_path / "damaged.txt").write_text("Nothing")
    with pytest.raises(pr.InputError, match=r"damaged\.txt"):
        pr.load_instances(dataset=tmp_path)


def test_a_folder_of_instances_says_what_it_measures_from(tmp_path):
    for number in range(2):
        pr.write_instance(pr.load(f"batching-a5-b1-n12-c30-00{number}"), tmp_path / f"small_{number}.txt")
    assert pr.compare(tmp_path, methods="fcfs", workers=1).classes.select("class", "reference").rows() == [
        ("small", "best of this comparison")
    ]
    assert set(pr.compare(tmp_path, methods=["fcfs", "best"], iterations=999, workers=1).summary["reference"]) == {
        "optimum"
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policies": "midpoint"}, "defined for one block"),
        ({"policies": ["bco", "bco"]}, "twice"),
        ({"policies": "no_such_module:f"}, "importing 'no_such_module' failed"),
        ({"policies": "math:tau"}, "has no function 'tau'"),
        ({"time_limit": 1}, "for the batching set"),
        ({"methods": "ils", "policies": sorted}, "cannot call the policy"),
        ({"set": "picking"}, "unknown set"),
        ({"workers": 0}, "at least 1"),
        ({"methods": "ils(rearangement=1)"}, "Did you mean 'rearrangement'"),
        ({"methods": {"bold": "ils(threshold=-1)"}}, "bold: threshold must be at least 0"),
        ({"methods": "ils(0.5)"}, "write each parameter once"),
        ({"methods": "ils(threshold=1, threshold=2)"}, "write each parameter once"),
        ({"methods": "savings(time_limit=1)"}, "takes no parameters"),
        ({"policies": "s-shape(depth=1)"}, "takes no parameters"),
        ({"methods": "examples.my_heuristics:one_each(tenure=5)"}, "unexpected keyword argument 'tenure'"),
        ({"methods": {"": "ils"}}, "one line of text"),
        ({"methods": {}}, "at least one"),
        ({"start": (10, 0)}, "start: the aisle"),
        ({"end": "rear"}, "unknown end"),
        ({"minimise": "cost"}, "unknown quantity"),
        ({"reroute": True}, "for the batching set"),
        ({"timeout": 0}, "timeout must be"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(pr.InputError, match=message):
        pr.compare(per_class=1, **options)


def test_intervals_are_students():
    assert [t_quantile(n) for n in (1, 2, 9, 30, 100_000)] == pytest.approx(
        [12.706, 4.303, 2.262, 2.042, 1.960], abs=1e-3
    )
    assert mean_and_margin([1, 2, 3]) == pytest.approx((2, 4.303 / 3**0.5), abs=1e-3)
    assert (mean_and_margin([4]), mean_and_margin([])) == ((4, None), (None, None))
