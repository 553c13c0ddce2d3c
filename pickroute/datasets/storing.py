"""A dataset: a folder with `instances.parquet`, `lines.parquet` and a manifest. See docs/formats.md."""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from pickroute.formats.atomic import PathLike, make_folder
from pickroute.formats.versions import read_document, read_parquet, write_document, write_parquet
from pickroute.model import InputError, Instance, Warehouse

MANIFEST = "manifest.json"
SOLUTIONS = "solutions.parquet"
_GEOMETRY = ("aisles", "blocks", "cells", "aisle_spacing", "cell_length", "end_gap")


class Dataset(NamedTuple):
    """One row per instance, and one per order line; lines follow the sequence of instances and orders."""

    instances: pl.DataFrame
    lines: pl.DataFrame
    seed: int


def content_hash(frame: pl.DataFrame) -> str:
    """SHA-256 of the names and values of the columns. A file's bytes would change with the Parquet writer."""
    digest = hashlib.sha256()
    for column in frame:
        digest.update(column.name.encode() + b"\n")
        if column.dtype.is_numeric():
            digest.update(column.cast(pl.Float64).fill_null(-1).to_numpy().astype("<f8").tobytes())
        else:
            digest.update(column.cast(pl.String).fill_null("").str.join("\n").item().encode() + b"\n")
    return digest.hexdigest()


def manifest_of(dataset: Dataset) -> dict[str, Any]:
    tables = {"instances": dataset.instances, "lines": dataset.lines}
    return {
        "seed": dataset.seed,
        "tables": {name: {"rows": len(frame), "sha256": content_hash(frame)} for name, frame in tables.items()},
        "classes": dict(dataset.instances.group_by("class", maintain_order=True).len().iter_rows()),
    }


def write_dataset(folder: PathLike, dataset: Dataset) -> dict[str, Any]:
    """Write the dataset and return its manifest. Another dataset in the folder is left alone, and is an error."""
    target, manifest = make_folder(folder), manifest_of(dataset)
    if (target / MANIFEST).exists() and read_document(target / MANIFEST, "dataset").get("tables") != manifest["tables"]:
        raise InputError(f"{target}: holds a different dataset; choose another folder, or delete that one first")
    write_parquet(target / "lines.parquet", "dataset", dataset.lines, level=19)
    write_parquet(target / "instances.parquet", "dataset", dataset.instances, level=19)
    # Last, so that a folder with a manifest is complete.
    write_document(target / MANIFEST, "dataset", manifest)
    return manifest


def read_dataset(folder: PathLike) -> Dataset:
    manifest, frames = read_document(Path(folder) / MANIFEST, "dataset"), []
    for name in ("instances", "lines"):
        frames.append(read_parquet(path := Path(folder) / f"{name}.parquet"))
        try:
            intact = content_hash(frames[-1]) == manifest["tables"][name]["sha256"]
        except (KeyError, TypeError, pl.exceptions.PolarsError):
            intact = False
        if not intact:
            raise InputError(f"{path}: does not match its hash in {MANIFEST}; it has been changed or damaged")
    if not isinstance(manifest.get("seed"), int):
        raise InputError(f"{Path(folder) / MANIFEST}: has no seed")
    return Dataset(frames[0], frames[1], manifest["seed"])


def build_instances(dataset: Dataset, rows: list[int]) -> list[Instance]:
    """The instances in these rows of `dataset.instances`."""
    first_line = np.append(0, dataset.instances["lines"].to_numpy().cumsum())
    order, aisle, y = (dataset.lines[name].to_numpy() for name in ("order", "aisle", "y"))
    warehouses: dict[tuple[Any, ...], Warehouse] = {}
    instances = []
    for index, row in zip(rows, dataset.instances[rows].iter_rows(named=True), strict=True):
        own, geometry = slice(first_line[index], first_line[index + 1]), tuple(row[name] for name in _GEOMETRY)
        if geometry not in warehouses:
            warehouses[geometry] = Warehouse.grid(*geometry)
        offsets = np.searchsorted(order[own], np.arange(row["orders"] + 1))
        instances.append(
            Instance(warehouses[geometry], offsets, aisle[own], y[own], row["capacity"], name=row["instance"])
        )
    return instances
