"""Scholz & Wäscher: Table 1 on routing, and Tables 2-4 on the iterated local search."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

import polars as pl

from pickroute.comparison.api import compare
from pickroute.comparison.summary import Comparison
from pickroute.datasets.design import STANDARD_CLASSES
from pickroute.datasets.sources import load, load_instances
from pickroute.model import Warehouse
from pickroute.model.batches import batch_picks
from pickroute.plots.charts import Chart, Series
from pickroute.routing.lengths import tour_lengths
from pickroute.statistics import mean_and_margin
from pickroute.studies.papers.report import DEFAULT_TIME_SCALE, Report, Request, Value, published

ROUTING_POLICIES = ["s-shape", "largest-gap", "aisle-by-aisle", "combined-plus", "bco"]
BATCHING_POLICIES = ["s-shape", "largest-gap", "combined-plus", "bco", "optimal"]
# This gap fits Table 1 best among 42 geometries. As a fitted value, it is no finding about the paper's geometry.
WIDE_END_GAP = 2.5
SECONDS_PER_ORDER = 3
ORDERS = (20, 40, 60, 80)


def routing(request: Request) -> Report:
    per_class = request.per_class or (10 if request.quick else None)
    runs = _complete(compare(policies=ROUTING_POLICIES, per_class=per_class, progress=request.progress))
    classes = [design.name for design in STANDARD_CLASSES if design.kind == "routing"]
    values = _beside_paper(
        "Table 1: deviation from the optimum in %", "table_1", runs, "deviation", classes, ROUTING_POLICIES
    )
    return Report(values + _with_wide_cross_aisles(per_class), {"table-1": [_agreement(values)]})


def _with_wide_cross_aisles(per_class: int | None) -> list[Value]:
    """Return Table 1's averages for the same picks, with more room between a cross aisle and the nearest cell."""
    widened = []
    for instance in load_instances("routing", per_class=per_class):
        narrow = instance.warehouse
        # A block's racks move back by the gap's increase: once for the gap in front, and twice for each earlier block.
        y = instance.y + (WIDE_END_GAP - 1) * (1 + 2 * (instance.y > narrow.cross_aisle_y[1]))
        widened.append(replace(instance, warehouse=Warehouse.grid(narrow.aisles, 2, end_gap=WIDE_END_GAP), y=y))
    runs, paper = _complete(compare(widened, policies=ROUTING_POLICIES)), published()["scholz"]["table_1"]
    title = f"A sensitivity of Table 1: its averages with {WIDE_END_GAP} from a cross aisle to the nearest cell"
    deviations = {policy: runs.filter(policy=policy)["deviation"].to_numpy() for policy in ROUTING_POLICIES}
    return [
        Value(title, policy, "", round(fmean(paper[policy]), 2), *mean_and_margin(sample))
        for policy, sample in deviations.items()
    ]


def batching(request: Request) -> Report:
    scale = request.time_scale or DEFAULT_TIME_SCALE / (5 if request.quick else 1)
    per_class, parts = request.per_class or (1 if request.quick else None), []
    # The time limit depends on the number of orders, so each number gets a separate comparison.
    for done, orders in enumerate(ORDERS):
        comparison = compare(
            methods="ils",
            policies=BATCHING_POLICIES,
            select=f"batching-*-n{orders}-*",
            per_class=per_class,
            time_limit=scale * SECONDS_PER_ORDER * orders,
            out=request.out and request.out / f"scholz-batching-{orders}-orders",
            workers=1 if request.quick else None,
            progress=lambda now, total, done=done: request.progress(done * total + now, len(ORDERS) * total),  # type: ignore[misc]
        )
        parts.append(_complete(comparison))
    runs = pl.concat(parts)
    instances = {name: load(name) for name in runs["instance"].unique()}
    rerouted = [
        tour_lengths(instances[name].warehouse, *batch_picks(instances[name], batches)).sum()
        for name, batches in runs.select("instance", "batches").iter_rows()
    ]
    exact = pl.col("total").filter(pl.col("policy") == "optimal").first().over("instance")
    runs = runs.with_columns(
        as_walked=100 * (pl.col("total") / exact - 1), rerouted=100 * (pl.Series(rerouted) / exact - 1)
    )
    classes = [design.name for design in STANDARD_CLASSES if design.kind == "batching"]
    small = [name for name in classes if name.endswith("-c30")]
    tables = [
        _beside_paper(
            f"Table 2: iterations, ours in {scale:g} of the paper's time",
            "table_2",
            runs,
            "iterations",
            small,
            BATCHING_POLICIES,
        ),
        _beside_paper(
            "Table 3: deviation from the search with exact routing in %",
            "table_3",
            runs,
            "as_walked",
            classes,
            BATCHING_POLICIES[:-1],
        ),
        _beside_paper(
            "Table 4: the same after rerouting optimally", "table_4", runs, "rerouted", classes, BATCHING_POLICIES[:-1]
        ),
    ]
    return Report(
        [value for table in tables for value in table], {"tables-3-4": [_agreement(table) for table in tables[1:]]}
    )


def _complete(comparison: Comparison) -> pl.DataFrame:
    """Return the comparison's runs, or raise an error if any of them failed."""
    if comparison.failed:
        raise RuntimeError(
            f"{comparison.failed} runs failed, the first with {comparison.runs['error'].drop_nulls()[0]}"
        )
    return comparison.runs


def _beside_paper(
    title: str, key: str, runs: pl.DataFrame, measure: str, classes: list[str], policies: Sequence[str]
) -> list[Value]:
    """Return the mean of `measure` for each class and policy, and over all classes, beside the paper's table `key`."""
    paper, values = published()["scholz"][key], []
    for index, names in [*enumerate([name] for name in classes), (None, classes)]:
        for policy in policies:
            sample = runs.filter(pl.col("class").is_in(names), policy=policy)[measure].to_numpy()
            paper_value = round(fmean(paper[policy]), 2) if index is None else paper[policy][index]
            values.append(
                Value(
                    title,
                    "average" if index is None else names[0].split("-", 1)[1],
                    policy,
                    paper_value,
                    *mean_and_margin(sample),
                )
            )
    return values


def _agreement(values: list[Value]) -> Chart:
    """Return a scatter chart of our values against the paper's, with the line on which they would be equal."""
    series = []
    for policy in dict.fromkeys(value.column for value in values):
        points = [value for value in values if value.column == policy and value.row != "average"]
        x, y = [float(value.paper or 0) for value in points], [float(value.ours or 0) for value in points]
        series.append(Series(policy, x, y, [value.ci95 for value in points], joined=False))
    top = max(max(one.x) for one in series)
    return Chart(values[0].table, "paper", "pickroute", [*series, Series("equal", [0, top], [0, top])])
