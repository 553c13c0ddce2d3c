"""One call of `batch`: its data, its limits, and the best plan so far."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pickroute.batching.chance import Dice
from pickroute.batching.pricing import Candidates, Pricer, price
from pickroute.batching.settings import IlsSettings, Progress
from pickroute.model.batches import with_rounding
from pickroute.model.checks import Floats, Ints
from pickroute.model.results import Stop

_SECONDS_BETWEEN_REPORTS = 0.1

# Work is counted in batches priced. A task yields after about one turn of it.
WORK_PER_ITERATION = 10_000
TURN = 100_000

# Totals this close, relative to their size, are equal but for rounding.
RELATIVE_TOLERANCE = 1e-9


@dataclass
class Run:
    """A plan is an array of labels, one per order; orders with the same label share a batch."""

    pricer: Pricer
    sizes: Floats
    limit: float  # the largest load of a cart
    monotone: bool  # adding an order never lowers a batch's cost
    slice_size: int  # how many candidates a kernel may price before Python looks at the clock and at Ctrl-C
    dice: Dice
    ils: IlsSettings
    time_limit: float = math.inf
    iteration_limit: float = math.inf
    progress: Callable[[Progress], object] | None = None
    tours_join: bool = False  # one tour for two batches is never dearer than their two tours
    stand_in: "Run | None" = None  # the same orders under a quick policy, where this one is very slow
    follows: "Run | None" = None  # the run that this one stands in for, and whose Ctrl-C it obeys

    labels: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    total: float = math.inf
    lower_bound: float | None = None
    iterations: int = 0
    work: float = 0.0
    interrupted: bool = False
    cut_short: Stop | None = None
    started: float = field(default_factory=time.perf_counter)
    _reported: float = -math.inf

    @property
    def orders(self) -> int:
        return len(self.sizes)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @cached_property
    def most_members(self) -> int:
        """No cart holds more orders than this."""
        return int(np.searchsorted(np.cumsum(np.sort(self.sizes)), with_rounding(self.limit), side="right"))

    @cached_property
    def twins(self) -> Ints:
        """[order, (the first order with the same points and size, the last such before it or -1)]."""
        offsets, points = (
            self.pricer.offsets,
            list(zip(self.pricer.aisle.tolist(), self.pricer.y.tolist(), strict=True)),
        )
        alike: dict[object, list[int]] = {}
        twins = np.empty((self.orders, 2), np.int64)
        for order, size in enumerate(self.sizes.tolist()):
            earlier = alike.setdefault((size, frozenset(points[offsets[order] : offsets[order + 1]])), [])
            twins[order] = (earlier[0], earlier[-1]) if earlier else (order, -1)
            earlier.append(order)
        return twins

    @property
    def is_proven(self) -> bool:
        return self.lower_bound is not None and self.lower_bound >= self.total * (1 - RELATIVE_TOLERANCE)

    def at_once(self, wanted: int) -> int:
        """How many candidates to price in one go: fewer than `wanted` where even these would take a while."""
        return min(wanted, max(self.slice_size, 2))

    def must_stop(self) -> bool:
        """Whether to stop now. Methods ask this often, which also keeps the progress reports coming."""
        if self.seconds - self._reported >= _SECONDS_BETWEEN_REPORTS:
            self.report()
        if (self.follows or self).interrupted:
            self.cut_short = "interrupt"
        elif self.iterations >= self.iteration_limit:
            self.cut_short = "iterations"
        elif self.seconds >= self.time_limit:
            self.cut_short = "time"
        return self.cut_short is not None or self.is_proven

    def spend(self, work: float) -> None:
        """Count work, in batches priced, towards the iterations of a method that has no natural ones."""
        self.work += work
        self.iterations = int(min(self.work // WORK_PER_ITERATION, self.iteration_limit))

    def report(self) -> None:
        if self.progress is not None and self.total < math.inf:
            self._reported = self.seconds
            self.progress(Progress(self._reported, self.iterations, self.total, self.bound))

    @property
    def bound(self) -> float | None:
        """The lower bound, never above the total through rounding."""
        return self.total if self.is_proven else self.lower_bound

    def offer(self, labels: Ints, total: float | None = None) -> float:
        """Keep a feasible plan if it is the best so far, and return its total."""
        if total is None:
            total = float(self.costs(*grouped(labels)).sum())
        if total < self.total * (1 - RELATIVE_TOLERANCE):
            self.labels, self.total = np.unique(labels, return_inverse=True)[1], total
        return total

    def raise_bound(self, bound: float) -> None:
        self.lower_bound = max(min(bound, self.total), self.lower_bound or 0.0)

    def costs(self, starts: Ints, members: Ints) -> Floats:
        """The cost of each batch `members[starts[i]:starts[i + 1]]`."""
        candidates = Candidates(starts, members, np.empty(len(starts) - 1))
        price(self.pricer, candidates, len(candidates.costs))
        return candidates.costs


def grouped(labels: Ints) -> tuple[Ints, Ints]:
    """A plan as starts and members, its batches in the sequence of their labels."""
    members = np.argsort(labels, kind="stable")
    return np.append(np.flatnonzero(np.diff(labels[members], prepend=-1)), len(labels)), members
