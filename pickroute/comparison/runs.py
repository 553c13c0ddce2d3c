"""What a worker does with one task of a comparison: run an algorithm on some instances, and make a row for each."""

import json
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from pickroute._version import __version__
from pickroute.batching.api import batch
from pickroute.comparison.plugins.algorithms import Algorithm
from pickroute.comparison.plugins.calls import call_method, call_policy
from pickroute.comparison.plugins.timing import Clock
from pickroute.comparison.scoring import Tour, built_in_tour, own_tour
from pickroute.datasets.solutions import BY_SEQUENCE, WALKED, instance_hash, line_sequences
from pickroute.model import Instance, Plan, Warehouse
from pickroute.model.batches import batch_picks, checked_batches
from pickroute.model.checks import Floats, Ints
from pickroute.routing.lengths import tour_lengths
from pickroute.routing.routes import routes

Row = dict[str, Any]

_LONG_ENOUGH, _TIMED_INSTANCES, _MOST_COPIES = 0.005, 8000, 80


@dataclass(frozen=True)
class Setting:
    """One line of the summary: a policy, or a method under a policy."""

    name: str
    policy: Algorithm
    method: Algorithm | None = None
    time_limit: float | None = None
    iterations: int | None = None
    scoring: str = WALKED

    @cached_property
    def columns(self) -> Row:
        limits = {"time_limit": self.time_limit, "iterations": self.iterations}
        if self.method is not None and self.method.packed is not None:
            method = self.method
            limits = {key: limit if method.takes(key) else method.fixed.get(key) for key, limit in limits.items()}
        return {
            "algorithm": self.name,
            "policy": self.policy.name,
            "method": self.method and self.method.name,
            "parameters": json.dumps({name: value for name, value in limits.items() if value is not None}),
            "pickroute_version": __version__,
        }


@dataclass(frozen=True)
class Task:
    number: int
    setting: Setting
    seed: int | None
    class_name: str
    instances: Sequence[Instance]

    def rows(self, outcomes: Sequence[Row]) -> list[Row]:
        shared = {"task": self.number, "class": self.class_name, "seed": self.seed, **self.setting.columns}
        return [
            {"instance": i.name, "instance_hash": instance_hash(i), **shared, **outcome}
            for i, outcome in zip(self.instances, outcomes, strict=True)
        ]

    def failed(self, error: BaseException) -> list[Row]:
        return self.rows([_failure(error)] * len(self.instances))


def perform(task: Task) -> list[Row]:
    """A run that raises becomes a row with an `error`, and the others go on."""
    setting, outcomes = task.setting, []
    in_bulk = setting.method is None and setting.policy.packed is None
    groups = [list(same) for _, same in groupby(task.instances, lambda i: i.warehouse if in_bulk else id(i))]
    for group in groups:
        try:
            outcomes += _route_together(setting, group) if in_bulk else [_solve(setting, task.seed or 0, group[0])]
        except (Exception, SystemExit) as error:
            outcomes += [_failure(error)] * len(group)
    return task.rows(outcomes)


def _failure(error: BaseException) -> Row:
    return {"error": f"{type(error).__name__}: {error}"}


def stacked(instances: Sequence[Instance]) -> tuple[Ints, Ints, Floats]:
    """The orders of all these instances as one set of pick lists."""
    counts = np.concatenate([np.diff(instance.offsets) for instance in instances])
    return (
        np.append(0, np.cumsum(counts)),
        np.concatenate([i.aisle for i in instances]),
        np.concatenate([i.y for i in instances]),
    )


def _route_together(setting: Setting, instances: list[Instance]) -> list[Row]:
    """Each order gets its own tour."""
    policy = setting.policy.name
    tours = _built_in_tours(setting, instances[0].warehouse, *stacked(instances))
    seconds = _seconds_per_instance(policy, instances)
    first, rows = np.cumsum([0, *(instance.orders for instance in instances)]).tolist(), []
    for instance, (low, high) in zip(instances, pairwise(first), strict=True):
        total = sum(tour.length for tour in tours[low:high])
        sequences = [
            [line + pick for pick in tour.sequence]
            for line, tour in zip(instance.offsets.tolist(), tours[low:high], strict=False)
        ]
        solution = {"batches": [[order] for order in range(instance.orders)], "sequences": sequences}
        proof = {"lower_bound": total, "proven": True} if policy == "optimal" else {"proven": False}
        rows.append({"total": total, "seconds": seconds, "scoring": setting.scoring, **proof, **solution})
    return rows


def _built_in_tours(setting: Setting, warehouse: Warehouse, offsets: Ints, aisle: Ints, y: Floats) -> list[Tour]:
    found = routes(warehouse, offsets, aisle, y, setting.policy.name)
    return [
        built_in_tour(warehouse, route, aisle[low:high], y[low:high], setting.scoring)
        for route, (low, high) in zip(found, pairwise(offsets.tolist()), strict=True)
    ]


def _seconds_per_instance(policy: str, instances: list[Instance]) -> float:
    """The time of `tour_lengths`, over enough copies of a small group that the call's own overhead fades."""

    def timed(picks: tuple[Ints, Ints, Floats]) -> float:
        began = time.perf_counter()
        tour_lengths(instances[0].warehouse, *picks, policy, threads=1)
        return time.perf_counter() - began

    # The first call on each input may compile or load a kernel.
    picks = stacked(instances)
    seconds = min(timed(picks), timed(picks))
    if seconds > _LONG_ENOUGH:
        return seconds / len(instances)
    copies = min(_MOST_COPIES, -(-_TIMED_INSTANCES // len(instances)))
    offsets, aisle, y = picks
    picks = np.append(0, np.tile(np.diff(offsets), copies).cumsum()), np.tile(aisle, copies), np.tile(y, copies)
    return min(timed(picks) for _ in range(3)) / (copies * len(instances))


def _solve(setting: Setting, seed: int, instance: Instance) -> Row:
    policy, warehouse, clock = setting.policy, instance.warehouse, Clock()
    batches, row = _batches(setting, seed, instance, clock)
    if policy.packed is None:
        tours = _built_in_tours(setting, warehouse, *batch_picks(instance, batches))
    else:
        tours = []
        for orders in batches:
            answer, lines = call_policy(policy, warehouse, instance.picks(orders), clock), instance.lines(orders)
            tours.append(own_tour(warehouse, answer, instance.aisle[lines], instance.y[lines], setting.scoring))
    # An empty pick list has nothing to take a shortcut between.
    by_sequence = setting.scoring == BY_SEQUENCE or any(t.scoring == BY_SEQUENCE and t.sequence for t in tours)
    return row | {
        "total": sum(tour.length for tour in tours),
        "seconds": clock.seconds,
        "batches": batches,
        "sequences": line_sequences(instance, batches, [tour.sequence for tour in tours]),
        "scoring": BY_SEQUENCE if by_sequence else WALKED,
        "paths": [tour.path for tour in tours] if any(tour.path for tour in tours) else None,
    }


def _batches(setting: Setting, seed: int, instance: Instance, clock: Clock) -> tuple[list[list[int]], Row]:
    """The method's batches, and what else it adds to the row."""
    method, policy, row = setting.method, setting.policy, {"proven": False}
    if method is None:
        return [[order] for order in range(instance.orders)], row
    limits: Row = {"time_limit": setting.time_limit, "iterations": setting.iterations}
    stand_in = "return" if instance.warehouse.closed_at_rear else "s-shape"
    built_in_policy = stand_in if policy.packed else policy.name
    warm_up("fcfs" if method.packed else method.name, built_in_policy, instance)
    if method.packed:
        answer = call_method(method, policy, instance, clock, seed=seed, **limits)
        return checked_batches(instance, answer.batches if isinstance(answer, Plan) else answer), row
    with clock.running():
        plan = batch(instance, method.name, built_in_policy, seed=seed, **limits)
    if plan.stopped == "interrupt":
        raise KeyboardInterrupt
    # A bound is on the lengths that the method saw, and only optimal routes have no shortcuts.
    holds = policy.packed is None and (setting.scoring == WALKED or policy.name == "optimal")
    proof: Row = {"lower_bound": plan.lower_bound, "proven": plan.is_optimal} if holds else row
    return checked_batches(instance, plan.batches), proof | {"iterations": plan.iterations}


_warm: set[tuple[str, str, Warehouse]] = set()


def warm_up(method: str, policy: str, instance: Instance) -> None:
    """Compile or load what a run needs before its clock starts."""
    if (key := (method, policy, instance.warehouse)) not in _warm:
        if batch(instance, method, policy, time_limit=0).stopped == "interrupt":
            raise KeyboardInterrupt
        _warm.add(key)
