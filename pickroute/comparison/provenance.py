"""What it takes to repeat a comparison: the command, the versions and the processor."""

import os
import platform
import shlex
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from pickroute._version import __version__
from pickroute.comparison.plugins.algorithms import name_of_function
from pickroute.comparison.plugins.names import labelled
from pickroute.model.checks import several

_LIBRARIES = ("numba", "llvmlite", "numpy", "highspy", "scipy", "polars")
_DEFAULTS = {"seeds": [0], "scoring": "walked", "minimise": "length", "reroute": False, "select": []}


@cache
def processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return " ".join(line.partition(":")[2].split())
    return platform.processor() or platform.machine()


def describe_call(arguments: Mapping[str, Any], workers: int | None) -> dict[str, Any]:
    """Return the record of a call: its command, date, versions and machine.

    `arguments` are the arguments of `compare` that decide its results. `workers` is None on a cluster.
    """
    versions = {"pickroute": __version__, "Python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    given = {
        key: os.fspath(value) if isinstance(value, os.PathLike) else value
        for key, value in arguments.items()
        if value is not None and (key not in _DEFAULTS or value != _DEFAULTS[key])
    }
    return {
        "command": _shell_command(given) or _python_call(given),
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": versions,
        "system": f"{platform.system()} {platform.machine()}",
        "processor": processor(),
        "workers": workers,
    }


def _shell_command(given: Mapping[str, Any]) -> str | None:
    """Return the equivalent command line, or None if an argument can be given only in Python."""
    words = ["pickroute", "compare"]
    for key, value in given.items():
        flag = f"--{key.replace('_', '-')}"
        if key == "dataset":
            if not isinstance(value, str):
                return None
            words.append(value)
        elif key in ("methods", "policies", "rules"):
            pairs = list(value.items()) if isinstance(value, Mapping) else [(None, item) for item in several(value)]
            pairs = [(None if label == item else label, item) for label, item in pairs]
            text = ",".join(f"{label}=" * (label is not None) + str(item) for label, item in pairs)
            if labelled(text) != pairs:
                return None
            words += [flag, text]
        elif value is True:
            words.append(flag)
        else:
            words += [flag, ",".join(map(_text, several(value)))]
    return shlex.join(words)


def _text(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _python_call(given: Mapping[str, Any]) -> str:
    """Return the call as Python source, with functions replaced by their names."""

    def text(value: Any) -> str:
        if isinstance(value, Mapping):
            return "{" + ", ".join(f"{label!r}: {text(item)}" for label, item in value.items()) + "}"
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(text, value))}]"
        return repr(name_of_function(value) if callable(value) else value)

    lines = [
        f"{key}={'instances' if key == 'dataset' and not isinstance(value, str) else text(value)}"
        for key, value in given.items()
    ]
    return "pr.compare(\n" + "".join(f"    {line},\n" for line in lines) + ")"
