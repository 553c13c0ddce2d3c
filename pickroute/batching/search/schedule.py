"""How hot to anneal, in how many parts, and for how long each."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from pickroute.batching.budget import Budget
from pickroute.batching.problem import Problem
from pickroute.batching.search.workspace import RULES
from pickroute.model.checks import Ints


class Settings(NamedTuple):
    """The values come from trials on 100 to 50,000 orders, mostly on generated instances.

    Attributes:
        hottest, coldest: the first and the last temperature, as shares of a batch's mean cost.
        hot_slope, cold_slope: they are lower by these powers of the orders in a batch, each of which moves less of it.
        heat_in_parts: a share of the first. Parts cannot sort a plan out again once it has melted as a whole.
        twin_slope: both are lower by this power of the share of distinct orders. Where many are alike, a move gains
            only once all of them have made it, and a plan that has melted does not set again in time.
        ample_work, slope: per order. With less the run starts cooler, by the share's power `slope`.
        quench: the last share of a run, in which the temperature falls on to `quenched` times that.
        part_orders, part_batches: the most in a part, so that its estimates stay in the processor's cache. Orders
            find better partners in larger parts, so they are as large as leaves work for `least_epochs`.
        fewest_batches: a smaller part has too few moves.
        epoch_slices: the least work on a part, so that setting it up counts for little.
    """

    hottest: float = 0.036
    coldest: float = 0.0087
    hot_slope: float = 0.27
    cold_slope: float = 0.42
    heat_in_parts: float = 0.77
    twin_slope: float = 1.3
    ample_work: float = 20_000
    slope: float = 0.25
    quench: float = 0.03
    quenched: float = 0.2
    part_orders: int = 2500
    part_batches: int = 128
    least_epochs: float = 2
    fewest_batches: int = 10
    epoch_slices: float = 3.0


SETTINGS = Settings()


class Schedule(NamedTuple):
    """In each epoch the plan is cut into parts anew, and each part goes through that epoch's temperatures."""

    hot: float
    cold: float
    parts: int
    epochs: int
    work: float  # expected, over all of it

    def temperature(self, share: float) -> float:
        quench = min(SETTINGS.quenched + (1 - share) / SETTINGS.quench, 1.0)
        return float(self.hot * (self.cold / self.hot) ** share * quench)


def make_schedule(
    problem: Problem, estimating: Problem, labels: Ints, work: float, threads: int, heat: float
) -> Schedule:
    """For cooling a plan in about `work`, from `heat` times the usual temperature."""
    settings, orders, batches = SETTINGS, problem.orders, int(labels.max()) + 1
    scale = (estimating.travel(labels) / batches or 1.0) * warmth(problem, work)
    hot = settings.hottest * scale / (orders / batches) ** settings.hot_slope
    cold = settings.coldest * scale / (orders / batches) ** settings.cold_slope

    # What an epoch takes for each batch that a part has: a round of estimates, and its moves.
    per_batch = orders * (1 + RULES.moves_per_estimate) * problem.slice_size / estimating.slice_size
    size = min(settings.part_batches, settings.part_orders * batches / orders, work / settings.least_epochs / per_batch)
    threads = usable_threads(threads, batches)
    parts = threads * math.ceil(batches / max(size, settings.fewest_batches) / threads)
    epoch = max(per_batch * batches / parts, parts * settings.epoch_slices * problem.slice_size)
    hot *= heat * (1.0 if parts == 1 else settings.heat_in_parts)
    return Schedule(max(hot, cold), cold, parts, 1 if parts == 1 else math.ceil(work / epoch), work)


def warmth(problem: Problem, work: float) -> float:
    """The share of the full temperatures that a run of this much work takes."""
    distinct, plenty = (int(problem.kinds.max()) + 1) / problem.orders, work / problem.orders / SETTINGS.ample_work
    return float(min(distinct**SETTINGS.twin_slope * plenty**SETTINGS.slope, 1))


def usable_threads(threads: int, batches: int) -> int:
    return max(min(threads, batches // SETTINGS.fewest_batches), 1)


@dataclass(frozen=True)
class Stretch:
    """A share of a budget: it ends after some work or at some time, whichever comes first."""

    budget: Budget
    work: float
    begins: float
    ends: float

    def progress(self, done: float, most: float = 1.0) -> float:
        """From 0 to 1 at the end, and never above `most`, however far the clock has jumped.

        Beside a limit on work the clock starts halfway, so that a run repeats.
        """
        share = done / self.work
        if self.ends < math.inf:
            left = (self.ends - self.budget.seconds) / max(self.ends - self.begins, 1e-9)
            share = max(share, 1 - left * (1 if self.work == math.inf else 2))
        return min(share, most)
