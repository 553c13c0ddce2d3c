"""Measure the figures of docs/performance.md and docs/benchmarks.md that asv does not track, or not in that form.

Run from the checkout, on an idle machine: `.venv/bin/python -m scripts.figures PART`.
"""

import argparse
import os
import random
import re
import tempfile
import time
from collections import Counter
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
import polars as pl

import pickroute as pr
from bench.common import one_list, pick_lists, seconds
from pickroute.model.checks import several


def speed() -> None:
    """The tuned path against the plain baseline, each policy, and single routes."""
    from bench.routing import route_and_lkh_seconds, seconds_per_tour
    from pickroute.routing.registry import POLICIES

    for aisles in (10, 30):
        times = {name: 1e9 * np.median(samples) for name, samples in seconds_per_tour(aisles).items()}
        for name, own in times.items():
            print(f"{aisles} aisles, {name}: {own:,.0f} ns, {times['plain baseline'] / own:.0f} times the baseline")
    for name, policy in POLICIES.items():
        count = 131_072
        inputs = [pick_lists(count, aisles, 45, min(policy.max_blocks, 2)) for aisles in (10, 30)]
        times_taken = seconds(*(partial(pr.tour_lengths, *lists, name, threads=1) for lists in inputs))
        print(f"{name}, 10 and 30 aisles:", *(f"{1e9 * own / count:,.0f} ns" for own in times_taken))
    ours, theirs = map(np.median, route_and_lkh_seconds().values())
    print(f"route: {1e6 * ours:.0f} µs; LKH: {1e3 * theirs:.1f} ms, {theirs / ours:.0f} times as long")
    for blocks, aisles in ((2, 30), (2, 300), (4, 30), (4, 300), (6, 30), (6, 300)):
        problem = one_list(aisles, 3 * aisles // 2, blocks)
        for kind, ends in (("tour", {}), ("from inside to any head", {"start": (aisles // 2, 7.5), "end": "front"})):
            route = partial(pr.route, *problem, **ends)  # type: ignore[arg-type]
            first = seconds(route, rounds=1, warm=True)[0]
            print(f"{blocks} x {aisles}, {kind}: {1e3 * seconds(route, rounds=3)[0]:,.2f} ms; first call {first:.2f} s")


def layouts() -> None:
    """Other cells, ends and blocks against the tour in two even blocks."""
    from bench.layouts import EVEN, seconds_by_layout

    times = {case: 1e9 * np.median(samples) for case, samples in seconds_by_layout().items()}
    for case, own in times.items():
        print(f"{case}: {own:,.0f} ns, {own / times[EVEN]:,.2f} times as long")


def foodmart() -> None:
    """The Foodmart instances, 20 s each."""
    folder = Path(os.environ["PICKROUTE_REFERENCE"]) / "foodmart"
    for file, optimum in pl.read_csv(folder / "expected.csv").iter_rows():
        plan, taken = _timed(pr.read(folder / file), "best", 20)
        print(
            f"{file}: {plan.length:.2f} ({optimum}), bound {plan.lower_bound:.2f}, {plan.stopped} after {taken:.1f} s"
        )


def van_gils() -> None:
    """The van Gils instances, 10 s each."""
    folder, rows = Path(os.environ["PICKROUTE_REFERENCE"]) / "van_gils", []
    for file, known, bound, _ in pl.read_csv(folder / "expected.csv").iter_rows():
        plan, taken = _timed(pr.read(folder / file), "best", 10)
        rows.append((file.partition("/")[0], plan.total_time, known, bound, plan.tardiness, plan.is_optimal, taken))
    names = "set", "total", "known", "bound", "tardiness", "proven", "seconds"
    total, known = pl.col("total"), pl.col("known")
    figures = {
        "instances": pl.len(),
        "matched": ((total - known).abs() < 1e-3).sum(),
        "improved": (total < known - 1e-3).sum(),
        "below the bound": (total < pl.col("bound") - 1e-3).sum(),
        "late": (pl.col("tardiness") > 0).sum(),
        "proven": pl.col("proven").sum(),
        "mean, % above": 100 * (total.sum() / known.sum() - 1),
        "slowest": pl.col("seconds").max(),
    }
    print(*pl.DataFrame(rows, names, orient="row").group_by("set").agg(**figures).to_dicts(), sep="\n")


def scattered() -> None:
    """`allocate` on the public instances, the first call for each; beside HiGHS; and `batch` from a stock."""
    from bench.scattered import against_highs, web_shop
    from pickroute.model.scattered import as_scattered

    folder = Path(os.environ["PICKROUTE_REFERENCE"]) / "scattered"
    table = pl.read_csv(folder / "expected.csv")
    instances = [as_scattered(pr.read(folder / file)) for file in table["file"]]
    one_block = [(own.warehouse, own.stock, own.demand([0])) for own in instances]
    two_blocks = []
    for warehouse, stock, demand in one_block:
        half, (aisle, y) = (warehouse.rear_y - 1) / 2, warehouse.depot
        cut = pr.Warehouse(warehouse.aisle_x, [0, half + 1, 2 * half + 2], (aisle, y + (y > 0)))
        two_blocks.append(
            (cut, pr.Stock(stock.article, stock.aisle, stock.y + (stock.y > half), stock.quantity), demand)
        )
    pr.allocate(*one_block[-1])
    for column, problems in (("one_block", one_block), ("two_blocks", two_blocks)):
        times, right = [], 0
        for problem, optimum in zip(problems, table[column], strict=True):
            if optimum is not None:
                began, found = time.perf_counter(), pr.allocate(*problem)
                times.append(1e3 * (time.perf_counter() - began))
                right += found.is_optimal and found.route.length == optimum
        print(f"{column}: {right} of {len(times)}; ms: {np.median(times):.2f}, {fmean(times):.1f}, {max(times):.0f}")
    ours, theirs = against_highs(random.Random(0).sample(one_block, 20))
    print(f"HiGHS on 20: {sum(theirs) / sum(ours):.0f} times as long; median {np.median(np.divide(theirs, ours)):.0f}")
    for orders, places in ((300, 3), (300, 8), (2000, 5)):
        shop = web_shop(orders, places)
        totals = [
            _timed(own, "best", 10)[0].length for own in (shop, shop.placed(pr.allocate_orders(shop, rule="nearest")))
        ]
        print(f"{orders} orders, {places} places: {totals}, {100 * (totals[0] / totals[1] - 1):.1f}%")


def instructions() -> None:
    """The x86 instructions in the loop over aisles of the two-block, 16-bit lane kernel."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PICKROUTE_CACHE"] = folder  # Numba cannot show code that it loaded from its cache
        from pickroute.routing.lanes.variants import kernels

        pr.tour_lengths(*pick_lists(100, 10))
        (assembly,) = kernels[-1].inspect_asm().values()
    loop = max(re.split(r"(?m)^\.LBB\w+:", assembly), key=len)
    lines = [line.split() for line in re.split(r"(?m)^\tj\w+\t", loop)[0].splitlines() if re.match(r"\t[a-z]", line)]
    kinds = Counter(
        "vector move" if re.match("vmov", line[0]) else "vector arithmetic" if line[0][0] == "v" else "scalar"
        for line in lines
    )
    print(dict(kinds), Counter(line[0] for line in lines).most_common(), sep="\n")

    import numba

    from bench.internals import lane_kernel as on_masks

    @numba.njit
    def chain(value: int, steps: int) -> int:
        for _ in range(steps):
            value = value * value | 1  # a multiplication of three cycles, then one more
        return value

    kernel, clock = seconds(on_masks(pick_lists(65_536, 30)), partial(chain, 3, 10_000_000), rounds=15)
    hertz = 4e7 / clock
    print(f"{kernel * hertz / (65_536 / 16 * 30):.0f} cycles per aisle and 16 tours, at {hertz / 1e9:.2f} GHz")


def _timed(
    instance: pr.Instance | pr.ScatteredInstance, method: str, limit: float, threads: int = 1
) -> tuple[pr.Plan, float]:
    pr.batch(instance, method, time_limit=0)
    began = time.perf_counter()
    return pr.batch(instance, method, time_limit=limit, threads=threads), time.perf_counter() - began


def linear_bound(instance: pr.Instance, plan: pr.Plan) -> float:
    """The linear relaxation over all batches, which `best` goes on to tighten by branching."""
    from pickroute.batching.columns import empty_columns
    from pickroute.batching.problem import Problem, labelled
    from pickroute.batching.proof.enumeration import Enumeration
    from pickroute.batching.proof.master import Master
    from pickroute.batching.run import Run

    run = Run(Problem(instance))
    run.offer(labelled(plan.batches))
    master = Master(run)
    master.solve(empty_columns(0, run.problem.most_members))
    for pruning_factor in (0.5, 0.7, 1.0):
        while (found := Enumeration(run, master.duals, -1e-5, 20_000, pruning_factor)).advance(np.inf) and len(
            found.columns().costs
        ):
            master.solve(found.columns())
    return master.value


def classes() -> None:
    """Two instances of each batching class: `best` for 30 s or, on the hard ones, 10 s, and `ils` for as long."""
    for instance in pr.load_instances("batching", per_class=2):
        is_hard = instance.orders > 40 and several(instance.capacity)[0] > 45
        plan, spent = _timed(instance, "best", 10 if is_hard else 30)
        rival, bound = _timed(instance, "ils", spent)[0], linear_bound(instance, plan)
        gap = f"{100 * (plan.length / bound - 1):.2f}% above the linear bound"
        print(
            f"{instance.name}: {spent:.2f} s, {plan.stopped}, {gap}, ils {100 * (rival.length / plan.length - 1):+.2f}%"
        )


def henn_waescher() -> None:
    """`best` for 10 s on the public instances in $PICKROUTE_REFERENCE, against their best known values."""
    folder, results = Path(os.environ["PICKROUTE_REFERENCE"]) / "henn_waescher", []
    for row in pl.read_csv(folder / "expected.csv").filter(policy="optimal").to_dicts():
        plan, spent = _timed(pr.read(folder / row["file"]), "best", 10)
        results.append((100 * (plan.length / row["best_known"] - 1), plan.is_optimal, spent))
        print(f"{row['file']}: {results[-1][0]:+.3f}%, {plan.stopped}, {spent:.2f} s", flush=True)
    gaps, proofs, times = zip(*results, strict=True)
    print(
        f"mean gap {fmean(gaps):.4f}%, largest {max(gaps):.2f}%, {sum(gap < -1e-6 for gap in gaps)} below the published"
    )
    print(f"{sum(proofs)} of {len(results)} proven, mean time {fmean(times):.1f} s, longest {max(times):.2f} s")


def records() -> None:
    """The stored plans and bounds for public instances, against the published ones."""
    folders = {"henn_waescher": "open", "muter_oencan": "open", "van_gils": "van_gils"}
    for name, folder in folders.items():
        theirs = pl.read_csv(Path(os.environ["PICKROUTE_REFERENCE"]) / folder / "expected.csv")
        theirs = theirs.with_columns(instance=pl.col("file").str.strip_suffix(".txt"))
        rows = pl.read_parquet(f"datasets/records/{name}.parquet").join(theirs, "instance", suffix="_published")
        ours, known = pl.col("total_time" if name == "van_gils" else "length"), pl.col("best_known")
        was_open = pl.col("lower_bound_published") < known - 1e-3
        figures = {
            "instances": pl.len(),
            "improved": (ours < known - 1e-3).sum(),
            "matched": ((ours - known).abs() <= 1e-3).sum(),
            "worse": (ours > known + 1e-3).sum(),
            "mean, % above": (100 * (ours / known - 1)).mean(),
            "least": (100 * (ours / known - 1)).min(),
            "most": (100 * (ours / known - 1)).max(),
            "proven": pl.col("proven").sum(),
            "newly proven": (pl.col("proven") & was_open).sum(),
            "higher bound": (pl.col("lower_bound") > pl.col("lower_bound_published") + 0.05).sum(),
        }
        print(name, rows.select(**figures).row(0, named=True))


def large() -> None:
    """`best` on generated instances of many orders, against `savings`, with the time that each run took."""
    from bench.batching import Large, large_instance

    for name in [*Large.params, "web-shop-50000"]:
        instance = large_instance(name)
        # Savings takes quadratic time.
        rival = pr.batch(instance, "savings" if instance.orders <= 5000 else "fcfs").length
        for limit, threads in ((1, 1), (10, 1), (6, 2)):
            plan, spent = _timed(instance, "best", limit, threads)
            gain, bound = 100 * (1 - plan.length / rival), 100 * (1 - (plan.lower_bound or 0) / plan.length)
            print(
                f"{name}, {threads} x {spent:.2f} s: {plan.length:,.0f}, saves {gain:.1f}%, bound {bound:.0f}% below",
                flush=True,
            )


def pricing() -> None:
    """From a user's kernel."""
    from bench.pricing import BUILT_IN, CLASSES, USERS, seconds_per_batch

    times = {key: np.median(samples) for key, samples in seconds_per_batch().items()}
    for size in CLASSES:
        print(f"{size}: {1e9 * times[size, USERS]:.0f} ns, {times[size, USERS] / times[size, BUILT_IN]:.2f} times ours")


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (
            speed,
            layouts,
            foodmart,
            van_gils,
            scattered,
            instructions,
            classes,
            henn_waescher,
            records,
            large,
            pricing,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
