"""De Koster & Van der Poort (1998): the worked example, and the travel times of Tables 6-8."""

from typing import NamedTuple

import numpy as np

from pickroute.model import Warehouse
from pickroute.plots.charts import Chart, Series
from pickroute.routing.routes import route, routes
from pickroute.statistics import mean_and_margin
from pickroute.studies.papers.report import EXAMPLE, EXAMPLE_PICKS, Report, Request, Value, published


class System(NamedTuple):
    """One of the paper's warehouses, with the cases of its table."""

    title: str
    cases: list[tuple[int, int]]  # aisles and items
    aisle_length: float
    aisle_spacing: float
    speeds: tuple[float, float]  # in the aisles and between them
    entry_time: float = 0.0
    depot_aisle: int | None = None  # None: deposit at any aisle head, where the next route starts


SYSTEMS = {
    "table_6": System("Table 6, narrow aisles", [(3, 5), (3, 10), (4, 5), (4, 10)], 50, 4.3, (1.5, 1.0), 15),
    "table_7": System("Table 7, shelves", [(7, 20), (10, 20), (15, 20)], 10, 2.4, (0.6, 0.6)),
    "table_8": System("Table 8, wide aisles", [(8, 10), (8, 15), (10, 10), (10, 15)], 40, 5.5, (0.8, 0.8), 0, 4),
}
POLICIES = ("optimal", "s-shape")


def run(request: Request) -> Report:
    paper, charts = published()["de_koster"], []
    values = [
        Value("Worked example: length", label, "", paper["example"][key], route(EXAMPLE, EXAMPLE_PICKS, end=end).length)  # type: ignore[arg-type]
        for label, key, end in (("tour from the depot", "tour", None), ("to any front aisle head", "any_head", "front"))
    ]
    for done, (key, system) in enumerate(SYSTEMS.items(), 1):
        printed = {(row[0], row[1]): dict(zip(POLICIES, row[2:], strict=True)) for row in paper[key]}
        table_values = [
            Value(
                f"{system.title}: minutes of travel",
                f"{case[0]} aisles, {case[1]} items",
                policy,
                printed[case][policy],
                *minutes,
            )
            for case in system.cases
            for policy in POLICIES
            for minutes in [travel_minutes(system, *case, policy, 1000 if request.quick else 20_000)]
        ]
        paper_minutes = [printed[case][policy] for case in system.cases for policy in POLICIES]
        ours = Series(
            "pickroute",
            paper_minutes,
            [float(value.ours or 0) for value in table_values],
            [value.ci95 for value in table_values],
            joined=False,
        )
        equal = Series("equal", [min(paper_minutes), max(paper_minutes)], [min(paper_minutes), max(paper_minutes)])
        charts.append(Chart(system.title, "paper (minutes)", "pickroute (minutes)", [ours, equal]))
        values += table_values
        request.progress(done, len(SYSTEMS))
    return Report(values, {"tables-6-8": charts})


def travel_minutes(
    system: System, aisles: int, items: int, policy: str, count: int
) -> tuple[float | None, float | None]:
    """Return the mean travel time of `count` random pick lists in minutes, and its 95% margin of error."""
    warehouse = Warehouse(
        np.arange(aisles) * system.aisle_spacing,
        [0, system.aisle_length],
        (system.depot_aisle or 0, 0.0),
        aisle_speed=system.speeds[0],
        cross_aisle_speed=system.speeds[1],
        aisle_entry_time=system.entry_time,
    )
    rng, chained = np.random.default_rng([aisles, items]), system.depot_aisle is None
    picks = (
        np.arange(count + 1) * items,
        rng.integers(0, aisles, count * items),
        rng.uniform(0, system.aisle_length, count * items),
    )
    found = routes(warehouse, *picks, policy, end="front" if chained else None, minimise="duration", chain=chained)
    return mean_and_margin([walked.duration / 60 for walked in found])
