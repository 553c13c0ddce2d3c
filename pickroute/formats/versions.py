"""Read and write JSON and Parquet files that are stamped with the name and version of their format.

A release refuses a file whose format version is newer than it knows.
"""

import io
import json
from pathlib import Path
from typing import Any

import polars as pl

from pickroute.formats.atomic import PathLike, atomic_path
from pickroute.formats.decoding import read_text
from pickroute.model import InputError

# Raising one of these needs a migration from the versions before it, and a stored file in tests/compatibility.
VERSIONS = {"dataset": 2, "solutions": 1, "results": 2, "instance": 2, "layout": 1}


def stamp(kind: str) -> dict[str, Any]:
    return {"format": f"pickroute-{kind}", "version": VERSIONS[kind]}


def check_version(kind: str, version: object, source: PathLike) -> None:
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise InputError(f"{source}: version must be a whole number from 1, not {version!r}")
    if version > VERSIONS[kind]:
        raise InputError(
            f"{source}: has {kind} format version {version}, and this release reads up to {VERSIONS[kind]}; "
            "upgrade pickroute"
        )


def parse_json(text: str, source: PathLike, first_line: int = 1) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}: line {first_line + error.lineno - 1}: is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{source}: is nested too deeply, or holds a number that is too long") from None


def read_document(path: PathLike, kind: str) -> dict[str, Any]:
    """Read a JSON document, and check that it is stamped with the format `kind` in a known version."""
    document = parse_json(read_text(path), path)
    if not isinstance(document, dict) or document.get("format") != stamp(kind)["format"]:
        raise InputError(f'{path}: is not a pickroute {kind} file; it lacks "format": "{stamp(kind)["format"]}"')
    check_version(kind, document.get("version"), path)
    return document


def write_document(path: PathLike, kind: str, document: dict[str, Any], indent: int | None = 2) -> None:
    with atomic_path(path) as draft:
        draft.write_text(json.dumps(stamp(kind) | document, indent=indent) + "\n", encoding="utf-8")


def read_parquet(path: PathLike) -> pl.DataFrame:
    """Read any Parquet file. A file with pickroute's stamp must have a version that this release knows."""
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file")
    try:
        # Pass an open file, because Polars would take brackets in a name for a glob pattern.
        with open(path, "rb") as file:
            metadata = pl.read_parquet_metadata(file)
            file.seek(0)
            frame = pl.read_parquet(file)
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise InputError(f"{path}: is not a readable Parquet file: {str(error).splitlines()[0]}") from None
    kind, version = metadata.get("format", "").removeprefix("pickroute-"), metadata.get("version", "")
    if kind in VERSIONS and metadata["format"] != kind:
        check_version(kind, int(version) if version.isdecimal() else version, path)
    return frame


def write_parquet(path: PathLike, kind: str, frame: pl.DataFrame, level: int = 3, version: int | None = None) -> None:
    """Write the frame atomically, stamped with the format `kind`. `level` is the compression level.

    `version` may name an earlier format version that can hold the frame, so that earlier releases can read the file.
    """
    metadata = {"format": stamp(kind)["format"], "version": str(version or VERSIONS[kind])}
    with atomic_path(path) as draft:
        draft.write_bytes(parquet_bytes(frame, level, metadata))


def parquet_bytes(frame: pl.DataFrame, level: int = 3, metadata: dict[str, str] | None = None) -> bytes:
    """Return the frame as the bytes of a Parquet file.

    The file is built in memory, because Polars would report a full disk with a Polars error instead of an OSError.
    """
    frame.write_parquet(content := io.BytesIO(), compression_level=level, metadata=metadata)
    return content.getvalue()
