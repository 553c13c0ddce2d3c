"""The weight and the volume of a whole line, shared out where the line is divided over carts or bins."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from pickroute.formats.tables.sheets import Sheet
from pickroute.model.checks import Floats, Ints
from pickroute.picking.headers import MEASURES, Headers, is_plain
from pickroute.picking.layout import Layout
from pickroute.picking.quantities import start_reading


def read_totals(sheet: Sheet, layout: Layout) -> dict[str, Floats]:
    """Read each column that gives a whole line's weight or volume, even if no capacity refers to it.

    The result is keyed by column name. A value that cannot be read is NaN.
    """
    headers, trial = Headers(sheet.header, layout._columns), start_reading(replace(sheet, notes=[]), layout)
    columns = [column for measure in MEASURES for column in headers.columns(f"line_{measure}")]
    return {sheet.frame.columns[i]: trial.numbers(i, "total") for i in columns if is_plain(sheet, i)}


def shares_of(line: Ints, quantities: Floats) -> Floats:
    """Return each row's fraction of the total quantity of its `line`."""
    return np.asarray(quantities / np.bincount(line, quantities)[line])


def shared_out(frame: pl.DataFrame, totals: Mapping[str, Floats], shares: Floats, decimal: str | None) -> pl.DataFrame:
    """Return the frame with the `totals` of divided lines scaled by their `shares`.

    Undivided lines keep their values as written. A share of an unreadable total is left empty.
    """
    if not len(parts := np.flatnonzero(shares < 1)):
        return frame
    frame = frame.clone()
    for name, values in totals.items():
        index, scaled = frame.columns.index(name), pl.Series((values * shares)[parts].round(6)).fill_nan(None)
        column = frame.to_series(index).alias("values")
        if not column.dtype.is_numeric():
            scaled = scaled.cast(pl.String).str.strip_suffix(".0").str.replace(".", decimal or ".", literal=True)
        frame.replace_column(index, column.cast(scaled.dtype).scatter(parts, scaled).alias(name))
    return frame
