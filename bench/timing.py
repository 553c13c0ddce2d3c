"""Times that asv can judge: several samples of each, corrected for the machine's speed while it was taken."""

import math
import time
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .common import is_smoke_test, sized
from .reference import GENERAL_CODE, reference_times, usual_times

Key = TypeVar("Key", bound=Hashable)

# With nine samples on each side, asv's Mann–Whitney test can reach its level of 0.002. With fewer than six it
# compares confidence intervals, which are wide.
SAMPLES = 9
# A call up to this long is made twice and timed the second time, when its data is in the processor's caches.
_SHORT_SECONDS = 0.005
# The reference kernels run for this share of a long call's time, before it and after it.
_REFERENCE_SHARE, _MOST_REFERENCE_ROUNDS = 0.05, 100


class Case(NamedTuple):
    call: Callable[[], object]
    problems: float = 1  # its time is divided by this
    like: tuple[float, ...] = GENERAL_CODE  # its weight for each reference kernel


def timed(
    cases: Mapping[Key, Case] | Callable[[], Mapping[Key, Case]],
    seconds: float = 0,
    samples: int = SAMPLES,
    *,
    warm: bool = False,
) -> dict[Key, np.ndarray]:
    """Samples of each case's seconds per problem, at the machine's usual speed.

    The cases take turns for about `seconds`, and each is called at least once for a sample. A call's time t becomes
    t × Π (usual time / present time)^weight over the reference kernels. A sample is the median of its calls.
    Unless the cases are `warm`, a first call of each is not counted.

    Where an array lies in memory can change a time by a fifth. A function that makes the cases is therefore called
    anew for each sample.
    """
    usual, samples = np.log(usual_times()), sized(samples)
    # All are kept, so that none takes the memory of another.
    copies = [cases() if callable(cases) else cases for _ in range(samples)]
    last = {key: 1.0 if warm else _seconds(case.call) for key, case in copies[0].items()}
    found: dict[Key, list[float]] = {key: [] for key in last}
    for copy in copies:
        times: dict[Key, list[float]] = {key: [] for key in copy}
        end = time.perf_counter() + (0 if is_smoke_test() else seconds / samples)
        while not all(times.values()) or time.perf_counter() < end:
            for key, case in copy.items():
                last[key], present = _beside_reference(case.call, last[key])
                times[key].append(last[key] * math.exp((usual - np.log(present)) @ case.like) / case.problems)
        for key in copy:
            found[key].append(float(np.median(times[key])))
    return {key: np.array(values) for key, values in found.items()}


def _beside_reference(call: Callable[[], object], expected: float) -> tuple[float, np.ndarray]:
    """The call's seconds, and those of the reference kernels around it."""
    if expected < _SHORT_SECONDS:
        call()
        return _seconds(call), np.array(reference_times())
    rounds = min(math.ceil(_REFERENCE_SHARE * expected / sum(usual_times())), _MOST_REFERENCE_ROUNDS)
    before, taken = [reference_times() for _ in range(rounds)], _seconds(call)
    return taken, np.median([*before, *(reference_times() for _ in range(rounds))], axis=0)


def _seconds(call: Callable[[], object]) -> float:
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def result(samples: np.ndarray | None, scale: float | np.ndarray = 1) -> Any:
    """What a `track_time` benchmark returns: the form in which asv's own timers give their samples. None skips it."""
    if samples is None:
        return math.nan
    # asv prints every digit that it is given.
    return {"samples": [float(f"{sample:.4g}") for sample in scale * samples], "number": 1}
