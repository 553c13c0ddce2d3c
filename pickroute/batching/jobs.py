"""Run a method on a validated instance within a budget, and route the batches."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pickroute.batching.budget import Budget
from pickroute.batching.generator import Generator
from pickroute.batching.groups import solve_in_groups
from pickroute.batching.methods.fcfs import first_plan
from pickroute.batching.problem import Problem, grouped, labelled
from pickroute.batching.registry import METHODS
from pickroute.batching.rehearsal import method_module
from pickroute.batching.reserve import Reserve, measure_reserve
from pickroute.batching.run import Run
from pickroute.batching.scheduling.crews import given_pickers, plan_for_crew, with_schedule
from pickroute.batching.settings import Progress
from pickroute.model import Instance, Plan, Point
from pickroute.model.batches import size_table
from pickroute.model.checks import Ints
from pickroute.model.instance import of_orders
from pickroute.routing.routes import End, Minimise


@dataclass(frozen=True)
class Job:
    """The validated arguments of `batch`. `settings` holds the method's parameter object, if one was given."""

    method: str
    settings: list[object]
    policy: str
    final_policy: str
    start: Point | None
    end: End
    minimise: Minimise
    generator: Generator
    threads: int

    def solve(
        self,
        instance: Instance,
        budget: Budget,
        first: Plan | list[list[int]] | None,
        progress: Callable[[Progress], object] | None,
        reserve: Reserve | None = None,
    ) -> Plan:
        """Batch the orders within the budget, route the batches, and return the plan.

        `first` is a validated warm start. `reserve` is the time reserve, if it has already been measured. The budget's
        clock stands still while kernels compile.
        """
        entry, is_plain = METHODS[self.method], instance.groups is None and instance.crew is None
        with budget.paused():
            kept = _without_riders(instance) if entry.searches and is_plain else np.arange(instance.orders)
            module = method_module(self.method)
            searched = instance if len(kept) == instance.orders else of_orders(instance, kept)
            problem, final = self._problems(searched)
        run = Run(problem, budget, self.generator, progress, self.threads)
        if budget.time_limit < math.inf:
            (reserve or measure_reserve(problem, final)).withhold_from(run)
        form_batches = partial(
            solve_in_groups,
            solve=lambda group_run: module.solve(group_run, *self.settings),
            begin=getattr(module, "begin", None),
            first_plan=first_plan,
            searches=entry.searches,
        )
        first_labels = None if first is None else labelled(first.batches if isinstance(first, Plan) else first)[kept]
        if instance.crew is not None:
            pickers = given_pickers(instance, first)
            table = plan_for_crew(run, final, form_batches, first_labels, pickers, entry.meets_deadlines)
            return with_schedule(instance, _plan(run, final, kept, instance.orders), table.pickers.tolist())
        if first_labels is not None:
            run.offer(first_labels)
        form_batches(run)
        run.report()
        if final is not problem and first_labels is not None:
            # Batches that are better under the policy may be worse once both are routed optimally.
            run.labels = min(run.labels, first_labels, key=final.total)
        return _plan(run, final, kept, instance.orders)

    def reserve(self, instance: Instance, budget: Budget) -> Reserve:
        """Measure the time to keep back for the final routes, which is 0 without a time limit.

        The budget's clock stands still while kernels compile.
        """
        if budget.time_limit == math.inf:
            return Reserve(0, 0.0)
        with budget.paused():
            problems = self._problems(instance)
        return measure_reserve(*problems)

    def _problems(self, instance: Instance) -> tuple[Problem, Problem]:
        """Return the problems under the search's policy and under the final routes' policy, with kernels compiled."""
        problem = Problem(instance, self.policy, self.start, self.end, self.minimise)
        final = problem if self.policy == self.final_policy else problem.under(self.final_policy)
        final.routes([[]])
        return problem, final


def _without_riders(instance: Instance) -> Ints:
    """Return the orders that have lines or a size, or only order 0 if there is no such order.

    The other orders fit into any batch at no cost, and only hinder a search.
    """
    matters = (np.diff(instance.offsets) > 0) | size_table(instance).any(axis=1)
    return np.flatnonzero(matters) if matters.any() else np.zeros(1, np.int64)


def _plan(run: Run, final: Problem, kept: Ints, orders: int) -> Plan:
    """Route the run's incumbent under `final`, and return it as a `Plan`.

    `kept` maps the run's orders to those of the instance, which has `orders` in all. The orders that were left out of
    the run join the first batch.
    """
    starts, members = grouped(run.labels)
    batches = [group.tolist() for group in np.split(members, starts[1:-1])]
    # With a crew, the batches are already in the sequence in which the pickers take them.
    batches = sorted(batches) if final.instance.crew is None else batches
    routes, budget = final.routes(batches), run.budget
    if len(kept) < orders:
        batches = [kept[batch].tolist() for batch in batches]
        batches[0] = sorted([*batches[0], *np.setdiff1d(np.arange(orders), kept).tolist()])
    length, duration = math.fsum(r.length for r in routes), math.fsum(r.duration for r in routes)
    # A bound under one policy says nothing of routes under another.
    proven, bound = (run.is_proven, run.bound) if final is run.problem else (False, None)
    bound = None if bound is None else bound + run.offset
    if proven:
        bound = length if final.minimise == "length" else duration
    stopped = "interrupt" if budget.interrupt.is_set() else "proof" if proven else budget.cut_short or "finished"
    return Plan(batches, routes, length, duration, bound, proven, budget.iterations, stopped)
