"""The function `compare`, which runs routing policies, batching methods or allocation rules over many instances."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, nullcontext
from functools import partial
from typing import Any

import polars as pl

from pickroute.allocation.choosing import OPTIMAL
from pickroute.comparison import published
from pickroute.comparison.compiling import compile_for
from pickroute.comparison.configuration import new_configuration
from pickroute.comparison.first_release import original_instances
from pickroute.comparison.folders import CONFIGURATION, Experiment, ResultFolder, latest, result_folder
from pickroute.comparison.growing import joined, warn_of_mixing
from pickroute.comparison.provenance import describe_call
from pickroute.comparison.references import instance_table
from pickroute.comparison.settings import (
    ALLOCATION,
    Setting,
    checked_limits,
    checked_terms,
    listed,
    make_settings,
    rule_settings,
)
from pickroute.comparison.summary import (
    Comparison,
    names_to_leave_out,
    summarise,
    warn_of_contradictions,
    write_summaries,
)
from pickroute.comparison.tasks import Task, plan_tasks
from pickroute.datasets.solutions import AnyInstance
from pickroute.datasets.sources import Source, open_source
from pickroute.executors.local import local_workers, run_jobs
from pickroute.executors.workers import WorkerDied
from pickroute.formats.atomic import PathLike
from pickroute.model import InputError, Point, ScatteredInstance
from pickroute.model.checks import check_progress, several, whole_number
from pickroute.routing.checking.trips import SHORTEST_TOUR, Trip
from pickroute.routing.routes import End, Minimise

_log = logging.getLogger(__name__)

# Up to this many instances, built-in policies and rules finish in less time than worker processes take to start.
_FEW_ROUTING_INSTANCES, _FEW_SCATTERED_INSTANCES = 20_000, 100

Given = str | Callable[..., Any]
Algorithms = Given | Iterable[Given] | Mapping[str, Given]


def compare(
    dataset: PathLike | Iterable[AnyInstance] | None = None,
    *,
    set: str | None = None,
    policies: Algorithms | None = None,
    methods: Algorithms | None = None,
    rules: Algorithms | None = None,
    seeds: Iterable[int] = (0,),
    time_limit: float | None = None,
    iterations: int | None = None,
    timeout: float | None = None,
    scoring: str = "walked",
    start: Point | None = None,
    end: End = None,
    minimise: Minimise = "length",
    reroute: bool = False,
    reference: PathLike | None = None,
    select: str | Iterable[str] = (),
    per_class: int | None = None,
    out: PathLike | None = None,
    leave_out: str | Iterable[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Comparison:
    """Run every policy, every method under every policy, or every rule on the instances, and summarise the deviations.

    Args:
        dataset: a dataset, a folder of instance files or a list of instances; by default the standard instances.
        set: "routing" or "batching"; by default routing, unless there are methods or only batching instances.
        policies, methods: built-in names, "module:function", or functions; by default all that apply. A name may be
            followed by parameters, as in "ils(rearrangement=0.5)". The keys of a dictionary name them in the tables.
        rules: the same for choosing places in scattered storage; by default all, where a routing instance has a stock.
        seeds: each method or rule that depends on a seed runs once with each.
        time_limit, iterations: per batching run; without either, searches get 1 s. The time limit also
            applies to the rule `optimal`, which without one runs until it has proven optimality.
        timeout: the seconds after which a run of your own function is ended. By default twice its time limit and
            1 s more; without one, 60 s for a policy or a rule and 600 s for a method.
        scoring: "walked" measures each route along its path, where the policy gives one. "sequence" measures all of
            them by the shortest ways through their picks, as for a policy that gives only a sequence.
        start, end, minimise, reroute: as in `batch`, for every run.
        reference: a table of published values, by `file` or `instance`, to measure from.
        select, per_class: which instances, as in `load_instances`.
        out: a folder for the results and their report. Runs are saved as they finish, and only the runs that the
            folder lacks are made. The returned comparison covers the whole folder.
        leave_out: algorithms to omit from the figures and the report, which says so. They are not run, and the folder
            keeps any runs of them that it already has.
        workers: local processes; by default one per core.
        scheduler: the address of a Dask scheduler, to run there instead.
        progress: called with the number of finished runs and the total number of runs.
    """
    check_progress(progress)
    select, leave_out = several(select), several(leave_out)
    source = open_source(dataset, select)
    policies, methods, rules = (list(arg) if isinstance(arg, Iterator) else arg for arg in (policies, methods, rules))
    if rules is not None and (policies is not None or methods is not None):
        raise InputError("rules are compared by themselves, under optimal routing; leave out policies and methods")
    kinds = {source.entries[index].kind for index in source.choose(select)}
    kind = set or ("batching" if methods is not None or "routing" not in kinds else "routing")
    chosen = source.choose(select, kind, per_class)
    instances, classes = source.build(chosen), [source.entries[index].class_name for index in chosen]
    if _is_about_rules(kind, instances, policies is not None or methods is not None, rules is not None):
        kind = ALLOCATION
    seed_list = [whole_number(seed, "a seed", at_most=2**63 - 1) for seed in listed(seeds, "seeds")]
    warehouses = dict.fromkeys(instance.warehouse for instance in instances)
    terms = checked_terms(warehouses, scoring, Trip(start, end, minimise), reroute)
    limits = checked_limits(time_limit, iterations, timeout)
    if kind == ALLOCATION:
        settings = rule_settings(instances, rules, terms, limits)
    else:
        settings = make_settings(kind, instances, policies, methods, terms, limits)
    cores = local_workers(workers)
    few_instances = _FEW_SCATTERED_INSTANCES if kind == ALLOCATION else _FEW_ROUTING_INSTANCES
    if workers is None and len(instances) <= few_instances and not any(s.method or s.own for s in settings):
        cores = 1
    origin = os.fspath(dataset) if isinstance(dataset, os.PathLike) else dataset
    published_values = pl.DataFrame(schema=published.SCHEMA)
    if reference is not None:
        published_values = published.read_published(reference, instances, origin)
    _warn_of(settings, seed_list, saved=out is not None)

    needs_optima = not any(_finds_optima(setting, limits.time_limit, leave_out) for setting in settings)
    table = instance_table(instances, classes, terms.trip, solve=needs_optima, time_limit=limits.time_limit)
    experiment = Experiment(new_configuration(kind, settings, seed_list), table, published_values, latest([]))
    arguments: dict[str, Any] = {
        "dataset": origin,
        "set": set,
        "methods": methods,
        "policies": policies,
        "rules": rules,
        "seeds": seed_list,
    }
    arguments |= limits._asdict() | terms.trip._asdict() | {"scoring": scoring, "reroute": terms.reroute}
    arguments |= {"reference": reference, "select": select, "per_class": per_class, "out": out}
    call = describe_call(arguments, cores if scheduler is None else None)

    with nullcontext() if out is None else result_folder(out) as folder:
        if folder is not None and (folder.path / CONFIGURATION).exists():
            stored = folder.read()
            originals = partial(_originals, folder, stored, origin if isinstance(origin, str) else source, instances)
            experiment, settings = joined(folder.path, stored, experiment, settings, originals)
        left_out = names_to_leave_out(experiment.configuration, leave_out)
        settings = [setting for setting in settings if setting.name not in left_out]
        tasks, total = plan_tasks(settings, seed_list, instances, experiment.instances, experiment.runs)
        calls = experiment.configuration["calls"]
        if (tasks or reference is not None) and not any(call | {"date": old["date"]} == old for old in calls):
            calls.append(call)
        if folder is not None:
            folder.begin(experiment)
        if tasks:
            warn_of_mixing(experiment.runs, here=scheduler is None)
        if scheduler is None:
            compile_for(tasks, in_workers=cores > 1 or any(task.setting.own for task in tasks))
        frames = _run(tasks, cores, scheduler, folder, total, progress)
        experiment = experiment._replace(runs=latest([experiment.runs, *frames]))
        comparison = summarise(experiment, left_out)
        warn_of_contradictions(comparison)
        if folder is not None:
            whole = summarise(experiment) if left_out else comparison
            folder.finish(whole.runs, whole.convergence)
            write_summaries(comparison, folder.path)
    if lacking := comparison.summary.filter(pl.col("missing") > 0)["name"].to_list():
        message = "%s: not run on all of the folder's instances, so some means are left out. Name all in one call."
        _log.warning(message, ", ".join(lacking))
    return comparison


def _is_about_rules(kind: str, instances: list[AnyInstance], has_policies_or_methods: bool, has_rules: bool) -> bool:
    """Return whether the call compares allocation rules. Raise if the algorithms do not suit the instances."""
    scattered = next((instance for instance in instances if isinstance(instance, ScatteredInstance)), None)
    if kind == "batching":
        if has_rules:
            raise InputError(
                f"{instances[0].name}: has a capacity, so it is compared with methods; rules are for the routing set"
            )
        return False
    if scattered is not None and has_policies_or_methods:
        raise InputError(
            f"{scattered.name}: has scattered storage and no capacity, so it is compared with rules, "
            "not policies or methods"
        )
    if scattered is None and has_rules:
        _log.warning("None of these instances has an article at several places, so all rules choose the same.")
    return has_rules or scattered is not None


def _finds_optima(setting: Setting, time_limit: float | None, leave_out: list[str]) -> bool:
    """Return whether the setting's runs can serve as the reference values of routing instances.

    They can if they are as good as the values that `instance_table` would compute.
    """
    if setting.name in leave_out:
        return False
    if setting.rule is None:
        return setting.final_policy == "optimal"
    return setting.rule.name == OPTIMAL and setting.limits.time_limit in (None, time_limit)


def _warn_of(settings: list[Setting], seeds: list[int], *, saved: bool) -> None:
    """Warn of users' functions that cannot be resumed or sent by value, and of policies that get no seed."""
    for algorithm in dict.fromkeys(algorithm for setting in settings for algorithm in setting.own):
        if saved and algorithm.doubt:
            _log.warning("%s: this comparison cannot be resumed, because %s.", algorithm.label, algorithm.doubt)
        if algorithm.packed and algorithm.packed.files:
            _log.warning(
                "%s: workers import %s from the files, without any values that were set since (%s).",
                algorithm.label,
                ", ".join(algorithm.packed.files),
                algorithm.packed.obstacle,
            )
    if seeds != [0]:
        for name in dict.fromkeys(s.policy.label for s in settings if s.policy.takes("seed")):
            _log.warning("%s: only methods are given the seeds, so this policy keeps its default seed.", name)


def _originals(
    folder: ResultFolder, stored: Experiment, origin: Source | str, chosen: list[AnyInstance]
) -> pl.DataFrame:
    """Rebuild the table of instances for a folder of the first release, which stored none.

    The folder may name instances that this call did not select, so they are looked up in the whole dataset.
    """
    source = open_source(origin) if isinstance(origin, str) else origin
    instances = original_instances(folder.path, stored.configuration["unlisted"], stored.runs, source, chosen)
    classes = {entry.name: entry.class_name for entry in source.entries}
    classes |= dict(stored.runs.select("instance", "class").unique().iter_rows())
    return instance_table(instances, [classes[instance.name] for instance in instances], SHORTEST_TOUR, solve=True)


def _run(
    tasks: list[Task],
    cores: int,
    scheduler: str | None,
    folder: ResultFolder | None,
    total: int,
    progress: Callable[[int, int], object] | None,
) -> list[pl.DataFrame]:
    """Run the tasks, and return one frame of rows for each.

    Rows are saved as their task finishes. The finished rows of an interrupted task are saved too.
    """
    unsaved, frames = {task.job(): task for task in tasks}, []
    done, warned = total - sum(len(task.instances) for task in tasks), set()
    try:
        with closing(run_jobs(list(unsaved), cores, scheduler)) as jobs:
            for job in jobs:
                task = unsaved[job]
                frames.append(task.rows(job.results))
                if folder is not None:
                    folder.save(frames[-1])
                del unsaved[job]
                # Each death of a worker may cost a whole timeout, so report an algorithm's first one at once.
                if task.setting.name not in warned and any(isinstance(row, WorkerDied) for row in job.results):
                    warned.add(task.setting.name)
                    first = frames[-1].drop_nulls("error").row(0, named=True)
                    _log.warning("%s: %s. The other runs go on.", task.setting.name, first["error"])
                job.results.clear()
                done += len(task.instances)
                if progress is not None:
                    progress(done, total)
    finally:
        for job, task in unsaved.items():
            if folder is not None and job.results:
                folder.save(task.rows(job.results))
    return frames
