"""Pick lists: the user's own rows in walking sequence, as a frame, a table's file or the picker's sheets."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from pickroute.formats.atomic import PathLike, check_output
from pickroute.formats.tables.sheets import unique_names
from pickroute.formats.tables.writing import PAPERS, Printing, check_frame_path, write_frame
from pickroute.model import InputError, Plan, Route
from pickroute.model.checks import Floats, one_of, several, suggestion
from pickroute.model.scattered import as_picks
from pickroute.model.schedules import order_lateness
from pickroute.picking.groups import group_text
from pickroute.picking.header_names import header_key
from pickroute.picking.orders import Orders, with_bins
from pickroute.picking.placing import Result, with_places
from pickroute.picking.stops import Stops, number_stops, tours


def pick_lists(
    orders: Orders,
    result: Result,
    path: PathLike | None = None,
    *,
    paper: str = "a4",
    show: str | Sequence[str] | None = None,
    barcode: str | None = None,
) -> pl.DataFrame:
    """Every line of `orders` once, in walking sequence, for a plan or for one route or allocation per order.

    The columns are batch, stop, the user's location, SKU, quantity and order, the order's slot on the cart, and the
    user's other columns. Groups add group and part after the slot, a crew picker, start and finish, and due times
    late_by; incomplete marks the orders with lines set aside. With `path`, they are also written to a .csv, .tsv,
    .xlsx or .parquet file, or as the picker's sheets to a .pdf file. With a stock, a line has a row for each bin that
    serves it, with the quantity from there.

    Args:
        paper: "a4" or "letter", for the sheets and the workbook.
        show: further columns for the sheets, beside the article's description and unit.
        barcode: the column for the sheets' barcodes, or its role such as "sku"; by default the location.
    """
    if not isinstance(orders, Orders):
        raise InputError(f"orders must be what read_orders returns, not {type(orders).__name__}")
    orders, result = with_places(orders, result)
    choices = checked_choices(orders, path, paper, show, barcode)
    stops = number_stops(orders, *tours(orders, result))
    added = _added_columns(orders, result, stops)
    # If names clash, batch, stop and slot keep theirs, then the user's columns, and the added columns come last.
    names = unique_names(["batch", "stop", "slot", *orders.lines.columns, *added])
    renamed, later = dict(zip(orders.lines.columns, names[3:], strict=False)), names[3 + orders.lines.width :]
    first = ["batch", "stop", *(renamed[name] for name in orders._leading), "slot", *later]
    frame = orders.lines[stops.line].rename(renamed)
    frame = frame.with_columns(pl.Series(name, getattr(stops, name)) for name in names[:3])
    frame = frame.with_columns(column.alias(name) for name, column in zip(later, added.values(), strict=True))
    frame = pl.DataFrame([frame[name] for name in dict.fromkeys([*first, *names])])
    if choices is not None:
        from pickroute.picking.printing.pages import write_sheets

        write_sheets(orders, result, stops, *choices, paper.lower(), Path(path or ""))
    elif path is not None:
        printing = Printing(f"Pick lists: {Path(orders._plain.name).name}", paper.lower(), "batch", "stop")
        write_frame(frame, path, orders._sources, printing)
    return frame


def checked_choices(
    orders: Orders, path: PathLike | None, paper: str, show: str | Sequence[str] | None, barcode: str | None
) -> tuple[list[str], str | None] | None:
    """Check the output options of `pick_lists`.

    For a PDF, return the columns to show and the column for the barcodes. Otherwise return None.
    """
    one_of(str(paper).lower(), tuple(PAPERS), "paper")
    if path is not None and check_output(path, orders._sources).suffix.lower() == ".pdf":
        if not orders._plain.orders:
            raise InputError(f"{path}: there is no route to print")
        if orders._quantity_doubt:
            raise InputError(orders._quantity_doubt)
        orders = with_bins(orders, as_picks([]))
        shown = [_column(orders, name) for name in ([] if show is None else several(show))]
        return list(dict.fromkeys(shown)), None if barcode is None else _column(orders, barcode)
    if path is not None:
        check_frame_path(path, rows=len(orders.lines), also=", and the picker's sheets as .pdf")
    if show or barcode:
        raise InputError(f"--{'show' if show else 'barcode'} is for the picker's sheets, as in --out lists.pdf")
    return None


def _column(orders: Orders, name: object) -> str:
    columns = orders.lines.columns
    alike = dict(orders.columns) | {header_key(column): column for column in reversed(columns)}
    if name not in columns and header_key(str(name)) not in alike:
        raise InputError(
            f"{orders._plain.name}: has no column {name!r} for the sheets; the columns are "
            f"{', '.join(repr(column[:40]) for column in columns[:30])}.{suggestion(str(name), columns)}"
        )
    return str(name) if name in columns else alike[header_key(str(name))]


def _added_columns(orders: Orders, result: Plan | Sequence[Route], stops: Stops) -> dict[str, pl.Series]:
    """Return the columns for groups, parts, incomplete orders and the schedule, with an entry per listed line."""
    instance, clock, added = orders._plain, orders._clock, {}
    order = np.searchsorted(instance.offsets, stops.line, side="right") - 1

    def times(seconds: Floats) -> pl.Series:
        return pl.Series(list(map(clock.full, seconds.tolist())) if clock.start else seconds.round(2))

    if instance.groups is not None:
        added["group"] = pl.Series(list(map(group_text, instance.groups)), dtype=pl.String).gather(order)
    if orders._split:
        parts = {part: f"{n} of {len(split)}" for split in orders._split.values() for n, part in enumerate(split, 1)}
        added["part"] = pl.Series(list(map(parts.get, range(instance.orders))), dtype=pl.String).gather(order)
    if orders._short:
        added["incomplete"] = pl.Series(orders._shortfalls(), dtype=pl.String).gather(order)
    if isinstance(result, Plan) and result.schedule:
        picker, start, finish = np.array([(tour.picker + 1, tour.start, tour.finish) for tour in result.schedule]).T
        of_batches = {"picker": pl.Series(picker.astype(np.int64)), "start": times(start), "finish": times(finish)}
        added |= {name: column.gather(stops.batch - 1) for name, column in of_batches.items()}
        if instance.due is not None:
            late_by = order_lateness(instance, result.batches, result.schedule)
            added["late_by"] = pl.Series(np.maximum(late_by.round(2), 0.01 * (late_by > 0))).gather(order)
    return added
