"""Lu et al. (2016): the worked example and Figures 7-9, and what the true optimum gains over the paper's rule."""

import numpy as np
import polars as pl

from pickroute.plots.charts import Chart, Series
from pickroute.routing.routes import route
from pickroute.simulation.api import LU_LAYOUT, STRATEGIES, simulate
from pickroute.statistics import mean_and_margin
from pickroute.studies.papers.report import EXAMPLE, EXAMPLE_PICKS, Report, Request, Value, published

RULE = "clear-aisle-first"
RATES = [rate / 100 for rate in range(1, 10)]
CAPACITIES = [5, 10, 15, 20]
MEASURES = {"completion_time": "completion time (s)", "travel_per_order": "travel per order (m)"}

Estimate = tuple[float, float | None]


def run(request: Request) -> Report:
    cases = [(rate, 20) for rate in RATES] + [(rate, capacity) for rate in (0.03, 0.06) for capacity in CAPACITIES[:-1]]
    shifts: dict[tuple[float, int], pl.DataFrame] = {}
    for rate, capacity in cases:
        strategies = STRATEGIES if capacity == 20 else ("static", RULE)
        shifts[rate, capacity] = simulate(
            rate=rate, capacity=capacity, strategies=strategies, shifts=3 if request.quick else 31
        ).shifts
        request.progress(len(shifts), len(cases))
    by_rate = {rate: shifts[rate, 20] for rate in RATES}
    values = _example() + _claims(shifts) + _single_reroutes(500 if request.quick else 10_000)
    for measure, label in MEASURES.items():
        for rate, frame in by_rate.items():
            title = f"Figures 7 and 9: {label}, by orders per second"
            values += [
                Value(title, f"{rate}", name, None, *_mean(frame.filter(strategy=name)[measure])) for name in STRATEGIES
            ]
    for rate, frame in by_rate.items():
        title = "The true optimum against the paper's rule: change in %, by orders per second"
        values += [
            Value(title, f"{rate}", label[:-4], None, *_change(frame, "optimal", RULE, measure))
            for measure, label in MEASURES.items()
        ]
    figure_8 = [
        Chart(
            "Rerouting against static picking",
            "capacity",
            f"change in {label[:-4]} (%)",
            [
                _series(
                    f"{rate} orders/s",
                    CAPACITIES,
                    [_change(shifts[rate, capacity], RULE, "static", measure) for capacity in CAPACITIES],
                )
                for rate in (0.03, 0.06)
            ],
        )
        for measure, label in MEASURES.items()
    ]
    figures = {"figure-7": _curves(by_rate, ("static", RULE), RATES), "figure-8": figure_8}
    return Report(values, figures | {"figure-9": _curves(by_rate, ("largest-gap", RULE, "optimal"), RATES[:7])})


def _example() -> list[Value]:
    paper, rest = published()["lu"]["example"], [pick for pick in EXAMPLE_PICKS if pick[0] != 1]
    cases = {
        "from_inside": ("from inside aisle 2", EXAMPLE_PICKS, 7.0),
        "from_rear": ("without its picks, from its rear end", rest, 15.0),
        "from_front": ("without its picks, from its front end", rest, 0.0),
    }
    return [
        Value(
            "Worked example: length to the depot",
            label,
            "",
            paper[key],
            route(EXAMPLE, picks, RULE, start=(1, y)).length,
        )
        for key, (label, picks, y) in cases.items()
    ]


def _single_reroutes(count: int) -> list[Value]:
    """Compare the paper's rule with the optimum on routes from a random point past random picks to the depot."""
    rng, warehouse, values = np.random.default_rng(0), LU_LAYOUT.warehouse, []
    for picks in (2, 5, 10, 20):
        aisles, ys = (
            rng.integers(0, warehouse.aisles, (count, picks + 1)),
            rng.choice(list(LU_LAYOUT.cells.values()), (count, picks + 1)),
        )
        lengths = np.array(
            [
                [route(warehouse, points[1:], policy, start=tuple(points[0])).length for policy in (RULE, "optimal")]
                for points in np.stack([aisles, ys], axis=2)
            ]
        )
        excess = 100 * (lengths[:, 0] / lengths[:, 1] - 1)
        figures = {
            "cases lost": mean_and_margin(100 * (excess > 0)),
            "mean excess": mean_and_margin(excess),
            "largest excess": (excess.max(), None),
        }
        title = "One reroute: the paper's rule against the true optimum, in %"
        values += [Value(title, f"{picks} picks", name, None, *figure) for name, figure in figures.items()]
    return values


def _claims(shifts: dict[tuple[float, int], pl.DataFrame]) -> list[Value]:
    """Return our value for each claim in the paper's text. `shifts` holds the results by (rate, capacity)."""
    time, travel = MEASURES

    def against_static(rate: float, measure: str, capacity: int = 20) -> Estimate:
        return _change(shifts[rate, capacity], RULE, "static", measure)

    def saved(change: Estimate) -> Estimate:
        return -change[0], change[1]

    def capacity_effect(measure: str) -> Estimate:
        (large, large_margin), (small, small_margin) = against_static(0.03, measure), against_static(0.03, measure, 5)
        return abs(large) - abs(small), ((large_margin or 0) ** 2 + (small_margin or 0) ** 2) ** 0.5

    rule, heuristic = (shifts[0.06, 20].filter(strategy=name) for name in (RULE, "largest-gap"))
    won = ((rule[time] < heuristic[time]) & (rule[travel] < heuristic[travel])).sum()
    claims: list[tuple[str, str, tuple[float | str, float | None]]] = [
        (
            "largest fall in completion time against static, %",
            "largest_time_reduction",
            max(saved(against_static(r, time)) for r in RATES),
        ),
        (
            "largest rise in travel against static, %",
            "largest_travel_increase",
            max(against_static(r, travel) for r in RATES),
        ),
        ("change in completion time at 0.08 orders/s, %", "above_rate_007", against_static(0.08, time)),
        ("change in travel at 0.08 orders/s, %", "above_rate_007", against_static(0.08, travel)),
        (
            "capacity 5 for 20 at 0.03: points of the time benefit lost",
            "time_benefit_lost_at_capacity_5",
            capacity_effect(time),
        ),
        (
            "capacity 5 for 20 at 0.03: points of the extra travel saved",
            "travel_saved_at_capacity_5",
            capacity_effect(travel),
        ),
        (
            "completion time below largest gap at 0.03, %",
            "time_gain_over_largest_gap",
            saved(_change(shifts[0.03, 20], RULE, "largest-gap", time)),
        ),
        (
            "travel below largest gap at 0.03, %",
            "travel_gain_over_largest_gap",
            saved(_change(shifts[0.03, 20], RULE, "largest-gap", travel)),
        ),
        (
            "shifts at 0.06 in which it beats largest gap on both",
            "shifts_won_against_largest_gap",
            (f"{won} of {len(rule)}", None),
        ),
    ]
    return [
        Value("The paper's claims, for its own rule", label, "", published()["lu"][key], *ours)
        for label, key, ours in claims
    ]


def _mean(values: pl.Series) -> Estimate:
    mean, margin = mean_and_margin(values.to_numpy())
    return mean or 0.0, margin


def _change(shifts: pl.DataFrame, strategy: str, base: str, measure: str) -> Estimate:
    """Return the mean change in percent from `base` to `strategy`, paired by shift, and its 95% margin of error."""
    return _mean(100 * (shifts.filter(strategy=strategy)[measure] / shifts.filter(strategy=base)[measure] - 1))


def _series(label: str, x: list[float] | list[int], estimates: list[Estimate]) -> Series:
    return Series(label, x, [mean for mean, _ in estimates], [margin for _, margin in estimates])


def _curves(by_rate: dict[float, pl.DataFrame], strategies: tuple[str, ...], rates: list[float]) -> list[Chart]:
    return [
        Chart(
            "",
            "orders per second",
            label,
            [
                _series(name, rates, [_mean(by_rate[rate].filter(strategy=name)[measure]) for rate in rates])
                for name in strategies
            ],
        )
        for measure, label in MEASURES.items()
    ]
