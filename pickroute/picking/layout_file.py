"""Read and check the layout file, which is in TOML. See docs/formats.md."""

import os
import re
import tomllib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from pickroute.formats.atomic import PathLike
from pickroute.formats.decoding import read_text
from pickroute.formats.versions import check_version
from pickroute.model import Crew, InputError, Warehouse
from pickroute.model.checks import number, one_of, several, suggestion, whole_number
from pickroute.picking.geometry import BY_COUNTS, Settings, building, refuse
from pickroute.picking.header_names import USUAL_NAMES
from pickroute.picking.layout import Layout, RowFilter, StockRules
from pickroute.picking.location_table import TABLE_ROLES, LocationTable
from pickroute.picking.patterns import checked_pattern
from pickroute.picking.stock_file import STOCK_ROLES

UNMEASURED = '"?"'

_MAX_BYTES = 2**23
_FILE = ("encoding", "decimal", "sheet")
_TOP = (
    "version",
    "aisles",
    "aisle_spacing",
    "first_aisle",
    "cells",
    *BY_COUNTS,
    "cross_aisles",
    "aisle_length",
    "location_pattern",
    "racks_per_aisle",
    "numbering",
    "from_rear",
    "odd_side",
    "locations",
    "aisle_width",
    "aisles_along",
)
_SECTIONS = {
    "depot": ("aisle", "cross_aisle", "distance", "links"),
    "travel": ("aisle_speed", "cross_aisle_speed", "aisle_entry_time"),
    "crew": ("setup_time", "pick_time"),
    "columns": (*USUAL_NAMES, "ignore"),
    "file": (*_FILE, "fill_down"),
    "location_table": (*TABLE_ROLES, *_FILE),
    "stock": (*STOCK_ROLES, *_FILE, "reserved", "oldest_first", "expiry", "ignore", "match", *RowFilter._fields),
}


def read_layout(path: PathLike) -> Layout:
    """Read a layout file: regular by counts, irregular by measured positions, or with a table of locations."""
    text = read_text(path, most=_MAX_BYTES)
    try:
        settings = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML: {error}") from None
    check_version("layout", settings.get("version", 1), path)
    try:
        return _layout(settings, text, Path(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def checked_layout(layout: object) -> Layout:
    """Return the argument if it is a `Layout`, or read the layout file that it names."""
    if not isinstance(layout, Layout | str | os.PathLike):
        raise InputError(f"layout must be a layout file or what read_layout returns, not {type(layout).__name__}")
    return layout if isinstance(layout, Layout) else read_layout(layout)


def _layout(settings: Settings, text: str, path: Path) -> Layout:
    _check_keys(settings, (*_TOP, *_SECTIONS, *RowFilter._fields), "", text)
    for section, keys in _SECTIONS.items():
        if not isinstance(settings.setdefault(section, {}), dict):
            raise InputError(f"{section} must be a section, [{section}], with the keys {', '.join(keys)}")
        _check_keys(settings[section], keys, f" in [{section}]", text)
    if marked := [f"{key} in line {line}" for line, key in unmeasured(text).items()]:
        raise InputError(f"replace each {UNMEASURED} with your own value: {', '.join(marked)}")
    fill_down = _fill_down(settings["file"].pop("fill_down", False))
    ignore, stock_rules = _ignored(settings["columns"], "[columns]"), _stock_rules(settings["stock"])
    for section in ("columns", "file", "location_table", "stock"):
        for key, value in settings[section].items():
            if key not in _FILE and value is False:
                settings[section][key] = ""
            elif not isinstance(value, str) or not value.strip():
                raise InputError(f"[{section}] {key} must be text in quotes, not {value!r}")
        if "decimal" in settings[section]:
            one_of(settings[section]["decimal"], (".", ","), f"[{section}] decimal")

    pattern = checked_pattern(settings["location_pattern"]) if "location_pattern" in settings else None
    table, sources = None, [path]
    if "locations" in settings:
        if not isinstance(settings["locations"], str) or not settings["locations"].strip():
            raise InputError(f'locations must be the name of a file, as in "bins.csv", not {settings["locations"]!r}')
        sources.append(path.parent / settings["locations"])
        table = LocationTable(sources[1], settings, pattern)
        settings = table.completed(settings)
    else:
        idle = ["aisle_width", "aisles_along", *["location_table"] * bool(settings["location_table"])]
        refuse(settings, idle, 'without a location table, as in locations = "bins.csv"')
    layout = building(settings) if table is None else table.placed(building(settings))
    return replace(
        layout,
        warehouse=_with_depot(layout, settings["depot"]),
        _columns=settings["columns"],
        _pattern=pattern,
        _file=settings["file"],
        _stock=settings["stock"],
        _stock_rules=stock_rules,
        _row_filter=_row_filter(settings, "[{}]"),
        _ignore=ignore,
        _crew=Crew(**settings["crew"]),
        _fill_down=fill_down,
        _sources=tuple(str(source.absolute()) for source in sources),
    )


def unmeasured(text: str) -> dict[int, str]:
    """Return the keys that a draft has left for the user to fill in, by line number."""
    found = (re.match(rf"\s*(\w+)\s*=[^#]*{re.escape(UNMEASURED)}", line) for line in text.splitlines())
    return {line: match[1] for line, match in enumerate(found, 1) if match and match[1] in _TOP}


def _fill_down(given: object) -> tuple[str, ...] | None:
    if isinstance(given, bool):
        return () if given else None
    if not all(isinstance(name, str) for name in several(given)):
        raise InputError(f"[file] fill_down must be true, false or a list of columns, not {given!r}")
    return tuple(several(given))


def _ignored(section: Settings, label: str) -> tuple[str, ...]:
    """Remove the key `ignore` from the section, and return its column names."""
    given = section.pop("ignore", [])
    if isinstance(given, dict) or not all(isinstance(name, str) for name in several(given)):
        raise InputError(f'{label} ignore must be a list of columns, as in ["Remark"], not {given!r}')
    return tuple(several(given))


def _stock_rules(stock: Settings) -> StockRules:
    """Remove `match`, `skip`, `only` and `ignore` from the `[stock]` section, and return them as rules."""
    match = stock.pop("match", {})
    if not isinstance(match, dict) or not all(isinstance(name, str) for name in match.values()):
        raise InputError(
            f'[stock] match must give the stock\'s column for one of the orders, as in {{ Size = "Variant" }}, '
            f"not {match!r}"
        )
    return StockRules(_row_filter(stock, "[stock] {}"), _ignored(stock, "[stock]"), match)


def _row_filter(section: Settings, label: str) -> RowFilter:
    """Remove `skip` and `only` from the section, and return them as a filter.

    `label` is a format string that turns a key into its name in error messages.
    """
    tables = []
    for key in RowFilter._fields:
        if not isinstance(table := section.pop(key, {}), dict):
            raise InputError(f'{label.format(key)} must give values for columns, as in Status = ["Cancelled"]')
        for column, values in table.items():
            if isinstance(values, dict) or values == [] or any(isinstance(v, list | dict) for v in several(values)):
                raise InputError(
                    f'{label.format(key)}: {column!r} must have a list of values, as in ["Cancelled"], not {values!r}. '
                    "A column's name needs quotes if it has a point or a space"
                )
        tables.append({column: tuple(map(str, several(values))) for column, values in table.items()})
    return RowFilter(*tables)


def _check_keys(table: Settings, known: Iterable[str], where: str, text: str) -> None:
    """Raise an error for an unknown key, with its line in `text` and a hint at what was meant."""
    for key in table:
        if key not in known:
            homes = [f"under [{section}]" for section, keys in _SECTIONS.items() if key in keys]
            homes += ["above the first section"] * (key in _TOP)
            hint = f" It belongs {homes[0]}." if homes else suggestion(key, known)
            for section, keys in _SECTIONS.items():
                if not hint and (near := suggestion(key, keys)):
                    hint = f"{near[:-1]} under [{section}]?"
            found = re.search(rf"(?m)^[ \t\[\"']*{re.escape(key)}[ \t\"']*[=\]]", text)
            line = f"line {text.count(chr(10), 0, found.start()) + 1}: " if found else ""
            raise InputError(f"{line}unknown key {key!r}{where}.{hint or ' Known keys: ' + ', '.join(known)}")


def _with_depot(layout: Layout, depot: Settings) -> Warehouse:
    if "links" in depot:
        refuse(depot, ("aisle", "cross_aisle", "distance"), "beside links in [depot]")
        return replace(layout.warehouse, depot_links=_links(layout, depot["links"]))
    cross, side = layout.warehouse.cross_aisle_y, depot.get("cross_aisle", "front")
    if isinstance(side, str):
        sides = ("front",) if len(cross) == 1 else ("front", "rear")
        row = -sides.index(one_of(side.strip().lower(), sides, "[depot] cross_aisle"))
    else:
        row = whole_number(side, "[depot] cross_aisle", at_least=1, at_most=len(cross)) - 1
    try:
        aisle = layout._aisle(str(depot["aisle"])) if "aisle" in depot else 0
    except InputError as error:
        raise InputError(f"[depot]: {error}") from None
    distance = number(depot.get("distance", 0), "[depot] distance", at_least=0)
    return replace(layout.warehouse, depot=(aisle, cross[row]), depot_distance=distance)


def _links(layout: Layout, given: object) -> dict[int, float]:
    if not isinstance(given, dict) or not given:
        raise InputError('[depot] links must give a distance for one or more aisles, as in { "1" = 2.5, "2" = 4 }')
    links: dict[int, float] = {}
    for sign, distance in given.items():
        try:
            aisle = layout._aisle(sign)
        except InputError as error:
            raise InputError(f"[depot] links: {error}") from None
        if aisle in links:
            raise InputError(f"[depot] links: aisle {sign!r} is given twice")
        links[aisle] = number(distance, f"[depot] links: the distance to aisle {sign!r}", at_least=0)
    return links
