"""How long the command takes to start: with its kernels in the cache, and on its first run."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from .common import is_smoke_test, tracked
from .scale import write_export
from .timing import Case, result, timed
from .versions import set_versions

FIRST_COMMANDS = {
    "batch": ["batch", "batching-a10-n40-c45-000", "--iterations", "100"],
    "compare": ["compare"],
}


def run_command(words: list[str], **environment: str) -> None:
    subprocess.run(
        [sys.executable, "-m", "pickroute", *words], check=True, capture_output=True, env=os.environ | environment
    )


@tracked("s")
def track_time_of_warm_route() -> Any:
    """Twelve picks."""
    with TemporaryDirectory() as folder:
        orders, layout = write_export(Path(folder), 12)
        route = partial(run_command, ["route", str(orders), "--layout", str(layout)])
        return result(timed({"route": Case(route)}, samples=6)["route"])


class FirstRun:
    """With an empty cache, on all cores. Two samples let asv flag only a large change, and more would take minutes."""

    params, param_names = list(FIRST_COMMANDS), ("command",)

    @tracked("s")
    def track_time(self, command: str) -> Any:
        def first_run() -> None:
            with TemporaryDirectory() as cache:
                # The smoke test has no time to compile everything again.
                run_command(FIRST_COMMANDS[command], **({} if is_smoke_test() else {"PICKROUTE_CACHE": cache}))

        return result(timed({command: Case(first_run)}, samples=2, warm=True)[command])


set_versions(globals())
