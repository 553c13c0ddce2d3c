"""The kernel cache, in fresh processes on a copy of the package."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.cases import ROOT

SCRIPT = """
import pickroute as pr
from pickroute import compiling
compiling.listeners.append(lambda: print("compiling"))
print(pr.route(pr.Warehouse([0, 5], [0, 10]), [(1, 3)], "return").length)
"""


@pytest.fixture
def start(tmp_path):
    shutil.copytree(ROOT / "pickroute", tmp_path / "pickroute", ignore=shutil.ignore_patterns("__pycache__"))

    def process(**variables):
        environment = os.environ | {
            "PICKROUTE_CACHE": str(tmp_path / "cache"),
            "PYTHONDONTWRITEBYTECODE": "1",
            **variables,
        }
        return subprocess.Popen(
            [sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True
        )

    return process


def printed(process):
    return set(process.communicate()[0].split())


def test_two_processes_fill_the_cache_at_once_and_an_edited_callee_is_seen(start, tmp_path):
    first, second = start(), start()
    assert (printed(first) | printed(second), first.returncode, second.returncode) == ({"compiling", "16.0"}, 0, 0)
    assert printed(start()) == {"16.0"}
    callee = tmp_path / "pickroute/routing/walking.py"
    callee.write_text(
        callee.read_text().replace(
            "return step(path, count, aisle, leave)",
            "return step(path, step(path, step(path, count, aisle, leave), aisle, low), aisle, leave)",
        )
    )
    assert printed(start()) == {"compiling", "22.0"}


def test_without_a_writable_cache_a_private_temporary_one_serves(start, tmp_path):
    (tmp_path / "cache").write_text("a file, which not even root can make a folder in")
    (tmp_path / "temporary").mkdir()
    before = sorted((tmp_path / "pickroute").rglob("*"))
    assert printed(start(TMPDIR=str(tmp_path / "temporary"))) == {"compiling", "16.0"}
    (folder,) = (tmp_path / "temporary").iterdir()
    assert (folder.stat().st_mode & 0o777, any(folder.rglob("*.nbc"))) == (0o700, True)
    assert sorted((tmp_path / "pickroute").rglob("*")) == before
