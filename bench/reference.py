"""Fixed kernels that show how fast the machine is at this moment.

On a shared machine, other work on the same core or cache changes a time by up to two thirds for seconds on end. It
slows each kind of code differently, so there is a kernel of each kind: scalar, interpreted and vector code.
"""

import json
import os
import platform
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

# How much a benchmark is like each kernel: the weights of a geometric mean. They are the steadiest that were tried.
GENERAL_CODE, LANE_CODE = (1 / 2, 1 / 2, 0), (1 / 3, 1 / 3, 1 / 3)

_CALIBRATION_SECONDS = 2.0


@numba.njit
def _scalar(table: np.ndarray, steps: int) -> int:
    state, total = np.uint64(1), 0
    for step in range(steps):
        state = state * np.uint64(6364136223846793005) + np.uint64(1)
        entry = table[state >> np.uint64(52)]
        total = min(total + entry, total + table[step & 4095] + 3) ^ (entry & 7)
    return total


def _interpreted(steps: int) -> None:
    names = {}
    for step in range(steps):
        names[step & 63] = str(step)


@intrinsic
def _vector_loop(typing_context: Any, steps: Any) -> Any:
    """Sums and minima of four vectors of 16 lanes, written out so that no compiler's choices can change them."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.VectorType(ir.IntType(16), 16)
        starts = [ir.Constant(kind, [(7 * lane + i) % 50 for lane in range(16)]) for i in range(4)]
        states = [cgutils.alloca_once_value(builder, start) for start in starts]
        with cgutils.for_range(builder, arguments[0]):
            old = [builder.load(state) for state in states]
            for i, state in enumerate(states):
                total, rival = builder.add(old[i], old[i - 1]), old[i - 3]
                least = builder.select(builder.icmp_unsigned("<", total, rival), total, rival)
                builder.store(builder.xor(least, old[i - 2]), state)
        words = builder.bitcast(builder.load(states[0]), ir.VectorType(ir.IntType(64), 4))
        result = ir.IntType(64)(0)
        for word in range(4):
            result = builder.xor(result, builder.extract_element(words, ir.IntType(32)(word)))
        return result

    return numba.int64(numba.int64), generate


@numba.njit
def _vector(steps: int) -> int:
    return _vector_loop(steps)


@cache
def _kernels() -> list[Callable[[], object]]:
    """Each takes some tenths of a millisecond."""
    kernels: list[Callable[[], object]] = [
        partial(_scalar, np.arange(4096), 100_000),
        partial(_interpreted, 1500),
        partial(_vector, 100_000),
    ]
    for kernel in kernels:
        kernel()
    return kernels


def reference_times() -> list[float]:
    """The seconds of one call of each kernel."""
    times = []
    for kernel in _kernels():
        began = time.perf_counter()
        kernel()
        times.append(time.perf_counter() - began)
    return times


@cache
def usual_times() -> list[float]:
    """What `reference_times` gave when asv first ran on this machine. They turn ratios back into seconds."""
    folder = os.environ.get("ASV_CONF_DIR")
    file = None if folder is None else Path(folder) / ".asv" / f"reference-{platform.node()}.json"
    if file is not None and file.exists():
        return list(json.loads(file.read_text()))
    rounds, end = [reference_times()], time.perf_counter() + _CALIBRATION_SECONDS
    while time.perf_counter() < end:
        rounds.append(reference_times())
    times = np.median(rounds, axis=0).tolist()
    if file is not None:
        file.parent.mkdir(exist_ok=True)
        (draft := file.with_suffix(".part")).write_text(json.dumps(times))
        draft.replace(file)
    return list(times)
