"""One run of a method: its budget, its incumbent and its best lower bound."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from pickroute.batching.budget import WORK_PER_ITERATION, Budget
from pickroute.batching.generator import Generator, new_generator, split
from pickroute.batching.problem import Problem
from pickroute.batching.settings import Progress, Recorder
from pickroute.model.checks import Floats, Ints

_SECONDS_BETWEEN_REPORTS = 0.1
# An incumbent that has not improved for this much work, about 6 s, is probably optimal, if a proof is in reach at all.
_PATIENCE = 2e7

# Totals this close, relative to their size, are equal but for rounding.
RELATIVE_TOLERANCE = 1e-9


@dataclass
class Run:
    """The state of one run. A method reads the problem from it, and reports plans and lower bounds to it.

    Attributes:
        threads: how many threads the method may use.
        listen: a hook that `must_stop` calls first, for example to exchange incumbents and bounds with other runs.
        labels: the incumbent: each order's batch, numbered from 0 without a gap. The array is replaced, never changed.
        total: the incumbent's cost, which is infinite until there is an incumbent.
        tardiness, least_tardiness: the incumbent's tardiness, and a lower bound on that of any plan. Only a `Planner`
            sets them.
        offset: the cost that is the same in all plans. Reports add it to totals and bounds.
        overdue: the tardiness that is the same in all plans. Reports add it to `tardiness`.
    """

    problem: Problem
    budget: Budget = field(default_factory=Budget)
    generator: Generator = field(default_factory=lambda: new_generator(0))
    progress: Callable[[Progress], object] | None = None
    threads: int = 1
    listen: Callable[[], object] | None = None
    labels: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    total: float = math.inf
    lower_bound: float | None = None
    tardiness: float = 0.0
    least_tardiness: float = 0.0
    offset: float = 0.0
    overdue: float = 0.0
    _reported: float = -math.inf
    _found_at: float = 0.0

    @property
    def is_proven(self) -> bool:
        is_least = self.lower_bound is not None and self.lower_bound >= self.total * (1 - RELATIVE_TOLERANCE)
        return is_least and self.tardiness <= self.least_tardiness

    @property
    def stood_for(self) -> float:
        """The stagnation: the work since the incumbent was found, in units of `_PATIENCE`."""
        return (self.budget.work - self._found_at) / _PATIENCE

    @property
    def bound(self) -> float | None:
        """The lower bound to report. After a proof it equals the total, so that rounding leaves no difference."""
        return self.total if self.is_proven else self.lower_bound

    def must_stop(self) -> bool:
        """Whether to stop now. Methods ask this often, which also keeps the progress reports coming."""
        if self.listen is not None:
            self.listen()
        if self.budget.seconds - self._reported >= _SECONDS_BETWEEN_REPORTS:
            self.report()
        return self.budget.is_spent() or self.is_proven

    def costs_in_time(self, starts: Ints, members: Ints) -> Floats | None:
        """Evaluate batches like `Problem.costs`, in slices. Return None if the clock or Ctrl-C ends the run first."""
        size, costs = self.problem.slice_size, np.empty(len(starts) - 1)
        for low in range(0, len(costs), size):
            if low and self.budget.is_overdue and self.must_stop():
                return None
            costs[low : low + size] = self.problem.costs(starts[low : low + size + 1], members)
        return costs

    def costs_alone(self, orders: Ints) -> Floats | None:
        """Return the cost of each of these orders in a batch by itself, or None as `costs_in_time` does."""
        return self.costs_in_time(np.arange(len(orders) + 1), orders)

    def spend_overhead(self, work: float) -> None:
        """Charge the budget for a step that evaluates no batch.

        `work` is the number of batches that a quick pricer would have evaluated in the same time.
        """
        self.budget.spend(work * self.problem.overhead_weight)

    def report(self) -> None:
        if self.progress is not None and self.total < math.inf:
            self._reported = self.budget.seconds
            total, bound = self.total + self.offset, None if self.bound is None else self.bound + self.offset
            self.progress(Progress(self._reported, self.budget.iterations, total, bound, self.tardiness + self.overdue))

    def report_improvement(self) -> None:
        if isinstance(self.progress, Recorder):
            self.report()

    @contextmanager
    def part(self, problem: Problem, share: float) -> Iterator["Run"]:
        """Yield a sub-run without an incumbent, on this share of the budget left. Its work is charged to this run."""
        sub_run = Run(
            problem, self.budget.part(share), split(self.generator), threads=self.threads, listen=self.must_stop
        )
        yield sub_run
        self.budget.spend(max(sub_run.budget.work, sub_run.budget.iterations * WORK_PER_ITERATION))

    def offer(self, labels: Ints, total: float | None = None) -> float:
        """Make a feasible plan the incumbent if it is the best so far. Return the plan's total either way."""
        total = self.problem.total(labels) if total is None else total
        if total < self.total * (1 - RELATIVE_TOLERANCE):
            self.labels, self.total = np.unique(labels, return_inverse=True)[1], total
            self._found_at = self.budget.work
            self.report_improvement()
        return total

    def raise_bound(self, bound: float) -> None:
        self.lower_bound = max(min(bound, self.total), self.lower_bound or 0.0)
