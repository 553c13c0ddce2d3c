"""Tell apart the bins that the picker reaches from one point, by their rack, side, level and position."""

from collections.abc import Callable

import numpy as np
import polars as pl

from pickroute.formats.tables.sheets import Sheet
from pickroute.model.checks import Ints
from pickroute.picking.headers import Headers
from pickroute.picking.layout import Layout
from pickroute.picking.roles import Roles, is_plain
from pickroute.picking.signs import side_of, sort_key


def each_sign(signs: pl.Series, number: Callable[[str], int]) -> np.ndarray:
    """Apply `number` to each label in `signs` and return the results as int8, with 0 for null."""
    distinct = signs.drop_nulls().unique()
    numbers = pl.Series(list(map(number, distinct)), dtype=pl.Int8)
    return signs.replace_strict(distinct, numbers, default=0, return_dtype=pl.Int8).to_numpy()


def written_sides(words: pl.Series) -> np.ndarray:
    """Return LEFT or RIGHT for each word that names a side, and 0 for any other word."""
    return each_sign(words, side_of)


def code_column(sheet: Sheet, layout: Layout, roles: Roles) -> int | None:
    """Return the column of bin codes, if there is one, even when the route is found from other columns."""
    if "location" in roles:
        return roles["location"]
    for _, column in Headers(sheet.header, layout._columns).candidates("location"):
        if not is_plain(sheet, column) or not (codes := sheet.text(column)).str.contains("[0-9]").all():
            continue
        place: dict[str, pl.Series] = {
            role: sheet.text(roles[role]) for role in ("aisle", "cell", "distance") if role in roles
        }
        # Some systems call a whole site a location. Unlike a bin, a site occurs with several places.
        if not pl.DataFrame({"code": codes, **place}).unique()["code"].is_duplicated().any():
            return column
    return None


def bin_numbers(sheet: Sheet, layout: Layout, roles: Roles, code: int | None) -> Ints:
    """Return for each line a number that distinguishes the bins at one point and sorts them by their labels."""
    parts = ["aisle"] * bool(layout._racks) + ["cell", "side", "level", "position"]
    columns = [roles[role] for role in parts if role in roles]
    numbers = np.zeros(len(sheet.rows), np.int64)
    for column in columns if code is None else [code, *columns] if "location" in roles else [*columns, code]:
        signs = sheet.text(column)
        distinct = signs.unique()
        ranks = signs.replace_strict(distinct, pl.Series(list(map(sort_key, distinct))).rank("dense")).to_numpy()
        numbers = pl.Series(numbers * (len(distinct) + 1) + ranks).rank("dense").to_numpy().astype(np.int64)
    return numbers
