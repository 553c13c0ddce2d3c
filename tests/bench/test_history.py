"""asv's history: every result under its own label, and no two workloads under one version."""

import json
import re
import shutil
import subprocess
import sys

import pytest

from bench import batching, routing
from pickroute.batching.registry import METHODS
from pickroute.routing.registry import POLICIES
from tests.cases import ROOT

DISCOVER = """
import json
from asv_runner.discovery import disc_benchmarks
print(json.dumps({found.name: [found.version, found.params, found.unit] for found in disc_benchmarks("bench")}))
"""


def discover(folder, before=""):
    run = subprocess.run([sys.executable, "-B", "-c", before + DISCOVER], cwd=folder, capture_output=True, check=True)
    return json.loads(run.stdout)


@pytest.fixture(scope="module")
def today():
    return discover(ROOT)


def test_every_policy_and_method_is_benchmarked():
    assert set(routing.HEURISTICS) == {name for name, policy in POLICIES.items() if not policy.exact}
    assert set(batching.SEARCHES) == {name for name, method in METHODS.items() if method.searches}
    assert {*batching.CONSTRUCTIONS, *batching.SEARCHES} == set(METHODS)


def test_times_are_told_from_exact_figures_by_their_names(today):
    """The two kinds have different thresholds, in `scripts/bench` and in asv.conf.json."""
    timed = {name for name, (_, _, unit) in today.items() if re.search(r"^(s|ms|µs|ns)\b|time", unit)}
    assert timed == {name for name in today if ".track_time" in name}


def test_a_commit_with_other_registries_has_the_same_labels(today):
    older = """
from pickroute.batching.registry import METHODS
from pickroute.routing.registry import POLICIES
del POLICIES["s-shape"], METHODS["seed"]
"""
    assert discover(ROOT, older) == today


@pytest.mark.parametrize(("suite", "known"), [(routing.Deviation(), "largest-gap"), (batching.Gap(), "seed")])
def test_a_commit_skips_what_it_lacks(suite, known):
    suite.setup(known)
    with pytest.raises(NotImplementedError, match="added-later"):
        suite.setup("added-later")


@pytest.mark.parametrize(
    ("file", "old", "new", "changed", "kept"),
    [
        ("common.py", "default_rng(0)", "default_rng(1)", "routing.OneRoute.track_time", "batching.Gap.track_gap"),
        (
            "scale.py",
            "aisles = 30",
            "aisles = 31",
            "start_up.track_time_of_warm_route",
            "scale.track_time_of_comparisons",
        ),
        ("baseline.py", "1 << 40", "1 << 30", "routing.AgainstBaseline.track_time", "routing.OneRoute.track_time"),
        ("routing.py", '["s-shape", ', '["new", "s-shape", ', None, "routing.Deviation.track_deviation"),
    ],
)
def test_a_changed_workload_changes_the_versions_that_use_it(today, tmp_path, file, old, new, changed, kept):
    source = shutil.copytree(ROOT / "bench", tmp_path / "bench", ignore=shutil.ignore_patterns("__pycache__")) / file
    source.write_text(source.read_text().replace(old, new))
    edited = discover(tmp_path)
    assert edited != today
    assert edited[kept][0] == today[kept][0]
    assert changed is None or edited[changed][0] != today[changed][0]
