"""Check anybody's solutions against a dataset, trusting nothing in them."""

import math
import os
from collections.abc import Iterable
from typing import Any

import polars as pl

from pickroute.experiments.sources import BestKnown, open_source
from pickroute.formats.atomic import PathLike
from pickroute.formats.solutions import Solution, read_solutions
from pickroute.model import InputError, Instance
from pickroute.model.batches import batch_picks, checked_batches
from pickroute.model.checks import number
from pickroute.routing.lengths import tour_lengths
from pickroute.routing.registry import POLICIES
from pickroute.routing.sequences import checked_sequence, sequence_length

# A reported length may be rounded to about seven digits.
_TOLERANCE = 1e-6
_SCHEMA: dict[str, Any] = {
    "row": pl.Int64,
    "instance": pl.String,
    "valid": pl.Boolean,
    "length": pl.Float64,
    "best_known": pl.Float64,
    "gap": pl.Float64,
    "new_record": pl.Boolean,
    "error": pl.String,
}


def verify(dataset: PathLike | None, solutions: PathLike | Iterable[Solution]) -> pl.DataFrame:
    """One row per solution: row, instance, valid, length, best_known, gap in percent, new_record and error.

    `dataset` is as in `load_instances`; `solutions` is a file in the format of docs/formats.md, or its rows.
    """
    source = open_source(dataset)
    rows: list[Any] = read_solutions(solutions) if isinstance(solutions, str | os.PathLike) else list(solutions or ())
    if not rows or not all(isinstance(row, dict) for row in rows):
        raise InputError("solutions must be a file, or dictionaries with instance, length and batches")
    names = {str(row.get("instance")) for row in rows}
    instances = {
        i.name: i for i in source.build([index for index, entry in enumerate(source.entries) if entry.name in names])
    }
    known, checked = source.best_known(), []
    for index, row in enumerate(rows, 1):
        name = str(row.get("instance"))
        try:
            if name not in instances:
                raise InputError(
                    f"{source.label} has no instance {name!r}" if "instance" in row else "names no instance"
                )
            verdict = _standing(_length(instances[name], row), known.get(name))
        except InputError as error:
            verdict = {"valid": False, "new_record": False, "error": str(error)}
        checked.append({"row": index, "instance": name, **verdict})
    return pl.DataFrame(checked, _SCHEMA)


def _length(instance: Instance, row: Solution) -> float:
    """The solution's true length, if it is feasible and reports that length."""
    reported, batches, sequences = number(row.get("length"), "length"), row.get("batches"), row.get("sequences")
    if instance.capacity is None:
        alone = [[order] for order in range(instance.orders)]
        if batches is not None and batches != alone:
            raise InputError("a routing instance has each order in a batch of its own, in their sequence")
        batches = alone
    else:
        if not isinstance(batches, list):
            raise InputError("has no batches, as lists of order indices")
        if len(checked := checked_batches(instance, batches)) < len(batches):
            raise InputError("a batch is empty")
        batches = checked
    policy = row.get("policy") or ("optimal" if sequences is None else None)
    walked = None if sequences is None else _walked(instance, batches, sequences)
    if walked is None or (isinstance(policy, str) and policy in POLICIES):
        length = float(tour_lengths(instance.warehouse, *batch_picks(instance, batches), str(policy), threads=1).sum())
        if walked is not None and walked > length * (1 + _TOLERANCE):
            raise InputError(f"its sequences take {walked:.12g}, more than the {length:.12g} of policy {policy!r}")
    else:
        length = walked
    if not math.isclose(reported, length, rel_tol=_TOLERANCE):
        raise InputError(f"reports the length {reported:.12g}, but its length is {length:.12g}")
    if row.get("lower_bound") is not None and number(row["lower_bound"], "lower_bound") > length * (1 + _TOLERANCE):
        raise InputError(f"reports the lower bound {row['lower_bound']:.12g}, above its own length {length:.12g}")
    return length


def _walked(instance: Instance, batches: list[list[int]], sequences: Any) -> float:
    if not isinstance(sequences, list) or len(sequences) != len(batches):
        raise InputError(f"sequences must have one list of lines for each of the {len(batches)} batches")
    total = 0.0
    for index, (batch, sequence) in enumerate(zip(batches, sequences, strict=True)):
        lines = checked_sequence(sequence, instance.lines(batch), f"in batch {index}, line")
        total += sequence_length(instance.warehouse, instance.aisle[lines], instance.y[lines])
    return total


def _standing(length: float, known: BestKnown | None) -> dict[str, Any]:
    if known is None:
        return {"valid": True, "length": length, "new_record": False}
    record = length < known.length * (1 - 1e-9)
    verdict: dict[str, Any] = {"valid": True, "length": length, "best_known": known.length, "new_record": record}
    if length < (known.lower_bound or 0) * (1 - 1e-9):
        verdict["error"] = f"is feasible but below the stored bound {known.lower_bound:.12g}, which must be wrong"
    return verdict | {"gap": 100 * (length / known.length - 1) if known.length else None}
