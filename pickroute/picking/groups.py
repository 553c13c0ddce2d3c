"""Groups of lines that must not share a batch, and the splitting of orders that span several groups.

A group's labels come from columns or from fields of the location codes.
"""

import unicodedata
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import polars as pl

from pickroute.formats.tables.sheets import Sheet, listed_rows
from pickroute.formats.tables.summaries import counted
from pickroute.formats.tables.times import day_and_time, moment
from pickroute.formats.tables.values import Reading
from pickroute.model import InputError
from pickroute.model.checks import Ints, suggestion
from pickroute.picking.header_names import USUAL_NAMES, header_key
from pickroute.picking.headers import Headers
from pickroute.picking.layout import Layout
from pickroute.picking.roles import PLACE_ROLES, Roles
from pickroute.picking.signs import sign_key

_BY_DAY = ":day"


class Groups(NamedTuple):
    """The group of each line of a sheet, and the labels of each group."""

    names: tuple[str, ...]  # the columns and fields that are grouped by
    numbers: Ints  # [line]: its group, numbered from 0 in order of first appearance
    labels: list[tuple[str, ...]]  # [group]: a value for each name


class Parts(NamedTuple):
    """The units that are batched. A part is a whole order, or a split order's lines in one group or cart."""

    owner: Ints  # [line]: its part
    names: list[str]
    labels: list[Hashable] | None
    split: dict[str, list[int]]  # the parts of each split order, by the order's name


def read_groups(reading: Reading, layout: Layout, roles: Roles, group_by: Sequence[str]) -> Groups:
    numbers = np.zeros(len(reading.sheet.rows), np.int64)
    if not group_by:
        return Groups((), numbers, [])
    columns = dict(_labels(reading, layout, roles, name) for name in group_by)
    for labels in columns.values():
        numbers = _numbered(numbers * len(numbers) + labels.rank("dense").to_numpy())[0]
    firsts = np.unique(numbers, return_index=True)[1]
    return Groups(
        tuple(columns),
        numbers,
        list(zip(*(column_labels.gather(firsts) for column_labels in columns.values()), strict=True)),
    )


def split_orders(orders: pl.Series, groups: Groups, carts: Ints | None = None) -> Parts:
    """Divide the orders into parts by group and by cart.

    `orders` has each line's order number. `carts` has each line's cart, counted from 1, if its order fills several.

    A part's name has the order number, the labels in which the order's parts differ, and for carts "1 of 2" or the
    like.
    """
    distinct = orders.unique(maintain_order=True)
    whole = orders.replace_strict(distinct, pl.Series(np.arange(len(distinct)))).to_numpy()
    if not groups.names and carts is None:
        return Parts(whole, distinct.to_list(), None, {})
    owner, firsts = _numbered(whole * (groups.numbers.max() + 1) + groups.numbers)
    if carts is not None:
        owner, firsts = _numbered(owner * (carts.max() + 1) + carts)
    names = orders.gather(firsts).to_list()
    labels: list[tuple[str, ...]] = [
        groups.labels[number] if groups.names else () for number in groups.numbers[firsts].tolist()
    ]
    split: dict[str, list[int]] = {}
    for part in np.flatnonzero(np.bincount(whole[firsts])[whole[firsts]] > 1).tolist():
        split.setdefault(names[part], []).append(part)
    for order, parts in split.items():
        differing = [i for i in range(len(groups.names)) if len({labels[part][i] for part in parts}) > 1]
        for number, part in enumerate(parts, 1):
            marks = [group_text(tuple(labels[part][i] for i in differing))] * bool(differing)
            marks += [f"{number} of {len(parts)}"] * bool(carts is not None and carts[firsts[part]])
            names[part] = f"{order} ({', '.join(marks)})"
    return Parts(
        owner, names, [label if len(label) > 1 else label[0] for label in labels] if groups.names else None, split
    )


def note_split(sheet: Sheet, parts: Parts) -> None:
    if parts.split:
        sheet.note(
            f"split {counted(len(parts.split), 'order')} with lines in several groups, as in "
            + " and ".join(repr(parts.names[part]) for part in next(iter(parts.split.values()))[:2])
        )


def group_text(label: Hashable) -> str:
    """Format a group's label for display."""
    return " / ".join(str(value) or "blank" for value in (label if isinstance(label, tuple) else (label,)))


def _numbered(keys: Ints) -> tuple[Ints, Ints]:
    """Number the distinct keys from 0 in order of first appearance.

    Return each entry's number, and the index at which each number first appears.
    """
    _, firsts, found = np.unique(keys, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[found], np.sort(firsts)


def _labels(reading: Reading, layout: Layout, roles: Roles, asked: str) -> tuple[str, pl.Series]:
    """Return the name of the column or field `asked`, and each line's label.

    Different spellings of one label are replaced by the first.
    """
    sheet = reading.sheet
    by_day = asked.lower().endswith(_BY_DAY) and asked not in sheet.frame.columns
    found = _find(sheet, layout, roles, asked[: -len(_BY_DAY)].strip() if by_day else asked)
    if isinstance(found, str):
        name, what = f"{{{found}}}", f"field {{{found}}}"
        fields = sheet.text(roles["location"]).str.extract_groups(layout._pattern or "")
        text = fields.struct.field(found).fill_null("").str.strip_chars()
    else:
        name = sheet.frame.columns[found]
        what, text = f"column {name!r}", _column_labels(reading, found)
    is_sign = isinstance(found, str) or found in [roles.get(role) for role in PLACE_ROLES]

    spellings: dict[str, str] = {}
    labels, varied = {}, []
    for written in text.unique(maintain_order=True):
        label = unicodedata.normalize("NFC", " ".join(written.split()))
        label = day_and_time(label)[0] if by_day else label
        label = label if is_sign else _plain_date(label)
        key = sign_key(label) if is_sign else written if found == roles.get("order") else label.casefold()
        labels[written] = spellings.setdefault(key, label)
        varied += [f"{label!r} is taken for {labels[written]!r}"] * (labels[written] != label)
    if varied:
        sheet.note(f"in {what}, {varied[0]}" + f", and {len(varied) - 1:,} more likewise" * (len(varied) > 1))
    if "" in spellings:
        sheet.note(
            f"{what} is blank in {listed_rows(sheet.rows[(text == '').to_numpy()])}, which is a group of its own"
        )
    if (days := len({day_and_time(label)[0] for label in spellings})) < len(spellings):
        sheet.note(
            f"{what} has {len(spellings):,} different times on {counted(days, 'day')}, and each is a group; "
            f'--group-by "{name}{_BY_DAY}" keeps only the days apart'
        )
    return name + _BY_DAY * by_day, text.replace_strict(labels, return_dtype=pl.String)


def _column_labels(reading: Reading, column: int) -> pl.Series:
    """Return the text that the cells show, but a workbook's dates in full, since a format may hide the year or day."""
    sheet = reading.sheet
    stored = sheet.stored(column)
    is_date = (stored != sheet.text(column)) & stored.str.contains("^[0-9]{4}-[0-9]{2}-[0-9]{2}")
    text = reading.codes(column, "group", optional=True, exempt=is_date)
    return stored.zip_with(text.str.contains(":"), stored.str.head(10)).zip_with(is_date, text)


def _plain_date(label: str) -> str:
    """Normalise an ISO date and time, and drop a time of midnight, which usually comes only from the data type."""
    if label[4:5] == "-" and label[7:8] == "-" and (len(label) == 10 or day_and_time(label)[1]):
        with suppress(InputError):
            return moment(label).isoformat(" ").removesuffix(" 00:00:00")
    return label


def _find(sheet: Sheet, layout: Layout, roles: Roles, name: str) -> int | str:
    """Resolve a name to group by into a column's index or a field of the location pattern.

    Column names are tried first, then fields, then roles. A name in braces, such as `{zone}`, prefers the field to a
    column called `Zone`.
    """
    key, columns = header_key(name), list(sheet.frame.columns)
    if name in columns:
        return columns.index(name)
    headers, place = Headers(sheet.header, layout._columns), f"{sheet.source}: cannot group by {name!r}"
    is_coded = "location" in roles and layout._pattern is not None
    fields = pl.Series([""]).str.extract_groups(layout._pattern or "").struct.fields if is_coded else []
    alike = [] if name.startswith("{") else [i for i, heading in enumerate(sheet.header) if header_key(heading) == key]
    if not alike:
        for field in fields:
            if header_key(field) == key:
                return field
        for role in USUAL_NAMES:
            if header_key(role) == key:
                alike = [roles[role]] if role in roles else [column for _, column in headers.candidates(role)]
    if len(alike) > 1:
        raise InputError(f"{place}, which could be each of the columns {headers.named(alike)}")
    if not alike:
        coded = f", and the location codes have {', '.join(f'{{{field}}}' for field in fields)}" * bool(fields)
        raise InputError(f"{place}; the columns are {headers.listed()}{coded}.{suggestion(name, [*columns, *fields])}")
    return alike[0]
