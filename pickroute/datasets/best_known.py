"""Look up best known solutions in files. Each is matched to its instance by content, and checked before use."""

import logging
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import polars as pl

from pickroute.datasets.picks import placed
from pickroute.datasets.plans import claims_proof, feasible_batches, is_usual, terms_of, trip_of, true_score
from pickroute.datasets.schedules import Score, Work, work_of
from pickroute.datasets.solutions import AnyInstance, Solution, instance_hash, read_solution_table
from pickroute.model import InputError, Instance

_log = logging.getLogger(__name__)

_NEEDED = ("instance", "length")
# Besides the wanted rows, this many rows without a hash are checked to confirm that a file belongs to its dataset.
# One plan may fit an instance of another seed by chance, but this many will not.
_WITNESSES = 32


class BestKnown(NamedTuple):
    """A checked solution, with its score and the row that it was read from.

    `lower_bound` and `proven` refer to optimal routing. The bound is on the total of all plans whose tardiness is no
    greater. `instance` is the instance that `work` is routed on. With scattered storage it has the places that the
    solution chose.
    """

    score: Score
    lower_bound: float | None
    proven: bool
    work: Work
    instance: Instance
    row: Solution


@dataclass(frozen=True)
class Store:
    """A file of solutions.

    Attributes:
        named: returns the instances with the given names from the dataset that the file belongs to. If it is None, the
            file may be about any instances, so only rows whose hash matches a wanted instance are used.
    """

    path: Path
    named: Callable[[Collection[str]], list[AnyInstance]] | None = None


def best_known(stores: Iterable[Store], instances: Sequence[AnyInstance]) -> dict[str, BestKnown]:
    """Return the best stored solution of each instance that has one, by instance name.

    A row that does not fit its instance is left out with a warning.
    """
    hashes = {instance.name: instance_hash(instance) for instance in instances}
    by_hash = {hashes[instance.name]: instance for instance in instances}
    found: dict[str, list[BestKnown]] = {}
    for store in stores:
        for content, solution in _fitting(store, by_hash):
            found.setdefault(content, []).append(solution)
    return {name: _best(found[content]) for name, content in hashes.items() if content in found}


def _best(solutions: list[BestKnown]) -> BestKnown:
    """Return the best solution by tardiness and then total, with the highest bound that its total does not refute."""
    earliest = min(solution.score for solution in solutions)
    best = min(
        (s for s in solutions if not s.score.is_later_than(earliest)), key=lambda s: (s.score.total, not s.proven)
    )
    highest_valid_bound = best.score.total * 1.000001
    bounds = [s.lower_bound for s in solutions if s.lower_bound is not None and s.lower_bound <= highest_valid_bound]
    return best._replace(lower_bound=max(bounds, default=None))


def _fitting(store: Store, wanted: dict[str, AnyInstance]) -> Iterator[tuple[str, BestKnown]]:
    """Yield the instance's hash and the checked solution for each valid row about a wanted instance.

    `wanted` maps content hashes to instances. Rows that do not fit are reported in a warning.
    """
    frame = read_solution_table(store.path)
    if "total_time" in frame.columns and "length" not in frame.columns:
        frame = frame.with_columns(length=None)
    if missing := [name for name in _NEEDED if name not in frame.columns]:
        raise InputError(f"{store.path}: has no column {missing[0]!r}")
    stated = pl.col("instance_hash") if "instance_hash" in frame.columns else pl.lit(None)
    frame = frame.with_columns(
        pl.col("instance").cast(pl.String), instance_hash=stated.cast(pl.String), row=pl.int_range(1, pl.len() + 1)
    )
    if "error" in frame.columns:
        # A failed run of a comparison has no plan.
        has_total = pl.any_horizontal(pl.col("^(length|total_time)$").is_not_null())
        frame = frame.filter(pl.col("error").is_null() | has_total)
    hashed, faults = frame.filter(pl.col("instance_hash").is_not_null()), []
    for row in hashed.filter(pl.col("instance_hash").is_in(list(wanted))).iter_rows(named=True):
        try:
            yield row["instance_hash"], checked_solution(wanted[row["instance_hash"]], row)
        except InputError as error:
            faults.append(_fault(row, error))
    if store.named is not None:
        names = [instance.name for instance in wanted.values()]
        foreign = hashed.filter(pl.col("instance").is_in(names) & ~pl.col("instance_hash").is_in(list(wanted)))
        cause = "is for another instance of that name, such as one of another seed"
        faults += [_fault(row, cause) for row in foreign.select("row", "instance").iter_rows(named=True)]
        unhashed = frame.filter(pl.col("instance_hash").is_null())
        needed = pl.col("instance").is_in(names) | (pl.int_range(pl.len()) < _WITNESSES)
        yield from _by_their_plans(store, unhashed.filter(needed).to_dicts(), wanted)
    if faults:
        _log.warning("%s: %s. It is not used, nor are %d more such rows.", store.path, faults[0], len(faults) - 1)


def _by_their_plans(store: Store, rows: list[Solution], wanted: dict[str, AnyInstance]) -> list[tuple[str, BestKnown]]:
    """Match rows without a hash to the dataset's instances by name, and return the solutions of the wanted ones.

    The rows are trusted only if every plan is feasible and has its stated total on the instance of its name. Otherwise
    none is returned.
    """
    instances = {i.name: i for i in store.named({row["instance"] for row in rows})} if store.named and rows else {}
    found = []
    for row in rows:
        if (instance := instances.get(row["instance"])) is not None:
            try:
                found.append((instance_hash(instance), checked_solution(instance, row)))
            except InputError as error:
                advice = "The file may be for other instances, so its rows without an instance_hash are not used."
                _log.warning("%s: %s. %s", store.path, _fault(row, error), advice)
                return []
    return [(content, solution) for content, solution in found if content in wanted]


def checked_solution(given: AnyInstance, row: Solution) -> BestKnown:
    """Check a row against its instance, and return it as a best known solution.

    Raises InputError unless the plan is feasible, has the total that it states, and uses the start, end and objective
    of stored solutions. The row's bound and proof are kept only if they hold for optimal routing.
    """
    instance = placed(given, row)
    if not is_usual(instance, trip_of(instance, row)):
        raise InputError("is not the length of tours from the depot")
    batches = feasible_batches(instance, row)
    try:
        # Most stored routes are optimal, and routing anew is several times faster than checking each sequence.
        score = true_score(instance, batches, row | {"sequences": None, "paths": None})
    except InputError:
        score = true_score(instance, batches, row)
    work = work_of(instance, batches, row)
    if terms_of(row) != "optimal":
        return BestKnown(score, None, False, work, instance, row)
    return BestKnown(score, row.get("lower_bound"), claims_proof(row), work, instance, row)


def _fault(row: Solution, cause: object) -> str:
    return f"row {row['row']}, {row['instance']!r}: {cause}"
