"""What tells bins apart that the picker reaches from one spot: the rack, the side, the level and the position."""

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
    """`number` of each sign, and 0 for null."""
    distinct = signs.drop_nulls().unique()
    numbers = pl.Series(list(map(number, distinct)), dtype=pl.Int8)
    return signs.replace_strict(distinct, numbers, default=0, return_dtype=pl.Int8).to_numpy()


def written_sides(words: pl.Series) -> np.ndarray:
    return each_sign(words, side_of)


def code_column(sheet: Sheet, layout: Layout, roles: Roles) -> int | None:
    """The column with each bin's own code, also where the route is found from other columns."""
    if "location" in roles:
        return roles["location"]
    for _, column in Headers(sheet.header, layout._columns).candidates("location"):
        if not is_plain(sheet, column) or not (codes := sheet.text(column)).str.contains("[0-9]").all():
            continue
        place: dict[str, pl.Series] = {
            role: sheet.text(roles[role]) for role in ("aisle", "cell", "distance") if role in roles
        }
        # Some systems call a whole site a location; unlike a bin, it then spans places.
        if not pl.DataFrame({"code": codes, **place}).unique()["code"].is_duplicated().any():
            return column
    return None


def bin_numbers(sheet: Sheet, layout: Layout, roles: Roles, code: int | None) -> Ints:
    """For each line, a number that differs between the bins at one point, and rises as their signs do."""
    parts = ["aisle"] * bool(layout._racks) + ["cell", "side", "level", "position"]
    columns = [roles[role] for role in parts if role in roles]
    numbers = np.zeros(len(sheet.rows), np.int64)
    for column in columns if code is None else [code, *columns] if "location" in roles else [*columns, code]:
        signs = sheet.text(column)
        distinct = signs.unique()
        ranks = signs.replace_strict(distinct, pl.Series(list(map(sort_key, distinct))).rank("dense")).to_numpy()
        numbers = pl.Series(numbers * (len(distinct) + 1) + ranks).rank("dense").to_numpy().astype(np.int64)
    return numbers
