"""The folder of a comparison: its configuration, and its rows saved as they finish. See docs/formats.md."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from pickroute.formats.atomic import PathLike, make_folder
from pickroute.formats.solutions import NESTED
from pickroute.formats.versions import read_document, read_parquet, stamp, write_document, write_parquet
from pickroute.model import InputError

CONFIGURATION, RESULTS, PARTS = "configuration.json", "results.parquet", "parts"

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


def run_frame(rows: list[dict[str, Any]]) -> pl.DataFrame:
    import pyarrow as pa

    # Arrow builds nested lists from Python many times faster than Polars does.
    nested = pa.list_(pa.list_(pa.int32()))
    values = {name: [row.get(name) for row in rows] for name in _COLUMNS}
    return pl.DataFrame(
        [
            pl.Series(name, pa.array(own, nested) if _COLUMNS[name] == NESTED else own, _COLUMNS[name])
            for name, own in values.items()
        ]
    )


class ResultFolder:
    """Each finished task is one file in `parts`, until `finish` joins them into one."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def saved_tasks(self) -> dict[int, pl.DataFrame]:
        files = [*filter(Path.exists, [self.folder / RESULTS]), *sorted((self.folder / PARTS).glob("*.parquet"))]
        tasks: dict[int, pl.DataFrame] = {}
        for file in files:
            frame = read_parquet(file)
            if not set(_COLUMNS) <= set(frame.columns):
                raise InputError(f"{file}: does not hold the rows of a comparison")
            tasks |= {part["task"][0]: part for part in frame.select(list(_COLUMNS)).partition_by("task")}
        return tasks

    def save_task(self, number: int, frame: pl.DataFrame) -> None:
        write_parquet(make_folder(self.folder / PARTS) / f"{number:08}.parquet", "results", frame)

    def finish(self, frame: pl.DataFrame) -> None:
        write_parquet(self.folder / RESULTS, "results", frame)
        shutil.rmtree(self.folder / PARTS, ignore_errors=True)


@contextmanager
def result_folder(path: PathLike, configuration: dict[str, Any]) -> Iterator[ResultFolder]:
    """Take a folder that is new, or that holds the same comparison and is not in use."""
    folder = make_folder(path)
    if not (folder / CONFIGURATION).exists():
        if others := [file.name for file in folder.iterdir() if not file.name.startswith(".")]:
            raise InputError(f"{folder}: holds other files, such as {min(others)}; results need a folder of their own")
        write_document(folder / CONFIGURATION, "results", configuration)
    stored, wanted = read_document(folder / CONFIGURATION, "results"), stamp("results") | configuration
    if differing := [key for key in configuration if stored.get(key) != wanted[key]]:
        key = differing[0]
        raise InputError(
            f"{folder}: holds a comparison with another configuration ({key} is {stored.get(key)} there and "
            f"{wanted[key]} here); choose another folder"
        )
    with (folder / CONFIGURATION).open("rb") as lock:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"{folder}: another comparison is writing to it") from None
            except OSError:
                pass  # some network file systems have no locks
        yield ResultFolder(folder)
