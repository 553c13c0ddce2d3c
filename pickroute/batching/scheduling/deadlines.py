"""Batching and scheduling with due times: minimise the tardiness first, and the total time second.

The least total time without due times is a lower bound for every plan. If a plan with that total can be scheduled on
time, it is optimal. Otherwise a small instance is solved by dynamic programming. A larger one goes through rounds. In
each round, the batching method gives more weight to the time of urgent batches (a Lagrangian relaxation). Simulated
annealing then improves the resulting timetable without the weights.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from pickroute.batching.problem import Problem, grouped
from pickroute.batching.run import Run
from pickroute.batching.scheduling.annealing import cool, schedule
from pickroute.batching.scheduling.exact import best_timetable, expected_work
from pickroute.batching.scheduling.timetables import Timetable, deadlines_of, dispatch
from pickroute.batching.settings import Progress
from pickroute.model.checks import Floats, Ints

# Shares of the remaining budget for: a first search that ignores due times, its continuation if its plan is on time,
# the first annealing run, and the dynamic program.
_FIRST_LOOK, _SECOND_LOOK, _FIRST_COOLING, _EXACT = 0.15, 0.85, 0.03, 0.8
# The most annealing work per order before the dynamic program. That run only has to lower the tardiness, which keeps
# the Pareto fronts small.
_COOLING_PER_ORDER = 5000
# Each round's share of the remaining budget, and the weighted search's share of a round.
_ROUNDS, _WEIGHTED = (0.05, 0.06, 0.07, 0.09, 0.12, 0.18, 0.3, 0.55), 0.6
# After a round that ends late, the logarithms of the weights grow by up to one step, and the step grows too. After a
# round that ends on time, the logarithms are multiplied by `_EASING`. None exceeds `_MOST_LOG_WEIGHT`.
_FIRST_STEP, _STEP_GROWTH, _EASING, _MOST_LOG_WEIGHT = 0.05, 2.0, 0.7, 2.0
# The share of the usual initial temperature for plans that annealing should not destroy. These are a weighted search's
# plan, which lacks only a good schedule, and the incumbent, which is annealed last.
_LOW_HEAT = 0.4


class Planner:
    """Keeps the best timetable of a run, and sets the run's plan, total and tardiness from it.

    `form_batches` is the batching method. It offers its plans to the run that it is given.
    """

    def __init__(self, run: Run, form_batches: Callable[[Run], None]) -> None:
        self._run, self._form_batches, self.deadlines = run, form_batches, deadlines_of(run.problem.instance)
        self.best: Timetable | None = None

    def offer(self, table: Timetable) -> None:
        if self.best is None or table.beats(self.best):
            self._adopt(table)

    def schedule(self, labels: Ints) -> Timetable:
        """Schedule the batches of this plan, and offer and return the timetable."""
        self.offer(table := schedule(self.deadlines, labels, self._run.problem.costs(*grouped(labels))))
        return table

    def tidied(self) -> Timetable:
        """Return the best timetable, after replacing its schedule by that of `dispatch` if that is no worse.

        Where the due times leave slack, a search may end at any of many equally good schedules.
        """
        assert self.best is not None
        if not self.best.beats(dispatched := dispatch(self.deadlines, self.best.labels, self.best.costs)):
            was_proven = self._run.is_proven
            self._adopt(dispatched)
            if was_proven:
                self._call_proven()
        return self.best

    def ignoring_deadlines(self, share: float, start: Ints | None) -> Timetable:
        """Form batches without regard to due times, schedule them, and offer and return the timetable.

        This takes `share` of the remaining budget. `start` is a plan to start from.
        """
        run = self._run
        with run.part(run.problem, share) as batching_run:
            if self.deadlines.due.min() == math.inf:
                batching_run.progress, batching_run.offset = run.progress, run.offset
                batching_run.listen = None
            else:
                batching_run.progress = partial(self._preview, batching_run)
            if start is not None:
                batching_run.offer(start)
            self._form_batches(batching_run)
        table = self.schedule(batching_run.labels)
        if batching_run.bound is not None:
            run.raise_bound(batching_run.bound)
        run.budget.cut_short = batching_run.budget.cut_short if share == 1 else run.budget.cut_short
        return table

    def keeping_deadlines(self, start: Ints | None) -> None:
        """Search for the least tardiness and then the least total, by the steps in the module's docstring."""
        run = self._run
        table = self.ignoring_deadlines(_FIRST_LOOK, start)
        if not table.tardiness and not run.must_stop():
            table = self.ignoring_deadlines(_SECOND_LOOK, table.labels)
        if run.must_stop():
            return
        problem, budget = run.problem, run.budget
        work = min(budget.work_by_clock(problem.slice_size) * budget.share_left, budget.work_left)
        is_small = expected_work(problem, self.deadlines) < _EXACT * work
        self._cool(
            table, min(_FIRST_COOLING, _COOLING_PER_ORDER * problem.orders / work) if is_small else _FIRST_COOLING, 1.0
        )
        if is_small and not run.is_proven:
            with run.part(problem, _EXACT) as exact_run:
                exact = best_timetable(exact_run, self.deadlines, run.tardiness)
            if exact is not None:
                self.offer(exact)
                self._call_proven()
        self._go_round(table)
        assert self.best is not None
        self._cool(self.best, 1.0, _LOW_HEAT)
        if not run.must_stop():
            budget.cut_short = "time" if budget.iteration_limit == math.inf else "iterations"

    def _go_round(self, table: Timetable) -> None:
        """Alternate between batching with higher weights on urgent orders and annealing the resulting timetable."""
        run, log_weights, step = self._run, np.zeros(self._run.problem.orders), _FIRST_STEP
        for share in _ROUNDS:
            if run.must_stop():
                return
            if table.tardiness:
                log_weights, step = log_weights + step * _urgency(self.deadlines.due, table), step * _STEP_GROWTH
            else:
                log_weights, step = _EASING * log_weights, max(step / _STEP_GROWTH**2, _FIRST_STEP / 2)
            log_weights *= min(_MOST_LOG_WEIGHT / max(log_weights.max(), 1e-9), 1)
            left_before = run.budget.share_left
            with run.part(run.problem.weighted(np.exp(log_weights)), _WEIGHTED * share) as weighted_run:
                weighted_run.offer(run.labels)
                self._form_batches(weighted_run)
            table = self.schedule(weighted_run.labels)
            # Annealing gets the rest of the round's budget, which is larger if the weighted search ended with a proof.
            left = max(run.budget.share_left, 1e-9)
            self._cool(table, min(max(1 - (1 - share) * left_before / left, 0), 1), _LOW_HEAT)

    def _cool(self, table: Timetable, share: float, heat: float) -> None:
        """Anneal from `table` on `share` of the remaining budget, and offer the results."""
        if not self._run.must_stop():
            with self._run.part(self._run.problem, share) as annealing_run:
                annealing_run.listen = lambda: annealing_run.budget.end() if self._run.must_stop() else None
                cool(annealing_run, self.deadlines, table, self.offer, heat)

    def _call_proven(self) -> None:
        """Mark the run's plan as optimal, in both tardiness and total."""
        self._run.lower_bound, self._run.least_tardiness = self._run.total, self._run.tardiness

    def _preview(self, forming: Run, progress: Progress) -> None:
        """Until there is a timetable, report the progress of `forming` as if `dispatch` scheduled its batches."""
        run, labels = self._run, forming.labels
        if run.progress is not None and self.best is None:
            table = dispatch(self.deadlines, labels, run.problem.costs(*grouped(labels)))
            total, tardiness = table.total + run.offset, table.tardiness + run.overdue
            run.progress(Progress(run.budget.seconds, progress.iterations, total, None, tardiness))

    def _adopt(self, table: Timetable) -> None:
        run, self.best = self._run, table
        run.labels, run.total, run.tardiness = table.labels, table.total, table.tardiness
        run.report_improvement()


def _urgency(due: Floats, table: Timetable) -> Floats:
    """Return each order's urgency, from 0 to 1. The timetable must have a late order.

    A batch is due when its most urgent order is. An order's urgency is the share of all late orders whose batch is due
    no earlier than this order.
    """
    batch_due = np.full(len(table.costs), np.inf)
    np.minimum.at(batch_due, table.labels, due)
    ranking = np.argsort(batch_due[table.labels])
    # Late orders are counted, since each of them gains the time that the batches before it save.
    late_from = np.append(np.cumsum((table.late_by[ranking] > 0)[::-1])[::-1], 0)
    return late_from[np.searchsorted(batch_due[table.labels][ranking], due)] / late_from[0]


def rehearse(problem: Problem, searches: bool) -> None:
    """Compile the scheduling kernels by calling them, and with `searches` those of the dynamic program too.

    The problem must have a late order when each order is a separate batch.
    """
    planner = Planner(Run(problem), lambda run: None)
    table = planner.schedule(np.arange(problem.orders))
    if searches:
        best_timetable(Run(problem), planner.deadlines, table.tardiness)
