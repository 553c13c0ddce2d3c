"""Choose the column for each role of an order file or a stock file, and note the columns that are ignored."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import polars as pl

from pickroute.formats.tables.sheets import Sheet, listed_rows
from pickroute.formats.tables.times import is_time_of_day
from pickroute.formats.tables.values import lost_digits
from pickroute.model import InputError
from pickroute.model.checks import Ints
from pickroute.picking.header_names import USUAL, header_key, hints_at, may_name_site, names_unit
from pickroute.picking.headers import ABSENT, MAPPED, MEASURES, Headers, Roles, differ, is_plain
from pickroute.picking.layout import Layout
from pickroute.picking.quantities import quantity_roles

PLACE_ROLES = ("location", "aisle", "block", "cell", "distance")
BIN_ROLES = ("level", "side", "position")

_CODES_TRIED = 100


def choose_roles(
    sheet: Sheet, layout: Layout, units: Sequence[str], timed: bool, scheduled: bool, by_sku: bool = False
) -> Roles:
    """Return the column of each role that is used.

    Arrival times are used if `timed`, and due times if `scheduled`. With `by_sku`, no place is read.
    """
    headers = Headers(sheet.header, layout._columns)
    with _at_header(sheet):
        roles = {} if by_sku else _bin_of_line(sheet, headers, layout, timed)
        order = headers.find("order")
        measures = [headers.need(unit, f"line_{unit}") for unit in units if unit in MEASURES]
        counted = by_sku or "items" in units or any(role in MEASURES for role, _ in measures)
        quantities = quantity_roles(sheet, layout, ("stock" if by_sku else "capacity") if counted else None)
        for measure in measures:
            _check_units(sheet, headers, *measure)
        due = _due(sheet, headers, layout) if scheduled else {}
        arrival = headers.need("arrival") if timed else None
        # A SKU that is only copied to the output may have several candidate columns. The first is used.
        is_needed = by_sku or headers.rank("sku") == MAPPED
        sku = _sku(sheet, headers) if is_needed else next(iter(headers.candidates("sku")), None)
    roles.update(found for found in (sku, *quantities.items(), order, *measures, arrival, *due.items()) if found)

    if order is None and not timed and "order" not in layout._columns:
        likely = [column for column in headers.likely("order") if column not in roles.values()]
        advice = f"; if it is {headers.named(likely[:1])}, name that under [columns] in the layout" * bool(likely)
        sheet.note(f"has no order column, so it is one pick list{advice}")
    if counted and not quantities and "quantity" not in layout._columns:
        sheet.note("has no quantity column, so each line counts as one item")
    if "items" in units and (mixed := _mixed_units(sheet, headers, "quantity")):
        sheet.note(f"{mixed}, but each counts as one item")
    for role, column in roles.items():
        if role != "sku" and (
            others := [i for i in headers.rivals(role) if i not in due.values() and differ(sheet, i, column)]
        ):
            sheet.note(
                f"the {role} is read from {headers.named([column])} and not from {headers.named(others)}; "
                "[columns] in the layout chooses"
            )
    if sku and not by_sku and not sheet.frame.dtypes[sku[1]].is_nested() and (lost := lost_digits(sheet, sku[1])).any():
        sheet.note(
            f"the SKU in {listed_rows(sheet.rows[lost])} was rounded to fewer digits, as Excel does with long numbers"
        )
    return roles


def choose_stock_roles(sheet: Sheet, layout: Layout, measures: Sequence[str]) -> Roles:
    """Return the column of each role in a stock file, including those `measures` of one item that the file has."""
    headers = Headers(sheet.header, layout._columns)
    with _at_header(sheet):
        roles = _bin(sheet, headers, layout) | dict([_sku(sheet, headers), headers.need("quantity")])
        for found in filter(None, map(headers.find, measures)):
            _check_units(sheet, headers, *found)
            roles.update([found])
    if mixed := _mixed_units(sheet, headers, "quantity"):
        sheet.note(f"{mixed}; each SKU is taken to have one unit, here and in the orders")
    return roles


@contextmanager
def _at_header(sheet: Sheet) -> Iterator[None]:
    """Prefix any `InputError` with the file's name and the header's row."""
    try:
        yield
    except InputError as error:
        row = f"row {sheet.header_row}: " * bool(sheet.header_row)
        raise InputError(f"{sheet.source}: {row}{error}") from None


def _sku(sheet: Sheet, headers: Headers) -> tuple[str, int]:
    """Return the SKU's role and column. An `Item Name` beside an `Item No` is a description, and is passed over."""
    codes = [
        candidate
        for candidate in headers.candidates("sku")
        if not header_key(sheet.header[candidate[1]]).endswith("name")
    ]
    return codes[0] if len(codes) == 1 else headers.need("sku")


def _bin(sheet: Sheet, headers: Headers, layout: Layout) -> Roles:
    roles = _place(sheet, headers, layout)
    return roles | {role: i for role, i in bin_roles(headers, sheet.header, roles).items() if is_plain(sheet, i)}


def _bin_of_line(sheet: Sheet, headers: Headers, layout: Layout, timed: bool) -> Roles:
    try:
        return _bin(sheet, headers, layout)
    except InputError as error:
        if headers.candidates("location", "aisle") or not headers.candidates("sku"):
            raise
        advice = "cannot be simulated" if timed else "need a --stock FILE"
        raise InputError(f"{error}. Orders that name only SKUs {advice}") from None


def bin_roles(headers: Headers, names: Sequence[str], place: Roles) -> Roles:
    """Return the columns for a bin's level, side and position.

    No route depends on them, so the first of several candidates is taken without an error.
    """
    roles: Roles = {}
    for role in BIN_ROLES:
        found = headers.find(role) if headers.rank(role) == MAPPED else next(iter(headers.candidates(role)), None)
        roles.update([found] if found else [])
    # A "position" is the bin's only directly after the level. Elsewhere it may as well be the order's line number.
    after = roles.get("level", len(names)) + 1
    is_free = after < len(names) and after not in place.values() and headers.is_open("position")
    if is_free and header_key(names[after]) in ("position", "pos", "slot"):
        roles.setdefault("position", after)
    return roles


def measured_columns(sheet: Sheet, layout: Layout) -> list[int]:
    """Return the columns that any run may read as an amount or a time, from stored values rather than shown text."""
    headers = Headers(sheet.header, layout._columns)
    roles = (
        "quantity",
        "picked",
        "distance",
        "arrival",
        "due",
        "due_date",
        *MEASURES,
        *(f"line_{measure}" for measure in MEASURES),
    )
    found = {column for role in roles for column in headers.columns(role)}
    found |= {column for kind in ("quantity", "due", *MEASURES) for column in headers.likely(kind)}
    codes = {column for role in ("order", "sku", "location", "aisle", "cell") for column in headers.columns(role)}
    return [column for column in sorted(found - codes) if is_plain(sheet, column)]


def _place(sheet: Sheet, headers: Headers, layout: Layout) -> Roles:
    """Choose the columns that give the place: a location code, or an aisle with a cell or distance, and a block."""
    coded, split = headers.rank("location"), max(headers.rank("aisle"), headers.rank("cell", "distance"))
    has_codes = coded == MAPPED or (coded < ABSENT and headers.rank("aisle") != MAPPED)
    if layout._bins is not None and (coded < ABSENT or headers.rank("aisle") == ABSENT):
        return {"location": _location(sheet, headers, layout)}
    if layout._pattern is not None and ((has_codes and coded <= max(split, USUAL)) or headers.rank("aisle") == ABSENT):
        roles = {"location": _location(sheet, headers, layout)}
    elif has_codes and headers.rank("aisle") == ABSENT:
        raise InputError('location codes need a pattern in the layout, such as location_pattern = "A-{aisle}-{cell}"')
    else:
        roles = dict([headers.need("aisle"), headers.need("cell", "distance")])
    in_code = "location" in roles and "(?P<block>" in (layout._pattern or "")
    is_clear = len(headers.candidates("block")) == 1 or headers.rank("block") == MAPPED
    if layout._blocks > 1 and is_clear and not in_code:
        roles.update([headers.need("block")])
    if layout._numbering.restarts and not in_code:
        roles.update([headers.need("block")])
    return roles


def _location(sheet: Sheet, headers: Headers, layout: Layout) -> int:
    """Return the column of location codes.

    Many systems export a `Location` for the site beside a `Bin`. Only the values show which column has the codes.
    """
    columns = [column for _, column in headers.candidates("location")]
    if len(columns) > 1 and len(coded := [i for i in columns if _holds_codes(sheet, i, layout)]) == 1:
        sheet.note(
            f"the location is read from {headers.named(coded)}, since the values of "
            f"{headers.named(i for i in columns if i not in coded)} are not places of the layout"
        )
        return coded[0]
    return headers.need("location")[1]


def _holds_codes(sheet: Sheet, column: int, layout: Layout) -> bool:
    if not is_plain(sheet, column):
        return False
    return any(map(layout._is_place, sheet.text(column).unique(maintain_order=True).head(_CODES_TRIED)))


def _due(sheet: Sheet, headers: Headers, layout: Layout) -> Roles:
    """Return the columns of the due time. Many systems export the date and the time of day in two columns."""
    columns = [column for _, column in headers.candidates("due") if is_plain(sheet, column)]
    if len(columns) == 2 and not headers.find("due_date"):
        clocks = [i for i in columns if any(map(is_time_of_day, sheet.stored(i).head(_CODES_TRIED)))]
        if len(clocks) == 1:
            return {"due": clocks[0], "due_date": next(i for i in columns if i not in clocks)}
    due, day = headers.find("due"), headers.find("due_date")
    if due is None and day is None and "due" not in layout._columns:
        likely = headers.likely("due")
        advice = f"; if it is {headers.named(likely[:1])}, name that as due under [columns] in the layout"
        sheet.note(f"has no due column, so no order can be late{advice * bool(likely)}")
    return dict([due, day]) if due and day else {"due": found[1]} if (found := due or day) else {}


def _check_units(sheet: Sheet, headers: Headers, role: str, column: int) -> None:
    """Raise an error if a weight or volume has mixed units. If the layout names the column, only add a note."""
    measure = role.removeprefix("line_")
    if not (mixed := _mixed_units(sheet, headers, measure)):
        return
    if headers.rank(role) != MAPPED:
        raise InputError(
            f"{mixed}, so the {measure}s cannot be added up. Convert them; if they are in one unit already, say so in "
            f'the layout, as in: [columns] {role} = "{sheet.header[column].strip()}"'
        )
    sheet.note(f"{mixed}, but the {measure}s are added up as they stand")


def _mixed_units(sheet: Sheet, headers: Headers, role: str) -> str | None:
    """Return a message if a column gives the lines different units for this role, and otherwise None."""
    for column, name in enumerate(sheet.header):
        if names_unit(name, role) and is_plain(sheet, column):
            units = sheet.text(column).unique().str.to_uppercase().unique().sort()
            if len(units := units.filter(units.str.contains(r"^\p{L}"))) > 1:
                listed = ", ".join(repr(unit[:20]) for unit in units.head(5))
                return f"column {headers.named([column])} has different units, such as {listed}"
    return None


def note_other_places(sheet: Sheet, layout: Layout, roles: Roles, groups: Ints) -> None:
    """Warn about columns, such as a building or a zone, that vary within a group but are unknown to the layout."""
    headers = Headers(sheet.header, layout._columns)
    unused = [i for i in range(len(sheet.header)) if i not in roles.values() and is_plain(sheet, i)]
    places = [i for i in unused if hints_at(sheet.header[i], "place")]
    if "aisle" in roles:
        # Some systems call a whole site a location. Unlike a bin, a site spans several aisles.
        for _, column in headers.candidates("location"):
            if column in unused and column not in places:
                pairs = pl.DataFrame({"site": sheet.text(column), "aisle": sheet.text(roles["aisle"])}).unique()
                places += [column] * pairs.filter(pl.col("site") != "")["site"].is_duplicated().any()
    else:
        places += [i for i in unused if may_name_site(sheet.header[i]) and not _holds_codes(sheet, i, layout)]
    if varying := [i for i in places if distinct_signs(sheet.text(i), groups) > 1]:
        one = len(varying) == 1
        sheet.note(
            f"{'column' if one else 'columns'} {headers.named(varying)} {'tells' if one else 'tell'} places apart, "
            "but all lines are routed as one warehouse; if they are not, --group-by keeps them apart"
        )


def distinct_signs(values: pl.Series, groups: Ints) -> int:
    """Return the largest number of distinct values within one group, ignoring letter case and spacing."""
    pairs = pl.DataFrame({"sign": values, "group": groups}).drop_nulls().unique()
    signs = pl.col("sign").str.strip_chars().str.to_lowercase().str.replace_all(r"\s+", " ").n_unique()
    return int(pairs.group_by("group").agg(signs)["sign"].to_numpy().max(initial=0))
