"""Compile the kernels of a comparison before its first run."""

from contextlib import suppress
from functools import partial

from pickroute.batching.rehearsal import batch_steps
from pickroute.comparison.allocating import warm_up_rule
from pickroute.comparison.runs import stacked, warm_up
from pickroute.comparison.tasks import Task
from pickroute.datasets.plans import tour_totals
from pickroute.datasets.schedules import trip_for
from pickroute.datasets.solutions import outline
from pickroute.jit import Step, compile_together
from pickroute.model import InputError
from pickroute.routing.routes import route_steps

# The kernel depends on the cells that the picks lie on. This many instances suffice to reveal those cells.
_SAMPLE = 32


def compile_for(tasks: list[Task], *, in_workers: bool) -> None:
    """Compile the kernels that the tasks need.

    With `in_workers`, also fill the cache with the kernels that depend on the layout. Otherwise every worker would
    compile them again.
    """
    samples = list({task.setting.name: task for task in tasks}.values())
    compile_together(_steps([task for task in samples if not task.setting.own]))
    if in_workers:
        for task in samples:
            _warm_up(task)


def _steps(tasks: list[Task]) -> list[Step]:
    """Return the compilation steps for tasks of built-in algorithms, in the sequence in which to begin them."""
    steps: list[Step] = []
    for task in tasks:
        setting = task.setting
        policies = [setting.policy.name, setting.final_policy or setting.policy.name]
        if setting.method is None:
            steps += route_steps(policies)
        else:
            steps += batch_steps(setting.method.name, policies, has_due_times=task.instances[0].due is not None)
    rehearsals = [partial(_rehearse, task) for task in tasks if task.setting.method is None]
    # The first rehearsal compiles the kernels that all rehearsals share, so it goes early. The others are short.
    return [*steps[:1], *rehearsals[:1], *steps[1:], *rehearsals[1:]]


def _rehearse(task: Task) -> None:
    """Compile the kernel that times a policy, or the kernels of a rule, by calling them.

    An InputError is ignored here, because the run itself will report it in its row.
    """
    setting, warehouse = task.setting, task.instances[0].warehouse
    with suppress(InputError):
        if setting.rule is not None:
            warm_up_rule(setting, warehouse)
        else:
            alike = [outline(instance) for instance in task.instances[:_SAMPLE] if instance.warehouse == warehouse]
            tour_totals(warehouse, stacked(alike), setting.policy.name, setting.terms.trip, threads=1)


def _warm_up(task: Task) -> None:
    setting, instance = task.setting, task.instances[0]
    if setting.rule is not None:
        warm_up_rule(setting, instance.warehouse)
    elif setting.method is not None and not setting.own:
        trip = trip_for(instance, setting.terms.trip)
        warm_up(setting.method.name, setting.policy.name, trip, setting.terms.reroute, instance)
