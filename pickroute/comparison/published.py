"""Read a table of published values, with one value per instance and perhaps per policy, and match it to instances."""

import logging
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from pickroute.datasets.solutions import AnyInstance
from pickroute.datasets.sources import without_suffix
from pickroute.formats.atomic import PathLike, checked_path
from pickroute.formats.tables.sheets import Likeness, Sheet
from pickroute.formats.tables.sources import read_sheet
from pickroute.formats.tables.values import Reading, where
from pickroute.model import InputError
from pickroute.model.checks import Floats
from pickroute.routing.registry import POLICIES

_log = logging.getLogger(__name__)

# `slack` is the greatest error that rounding may have caused in a value.
SCHEMA: dict[str, Any] = {
    "instance": pl.String,
    "policy": pl.String,
    "value": pl.Float64,
    "bound": pl.Float64,
    "is_optimum": pl.Boolean,
    "slack": pl.Float64,
}

_KEYS, _BY_BLOCKS = ("file", "instance"), {1: "one_block", 2: "two_blocks"}
_VALUES = ("optimum", "best_known", *_BY_BLOCKS.values())
_KNOWN = {*_KEYS, *_VALUES, "policy", "lower_bound", "proven"}
_TRUTH = dict.fromkeys(("true", "yes", "y", "1", "wahr", "vrai"), 1.0)
_TRUTH |= dict.fromkeys(("false", "no", "n", "0", "falsch", "faux"), 0.0)
_BLANK = ("", "-", "–", "—", "na", "n/a", "nan", "null", "none")
_MOST_DECIMALS = 6


class _Row(NamedTuple):
    """A row of the user's table. `parts` are the components of the instance's path, and `values` are by column."""

    number: int
    parts: tuple[str, ...]
    policy: str
    values: dict[str, float]
    bound: float | None
    proven: bool


def read_published(path: PathLike, instances: Sequence[AnyInstance], dataset: object) -> pl.DataFrame:
    """Return the published values of these instances, with the columns of `SCHEMA`.

    `dataset` is where the instances came from. It is needed because the table may name a file with its folders.
    """
    rows, slacks = _read(checked_path(path))
    folder = Path(dataset).absolute() if isinstance(dataset, str | Path) else Path()
    folder = folder.parent if folder.is_file() else folder
    found: dict[tuple[str, str], tuple[Any, ...]] = {}
    for instance, row in _matches(path, rows, instances, folder):
        by_blocks = _BY_BLOCKS.get(instance.warehouse.blocks)
        if column := next((name for name in ("optimum", by_blocks, "best_known") if name in row.values), None):
            value = row.values[column]
            proven = row.proven or column != "best_known" or (row.bound is not None and row.bound >= value)
            entry = instance.name, row.policy, value, value if proven else row.bound, proven, slacks[column]
            if found.setdefault(entry[:2], entry) != entry:
                raise InputError(
                    f"{path}: row {row.number}: gives {instance.name} another value than an earlier row does; "
                    "keep one row for each instance and policy"
                )
    if not found:
        raise InputError(
            f"{path}: has no value for any of the instances, such as {instances[0].name!r}"
            + (f"; row {rows[0].number} is for {'/'.join(rows[0].parts)!r}" if rows else "")
        )
    if lacking := len(instances) - len({name for name, _ in found}):
        _log.warning("%s: has no value for %d of the %d instances.", path, lacking, len(instances))
    return pl.DataFrame(list(found.values()), SCHEMA, orient="row")


def _word(text: str, joint: str = "_") -> str:
    """Return the text in lower case, with its words joined by `joint`."""
    return re.sub(r"[\s_-]+", joint, text.strip().lower())


def _likeness(row: Sequence[str]) -> Likeness:
    """Rate how much a row of the sheet looks like the header."""
    words = set(map(_word, row))
    return Likeness(not words.isdisjoint(_KEYS) and not words.isdisjoint(_VALUES), len(words & _KNOWN))


def _read(path: Path) -> tuple[list[_Row], dict[str, float]]:
    """Return the rows that name an instance and a known policy, and the rounding slack of each column of values."""
    sheet = read_sheet(path, _likeness, {})
    columns = _columns(sheet)
    numeric = {name: columns[name] for name in (*_VALUES, "lower_bound") if name in columns}
    reading, key = Reading(sheet, None, list(numeric.values())), columns.get("file", columns.get("instance", 0))

    def filled(column: int) -> pl.Series:
        text = sheet.stored(column)
        return where(~text.str.to_lowercase().is_in(_BLANK), text)

    def numbers(name: str, column: int) -> Floats:
        typed, text = sheet.numbers(column), filled(column)
        stored = typed.fill_null(np.nan).to_numpy()
        reading.refuse(stored < 0, column, lambda row: f"the value {stored[row]:g} is negative")
        written = reading.numbers(column, "value", text=where(typed.is_null(), text))
        return np.where(np.isnan(stored), written, stored)

    values = {name: numbers(name, column) for name, column in numeric.items()}
    nothing = np.full(len(sheet.rows), np.nan)
    bounds, names = values.pop("lower_bound", nothing), sheet.text(key)
    proven = (
        reading.convert(columns["proven"], "proof", _truth, filled(columns["proven"]))
        if "proven" in columns
        else nothing
    )
    has_value = ~np.isnan(list(values.values())).all(axis=0)
    reading.refuse((names == "").to_numpy() & has_value, key, lambda row: "the instance's name is empty")
    slacks = {name: _slack(cells) for name, cells in values.items()}
    for name, cells in values.items():
        if "lower_bound" in columns:
            cause = f"the bound is above the value in column {name!r}"
            reading.refuse(bounds > cells + slacks[name], columns["lower_bound"], lambda row, cause=cause: cause)  # type: ignore[misc]
    reading.finish()
    policies = (
        [_word(text, "-") for text in sheet.text(columns["policy"])] if "policy" in columns else [""] * len(names)
    )
    if unknown := sorted({*policies} - {"", *POLICIES}):
        _log.warning("%s: the rows for %s are not used, since no policy has such a name.", path, ", ".join(unknown))
    rows = [
        _Row(
            int(sheet.rows[i]),
            tuple(part for part in re.split(r"[/\\]", name) if part not in ("", ".")),
            policy or "optimal",
            {column: float(cells[i]) for column, cells in values.items() if not math.isnan(cells[i])},
            None if math.isnan(bounds[i]) else float(bounds[i]),
            bool(proven[i] == 1),
        )
        for i, (name, policy) in enumerate(zip(names, policies, strict=True))
    ]
    return [row for row in rows if row.parts and row.policy in POLICIES], slacks


def _columns(sheet: Sheet) -> dict[str, int]:
    """Return the index of each recognised column. Raise if a needed column is missing, or if one is doubled."""
    words = [_word(name) for name in sheet.header]
    for needed in (_KEYS, _VALUES):
        if set(words).isdisjoint(needed):
            raise InputError(
                f"{sheet.source}: needs a column called {' or '.join(needed)}, and has {', '.join(sheet.frame.columns)}"
            )
    if twice := [word for i, word in enumerate(words) if word in _KNOWN and word in words[:i]]:
        raise InputError(f"{sheet.source}: has two columns called {twice[0]}")
    return {word: index for index, word in enumerate(words) if word in _KNOWN}


def _truth(text: str) -> float:
    if text.lower() not in _TRUTH:
        raise InputError(f"{text!r} is neither true nor false")
    return _TRUTH[text.lower()]


def _slack(values: Floats) -> float:
    """Return the greatest rounding error: half a unit in the last decimal place that any of the values uses."""
    given = values[~np.isnan(values)]
    fits = (digits for digits in range(_MOST_DECIMALS) if np.allclose(given.round(digits), given, 1e-14, 0))
    return 0.5 * 10.0 ** -next(fits, _MOST_DECIMALS)


def _matches(
    path: PathLike, rows: list[_Row], instances: Sequence[AnyInstance], folder: Path
) -> list[tuple[AnyInstance, _Row]]:
    """Pair each instance with its rows of the table, or raise if a match is ambiguous.

    An instance takes the rows that name the longest suffix of its path. Failing that, it takes the rows whose path ends
    in its name.
    """
    by_name: dict[tuple[str, ...], list[_Row]] = {}
    by_suffix: dict[tuple[str, ...], set[tuple[str, ...]]] = {}
    for row in rows:
        for name in dict.fromkeys([row.parts, (*row.parts[:-1], without_suffix(row.parts[-1]))]):
            by_name.setdefault(name, []).append(row)
            for first in range(1, len(name)):
                by_suffix.setdefault(name[first:], set()).add(name)
    # If the dataset lies below the table's folder, the table's paths are taken literally. A file of the same name in
    # another folder is then a different instance.
    in_place = folder.is_absolute() and folder.resolve().is_relative_to(Path(path).resolve().parent)
    above = folder.resolve().parts if folder.is_absolute() else ()
    owners: dict[tuple[str, ...], AnyInstance] = {}
    for instance in instances:
        name_parts = tuple(instance.name.split("/"))
        full_path = (*above, *name_parts)
        names = [full_path[first:] for first in range(len(full_path)) if full_path[first:] in by_name][:1]
        if not names and not in_place:
            names = sorted(by_suffix.get(name_parts, ()))
        if len(names) > 1:
            rivals = " and ".join(f"row {by_name[name][0].number} ({'/'.join(name)})" for name in names[:2])
            raise InputError(f"{path}: {rivals} could both be for {instance.name}; keep only one of their folders")
        if names and owners.setdefault(names[0], instance) is not instance:
            raise InputError(
                f"{path}: row {by_name[names[0]][0].number}: could be for {owners[names[0]].name} or for "
                f"{instance.name}; give the folder with the name"
            )
    return [(instance, row) for name, instance in owners.items() for row in by_name[name]]
