"""The text of a first layout file, with what must be measured marked for the user."""

import json
import os
from itertools import pairwise
from pathlib import Path
from typing import Any

import polars as pl

from pickroute.formats.atomic import PathLike, check_output, write_text
from pickroute.formats.instances.registry import format_of
from pickroute.formats.tables.sheets import Sheet, listed_rows
from pickroute.formats.tables.sources import read_sheet
from pickroute.model import InputError
from pickroute.picking.drafting.codes import guess_names
from pickroute.picking.drafting.columns import guess_columns, pattern_of
from pickroute.picking.headers import Headers
from pickroute.picking.layout_file import UNMEASURED
from pickroute.picking.patterns import checked_pattern
from pickroute.picking.signs import sign_key, sort_key

_TO_MEASURE = json.loads(UNMEASURED)
_COMMENTS_AT = 28
_MOST_BLOCKS = 9


def draft_layout(
    source: Any, path: PathLike | None = None, *, sheet: str | None = None, encoding: str | None = None
) -> str:
    """The text of a commented first layout file for an order file or a data frame.

    It has the columns, the location pattern and the counts that the orders show. Each measurement is a "?", which
    `read_layout` refuses until it is filled in.

    Args:
        path: also write it to this file, which must not exist yet.
        sheet, encoding: as under `[file]` in a layout.
    """
    if path is not None and check_output(path).exists():
        raise InputError(f"{path}: exists already, and may hold measurements; choose another name with --out")
    if isinstance(source, str | os.PathLike) and format_of(source) is not None:
        raise InputError(f"{source}: is an instance with its own geometry, and needs no layout")
    file = {key: value for key, value in (("sheet", sheet), ("encoding", encoding)) if value is not None}
    table = read_sheet(source, lambda row: Headers(row, {}).likeness(), file, keep_broken=True)
    if not len(table.rows):
        raise InputError(f"{table.source}: has a header but no order lines")
    columns = guess_columns(table)
    if "location" not in columns and "aisle" not in columns:
        raise InputError(
            f"{table.source}: no column seems to give the location; the columns are "
            f"{Headers(table.header, {}).listed()}. Call it Location, or call two of them Aisle and Cell"
            + ". If the orders name only SKUs, give init the stock file, and rename the draft's [columns] to [stock]"
            * ("sku" in columns)
        )
    name = Path(source).name if isinstance(source, str | os.PathLike) else "a data frame"
    sections = [
        [
            _comment(
                f"A first layout for {name}. Replace each {UNMEASURED} with a measurement, all in one unit of length,"
            ),
            _comment("and read the lines marked CHECK: an export only shows the places that were picked from."),
            *(_comment("CHECK: " + note.removeprefix(f"{table.source}: ")) for note in table.notes),
        ],
        *_building(table, {role: own[0] for role, own in columns.items()}),
        [
            "[depot]",
            "# " + _entry("aisle", "1", "where tours start and end; by default the leftmost"),
            _entry("distance", 0, "CHECK: from the front of that aisle to the depot"),
        ],
        ["[travel]", "# " + _entry("aisle_speed", 0.8, "in units of length per second; needed for times")],
        _columns(table, columns),
        _file(table, columns, file),
    ]
    text = "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"
    if path is not None:
        write_text(path, text)
    return text


def _building(table: Sheet, roles: dict[str, int]) -> list[list[str]]:
    signs: dict[str, pl.Series] = {
        role: table.text(roles[role]) for role in ("aisle", "block", "cell", "distance") if role in roles
    }
    codes: list[str] = []
    if "location" in roles:
        if (pattern := pattern_of(table, roles["location"])) is None:
            return [
                [
                    _comment(
                        "The codes do not show an aisle and a cell. Name a table with a row for each: its Location,"
                    ),
                    _comment(
                        "and its X and Y. (With Aisle and Cell instead, add aisle_spacing, cell_length and end_gap.)"
                    ),
                    _entry("locations", _TO_MEASURE, 'a file beside this one, such as "bins.csv"'),
                ]
            ]
        fields, codes = _codes(table, roles["location"], pattern)
        signs |= fields
    seen = {
        role: [sign for sign in own.drop_nulls().unique(maintain_order=True) if sign] for role, own in signs.items()
    }
    if empty := [role for role in seen if role != "block" and not seen[role]]:
        raise InputError(f"{table.source}: the {empty[0]} is empty in every row")
    aisles = [
        _entry(
            "aisles", guess_names(seen["aisle"]), f"CHECK: from left to right; the export has {len(seen['aisle']):,}"
        ),
        _entry("aisle_spacing", _TO_MEASURE, "from the centre line of one aisle to that of the next"),
        "# " + _entry("racks_per_aisle", 2, "if those are the names of racks, and two face each other"),
    ]
    if "distance" in seen:
        return [codes, aisles, [_entry("cross_aisles", [0, _TO_MEASURE], "the distance of each from the front one")]]
    return [codes, aisles, _cells(signs, seen)]


def _codes(table: Sheet, column: int, pattern: str) -> tuple[dict[str, pl.Series], list[str]]:
    """Each code's aisle and cell, and the lines on the pattern."""
    codes = table.text(column)
    fields = codes.str.extract_groups(checked_pattern(pattern)).struct.unnest()
    fits = fields["aisle"].is_not_null()
    # A template also takes words such as DOCK-IN, which must not become an aisle.
    for role in ("aisle", "cell"):
        is_number = fields[role].str.contains("^[0-9]+$").fill_null(False)
        fits &= is_number if 2 * int(is_number.sum()) > int(fits.sum()) else True
    example = fits.arg_max() or 0
    parts = ", ".join(f"{name} {value}" for name, value in fields.row(example, named=True).items())
    lines = [_comment(f"CHECK: this reads {codes[example]} as {parts}."), _entry("location_pattern", pattern)]
    if fields.width > 2:
        lines.insert(
            1, _comment("Rename the fields if not: a {block} lies between two cross aisles, a {cell} is along the")
        )
        lines.insert(2, _comment("aisle, and a {level} is above it."))
    if not fits.all():
        rows = listed_rows(table.rows[~fits.to_numpy()])
        lines.append(_comment(f"It does not fit {rows}; --set-aside FILE plans the others."))
    return {role: fields[role].set(~fits, None) for role in ("aisle", "block", "cell") if role in fields}, lines


def _cells(signs: dict[str, pl.Series], seen: dict[str, list[str]]) -> list[str]:
    blocks, restarts = seen.get("block", []), False
    if 1 < len(blocks) <= _MOST_BLOCKS:
        pairs = pl.DataFrame({role: signs[role] for role in ("aisle", "block", "cell")}).drop_nulls()
        is_deep = pairs.select("aisle", "block").unique()["aisle"].is_duplicated().any()
        # Numbers that run on have each block's cells after one another.
        ordered = sorted({(sort_key(cell), sign_key(block)) for _, block, cell in pairs.unique().iter_rows()})
        changes = sum(one[1] != other[1] for one, other in pairwise(ordered))
        restarts = is_deep and (changes >= len(blocks) or len(dict(ordered)) < len(ordered))
    cells = guess_names(seen["cell"])
    if isinstance(cells, int) and cells == 1:
        cells = 2  # so that the aisles have a length, whatever end_gap is
    return [
        _entry(
            "cells",
            cells,
            f"CHECK: along one side of an aisle, per block; the export has {len(set(map(sign_key, seen['cell']))):,}",
        ),
        _entry("cell_length", _TO_MEASURE, "from one cell to the next"),
        _entry("end_gap", _TO_MEASURE, "from the centre of a cross aisle to the nearest cell"),
        _entry("blocks", guess_names(blocks) if restarts else 1, "CHECK: each middle cross aisle adds one"),
        *[_entry("numbering", "restart", "the cell numbers start again in each block")] * restarts,
        "# " + _entry("numbering", "odd-even", "if 1 and 2 face each other; then halve a count of cells"),
        "# " + _entry("numbering", "snake", "if every second aisle counts from the rear; a list takes several"),
    ]


def _columns(table: Sheet, columns: dict[str, list[int]]) -> list[str]:
    headers, lines = Headers(table.header, {}), ["[columns]"]
    for role, (column, *others) in columns.items():
        is_known = (role, column) in headers.candidates(role)
        doubt = f"CHECK: or {headers.named(others)}" if others else "" if is_known else "CHECK: a guess"
        lines.append(_entry(role, table.header[column].strip() or table.frame.columns[column], doubt))
    missing = {"order": "without it, the file is one pick list", "quantity": "without it, each line is one item"}
    return lines + [
        "# " + _entry(role, "My column", f"CHECK: {cause}") for role, cause in missing.items() if role not in columns
    ]


def _file(table: Sheet, columns: dict[str, list[int]], given: dict[str, str]) -> list[str]:
    lines = [_entry(key, value) for key, value in given.items()]
    if "order" in columns and (blank := (orders := table.text(columns["order"][0])) == "").any():
        # Where each number is written once, the empty cells stand for the one above.
        is_once = not blank[0] and not orders.filter(~blank).is_duplicated().any()
        cause = f"CHECK: takes the order number above for the {int(blank.sum()):,} empty"
        lines.append("# " * (not is_once) + _entry("fill_down", True, cause))
    return ["[file]", *lines] if lines else []


def _entry(key: str, value: object, comment: str = "") -> str:
    """TOML writes these values as JSON does."""
    entry = f"{key} = {json.dumps(value, ensure_ascii=False)}".replace("\x7f", r"\u007f")
    return f"{entry:{_COMMENTS_AT}} {_comment(comment)}" if comment else entry


def _comment(text: str) -> str:
    return "# " + "".join(sign if sign.isprintable() else " " for sign in text)
