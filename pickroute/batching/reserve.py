"""The part of a time limit that is kept back for routing the final batches."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pickroute.batching.methods.fcfs import first_plan
from pickroute.batching.problem import Problem, grouped
from pickroute.batching.run import Run
from pickroute.model.checks import Ints
from pickroute.model.instance import line_indices

# A measured time is the median of several samples, so that a pause of the process or a cold cache in one sample changes
# nothing. A large plan can afford more samples: one for every _BATCHES_FOR_A_SAMPLE batches.
_FEWEST_SAMPLES, _MOST_SAMPLES, _BATCHES_FOR_A_SAMPLE = 3, 9, 50
# A sample has this many batches, so that the overhead of a call does not dominate. Slow routes are timed one by one.
_BATCHES_PER_SAMPLE, _SLOW_ROUTE_SECONDS = 16, 5e-4
# The safety factor on the measured times, and the time per order line for building the results.
_MARGIN, _SECONDS_PER_LINE = 1.2, 5e-7
# How often a whole plan is evaluated after the search has seen that its time is up.
_LAST_PRICINGS = 2
# Where the reserve leaves too little time, the search still gets a share of the limit, which is within the tolerated
# overrun. It also gets a share of the overrun that cannot be avoided. Even that little time finds a much better plan
# than first come, first served.
_SHARE_OF_LIMIT, _SHARE_OF_EXCESS = 0.04, 0.1


@dataclass(frozen=True)
class Reserve:
    """The estimated time for evaluating and routing the final plan.

    Attributes:
        batches: the number of batches under first come, first served. Few plans have more.
        seconds_per_batch: the time for evaluating and routing one batch, with a safety margin.
    """

    batches: int
    seconds_per_batch: float

    @property
    def seconds(self) -> float:
        return self.batches * self.seconds_per_batch

    def withhold_from(self, run: Run) -> None:
        """Shorten the run's time limit, and shorten it further while its best plan has more batches than expected."""
        limit = run.budget.time_limit

        def shorten() -> None:
            seconds = max(self.batches, int(run.labels.max(initial=0)) + 1) * self.seconds_per_batch
            least = _SHARE_OF_LIMIT * limit + _SHARE_OF_EXCESS * max(seconds / _MARGIN - limit, 0.0)
            run.budget.time_limit = max(limit - seconds, min(least, limit / 2))

        shorten()
        run.listen = shorten


def measure_reserve(problem: Problem, final: Problem) -> Reserve:
    """Time the evaluation of a few batches under `problem` and their routing under `final`. Both must be compiled."""
    starts, members = grouped(first_plan(problem))
    batches = len(starts) - 1

    def route(chosen: Ints) -> None:
        final.routes([members[starts[batch] : starts[batch + 1]].tolist() for batch in chosen])

    def price(chosen: Ints) -> None:
        problem.costs(np.append(0, np.diff(starts)[chosen].cumsum()), members[line_indices(starts, chosen)])

    timed = partial(_seconds_per_batch, batches)
    routing = timed(route, 1)
    if routing < _SLOW_ROUTE_SECONDS:
        routing = timed(route, _BATCHES_PER_SAMPLE)
    evaluation = timed(price, problem.at_once(_BATCHES_PER_SAMPLE))
    results = _SECONDS_PER_LINE * len(problem.instance.y) / batches
    return Reserve(batches, _MARGIN * (routing + _LAST_PRICINGS * evaluation) + results)


def _seconds_per_batch(batches: int, work: Callable[[Ints], None], sample_size: int) -> float:
    """Return the median time per batch that `work` takes, over samples that are spread evenly over the batches."""
    samples = min(max(batches // _BATCHES_FOR_A_SAMPLE, _FEWEST_SAMPLES), _MOST_SAMPLES)
    sample_size, seconds = min(sample_size, batches), []
    chosen = np.linspace(0, batches, samples * sample_size, endpoint=False).astype(np.int64)
    for sample in range(samples):
        began = time.perf_counter()
        work(chosen[sample::samples])
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds) / sample_size
