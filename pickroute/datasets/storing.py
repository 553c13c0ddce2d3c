"""Read and write a dataset, which is a folder with Parquet tables and a manifest. See docs/formats.md."""

import hashlib
from pathlib import Path
from typing import Any

import polars as pl

from pickroute.datasets.tables import Dataset
from pickroute.formats.atomic import PathLike
from pickroute.formats.versions import read_document, read_parquet, write_document, write_parquet
from pickroute.model import InputError

MANIFEST = "manifest.json"
SOLUTIONS = "solutions.parquet"


def content_hash(frame: pl.DataFrame) -> str:
    """Return the SHA-256 hash of the columns' names and values.

    The file's bytes are not hashed, because they would change with the Parquet writer.
    """
    digest = hashlib.sha256()
    for column in frame:
        digest.update(column.name.encode() + b"\n")
        if column.dtype.is_numeric():
            digest.update(column.cast(pl.Float64).fill_null(-1).to_numpy().astype("<f8").tobytes())
        else:
            digest.update(column.cast(pl.String).fill_null("").str.join("\n").item().encode() + b"\n")
    return digest.hexdigest()


def manifest_of(dataset: Dataset) -> dict[str, Any]:
    tables = dataset.tables
    return {
        "seed": dataset.seed,
        "tables": {name: {"rows": len(frame), "sha256": content_hash(frame)} for name, frame in tables.items()},
        "classes": dict(dataset.instances.group_by("class", maintain_order=True).len().iter_rows()),
    }


def write_dataset(folder: Path, dataset: Dataset) -> dict[str, Any]:
    """Write the dataset into a folder that the caller has locked, and return its manifest.

    Raises InputError, without writing, if the folder holds a different dataset or an unrelated file with the name of
    one of the dataset's files.
    """
    manifest = manifest_of(dataset)
    if not (folder / MANIFEST).exists():
        _refuse_other_files(folder, dataset)
    elif read_document(folder / MANIFEST, "dataset").get("tables") != manifest["tables"]:
        raise InputError(f"{folder}: holds a different dataset; choose another folder, or delete that one first")
    for name, frame in dataset.tables.items():
        write_parquet(folder / f"{name}.parquet", "dataset", frame, level=19, version=dataset.version)
    # The manifest is written last, so that a folder with a manifest is complete.
    write_document(folder / MANIFEST, "dataset", {"version": dataset.version} | manifest)
    return manifest


def _refuse_other_files(folder: Path, dataset: Dataset) -> None:
    """Raise InputError if a folder without a manifest has tables or solutions that are not this dataset's.

    Files whose content matches the dataset are accepted, since an interrupted run leaves such files behind.
    """
    advice = "choose another folder, or delete it first"
    for name, frame in dataset.tables.items():
        if (path := folder / f"{name}.parquet").exists() and not _holds(path, frame):
            raise InputError(f"{path}: is not a table of this dataset; {advice}")
    if (path := folder / SOLUTIONS).exists():
        solved = read_parquet(path)
        if "instance" not in solved.columns:
            raise InputError(f"{path}: is not a file of solutions; {advice}")
        if others := set(map(str, solved["instance"])) - set(dataset.instances["instance"]):
            raise InputError(f"{path}: has solutions of other instances, such as {min(others)!r}; {advice}")


def _holds(path: Path, frame: pl.DataFrame) -> bool:
    try:
        return content_hash(read_parquet(path)) == content_hash(frame)
    except (InputError, pl.exceptions.PolarsError):
        return False


def read_dataset(folder: PathLike) -> Dataset:
    manifest, frames = read_document(Path(folder) / MANIFEST, "dataset"), []
    listed = manifest.get("tables")
    for name in ("instances", "lines", *["stock"] * (isinstance(listed, dict) and "stock" in listed)):
        frames.append(read_parquet(path := Path(folder) / f"{name}.parquet"))
        try:
            intact = content_hash(frames[-1]) == manifest["tables"][name]["sha256"]
        except (KeyError, TypeError, pl.exceptions.PolarsError):
            intact = False
        if not intact:
            raise InputError(f"{path}: does not match its hash in {MANIFEST}; it has been changed or damaged")
    if not isinstance(manifest.get("seed"), int):
        raise InputError(f"{Path(folder) / MANIFEST}: has no seed")
    return Dataset(frames[0], frames[1], frames[2] if frames[2:] else None, manifest["seed"])
