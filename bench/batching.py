"""Quality, speed and memory of the batching methods."""

import inspect
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import pickroute as pr

from .common import sized, skip_without, tracked, warm_cache
from .timing import Case, result, timed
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


def web_shop(name: str) -> pr.Instance:
    """A standard instance whose capacity counts orders."""
    instance = pr.load(name)
    return replace(instance, sizes=np.ones(instance.orders))


def skewed(orders: int) -> pr.Instance:
    """Mostly one line an order, and a few locations with most of the demand."""
    rng, weights = np.random.default_rng(0), 1 / np.arange(5, 305)
    lines = rng.choice([1, 2, 3], orders, p=[0.75, 0.2, 0.05])
    cell, aisle = np.divmod(rng.permutation(300)[rng.choice(300, lines.sum(), p=weights / weights.sum())], 12)
    return pr.Instance(pr.Warehouse.grid(12), np.append(0, lines.cumsum()), aisle, cell + 1.0, 10, np.ones(orders))


def large_instance(name: str) -> pr.Instance:
    kind, _, count = name.rpartition("-")
    orders = sized(int(count))
    if kind == "web-shop":
        return web_shop(f"batching-a30-n{orders}-p1to3-c{12 if int(count) < 1000 else 24}-000")
    return skewed(orders) if kind == "skewed" else pr.load(f"batching-a10-n{orders}-c75-000")


class Large:
    """`best` on many orders, after a fixed number of iterations, so that the machine plays no part."""

    params, param_names = ["web-shop-300", "web-shop-2000", "skewed-3000", "mixed-500"], ("instance",)

    @tracked("total length")
    def track_length(self, name: str) -> float:
        return pr.batch(large_instance(name), iterations=sized(1000)).length


class Rules:
    """`best` on 300 web-shop orders after fixed iterations. With a crew, the total time plus the tardiness."""

    params, param_names = ["two limits", "ten groups", "deadlines", "too few pickers"], ("rule",)

    def setup(self, rule: str) -> None:
        if not hasattr(pr, "Crew"):
            raise NotImplementedError("this commit has one limit, and no groups or deadlines")

    @tracked("total")
    def track_total(self, rule: str) -> float:
        instance, rng = large_instance("web-shop-300"), np.random.default_rng(0)
        if rule == "two limits":
            sizes = np.column_stack([instance.sizes, rng.uniform(0.2, 4, instance.orders)])
            instance = replace(instance, capacity=(12, 25), sizes=sizes)
        elif rule == "ten groups":
            instance = replace(instance, groups=tuple(rng.integers(10, size=instance.orders)))
        else:
            crew = pr.Crew(5 if rule == "deadlines" else 3, setup_time=60, pick_time=5)
            instance = replace(instance, due=rng.choice(np.linspace(900, 3600, 4), instance.orders), crew=crew)
        plan = pr.batch(instance, iterations=sized(500))
        return (plan.tardiness or 0.0) + (plan.total_time or plan.length)


@tracked("% of one thread's time")
def track_time_on_two_threads() -> Any:
    """For the same iterations, less the first plan, which one thread makes."""
    if "threads" not in inspect.signature(pr.batch).parameters:
        return np.nan
    search = partial(pr.batch, large_instance("web-shop-2000"), iterations=sized(400))
    search(iterations=sized(50), threads=2)
    cases = {"first": Case(partial(search, iterations=1)), 1: Case(search), 2: Case(partial(search, threads=2))}
    times = timed(cases, samples=3, warm=True)
    return result((times[2] - times["first"]) / (times[1] - times["first"]), 100)


class Speed:
    params, param_names = (SEARCHES, ["a10-n80-c75", "a30-n80-c75"]), ("method", "class")

    def setup_cache(self) -> dict[tuple[str, str], np.ndarray]:
        cases, iterations = {}, sized(25)
        for method, size in product(*self.params):
            with suppress(NotImplementedError):
                skip_without(method=method)
                search = partial(pr.batch, pr.load(f"batching-{size}-000"), method, iterations=iterations)
                cases[method, size] = Case(search, iterations)
        return timed(cases, 6)

    @tracked("ms")
    def track_time_per_iteration(self, times: dict[tuple[str, str], np.ndarray], method: str, size: str) -> Any:
        return result(times.get((method, size)), 1e3)


@tracked("s")
def track_time_to_proof() -> Any:
    """The mean over four instances. A limit in iterations keeps the clock out of the search."""
    instances = pr.load_instances(["batching-a10-n80-c45", "batching-a30-n40-c75"], per_class=sized(2))
    cases = {one.name: Case(partial(pr.batch, one, iterations=20_000)) for one in instances}
    return result(np.mean(list(timed(cases, samples=4).values()), axis=0))


@tracked("times as long for 2,000 orders as for 200")
def track_time_of_savings() -> Any:
    """It prices every pair of orders, so 100 is what it must take."""
    instances = {orders: pr.load(f"batching-a10-n{sized(orders)}-c60-000") for orders in (200, 2000)}
    times = timed({orders: Case(partial(pr.batch, one, "savings")) for orders, one in instances.items()}, samples=6)
    return result(times[2000] / times[200])


class Memory:
    params, param_names = ["a10-n80-c75", "a10-n500-c60", "a10-n5000-c60", "a30-n50000-p1to3-c48"], ("class",)

    def setup(self, size: str) -> None:
        # In another process, because the compiler's memory would count as ours.
        warm_cache("pr.batch(pr.load('batching-a10-n20-c30-000'))")

    def peakmem_best(self, size: str) -> None:
        pr.batch(pr.load(f"batching-{size}-000"), iterations=sized(1000))


set_versions(globals())
