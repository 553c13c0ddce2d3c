"""Scattered storage: the time of `allocate`, and what `batch` gains from a stock."""

import time
from functools import partial
from typing import Any

import numpy as np

import pickroute as pr

from .common import sized, tracked
from .integer_program import shortest_by_highs
from .timing import Case, result, timed
from .versions import set_versions

Problem = tuple[pr.Warehouse, Any, dict[Any, Any]]

SIZES = ["10x7x5x1x1", "25x15x10x6x1", "50x30x10x1x1", "50x30x20x6x1", "25x15x10x6x2"]


def pick_list(seed: int, aisles: int, articles: int, places: int, most_demand: int, blocks: int = 1) -> Problem:
    """That many places for each article on average, with 1 to 3 items each, in aisles of 60 cells."""
    rng, count, cells = np.random.default_rng(seed), articles * places, 60 // blocks
    article = np.concatenate([np.arange(articles), rng.integers(articles, size=count - articles)])
    cell, quantity = rng.integers(60, size=count), rng.integers(1, 4, count)
    stock = pr.Stock(article, rng.integers(aisles, size=count), cell + cell // cells + 1.0, quantity)
    demand = np.minimum(rng.integers(1, most_demand + 1, articles), np.bincount(article, quantity)).astype(int)
    return pr.Warehouse.grid(aisles, blocks, cells, 3), stock, dict(enumerate(demand.tolist()))


def web_shop(orders: int, places: int, seed: int = 0) -> Any:
    """Orders of 1 to 3 lines, 12 to a cart, in two blocks of 20 aisles. A few of the 1,000 articles sell most."""
    rng, articles = np.random.default_rng(seed), 1000
    counts, popularity = rng.integers(1, 4, orders), 1 / np.arange(5, articles + 5) ** 0.8
    wanted = rng.choice(articles, counts.sum(), p=popularity / popularity.sum())
    article, cell = np.repeat(np.arange(articles), places), rng.integers(50, size=articles * places)
    # Twice what the orders take, so that popular bins run out.
    quantity = np.maximum(np.ceil(2 * np.bincount(wanted, minlength=articles) / places), 2)[article]
    stock = pr.Stock(article, rng.integers(20, size=len(cell)), cell + cell // 25 + 1.0, quantity)
    offsets, ones = np.append(0, counts.cumsum()), np.ones(len(wanted))
    return pr.ScatteredInstance(pr.Warehouse.grid(20, 2), stock, offsets, wanted, ones, 12, np.ones(orders))


def skip_without_stock() -> None:
    if not hasattr(pr, "allocate"):
        raise NotImplementedError("this commit has no scattered storage")


class Allocate:
    """To the proof, in the mean of eight pick lists, or of two with 20 places per article."""

    params, param_names = SIZES, ("aisles x articles x places x most demand x blocks",)

    def setup_cache(self) -> dict[str, np.ndarray]:
        def allocate_all(problems: list[Problem]) -> None:
            for problem in problems:
                pr.allocate(*problem)

        cases = {}
        for size in SIZES if hasattr(pr, "allocate") else ():
            numbers = list(map(int, size.split("x")))
            problems = [pick_list(seed, *numbers) for seed in range(sized(8 if numbers[2] < 20 else 2))]
            cases[size] = Case(partial(allocate_all, problems), len(problems))
        return timed(cases, 3, samples=6)

    @tracked("ms")
    def track_time(self, times: dict[str, np.ndarray], size: str) -> Any:
        return result(times.get(size), 1e3)


def against_highs(problems: list[Problem]) -> tuple[list[float], list[float]]:
    """The seconds of `allocate`, and those of HiGHS on the ready model. Both must find the same lengths."""
    ours, theirs = [], []
    pr.allocate(*problems[0])
    for problem in problems:
        began, found = time.perf_counter(), pr.allocate(*problem)
        ours.append(time.perf_counter() - began)
        length, taken = shortest_by_highs(*problem)
        np.testing.assert_allclose(length, found.route.length, rtol=1e-6)
        theirs.append(taken)
    return ours, theirs


class BatchFromStock:
    params, param_names = [3, 8], ("places per article",)

    def setup(self, places: int) -> None:
        skip_without_stock()

    @tracked("% of the total after the nearest-place rule")
    def track_total(self, places: int) -> float:
        instance, iterations = web_shop(sized(300), places), sized(1000)
        nearest = instance.placed(pr.allocate_orders(instance, rule="nearest"))
        return 100 * pr.batch(instance, iterations=iterations).length / pr.batch(nearest, iterations=iterations).length


set_versions(globals())
