"""The cooling schedule: the temperatures, the number of parts, and the number of epochs."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from pickroute.batching.budget import Budget
from pickroute.batching.problem import Problem
from pickroute.batching.search.workspace import RULES
from pickroute.model.checks import Ints


class Settings(NamedTuple):
    """The tuned constants of the schedule.

    The values come from trials on 100 to 50,000 orders, mostly on generated instances.

    Attributes:
        hottest, coldest: the initial and the final temperature, as shares of a batch's mean travel cost.
        hot_slope, cold_slope: each temperature is divided by (orders per batch) ** slope, because an order changes less
            of the cost of a larger batch.
        heat_in_parts: a factor on the initial temperature of a plan in parts. Moves within parts cannot repair a plan
            that has been randomised as a whole.
        twin_slope: both temperatures are multiplied by (share of distinct orders) ** twin_slope. Identical orders slow
            down convergence, because a move gains only once all of them have made it.
        ample_work, slope: both temperatures are also multiplied by (work per order / ample_work) ** slope, so a short
            run is cooler. The product of this factor and the previous one is capped at 1.
        quench, quenched: near the end, the temperature is multiplied by a factor that falls linearly to `quenched`.
            That factor is min(quenched + share of the run left / quench, 1).
        part_orders, part_batches: the most in a part, so that its estimates stay in the processor's cache.
        least_epochs: orders find better partners in larger parts, so parts are as large as leaves work for this many
            epochs.
        fewest_batches: the least in a part. A smaller part has too few moves.
        epoch_slices: the least work on a part in an epoch, in units of `Problem.slice_size`, so that setting the part
            up counts for little.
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
    """The schedule of one cooling run, from temperature `hot` to `cold`.

    In each epoch the plan is split into parts anew, and each part goes through that epoch's temperatures.
    """

    hot: float
    cold: float
    parts: int
    epochs: int
    work: float  # the expected work of the whole cooling run

    def temperature(self, share: float) -> float:
        """Return the temperature after this share of the run: geometric cooling, with a quench at the end."""
        quench = min(SETTINGS.quenched + (1 - share) / SETTINGS.quench, 1.0)
        return float(self.hot * (self.cold / self.hot) ** share * quench)


def make_schedule(
    problem: Problem, estimating: Problem, labels: Ints, work: float, threads: int, heat: float
) -> Schedule:
    """Return the schedule that cools a plan in about `work`, from `heat` times the usual initial temperature."""
    settings, orders, batches = SETTINGS, problem.orders, int(labels.max()) + 1
    scale = (estimating.travel(labels) / batches or 1.0) * warmth(problem, work)
    hot = settings.hottest * scale / (orders / batches) ** settings.hot_slope
    cold = settings.coldest * scale / (orders / batches) ** settings.cold_slope

    # The work of an epoch is this times the batches in a part. It covers one round of estimates and its moves.
    per_batch = orders * (1 + RULES.moves_per_estimate) * problem.slice_size / estimating.slice_size
    size = min(settings.part_batches, settings.part_orders * batches / orders, work / settings.least_epochs / per_batch)
    threads = usable_threads(threads, batches)
    parts = threads * math.ceil(batches / max(size, settings.fewest_batches) / threads)
    epoch = max(per_batch * batches / parts, parts * settings.epoch_slices * problem.slice_size)
    hot *= heat * (1.0 if parts == 1 else settings.heat_in_parts)
    return Schedule(max(hot, cold), cold, parts, 1 if parts == 1 else math.ceil(work / epoch), work)


def warmth(problem: Problem, work: float) -> float:
    """Return the factor on both temperatures, at most 1. It is lower with little work or with many identical orders."""
    distinct, plenty = (int(problem.kinds.max()) + 1) / problem.orders, work / problem.orders / SETTINGS.ample_work
    return float(min(distinct**SETTINGS.twin_slope * plenty**SETTINGS.slope, 1))


def usable_threads(threads: int, batches: int) -> int:
    return max(min(threads, batches // SETTINGS.fewest_batches), 1)


@dataclass(frozen=True)
class Stretch:
    """A share of a budget, which ends after `work` or at the time `ends`, whichever comes first.

    `begins` and `ends` are seconds on the budget's clock.
    """

    budget: Budget
    work: float
    begins: float
    ends: float

    def progress(self, done: float, most: float = 1.0) -> float:
        """Return the share of the stretch that has passed after the work `done`.

        The share runs from 0 to 1, and is never above `most`, however far the clock has jumped. If the work is limited
        too, the clock counts only in the second half of the time. So a run with ample time is reproducible.
        """
        share = done / self.work
        if self.ends < math.inf:
            left = (self.ends - self.budget.seconds) / max(self.ends - self.begins, 1e-9)
            share = max(share, 1 - left * (1 if self.work == math.inf else 2))
        return min(share, most)
