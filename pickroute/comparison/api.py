"""Run policies or methods over many instances."""

import hashlib
import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing, nullcontext
from itertools import groupby, product
from typing import Any

import polars as pl

from pickroute._version import __version__
from pickroute.batching.registry import METHODS
from pickroute.comparison.plugins.algorithms import Algorithm, resolve
from pickroute.comparison.results import result_folder, run_frame
from pickroute.comparison.runs import Setting, Task, perform, warm_up
from pickroute.comparison.summary import Comparison, summarise, with_deviations, write_summaries
from pickroute.datasets.solutions import SCORINGS
from pickroute.datasets.sources import open_source, stored_solutions
from pickroute.executors.local import local_workers, run_tasks
from pickroute.formats.atomic import PathLike
from pickroute.model import InputError, Instance
from pickroute.model.batches import load_limit
from pickroute.model.checks import check_progress, number, one_of, several, whole_number
from pickroute.routing.registry import POLICIES, checked_policy

_log = logging.getLogger(__name__)

DEFAULT_TIME_LIMIT = 1.0

_INSTANCES_PER_TASK, _INSTANCES_PER_OWN_TASK = 1000, 20
# Built-in policies finish this many instances sooner than worker processes start.
_FEW_ROUTING_INSTANCES = 20_000

Given = str | Callable[..., Any]


def compare(
    dataset: PathLike | Iterable[Instance] | None = None,
    *,
    set: str | None = None,
    policies: Given | Iterable[Given] | None = None,
    methods: Given | Iterable[Given] | None = None,
    seeds: Iterable[int] = (0,),
    time_limit: float | None = None,
    iterations: int | None = None,
    scoring: str = "walked",
    select: str | Iterable[str] = (),
    per_class: int | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Comparison:
    """Run every policy, or every method under every policy, on the instances, and summarise the deviations.

    Args:
        dataset: a dataset, a folder of instance files or a list of instances; by default the standard instances.
        set: "routing" or "batching"; by default routing, unless there are methods or only batching instances.
        policies, methods: built-in names, "module:function", or functions; by default all that apply.
        seeds: each method that depends on a seed runs once with each.
        time_limit, iterations: per batching run; without either, searches get 1 s.
        scoring: "walked" measures each route along its path, where the policy gives one. "sequence" measures all of
            them by the shortest ways through their picks, as for a policy that gives only a sequence.
        select, per_class: which instances, as in `load_instances`.
        out: a folder for the results. They are saved as they finish, and the same call resumes.
        workers: local processes; by default one per core.
        scheduler: the address of a Dask scheduler, to run there instead.
        progress: called with the runs done and their total.
    """
    check_progress(progress)
    source = open_source(dataset)
    kinds = {source.entries[index].kind for index in source.choose(select)}
    kind = set or ("batching" if methods is not None or "routing" not in kinds else "routing")
    chosen = source.choose(select, kind, per_class)
    instances, classes = source.build(chosen), [source.entries[index].class_name for index in chosen]
    seed_list = [whole_number(seed, "a seed", at_most=2**63 - 1) for seed in _listed(seeds, "seeds")]
    settings = _settings(
        kind, instances, policies, methods, time_limit, iterations, one_of(scoring, SCORINGS, "scoring")
    )
    tasks = _tasks(settings, seed_list, instances, classes)
    cores = local_workers(workers)
    if (
        workers is None
        and len(instances) <= _FEW_ROUTING_INSTANCES
        and all(s.method is None and not s.policy.packed for s in settings)
    ):
        cores = 1
    known = stored_solutions(instances) if kind == "batching" else {}
    own = list(dict.fromkeys(a for s in settings for a in (s.policy, s.method) if a and a.packed))
    doubts = {algorithm.name: algorithm.doubt for algorithm in own if algorithm.doubt}
    _warn_of(own, saved=out is not None, sent=scheduler is not None or cores > 1)
    if seed_list != [0]:
        for name in dict.fromkeys(s.policy.name for s in settings if s.policy.takes("seed")):
            _log.warning("%s: only methods are given the seeds, so this policy keeps its default seed.", name)

    with (
        nullcontext()
        if out is None
        else result_folder(out, _configuration(kind, settings, seed_list, instances, own), doubts)
    ) as folder:
        # Failed runs are tried again: their cause may have been the machine's.
        saved = (
            {}
            if folder is None
            else {n: rows for n, rows in folder.saved_tasks().items() if rows["error"].is_null().all()}
        )
        waiting = [task for task in tasks if task.number not in saved]
        total, done = sum(len(task.instances) for task in tasks), sum(map(len, saved.values()))
        if scheduler is None and cores > 1 and waiting:
            _compile_once(settings, instances[0])
        with closing(run_tasks(perform, waiting, cores, scheduler)) as outcomes:
            for task, outcome in outcomes:
                saved[task.number] = run_frame(task.failed(outcome) if isinstance(outcome, BaseException) else outcome)
                if folder is not None:
                    folder.save_task(task.number, saved[task.number])
                done += len(task.instances)
                if progress is not None:
                    progress(done, total)
        runs = with_deviations(pl.concat([saved[task.number] for task in tasks]), instances, known)
        comparison = summarise(runs)
        if folder is not None:
            folder.finish(runs)
            write_summaries(comparison, folder.folder)
    return comparison


def _warn_of(own: list[Algorithm], *, saved: bool, sent: bool) -> None:
    for algorithm in own:
        if saved and algorithm.doubt:
            _log.warning("%s: this comparison cannot be resumed, because %s.", algorithm.name, algorithm.doubt)
        if sent and algorithm.packed and algorithm.packed.files:
            _log.warning(
                "%s: workers import %s from the files, without any values that were set since (%s).",
                algorithm.name,
                ", ".join(algorithm.packed.files),
                algorithm.packed.obstacle,
            )


def _listed(given: Any, what: str, advice: str = "") -> list[Any]:
    items = several(given)
    if not items:
        raise InputError(f"give at least one of {what}")
    if twice := [item for i, item in enumerate(items) if item in items[:i]]:
        raise InputError(f"{twice[0]} is among the {what} twice{advice}")
    return items


def _settings(
    kind: str, instances: list[Instance], policies: Any, methods: Any, time_limit: Any, iterations: Any, scoring: str
) -> list[Setting]:
    warehouses = dict.fromkeys(instance.warehouse for instance in instances)
    if policies is None:
        # From the depot, a second exact policy would only repeat `optimal`.
        usable = [
            name
            for name, policy in POLICIES.items()
            if all(map(policy.fits, warehouses)) and (name == "optimal" or not policy.exact)
        ]
        policies = usable if kind == "routing" else usable[:1]
    routers = [resolve(policy, POLICIES, "policy") for policy in _listed(policies, "policies")]
    for router, warehouse in product(routers, warehouses):
        if router.packed is None:
            checked_policy(router.name, warehouse)
    if kind == "routing":
        if methods is not None or time_limit is not None or iterations is not None:
            raise InputError("methods and limits are for the batching set")
        return _named([Setting(router.name, router, scoring=scoring) for router in routers])

    for instance in instances:
        load_limit(instance)
    seconds = None if time_limit is None else number(time_limit, "time_limit", above=0)
    rounds = None if iterations is None else whole_number(iterations, "iterations", at_least=1)
    settings = []
    for method, router in product(
        [resolve(m, METHODS, "method") for m in _listed(METHODS if methods is None else methods, "methods")], routers
    ):
        if router.packed and not method.packed and method.name != "fcfs":
            raise InputError(
                f"method {method.name!r} is compiled and cannot call the policy {router.name}; "
                "compare that policy on the routing set, or under fcfs or a method of your own"
            )
        limit = DEFAULT_TIME_LIMIT if seconds is None and rounds is None else seconds
        name = method.name if len(routers) == 1 else f"{method.name}+{router.name}"
        limits = (limit, rounds) if method.packed or METHODS[method.name].searches else (None, None)
        settings.append(Setting(name, router, method, *limits, scoring))
    return _named(settings)


def _named(settings: list[Setting]) -> list[Setting]:
    _listed([setting.name for setting in settings], "algorithms", "; give each function its own __name__")
    return settings


def _depends_on_seed(method: Algorithm | None) -> bool:
    return method is not None and (method.takes("seed") if method.packed else METHODS[method.name].searches)


def _tasks(settings: list[Setting], seeds: list[int], instances: list[Instance], classes: list[str]) -> list[Task]:
    tasks: list[Task] = []
    for class_name, members in groupby(zip(classes, instances, strict=True), lambda pair: pair[0]):
        own = [instance for _, instance in members]
        for setting in settings:
            size = 1 if setting.method else _INSTANCES_PER_OWN_TASK if setting.policy.packed else _INSTANCES_PER_TASK
            for low, seed in product(range(0, len(own), size), seeds if _depends_on_seed(setting.method) else [None]):
                tasks.append(Task(len(tasks), setting, seed, class_name, own[low : low + size]))
    return tasks


def _compile_once(settings: Sequence[Setting], instance: Instance) -> None:
    """Fill the kernel cache here, so that the workers do not each compile the same."""
    for setting in settings:
        if setting.policy.packed is None and setting.method is None:
            perform(Task(0, setting, None, "", [instance] * 16))
        elif setting.policy.packed is None and setting.method is not None and setting.method.packed is None:
            warm_up(setting.method.name, setting.policy.name, instance)


def _configuration(
    kind: str, settings: list[Setting], seeds: list[int], instances: list[Instance], own: list[Algorithm]
) -> dict[str, Any]:
    digest, described = hashlib.sha256(), {warehouse: repr(warehouse) for warehouse in {i.warehouse for i in instances}}
    for instance in instances:
        digest.update(f"{instance.name} {instance.capacity} {described[instance.warehouse]}".encode())
        for values in (instance.offsets, instance.aisle, instance.y, instance.sizes):
            digest.update(values.astype("<f8").tobytes())
    return {
        "set": kind,
        "instances": len(instances),
        "algorithms": [[s.columns[key] for key in ("algorithm", "policy", "parameters")] for s in settings],
        "seeds": seeds,
        "scoring": settings[0].scoring,
        "instance_hash": digest.hexdigest(),
        "source_hashes": {algorithm.name: _fingerprints(own, algorithm.name) for algorithm in own},
        "pickroute": __version__,
    }


def _fingerprints(own: list[Algorithm], name: str) -> str:
    """A policy and a method can share a name, as two lambdas do."""
    return " ".join(str(algorithm.fingerprint) for algorithm in own if algorithm.name == name)
