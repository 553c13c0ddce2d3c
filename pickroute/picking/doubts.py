"""Warn about location data in an order file that the route ignores or that contradicts the route."""

import re
import warnings
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import polars as pl

from pickroute.formats.tables.sheets import Sheet, listed_rows
from pickroute.model.checks import Ints
from pickroute.picking.headers import Headers
from pickroute.picking.layout import Layout
from pickroute.picking.roles import Roles, distinct_signs, is_plain
from pickroute.picking.signs import sign_key

# Matches the regular expressions that are made from templates. These have only named fields and literal characters.
_OF_A_TEMPLATE = re.compile(r"\(\?i\)\^\(\?:(\(\?P<\w+>\.(\+\?|\{[0-9]+\})\)|\\\W|[^\\.+*?()|\[\]{}^$])*\)\$")


def note_unnamed_parts(sheet: Sheet, pattern: str, codes: pl.Series, groups: Ints) -> None:
    """Warn if the codes of one group differ in a part that the location pattern does not name.

    A regular expression may match a building or a floor without giving it a name.
    """
    if _OF_A_TEMPLATE.fullmatch(pattern):
        return
    unnamed_parts: dict[str, str] = {}
    # Polars does not report where a group matched, so `re` is used. The few expressions that `re` rejects or warns
    # about are not checked.
    with suppress(re.error, FutureWarning), warnings.catch_warnings(action="error"):
        expression = re.compile(pattern)
        for code in codes.unique(maintain_order=True):
            if match := expression.match(code):
                named = {i for name in expression.groupindex for i in range(*match.span(name))}
                unnamed = "".join(" " if i in named else sign for i, sign in enumerate(code))
                unnamed_parts[code] = " ".join(
                    filter(None, (run.lstrip("0") for run in re.findall(r"[^\W_]+", unnamed)))
                )
    if (
        unnamed_parts
        and distinct_signs(codes.replace_strict(unnamed_parts, default=None, return_dtype=pl.String), groups) > 1
    ):
        one = next(iter(unnamed_parts))
        other = next(code for code in unnamed_parts if unnamed_parts[code].lower() != unnamed_parts[one].lower())
        sheet.note(
            f"codes such as {one[:40]!r} and {other[:40]!r} differ in a part that location_pattern does not name, and "
            "are routed as one warehouse; name it, as (?P<zone>...) for --group-by or as (?P<level>...)"
        )


def note_contradictions(sheet: Sheet, layout: Layout, roles: Roles) -> None:
    """Warn if the location codes disagree with the aisle or cell column. The route follows only one of them."""
    headers = Headers(sheet.header, layout._columns)

    def column_of(role: str) -> int | None:
        found = [roles[role]] if role in roles else [column for _, column in headers.candidates(role)]
        return found[0] if len(found) == 1 and is_plain(sheet, found[0]) else None

    place_columns = {role: column for role in ("aisle", "cell") if (column := column_of(role)) is not None}
    if not place_columns or (coded := column_of("location")) is None:
        return
    codes = sheet.text(coded)
    known: dict[str, Mapping[str, object]] = {
        "aisle": layout._aisles_by_key,
        "cell": {key: key for key in layout._cells_by_key},
    }

    def meaning(role: str, signs: pl.Series) -> pl.Series:
        keys = {
            sign: str(known[role][key])
            for sign in signs.drop_nulls().unique()
            if (key := sign_key(sign)) in known[role]
        }
        return signs.replace_strict(keys, default=None, return_dtype=pl.String)

    if layout._bins is not None:
        in_code = {
            "aisle": layout._bins.places["aisle"].gather(layout._bins.find(codes)).cast(pl.Int64).cast(pl.String)
        }
    elif layout._pattern is not None:
        fields = codes.str.extract_groups(layout._pattern).struct.unnest()
        in_code = {role: meaning(role, fields[role]) for role in place_columns if role in fields}
    else:
        return
    for role in (role for role in place_columns if role in in_code):
        signs = sheet.text(place_columns[role])
        if (differs := (meaning(role, signs) != in_code[role]).fill_null(False).to_numpy()).any():
            row, followed = int(np.argmax(differs)), coded if "location" in roles else place_columns[role]
            sheet.note(
                f"column {headers.named([place_columns[role]])} contradicts {headers.named([coded])} in "
                f"{listed_rows(sheet.rows[differs])}, as {signs[row][:40]!r} does {codes[row][:40]!r}; "
                f"the route follows {headers.named([followed])}"
            )
