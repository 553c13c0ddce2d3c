"""What is to be batched: the orders, the cart, and what a batch costs."""

import copy
import math
from functools import cached_property

import numpy as np

from pickroute.model import Instance, Point, Route
from pickroute.model.batches import batch_picks, load_limit, with_rounding
from pickroute.model.checks import Floats, Ints
from pickroute.routing.pricing import Pricer, price
from pickroute.routing.routes import End, Minimise, routes

# Kernels return to Python after about this much of the pricer's work: a few milliseconds.
_SLICE = 1_000_000
# The pricer's work for a small batch in ten aisles, in lanes.
_QUICKEST = 25
# Any pricer in lanes does at least about this many batches in a slice.
_QUICK_SLICE = 5000
# Some 20 ms, and for a slow pricer not many times that.
_TURN, _SLICES_PER_TURN = 100_000, 10


class Problem:
    """An instance under a policy. Making one compiles what the policy needs. It serves one thread at a time.

    Attributes:
        pricer: the handle with which kernels price batches.
        limit: the largest load of a cart.
        is_monotone, is_subadditive, tie: as in the pricer's `Traits`.
    """

    def __init__(
        self,
        instance: Instance,
        policy: str = "optimal",
        start: Point | None = None,
        end: End = None,
        minimise: Minimise = "length",
    ) -> None:
        self.instance, self.policy, self.minimise, self.start, self.end = instance, policy, minimise, start, end
        self.orders, self.sizes, self.limit = instance.orders, instance.sizes.copy(), load_limit(instance)
        self._pricer = Pricer(instance, policy, start, end, minimise)
        self.pricer, self._traits = self._pricer._handle, self._pricer._traits
        self.is_monotone, self.is_subadditive, self.tie = self._traits[:3]

    def under(self, policy: str) -> "Problem":
        """The same orders, ends and objective, with a pricer of their own."""
        return Problem(self.instance, policy, self.start, self.end, self.minimise)

    def for_thread(self) -> "Problem":
        """The same problem, for another thread to work on."""
        other = copy.copy(self)
        other._pricer = self._pricer._for_thread()
        other.pricer = other._pricer._handle
        return other

    @property
    def quickest_work(self) -> float:
        """The time that the quickest pricers take for a batch, in batches of this one."""
        return min(_QUICKEST * self.slice_size / _SLICE, 1.0)

    @property
    def overhead_weight(self) -> float:
        """What the work of a step that prices nothing counts for: less, where pricing is slow."""
        return min(self.slice_size / _QUICK_SLICE, 1.0)

    @cached_property
    def slice_size(self) -> int:
        """How many candidates a kernel may price before Python looks at the clock and at Ctrl-C."""
        mean_size = float(self.sizes.mean())
        lines = len(self.instance.y) * (min(self.limit / mean_size / self.orders, 1) if mean_size else 1)
        return math.ceil(_SLICE / (self._traits.work_per_batch + lines * self._traits.work_per_line))

    @property
    def turn(self) -> int:
        """The work after which a task lets another have its turn."""
        return min(_TURN, _SLICES_PER_TURN * self.slice_size)

    def at_once(self, wanted: int) -> int:
        """How many candidates to price in one go: fewer than `wanted` where even these would take a while."""
        return min(wanted, max(self.slice_size, 2))

    @cached_property
    def most_members(self) -> int:
        """No cart holds more orders than this."""
        return int(np.searchsorted(np.cumsum(np.sort(self.sizes)), with_rounding(self.limit), side="right"))

    @cached_property
    def twins(self) -> Ints:
        """[order, (the first order with the same points and size, the last such before it or -1)]."""
        offsets = self.instance.offsets
        points = list(zip(self.instance.aisle.tolist(), self.instance.y.tolist(), strict=True))
        alike: dict[object, list[int]] = {}
        twins = np.empty((self.orders, 2), np.int64)
        for order, size in enumerate(self.sizes.tolist()):
            earlier = alike.setdefault((size, frozenset(points[offsets[order] : offsets[order + 1]])), [])
            twins[order] = (earlier[0], earlier[-1]) if earlier else (order, -1)
            earlier.append(order)
        return twins

    def costs(self, starts: Ints, members: Ints) -> Floats:
        """The cost of each batch `members[starts[i]:starts[i + 1]]`."""
        costs = np.empty(len(starts) - 1)
        price(self.pricer, starts, members, costs)
        return costs

    @cached_property
    def kinds(self) -> Ints:
        """A number for each order that is the same for those with the same picks. Only a search may rely on it."""
        instance = self.instance
        points = np.unique(instance.y, return_inverse=True)[1] * instance.warehouse.aisles + instance.aisle
        # Sums of well mixed numbers, which overflow as they like.
        mixed = (points.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        sums = np.append(np.uint64(0), ((mixed ^ mixed >> np.uint64(29)) * mixed).cumsum())
        return np.unique(np.diff(sums[instance.offsets]), return_inverse=True)[1]

    def total(self, labels: Ints) -> float:
        return float(self.costs(*grouped(labels)).sum())

    def routes(self, batches: list[list[int]]) -> list[Route]:
        picks = batch_picks(self.instance, batches)
        return routes(self.instance.warehouse, *picks, self.policy, self.start, self.end, minimise=self.minimise)


def grouped(labels: Ints) -> tuple[Ints, Ints]:
    """A plan as starts and members, its batches in the sequence of their labels.

    A plan is an array of labels from 0 on, one per order; orders with the same label share a batch.
    """
    members = np.argsort(labels, kind="stable")
    return np.append(np.flatnonzero(np.diff(labels[members], prepend=-1)), len(labels)), members


def labelled(batches: list[list[int]]) -> Ints:
    """The labels of a plan whose batches hold every order once."""
    return np.repeat(np.arange(len(batches)), list(map(len, batches)))[np.argsort(np.concatenate(batches))]
