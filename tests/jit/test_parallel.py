"""Compiling in several processes, with steps that compile next to nothing."""

import os
import subprocess
import sys
from functools import partial

import numba
import psutil
import pytest
from filelock import FileLock

from pickroute import compiling
from pickroute.jit import compile_together, expecting, parallel, step
from tests.cases import ROOT
from tests.jit.steps import compile_something, compile_until_noted, misbehave, note, noted, wait_until


@pytest.fixture(autouse=True)
def started(monkeypatch, tmp_path):
    """The processes that are started, as if on two cores. None may outlive the call."""
    monkeypatch.setattr("loky.cpu_count", lambda: 2)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    monkeypatch.setattr(parallel, "writable_cache", lambda: tmp_path)
    processes, start = [], subprocess.Popen

    def record(*arguments, **options):
        processes.append(start(*arguments, **options))
        return processes[-1]

    monkeypatch.setattr(subprocess, "Popen", record)
    yield processes
    assert [process for process in processes if process.returncode is None] == []


def test_another_process_takes_a_step_and_this_one_repeats_it(tmp_path, started, monkeypatch, capfd):
    reports = []
    monkeypatch.setattr(compiling, "watchers", [lambda *report: reports.append(report)])
    compile_together([partial(compile_until_noted, tmp_path, "step"), partial(note, tmp_path, "step")])
    (other,) = started
    assert noted(tmp_path, "step") == {os.getpid(), other.pid}
    assert reports == [(0, 2), (1, 2), (2, 2)]
    assert capfd.readouterr() == ("", "")


def test_without_compiling_each_step_runs_once_and_nothing_starts(started, monkeypatch):
    calls = []
    monkeypatch.setattr(compiling, "watchers", [lambda *report: calls.append(report)])

    def call(name):
        calls.append(name)

    with expecting([step(call, "later")]):
        compile_together([step(call, "a"), partial(compile_together, [step(call, "b")]), step(call, "a")])
    compile_together([])
    assert (calls, started) == (["a", "b", "later"], [])


@pytest.mark.parametrize("how", ["raises", "crashes", "hangs"])
def test_a_process_that_fails_only_costs_time(tmp_path, started, monkeypatch, capfd, how):
    if how == "hangs":
        monkeypatch.setattr(parallel, "_PATIENCE_SECONDS", 0.1)
    compile_together([partial(compile_until_noted, tmp_path, "step"), partial(misbehave, tmp_path, os.getpid(), how)])
    assert noted(tmp_path, "step") == {os.getpid(), started[0].pid}
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("error", [KeyboardInterrupt, ValueError])
def test_an_exception_ends_a_busy_process(tmp_path, started, error):
    first = partial(compile_until_noted, tmp_path, "step", error)
    with pytest.raises(error):
        compile_together([first, partial(misbehave, tmp_path, os.getpid(), "hangs")])
    assert not psutil.pid_exists(started[0].pid)


@pytest.mark.parametrize("obstacle", ["one core", "one thread", "no cache", "frozen", "no python", "another program"])
def test_where_no_process_can_help_this_one_compiles_alone(tmp_path, started, monkeypatch, obstacle):
    lock = FileLock(tmp_path / "compiling.lock")
    {
        "one core": partial(monkeypatch.setattr, "loky.cpu_count", lambda: 1),
        "one thread": partial(monkeypatch.setattr, numba.config, "NUMBA_NUM_THREADS", 1),
        "no cache": partial(monkeypatch.setattr, parallel, "writable_cache", lambda: None),
        "frozen": partial(monkeypatch.setattr, sys, "executable", str(program_in(tmp_path))),
        "no python": partial(monkeypatch.setattr, sys, "executable", str(tmp_path / "python")),
        "another program": lock.acquire,
    }[obstacle]()
    compile_together([compile_something, partial(note, tmp_path, "step")])
    lock.release()
    assert (noted(tmp_path, "step"), started) == ({os.getpid()}, [])


def program_in(folder):
    (program := folder / "planner").write_text("#!/bin/sh\n")
    program.chmod(0o755)
    return program


# It has no guard for `__main__`.
SCRIPT = """
import os, pathlib, loky
from functools import partial
from pickroute.jit import compile_together
from tests.jit.steps import compile_until_noted, misbehave, note
loky.cpu_count = lambda: 2
folder = pathlib.Path(__file__).parent
note(folder, "script")
compile_together([partial(compile_until_noted, folder, "never"), partial(misbehave, folder, os.getpid(), "hangs")])
"""


def test_a_busy_process_ends_when_its_parent_is_killed(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    variables = {"PYTHONPATH": str(ROOT), "PICKROUTE_CACHE": str(tmp_path), "NUMBA_NUM_THREADS": "2"}
    with subprocess.Popen([sys.executable, tmp_path / "script.py"], env=os.environ | variables) as parent:
        try:
            wait_until(lambda: noted(tmp_path, "step"))
            other = psutil.Process(*noted(tmp_path, "step"))
        finally:
            parent.kill()
    wait_until(partial(has_ended, other))
    assert noted(tmp_path, "script") == {parent.pid}


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
