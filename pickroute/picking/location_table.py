"""Read a warehouse's location table, which maps each code to an aisle and a position, or to x and y."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pickroute.formats.tables.sheets import Likeness, Sheet, listed_rows
from pickroute.formats.tables.sources import read_sheet
from pickroute.formats.tables.summaries import counted
from pickroute.formats.tables.values import Reading
from pickroute.model import InputError
from pickroute.model.checks import Floats, number, one_of
from pickroute.picking.bins import written_sides
from pickroute.picking.coordinates import UnsettledKey, find_aisles, rows_of, usual_step, wide_gaps
from pickroute.picking.header_names import header_key, hints_at
from pickroute.picking.headers import ABSENT, Headers
from pickroute.picking.layout import Bins, Layout, code_keys
from pickroute.picking.locating import locate
from pickroute.picking.roles import Roles, bin_roles
from pickroute.picking.several_codes import holds_several, several_cause
from pickroute.picking.signs import sign_key, sort_key, steps_between

TABLE_ROLES = ("location", "aisle", "block", "cell", "distance", "x", "y", "level", "side", "position")

_SECTION = "[location_table]"
_TOTAL = r"(?i)^((grand |sub)?totals?|sum|summe|gesamt|totaal|totale):?$"
_AXES = ("{}", "{}m", "{}mm", "{}cm", "{}ft", "{}coord", "{}coordinate", "coord{}", "{}pos", "pos{}", "{}position")


class LocationTable:
    """A location table, which is applied to a layout in two steps.

    First `completed` supplies the geometry that the layout file omits. Then `placed` puts the bins into that layout.
    """

    def __init__(self, path: Path, settings: dict[str, Any], pattern: str | None) -> None:
        self._own, self._counts_cells = settings["location_table"], "cells" in settings or "cell_length" in settings
        try:
            sheet = read_sheet(path, lambda row: table_likeness(self._headers(row)), self._own)
        except InputError as error:
            raise InputError(str(error).replace("[file]", _SECTION)) from None
        sheet.notes[:] = [note.replace("[file]", _SECTION) for note in sheet.notes]
        try:
            self._roles = roles = self._choose_roles(sheet.header)
        except InputError as error:
            row = f"row {sheet.header_row}: " * bool(sheet.header_row)
            raise InputError(f"{path}: {row}{str(error).replace('[columns]', _SECTION)}") from None
        place = [column for role, column in roles.items() if role in ("aisle", "cell", "distance", "x", "y")]
        blank = np.logical_and.reduce([(sheet.text(column) == "").to_numpy() for column in place])
        if blank.all():
            raise InputError(f"{path}: has a header but no location with a place")
        if blank.any():
            sheet.note(f"no place is given in {listed_rows(sheet.rows[blank])}, so nothing can be picked there")
        self._unplaced = frozenset(code_keys(sheet.text(roles["location"]).filter(blank)))
        numeric = [roles[role] for role in ("distance", "x", "y") if role in roles]
        self._reading = reading = Reading(sheet.only(~blank), self._own.get("decimal"), numeric)
        self._codes = reading.codes(roles["location"], "location")
        is_total = self._codes.str.contains(_TOTAL).to_numpy()
        reading.refuse(is_total, roles["location"], lambda row: "this is a row of totals, not a bin; delete it")
        self._aisles = reading.codes(roles["aisle"], "aisle") if "aisle" in roles else None
        self._axes = "xy" if one_of(settings.get("aisles_along", "y"), ("x", "y"), "aisles_along") == "y" else "yx"
        # The coordinates across the aisles and along them; empty if the table has no coordinates.
        self._xy = [reading.numbers(roles[axis], f"coordinate {axis}", float) for axis in self._axes if axis in roles]
        reading.finish()
        self._pattern = pattern
        if self._aisles is None and pattern is not None:
            named = self._codes.str.extract_groups(pattern).struct.field("aisle")
            self._aisles = None if named.has_nulls() else named
        if self._xy and self._axes == "yx" and ("aisles" not in settings or self._aisles is not None):
            # Facing along x, y rises to the left. Only swapping the two would mirror the map and the sides.
            self._xy[0] = 0.0 - self._xy[0]

    def _headers(self, names: Sequence[str]) -> Headers:
        return table_headers(names, self._own, self._counts_cells)

    def _choose_roles(self, names: Sequence[str]) -> Roles:
        headers = self._headers(names)
        needed: list[tuple[str, ...]] = [("location",)]
        needed += [("x",), ("y",)] if headers.find("x") else [("aisle",), ("cell", "distance")]
        roles = dict(headers.need(*choices) for choices in needed)
        roles.update(filter(None, map(headers.find, ("aisle", "cell") if "x" in roles else ("block",))))
        return roles | bin_roles(headers, names, roles)

    def completed(self, settings: dict[str, Any]) -> dict[str, Any]:
        """Return the layout's settings, with missing aisles, cells or cross aisles inferred from this table."""
        settings, sheet = dict(settings), self._reading.sheet
        if not self._xy and (idle := [key for key in ("aisle_width", "aisles_along") if key in settings]):
            raise InputError(f"{idle[0]} has no meaning, since {sheet.source} has no x and y")
        if "aisles" not in settings and self._xy:
            settings["aisles"] = self._found_aisles(settings)
        elif "aisles" not in settings and self._aisles is not None:
            settings["aisles"] = names = _distinct(self._aisles)
            _check_gaps(sheet, names, "aisle")
            if re.fullmatch("[2-9]|[1-9][0-9]|[b-z]", sign_key(names[0])):
                sheet.note(
                    f"aisle {names[0]} is taken to be the leftmost; if it is not, aisles in the layout names all"
                )
        if "cross_aisles" in settings or "cells" in settings:
            return settings
        if "cell" in self._roles and not self._xy:
            names = _distinct(sheet.text(self._roles["cell"]))
            is_numbered = all(sign_key(name).isdecimal() for name in names) and "first_cell" not in settings
            settings["cells"] = f"{min(int(sign_key(names[0])), 1)} to {sign_key(names[-1])}" if is_numbered else names
            if not is_numbered:
                _check_gaps(sheet, names, "cell")
            return settings
        y = self._xy[1] if self._xy else self._reading.numbers(self._roles["distance"], "distance")
        self._reading.finish()
        gap = number(settings.pop("end_gap", (usual_step(y) if self._xy else y.min()) or 1), "end_gap", at_least=0)
        settings["cross_aisles"] = cross = [float(y.min() - gap) if self._xy else 0.0, float(y.max() + gap)]
        gaps = " and ".join(f"{middle:g}" for middle in wide_gaps(y)[:5])
        sheet.note(
            f"the cross aisles are taken to be at {cross[0]:g} and {cross[1]:g}"
            + f", and not at {gaps}, where there are no bins either" * bool(gaps)
            + "; cross_aisles in the layout sets them"
        )
        return settings

    def _found_aisles(self, settings: dict[str, Any]) -> dict[str, float]:
        """Return each aisle's x by name, inferred from the bins' coordinates. Also set each bin's aisle if unknown."""
        sheet, (x, y) = self._reading.sheet, self._xy
        if self._aisles is None:
            width = number(settings["aisle_width"], "aisle_width", at_least=0) if "aisle_width" in settings else None
            try:
                aisle, found, how = find_aisles(self._codes.to_list(), x, width)
            except InputError as error:
                error.args = (f"{sheet.source}: {error}",)
                raise
            self._aisles = pl.Series(list(found)).gather(aisle)
            is_turned = len(rows_of(x)[1]) > len(rows_of(y)[1]) > 1 and usual_step(x) < usual_step(y)
        else:
            keys = self._aisles.replace_strict({name: sign_key(name) for name in self._aisles.unique()})
            bins = pl.DataFrame({"key": keys, "name": self._aisles, "x": x, "y": y})
            spans = [(pl.col(axis).max() - pl.col(axis).min()).alias(f"{axis} span") for axis in "xy"]
            middle = ((pl.col("x").min() + pl.col("x").max()) / 2).round(6)
            aisles = bins.group_by("key", maintain_order=True).agg(pl.col("name").first(), middle, *spans)
            found, how = dict(aisles.select("name", "x").iter_rows()), "each in the middle of its bins"
            is_turned = bool((aisles["x span"] > aisles["y span"]).all())
            if is_turned and aisles["x"].n_unique() < len(aisles):
                message = f'{sheet.source}: its aisles run along x; write aisles_along = "x" in the layout'
                raise UnsettledKey(message, "aisles_along", "x")
        sheet.note(
            f"found {counted(len(set(found.values())), 'aisle')}, {how}; `pickroute map` draws them for a check"
            + '. If they run along x, write aisles_along = "x" in the layout'
            * (is_turned and "aisles_along" not in settings)
        )
        return found

    def placed(self, layout: Layout) -> Layout:
        """The layout with this table's bins."""
        reading, roles, sheet = self._reading, self._roles, self._reading.sheet
        if self._pattern is not None:
            is_several = holds_several(self._codes, self._pattern, layout).to_numpy()
            reading.refuse(is_several, roles["location"], lambda row: several_cause(self._codes[row]))
            reading.finish()
        if self._xy:
            aisle, y, side = self._by_coordinates(layout)
        else:
            place_roles = {role: column for role, column in roles.items() if role != "location"}
            if layout._blocks == 1:
                place_roles.pop("block", None)
            aisle, y, side, *_ = locate(reading, layout, place_roles, np.zeros(len(sheet.rows), np.int64))
        reading.finish()
        x = self._xy[0] if self._xy else np.array(layout.warehouse.aisle_x)[aisle.astype(np.int64)]
        places = pl.DataFrame({"key": code_keys(self._codes), "aisle": aisle, "x": x, "y": y, "side": side})
        first = places.with_row_index().select(pl.col("index").first().over("key")).to_series().to_numpy()
        reading.refuse(
            (aisle != aisle[first]) | (y != y[first]),
            roles["location"],
            lambda row: f"{self._codes[row][:40]!r} is at another place in row {sheet.rows[first[row]]}",
        )
        reading.finish()
        kept = first == np.arange(len(first))
        details = [roles[role] for role in ("level", "side", "position") if role in roles]
        details += [i for i, name in enumerate(sheet.header) if hints_at(name, "place") and i not in roles.values()]
        bins = Bins(
            sheet.source,
            places.filter(kept),
            {sheet.frame.columns[column]: sheet.text(column).filter(kept) for column in details},
            {role: sheet.frame.columns[roles[role]] for role in ("level", "side", "position") if role in roles},
            self._unplaced,
        )
        return replace(layout, cells=layout.cells or self._cells(y), _bins=bins, notes=tuple(sheet.notes))

    def _by_coordinates(self, layout: Layout) -> tuple[Floats, Floats, np.ndarray]:
        """Return each bin's aisle, y and side from its coordinates."""
        reading, roles, (x, y) = self._reading, self._roles, self._xy
        across, along = (roles[axis] for axis in self._axes)
        xs, front, rear = np.array(layout.warehouse.aisle_x), layout.warehouse.cross_aisle_y[0], layout.warehouse.rear_y
        reading.refuse(
            (y < front) | (y > rear), along, lambda row: f"{y[row]:g} is outside the aisles, from {front:g} to {rear:g}"
        )
        spacing = np.diff(xs).min() if len(xs) > 1 else np.inf
        if self._aisles is None:
            middles = (xs[1:] + xs[:-1]) / 2
            aisle = np.searchsorted(middles, x)
            offset = x - xs[aisle]
            reading.refuse(
                np.isin(x.round(6), middles.round(6)) | (np.abs(offset) > spacing),
                across,
                lambda row: f"{x[row]:g} is not beside one aisle of the layout; the nearest is at {xs[aisle[row]]:g}",
            )
        else:
            found = reading.convert(roles.get("aisle", roles["location"]), "aisle", layout._aisle, self._aisles)
            reading.finish()
            aisle = found.astype(np.int64)
            middle = (pl.col("x").min() + pl.col("x").max()).over("aisle") / 2
            offset = x - pl.DataFrame({"aisle": aisle, "x": x}).select(middle).to_series().to_numpy()
        # An offset from the centre line of at most 5% of the aisle spacing is survey scatter, and gives no side.
        side = (np.sign(offset) * (np.abs(offset) > 0.05 * np.nan_to_num(spacing, posinf=0))).astype(np.int8)
        if "side" in roles:
            side = np.where(side, side, written_sides(reading.sheet.text(roles["side"])))
        return aisle.astype(np.float64), y, side

    def _cells(self, y: Floats) -> Mapping[str, float]:
        """Return the y of each cell that the table names, or nothing if some cell's y differs between rows."""
        if "cell" not in self._roles:
            return {}
        cells = pl.DataFrame({"name": self._reading.sheet.text(self._roles["cell"]), "y": y}).unique(
            maintain_order=True
        )
        return {} if cells["name"].is_duplicated().any() else dict(cells.sort("y", "name").iter_rows())


def table_headers(names: Sequence[str], section: Mapping[str, str], counts_cells: bool) -> Headers:
    """Return the `Headers` of a location table, using `[location_table]` and the names specific to such tables.

    A `Position` is a cell if the layout `counts_cells`, and otherwise a distance.
    """
    mapped = {role: name for role, name in section.items() if role in TABLE_ROLES}
    by_key = {header_key(name): name for name in reversed(names) if name not in mapped.values()}

    def suggest(role: str, *keys: str) -> None:
        for key in filter(by_key.__contains__, keys):
            mapped.setdefault(role, by_key[key])

    suggest("x", *(form.format("x") for form in _AXES))
    suggest("y" if mapped.get("x") else "distance", *(form.format("y") for form in _AXES))
    headers = Headers(names, mapped)
    if headers.rank("location") == ABSENT:
        suggest("location", "code", "name", "id", "slot", "address")
    if not mapped.get("x") and headers.rank("cell", "distance") == ABSENT:
        suggest("cell" if counts_cells else "distance", "position", "pos")
    return Headers(names, {"x": "", "y": ""} | mapped)


def table_likeness(headers: Headers) -> Likeness:
    known = {role for role in TABLE_ROLES if headers.candidates(role)}
    placed = known >= {"x", "y"} or ("aisle" in known and not known.isdisjoint(("cell", "distance")))
    return Likeness(placed and "location" in known, len(known))


def _check_gaps(sheet: Sheet, names: list[str], kind: str) -> None:
    """Raise an error if the names of the aisles or cells skip a number or letter. Equal steps only give a note.

    A gap is ambiguous. An aisle or a cell without bins still takes room, and counts in a snake numbering. A number that
    is merely unused does not.
    """
    steps = steps_between(names)
    if not (gaps := [index for index, step in enumerate(steps) if step > 1]):
        return
    between = f"has no {kind} between {names[gaps[0]]} and {names[gaps[0] + 1]}"
    if len(steps) > 1 and len(set(steps)) == 1:
        sheet.note(f"{between}, and so on, so they are taken to be neighbours; {kind}s in the layout names all")
        return
    listed = ", ".join(f'"{name}"' for name in names[:12]) + ", and so on" * (len(names) > 12)
    raise InputError(
        f'{sheet.source}: {between}. If the building has, name all in the layout, as in {kind}s = "{names[0]} to '
        f'{names[-1]}"; if those two are neighbours, write {kind}s = [{listed}]'
    )


def _distinct(signs: pl.Series) -> list[str]:
    return sorted({sign_key(sign): sign for sign in signs.unique(maintain_order=True) if sign}.values(), key=sort_key)
