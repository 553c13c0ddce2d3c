"""Read and write the results folder of a comparison, where rows are saved as they finish. See docs/formats.md."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from pickroute.comparison import first_release, published
from pickroute.comparison.configuration import SHARED, Configuration, renamings
from pickroute.comparison.references import INSTANCES
from pickroute.comparison.results import KEY, RUN, TRACE, read_runs
from pickroute.formats.atomic import PathLike, make_folder
from pickroute.formats.locks import locked_folder
from pickroute.formats.versions import read_document, read_parquet, write_document, write_parquet
from pickroute.model import InputError

CONFIGURATION, RESULTS, PARTS = "configuration.json", "results.parquet", "parts"
_INSTANCES, _PUBLISHED, _CONVERGENCE = "instances.parquet", "published.parquet", "convergence.parquet"
_KEYS = (*SHARED, "seeds", "algorithms", "calls")
_OPTIONAL = ("known_tardiness",)


class Experiment(NamedTuple):
    """The raw data of a comparison, from which all its statistics are computed."""

    configuration: Configuration
    instances: pl.DataFrame
    published: pl.DataFrame
    runs: pl.DataFrame


def latest(frames: list[pl.DataFrame]) -> pl.DataFrame:
    """Concatenate the frames of runs, and keep only the last attempt at each run."""
    runs = pl.concat([pl.DataFrame(schema=RUN), *frames])
    return runs.filter(runs.select(pl.struct(KEY).is_last_distinct()).to_series())


class ResultFolder:
    """A results folder. Each finished task is saved as a file in `parts`, until `finish` writes one file of all."""

    def __init__(self, path: Path) -> None:
        self.path = path
        # The parts of an interrupted call are kept, so the numbers of new parts must follow theirs.
        self._saved = max((int(file.stem) + 1 for file in self._parts()), default=0)

    def read(self, *, with_parts: bool = True) -> Experiment:
        """Return the stored experiment. `with_parts` includes the runs of a call that has not finished."""
        configuration, frames = self._configuration(), []
        instances = self._table(_INSTANCES, INSTANCES)
        if (self.path / RESULTS).exists():
            finished = read_runs(self.path / RESULTS)
            if "unlisted" in configuration:
                instances = first_release.known_in(finished)
            frames.append(finished.select(*RUN))
        parts = [read_runs(file).select(*RUN) for file in self._parts() if with_parts]
        named = pl.col("algorithm").replace(renamings(configuration))
        if frames and (self.path / _CONVERGENCE).exists():
            traces = self._table(_CONVERGENCE, {name: RUN[name] for name in (*KEY, *TRACE)}).with_columns(named)
            rows = frames[0].drop(TRACE).with_columns(named)
            frames = [rows.join(traces, KEY, how="left", nulls_equal=True, maintain_order="left")]
        runs = latest([frame.with_columns(named) for frame in frames + parts])
        return Experiment(configuration, instances, self._table(_PUBLISHED, published.SCHEMA), runs)

    def begin(self, experiment: Experiment) -> None:
        """Write the configuration, the instances and the published values.

        The configuration marks a folder as a comparison, so a new folder gets it first. In a folder of the first
        release, the configuration says whether the tables are valid, so it is replaced only after they are written.
        """
        if not (self.path / CONFIGURATION).exists():
            write_document(self.path / CONFIGURATION, "results", experiment.configuration)
        write_parquet(self.path / _INSTANCES, "results", experiment.instances)
        if len(experiment.published):
            write_parquet(self.path / _PUBLISHED, "results", experiment.published)
        write_document(self.path / CONFIGURATION, "results", experiment.configuration)

    def save(self, rows: pl.DataFrame) -> None:
        write_parquet(make_folder(self.path / PARTS) / f"{self._saved:08}.parquet", "results", rows)
        self._saved += 1

    def finish(self, runs: pl.DataFrame, convergence: pl.DataFrame) -> None:
        if len(convergence):
            write_parquet(self.path / _CONVERGENCE, "results", convergence)
        write_parquet(self.path / RESULTS, "results", runs)
        shutil.rmtree(self.path / PARTS, ignore_errors=True)

    def _parts(self) -> list[Path]:
        return sorted(file for file in (self.path / PARTS).glob("*.parquet") if file.stem.isdecimal())

    def _configuration(self) -> Configuration:
        file = self.path / CONFIGURATION
        document = read_document(file, "results")
        try:
            configuration = first_release.migrated(document) if document["version"] == 1 else document
            renamings(configuration)
            shared = {key: configuration[key] for key in _KEYS}
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(f"{file}: is damaged ({type(error).__name__}: {error})") from None
        return shared | {key: configuration[key] for key in ["unlisted"] if key in configuration}

    def _table(self, name: str, schema: dict[str, Any]) -> pl.DataFrame:
        """Read a table with the columns of `schema`. A missing file gives an empty table."""
        if not (self.path / name).exists():
            return pl.DataFrame(schema=schema)
        frame = read_parquet(self.path / name)
        frame = frame.with_columns(
            pl.lit(None, schema[c]).alias(c) for c in _OPTIONAL if c in schema and c not in frame
        )
        if missing := [column for column in schema if column not in frame.columns]:
            raise InputError(f"{self.path / name}: has no column {missing[0]!r}")
        return frame.select(*schema)


@contextmanager
def result_folder(path: PathLike) -> Iterator[ResultFolder]:
    """Lock the folder and yield it. It must be new or empty, or hold a comparison that no other call is using."""
    with locked_folder(folder := make_folder(path)):
        names = [file.name for file in folder.iterdir() if not file.name.startswith(".")]
        if names and CONFIGURATION not in names:
            raise InputError(f"{folder}: holds other files, such as {min(names)}; results need a folder of their own")
        yield ResultFolder(folder)
