"""Compile or load a method's kernels by solving a small instance, so that this does not count against a time limit."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from importlib import import_module
from itertools import chain, zip_longest
from types import ModuleType

import numpy as np

from pickroute.batching.budget import Budget
from pickroute.batching.methods.fcfs import first_plan
from pickroute.batching.problem import Problem
from pickroute.batching.registry import METHODS
from pickroute.batching.run import Run
from pickroute.batching.scheduling.deadlines import rehearse
from pickroute.jit import Step, step
from pickroute.model import Crew, Instance, Warehouse
from pickroute.routing.routes import route_steps

_ITERATIONS = 50


def method_module(method: str) -> ModuleType:
    return import_module(f"pickroute.batching.methods.{METHODS[method].module}")


def batch_steps(method: str, policies: Iterable[str], *, has_due_times: bool) -> list[Step]:
    """Return the steps for `compile_together` that compile what `batch` needs in any warehouse."""
    module = method_module(method)
    rehearsals: Sequence[Callable[[Run], object]] = getattr(module, "REHEARSALS", [module.solve])
    steps = [step(_rehearse, rehearsal) for rehearsal in rehearsals]
    if has_due_times:
        steps.insert(1, step(_rehearse_scheduling, METHODS[method].meets_deadlines))
    # Batching and routing steps alternate, because a method's first step also compiles the pricer that all of the
    # method's steps need.
    return [*filter(None, chain.from_iterable(zip_longest(steps, route_steps(policies))))]


@cache
def _rehearse(rehearsal: Callable[[Run], object]) -> None:
    lines = np.arange(24)
    instance = Instance(Warehouse.grid(4), lines[::2], lines[:-2] * 7 % 4, lines[:-2] * 11 % 25 + 1.0, capacity=8)
    problem = Problem(instance)
    rehearsal(Run(problem, Budget(iteration_limit=_ITERATIONS)))
    first_plan(problem)


@cache
def _rehearse_scheduling(searches: bool) -> None:
    crew, lines = Crew(pickers=2, setup_time=1), np.arange(4)
    rehearse(Problem(Instance(Warehouse.grid(4), lines, lines[1:], lines[1:], 2, due=lines[1:], crew=crew)), searches)
