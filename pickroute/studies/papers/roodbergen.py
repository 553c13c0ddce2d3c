"""Roodbergen & De Koster (2001): Figures 4-6, on what a middle aisle saves."""

from itertools import groupby
from typing import Any

import polars as pl

from pickroute.plots.charts import Chart, Series
from pickroute.studies.layouts import study_layouts
from pickroute.studies.papers.report import Report, Request, Value, published

LABELS = {2: "without a middle aisle", 3: "with a middle aisle"}
CLAIMS = "Figures 4–6"
SENSITIVITY = "A sensitivity of Figure 6: only layouts of three aisles or more"


def run(request: Request) -> Report:
    paper = published()["roodbergen"]
    layouts = study_layouts(450, 30, samples=1000 if request.quick else 10_000).layouts
    curves = {cross_aisles: layouts.filter(cross_aisles=cross_aisles) for cross_aisles in LABELS}
    values = []
    for cross_aisles, key in ((2, "best_without_middle_aisle"), (3, "best_with_middle_aisle")):
        best, papers_layout = (
            _best(curves[cross_aisles]),
            curves[cross_aisles].filter(aisles=paper[key]["aisles"]).row(0, named=True),
        )
        values += [
            Value(
                CLAIMS,
                f"450 m, 30 picks, {LABELS[cross_aisles]}: best number of aisles",
                "",
                paper[key]["aisles"],
                best["aisles"],
            ),
            Value(
                CLAIMS,
                f"its travel time in s, {LABELS[cross_aisles]}",
                "",
                paper[key]["seconds"],
                best["travel_time"],
                best["ci95"],
            ),
            Value(
                CLAIMS,
                f"travel time in s with the paper's {papers_layout['aisles']} aisles",
                "",
                paper[key]["seconds"],
                papers_layout["travel_time"],
                papers_layout["ci95"],
            ),
        ]
    losing = curves[2]["aisles"].filter(curves[3]["travel_time"] > curves[2]["travel_time"]).to_list()
    values.append(
        Value(
            CLAIMS,
            "numbers of aisles at which a middle aisle loses",
            "",
            paper["aisles_where_middle_aisle_loses"],
            _ranges(losing),
        )
    )
    figures = {"figure-4": [_chart("450 m of aisles, 30 picks", "aisles", curves)]}

    sizes, samples = ([1, 2, 5, 10, 20, 30, 50], 100) if request.quick else (list(range(1, 51)), 2000)
    for figure, total in (("figure-5", 450), ("figure-6", 70)):
        found = []
        for picks in sizes:
            layouts = study_layouts(total, picks, aisles=range(1, 51, 1 + request.quick), samples=samples).layouts
            found.append(layouts.with_columns(picks=picks))
            request.progress(len(found) + len(sizes) * (total == 70), 2 * len(sizes))
        curves, saving, winning = _best_by_size(found)
        values += [
            Value(
                CLAIMS,
                f"{total} m: list sizes at which a middle aisle wins",
                "",
                paper[f"sizes_where_middle_aisle_wins_{total}"],
                winning,
            ),
            Value(CLAIMS, f"{total} m: its largest saving in %", "", paper.get(f"largest_saving_{total}"), max(saving)),
        ]
        figures[figure] = [_chart(f"{total} m of aisles, best number of aisles", "picks", curves)]
    winning = _best_by_size([layouts.filter(pl.col("aisles") >= 3) for layouts in found])[2]
    claim = paper["sizes_where_middle_aisle_wins_70"]
    values.append(Value(SENSITIVITY, "70 m: list sizes at which a middle aisle wins", "", claim, winning))
    return Report(values, figures)


def _best_by_size(studies: list[pl.DataFrame]) -> tuple[dict[int, pl.DataFrame], pl.Series, str]:
    """Compare the best layouts with and without a middle aisle, given one study for each size of pick list.

    Returns the best layout for each size, keyed by the number of cross aisles; the middle aisle's saving in percent for
    each size; and the sizes at which the middle aisle wins, as text.
    """
    curves = {
        cross_aisles: pl.DataFrame([_best(study.filter(cross_aisles=cross_aisles)) for study in studies])
        for cross_aisles in LABELS
    }
    saving = 100 * (1 - curves[3]["travel_time"] / curves[2]["travel_time"])
    return curves, saving, _ranges(curves[2]["picks"].filter(saving > 0).to_list())


def _best(layouts: pl.DataFrame) -> dict[str, Any]:
    return layouts.sort("travel_time").row(0, named=True)


def _chart(title: str, x_column: str, curves: dict[int, pl.DataFrame]) -> Chart:
    series = [
        Series(LABELS[cross_aisles], list(curve[x_column]), list(curve["travel_time"]), list(curve["ci95"]))
        for cross_aisles, curve in curves.items()
    ]
    return Chart(title, x_column, "mean travel time (s)", series)


def _ranges(numbers: list[int]) -> str:
    """Format ascending numbers as ranges, such as "1–3, 7"."""
    runs = [[number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]}" + f"–{run[-1]}" * (len(run) > 1) for run in runs) or "none"
