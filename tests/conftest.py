import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from pickroute.cli import main

# No deadline: the first example of a test may compile a kernel.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of public instances with published answers, which is not part of the project."""
    folder = os.environ.get("PICKROUTE_REFERENCE")
    if not folder:
        pytest.skip("set PICKROUTE_REFERENCE to the folder of public reference instances")
    return Path(folder)


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process, and returns its exit code and what it printed."""

    def run(*words):
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
        printed = capsys.readouterr()
        document = json.loads(printed.out) if "--json" in words and printed.out else None
        return SimpleNamespace(code=code, out=printed.out, err=printed.err, json=document)

    return run
