"""What is to be batched: the orders, the cart, and what a batch costs."""

import copy
import math
from functools import cached_property

import numpy as np

from pickroute.batching.terms import Terms, no_terms, with_terms
from pickroute.jit import Handle
from pickroute.model import Crew, Instance, Point, Route
from pickroute.model.batches import batch_picks, load_limits, size_table, with_rounding
from pickroute.model.checks import Floats, Ints
from pickroute.model.instance import group_numbers, of_orders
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
# No tie is wider than this share of the costs and coordinates that are compared.
_WIDEST_TIE = 1e-9


class Problem:
    """An instance under a policy. Making one compiles what the policy needs. It serves one thread at a time.

    Attributes:
        pricer: the handle with which kernels price batches. The cost includes a crew's set-up time but not its time
            for picking, which is the same in all plans. It is infinite for a batch that mixes groups or breaks another
            limit than `limit`.
        estimator: the same without those rules, since an order may make way for the one that breaks them.
        all_sizes, limits: [order, limit], and the largest load of a cart in each.
        sizes, limit: those of the limit that takes the most carts. Kernels keep this one themselves.
        groups: each order's number; empty if all are in one.
        is_monotone, is_subadditive: as in the pricer's `Traits`.
    """

    def __init__(
        self,
        instance: Instance,
        policy: str = "optimal",
        start: Point | None = None,
        end: End = None,
        minimise: Minimise = "length",
        *,
        weights: Floats | None = None,
        routes: Pricer | None = None,
    ) -> None:
        """For `weights` see `Terms`. `routes` is a pricer with the other arguments, if there is one already."""
        self.instance, self.policy, self.minimise, self.start, self.end = instance, policy, minimise, start, end
        self.orders, self.all_sizes, self.limits = instance.orders, size_table(instance).copy(), load_limits(instance)
        tightest = int((self.all_sizes.sum(axis=0) / self.limits).argmax())
        self.sizes, self.limit = self.all_sizes[:, tightest].copy(), float(self.limits[tightest])
        groups = np.zeros(0, np.int64) if instance.groups is None else group_numbers(instance)
        self.groups, self._weights, crew = groups if groups.any() else groups[:0], weights, instance.crew or Crew()
        self._terms = no_terms()._replace(
            setup_time=crew.setup_time,
            weights=np.zeros(0) if weights is None else weights,
            pick_times=crew.pick_time * np.diff(instance.offsets),
            sizes=np.ascontiguousarray(np.delete(self.all_sizes, tightest, axis=1).T),
            limits=np.delete(self.limits, tightest),
            groups=self.groups,
        )
        self._use(routes or Pricer(instance, policy, start, end, minimise))
        self._traits = self._routes._traits
        self.is_monotone, self.is_subadditive = self._traits[:2]
        self.is_subadditive &= weights is None and not len(self.groups)

    def _use(self, routes: Pricer) -> None:
        lenient: Terms = self._terms._replace(limits=np.zeros(0), groups=self.groups[:0])
        self._routes = routes
        (self.pricer, self.estimator), self._pinned = zip(
            *(with_terms(routes._handle, terms) for terms in (self._terms, lenient)), strict=True
        )

    def under(self, policy: str) -> "Problem":
        """The same orders, ends and objective, with a pricer of their own."""
        return Problem(self.instance, policy, self.start, self.end, self.minimise, weights=self._weights)

    def weighted(self, weights: Floats) -> "Problem":
        """For the same thread."""
        return Problem(
            self.instance, self.policy, self.start, self.end, self.minimise, weights=weights, routes=self._routes
        )

    def of_orders(self, orders: Ints) -> "Problem":
        """The problem of these orders alone."""
        part, weights = of_orders(self.instance, orders), None if self._weights is None else self._weights[orders]
        routes = self._routes._for_part(part)
        return Problem(part, self.policy, self.start, self.end, self.minimise, weights=weights, routes=routes)

    def for_thread(self) -> "Problem":
        """The same problem, for another thread to work on."""
        other = copy.copy(self)
        other._use(self._routes._for_thread())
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

    def tie(self, alone: Floats) -> float:
        """Savings this close differ only by rounding, among orders that cost this much `alone`.

        The pricer's own tolerance grows with the whole warehouse, also with the parts that no route walks.
        """
        instance = self.instance
        x = np.array(instance.warehouse.aisle_x)[instance.aisle]
        size = alone.max() + np.abs(x).max(initial=0) + np.abs(instance.y).max(initial=0)
        return min(self._traits.tie, _WIDEST_TIE * float(size))

    @cached_property
    def most_members(self) -> int:
        """No cart holds more orders than this."""
        loads, limits = np.sort(self.all_sizes, axis=0).cumsum(axis=0), [with_rounding(own) for own in self.limits]
        return int((loads <= limits).all(axis=1).sum())

    @property
    def _features(self) -> Floats:
        """[order, column]: all that tells orders apart, besides their points."""
        weighted = [] if self._weights is None else [self._weights, self._terms.pick_times]
        return np.column_stack([self.all_sizes, *weighted, *([self.groups] if len(self.groups) else [])])

    @cached_property
    def twins(self) -> Ints:
        """[order, (the first order with the same points and sizes, the last such before it or -1)]."""
        offsets = self.instance.offsets
        points = list(zip(self.instance.aisle.tolist(), self.instance.y.tolist(), strict=True))
        alike: dict[object, list[int]] = {}
        twins = np.empty((self.orders, 2), np.int64)
        for order, features in enumerate(self._features.tolist()):
            earlier = alike.setdefault((*features, frozenset(points[offsets[order] : offsets[order + 1]])), [])
            twins[order] = (earlier[0], earlier[-1]) if earlier else (order, -1)
            earlier.append(order)
        return twins

    def costs(self, starts: Ints, members: Ints, pricer: Handle | None = None) -> Floats:
        """The cost of each batch `members[starts[i]:starts[i + 1]]`, by default under `self.pricer`."""
        costs = np.empty(len(starts) - 1)
        price(pricer or self.pricer, starts, members, costs)
        return costs

    @cached_property
    def kinds(self) -> Ints:
        """A number for each order that is the same for those with the same picks. Only a search may rely on it."""
        instance = self.instance
        points = np.unique(instance.y, return_inverse=True)[1] * instance.warehouse.aisles + instance.aisle
        # Sums of well mixed numbers, which overflow as they like.
        mixed = (points.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        sums = np.append(np.uint64(0), ((mixed ^ mixed >> np.uint64(29)) * mixed).cumsum())
        kinds = np.unique(np.diff(sums[instance.offsets]), return_inverse=True)[1]
        if self._features.shape[1] > 1:
            kinds = np.unique(np.column_stack([kinds, self._features]), axis=0, return_inverse=True)[1].ravel()
        return kinds

    def total(self, labels: Ints) -> float:
        return float(self.costs(*grouped(labels)).sum())

    def travel(self, labels: Ints) -> float:
        """The part of the total that the routes make."""
        starts, members = grouped(labels)
        weights = 1 if self._weights is None else np.maximum.reduceat(self._weights[members], starts[:-1])
        return float((weights * self.costs(starts, members, self._routes._handle)).sum())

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


def by_aisles(problem: Problem) -> Ints:
    """The orders by their last aisle and then by their first, so that neighbours have similar tours."""
    offsets, aisle = problem.instance.offsets, np.append(problem.instance.aisle, 0)
    return np.lexsort([extreme.reduceat(aisle, offsets)[:-1] for extreme in (np.minimum, np.maximum)])
