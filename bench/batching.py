"""Quality, speed and memory of the batching methods."""

from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

import pickroute as pr

from .common import seconds, sized, skip_without, tracked, warm_cache
from .versions import set_versions

# Written out, because asv hands each commit only a parameter's index. A test holds these equal to the registry.
CONSTRUCTIONS, SEARCHES = ["fcfs", "seed", "savings"], ["ils", "best"]


def optimum(name: str) -> float:
    """From this checkout, since an older commit may not read its files. A proven value cannot drift."""
    stored = pl.read_parquet(Path(__file__).parents[1] / "datasets" / "solutions.parquet")
    return float(stored.filter(instance=name, proven=True)["length"].item())


class Gap:
    """From the optimum after a fixed number of iterations, so that the machine plays no part."""

    params, param_names = [*CONSTRUCTIONS, *SEARCHES], ("method",)

    def setup(self, method: str) -> None:
        skip_without(method=method)

    @tracked("%")
    def track_gap(self, method: str) -> float:
        classes = ["batching-a10-n40-c60", "batching-a10-n80-c45", "batching-a30-n40-c75", "batching-a30-n60-c60"]
        instances = pr.load_instances(classes, per_class=sized(2))
        ratios = [pr.batch(one, method, iterations=sized(100)).length / optimum(one.name) for one in instances]
        return float(100 * (np.mean(ratios) - 1))


class Speed:
    params, param_names = (SEARCHES, ["a10-n80-c75", "a30-n80-c75"]), ("method", "class")

    def setup(self, method: str, size: str) -> None:
        skip_without(method=method)

    @tracked("ms")
    def track_time_per_iteration(self, method: str, size: str) -> float:
        instance = pr.load(f"batching-{size}-000")
        return 1e3 * seconds(lambda: pr.batch(instance, method, iterations=sized(100)), rounds=2)[0] / sized(100)


@tracked("s")
def track_time_to_proof() -> float:
    instances = pr.load_instances(["batching-a10-n80-c45", "batching-a30-n40-c75"], per_class=sized(2))
    return float(np.mean(seconds(*(partial(pr.batch, i, time_limit=60) for i in instances), rounds=1)))


@tracked("times as long for 5,000 orders as for 500")
def track_savings_growth() -> float:
    """It prices every pair of orders, so 100 is what it must take."""
    small, large = (pr.load(f"batching-a10-n{sized(orders)}-c60-000") for orders in (500, 5000))
    times = seconds(lambda: pr.batch(small, "savings"), lambda: pr.batch(large, "savings"), rounds=1)
    return times[1] / times[0]


class Memory:
    params, param_names = ["a10-n80-c75", "a10-n500-c60", "a10-n5000-c60"], ("class",)

    def setup(self, size: str) -> None:
        # In another process, because the compiler's memory would count as ours.
        warm_cache("pr.batch(pr.load('batching-a10-n20-c30-000'))")

    def peakmem_best(self, size: str) -> None:
        pr.batch(pr.load(f"batching-{size}-000"), iterations=sized(2000))


set_versions(globals())
