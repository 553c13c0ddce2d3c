"""What other layouts and ends cost `tour_lengths`, beside the tour in two even blocks."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import pickroute as pr

from .common import pick_lists, sized, tracked
from .reference import GENERAL_CODE, LANE_CODE
from .timing import Case, result, timed
from .versions import set_versions

EVEN = "two even blocks"
CASES = [
    "cells measured in centimetres",
    "cells at any real positions",
    "picks anywhere",
    "another end",
    "start and end inside aisles",
    "a free end",
    "links at two heads",
    "links at all heads",
    "links of any real length",
    "three blocks",
    "four blocks",
    "five blocks",
    "six blocks",
]
# For a call of a few milliseconds.
_TOURS, _SLOW_TOURS = 8192, {"four blocks": 1024, "five blocks": 128, "six blocks": 32}


def _call(case: str, count: int) -> Callable[[], np.ndarray]:
    """For that many lists of 45 picks in 10 aisles."""
    blocks = {"three blocks": 3, "four blocks": 4, "five blocks": 5, "six blocks": 6}.get(case, 2)
    warehouse, offsets, aisle, y = pick_lists(count, 10, 45, blocks)
    rng, options = np.random.default_rng(1), dict[str, Any]()
    if case.startswith("cells"):
        shifts = rng.uniform(-0.3, 0.3, 52)
        y = y + (shifts.round(2) if "centimetres" in case else shifts)[y.astype(np.int64)]
    elif case == "picks anywhere":
        y = y + rng.uniform(-0.3, 0.3, len(y))
    elif case.startswith("links"):
        distances = np.hypot(2.5, warehouse.aisle_x)
        distances = {"links at two heads": [2.5, 2.5], "links at all heads": distances.round(2)}.get(case, distances)
        warehouse = replace(warehouse, depot_links=dict(enumerate(distances)))
    elif case == "start and end inside aisles":
        options = {"start": (3, 7.0), "end": (8, 40.0)}
    else:
        options = {"end": {"another end": (9, 52.0), "a free end": "front"}.get(case)}
    return partial(pr.tour_lengths, warehouse, offsets, aisle, y, threads=1, **options)


def seconds_by_layout() -> dict[str, np.ndarray]:
    return timed(_cases, 6)


def _cases() -> dict[str, Case]:
    """Those that a commit cannot say are left out."""
    cases = {}
    for case in (EVEN, *CASES):
        if not case.startswith("links") or hasattr(pr.Warehouse, "depot_links"):
            count = sized(_SLOW_TOURS.get(case, _TOURS))
            cases[case] = Case(_call(case, count), count, LANE_CODE if case in _SLOW_TOURS else GENERAL_CODE)
    return cases


class Layouts:
    params, param_names = [EVEN, *CASES], ("case",)

    def setup_cache(self) -> dict[str, np.ndarray]:
        return seconds_by_layout()

    @tracked("ns")
    def track_time(self, times: dict[str, np.ndarray], case: str) -> Any:
        return result(times.get(case), 1e9)


set_versions(globals())
