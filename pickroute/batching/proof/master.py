"""The restricted master problem: the linear relaxation of set partitioning over a growing set of columns, in HiGHS."""

import math

import numpy as np

from pickroute.batching.columns import Columns, joined, plan_columns, reduced_costs, smallest
from pickroute.batching.run import RELATIVE_TOLERANCE, Run

# The iterations between two checks of the budget. Simplex iterations, unlike seconds, repeat from run to run.
_SIMPLEX_ITERATIONS = 200
# The work of a solve is iterations * (columns + _COLUMNS_PER_ROW * orders) / _REDUCED_COSTS_PER_WORK + _SOLVE_WORK.
_REDUCED_COSTS_PER_WORK, _COLUMNS_PER_ROW, _SOLVE_WORK = 20, 10, 1000


class Master:
    """The linear program in which every order is in exactly one batch, and the number of batches is within limits.

    Its first columns are the incumbent's batches and a batch for each single order.

    Attributes:
        fewest_batches: the least number of batches that the orders' total size needs.
        duals: [order + 1]: the dual of each order's row, and last the dual of the number of batches.
        value: the objective value of the last solution.
    """

    def __init__(self, run: Run) -> None:
        import highspy

        feasible = joined(
            plan_columns(run.problem, run.labels), plan_columns(run.problem, np.arange(run.problem.orders))
        )
        self._run, self._highs, self._status = run, highspy.Highs(), highspy.HighsModelStatus
        self.fewest_batches = max(math.ceil(run.problem.sizes.sum() / run.problem.limit * (1 - RELATIVE_TOLERANCE)), 1)
        self.duals, self.value = np.zeros(run.problem.orders + 1), math.inf
        # HiGHS's tolerances are absolute, so it gets costs of about 100 whatever the unit.
        self._scale = float(feasible.costs.mean()) / 100 or 1.0
        # Use the primal simplex, since new columns leave the basis primal feasible.
        options = {"output_flag": False, "presolve": "off", "simplex_strategy": 4}
        for name, value in {**options, "simplex_iteration_limit": _SIMPLEX_ITERATIONS}.items():
            self._highs.setOptionValue(name, value)
        ones, none = np.ones(run.problem.orders + 1), np.zeros(0)
        self._highs.addRows(len(ones), ones, ones, 0, none, none, none)
        self.fix_batches(None)
        # Two artificial columns let the number of batches be missed, each at the cost of a whole plan. So the program
        # is always feasible and has duals.
        price = np.full(2, run.total / self._scale)
        self._highs.addCols(2, price, np.zeros(2), np.full(2, np.inf), 2, [0, 1], [run.problem.orders] * 2, [1.0, -1.0])
        self._add(feasible)

    def fix_batches(self, batches: int | None) -> None:
        """Require exactly this many batches, or with None at least `fewest_batches`."""
        self._highs.changeRowBounds(self._run.problem.orders, batches or self.fewest_batches, batches or np.inf)

    def solve(self, columns: Columns) -> bool:
        """Solve the relaxation, adding any of `columns` that have a negative reduced cost, until none is left.

        Return False if the run stopped first.
        """
        run, highs, is_added = self._run, self._highs, np.zeros(len(columns.costs), bool)
        while not run.must_stop():
            highs.run()
            per_iteration = highs.getNumCol() + _COLUMNS_PER_ROW * run.problem.orders
            run.spend_overhead(
                highs.getInfo().simplex_iteration_count * per_iteration / _REDUCED_COSTS_PER_WORK + _SOLVE_WORK
            )
            if highs.getModelStatus() == self._status.kIterationLimit:
                continue
            # Whatever the status, any finite duals give valid bounds.
            self.duals = np.nan_to_num(np.array(highs.getSolution().row_dual) * self._scale, posinf=0, neginf=0)
            self.value = highs.getObjectiveValue() * self._scale
            reduced = reduced_costs(columns, self.duals)
            run.spend_overhead(len(reduced) / _REDUCED_COSTS_PER_WORK)
            helpful = np.flatnonzero((reduced < -1e-8 * self._scale) & ~is_added)
            if not len(helpful):
                return True
            helpful = helpful[smallest(reduced[helpful], 2 * run.problem.orders)]
            is_added[helpful] = True
            self._add(columns.take(helpful))
        return False

    def _add(self, columns: Columns) -> None:
        count, orders = len(columns.costs), self._run.problem.orders
        rows = np.column_stack([columns.members, np.full(count, orders)]).astype(np.int32)
        used = rows < orders
        used[:, -1] = True
        starts = np.cumsum(used.sum(axis=1)) - used.sum(axis=1)
        costs, entries = columns.costs / self._scale, int(used.sum())
        self._highs.addCols(
            count, costs, np.zeros(count), np.full(count, np.inf), entries, starts, rows[used], np.ones(entries)
        )
