"""How whole jobs grow with their input and shrink with more cores."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import polars as pl

import pickroute as pr

from .common import sized, tracked, warm_cache
from .timing import Case, result, timed
from .versions import set_versions

LAYOUT = "aisles = 30\naisle_spacing = 5\nblocks = 2\ncells = 25\ncell_length = 1\nend_gap = 1\n"


def write_export(folder: Path, lines: int) -> tuple[Path, Path]:
    """An order file with four lines an order on average, and its layout."""
    rng, orders, layout = np.random.default_rng(0), folder / f"orders-{lines}.csv", folder / "layout.toml"
    limits = {"order": lines // 4, "sku": 100_000, "aisle": 30, "cell": 50, "quantity": 9}
    pl.DataFrame({name: rng.integers(1, limit + 1, lines) for name, limit in limits.items()}).write_csv(orders)
    layout.write_text(LAYOUT)
    return orders, layout


def route_export(orders_file: Path, layout: Path) -> None:
    orders = pr.read_orders(orders_file, layout)
    instance = orders.instance
    assert isinstance(instance, pr.Instance)
    routes = pr.routes(instance.warehouse, instance.offsets, instance.aisle, instance.y)
    pr.pick_lists(orders, routes, orders_file.with_name("lists.csv"))


@tracked("times as long for 200,000 lines as for 20,000")
def track_time_of_order_files() -> Any:
    """From a CSV export to written pick lists."""
    with TemporaryDirectory() as folder:
        cases = {n: Case(partial(route_export, *write_export(Path(folder), sized(n)))) for n in (20_000, 200_000)}
        cases[20_000].call()
        times = timed(cases, samples=3, warm=True)
    return result(times[200_000] / times[20_000])


class OrderFiles:
    def setup(self) -> None:
        self.folder = TemporaryDirectory()
        self.files = write_export(Path(self.folder.name), sized(1_000_000))
        # In another process, because the compiler's memory would count as ours.
        warm_cache("pr.route(pr.Warehouse.grid(30, 2), [(1, 1.0)])")

    def teardown(self) -> None:
        self.folder.cleanup()

    def peakmem_million_lines(self) -> None:
        route_export(*self.files)


@tracked("times as long for 20,000 instances as for 2,000")
def track_time_of_comparisons() -> Any:
    with TemporaryDirectory() as folder:
        compare, cases = partial(pr.compare, policies=["optimal", "s-shape"], workers=1), {}
        for count in (2_000, 20_000):
            designs = {pr.Design(aisles, order_sizes=(45, 45)): sized(count // 3) for aisles in (10, 20, 30)}
            pr.generate(path := Path(folder) / str(count), designs)
            cases[count] = Case(partial(compare, path))
        cases[2_000].call()
        times = timed(cases, samples=3, warm=True)
    return result(times[20_000] / times[2_000])


@tracked("µs per run")
def track_time_of_a_users_policy() -> Any:
    """The policy takes next to no time, so this is what supervising, checking and recording it cost."""

    def by_aisle(warehouse: pr.Warehouse, picks: list[tuple[int, float]]) -> list[int]:
        return sorted(range(len(picks)), key=picks.__getitem__)

    instances = pr.load_instances("routing", per_class=sized(100))
    case = Case(partial(pr.compare, instances, policies=by_aisle, workers=1), len(instances))
    return result(timed({"compare": case}, samples=3)["compare"], 1e6)


class Report:
    """Of 100,000 runs: five policies on 20,000 instances in 100 classes."""

    def setup(self) -> None:
        self.folder = TemporaryDirectory()
        self.file = (folder := Path(self.folder.name)) / "report.html"
        designs = [pr.Design(aisles=5 + i % 20, order_sizes=(5 + i // 20,) * 2) for i in range(sized(100))]
        pr.generate(folder / "instances", dict.fromkeys(designs, sized(200)))
        policies = ["optimal", "s-shape", "largest-gap", "aisle-by-aisle", "combined"]
        self.comparison = pr.compare(folder / "instances", policies=policies, workers=1)
        if not hasattr(self.comparison, "report"):
            raise NotImplementedError("this commit writes no report")

    def teardown(self) -> None:
        self.folder.cleanup()

    @tracked("kB")
    def track_size(self) -> float:
        self.comparison.report(self.file)
        return self.file.stat().st_size / 1000


@tracked("% of one core's time")
def track_time_on_two_cores() -> Any:
    """Starting the worker processes is included."""
    run = partial(pr.compare, methods="ils", select="batching-a10-n60-c60", iterations=sized(500))
    run(per_class=1, workers=1)
    cases = {workers: Case(partial(run, per_class=sized(16), workers=workers)) for workers in (1, 2)}
    times = timed(cases, samples=2, warm=True)
    return result(times[2] / times[1], 100)


@tracked("ms per shift")
def track_time_of_simulation() -> Any:
    """The rates and strategies of Figure 7 of Lu et al."""

    def run() -> None:
        for rate in range(1, 10):
            pr.simulate(rate=rate / 100, shifts=sized(3), strategies=["static", "clear-aisle-first"])

    return result(timed({"figure": Case(run, 9 * 2 * sized(3))}, samples=6)["figure"], 1e3)


set_versions(globals())
