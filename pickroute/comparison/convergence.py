"""A run's incumbent total over time, and the primal integral (Berthold 2013), which summarises it in one number."""

import math
import numbers

import polars as pl

from pickroute.batching.settings import Progress, Recorder
from pickroute.comparison.plugins.timing import Clock
from pickroute.comparison.results import KEY, TRACE
from pickroute.datasets.schedules import LATER
from pickroute.model import InputError

# Among improvements whose times lie within this factor, only the last is kept. So an hour's run has at most some
# hundred points.
_RESOLUTION = 1.02
_ROUNDING = 1e-9


class Trace(Recorder):
    """The `progress` callback that records a method's incumbents. It takes a total, or a `Progress` from `batch`.

    Totals are comparable only between plans of equal tardiness, so the trace starts anew whenever the tardiness falls.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock, self._best, self._next = clock, math.inf, -math.inf
        self._points: list[tuple[float, float]] = []
        self._tardiness = math.inf

    def __call__(self, progress: Progress | float, /) -> None:
        total, tardiness = (progress.total, progress.tardiness) if isinstance(progress, Progress) else (progress, 0.0)
        if not isinstance(total, numbers.Real):
            raise InputError(f"progress takes the total of the best plan so far, not {progress!r}")
        if tardiness * LATER < self._tardiness:
            self._tardiness, self._best, self._next, self._points = tardiness, math.inf, -math.inf, []
        if (total := float(total)) < self._best and tardiness <= self._tardiness * LATER:
            self._best, now = total, self._clock.now
            if now < self._next:
                self._points.pop()
            else:
                self._next = now * _RESOLUTION
            self._points.append((now, total))

    def ending_at(self, total: float, tardiness: float = 0.0) -> dict[str, list[float]]:
        """Return the trace as the columns `times` and `totals`, ending at the run's checked total.

        Reported totals below the checked total are dropped. So is the whole trace if its tardiness is not the checked
        one.
        """
        believed = self._points if math.isclose(tardiness, self._tardiness, rel_tol=LATER - 1) else []
        points = [point for point in believed if point[1] > total * (1 + _ROUNDING)]
        reached = (seconds for seconds, reported in believed if abs(reported - total) <= total * _ROUNDING)
        points.append((next(reached, self._clock.seconds), total))
        return dict(zip(TRACE, map(list, zip(*points, strict=True)), strict=True))


def convergence_of(runs: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each successful run of a method, with its key, its trace and its primal integral.

    The primal gap is (total − best) / total, where `best` is the least total known for the instance. The gap is 1
    before the first plan, and throughout a run with more tardiness than the best plan known. The integral runs to the
    longest time limit on the instance, or without one to the end of its longest run.
    """
    times, totals = map(pl.col, TRACE)
    horizon = pl.coalesce(pl.col("time_limit").max().over("instance"), pl.col("seconds").max().over("instance"))
    traces = (
        runs.filter(pl.col("method").is_not_null(), pl.col("error").is_null())
        .select(
            *KEY,
            times.fill_null(pl.concat_list("seconds")),
            totals.fill_null(pl.concat_list("total")),
            "too_late",
            best=pl.min_horizontal(pl.when(~pl.col("too_late")).then("total"), "reference").min().over("instance"),
            horizon=horizon,
        )
        .with_row_index("run")
    )
    # integral = horizon − Σ over the improvements of (decrease of the gap) × (time left until the horizon).
    gap = pl.when("too_late").then(1.0).when(totals > 0).then(1 - pl.col("best") / totals).otherwise(0.0)
    before = pl.when(pl.col("run") == pl.col("run").shift()).then(gap.shift()).otherwise(1.0)
    integrals = (
        traces.select("run", *TRACE, "too_late", "best", "horizon")
        .explode(*TRACE)
        .with_columns(saved=(before - gap) * (pl.col("horizon") - times).clip(0))
        .group_by("run", maintain_order=True)
        .agg(primal_integral=(pl.col("horizon").first() - pl.col("saved").sum()).clip(0))
    )
    return traces.select(*KEY, *TRACE, integrals["primal_integral"])
