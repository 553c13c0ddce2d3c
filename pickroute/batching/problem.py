"""The batching problem as the methods see it: the orders' sizes, the cart's limits, and the cost of a batch.

The methods represent a plan by its *labels*: one number per order, equal for the orders that share a batch.
"""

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

# Kernels return to Python after about this much effort, in the unit of the pricer's `Traits`: a few milliseconds.
_SLICE = 1_000_000
# The effort, in the same unit, of evaluating a small batch in ten aisles in SIMD lanes.
_QUICKEST = 25
# Any pricer that uses SIMD lanes has a `slice_size` of at least about this.
_QUICK_SLICE = 5000
# A task's time slice is min(_TURN, _SLICES_PER_TURN * slice_size) of work. That is some 20 ms, and for a slow pricer
# not many times more.
_TURN, _SLICES_PER_TURN = 100_000, 10
# The tolerance for ties is at most this share of the costs and coordinates that are compared.
_WIDEST_TIE = 1e-9


class Problem:
    """An instance under a routing policy. Creating one compiles the policy's kernels. It serves one thread at a time.

    Attributes:
        pricer: the handle with which kernels evaluate batches. The cost includes a crew's set-up time but not its time
            for picking, which is the same in all plans. The cost is infinite for a batch that mixes groups or breaks a
            limit other than `limit`.
        estimator: the same handle without these infinite costs. It is for estimating moves, in which another order may
            leave the batch and so make it feasible again.
        all_sizes, limits: the orders' sizes as [order, limit], and the cart's capacity in each limit.
        sizes, limit: the sizes and the capacity of the limit that needs the most carts. Kernels enforce this limit
            themselves.
        groups: [order]: the number of the order's group. It is empty if all orders are in one group.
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
        """Set the problem up. For `weights` see `Terms`. `routes` is an existing pricer for the same arguments."""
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
        """Build `pricer` and `estimator` by adding the side costs to this pricer of routes."""
        lenient: Terms = self._terms._replace(limits=np.zeros(0), groups=self.groups[:0])
        self._routes = routes
        (self.pricer, self.estimator), self._pinned = zip(
            *(with_terms(routes._handle, terms) for terms in (self._terms, lenient)), strict=True
        )

    def under(self, policy: str) -> "Problem":
        """Return the same problem under another policy, with a separate pricer."""
        return Problem(self.instance, policy, self.start, self.end, self.minimise, weights=self._weights)

    def weighted(self, weights: Floats) -> "Problem":
        """Return the same problem with these weights. The two share a pricer, and so must stay on one thread."""
        return Problem(
            self.instance, self.policy, self.start, self.end, self.minimise, weights=weights, routes=self._routes
        )

    def of_orders(self, orders: Ints) -> "Problem":
        """Return the subproblem of these orders."""
        part, weights = of_orders(self.instance, orders), None if self._weights is None else self._weights[orders]
        routes = self._routes._for_part(part)
        return Problem(part, self.policy, self.start, self.end, self.minimise, weights=weights, routes=routes)

    def for_thread(self) -> "Problem":
        """Return a copy of the problem for another thread to work on."""
        other = copy.copy(self)
        other._use(self._routes._for_thread())
        return other

    @property
    def quickest_work(self) -> float:
        """The time in which the quickest pricers evaluate a batch, as a share of the time that this pricer takes."""
        return min(_QUICKEST * self.slice_size / _SLICE, 1.0)

    @property
    def overhead_weight(self) -> float:
        """The factor on the work of steps that evaluate no batch. It is below 1 where evaluation is slow."""
        return min(self.slice_size / _QUICK_SLICE, 1.0)

    @cached_property
    def slice_size(self) -> int:
        """How many batches a kernel may evaluate before Python checks the clock and Ctrl-C."""
        mean_size = float(self.sizes.mean())
        lines = len(self.instance.y) * (min(self.limit / mean_size / self.orders, 1) if mean_size else 1)
        return math.ceil(_SLICE / (self._traits.work_per_batch + lines * self._traits.work_per_line))

    @property
    def turn(self) -> int:
        """The work in one time slice, after which a task yields to another."""
        return min(_TURN, _SLICES_PER_TURN * self.slice_size)

    def at_once(self, wanted: int) -> int:
        """Return how many batches to evaluate in one call: `wanted`, or fewer where evaluation is very slow."""
        return min(wanted, max(self.slice_size, 2))

    def tie(self, alone: Floats) -> float:
        """Return the tolerance within which two savings count as equal. `alone` holds the costs of single orders.

        The pricer's tolerance is capped here, because it grows with the whole warehouse, even with the parts that no
        route visits.
        """
        instance = self.instance
        x = np.array(instance.warehouse.aisle_x)[instance.aisle]
        size = alone.max() + np.abs(x).max(initial=0) + np.abs(instance.y).max(initial=0)
        return min(self._traits.tie, _WIDEST_TIE * float(size))

    @cached_property
    def most_members(self) -> int:
        """An upper bound on the number of orders in a feasible batch."""
        loads, limits = np.sort(self.all_sizes, axis=0).cumsum(axis=0), [with_rounding(limit) for limit in self.limits]
        return int((loads <= limits).all(axis=1).sum())

    @property
    def _features(self) -> Floats:
        """[order, feature]: everything besides their picks that distinguishes orders."""
        weighted = [] if self._weights is None else [self._weights, self._terms.pick_times]
        return np.column_stack([self.all_sizes, *weighted, *([self.groups] if len(self.groups) else [])])

    @cached_property
    def twins(self) -> Ints:
        """[order, 2]: the first order that is identical to this one, and the nearest earlier one or -1.

        Orders are identical if they have the same set of pick positions and the same `_features`.
        """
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
        """Return the cost of each batch `members[starts[i]:starts[i + 1]]`, by default under `self.pricer`."""
        costs = np.empty(len(starts) - 1)
        price(pricer or self.pricer, starts, members, costs)
        return costs

    @cached_property
    def kinds(self) -> Ints:
        """[order]: a number that is the same for orders with the same picks.

        With several limits, groups or weights, the `_features` must agree too. The numbers come from hashes, which can
        collide, so no proof may rely on them.
        """
        instance = self.instance
        points = np.unique(instance.y, return_inverse=True)[1] * instance.warehouse.aisles + instance.aisle
        # An order's hash is the sum of its picks' hashes, modulo 2**64.
        mixed = (points.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        sums = np.append(np.uint64(0), ((mixed ^ mixed >> np.uint64(29)) * mixed).cumsum())
        kinds = np.unique(np.diff(sums[instance.offsets]), return_inverse=True)[1]
        if self._features.shape[1] > 1:
            kinds = np.unique(np.column_stack([kinds, self._features]), axis=0, return_inverse=True)[1].ravel()
        return kinds

    def total(self, labels: Ints) -> float:
        return float(self.costs(*grouped(labels)).sum())

    def travel(self, labels: Ints) -> float:
        """Return the part of a plan's total that is travel, with the weights but without set-up and picking times."""
        starts, members = grouped(labels)
        weights = 1 if self._weights is None else np.maximum.reduceat(self._weights[members], starts[:-1])
        return float((weights * self.costs(starts, members, self._routes._handle)).sum())

    def routes(self, batches: list[list[int]]) -> list[Route]:
        picks = batch_picks(self.instance, batches)
        return routes(self.instance.warehouse, *picks, self.policy, self.start, self.end, minimise=self.minimise)


def grouped(labels: Ints) -> tuple[Ints, Ints]:
    """Convert a plan's labels to `(starts, members)`, where batch i is `members[starts[i]:starts[i + 1]]`.

    The labels must not be negative. The batches come in the order of their labels.
    """
    members = np.argsort(labels, kind="stable")
    return np.append(np.flatnonzero(np.diff(labels[members], prepend=-1)), len(labels)), members


def labelled(batches: list[list[int]]) -> Ints:
    """Return the labels of a plan whose batches hold every order once."""
    return np.repeat(np.arange(len(batches)), list(map(len, batches)))[np.argsort(np.concatenate(batches))]


def by_aisles(problem: Problem) -> Ints:
    """Return the orders sorted by their last aisle and then by their first, so that neighbours have similar tours."""
    offsets, aisle = problem.instance.offsets, np.append(problem.instance.aisle, 0)
    return np.lexsort([extreme.reduceat(aisle, offsets)[:-1] for extreme in (np.minimum, np.maximum)])
