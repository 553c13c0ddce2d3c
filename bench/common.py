"""Inputs and clocks that the benchmarks share."""

import subprocess
import sys
import time
from collections.abc import Callable

import numpy as np

import pickroute as pr

Lists = tuple[pr.Warehouse, np.ndarray, np.ndarray, np.ndarray]

SHRINK = 1  # the smoke test divides every size by more


def sized(count: int) -> int:
    return max(count // SHRINK, 1)


def is_smoke_test() -> bool:
    return SHRINK > 1


def pick_lists(count: int, aisles: int, picks: int = 45, blocks: int = 2) -> Lists:
    """Random lists in the standard warehouse, as `tour_lengths` takes them."""
    rng = np.random.default_rng(0)
    cell = rng.integers(0, 25 * blocks, count * picks)
    aisle, y = rng.integers(0, aisles, count * picks), cell + cell // 25 + 1.0
    return pr.Warehouse.grid(aisles, blocks), np.arange(count + 1) * picks, aisle, y


def one_list(aisles: int, picks: int = 45, blocks: int = 2) -> tuple[pr.Warehouse, list[tuple[int, float]]]:
    warehouse, _, aisle, y = pick_lists(1, aisles, picks, blocks)
    return warehouse, list(zip(aisle.tolist(), y.tolist(), strict=True))


def seconds(*calls: Callable[[], object], rounds: int = 7, warm: bool = False) -> list[float]:
    """The least time of each call, after a round to warm up. They take turns, so that noise slows all alike."""
    rounds = sized(rounds)
    times = np.empty((rounds + (not warm), len(calls)))
    for turn, index in np.ndindex(times.shape):
        began = time.perf_counter()
        calls[index]()
        times[turn, index] = time.perf_counter() - began
    return [float(least) for least in times[-rounds:].min(axis=0)]


def skip_without(policy: str = "optimal", method: str = "fcfs") -> None:
    """Have asv skip a commit from before this policy or method."""
    try:
        pr.batch(pr.Instance(pr.Warehouse.grid(1), [0], [], [], capacity=1), method, policy)
    except pr.InputError as error:
        raise NotImplementedError(error) from None


def warm_cache(statement: str) -> None:
    """Compile what a statement needs, in another process."""
    subprocess.run([sys.executable, "-c", f"import pickroute as pr; {statement}"], check=True)


def tracked(unit: str) -> Callable[[Callable[..., float]], Callable[..., float]]:
    """Give a `track_` benchmark its unit. asv takes higher for worse, so ratios are ours over the other."""

    def mark(function: Callable[..., float]) -> Callable[..., float]:
        function.unit = unit  # type: ignore[attr-defined]
        return function

    return mark
