"""Read a sheet from a Polars or pandas frame. A number stays a number even in a column that also holds text."""

from collections.abc import Sequence
from decimal import Decimal
from numbers import Integral, Rational, Real
from typing import Any

import numpy as np
import polars as pl

from pickroute.formats.tables.sheets import Sheet, check_size, new_sheet
from pickroute.model import InputError


def frame_sheet(source: str, frame: Any) -> Sheet:
    columns = _columns(frame)
    check_size(source, max(map(len, columns.values()), default=0), len(columns))
    shown, typed = [], {}
    for index, (name, values) in enumerate(columns.items()):
        if not isinstance(values, pl.Series):
            values, typed[index] = _mixed(values)
        shown.append(values.alias(name))
    table = pl.DataFrame(dict(zip(columns, shown, strict=True)))
    return new_sheet(source, list(columns), None, table, np.arange(1, len(table) + 1), ".", typed)


def _columns(frame: Any) -> dict[str, pl.Series | list[object]]:
    """Return the frame's columns by name.

    A column of Python objects is returned as a list, because it may mix numbers and text, which Arrow cannot hold.
    """
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return {
            column.name: column.to_list() if column.dtype == pl.Object else column for column in frame.lazy().collect()
        }
    if not type(frame).__module__.startswith("pandas") or not hasattr(frame, "columns"):
        raise InputError(f"orders must be a path, or a Polars or pandas data frame, not {type(frame).__name__}")
    frame = frame.reset_index(drop=not any(frame.index.names))
    if len(set(map(str, frame.columns))) < len(frame.columns):
        raise InputError("the data frame has two columns of one name")
    return {str(name): _from_pandas(column) for name, column in frame.items()}


def _from_pandas(column: Any) -> pl.Series | list[object]:
    kind = column.dtype
    if kind == "category" and kind.categories.inferred_type != "string":
        column = column.astype(object)
    if column.dtype != np.dtype(object):
        return pl.Series(pl.from_pandas(column))
    return list(column.where(column.notna(), None))


def _mixed(values: Sequence[object]) -> tuple[pl.Series, pl.Series]:
    """Return two series of text: one with every value, and one with the numbers only and null elsewhere."""
    numbers = [None if isinstance(value, str) else _number(value) for value in values]
    shown = [number or (None if value is None else _text(value)) for number, value in zip(numbers, values, strict=True)]
    return pl.Series(shown, dtype=pl.String), pl.Series(numbers, dtype=pl.String)


def _number(value: object) -> str | None:
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return None
    fraction = isinstance(value, Rational) and not isinstance(value, Integral)
    return str(float(value) if fraction else value).removesuffix(".0")


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
