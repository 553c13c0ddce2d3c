"""Batching with scattered storage: alternate between batching at fixed places and choosing each batch's places anew."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pickroute.allocation.choosing import OPTIMAL, Limits, Trip, choose, compile_search
from pickroute.batching.budget import WORK_PER_ITERATION, Budget
from pickroute.batching.jobs import Job
from pickroute.batching.registry import METHODS
from pickroute.batching.scheduling.crews import with_schedule
from pickroute.batching.settings import Progress
from pickroute.model import Plan, Route, ScatteredInstance
from pickroute.model.checks import Ints
from pickroute.model.results import Picks
from pickroute.model.scattered import as_picks, line_articles, picks_of, share_out, unplaced
from pickroute.model.stock import Demand
from pickroute.routing.routes import route

# Picks as (line, place, quantity).
Rows = list[tuple[int, int, float]]

# Each round's share of the budget that is left. Before the last round, batching gets 1 - _CHOOSING_SHARE of that share.
# Choosing places may then take _CHOOSING_SHARE of all the budget that is left.
_ROUNDS, _CHOOSING_SHARE = (0.04, 0.05, 0.06, 0.08, 0.1, 0.12, 0.15, 0.2, 0.27, 0.4, 0.6, 0.95), 0.5
# The allocation counts its effort in arcs, of which this many take as long as evaluating a batch. Setting up the
# allocation of one batch counts as _SETUP_WORK units of work.
_ARCS_PER_WORK, _SETUP_WORK = 80, 8000
# The arcs for one batch where nothing limits the run, which take some tenths of a second, and the fewest arcs that a
# batch gets, which suffice for most proofs.
_USUAL_ARCS, _LEAST_ARCS = 3e8, 1e6


class Placement:
    """The places that serve each order's lines, and the stock that is left after these picks."""

    def __init__(self, instance: ScatteredInstance, policy: str, trip: Trip, picks: Picks | None) -> None:
        """Start from `picks`. Without them, each order in turn takes the places nearest to the depot."""
        self.instance, self._policy, self._trip = instance, policy, trip
        self._articles, self._left = line_articles(instance), instance.stock.quantity.copy()
        self._rows: list[Rows] = [[] for _ in range(instance.orders)]
        self._owners = np.repeat(np.arange(instance.orders), np.diff(instance.offsets)).tolist()
        self._settled: set[tuple[int, ...]] = set()
        if picks is not None:
            self._take(
                list(zip(*(column.tolist() for column in (picks.line, picks.place, picks.quantity)), strict=True))
            )
            return
        for lines in np.split(np.arange(len(self._articles)), instance.offsets[1:-1]):
            choice = choose(
                instance.warehouse, instance.stock, self._left, self._demand(lines), "nearest", trip, Limits()
            )
            self._take(share_out(instance, lines, choice.places, choice.quantities))

    @property
    def picks(self) -> Picks:
        return as_picks(row for rows in self._rows for row in rows)

    def unsettled(self, plan: Plan) -> list[int]:
        """Return the indices of the batches whose places have not been proven optimal."""
        return [index for index, batch in enumerate(plan.batches) if tuple(batch) not in self._settled]

    def improve(self, plan: Plan, budget: Budget) -> Plan:
        """Return the plan with places chosen anew for as many batches as the budget allows. No batch gets worse."""
        routes, crew = list(plan.routes), self.instance.crew
        waiting = self.unsettled(plan)
        for done, index in enumerate(waiting):
            if budget.is_spent():
                break
            batch_budget = budget.part(1 / (len(waiting) - done))
            arcs = max(budget.work_left * _ARCS_PER_WORK / (len(waiting) - done), _LEAST_ARCS)
            limits = Limits(
                batch_budget.time_limit,
                _USUAL_ARCS if min(arcs, batch_budget.time_limit) == math.inf else arcs,
                batch_budget.interrupt,
            )
            routes[index], work = self._choose_anew(plan.batches[index], routes[index], limits)
            budget.spend(_SETUP_WORK + work / _ARCS_PER_WORK)
        length, duration = math.fsum(tour.length for tour in routes), math.fsum(tour.duration for tour in routes)
        plan = replace(plan, routes=routes, length=length, duration=duration)
        if crew is None:
            return plan
        return with_schedule(self.instance.placed(self.picks), plan, [entry.picker for entry in plan.schedule or ()])

    def _choose_anew(self, batch: list[int], present: Route, limits: Limits) -> tuple[Route, float]:
        """Choose a batch's places again, and keep them unless they are worse. Return the route and the arcs spent."""
        instance, old = self.instance, [row for order in batch for row in self._rows[order]]
        lines, first = unplaced(instance).lines(batch), np.array([place for _, place, _ in old], np.int64)
        self._give_back(batch)
        choice = choose(
            instance.warehouse, instance.stock, self._left, self._demand(lines), OPTIMAL, self._trip, limits, first
        )
        new = share_out(instance, lines, choice.places, choice.quantities)
        points = [(int(instance.stock.aisle[place]), float(instance.stock.y[place])) for _, place, _ in new]
        walked = route(instance.warehouse, points, self._policy, *self._trip[:2], minimise=self._trip.minimise)
        is_better = self._cost(walked, len(new)) <= self._cost(present, len(old))
        self._take(new if is_better else old)
        if choice.stopped == "proof":
            self._settled.add(tuple(batch))
        return walked if is_better else present, choice.work

    def _cost(self, walked: Route, picks: int) -> float:
        crew = self.instance.crew
        return getattr(walked, self._trip.minimise) + (crew.pick_time * picks if crew else 0.0)

    def _demand(self, lines: Ints) -> Demand:
        demand: Demand = {}
        for article, quantity in zip(
            self._articles[lines].tolist(), self.instance.quantity[lines].tolist(), strict=True
        ):
            demand[article] = demand.get(article, 0.0) + quantity
        return demand

    def _take(self, rows: Rows) -> None:
        for line, place, quantity in rows:
            self._left[place] -= quantity
            self._rows[self._owners[line]].append((line, place, quantity))

    def _give_back(self, batch: list[int]) -> None:
        for order in batch:
            for _, place, quantity in self._rows[order]:
                self._left[place] += quantity
            self._rows[order] = []


def batch_from_stock(
    job: Job,
    instance: ScatteredInstance,
    budget: Budget,
    first: Plan | list[list[int]] | None,
    progress: Callable[[Progress], object] | None,
) -> Plan:
    """Return a plan with its batches and its places, and without a lower bound.

    A method that searches alternates with the choice of places, in rounds. Any other method forms its batches once.
    """
    searches, picks = METHODS[job.method].searches, first.picks if isinstance(first, Plan) else None
    with budget.paused():
        compile_search()
    trip = Trip(job.start, job.end, job.minimise)
    placement = Placement(instance, job.final_policy, trip, None if picks is None else picks_of(instance, picks))
    relay = None if progress is None else partial(_relay, progress, budget)
    reserve = job.reserve(instance.placed(placement.picks), budget)
    for share in _ROUNDS if searches else _ROUNDS[-1:]:
        # Every round routes its plan, so a round is begun only if there is time for routing.
        is_last = share == _ROUNDS[-1]
        step_budget = budget.part(share if is_last else share * (1 - _CHOOSING_SHARE), reserve.seconds)
        batched = job.solve(instance.placed(placement.picks), step_budget, first, relay, reserve)
        budget.spend(batched.iterations * WORK_PER_ITERATION)
        is_last = is_last or budget.seconds_left * (1 - _CHOOSING_SHARE) < reserve.seconds
        step_budget = budget.part(1.0 if is_last else _CHOOSING_SHARE)
        first = plan = placement.improve(batched, step_budget)
        budget.spend(step_budget.work)
        if budget.is_spent() or (
            batched.is_optimal and plan.routes == batched.routes and not placement.unsettled(plan)
        ):
            break
        if share < _ROUNDS[-1] and budget.seconds_left < reserve.seconds:
            budget.cut_short = "time"
            break
    else:
        budget.cut_short = step_budget.cut_short or (
            batched.stopped if batched.stopped in ("time", "iterations") else None
        )
    if relay is not None:
        total = getattr(plan, job.minimise) if plan.total_time is None else plan.total_time
        relay(Progress(0, 0, total, None, plan.tardiness or 0.0))
    stopped, iterations = budget.cut_short or "finished", budget.iterations
    return replace(
        plan, lower_bound=None, is_optimal=False, iterations=iterations, stopped=stopped, picks=placement.picks
    )


def _relay(progress: Callable[[Progress], object], budget: Budget, round_progress: Progress) -> None:
    """Report a round's progress on the whole run's clock, without its lower bound, which holds only for its places."""
    progress(
        replace(
            round_progress,
            seconds=budget.seconds,
            iterations=budget.iterations + round_progress.iterations,
            lower_bound=None,
        )
    )
