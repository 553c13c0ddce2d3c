"""An order file and a layout, turned into an instance that remembers the user's own rows."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from pickroute.formats.atomic import PathLike
from pickroute.formats.decoding import opening_text
from pickroute.formats.headers import Headers
from pickroute.formats.instance_files import read_json_instance
from pickroute.formats.layout import Layout, numbered_layout, sign_key
from pickroute.formats.layout_file import read_layout
from pickroute.formats.sheets import Sheet, read_sheet
from pickroute.formats.text_instance import is_text_instance, read_text_instance
from pickroute.formats.values import Reading
from pickroute.model import InputError, Instance
from pickroute.model.checks import Floats, Ints, one_of
from pickroute.model.instance import order_label

CAPACITY_UNITS = ("items", "orders", "weight")

_SPREADSHEET_ERROR = r"^#(N/A|NAME\?|(DIV/0|NULL|NUM|REF|VALUE)!)$"


@dataclass(frozen=True, eq=False)
class Orders:
    """What `read_orders` returns.

    Attributes:
        instance: the orders, in the sequence of their first lines.
        layout: the warehouse with its signs.
        lines: the user's rows; row i is pick i of the instance.
        arrivals: each order's arrival time in seconds, if those were asked for.
        notes: what had to be assumed in reading.
    """

    instance: Instance
    layout: Layout
    lines: pl.DataFrame = field(repr=False)
    arrivals: Floats | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()
    # The rest is shared within the package, and is not part of its lasting interface.
    # The location's columns, then those of the SKU, the quantity and the order, as far as there are any.
    _leading: tuple[str, ...] = field(default=(), repr=False)
    # Per line: a number that tells cells at one point apart, such as the two sides of an aisle.
    _places: Ints | None = field(default=None, repr=False)
    _sources: tuple[PathLike, ...] = field(default=(), repr=False)


def read(
    source: Any,
    layout: Layout | PathLike | None = None,
    *,
    capacity: float | None = None,
    capacity_unit: str | None = None,
) -> Instance:
    """The instance in a text or JSON instance file, or with a layout in an order file or a data frame.

    The arguments are those of `read_orders`.
    """
    return read_orders(source, layout, capacity=capacity, capacity_unit=capacity_unit).instance


def read_orders(
    source: Any,
    layout: Layout | PathLike | None = None,
    *,
    capacity: float | None = None,
    capacity_unit: str | None = None,
    arrivals: bool = False,
) -> Orders:
    """Read orders, keeping the user's own rows and names for pick lists and pictures.

    Args:
        source: a CSV, TSV, Excel or Parquet file, a Polars or pandas frame, or a text or JSON instance.
        layout: a layout or its file; instances have their own geometry and take none.
        capacity: of a cart; an instance's own by default.
        capacity_unit: "items" (the default for order files), "orders" or "weight".
        arrivals: also read a column of arrival times.
    """
    if capacity_unit is not None:
        one_of(capacity_unit, CAPACITY_UNITS, "capacity unit")
    is_path = isinstance(source, str | os.PathLike)
    if is_path and (Path(source).suffix.lower() == ".json" or is_text_instance(opening_text(source))):
        if layout is not None or arrivals:
            raise InputError(
                f"{source}: is an instance with its own geometry and no arrival times, and takes no layout"
            )
        return replace(_instance_file(source, capacity, capacity_unit), _sources=(source,))
    if layout is None:
        name = source if is_path else f"this {type(source).__name__}"
        raise InputError(f"{name}: is not a text or JSON instance; an order file needs a layout (--layout layout.toml)")
    if not isinstance(layout, Layout | str | os.PathLike):
        raise InputError(f"layout must be a layout file or what read_layout returns, not {type(layout).__name__}")
    sources = tuple(given for given in (source, layout) if isinstance(given, str | os.PathLike))
    signs = layout if isinstance(layout, Layout) else read_layout(layout)
    sheet = read_sheet(source, lambda row: Headers(row, signs._columns).likeness(), signs._file)
    return replace(_from_sheet(sheet, signs, capacity, capacity_unit or "items", arrivals), _sources=sources)


def instance_orders(
    instance: Instance, capacity: float | None = None, unit: str | None = None, **columns: Any
) -> Orders:
    """A benchmark instance as orders. `columns` are what its file says of each line: cell, sku and quantity."""
    counts = np.diff(instance.offsets)
    owner = np.repeat(np.arange(instance.orders), counts)
    if unit in ("orders", "items") and capacity is None:
        raise InputError(f"{instance.name}: give a capacity with the unit {unit!r}")
    sizes: dict[str, Any] = {
        "orders": np.ones(instance.orders),
        "items": np.bincount(owner, columns.get("quantity"), instance.orders),
    }
    resized = replace(
        instance,
        capacity=instance.capacity if capacity is None else capacity,
        sizes=sizes.get(unit or "", instance.sizes),
    )
    place = {} if "cell" in columns else {"distance": instance.y - instance.warehouse.cross_aisle_y[0]}
    names = pl.Series([order_label(instance, order) for order in range(instance.orders)], dtype=pl.String)
    lines = pl.DataFrame({"aisle": instance.aisle, **place, **columns, "order": names.gather(owner)})
    return Orders(resized, numbered_layout(instance.warehouse), lines, _leading=tuple(lines.columns))


def _instance_file(path: PathLike, capacity: float | None, unit: str | None) -> Orders:
    if Path(path).suffix.lower() == ".json":
        return instance_orders(read_json_instance(path), capacity, unit)
    text = read_text_instance(path)
    return instance_orders(
        text.instance, capacity, unit, cell=text.cells, sku=list(map(str, text.articles)), quantity=text.quantities
    )


def _from_sheet(sheet: Sheet, layout: Layout, capacity: float | None, unit: str, timed: bool) -> Orders:
    headers, reading = Headers(sheet.header, layout._columns), Reading(sheet, layout._file.get("decimal"))
    with _about_header(sheet):
        location = _location_columns(headers, layout)
        order, quantity = headers.find("order"), headers.find("quantity")
        weight = headers.need("weight", "line_weight") if unit == "weight" else None
        arrival = headers.need("arrival") if timed else None
        # The SKU is only passed on, so a second candidate does no harm.
        sku = [headers.need("sku")[1]] if "sku" in layout._columns else headers.candidates("sku")[:1]
    if not len(sheet.rows):
        raise InputError(f"{sheet.source}: has a header but no order lines")

    _refuse_orders_in_title(sheet, layout, location)
    aisle, y, places = _locate(sheet, reading, layout, location)
    quantities = np.ones(len(y)) if quantity is None else reading.numbers(quantity[1], "quantity")
    sizes = quantities
    if weight is not None:
        sizes = reading.numbers(weight[1], "weight") * (quantities if weight[0] == "weight" else 1)
    times = None if arrival is None else reading.times(arrival[1])
    if order is not None:
        names = sheet.text(order[1])
        # A failed lookup in a spreadsheet would merge unrelated orders.
        reading.refuse(
            ((names == "") | names.str.contains(_SPREADSHEET_ERROR)).to_numpy(),
            order[1],
            lambda row: f"{names[row]!r} is not an order number" if names[row] else "the order number is empty",
        )
    else:
        names = pl.Series(sheet.rows.astype(str) if timed else ["1"] * len(y))
    reading.finish()

    distinct = names.unique(maintain_order=True)
    owner = names.replace_strict(distinct, pl.Series(np.arange(len(distinct)))).to_numpy()
    by_order, offsets = np.argsort(owner, kind="stable"), np.append(0, np.cumsum(np.bincount(owner)))
    instance = Instance(
        layout.warehouse,
        offsets,
        aisle[by_order],
        y[by_order],
        capacity,
        np.ones(len(distinct)) if unit == "orders" else np.bincount(owner, sizes),
        name=sheet.source,
        order_names=distinct.to_list(),
    )
    lines = sheet.frame
    if quantity is not None:
        counted = quantities.astype(np.int64) if (quantities % 1 == 0).all() else quantities
        lines = lines.with_columns(pl.Series(lines.columns[quantity[1]], counted))
    notes = sheet.notes + [f"{sheet.source}: has no order column, so it is one pick list"] * (
        order is None and not timed
    )
    if capacity is not None and unit != "orders" and quantity is None:
        notes.append(f"{sheet.source}: has no quantity column, so each line counts as one item")
    leading = dict.fromkeys([*location.values(), *sku, *(found[1] for found in (quantity, order) if found)])
    return Orders(
        instance,
        layout,
        lines[by_order],
        None if times is None else np.maximum.reduceat(times[by_order], offsets[:-1]),
        tuple(notes),
        tuple(lines.columns[column] for column in leading),
        places[by_order],
    )


@contextmanager
def _about_header(sheet: Sheet) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            f"{sheet.source}: " + f"row {sheet.header_row}: " * bool(sheet.header_row) + str(error)
        ) from None


def _location_columns(headers: Headers, layout: Layout) -> dict[str, int]:
    coded = "location" in layout._columns or (headers.candidates("location") and "aisle" not in layout._columns)
    if coded and layout._pattern is not None:
        return dict([headers.need("location")])
    if coded and not headers.candidates("aisle"):
        raise InputError('location codes need a pattern in the layout, such as location_pattern = "A-{aisle}-{cell}"')
    return dict([headers.need("aisle"), headers.need("cell", "distance")])


def _refuse_orders_in_title(sheet: Sheet, layout: Layout, columns: dict[str, int]) -> None:
    for row, cells in sheet.titles.items():
        try:
            layout.point((":" if "cell" in columns else ",").join(cells[column] for column in columns.values()))
        except InputError:
            continue
        raise InputError(
            f"{sheet.source}: row {row}: is an order line, but stands above the header in row {sheet.header_row}"
        )


def _locate(sheet: Sheet, reading: Reading, layout: Layout, columns: dict[str, int]) -> tuple[Floats, Floats, Ints]:
    texts = {role: sheet.text(column) for role, column in columns.items()}
    signs = list(texts.values())[-1]
    if "location" in columns:
        column, parts = columns["location"], signs.str.extract_groups(layout._pattern or "").struct.unnest()
        reading.refuse(
            parts["aisle"].is_null().to_numpy(),
            column,
            lambda row: (
                f"{signs[row][:40]!r} does not fit the layout's location_pattern"
                if signs[row]
                else "the location is empty"
            ),
        )
        matched = parts["aisle"].is_not_null()
        for name in parts.columns[: parts.columns.index("aisle")]:
            if (
                name not in ("cell", "distance")
                and (count := parts[name].str.to_lowercase().drop_nulls().n_unique()) > 1
            ):
                sheet.notes.append(
                    f"{sheet.source}: the codes have {count} values of {{{name}}}, which are routed as one warehouse"
                )
        texts = {
            role: pl.select(pl.when(matched).then(parts[role].fill_null("").str.strip_chars())).to_series()
            for role in ("aisle", "cell", "distance")
            if role in parts.columns
        }
        columns = dict.fromkeys(texts, column)
    aisle = reading.convert(columns["aisle"], "aisle", layout._aisle, texts["aisle"])
    if "distance" in texts:
        y = reading.numbers(columns["distance"], "distance", layout._at_distance, texts["distance"])
        return aisle, y, np.zeros(len(y), np.int64)
    distinct = signs.unique()
    places = signs.replace_strict(distinct, pl.Series(list(map(sign_key, distinct))).rank("dense"))
    return (
        aisle,
        reading.convert(columns["cell"], "cell", layout._cell, texts["cell"]),
        places.to_numpy().astype(np.int64),
    )
