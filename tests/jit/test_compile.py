"""`pickroute compile`, and what the command line shows while it compiles."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pickroute import compiling
from pickroute.cli import output
from pickroute.jit import cache, keeping_kernels
from tests.cases import ROOT

# Lists the files that it reads or writes in the cache, which other tests have filled with more.
COMPILE = """
import sys
from pickroute.cli import main
def show(event, arguments):
    path = str(arguments[0] if event == "open" else arguments[1] if event == "os.rename" else "")
    if path.endswith(".kernel"):
        print(path)
sys.addaudithook(show)
sys.exit(main(["compile", "--json"]))
"""
USE = """
import shlex, sys
import pickroute as pr
from pickroute.cli import main
from numba.core import event
with event.install_recorder("numba:compile") as compiled:
    for command in sys.argv[1:]:
        assert main(shlex.split(command)) == 0, command
    instance = pr.load("batching-a10-n40-c45-000")
    pr.batch_lengths(pr.pricer(instance), [0, 2], [0, 1])
    pr.route(instance.warehouse, instance.picks([0]), "largest-gap")
assert not compiled.buffer, {happened.data["dispatcher"] for _, happened in compiled.buffer}
"""
ORDERS = "examples/orders.csv --layout examples/warehouse.toml"
USUAL_COMMANDS = [
    "route examples/picks.csv --layout examples/layout.toml --policy optimal,combined,midpoint",
    f"batch {ORDERS} --capacity 6 --capacity-unit orders --iterations 50",
    f"batch {ORDERS} --capacity 30 --policy s-shape --minimise duration --reroute --iterations 50",
    "compare --per-class 16",
    "compare --set batching --select batching-a10-n40-c45 --per-class 1 --iterations 5 --workers 1",
    "simulate --rate 0.02 --shifts 2",
]


def python(*arguments, **variables):
    command = [sys.executable, "-c", *arguments]
    run = subprocess.run(command, cwd=ROOT, env=os.environ | variables, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout


def test_after_compile_the_usual_commands_compile_nothing(tmp_path):
    *files, document = python(COMPILE).splitlines()
    for file in map(Path, set(files)):
        copy = tmp_path / file.relative_to(json.loads(document)["cache"])
        copy.parent.mkdir(exist_ok=True)
        shutil.copy(file, copy)
    python(USE, *USUAL_COMMANDS, PICKROUTE_CACHE=str(tmp_path))


def test_compile_fails_without_a_writable_cache(cli, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("PICKROUTE_CACHE", str(tmp_path / "file"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "file"))
    result = cli("compile")
    assert (result.code, result.out) == (2, "")
    assert "can be written to; PICKROUTE_CACHE chooses another folder" in result.err


def test_compile_does_not_fall_back_from_the_chosen_cache(cli, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("PICKROUTE_CACHE", str(tmp_path / "file" / "cache"))
    run = cli("compile")
    assert (run.code, "cache, which cannot be written to" in run.err) == (2, True)


def test_compile_fails_if_a_kernel_could_not_be_kept(monkeypatch):
    monkeypatch.setattr(cache, "_faults", [])
    with pytest.raises(OSError, match="the disk is full"), keeping_kernels():
        cache._say_once("the disk is full")


def report(*steps):
    for done, total in steps:
        for watcher in compiling.watchers:
            watcher(done, total)


def test_a_log_gets_one_notice_and_plain_lines(capsys, monkeypatch):
    monkeypatch.setattr(output, "_SECONDS_BETWEEN_LOG_LINES", 0)
    with output.announce_compilation():
        report((0, 2), (1, 2), (2, 2), (0, 3), (3, 3))
    printed = capsys.readouterr()
    notice, *lines = printed.err.splitlines()
    assert (printed.out, "This happens once" in notice) == ("", True)
    assert lines == [f"Compiling kernels: {share}" for share in ("0 of 2", "1 of 2", "0 of 3")]


def test_on_a_terminal_the_bar_joins_the_commands_and_leaves_when_compiling_ends(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with output.announce_compilation(), output.progress("Runs"):
        (display,) = output._displays
        report((1, 4))
        assert [(task.description, task.completed) for task in display.tasks] == [("Runs", 0), ("Compiling kernels", 1)]
        report((4, 4))
        assert [task.description for task in display.tasks] == ["Runs"]
    assert (output._displays, capsys.readouterr().out) == ([], "")
