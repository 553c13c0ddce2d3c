"""Solve set partitioning over a fixed set of columns: exactly with rising cutoffs, or heuristically by diving."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from pickroute.batching.columns import Columns, plan_labels, reduced_costs, smallest
from pickroute.batching.proof.branching import Tree, new_pseudo_costs
from pickroute.batching.proof.master import Master
from pickroute.batching.run import RELATIVE_TOLERANCE, Run
from pickroute.model.checks import Floats
from pickroute.model.units import common_unit

# A tree's reach is how far its cutoff lies above the relaxation's bound. The first reach is a share of a batch's mean
# cost, and each further one is larger by a factor.
_FIRST_REACH, _REACH_GROWTH = 0.015, 1.3
# A dive begins with few columns, since the time of a pivot grows with them.
_DIVE_COLUMNS_PER_ORDER = 100
# Setting a tree up counts as columns / _COLUMNS_PER_WORK + _TREE_WORK of work.
_COLUMNS_PER_WORK, _TREE_WORK = 10, 2000


class Partitioning:
    """The set-partitioning problem over `columns`, with a separate tree for each number of batches.

    Args:
        horizon: a lower bound on every plan that uses a batch outside `columns`, or minus infinity if none is known.
        earlier: the problem of the previous pass. Its pseudo-costs are kept, and the cutoffs go on from its last ones.
    """

    def __init__(
        self, run: Run, master: Master, columns: Columns, horizon: float, earlier: "Partitioning | None" = None
    ) -> None:
        self._run, self._master, self._columns, self._horizon = run, master, columns, horizon
        self._pseudo_costs: tuple[Floats, Floats] = (
            earlier._pseudo_costs if earlier else new_pseudo_costs(run.problem.orders)
        )
        # By number of batches: the highest total below which a tree has searched.
        self._searched: dict[int, float] = earlier._searched if earlier else {}
        self._loads = -reduced_costs(
            Columns(columns.members, np.zeros(len(columns.costs))), np.append(run.problem.sizes, 0)
        )
        self._noise = RELATIVE_TOLERANCE * run.total / 2
        unit = common_unit(columns.costs, RELATIVE_TOLERANCE * columns.costs.max(initial=0) / 1000)
        # Totals are multiples of this, so a better plan is better by at least as much.
        self._unit = float(unit) if unit and unit > 4 * self._noise else 0.0
        # By number of batches: a lower bound on the plans made of these columns, and the relaxation's duals.
        self._bounds = np.where(np.arange(run.problem.orders + 1) < master.fewest_batches, np.inf, 0.0)
        self._duals: dict[int, Floats] = {}

    def close_gap(self, limit: float) -> Iterator[None]:
        """Rule out ever higher totals, until the incumbent or `limit` is reached. Yield between time slices.

        A plan either consists of these columns or costs at least the horizon. So the run's lower bound rises to the
        lesser of the horizon and the lowest bound over all numbers of batches. Such a bound rises only by feasible
        duals or by an exhausted tree. The choice of the cutoffs is only tuning.

        A tree grows exponentially with its cutoff, so the last tree dominates the time. Therefore no good plan is
        needed beforehand.
        """
        run, bounds = self._run, self._bounds
        while not run.must_stop():
            batches = self._most_promising()
            bound, ceiling = float(bounds[batches]), min(run.total, limit)
            if self._horizon > -math.inf:
                run.raise_bound(min(bound, self._horizon))
            if bound >= ceiling - 2 * self._noise or batches not in self._duals:
                return
            relaxed = self._price(batches)[1]
            last_reach = self._searched.get(batches, -math.inf) - relaxed
            reach = max(_FIRST_REACH * run.total / batches, last_reach * _REACH_GROWTH)
            target = min(self._round_up(max(relaxed + reach, bound + 4 * self._noise)), ceiling)
            # A tree with a cutoff just short of the ceiling would have to be searched again almost unchanged.
            if relaxed + reach * math.sqrt(_REACH_GROWTH) > ceiling:
                target = ceiling
            if not (yield from self._search(batches, target)):
                return
            bounds[batches], self._searched[batches] = self._round_up(min(target, run.total)), target

    def dive(self, per_order: int = _DIVE_COLUMNS_PER_ORDER) -> Iterator[None]:
        """Look for better plans among the columns of least reduced cost, with ever more columns and discrepancies."""
        run, most, discrepancies = self._run, per_order * self._run.problem.orders, 0
        while not run.must_stop():
            self._most_promising()
            exhausted = True
            for batches in sorted(self._duals, key=lambda count: self._bounds[count]):
                if self._bounds[batches] < run.total - 2 * self._noise:
                    exhausted &= yield from self._search(batches, math.inf, discrepancies, most)
            if exhausted and most >= len(self._columns.costs):
                return
            most, discrepancies = (2 * most, discrepancies) if exhausted else (most * 3 // 2, discrepancies + 1)
            yield

    def _most_promising(self) -> int:
        """Return the number of batches with the lowest bound.

        Relaxations are solved until that number has duals, its bound reaches the incumbent, or the run stops.
        """
        run, master, counts = self._run, self._master, np.arange(len(self._bounds))
        while (batches := int(self._bounds.argmin())) not in self._duals and self._bounds[batches] < run.total:
            master.fix_batches(batches if self._duals or self._bounds[batches] else None)
            if not master.solve(self._columns):
                break
            duals = master.duals.copy()
            # Lower the dual µ of the number of batches until no reduced cost is negative.
            duals[-1] += reduced_costs(self._columns, duals).min(initial=0.0)
            if self._duals or self._bounds[batches]:
                self._duals[batches] = duals
            # With feasible duals, Σπ + µk is a lower bound on the plans of k batches, for every k.
            line = [self._round_up(max(value, self._noise)) for value in duals[:-1].sum() + duals[-1] * counts]
            self._bounds[:] = np.maximum(self._bounds, line)
        return batches

    def _price(self, batches: int) -> tuple[Floats, float]:
        """Return the columns' reduced costs and the dual objective, under the duals for this number of batches."""
        duals = self._duals[batches]
        return reduced_costs(self._columns, duals), float(duals[:-1].sum() + duals[-1] * batches)

    def _search(
        self, batches: int, below: float, discrepancies: int = -1, most: int | None = None
    ) -> Generator[None, None, bool]:
        """Offer the run the best plan of exactly `batches` batches with a total under `below`.

        With `most`, only that many columns of least reduced cost are used. For `discrepancies` see `Tree.advance`.
        Return True if the tree over the columns used was exhausted.
        """
        run, (reduced, relaxed) = self._run, self._price(batches)
        # Each batch must hold at least the load that the other carts cannot take.
        least_load = (
            run.problem.sizes.sum() - (batches - 1) * run.problem.limit
        ) - RELATIVE_TOLERANCE * run.problem.sizes.sum()
        useful = np.flatnonzero((relaxed + reduced <= self._cutoff(below)) & (self._loads >= least_load))
        useful = useful[smallest(reduced[useful], most or len(useful))]
        tree = Tree(run, self._columns.take(useful), self._duals[batches], batches, self._pseudo_costs)
        run.spend_overhead(len(reduced) / _COLUMNS_PER_WORK + _TREE_WORK)
        while not tree.is_done and not run.must_stop():
            found = tree.advance(
                self._cutoff(below), max(self._unit - self._noise, self._noise), run.problem.turn, discrepancies
            )
            if found is not None:
                if (labels := plan_labels(found, run.problem.orders)) is None:
                    return False
                run.offer(labels)
            yield
        return tree.is_exhausted

    def _cutoff(self, below: float) -> float:
        """Return the highest total that counts as less than both `below` and the incumbent's total."""
        below = min(below, self._run.total)
        return self._round_up(below) - self._unit + self._noise if self._unit else below - self._noise

    def _round_up(self, total: float) -> float:
        """Round a lower bound up to a multiple of the costs' common unit, if they have one."""
        return math.ceil((total - self._noise) / self._unit) * self._unit if self._unit and total < math.inf else total
