"""How many aisles and cross aisles to build for a total aisle length (Roodbergen & De Koster, 2001, section 4)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import polars as pl

from pickroute.formats.atomic import PathLike
from pickroute.formats.tables.summaries import counted
from pickroute.model import InputError, Warehouse
from pickroute.model.checks import check_progress, number, several, whole_number
from pickroute.model.warehouse import MAX_AISLES, MAX_BLOCKS
from pickroute.routing.lengths import tour_durations
from pickroute.routing.registry import checked_policy
from pickroute.statistics import mean_and_margin

MAX_PICKS = 50_000_000


@dataclass(frozen=True, eq=False)
class LayoutStudy:
    """What `study_layouts` returns.

    Attributes:
        layouts: per layout: aisles, cross_aisles, aisle_length, travel_time (the mean) and its ci95.
    """

    layouts: pl.DataFrame = field(repr=False)

    @property
    def best(self) -> dict[str, Any]:
        """The row of the layout with the least mean travel time."""
        return self.layouts.sort("travel_time", maintain_order=True).row(0, named=True)

    def plot(self, path: PathLike) -> None:
        """Draw travel time against the number of aisles, to a .png, .svg or .pdf file."""
        from pickroute.plots.charts import Chart, Series, plot_charts

        curves = [
            Series(
                counted(key[0], "cross aisle"),
                list(rows["aisles"]),
                list(rows["travel_time"]),
                list(rows["ci95"]),
            )
            for key, rows in self.layouts.group_by("cross_aisles", maintain_order=True)
        ]
        best = Series("best", [self.best["aisles"]], [self.best["travel_time"]], joined=False)
        plot_charts([Chart("Travel time by layout", "aisles", "mean travel time (s)", [*curves, best])], path)


def study_layouts(
    total_length: float,
    picks: int,
    *,
    aisles: int | Iterable[int] = range(1, 51),
    cross_aisles: int | Iterable[int] = (2, 3),
    aisle_spacing: float = 2.5,
    cross_aisle_width: float = 2.5,
    speed: float = 0.6,
    policy: str = "optimal",
    samples: int = 2000,
    seed: int = 0,
    progress: Callable[[int, int], object] | None = None,
) -> LayoutStudy:
    """Estimate each layout's mean travel time, from `samples` lists of `picks` uniformly placed picks.

    There is a layout for each combination of `aisles` and `cross_aisles`. Every layout divides `total_length` of racks
    evenly among its aisles, has its depot at the front of the leftmost aisle, and gets the same random lists. The
    picker walks the centre line of the cross aisles.
    """
    check_progress(progress)
    total, spacing = number(total_length, "total_length", above=0), number(aisle_spacing, "aisle_spacing", above=0)
    width, picks = (
        number(cross_aisle_width, "cross_aisle_width", at_least=0),
        whole_number(picks, "picks", at_least=1, at_most=MAX_PICKS),
    )
    samples = whole_number(samples, "samples", at_least=1, at_most=MAX_PICKS // picks)
    crossings = sorted(
        {whole_number(count, "cross_aisles", at_least=1, at_most=MAX_BLOCKS + 1) for count in several(cross_aisles)}
    )
    counts = sorted({whole_number(count, "aisles", at_least=1, at_most=MAX_AISLES) for count in several(aisles)})
    if not crossings or not counts:
        raise InputError("give at least one number of aisles and one of cross aisles")
    warehouses = [
        _warehouse(total / count, count, rows, spacing, width, speed) for rows, count in product(crossings, counts)
    ]
    for warehouse in warehouses:
        checked_policy(policy, warehouse)

    across, along = np.random.default_rng(whole_number(seed, "seed")).random((2, samples * picks))
    offsets, rows = np.arange(samples + 1) * picks, []
    for warehouse in warehouses:
        length = total / warehouse.aisles
        y = width / 2 + along * length + np.floor(along * warehouse.blocks) * width
        mean, margin = mean_and_margin(
            tour_durations(warehouse, offsets, (across * warehouse.aisles).astype(np.int64), y, policy)
        )
        rows.append((warehouse.aisles, len(warehouse.cross_aisle_y), length, mean, margin))
        if progress is not None:
            progress(len(rows), len(warehouses))
    schema: dict[str, Any] = {
        "aisles": int,
        "cross_aisles": int,
        "aisle_length": float,
        "travel_time": float,
        "ci95": float,
    }
    return LayoutStudy(pl.DataFrame(rows, schema, orient="row"))


def _warehouse(length: float, aisles: int, cross_aisles: int, spacing: float, width: float, speed: float) -> Warehouse:
    """Return a layout with `length` of racks in each aisle. With one cross aisle, the aisles are closed at the rear."""
    x = np.arange(aisles) * spacing
    if cross_aisles == 1:
        return Warehouse(x, [0.0], aisle_length=length + width / 2, aisle_speed=speed)
    return Warehouse(x, np.arange(cross_aisles) * (length / (cross_aisles - 1) + width), aisle_speed=speed)
