"""When a run must stop: at a time, after some iterations, or at Ctrl-C."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from pickroute.model.results import Stop

# Work is counted in batches priced, and other steps in how many they could have priced meanwhile. Unlike seconds, it
# repeats from run to run.
WORK_PER_ITERATION = 10_000
# What a slice of work takes on a recent processor, within a factor of two.
_SECONDS_PER_SLICE = 0.003
# A run has overrun its time limit if it takes longer by this share and these seconds.
OVERRUN_SHARE, OVERRUN_SECONDS = 0.1, 0.01


def overrun(seconds: float, time_limit: float) -> float:
    """By how many seconds a run has passed its limit, or 0 if that is within the tolerance."""
    return seconds - time_limit if seconds > time_limit * (1 + OVERRUN_SHARE) + OVERRUN_SECONDS else 0.0


@dataclass
class Budget:
    """The limits of a run, and how much of them is used. The clock starts when it is made.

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
        """Whether the clock or Ctrl-C ends the run. Unlike `is_spent`, any thread may ask."""
        return self.interrupt.is_set() or self.seconds >= self.time_limit

    @property
    def work_left(self) -> float:
        return self.iteration_limit * WORK_PER_ITERATION - self.work

    @property
    def share_left(self) -> float:
        """Of the iterations if they are limited, so that a run repeats, and otherwise of the time."""
        if self.iteration_limit < math.inf:
            return max(self.work_left / WORK_PER_ITERATION / self.iteration_limit, 0.0)
        return 1.0 if self.time_limit == math.inf else self.seconds_left / (self.time_limit or 1)

    def part(self, share: float, reserve: float = 0.0) -> "Budget":
        """That share of what is left, but at least one iteration, with the same Ctrl-C and a clock of its own.

        It gets the seconds of `reserve` in full, and its share of the time beyond them. Beside a limit on iterations it
        may take all the time, so that the clock decides nothing unless that runs out.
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
        """Stop what uses this budget."""
        self.time_limit = min(self.time_limit, self.seconds)

    def work_by_clock(self, slice_size: int) -> float:
        """Roughly what one thread can do within the time limit. It never looks at the clock, so that a run repeats."""
        return self.time_limit * slice_size / _SECONDS_PER_SLICE

    def shared_by(self, threads: int) -> "Budget":
        """One thread's budget: the same clock and Ctrl-C, and its share of the work that is left."""
        share = self.work_left / threads / WORK_PER_ITERATION
        return replace(self, iteration_limit=share if share == math.inf else math.ceil(share), iterations=0, work=0.0)

    def spend(self, work: float) -> None:
        """Count work towards the iterations of a method that has no natural ones."""
        self.work += work
        self.iterations = int(min(self.work // WORK_PER_ITERATION, self.iteration_limit))

    def is_spent(self) -> bool:
        if self.interrupt.is_set():
            self.cut_short = "interrupt"
        elif self.iterations >= self.iteration_limit:
            self.cut_short = "iterations"
        elif self.seconds >= self.time_limit:
            self.cut_short = "time"
        return self.cut_short is not None

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock, for compiling."""
        began = time.perf_counter()
        yield
        pause = time.perf_counter() - began
        budget: Budget | None = self
        while budget is not None:
            budget._started, budget = budget._started + pause, budget._whole
