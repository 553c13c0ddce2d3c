"""Caveats on a comparison's statistics: the marks on algorithms and values, and the notes that explain them."""

import json
import math
from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from pickroute.batching.budget import OVERRUN_SHARE
from pickroute.comparison.results import KEY
from pickroute.datasets.solutions import BY_SEQUENCE
from pickroute.formats.tables.summaries import counted

if TYPE_CHECKING:
    from pickroute.comparison.summary import Comparison

_MOST_NAMED = 6


class Caveat(NamedTuple):
    """A footnote on some algorithms.

    Attributes:
        mark: the footnote's symbol.
        names: the algorithms to which it applies.
        figure: if given, only this figure of the algorithms is marked. Otherwise their names are, in every table.
    """

    mark: str
    text: str
    names: list[str]
    figure: str | None = None

    @property
    def note(self) -> str:
        return f"{self.mark} {self.text}"


def has_crew(comparison: "Comparison") -> bool:
    return "late" in comparison.summary.columns


def caveats(comparison: "Comparison") -> list[Caveat]:
    """Return the caveats that apply to at least one algorithm."""

    def whose(condition: pl.Expr) -> list[str]:
        return comparison.summary.filter(condition)["name"].to_list()

    retried = comparison.summary.filter(pl.col("earlier_failures") > 0).select("name", "earlier_failures").rows()
    found = [
        Caveat(
            "*",
            "scored by the shortest ways through its sequence, not as walked",
            whose(pl.col("scoring") == BY_SEQUENCE),
        ),
        Caveat(
            "†", f"some runs passed their time limit by more than {OVERRUN_SHARE:.0%}", whose(pl.col("overran") > 0)
        ),
        Caveat(
            "‡",
            "some plans have late orders; one that is later than the best plan known is too late, and has no deviation",
            whose(pl.col("late") > 0) if has_crew(comparison) else [],
        ),
        larger_budgets(comparison),
        Caveat(
            "¶",
            "failed attempts were made again, and only the last counts: "
            + _some([f"{count:,} of {name}" for name, count in retried]),
            [name for name, _ in retried],
        ),
        Caveat(
            "×",
            "some runs failed, and their instances are left out of its pairs",
            whose(pl.col("failed") > 0),
            "tests",
        ),
        more_seeds(comparison),
        Caveat(
            "°",
            "reports no progress, so it counts as without a plan until its end",
            silent(comparison),
            "primal_integral",
        ),
    ]
    return [caveat for caveat in found if caveat.names]


def larger_budgets(comparison: "Comparison") -> Caveat:
    """Return the caveat on algorithms with a larger time or iteration limit than another.

    Algorithms that have neither limit are ignored.
    """
    seconds = dict(comparison.runs.group_by("algorithm").agg(pl.col("time_limit").max()).iter_rows())
    given = {entry["name"]: json.loads(entry["parameters"]) for entry in comparison._configuration["algorithms"]}
    budgets = {name: (seconds[name], given[name].get("iterations")) for name in comparison.summary["name"]}
    budgets = {name: budget for name, budget in budgets.items() if any(budget)}
    least = [min(limit or math.inf for limit in limits) for limits in zip(*budgets.values(), strict=True)]
    larger = [name for name, budget in budgets.items() if [limit or math.inf for limit in budget] != least]

    def text(time_limit: float | None, iterations: int | None) -> str:
        parts = [f"{time_limit:g} s" if time_limit else "", counted(iterations, "iteration") if iterations else ""]
        return " or ".join(filter(None, parts))

    others = [f"the others {text(*budget)}" for name, budget in budgets.items() if name not in larger][:1]
    listed = ", ".join([_some([f"{name} {text(*budgets[name])}" for name in larger]), *others])
    return Caveat("§", f"has a larger budget than another: {listed}", larger)


def more_seeds(comparison: "Comparison") -> Caveat:
    """Return the caveat on algorithms whose best seed is chosen from more seeds than the fewest on any instance."""
    seeds = comparison.runs.drop_nulls("seed").group_by("algorithm", "instance", maintain_order=True).len()
    names = seeds.filter(pl.col("len") > pl.col("len").min())["algorithm"].unique(maintain_order=True).to_list()
    text = f"had more seeds to take the best from: up to {seeds['len'].max()!s}, against {seeds['len'].min()!s}"
    return Caveat("^", text, names, "best seed")


def silent(comparison: "Comparison") -> list[str]:
    """Return the methods that reported no progress, so that only the final total of each run is known."""
    runs = comparison.convergence.join(comparison.runs.select(*KEY, "seconds"), KEY, nulls_equal=True)
    reporting = set(runs.filter(pl.col("times").list.first() < pl.col("seconds"))["algorithm"].unique())
    return [name for name in comparison.convergence["algorithm"].unique(maintain_order=True) if name not in reporting]


def left_out(comparison: "Comparison") -> list[str]:
    """Return the note on algorithms that were left out, as a list of one or none."""
    names = comparison._left_out
    return [f"The folder also holds runs of {_some(names)}, which are left out here."] if names else []


def _some(items: list[str]) -> str:
    """Join the first few items with commas, and count the rest."""
    return ", ".join(items[:_MOST_NAMED]) + f" and {len(items) - _MOST_NAMED} more" * (len(items) > _MOST_NAMED)
