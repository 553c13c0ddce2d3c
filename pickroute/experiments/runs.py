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
from pickroute.experiments.plugins import Algorithm, call_with_known
from pickroute.formats.solutions import line_sequences
from pickroute.model import Instance, Plan, Route, Warehouse
from pickroute.model.batches import batch_picks, checked_batches
from pickroute.model.checks import Floats, Ints
from pickroute.routing.lengths import tour_lengths
from pickroute.routing.routes import routes
from pickroute.routing.sequences import checked_sequence, sequence_length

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

    @cached_property
    def columns(self) -> Row:
        limits = {"time_limit": self.time_limit, "iterations": self.iterations}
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
        return [{"instance": i.name, **shared, **outcome} for i, outcome in zip(self.instances, outcomes, strict=True)]

    def failed(self, error: BaseException) -> list[Row]:
        return self.rows([_failure(error)] * len(self.instances))


def perform(task: Task) -> list[Row]:
    """A run that raises becomes a row with an `error`, and the others go on."""
    setting, outcomes = task.setting, []
    in_bulk = setting.method is None and setting.policy.packed is None
    groups = [list(same) for _, same in groupby(task.instances, lambda i: i.warehouse if in_bulk else id(i))]
    for group in groups:
        try:
            outcomes += (
                _route_together(setting.policy.name, group) if in_bulk else [_solve(setting, task.seed or 0, group[0])]
            )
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


def _route_together(policy: str, instances: list[Instance]) -> list[Row]:
    """Each order gets its own tour."""
    found = routes(instances[0].warehouse, *stacked(instances), policy)
    seconds = _seconds_per_instance(policy, instances)
    first, rows = np.cumsum([0, *(instance.orders for instance in instances)]).tolist(), []
    for instance, (low, high) in zip(instances, pairwise(first), strict=True):
        total = sum(route.length for route in found[low:high])
        sequences = [
            [line + pick for pick in route.sequence]
            for line, route in zip(instance.offsets.tolist(), found[low:high], strict=False)
        ]
        solution = {"batches": [[order] for order in range(instance.orders)], "sequences": sequences}
        proof = {"lower_bound": total, "proven": True} if policy == "optimal" else {"proven": False}
        rows.append({"total": total, "seconds": seconds, **proof, **solution})
    return rows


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
    method, policy, row = setting.method, setting.policy, {"proven": False}
    limits: Row = {"time_limit": setting.time_limit, "iterations": setting.iterations}
    built_in_policy = (
        "return" if policy.packed and instance.warehouse.closed_at_rear else "s-shape" if policy.packed else policy.name
    )
    if method is not None:
        warm_up(method.name if method.packed is None else "fcfs", built_in_policy, instance)
    began = time.perf_counter()
    if method is None:
        answer: Any = [[order] for order in range(instance.orders)]
    elif method.packed is None:
        answer = batch(instance, method.name, built_in_policy, seed=seed, **limits)
        if answer.stopped == "interrupt":
            raise KeyboardInterrupt
        row = {"lower_bound": answer.lower_bound, "proven": answer.is_optimal, "iterations": answer.iterations}
    else:
        answer = call_with_known(
            method.function, instance, policy=policy.function if policy.packed else policy.name, seed=seed, **limits
        )
    seconds = time.perf_counter() - began
    batches = (
        answer if method is None else checked_batches(instance, answer.batches if isinstance(answer, Plan) else answer)
    )
    if policy.packed is None:
        found = routes(instance.warehouse, *batch_picks(instance, batches), policy.name)
        walks = [(route.length, list(route.sequence), 0.0) for route in found]
    else:
        walks = [_own_route(policy, instance.warehouse, instance.picks(orders)) for orders in batches]
    return row | {
        "total": sum(length for length, _, _ in walks),
        "seconds": seconds + sum(spent for _, _, spent in walks),
        "batches": batches,
        "sequences": line_sequences(instance, batches, [sequence for _, sequence, _ in walks]),
    }


def _own_route(
    policy: Algorithm, warehouse: Warehouse, picks: list[tuple[int, float]]
) -> tuple[float, list[int], float]:
    """The length, sequence and time of a user's policy. Only the sequence is taken from its answer."""
    function, points = policy.function, np.array(picks).reshape(-1, 2)
    began = time.perf_counter()
    answer = function(warehouse, picks)
    seconds = time.perf_counter() - began
    sequence = checked_sequence(
        answer.sequence if isinstance(answer, Route) else answer, np.arange(len(points)), "pick"
    )
    return (
        sequence_length(warehouse, points[sequence, 0].astype(np.int64), points[sequence, 1]),
        sequence.tolist(),
        seconds,
    )


_warm: set[tuple[str, str, Warehouse]] = set()


def warm_up(method: str, policy: str, instance: Instance) -> None:
    """Compile or load what a run needs before its clock starts."""
    if (key := (method, policy, instance.warehouse)) not in _warm:
        if batch(instance, method, policy, time_limit=0).stopped == "interrupt":
            raise KeyboardInterrupt
        _warm.add(key)
