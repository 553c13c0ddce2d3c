"""Find the aisle, y and side of each line of an order file.

The place comes from a location code, by a pattern or a location table, or from columns for the aisle and the cell.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from pickroute.formats.tables.sheets import Sheet, listed_rows
from pickroute.formats.tables.values import Reading, spreadsheet_cause, where
from pickroute.model import InputError
from pickroute.model.checks import Floats, Ints
from pickroute.picking.bins import each_sign, written_sides
from pickroute.picking.doubts import note_unnamed_parts
from pickroute.picking.header_names import header_key
from pickroute.picking.layout import Bins, Layout, code_keys
from pickroute.picking.roles import PLACE_ROLES, Roles, distinct_signs
from pickroute.picking.several_codes import holds_several, lists_several, several_cause
from pickroute.picking.signs import is_odd, sign_key

# When they follow the aisle in a code, these fields distinguish bins that the picker reaches from one point.
WITHIN_REACH = ("level", "lvl", "shelf", "tier", "height", "side", "position", "pos", "slot", "bin")


def refuse_orders_in_title(sheet: Sheet, layout: Layout, roles: Roles) -> None:
    """Raise an error if a row above the header names a place, and so is an order line rather than a title."""
    columns = [roles[role] for role in PLACE_ROLES if role in roles and role != "block"]
    for row, cells in sheet.titles.items():
        if layout._is_place((":" if "cell" in roles else ",").join(cells[column] for column in columns)):
            raise InputError(
                f"{sheet.source}: row {row}: is an order line, but stands above the header in row {sheet.header_row}"
            )


class Places(NamedTuple):
    """The place of each row of a sheet. `aisle` or `y` is NaN where the row was refused."""

    aisle: Floats
    y: Floats
    side: np.ndarray  # LEFT or RIGHT as seen from the front, or 0 where that is not known
    restarts: bool = False  # whether the cell numbers start again in each block


def locate(reading: Reading, layout: Layout, roles: Roles, groups: Ints) -> Places:
    sheet = reading.sheet
    if layout._bins is not None and "location" in roles:
        places = _look_up(reading, layout._bins, roles["location"])
    else:
        places = _by_signs(reading, layout, roles, groups)
    if "side" not in roles:
        return places
    written, name = written_sides(sheet.text(roles["side"])), f"column {sheet.frame.columns[roles['side']]!r}"
    return places._replace(side=_agreed_sides(sheet, places.side, written, name))


def _agreed_sides(sheet: Sheet, by_layout: np.ndarray, written: np.ndarray, name: str) -> np.ndarray:
    """Combine the sides from the layout with those written in the file. Where they conflict, the side is 0."""
    if (differs := by_layout * written < 0).any():
        sheet.note(
            f"{name} contradicts the side that the layout gives in {listed_rows(sheet.rows[differs])}, so the map "
            "shows none there. Sides are as seen from the front; check odd_side and the racks' places in the layout"
        )
    return np.sign(by_layout + written)


def with_bin_details(sheet: Sheet, layout: Layout, roles: Roles) -> tuple[Sheet, Roles]:
    """Return the sheet and roles with the location table's columns that the file lacks, such as level or zone."""
    if layout._bins is None or "location" not in roles:
        return sheet, roles
    bins, present = layout._bins, set(map(header_key, sheet.frame.columns))
    known = {name for role, name in bins.roles.items() if role in roles}
    names = [name for name in bins.details if name not in known and header_key(name) not in present]
    found = bins.find(sheet.text(roles["location"]))
    frame = sheet.frame.hstack([bins.details[name].gather(found).alias(name) for name in names])
    added = {role: frame.columns.index(name) for role, name in bins.roles.items() if name in names}
    return replace(sheet, frame=frame, header=[*sheet.header, *names]), roles | added


def _look_up(reading: Reading, bins: Bins, column: int) -> Places:
    """Find each row's code in the location table, and refuse the rows whose code has no place there."""
    codes = reading.sheet.text(column)
    found, keys = bins.find(codes), code_keys(codes)
    listed = {*bins.places["key"], *bins.unplaced} if found.has_nulls() else set()
    unpadded = set(bins.places["key"].str.strip_chars_start("0")) if found.has_nulls() else set()

    def cause(row: int) -> str:
        if not codes[row]:
            return "the location is empty"
        if keys[row] not in listed and lists_several(codes[row], listed):
            return several_cause(codes[row])
        unknown = f"{codes[row][:40]!r} {'has no place' if keys[row] in bins.unplaced else 'is not'} in {bins.source}"
        advice = ", which has it with other leading zeros" * (keys[row].lstrip("0") in unpadded)
        return spreadsheet_cause(codes[row], "location") or unknown + advice

    reading.refuse(found.is_null().to_numpy(), column, cause)
    aisle, y, side = (bins.places[name].gather(found) for name in ("aisle", "y", "side"))
    return Places(aisle.to_numpy(), y.to_numpy(), side.fill_null(0).to_numpy())


def _by_signs(reading: Reading, layout: Layout, roles: Roles, groups: Ints) -> Places:
    """Find the places from the labels of aisle, block and cell, or distances, in columns or in fields of the codes."""
    sheet, numbering = reading.sheet, layout._numbering
    columns = {role: roles[role] for role in PLACE_ROLES if role in roles}
    signs = _fields(reading, layout, columns["location"], groups) if "location" in columns else {}
    for role in signs:
        columns[role] = columns["location"]

    def by_sign(role: str, look_up: Callable[[str], float]) -> Floats:
        if role not in signs:
            signs[role] = _known_signs(sheet, columns[role], look_up)
        return reading.convert(columns[role], role, look_up, signs[role])

    aisle = by_sign("aisle", layout._aisle)
    if "distance" in columns:
        y = reading.numbers(columns["distance"], "distance", layout._at_distance, signs.get("distance"))
    else:
        y = layout._counted(aisle, by_sign("cell", layout._cell))
    if numbering.restarts and "block" not in columns:
        raise InputError(f"{sheet.source}: the cell numbers start again in each block, but no column gives the block")
    y_in_block = _in_blocks(reading, layout, columns, signs.get("block"), aisle, y) if "block" in columns else y
    return Places(
        aisle, y_in_block, _sides(sheet, layout, aisle, signs), numbering.restarts or bool((y_in_block > y).any())
    )


def _sides(sheet: Sheet, layout: Layout, aisle: Floats, signs: dict[str, pl.Series]) -> np.ndarray:
    """Return each line's side, from the rack's name, the parity of the cell number, or a field of the code."""
    side = np.zeros(len(aisle), np.int8)
    if (odd_side := layout._numbering.odd_side) and "cell" in signs:
        sides = {key: odd_side if is_odd(key, index) else -odd_side for index, key in enumerate(layout._cells_by_key)}
        side = each_sign(signs["cell"], lambda sign: sides.get(sign_key(sign), 0))
        side = np.where(np.isin(aisle, list(layout._numbering.from_rear)), -side, side)
    if racks := {sign_key(name): rack_side for name, (_, rack_side) in layout._racks.items()}:
        named = each_sign(signs["aisle"], lambda sign: racks.get(sign_key(sign), 0))
        side = np.where(named, named, side)
    return _agreed_sides(sheet, side, written_sides(signs["side"]), "the codes' {side}") if "side" in signs else side


def _fields(reading: Reading, layout: Layout, column: int, groups: Ints) -> dict[str, pl.Series]:
    """Split the codes into the fields that give the place. They are null unless the entry is exactly one code."""
    codes = reading.sheet.text(column)
    is_several = holds_several(codes, layout._pattern or "", layout)
    single = where(~is_several, codes)
    parts = single.str.extract_groups(layout._pattern or "").struct.unnest()
    matched = parts["aisle"].is_not_null()

    def cause(row: int) -> str:
        if is_several[row]:
            return several_cause(codes[row])
        unfit = f"{codes[row][:40]!r} does not fit the layout's location_pattern"
        return spreadsheet_cause(codes[row], "location") or (unfit if codes[row] else "the location is empty")

    reading.refuse((~matched).to_numpy(), column, cause)
    _check_final_zeros(reading, layout, column, codes)
    note_unnamed_parts(reading.sheet, layout._pattern or "", single.fill_null(""), groups)
    used = ["aisle", "cell", "distance", *["block"] * (layout._blocks > 1)]
    for position, name in enumerate(parts.columns):
        within_reach = name.lower() in WITHIN_REACH and position > parts.columns.index("aisle")
        if name not in used and not within_reach and (count := distinct_signs(parts[name], groups)) > 1:
            reading.sheet.note(f"the codes have {count} values of {{{name}}}, which are routed as one warehouse")
    used = [role for role in (*used, "side") if role in parts.columns]
    return {role: where(matched, parts[role].fill_null("").str.strip_chars()) for role in used}


def _check_final_zeros(reading: Reading, layout: Layout, column: int, codes: pl.Series) -> None:
    """Refuse or warn about codes that may have lost a final zero.

    A code such as `3.10` that was once stored as a number has become `3.1`, which is another place.
    """
    sheet, distinct = reading.sheet, codes.unique()
    decimal = distinct.filter(distinct.str.contains(r"^[0-9]+[.,][0-9]+$"))
    if decimal.is_empty():
        return
    fractions = decimal.str.extract("([0-9]+)$")
    # A leading zero, as in `3.01`, shows how many digits every code has.
    width = max(map(len, fractions.filter(fractions.str.contains("^0."))), default=0)
    if not width and fractions.str.ends_with("0").any():
        return
    doubtful = [
        code
        for code, fraction in zip(decimal, fractions, strict=True)
        if (not width or len(fraction) < width) and layout._is_place(code + "0") and layout._is_place(code)
    ]
    rows, typed = codes.is_in(doubtful).to_numpy(), sheet.numbers(column).is_not_null().to_numpy()
    if width:
        reading.refuse(
            rows & typed,
            column,
            lambda row: f"the number {codes[row]} may stand for the code {codes[row]}0; export this column as text",
        )
    if (noted := rows & (~typed if width else typed)).any():
        code = codes[int(noted.argmax())]
        sheet.note(
            f"the location in {listed_rows(sheet.rows[noted])} may have lost a final zero, as numbers do: {code} is "
            f"not read as {code}0. If it should be, export this column as text"
        )


def _known_signs(sheet: Sheet, column: int, look_up: Callable[[str], float]) -> pl.Series:
    """Return the labels that a column shows, or the stored whole number where the shown text is no known label.

    A workbook's number format may show the label 3 as `3.000` or `Aisle 3`.
    """
    shown = sheet.text(column)
    if column not in sheet.typed:
        return shown
    stored, known = sheet.stored(column), []
    for sign in shown.filter(shown != stored).unique():
        with suppress(InputError):
            look_up(sign)
            known.append(sign)
    return stored.zip_with(stored.str.contains("^[0-9]+$") & ~shown.is_in(known), shown)


def _in_blocks(
    reading: Reading, layout: Layout, columns: Roles, field: pl.Series | None, aisle: Floats, y: Floats
) -> Floats:
    """Return `y` moved into each line's block, for cells or distances that start again in every block."""
    sheet, column = reading.sheet, columns["block"]
    signs = sheet.text(column) if field is None else field
    placed = ~np.isnan(y) & signs.is_not_null().to_numpy()
    lines = pl.DataFrame({"sign": signs, "aisle": aisle, "y": y}).filter(pl.Series(placed))
    pairs = lines.select("sign", "y").unique(maintain_order=True)
    keys = [sign_key(sign) for sign in pairs["sign"]]
    found = np.searchsorted(layout.warehouse.cross_aisle_y[1:-1], pairs["y"].to_numpy()).tolist()
    numbering = layout._numbering
    is_declared = bool(numbering.restarts or numbering.blocks)
    is_binding = is_declared or (numbering.from_rear and all(layout._block(key) is not None for key in keys))
    # Cell numbers that continue through the blocks determine the place, whatever the blocks are called.
    if not keys or (
        not is_binding and len(set(zip(keys, found, strict=True))) == len(set(keys)) == len(set(found)) > 1
    ):
        return y

    moved, causes, runs_on = pairs["y"].to_list(), {}, any(found)
    for index, (sign, depth) in enumerate(pairs.iter_rows()):
        try:
            if sign or not runs_on:
                moved[index] = layout._in_block(sign, depth, "cell" in columns)
        except InputError as error:
            moved[index], causes[sign, depth] = np.nan, str(error)
    groups_aisles = lines.n_unique(["aisle", "sign"]) == lines["aisle"].n_unique() and len(set(keys)) > 1
    is_other = "0" in keys or all(layout._block(key) is None for key in keys) or (causes and runs_on and groups_aisles)
    if is_other and not is_binding:
        name = f"column {sheet.frame.columns[column]!r}" if field is None else "{block}"
        sheet.note(
            f"{name} is ignored, since it does not count the blocks from 1 at the front to {layout._blocks} at the "
            "rear; the numbers are taken to run on through the blocks"
        )
        return y
    lines = lines.join(pairs.with_columns(moved=pl.Series(moved)), on=["sign", "y"], maintain_order="left")
    y_in_block = y.copy()
    y_in_block[placed] = lines["moved"].to_numpy()
    reading.refuse(placed & np.isnan(y_in_block), column, lambda row: causes[signs[row], y[row]])
    return y_in_block
