"""`solve`: find and store the best known solutions and bounds of a dataset."""

import logging
import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import polars as pl

from pickroute.datasets.attempts import Attempt, make
from pickroute.datasets.datasheet import DATASHEET, write_datasheet
from pickroute.datasets.ledger import Ledger
from pickroute.datasets.picks import placed
from pickroute.datasets.plans import feasible_batches, is_usual, terms_of, trip_of
from pickroute.datasets.records import Claims, Record, claims_of, new_record, stated_claims
from pickroute.datasets.schedules import work_of
from pickroute.datasets.solutions import AnyInstance, Solution, instance_hash, owners
from pickroute.datasets.sources import open_source, stored_solutions
from pickroute.datasets.storing import SOLUTIONS
from pickroute.datasets.verification import solution_rows, verify_rows
from pickroute.executors.local import local_workers, run_tasks
from pickroute.formats.atomic import PathLike, check_output, checked_path
from pickroute.formats.locks import locked_file
from pickroute.model import InputError
from pickroute.model.checks import check_progress, number, several

_log = logging.getLogger(__name__)

_SECONDS_BETWEEN_SAVES = 30
# Saves are spaced so that they take at most about this share of the time. A save may also seem long because the process
# was suspended during it, so the wait for the next save has a limit.
_SAVING_SHARE, _MOST_SECONDS_BETWEEN_SAVES = 0.05, 600
_ROUTES_PER_JOB = 100
_SCHEMA: dict[str, Any] = {
    "instance": pl.String,
    "class": pl.String,
    "total": pl.Float64,
    "tardiness": pl.Float64,
    "lower_bound": pl.Float64,
    "proven": pl.Boolean,
    "searched": pl.Boolean,
    "improved": pl.Boolean,
    "newly_proven": pl.Boolean,
    "error": pl.String,
}


def solve(
    dataset: PathLike,
    time_limit: float = 10.0,
    *,
    select: str | Iterable[str] = (),
    per_class: int | None = None,
    add: PathLike | Iterable[PathLike] = (),
    trust_bounds: bool = False,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> pl.DataFrame:
    """Store each instance's best known plan and bound in the dataset's `solutions.parquet`, and write its datasheet.

    A stored plan or bound only ever improves. The call saves as it goes, starts from what is known, and skips the
    instances that are proven optimal or were already searched for at least `time_limit`. So it can be stopped and
    repeated, also with a longer limit.

    It returns a row for each instance: instance, class, total, tardiness, lower_bound, proven; whether this call has
    searched, improved or newly_proven it; and the error if its search failed. With a crew, the total is a time.

    Args:
        dataset: a dataset, a folder of instance files, "standard" or "web-shop".
        time_limit: in seconds for each instance. With 0, existing solutions are imported and nothing is searched.
        select, per_class: which instances, as in `load_instances`.
        add: files of anybody's solutions, or results of `compare`, to import first. Their rows for the chosen
            instances must all be valid.
        trust_bounds: also import the bounds and proofs in those files, which cannot be checked.
        out: a Parquet file to keep the solutions in instead. Its datasheet has the same name, ending in `.md`.
        workers, scheduler: as in `compare`.
        progress: called with the number of finished searches and the number of all searches.
    """
    seconds, workers = number(time_limit, "time_limit", at_least=0), local_workers(workers)
    files = [checked_path(file) for file in ([add] if isinstance(add, os.PathLike) else several(add))]
    check_progress(progress)
    folder = checked_path(dataset)
    source = open_source(dataset)
    path = _solutions_file(folder, out, files)
    chosen = source.choose(several(select), None, per_class)
    everything = source.everything()
    instances, hashes = (
        [everything[index] for index in chosen],
        {instance.name: instance_hash(instance) for instance in everything},
    )
    with locked_file(path, f"{path}: another solve is writing to it"):
        ledger = Ledger(path, instances, hashes)
        _inherit(ledger, instances, path)
        before = dict(ledger.records)
        for record in [added for file in files for added in _added(file, instances, hashes, trust_bounds)]:
            ledger.offer(record)
        attempts = _attempts(ledger, instances, seconds)
        try:
            errors = _search(ledger, attempts, workers, scheduler, progress)
        finally:
            ledger.save()
            is_dataset_file = folder.is_dir() and path.resolve() == (folder / SOLUTIONS).resolve()
            write_datasheet(folder / DATASHEET if is_dataset_file else path.with_suffix(".md"), source, path)
    searched = {attempt.instance.name for attempt in attempts}
    rows = [
        {"instance": name, "class": class_name, "searched": name in searched, "error": errors.get(name)}
        | _standing(before.get(name), ledger.records.get(name))
        for name, class_name, _ in (source.entries[index] for index in chosen)
    ]
    return pl.DataFrame(rows, _SCHEMA)


def _solutions_file(folder: Path, out: PathLike | None, inputs: list[Path]) -> Path:
    if out is None and not folder.is_dir():
        raise InputError(f"{folder}: is no folder to store solutions in; name a .parquet file with --out")
    path = folder / SOLUTIONS if out is None else checked_path(out)
    if path.suffix.lower() != ".parquet":
        raise InputError(f"{path}: solutions are stored as .parquet")
    return check_output(path, inputs)


def _inherit(ledger: Ledger, instances: list[AnyInstance], path: Path) -> None:
    """Offer the ledger the built-in solutions, and the dataset's solutions if the ledger is a different file."""
    elsewhere = stored_solutions(instances, but=path)
    for instance in instances:
        if (known := elsewhere.get(instance.name)) is not None:
            ledger.offer(new_record(instance, known.work, known.row, claims_of(known)))


def _added(file: Path, chosen: list[AnyInstance], hashes: dict[str, str], trust_bounds: bool) -> Iterator[Record]:
    """Verify a file of solutions, and yield a record for each of its rows about a chosen instance.

    Raises InputError if any such row is not valid, or if no row belongs to the dataset.
    """
    given, instances = solution_rows(file), {instance.name: instance for instance in chosen}
    names = owners(given, hashes)
    if None in names:
        first = names.index(None)
        example = f"such as row {first + 1}, {given[first].get('instance')!r}, whose name or instance_hash differs"
        if not any(names):
            raise InputError(f"{file}: its rows are for other instances, {example}")
        _log.warning("%s: rows for other instances are left out: %d, %s.", file, names.count(None), example)
    # A failed run of a comparison has no plan.
    rows = {
        number: row | {"instance": name}
        for number, (row, name) in enumerate(zip(given, names, strict=True), 1)
        if name in instances and not (row.get("error") and row.get("length") is row.get("total_time") is None)
    }
    if not rows:
        return
    instances = {row["instance"]: instances[row["instance"]] for row in rows.values()}
    if faults := verify_rows(rows, instances, "the dataset").filter(~pl.col("valid")).to_dicts():
        more = f"; verify lists all {len(faults):,} rows that are not valid" * (len(faults) > 1)
        raise InputError("{}: row {row}, {instance!r}: {error}{}".format(file, more, **faults[0]))
    for row in rows.values():
        plain = placed(instance := instances[row["instance"]], row)
        work, claims = work_of(plain, feasible_batches(plain, row), row), Claims()
        if trust_bounds and terms_of(row) == "optimal" and is_usual(plain, trip_of(plain, row)):
            claims = stated_claims(row)
        yield new_record(instance, work, row, claims)


def _attempts(ledger: Ledger, instances: list[AnyInstance], seconds: float) -> list[Attempt]:
    """Return an attempt for each instance that is not proven optimal and was searched for less than `seconds`."""
    attempts = []
    for instance in instances:
        record = ledger.records.get(instance.name)
        claims = Claims() if record is None else record.claims
        if not claims.proven and claims.search_seconds < seconds:
            attempts.append(Attempt(instance, None if record is None else record.row, seconds))
    return attempts


def _search(
    ledger: Ledger,
    attempts: list[Attempt],
    workers: int,
    scheduler: str | None,
    progress: Callable[[int, int], object] | None,
) -> dict[str, str]:
    """Run the attempts in workers, offer their records to the ledger, and save it from time to time.

    Returns the error message of each failed attempt, by instance name.
    """
    quick, slow = ([attempt for attempt in attempts if attempt.searches == searches] for searches in (False, True))
    groups = [quick[first : first + _ROUTES_PER_JOB] for first in range(0, len(quick), _ROUTES_PER_JOB)]
    if scheduler is None and workers > 1:
        # This fills the kernel cache, so that the workers do not all compile the same kernels.
        for first in (*quick[:1], *slow[:1]):
            with suppress(InputError):
                make(first._replace(seconds=0))
    errors, next_save = {}, time.monotonic() + _SECONDS_BETWEEN_SAVES
    with closing(run_tasks(make, groups + [[attempt] for attempt in slow], workers, scheduler)) as outcomes:
        for done, (attempt, record) in enumerate(outcomes, 1):
            if isinstance(record, BaseException):
                errors[attempt.instance.name] = str(record) or type(record).__name__
            else:
                ledger.offer(record)
            if (began := time.monotonic()) >= next_save:
                ledger.save()
                ended = time.monotonic()
                wait = max(_SECONDS_BETWEEN_SAVES, (ended - began) / _SAVING_SHARE)
                next_save = ended + min(wait, _MOST_SECONDS_BETWEEN_SAVES)
            if progress is not None:
                progress(done, len(attempts))
    return errors


def _standing(old: Record | None, new: Record | None) -> Solution:
    """Return an instance's columns in the result of `solve`, from its records before and after the call."""
    if new is None:
        return dict.fromkeys(("proven", "improved", "newly_proven"), False)
    return {
        "total": new.score.total,
        "tardiness": new.plan.get("tardiness"),
        "lower_bound": new.claims.lower_bound,
        "proven": new.claims.proven,
        "improved": old is None or new.beats(old),
        "newly_proven": new.claims.proven and not (old and old.claims.proven),
    }
