"""Divide the runs that a comparison lacks into tasks, and turn each task's results into rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count, groupby, product
from typing import Any

import polars as pl

from pickroute.comparison.plugins.locations import location
from pickroute.comparison.results import OVERRAN, run_frame
from pickroute.comparison.runs import Row, perform
from pickroute.comparison.settings import Setting
from pickroute.datasets.solutions import AnyInstance
from pickroute.executors.jobs import Job
from pickroute.executors.workers import WorkerDied

_INSTANCES_PER_TASK = 1000
# Task sizes for users' policies and for rules. These may be slow, so small tasks balance the load. With very many
# instances they are presumably fast and the overhead per task matters, so tasks grow, aiming at _OWN_TASKS of them.
_FEWEST_PER_OWN_TASK, _MOST_PER_OWN_TASK, _OWN_TASKS = 20, 200, 60


@dataclass(frozen=True)
class Task:
    """The runs of one setting and one seed on some instances of a class.

    Attributes:
        earlier_errors: for each instance's name, the errors of earlier attempts at the same run.
    """

    number: int
    setting: Setting
    seed: int | None
    class_name: str
    instances: Sequence[AnyInstance]
    hashes: Sequence[str]
    earlier_errors: Mapping[str, list[Row]]

    def job(self) -> Job:
        """Return the task as a job for the executors. A user's function always gets a worker process."""
        functions = self.setting.own
        may_import = any(algorithm.doubt or (algorithm.packed and algorithm.packed.files) for algorithm in functions)
        return Job(partial(perform, self.setting, self.seed or 0), self.instances, bool(functions), may_import)

    def rows(self, results: Sequence[Row | BaseException]) -> pl.DataFrame:
        """Return the rows of the instances that have a result. An interrupted task has fewer results than instances."""
        rows = [
            {"instance": instance.name, "instance_hash": content}
            | ({"earlier_errors": errors} if (errors := self.earlier_errors.get(instance.name)) else {})
            | (self.failure(result) if isinstance(result, BaseException) else result)
            for instance, content, result in zip(self.instances, self.hashes, results, strict=False)
        ]
        shared = {"task": self.number, "class": self.class_name, "seed": self.seed, "overran": False}
        frame = run_frame(rows, shared | self.setting.columns)
        return frame if self.setting.limits.time_limit is None else frame.with_columns(overran=OVERRAN)

    def failure(self, error: BaseException) -> Row:
        """Return the error columns of a run for which the executor gave an exception instead of a row."""
        if not isinstance(error, WorkerDied):
            return {"error": f"{type(error).__name__}: {error}"}
        limit, _, timeout = self.setting.limits
        cause = f"RuntimeError: {error}"
        if error.overdue:
            cause = f"TimeoutError: was still running after {timeout:g} s, and was ended"
            cause += f"; its time limit is {limit:g} s" if limit else "; timeout allows it longer"
        return {"error": cause, "error_at": location(error.frames)}


def plan_tasks(
    settings: list[Setting], seeds: list[int], instances: list[AnyInstance], table: pl.DataFrame, saved: pl.DataFrame
) -> tuple[list[Task], int]:
    """Return the tasks that remain to be done, and the total number of runs that the call asks for.

    `table` has a row for each instance, and `saved` holds the runs made so far.
    """
    # Failed runs are tried again: their cause may have been the machine's.
    finished = saved.filter(pl.col("error").is_null()).group_by("algorithm", "seed").agg("instance")
    done = {(algorithm, seed): set(names) for algorithm, seed, names in finished.iter_rows()}
    failed = _errors_so_far(saved)
    described = {name: rest for name, *rest in table.select("instance", "class", "instance_hash").iter_rows()}
    small_size = min(max(len(instances) // _OWN_TASKS, _FEWEST_PER_OWN_TASK), _MOST_PER_OWN_TASK)
    tasks, numbers, total = [], count(), 0
    for class_name, members in groupby(instances, lambda instance: described[instance.name][0]):
        class_instances = list(members)
        for setting in settings:
            size = 1 if setting.method else small_size if setting.own or setting.rule else _INSTANCES_PER_TASK
            run_seeds: list[Any] = seeds if setting.takes_seed else [None]
            total += len(class_instances) * len(run_seeds)
            for low, seed in product(range(0, len(class_instances), size), run_seeds):
                number, done_names = next(numbers), done.get((setting.name, seed), ())
                if left := [
                    instance for instance in class_instances[low : low + size] if instance.name not in done_names
                ]:
                    hashes, errors = [described[i.name][1] for i in left], failed.get((setting.name, seed), {})
                    tasks.append(Task(number, setting, seed, class_name, left, hashes, errors))
    return tasks, total


def _errors_so_far(saved: pl.DataFrame) -> dict[tuple[str, int | None], dict[str, list[Row]]]:
    """Return the errors of all attempts at each failed run, keyed by (algorithm, seed) and then by instance."""
    found: dict[tuple[str, int | None], dict[str, list[Row]]] = {}
    rows = saved.drop_nulls("error").select("algorithm", "seed", "instance", "earlier_errors", "error", "error_at")
    for algorithm, seed, instance, earlier, error, place in rows.iter_rows():
        found.setdefault((algorithm, seed), {})[instance] = [*(earlier or ()), {"error": error, "error_at": place}]
    return found
