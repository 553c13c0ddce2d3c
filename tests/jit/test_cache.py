"""The kernel cache, in fresh processes on a copy of the package."""

import os
import shutil
import subprocess
import sys
import time

import pytest

from pickroute.jit.pipelines import TAKES_SHORTCUTS
from tests.cases import ROOT

SCRIPT = """
import pickroute as pr
from pickroute import compiling
compiling.watchers.append(lambda done, total: print("compiling"))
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
    callee = tmp_path / "pickroute/routing/policies/steps.py"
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
    assert (folder.stat().st_mode & 0o777, any(folder.rglob("*.kernel"))) == (0o700, True)
    assert sorted((tmp_path / "pickroute").rglob("*")) == before


# One small kernel, so that a process takes a moment.
DRAW = """
import numpy as np
from pickroute import compiling
from pickroute.batching.generator import draw
compiling.watchers.append(lambda done, total: print("compiling"))
print(round(draw(np.zeros(1, np.uint64), 1)[0], 6))
"""
FIRST_DRAW = f"{0xE220A8397B1DCDAF / 2**64:.6f}"  # SplitMix64's first output from the seed 0


def draw(cache, before="", **variables):
    environment = os.environ | {"PICKROUTE_CACHE": str(cache), **variables}
    run = subprocess.run(
        [sys.executable, "-c", before + DRAW], cwd=ROOT, env=environment, capture_output=True, text=True, check=True
    )
    assert run.stdout.split()[-1] == FIRST_DRAW
    return "compiling" in run.stdout, run.stderr


def test_damaged_files_are_compiled_again(tmp_path):
    draw(tmp_path)
    for damage in (lambda content: content[:20], lambda content: content[:-900] + bytes(800) + content[-100:]):
        for file in filter(os.path.isfile, tmp_path.rglob("*")):
            file.write_bytes(damage(file.read_bytes()))
        assert draw(tmp_path) == (True, "")
    assert draw(tmp_path) == (False, "")


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_full_disk_is_said_once_and_leaves_nothing_behind(tmp_path):
    compiled, messages = draw(tmp_path, "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))")
    assert (compiled, messages.count("cannot be kept")) == (True, 1)
    assert not list(filter(os.path.isfile, tmp_path.rglob("*")))


# Root may write anywhere, so the permissions are read from the folder's mode.
AS_A_USER = """
import os
os.access = lambda path, mode: os.path.exists(path) and bool(os.stat(path).st_mode & 0o200)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs folders that cannot be written to")
def test_a_read_only_cache_is_used_and_what_it_lacks_is_kept_in_the_temporary_one(tmp_path):
    cache, temporary = tmp_path / "cache", tmp_path / "temporary"
    temporary.mkdir()
    draw(cache)
    (folder,) = cache.iterdir()
    for path in (cache, folder):
        path.chmod(0o555)
    assert draw(cache, AS_A_USER, TMPDIR=str(temporary)) == (False, "")
    assert not list(temporary.iterdir())

    folder.chmod(0o755)
    next(folder.glob("_draw-*")).unlink()
    folder.chmod(0o555)
    assert draw(cache, AS_A_USER, TMPDIR=str(temporary)) == (True, "")
    # The helpers that it calls came from the read-only cache.
    assert [file.name.partition("-")[0] for file in temporary.rglob("*.kernel")] == ["_draw"]
    assert draw(cache, AS_A_USER, TMPDIR=str(temporary)) == (False, "")
    for path in (cache, folder):
        path.chmod(0o755)


def test_loading_a_kernel_does_not_import_what_compiling_needs(tmp_path):
    show = "import atexit, sys; atexit.register(lambda: print('numba.np.arraymath' in sys.modules, file=sys.stderr))"
    assert draw(tmp_path, show) == (True, "True\n")
    assert draw(tmp_path, show) == (False, f"{not TAKES_SHORTCUTS}\n")


def test_an_unknown_release_of_numba_compiles_and_loads_in_the_ordinary_way(tmp_path):
    later = "import numba; numba.version_info = numba.version_info._replace(short=(9, 0))"
    moved = "; from numba.core import codegen; del codegen.JITCodeLibrary"
    assert [draw(tmp_path, later + moved) for _ in range(2)] == [(True, ""), (False, "")]


def test_each_kind_of_processor_has_its_own_folder(tmp_path):
    draw(tmp_path)
    assert draw(tmp_path, NUMBA_CPU_NAME="generic")[0]
    assert len(list(tmp_path.iterdir())) == 2
    assert not draw(tmp_path)[0]


def test_folders_that_have_long_been_unused_are_pruned_and_nothing_else(tmp_path):
    files = {
        f"routing-{'a' * 16}/lanes/old.nbi": (40, False),
        f"routing-{'b' * 16}/old.kernel": (40, False),
        f"routing-{'c' * 16}/recent.kernel": (20, True),
        f"thesis-{'d' * 16}/chapter.tex": (40, True),
        "mine/old.kernel": (40, True),
    }
    for name, (days, _) in files.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).touch()
        os.utime(tmp_path / name.partition("/")[0], (time.time() - days * 86400,) * 2)
    draw(tmp_path)
    assert [(tmp_path / name).exists() for name in files] == [kept for _, kept in files.values()]
