"""The text of a first layout file, with what must be measured marked for the user."""

import os
from pathlib import Path
from typing import Any

from pickroute.formats.atomic import PathLike, check_output, write_text
from pickroute.formats.instances.registry import format_of
from pickroute.formats.tables.sheets import Sheet
from pickroute.formats.tables.sources import read_sheet
from pickroute.model import InputError
from pickroute.picking.drafting.building import building_sections
from pickroute.picking.drafting.codes import form_of
from pickroute.picking.drafting.columns import Columns
from pickroute.picking.drafting.entries import checks, comment, entry, offer
from pickroute.picking.drafting.table import TableDraft
from pickroute.picking.headers import Headers
from pickroute.picking.layout_file import UNMEASURED, unmeasured


def draft_layout(
    source: Any,
    path: PathLike | None = None,
    *,
    locations: PathLike | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> str:
    """Return the text of a commented first layout file for an order file or a data frame.

    The draft has the columns, the location pattern and the counts that the orders show. Each measurement is a "?",
    which `read_layout` refuses until it is filled in.

    Args:
        path: also write it to this file, which must not exist yet.
        locations: the file of a location table. The draft names it relative to `path`, asks only for the measurements
            that the table lacks, and lists the codes of the orders that are not in it.
        sheet, encoding: as under `[file]` in a layout.
    """
    if path is not None and check_output(path).exists():
        raise InputError(f"{path}: exists already, and may hold measurements; choose another name with --out")
    if isinstance(source, str | os.PathLike) and format_of(source) is not None:
        raise InputError(f"{source}: is an instance with its own geometry, and needs no layout")
    if not isinstance(locations, str | os.PathLike | None):
        raise InputError(f"locations must be a file that the layout can name, not {type(locations).__name__}")
    file = {key: value for key, value in (("sheet", sheet), ("encoding", encoding)) if value is not None}
    orders = read_sheet(source, lambda row: Headers(row, {}).likeness(), file, keep_broken=True)
    if not len(orders.rows):
        raise InputError(f"{orders.source}: has a header but no order lines")
    table = None if locations is None else TableDraft(locations, encoding)
    columns = Columns(orders) if table is None else Columns(orders, table.lists)
    _check_place(orders, columns)
    sections = [
        *(building_sections(orders, columns.roles) if table is None else table.sections(orders, columns.roles, path)),
        [
            "[depot]",
            offer("aisle", "1", "where tours start and end; by default the leftmost"),
            entry("distance", 0, "CHECK: from the front of that aisle to the depot"),
        ],
        ["[travel]", offer("aisle_speed", 0.8, "in units of length per second; needed for times")],
        columns.section(),
        _file_section(orders, columns.roles, file),
    ]
    body = "\n\n".join("\n".join(lines) for lines in sections if lines)
    name = Path(source).name if isinstance(source, str | os.PathLike) else "a data frame"
    opening = _opening(name, bool(unmeasured(body)), table is not None) + checks(orders.notes, orders.source)
    text = "\n".join([*opening, "", body, ""])
    if path is not None:
        write_text(path, text)
    return text


def _opening(name: str, needs_measurements: bool, has_table: bool) -> list[str]:
    measure = f" Replace each {UNMEASURED} with a measurement, all in one unit of length." if needs_measurements else ""
    reason = "" if has_table else ": an export only shows the places that were picked from"
    return comment(f"A first layout for {name}.{measure}") + comment(f"Read the lines marked CHECK{reason}.")


def _check_place(orders: Sheet, columns: Columns) -> None:
    """Raise an `InputError` if no column gives the place, or if the header seems to be a row of data."""
    roles = columns.roles
    if "location" not in roles and "aisle" not in roles:
        advice = ". If the orders name only SKUs, give init the stock file, and rename the draft's [columns] to [stock]"
        raise InputError(
            f"{orders.source}: no column seems to give the location; the columns are "
            f"{Headers(orders.header, {}).listed()}. Call it Location, or call two of them Aisle and Cell"
            f"{advice if 'sku' in roles else ''}"
        )
    if "location" in roles and orders.header_row is not None:
        name, codes = orders.header[roles["location"]].strip(), columns.values[roles["location"]]
        if codes.bin_likeness and form_of(name) in map(form_of, codes.distinct) and True in form_of(name):
            raise InputError(
                f"{orders.source}: row {orders.header_row}: {name[:40]!r} looks like a location, so the file seems to "
                "have no header; add a row with the names of the columns"
            )


def _file_section(orders: Sheet, roles: dict[str, int], given: dict[str, str]) -> list[str]:
    """Return the `[file]` section: the `given` settings, and `fill_down` if some order numbers are empty."""
    lines = [entry(key, value) for key, value in given.items()]
    if "order" in roles and (blank := (numbers := orders.text(roles["order"])) == "").any():
        # If each order number is written only once, an empty cell stands for the number above it.
        is_once = not blank[0] and not numbers.filter(~blank).is_duplicated().any()
        remark = f"CHECK: takes the order number above for the {int(blank.sum()):,} empty"
        lines.append(entry("fill_down", True, remark) if is_once else offer("fill_down", True, remark))
    return ["[file]", *lines] if lines else []
