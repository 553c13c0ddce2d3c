"""One attempt to improve an instance's best known solution, which `solve` runs in a worker."""

from typing import NamedTuple

from pickroute.batching.api import batch
from pickroute.datasets.optima import allocated, standing
from pickroute.datasets.picks import pick_rows, placed, read_picks
from pickroute.datasets.plans import feasible_batches
from pickroute.datasets.records import Claims, Record, best_policy, new_record
from pickroute.datasets.schedules import Work, work_of
from pickroute.datasets.solutions import AnyInstance, Solution
from pickroute.model import Plan, ScatteredInstance
from pickroute.model.results import Assignment
from pickroute.model.scattered import picks_of
from pickroute.routing.checking.trips import SHORTEST_TOUR


class Attempt(NamedTuple):
    """An instance to solve, its stored solution if there is one, and the time limit."""

    instance: AnyInstance
    known: Solution | None
    seconds: float

    @property
    def searches(self) -> bool:
        """Whether the instance needs a search for batches or places. Otherwise its orders are only routed."""
        return self.instance.capacity is not None or isinstance(self.instance, ScatteredInstance)


def make(attempt: Attempt) -> Record:
    """Route, allocate or batch the instance, and return the result as a record.

    A batching search starts from the known solution. A bound or proof is claimed only under optimal routing.
    """
    instance, known, seconds = attempt
    policy, single_orders = best_policy(instance), Work([[order] for order in range(instance.orders)])
    if not attempt.searches:
        return new_record(
            instance, single_orders, {}, Claims(None, True) if policy == "optimal" else Claims(None, False, seconds)
        )
    if isinstance(instance, ScatteredInstance) and instance.capacity is None:
        found = allocated(instance, SHORTEST_TOUR, seconds)
        claims = Claims(*standing(instance, found, SHORTEST_TOUR, seconds)[1:], seconds)
        return new_record(instance, single_orders, {"picks": pick_rows(picks_of(instance, found))}, claims)
    # The seed depends on the time limit, so that a longer attempt does not repeat the start of a shorter one.
    seed, warm_start = round(1000 * seconds), None if known is None else _as_plan(instance, known)
    plan = batch(instance, policy=policy, time_limit=seconds, seed=seed, warm_start=warm_start)
    if plan.stopped == "interrupt":
        raise KeyboardInterrupt
    work = Work(plan.batches, None if plan.schedule is None else [assignment.picker for assignment in plan.schedule])
    claims = Claims(plan.lower_bound, plan.is_optimal, seconds) if policy == "optimal" else Claims(None, False, seconds)
    return new_record(instance, work, {"picks": plan.picks and pick_rows(plan.picks)}, claims)


def _as_plan(instance: AnyInstance, row: Solution) -> Plan:
    """Turn a stored solution into a plan for a warm start.

    Only what a warm start reads is filled in: the batches, their pickers and sequence, and the chosen places.
    """
    plain = placed(instance, row)
    work = work_of(plain, feasible_batches(plain, row), row)
    schedule = None if work.pickers is None else [Assignment(picker, 0.0, 0.0) for picker in work.pickers]
    picks = read_picks(row["picks"]) if isinstance(instance, ScatteredInstance) else None
    return Plan(work.batches, [], 0.0, 0.0, None, False, 0, "finished", schedule, picks=picks)
