"""The budget of a run, which ends at a time limit, at an iteration limit, or at Ctrl-C."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from pickroute.model.results import Stop

# One unit of work is the evaluation of one batch. Any other step counts as the number of batches that could have been
# evaluated in its time. Unlike seconds, work is the same from run to run.
WORK_PER_ITERATION = 10_000
# The time that `Problem.slice_size` units of work take on a recent processor, within a factor of two.
_SECONDS_PER_SLICE = 0.003
# A run has overrun if it takes longer than time_limit * (1 + OVERRUN_SHARE) + OVERRUN_SECONDS.
OVERRUN_SHARE, OVERRUN_SECONDS = 0.1, 0.01


def overrun(seconds: float, time_limit: float) -> float:
    """Return the seconds by which a run exceeded its time limit, or 0 if the excess is within the tolerance."""
    return seconds - time_limit if seconds > time_limit * (1 + OVERRUN_SHARE) + OVERRUN_SECONDS else 0.0


@dataclass
class Budget:
    """The limits of a run, and how much of them is used. The clock starts when the budget is created.

    The process may be paused at any moment, so the clock can jump past the limit between any two readings.
    """

    time_limit: float = math.inf
    iteration_limit: float = math.inf
    interrupt: threading.Event = field(default_factory=threading.Event)
    iterations: int = 0
    work: float = 0.0
    cut_short: Stop | None = None
    _started: float = field(default_factory=lambda: time.perf_counter())
    _whole: "Budget | None" = None

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        return max(self.time_limit - self.seconds, 0.0)

    @property
    def is_overdue(self) -> bool:
        """Whether the time limit or Ctrl-C ends the run. Unlike `is_spent`, this is safe to read from any thread."""
        return self.interrupt.is_set() or self.seconds >= self.time_limit

    @property
    def work_left(self) -> float:
        return self.iteration_limit * WORK_PER_ITERATION - self.work

    @property
    def share_left(self) -> float:
        """The share of the budget that is left.

        It is the share of the iterations if they are limited, so that a run is reproducible, and otherwise of the time.
        """
        if self.iteration_limit < math.inf:
            return max(self.work_left / WORK_PER_ITERATION / self.iteration_limit, 0.0)
        return 1.0 if self.time_limit == math.inf else self.seconds_left / (self.time_limit or 1)

    def part(self, share: float, reserve: float = 0.0) -> "Budget":
        """Return a sub-budget with this share of what is left. It has a separate clock and the same Ctrl-C event.

        Without an iteration limit, it gets `reserve` seconds in full and its share of the time beyond them. With an
        iteration limit, it gets its share of the iterations, but at least one. It may then take all the time that is
        left, so that the clock decides nothing unless the time runs out.
        """
        seconds = self.seconds_left
        if self.iteration_limit == math.inf:
            if reserve < seconds < math.inf:
                seconds = reserve + share * (seconds - reserve)
            return Budget(seconds, math.inf, self.interrupt, _whole=self)
        return Budget(
            seconds, max(math.ceil(share * self.work_left / WORK_PER_ITERATION), 1), self.interrupt, _whole=self
        )

    def end(self) -> None:
        """Move the time limit to the present, which stops whatever uses this budget."""
        self.time_limit = min(self.time_limit, self.seconds)

    def work_by_clock(self, slice_size: int) -> float:
        """Estimate the work that one thread can do within the time limit.

        The estimate never reads the clock, so that a run is reproducible.
        """
        return self.time_limit * slice_size / _SECONDS_PER_SLICE

    def shared_by(self, threads: int) -> "Budget":
        """Return the budget of one thread: the same clock and Ctrl-C event, and an equal share of the work left."""
        share = self.work_left / threads / WORK_PER_ITERATION
        return replace(self, iteration_limit=share if share == math.inf else math.ceil(share), iterations=0, work=0.0)

    def spend(self, work: float) -> None:
        """Count work, and derive `iterations` from it. This is for methods that have no natural iterations."""
        self.work += work
        self.iterations = int(min(self.work // WORK_PER_ITERATION, self.iteration_limit))

    def is_spent(self) -> bool:
        """Whether the run must stop. The reason is recorded in `cut_short`."""
        if self.interrupt.is_set():
            self.cut_short = "interrupt"
        elif self.iterations >= self.iteration_limit:
            self.cut_short = "iterations"
        elif self.seconds >= self.time_limit:
            self.cut_short = "time"
        return self.cut_short is not None

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock of this budget and of the budgets that it is a part of, while kernels compile."""
        began = time.perf_counter()
        yield
        pause = time.perf_counter() - began
        budget: Budget | None = self
        while budget is not None:
            budget._started, budget = budget._started + pause, budget._whole
