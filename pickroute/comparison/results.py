"""The folder of a comparison: its configuration, and its rows saved as they finish. See docs/formats.md."""

import errno
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from pickroute.datasets.solutions import BY_SEQUENCE, NESTED, WALKED
from pickroute.formats.atomic import PathLike, make_folder
from pickroute.formats.versions import read_document, read_parquet, write_document, write_parquet
from pickroute.model import InputError

CONFIGURATION, RESULTS, PARTS = "configuration.json", "results.parquet", "parts"
_LOCK, _MARKER = ".lock", ".in-use"

_COLUMNS: dict[str, Any] = {
    "instance": pl.String,
    "class": pl.String,
    "algorithm": pl.String,
    "policy": pl.String,
    "method": pl.String,
    "parameters": pl.String,
    "seed": pl.Int64,
    "total": pl.Float64,
    "lower_bound": pl.Float64,
    "proven": pl.Boolean,
    "iterations": pl.Int64,
    "seconds": pl.Float64,
    "batches": NESTED,
    "sequences": NESTED,
    "error": pl.String,
    "pickroute_version": pl.String,
    "task": pl.Int64,
}
# Folders of the first release lack these.
_ADDED: dict[str, Any] = {
    "scoring": pl.String,
    "paths": pl.List(pl.List(pl.List(pl.Float64))),
    "instance_hash": pl.String,
}


def run_frame(rows: list[dict[str, Any]]) -> pl.DataFrame:
    import pyarrow as pa

    # Arrow builds nested lists from Python many times faster than Polars does.
    nested = dict.fromkeys(("batches", "sequences"), pa.list_(pa.list_(pa.int32())))
    nested["paths"] = pa.list_(pa.list_(pa.list_(pa.float64())))
    columns = []
    for name, kind in (_COLUMNS | _ADDED).items():
        values = [row.get(name) for row in rows]
        columns.append(pl.Series(name, pa.array(values, nested[name]) if name in nested else values, kind))
    return pl.DataFrame(columns)


def read_runs(file: Path) -> pl.DataFrame:
    """The rows that this or an earlier release saved, with all of today's columns."""
    frame = read_parquet(file)
    if not set(_COLUMNS) <= set(frame.columns):
        raise InputError(f"{file}: does not hold the rows of a comparison")
    # The first release took only the sequence from a user's policy, whose name has a colon.
    scoring = pl.when(pl.col("policy").str.contains(":")).then(pl.lit(BY_SEQUENCE)).otherwise(pl.lit(WALKED))
    defaults = {name: pl.lit(None, kind) for name, kind in _ADDED.items()}
    defaults["scoring"] = pl.when(pl.col("error").is_null()).then(scoring)
    return frame.with_columns(**{name: value for name, value in defaults.items() if name not in frame.columns})


class ResultFolder:
    """Each finished task is one file in `parts`, until `finish` joins them into one."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def saved_tasks(self) -> dict[int, pl.DataFrame]:
        files = [*filter(Path.exists, [self.folder / RESULTS]), *sorted((self.folder / PARTS).glob("*.parquet"))]
        tasks: dict[int, pl.DataFrame] = {}
        for file in files:
            frame = read_runs(file).select(*_COLUMNS, *_ADDED)
            tasks |= {part["task"][0]: part for part in frame.partition_by("task")}
        return tasks

    def save_task(self, number: int, frame: pl.DataFrame) -> None:
        write_parquet(make_folder(self.folder / PARTS) / f"{number:08}.parquet", "results", frame)

    def finish(self, frame: pl.DataFrame) -> None:
        write_parquet(self.folder / RESULTS, "results", frame)
        shutil.rmtree(self.folder / PARTS, ignore_errors=True)


@contextmanager
def result_folder(path: PathLike, configuration: dict[str, Any], doubts: Mapping[str, str]) -> Iterator[ResultFolder]:
    """Take a folder that is new, or that holds the same comparison and is not in use.

    `doubts` names the users' functions in which a change could go unseen, each with the reason.
    """
    folder = make_folder(path)
    names = [file.name for file in folder.iterdir() if not file.name.startswith(".")]
    if names and CONFIGURATION not in names:
        raise InputError(f"{folder}: holds other files, such as {min(names)}; results need a folder of their own")
    with _locked(folder):
        if not (folder / CONFIGURATION).exists():
            write_document(folder / CONFIGURATION, "results", configuration)
        elif cause := _difference(read_document(folder / CONFIGURATION, "results"), configuration, doubts):
            raise InputError(
                f"{folder}: holds a comparison with another configuration ({cause}); choose another folder"
            )
        yield ResultFolder(folder)


def _difference(stored: dict[str, Any], wanted: dict[str, Any], doubts: Mapping[str, str]) -> str | None:
    own = wanted["source_hashes"]
    if own and stored.get("source_hashes") and "scoring" not in stored:
        return f"the release that began it did not record all that {min(own)} uses, so a change cannot be ruled out"
    stored = {"scoring": WALKED} | stored
    for key, value in wanted.items():
        if key != "source_hashes" and stored.get(key) != value:
            return f"{key} is {stored.get(key)} there and {value} here"
    for name, fingerprint in own.items():
        if name in doubts:
            return f"a change to {name} cannot be ruled out, because {doubts[name]}"
        if not isinstance(stored.get("source_hashes"), dict) or stored["source_hashes"].get(name) != fingerprint:
            return f"{name} has changed: its code, its arguments, or a value or a module that it uses"
    return None


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

    lock: BaseFileLock = FileLock(folder / _LOCK, timeout=0)
    try:
        try:
            lock.acquire()
        except (OSError, NotImplementedError) as error:
            # Some network file systems have no locks. There the lock is a file that only one process can create.
            if isinstance(error, OSError) and error.errno not in (errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP):
                raise
            lock = SoftFileLock(folder / _MARKER, timeout=0)
            lock.acquire()
    except Timeout:
        advice = f"; if none is running, delete {lock.lock_file}" if isinstance(lock, SoftFileLock) else ""
        raise InputError(f"{folder}: another comparison is writing to it{advice}") from None
    try:
        yield
    finally:
        lock.release()
