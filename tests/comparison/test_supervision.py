"""A function that hangs, crashes or runs late costs its own run and no other."""

import os
import signal
import subprocess
import sys
import time

import polars as pl
import psutil
import pytest

import pickroute as pr
from pickroute.executors.local import run_tasks

CLASS = {"select": "batching-a10-n20-c30", "workers": 1}
FAULTS = """import ctypes, subprocess, sys, time, numba
from numba.core import event
from pickroute.executors import serving

def until_alarm():
    return serving._due - time.monotonic()

def let_pass(seconds):
    clock = time.perf_counter
    time.perf_counter = lambda: clock() + seconds

@numba.njit
def spin(n):
    while n > 0:
        n = n % 7 + 1
    return n

def helper(name):
    return 1 / 0  # raises

def method(instance, time_limit):
    print("chatter")
    if instance.name.endswith("000"):
        with open("child", "w") as file:
            file.write(str(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"]).pid))
        spin(0)
        # The alarm is set for the timeout, and is brought forward as if that had passed.
        assert time_limit < until_alarm() <= 1.02 * (2 * time_limit + 1)
        serving.set_alarm(0) or spin(1)  # hangs
    if instance.name.endswith("001"):
        ctypes.memset(0, 0, 1)  # crashes
    if instance.name.endswith("002"):
        helper(instance.name)
    if instance.name.endswith("003"):
        let_pass(1.5 * time_limit)
    return [[order] for order in range(instance.orders)]

def compiling(instance):
    if instance.name != "warm-up":
        with event.trigger_event("numba:compiler_lock"):
            let_pass(1000)
            assert until_alarm() > 1000
    return [[order] for order in range(instance.orders)]

calls = []
def policy(warehouse, picks):
    calls.append(1)
    if len(calls) == 4:
        spin(0)  # compiles
        open("hanging", "w").close()
        spin(1)
    return range(len(picks))

def timed_out(warehouse, picks):
    if len(calls) == 3:
        spin(0)
        assert 1000 < until_alarm() <= 1.02 * 100_000
        serving.set_alarm(0)
    return policy(warehouse, picks)
"""


@pytest.fixture
def faults(tmp_path, monkeypatch):
    (tmp_path / "faults.py").write_text(FAULTS)
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    sys.modules.pop("faults", None)


def place(remark):
    return f"faults.py:{next(i for i, line in enumerate(FAULTS.splitlines(), 1) if line.endswith(remark))}"


def have_ended(processes):
    """Waits for them. One whose parent has gone may stay a zombie."""
    for _ in range(6000):
        alive = psutil.wait_procs(processes, 0.05)[1]
        if not (processes := [process for process in alive if process.status() != psutil.STATUS_ZOMBIE]):
            return True
    return False


def test_each_fault_is_recorded_with_its_place(faults, cli):
    words = "--select", CLASS["select"], "--per-class", 4, "--time-limit", 10_000, "--workers", 1, "--out", "out"
    run = cli("compare", "--methods", "fcfs,mine=faults:method", *words, "--json")
    assert (run.code, [(row["error"], row["error_at"]) for row in run.json["failures"]]) == (
        1,
        [
            ("TimeoutError: was still running after 20001 s, and was ended; its time limit is 10000 s", place("hangs")),
            ("RuntimeError: the worker process died (signal 11: Segmentation fault)", place("crashes")),
            ("ZeroDivisionError: division by zero", place("raises")),
        ],
    )
    assert f"mine failed on batching-a10-n20-c30-002 at {place('raises')}: Zero" in run.err
    assert [(row["failed"], row["overran"]) for row in run.json["summary"]] == [(0, 0), (3, 1)]
    assert "mine†" in (faults / "out/summary.md").read_text()
    child = int((faults / "child").read_text())
    assert have_ended([process for process in psutil.process_iter() if process.pid == child])


def test_compiling_is_no_overrun(faults):
    run = pr.compare(**CLASS, per_class=1, methods="faults:compiling", time_limit=600, timeout=900).runs
    assert run.select("error", "overran").row(0) == (None, False)


def test_the_default_limit_does_not_hold_a_method_that_is_not_told_of_it():
    methods = {"deaf": lambda instance: pr.batch(instance, "fcfs"), "told": lambda i, time_limit: pr.batch(i, "fcfs")}
    assert pr.compare(**CLASS, per_class=1, methods=methods, timeout=100_000).runs["time_limit"].to_list() == [None, 1]


def test_a_policy_that_hangs_costs_one_of_its_tasks_runs(faults):
    runs = pr.compare(
        select="routing-a10-p30", per_class=6, policies="faults:timed_out", timeout=100_000, workers=1
    ).runs
    assert runs["error"].is_null().to_list() == [True, True, True, False, True, True]


def signalled(faults, number):
    """The exit code of a comparison that gets the signal while its worker hangs in machine code, and its workers."""
    words = "compare --policies faults:policy --select routing-a10-p30 --per-class 6 --timeout 100000 --out out"
    environment = os.environ | {"PYTHONPATH": os.path.dirname(pr.__path__[0])}
    # A test runner in the background may have Ctrl-C turned off, and would hand that on.
    program = "import runpy, signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    program += "runpy.run_module('pickroute', run_name='__main__')"
    with subprocess.Popen([sys.executable, "-c", program, *words.split()], env=environment) as process:
        while not (faults / "hanging").exists() and process.poll() is None:
            time.sleep(0.01)
        workers = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(number)
    return process.returncode, workers


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere such a worker lasts until its timeout")
def test_a_hung_worker_ends_with_a_parent_that_is_killed(faults):
    code, workers = signalled(faults, signal.SIGKILL)
    assert (code, len(workers), have_ended(workers)) == (-signal.SIGKILL, 1, True)


def test_ctrl_c_keeps_the_finished_runs_and_leaves_no_process(faults):
    code, workers = signalled(faults, signal.SIGINT)
    assert (code, len(workers), have_ended(workers)) == (130, 1, True)
    assert pl.read_parquet(faults / "out/parts/*.parquet")["error"].to_list() == [None] * 3


def test_plain_tasks_outlive_one_that_ends_its_worker():
    outcomes = dict(run_tasks(lambda n: os._exit(3) if n == 1 else 6 // n, [[0], [1], [2, 3]], 2))
    assert (type(outcomes[0]), str(outcomes[1])) == (ZeroDivisionError, "the worker process died (exit code 3)")
    assert (outcomes[2], outcomes[3]) == (3, 2)


def test_built_in_algorithms_start_no_process(monkeypatch):
    monkeypatch.setattr("pickroute.executors.local.borrow", lambda: pytest.fail("a worker was asked for"))
    assert pr.compare(**CLASS, per_class=2, methods="savings").failed == 0
