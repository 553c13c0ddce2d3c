"""Drafting a layout from a location table: finding the table's columns, and the measurements that it lacks."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

from pickroute.formats.atomic import PathLike
from pickroute.formats.tables.sheets import Sheet, listed_rows
from pickroute.formats.tables.sources import read_sheet
from pickroute.formats.tables.summaries import counted
from pickroute.model import InputError
from pickroute.picking.coordinates import UnsettledKey
from pickroute.picking.drafting import building
from pickroute.picking.drafting.columns import column_name
from pickroute.picking.drafting.entries import checks, comment, entry, measurement
from pickroute.picking.drafting.names import suggests
from pickroute.picking.drafting.values import Values
from pickroute.picking.geometry import building as measured_building
from pickroute.picking.header_names import header_key, hints_at, ranks
from pickroute.picking.layout import code_keys
from pickroute.picking.location_table import LocationTable, table_headers, table_likeness
from pickroute.picking.patterns import checked_pattern
from pickroute.picking.roles import is_plain
from pickroute.picking.signs import steps_between

_CODES_LISTED = 10


class TableDraft:
    """A location table whose columns are yet to be found."""

    def __init__(self, path: PathLike, encoding: str | None) -> None:
        """Read the table. The export's `encoding` also applies to the table, unless the table is in Unicode."""
        self._path, self._file = Path(path), dict[str, str]()
        self._sheet = self._read()
        if encoding is not None and any("is not UTF-8" in note for note in self._sheet.notes):
            self._file = {"encoding": encoding}
            self._sheet = self._read()
        sheet = self._sheet
        if not len(sheet.rows):
            raise InputError(f"{sheet.source}: has a header but no location")
        self._values = {i: Values(sheet, i) for i in range(len(sheet.header)) if is_plain(sheet, i)}
        self._headers = table_headers(sheet.header, {}, counts_cells=self._positions_count())
        # A column of codes has a different value in most rows, or is named as the location.
        self._keys = {
            column: code_keys(sheet.text(column)).unique()
            for column, values in self._values.items()
            if 2 * len(values.distinct) > len(values.cells) or column in self._named("location")
        }

    def _read(self) -> Sheet:
        try:
            return read_sheet(self._path, lambda row: table_likeness(table_headers(row, {}, True)), self._file)
        except InputError as error:
            raise InputError(str(error).replace("[file]", "[location_table]")) from None

    def _positions_count(self) -> bool:
        """Return whether a `Position` column would hold cell numbers. A fraction shows that it holds distances."""
        columns = [i for i in self._values if header_key(self._sheet.header[i]) in ("position", "pos")]
        return not any(self._values[i].filled.str.contains("[.,][0-9]*[1-9]").any() for i in columns)

    def _named(self, role: str) -> list[int]:
        return [column for _, column in self._headers.candidates(role) if column in self._values]

    def _share_listed(self, codes: Values, column: int) -> float:
        """Return the share of the distinct `codes` that occur in this column of the table."""
        return int(code_keys(codes.distinct).is_in(self._keys[column].implode()).sum()) / max(len(codes.distinct), 1)

    def lists(self, codes: Values) -> bool:
        """Return whether a column that could hold the table's codes has at least half of these distinct values."""
        return any(self._share_listed(codes, column) >= 0.5 for column in self._code_columns())

    def _code_columns(self) -> list[int]:
        names, named = self._sheet.header, self._named("location")
        taken = [column for role in ("x", "y", "sku", "aisle", "cell", "distance") for column in self._named(role)]
        return [i for i in self._keys if i in named or (i not in taken and not suggests(names[i], "sku"))]

    def sections(self, orders: Sheet, roles: dict[str, int], layout: PathLike | None) -> list[list[str]]:
        """Return the first sections of the layout file, each as a list of lines. The last is `[location_table]`.

        `roles` are the columns of `orders`. `layout` is the path of the layout file, to which the table's path is made
        relative.
        """
        columns = self._roles(Values(orders, roles["location"]) if "location" in roles else None)
        if len(columns) == 1:
            return self._without_places(orders, roles, columns["location"])
        names = {role: column_name(self._sheet, column) for role, column in columns.items()}
        settings: dict[str, Any] = {"location_table": names | self._file, "travel": {}}
        lines = self._by_coordinates(settings) if "x" in columns else self._by_signs(columns)
        top = [entry("locations", _relative(self._path, layout)), *checks(self._sheet.notes, self._sheet.source)]
        if "location" in roles:
            top += self._lacking(orders, roles["location"], columns)
        section = [
            entry(role, names[role], "CHECK: a guess")
            for role, column in columns.items()
            if self._named(role) != [column]
        ]
        section += [entry(key, value) for key, value in self._file.items()]
        return [top, lines, ["[location_table]", *section] if section else []]

    def _roles(self, codes: Values | None) -> dict[str, int]:
        """Return the table's columns for the location code and the place, by role.

        If the table gives no place, only the code's column is returned. `codes` are the location codes of the orders.
        """
        header, named = self._sheet.header, self._named("location")
        evidence = {
            i: (self._share_listed(codes, i) if codes else 0, i in named, suggests(header[i], "location"))
            for i in self._code_columns()
        }
        if not any(map(any, evidence.values())):
            raise InputError(
                f"{self._sheet.source}: no column has the location codes of the orders; the columns are "
                f"{self._headers.listed()}"
            )
        roles = {"location": max(evidence, key=evidence.__getitem__)}
        for role in ("x", "y", "aisle", "block", "cell", "distance"):
            free = [i for i in self._values if i not in roles.values() and len(self._values[i].filled)]
            found = [i for i in free if i in self._named(role)] or [i for i in free if self._suggests(i, role)]
            if found:
                roles[role] = found[0]
        for place in (("x", "y", "aisle"), ("x", "y"), ("aisle", "cell"), ("aisle", "distance")):
            if all(role in roles for role in place):
                kept = ("location", *place) if "x" in place else ("location", *place, "block")
                return {role: column for role, column in roles.items() if role in kept}
        return {"location": roles["location"]} | self._place_by_values(roles)

    def _suggests(self, column: int, role: str) -> bool:
        name, values = self._sheet.header[column], self._values[column]
        if role in ("x", "y"):
            return role in re.split(r"[\W_]+", name.casefold()) and values.numbers is not None
        return suggests(name, role) and values.mostly(r"^\S{1,4}$")

    def _place_by_values(self, roles: dict[str, int]) -> dict[str, int]:
        """Guess the place from the first two columns whose values could give one, or return no roles.

        The two are x and y if both are numeric and the first does not look like aisle labels. If it does, they are the
        aisle and the cell or the distance.
        """

        def could_place(column: int) -> bool:
            name, values = self._sheet.header[column], self._values[column]
            is_other = bool(ranks(name)) or any(hints_at(name, kind) for kind in ("place", "weight", "quantity"))
            return not is_other and len(values.distinct) > 1 and (values.are_signs or values.numbers is not None)

        known = [roles["aisle"]] if "aisle" in roles else []
        pair = (known + [i for i in self._values if i not in roles.values() and could_place(i)])[:2]
        pair = pair if known else self._across_first(roles["location"], pair)
        if len(pair) < 2:
            return {}
        across, along = (self._values[column] for column in pair)
        if known or across.numbers is None or _counts_up(across):
            is_cell = along.numbers is None or along.filled.str.contains("^[0-9]+$").all()
            return {"aisle": pair[0], "cell" if is_cell else "distance": pair[1]}
        return {} if along.numbers is None else {"x": pair[0], "y": pair[1]}

    def _across_first(self, location: int, pair: list[int]) -> list[int]:
        """Order a pair of columns so that the one that identifies the aisle comes first, if the codes show aisles.

        A column identifies the aisle if none of its values occurs in two aisles. If neither column does, as with a
        bin's height and depth, the result is empty.
        """
        codes = self._values[location]
        if len(pair) < 2 or codes.bin_likeness < 2 or codes.pattern is None:
            return pair
        aisles = codes.cells.str.extract_groups(checked_pattern(codes.pattern)).struct.field("aisle")
        places = {
            i: pl.DataFrame({"aisle": aisles, "value": self._values[i].cells}).drop_nulls().unique() for i in pair
        }
        if all(place["value"].is_duplicated().any() for place in places.values()):
            return []
        return sorted(pair, key=lambda i: (places[i]["value"].is_duplicated().any(), len(places[i])))

    def _without_places(self, orders: Sheet, roles: dict[str, int], location: int) -> list[list[str]]:
        """Return the sections for a table that only lists codes.

        Such a list cannot be the layout's location table, but its codes show the whole building.
        """
        if "location" not in roles or self._values[location].pattern is None:
            raise InputError(
                f"{self._sheet.source}: no columns seem to give the places; the columns are {self._headers.listed()}. "
                "Call two of them X and Y, or Aisle and Cell"
            )
        remark = f"CHECK: {self._path.name} has no columns for a place, so its codes only count as part of the export."
        lacking = self._lacking(orders, roles["location"], {"location": location})
        return [comment(remark) + lacking, *building.building_sections(orders, roles, self._sheet.text(location)), []]

    def _by_signs(self, columns: dict[str, int]) -> list[str]:
        """Return the layout's lines for a table that gives each bin's aisle, and its cell or distance.

        The lines list the aisles only if the table skips some. They list the cells only if the numbering restarts in
        each block, or if the table skips cells that are not numbers.
        """
        labels = building.signs_of(self._sheet, columns)
        if empty := [role for role in labels if role != "block" and not building.seen(labels[role])]:
            raise InputError(f"{self._sheet.source}: the {empty[0]} is empty in every row")
        lines = [building.aisles_entry(labels["aisle"], "the table")] if _skips(labels["aisle"]) else []
        lines.append(measurement("aisle_spacing"))
        if "cell" not in labels:
            return lines
        if building.restarts(labels) or (
            _skips(labels["cell"]) and not self._values[columns["cell"]].mostly("^[0-9]+$")
        ):
            lines.append(building.cells_entry(labels["cell"], "the table"))
        return lines + building.cell_lines(labels)

    def _by_coordinates(self, settings: dict[str, Any]) -> list[str]:
        """Return the layout's lines for a table that gives each bin's x and y.

        The table is read as in a real run. Each key that the coordinates leave open gets a line, and the table is read
        again with that key's likeliest value. The reader's assumptions become CHECK comments.
        """
        lines: list[str] = []
        while True:
            try:
                table = LocationTable(self._path, settings, None)
                layout = table.placed(measured_building(table.completed(settings)))
            except UnsettledKey as error:
                if error.key in settings:
                    raise
                settings = settings | {error.key: error.likeliest}
                if error.key == "aisle_width":
                    lines += [*checks([str(error)], self._sheet.source), measurement(error.key)]
                else:
                    lines.append(entry(error.key, error.likeliest, "CHECK: the bins of each aisle lie along this axis"))
            else:
                notes = [note for note in layout.notes if note not in self._sheet.notes]
                # The notes may be wrong if they rest on an aisle width that the user has yet to give.
                return lines if "aisle_width" in settings else lines + checks(notes, self._sheet.source)

    def _lacking(self, orders: Sheet, column: int, columns: dict[str, int]) -> list[str]:
        """Return a comment that lists the orders' location codes to which the table gives no place, if any."""
        keys = code_keys(self._sheet.text(columns["location"]))
        if place := [self._sheet.text(i) != "" for role, i in columns.items() if role != "location"]:
            keys = keys.filter(pl.select(pl.any_horizontal(place)).to_series())
        codes = orders.text(column)
        is_lacking = ~code_keys(codes).is_in(keys.implode()) & (codes != "")
        if (lacking := codes.filter(is_lacking).unique(maintain_order=True)).is_empty():
            return []
        listed = ", ".join(repr(code[:40]) for code in lacking.head(_CODES_LISTED))
        if len(lacking) > _CODES_LISTED:
            listed += f" and {len(lacking) - _CODES_LISTED:,} more"
        return comment(
            f"CHECK: the table lacks {counted(len(lacking), 'code')} of the orders: {listed}. Add "
            f"{'it' if len(lacking) == 1 else 'them'}, or plan without "
            f"{listed_rows(orders.rows[is_lacking.to_numpy()])} of the orders by --set-aside FILE."
        )


def _skips(labels: pl.Series) -> bool:
    """Return whether the sorted labels have a gap, as 1, 2, 4 do."""
    return any(step > 1 for step in steps_between(building.seen(labels)))


def _counts_up(values: Values) -> bool:
    """Return whether the values are mostly consecutive whole numbers, as aisle labels are."""
    steps = steps_between(building.seen(values.distinct))
    return values.mostly("^[0-9]+$") and 2 * steps.count(1) > len(steps)


def _relative(table: Path, layout: PathLike | None) -> str:
    """Return the table's path relative to the layout file's folder, or absolute if there is no relative path.

    Without a layout file, the path stays as given.
    """
    if layout is None:
        return table.as_posix()
    with suppress(ValueError):
        return Path(os.path.relpath(table.parent.resolve() / table.name, Path(layout).parent.resolve())).as_posix()
    return table.absolute().as_posix()
