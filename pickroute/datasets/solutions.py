"""Read and write files of solutions, and match their rows to instances by name and content hash.

The files are Parquet, JSON or JSON Lines. See docs/formats.md.
"""

import hashlib
import re
from collections.abc import Iterable, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pickroute.formats.atomic import PathLike
from pickroute.formats.decoding import read_text
from pickroute.formats.versions import check_version, parse_json, read_parquet, write_parquet
from pickroute.model import InputError, Instance, ScatteredInstance
from pickroute.model.instance import group_numbers
from pickroute.model.scattered import line_articles, unplaced
from pickroute.model.stock import place_articles

AnyInstance = Instance | ScatteredInstance
Solution = dict[str, Any]
Batches = list[list[int]]

# A reported number may be rounded to about seven digits.
TOLERANCE = 1e-6

# How a tour was measured: along its path, or by the shortest ways from pick to pick.
SCORINGS = WALKED, BY_SEQUENCE = "walked", "sequence"

NESTED = pl.List(pl.List(pl.Int32))
PICK = {"line": pl.Int32, "place": pl.Int32, "quantity": pl.Float64}
PICKS = pl.List(pl.Struct(PICK))
_SCHEMA = {
    "instance": pl.String,
    "length": pl.Float64,
    "lower_bound": pl.Float64,
    "proven": pl.Boolean,
    "search_seconds": pl.Float64,
    "batches": NESTED,
    "sequences": NESTED,
    "instance_hash": pl.String,
}
# Each of these columns is written only if some row has a value for it.
_OPTIONAL = {
    **dict.fromkeys(("total_time", "tardiness"), pl.Float64),
    "pickers": pl.List(pl.Int32),
    **dict.fromkeys(("starts", "finishes"), pl.List(pl.Float64)),
    "picks": PICKS,
}
STORED_COLUMNS = (*_SCHEMA, *_OPTIONAL)


def outline(instance: AnyInstance) -> Instance:
    """Return the part of the instance that does not depend on a choice of places."""
    return unplaced(instance) if isinstance(instance, ScatteredInstance) else instance


def instance_hash(given: AnyInstance) -> str:
    """Return the SHA-256 hash of an instance's content, ignoring its names.

    Files store this hash, so it must not change between releases. A new field may enter it only when that field is set.
    """
    instance = outline(given)
    warehouse, digest = instance.warehouse, hashlib.sha256()
    parts: list[Any] = [
        warehouse.aisle_x,
        warehouse.cross_aisle_y,
        (*warehouse.depot, warehouse.depot_distance, warehouse.rear_y),
        (warehouse.aisle_speed, warehouse.cross_aisle_speed, warehouse.aisle_entry_time),
        instance.offsets,
        instance.aisle,
        instance.y,
        instance.sizes,
        () if instance.capacity is None else instance.capacity,
    ]
    if warehouse.depot_links:
        parts.append(list(warehouse.depot_links.items()))
    # Each optional part starts with a different negative tag, which cannot be mistaken for the aisle of a depot link.
    crew = None if instance.crew is None else astuple(instance.crew)
    groups = None if instance.groups is None else group_numbers(instance)
    for tag, optional_part in enumerate((groups, instance.due, crew), 1):
        if optional_part is not None:
            parts.append(np.append(-tag, optional_part))
    if isinstance(given, ScatteredInstance):
        stock = given.stock
        parts += [np.append(-4, line_articles(given)), given.quantity]
        parts += [place_articles(stock), stock.aisle, stock.y, stock.quantity]
    for part in parts:
        # Adding zero turns -0.0 into 0.0.
        values = np.ravel(part) + 0.0
        digest.update(np.append(len(values), values).astype("<f8").tobytes())
    return digest.hexdigest()


def owners(rows: Sequence[Solution], hashes: dict[str, str]) -> list[str | None]:
    """Return the name of the instance that each row belongs to, or None if there is no such instance.

    `hashes` maps instance names to content hashes. Where a row's hash and name disagree, the hash decides.
    """
    named = [str(row.get("instance")) for row in rows]
    fits = [
        name in hashes and row.get("instance_hash") in (None, hashes[name])
        for name, row in zip(named, rows, strict=True)
    ]
    taken = {name for name, name_fits in zip(named, fits, strict=True) if name_fits}
    # Where several instances have the same content, prefer one that no row has matched by name.
    by_hash = {hashes[name]: name for name in sorted(hashes, key=lambda name: name not in taken)}
    return [
        name if name_fits else by_hash.get(str(row.get("instance_hash")))
        for name, name_fits, row in zip(named, fits, rows, strict=True)
    ]


def line_sequences(
    instance: Instance, batches: Iterable[Sequence[int]], sequences: Iterable[Sequence[int]]
) -> list[list[int]]:
    """Return each batch's lines in visiting order, numbered within the instance.

    `sequences` has each batch's visiting order as indices into that batch's picks.
    """
    return [instance.lines(batch)[list(sequence)].tolist() for batch, sequence in zip(batches, sequences, strict=True)]


def write_solutions(path: PathLike, solutions: Iterable[Solution]) -> None:
    rows = list(solutions)
    schema = _SCHEMA | {name: kind for name, kind in _OPTIONAL.items() if any(r.get(name) is not None for r in rows)}
    write_parquet(path, "solutions", pl.DataFrame(rows, pl.Schema(schema)), level=19)  # type: ignore[arg-type]


def read_solution_table(path: PathLike) -> pl.DataFrame:
    """Return a Parquet file's rows without checking them.

    The results of `compare` count as solutions too. Their column `total` becomes `length` or, with a crew,
    `total_time`.
    """
    frame = read_parquet(path)
    if "total" not in frame.columns or "length" in frame.columns:
        return frame
    if "tardiness" not in frame.columns or "total_time" in frame.columns:
        return frame.rename({"total": "length"})
    has_crew = pl.col("tardiness").is_not_null()
    return frame.with_columns(length=pl.when(~has_crew).then("total"), total_time=pl.when(has_crew).then("total"))


def read_solutions(path: PathLike) -> list[Solution]:
    """Return the rows of a file of solutions. Only each row's type and format version are checked."""
    if Path(path).suffix.lower() == ".parquet":
        rows: Any = read_solution_table(path).to_dicts()
    else:
        rows = _json_rows(read_text(path), path)
    if not isinstance(rows, list) or not rows:
        raise InputError(f"{path}: holds no solutions")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, dict):
            raise InputError(f"{path}: row {number}: must be an object with instance, length and batches")
        check_version("solutions", row.get("version", 1), f"{path}: row {number}")
    return rows


def _json_rows(text: str, path: PathLike) -> Any:
    if text.lstrip().startswith("[") or Path(path).suffix.lower() == ".json":
        document = parse_json(text, path)
        return [document] if isinstance(document, dict) else document
    lines = re.split(r"\r\n|\r|\n", text)
    return [parse_json(line, path, number) for number, line in enumerate(lines, 1) if line.strip()]
