"""Run every benchmark once, in this process and on small inputs: `python -m bench.smoke`."""

import inspect
import math
import pkgutil
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import Any

from . import common
from .versions import PREFIXES


def run_suite(suite: Any) -> int:
    """A class's or a module's benchmarks, as asv would call them. Returns how many ran; none may skip here."""
    names = [name for name in dir(suite) if name.startswith(PREFIXES)]
    params = getattr(suite, "params", [])
    cached = [suite.setup_cache()] if hasattr(suite, "setup_cache") else []
    cases = list(product(*([params] if len(getattr(suite, "param_names", ())) == 1 else params), names))
    for *case, name in cases:
        getattr(suite, "setup", lambda *_: None)(*cached, *case)
        value = getattr(suite, name)(*cached, *case)
        getattr(suite, "teardown", lambda *_: None)(*cached, *case)
        if name.startswith("track_") and tuple(case) not in getattr(suite, "absent", ()):
            # A time without samples could not be judged.
            for number in value["samples"] if name.startswith("track_time") else [value]:
                if not math.isfinite(number):
                    raise ValueError(f"{name}{case} gave {value}")
    return len(cases)


def main() -> None:
    common.SHRINK = 32
    ran = 0
    for found in pkgutil.iter_modules([str(Path(__file__).parent)]):
        module = import_module(f"{__package__}.{found.name}")
        classes = [
            kind for kind in vars(module).values() if inspect.isclass(kind) and kind.__module__ == module.__name__
        ]
        suites = [kind() for kind in classes if any(name.startswith(PREFIXES) for name in dir(kind))]
        ran += sum(map(run_suite, [module, *suites]))
    print(f"All {ran} benchmarks ran.")


if __name__ == "__main__":
    main()
