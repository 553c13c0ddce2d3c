"""Read each line's quantity, and detect other columns that make the quantity to pick ambiguous."""

from dataclasses import replace

import numpy as np
import polars as pl

from pickroute.formats.tables.sheets import Sheet, listed_rows
from pickroute.formats.tables.values import Reading, where
from pickroute.model import InputError
from pickroute.model.checks import Floats
from pickroute.picking.column_topics import (
    is_line_number,
    is_no_quantity,
    names_part_of_quantity,
    speaks_of_done,
    speaks_of_open,
    speaks_of_quantity,
)
from pickroute.picking.header_names import CLEAR, USUAL, ranks
from pickroute.picking.headers import ABSENT, Headers, Roles, columns_named, differ, is_plain
from pickroute.picking.layout import Layout
from pickroute.picking.line_numbers import counts_rows

# A column of unknown meaning may be the open or picked quantity if 0 <= value <= _MOST_DELIVERED * quantity in at least
# _WITHIN_SHARE of the rows. The factor allows for excess deliveries. With a name such as `Issued`, _NAMED_SHARE of the
# rows is enough.
_WITHIN_SHARE, _NAMED_SHARE, _MOST_DELIVERED = 0.9, 0.5, 1.25
# A column with more distinct values than this holds codes, which would take long to read as numbers.
_MOST_VALUES = 10_000
# A column is a line number if it counts the lines over _COUNTING_STEPS steps. It is a flag if it has only 0 and 1, with
# at least _FLAGGED_ROWS ones in rows of a larger quantity. Neither is a part of the quantity.
_COUNTING_STEPS, _FLAGGED_ROWS = 3, 5
_NUMBER = r"^[-+−]?[0-9][0-9.,'’\s]*(?:[eE][-+][0-9]+)?[a-zA-Z]*$"


def start_reading(sheet: Sheet, layout: Layout, roles: Roles | None = None) -> Reading:
    """Return a `Reading` of the sheet, in which the likely columns of amounts share one decimal mark."""
    headers = Headers(sheet.header, layout._columns)
    named = [
        column for role in ("quantity", "weight", "line_weight", "distance") for _, column in headers.candidates(role)
    ]
    named += [column for role, column in (roles or {}).items() if role.endswith("volume")]
    return Reading(sheet, layout._file.get("decimal"), [*named, *headers.likely("quantity"), *headers.likely("weight")])


def quantity_roles(sheet: Sheet, layout: Layout, needed_by: str | None) -> Roles:
    """Return the columns of the quantity and of the part already picked, where they exist.

    `needed_by` is "capacity" or "stock" if the plan depends on the quantity. An ambiguous quantity is then an error.
    """
    headers = Headers(sheet.header, layout._columns)
    if picked := headers.find("picked"):
        return dict([headers.need("quantity"), picked])
    if not needed_by and USUAL < headers.rank("quantity") < ABSENT:
        # The routes do not depend on the quantity, so a problem with a column of a less usual name only gives a note.
        columns = [column for _, column in headers.candidates("quantity")]
        if len(columns) > 1 or not _holds_quantities(sheet, columns[0], layout):
            cause = "could each be the quantity" if len(columns) > 1 else "does not hold a quantity in every row"
            sheet.note(f"no quantity is read, since {headers.named(columns)} {cause}")
            return {}
    found = headers.find("quantity")
    if needed_by and found is None and (likely := _likely_quantities(sheet, headers)):
        raise InputError(f"the {needed_by} needs {_unnamed_quantity(sheet, headers, likely)}")
    if needed_by and found and (to_pick := _quantities_to_pick(sheet, layout, headers, found[1])):
        raise InputError(
            f"columns {headers.named([found[1], *to_pick])} differ, and could each be the quantity; "
            "name the right one under [columns] in the layout"
        )
    return dict([found]) if found else {}


def read_quantities(reading: Reading, roles: Roles, set_aside: bool) -> Floats:
    """Return the quantity to pick of each line. Lines of quantity 0 are dropped from the result and from `reading`."""
    sheet = reading.sheet
    if "quantity" not in roles:
        return np.ones(len(sheet.rows))
    quantities, name = reading.amounts(roles["quantity"], "quantity"), repr(sheet.frame.columns[roles["quantity"]])
    if "picked" in roles:
        quantities = np.maximum(less_column(reading, quantities, roles["picked"], "picked quantity"), 0)
        name += f" minus {sheet.frame.columns[roles['picked']]!r}"
    if not (is_zero := quantities == 0).any():
        return quantities
    if is_zero.all():
        raise InputError(f"{sheet.source}: column {name} is 0 in every row, so there is nothing to pick")
    if set_aside:
        reading.refuse(is_zero, roles["quantity"], lambda row: "the quantity is 0")
    else:
        sheet.note(f"left out {listed_rows(sheet.rows[is_zero])}, where the quantity is 0")
    reading.keep(~is_zero)
    return quantities[~is_zero]


def less_column(reading: Reading, quantities: Floats, column: int, what: str) -> Floats:
    """Subtract a column from the quantities. An empty cell counts as 0."""
    return np.round(quantities - reading.amounts(column, what, blank=0.0), 10)


def quantity_doubt(sheet: Sheet, layout: Layout, roles: Roles) -> str | None:
    """Explain why the quantity to pick is ambiguous, or return None if it is clear.

    The text completes a sentence that begins "the sheets need".
    """
    if "quantity" in layout._columns or "picked" in roles:
        return None
    headers, settled = Headers(sheet.header, layout._columns), [*roles.values(), *columns_named(sheet, layout._ignore)]
    others = [column for column in range(sheet.frame.width) if column not in settled and is_plain(sheet, column)]
    if "quantity" not in roles:
        named = [column for column in (*headers.columns("quantity"), *headers.likely("quantity")) if column in others]
        # In a language that is not known here, only the values show a quantity.
        columns = [column for column in sorted(set(named)) if _counts_something(sheet, column)]
        columns = columns or [column for column in others if _may_be_quantity(sheet, column)]
        if not columns:
            return None
        parts = parts_of_quantity(sheet, layout._file.get("decimal"), columns[0], roles.get("order"), others)
        columns = list(dict.fromkeys([*columns, *parts]))
        return _unnamed_quantity(sheet, headers, sorted(columns, key=lambda i: not speaks_of_open(sheet.header[i])))
    quantity = roles["quantity"]
    parts = parts_of_quantity(sheet, layout._file.get("decimal"), quantity, roles.get("order"), others)
    rivals = [*_quantities_to_pick(sheet, layout, headers, quantity), *parts]
    if not (rivals := list(dict.fromkeys(rivals))):
        return None
    whole, names = sheet.header[quantity].strip(), [sheet.header[column].strip() for column in rivals]
    ways = [f'quantity = "{name}" if that is left to pick' for name in names if not speaks_of_done(name)][:1]
    ways += [f'picked = "{name}" to subtract that from {whole!r}' for name in names if not speaks_of_open(name)][:1]
    return (
        f"the quantity that is still to pick, and {headers.named(rivals)} may change it. Write under [columns] in the "
        f'layout: {", ".join(ways)}, or quantity = "{whole}" to pick all of that'
    )


def _unnamed_quantity(sheet: Sheet, headers: Headers, columns: list[int]) -> str:
    advice = (
        f"the quantity, which {headers.named(columns)} may give. Name it in the layout, as in: [columns] quantity = "
        f'"{sheet.header[columns[0]].strip()}", or write quantity = false to count each line as one item'
    )
    if len(columns) == 1:
        return advice
    return f'{advice}. Choose the column with what is left to pick, or add picked = "..." to subtract the part picked'


def _likely_quantities(sheet: Sheet, headers: Headers) -> list[int]:
    return [column for column in headers.likely("quantity") if _counts_something(sheet, column)]


def _quantities_to_pick(sheet: Sheet, layout: Layout, headers: Headers, quantity: int) -> list[int]:
    """Return the columns with a name such as `Qty To Pick` whose values differ from the `quantity` column."""
    clear = [column for column, rank in headers.rivals("quantity").items() if rank == CLEAR]
    return [column for column in clear if differ(sheet, column, quantity) and _holds_quantities(sheet, column, layout)]


def parts_of_quantity(
    sheet: Sheet, decimal: str | None, quantity: int, order: int | None, others: list[int]
) -> list[int]:
    """Return the columns in `others` that may be the open or picked quantity, and would change what is picked."""
    others = [
        column
        for column in others
        if not is_no_quantity(name := sheet.header[column])
        and (speaks_of_quantity(name) or sheet.text(column).n_unique() <= _MOST_VALUES)
    ]
    numbers = {column: values for column in others if (values := _numbers(sheet, decimal, column)) is not None}
    if not numbers or (whole := _numbers(sheet, decimal, quantity)) is None:
        return []
    # Where one column minus another gives the quantity, the subtraction has been done.
    subtracted = {
        column
        for ordered in numbers
        for picked in numbers
        if numbers[picked].any() and np.allclose(numbers[ordered] - numbers[picked], whole)
        if speaks_of_open(sheet.header[quantity]) or not speaks_of_open(sheet.header[picked])
        for column in (ordered, picked)
    }
    orders, rows = pl.zeros(len(whole), eager=True) if order is None else sheet.text(order), pl.Series(sheet.rows)
    return [
        column
        for column, values in numbers.items()
        if column not in subtracted and _may_be_part(name := sheet.header[column], values, whole)
        if _speaks_of_part(name) or not counts_rows(sheet.text(column), orders, rows, _COUNTING_STEPS)
    ]


def _speaks_of_part(name: str) -> bool:
    return speaks_of_open(name) or speaks_of_done(name) or speaks_of_quantity(name)


def _may_be_part(name: str, values: Floats, whole: Floats) -> bool:
    """Whether `values` could be the open or picked part of the quantities `whole`, and would change what is picked."""
    is_open, is_done = speaks_of_open(name), speaks_of_done(name)
    changes_if_open, changes_if_done = bool((values != whole).any()), bool(values.any())
    if not ((changes_if_open or is_done) and (changes_if_done or is_open)):
        return False
    if names_part_of_quantity(name):
        return True
    is_counted = not (whole % 1).any() and not _speaks_of_part(name)
    is_within = (values >= 0) & (values <= _MOST_DELIVERED * whole) & ~(is_counted & (values % 1 > 0))
    if is_within.mean() < (_NAMED_SHARE if is_open or is_done else _WITHIN_SHARE):
        return False
    is_flag = np.isin(values, (0, 1)).all() and (whole[values == 1] > 1).sum() >= _FLAGGED_ROWS
    return _speaks_of_part(name) or not (is_flag or is_line_number(name))


def _numbers(sheet: Sheet, decimal: str | None, column: int) -> Floats | None:
    """Return the column's numbers without trailing units, or None unless it holds mostly numbers.

    Cells that are not numbers become 0.
    """
    text = sheet.stored(column)
    is_number = text.str.contains(_NUMBER)
    if not is_number.any() or 2 * is_number.sum() < (text.str.contains(r"\w")).sum():
        return None
    trial = Reading(replace(sheet, notes=[]), decimal)
    if sheet.numbers(column).is_not_null().any():
        return np.nan_to_num(trial.numbers(column, "quantity", float))
    # A number such as 1,000 is ambiguous and is not read. Take it as a fraction, because 0 would hide the column.
    values = trial.numbers(column, "quantity", float, where(is_number, text.str.replace(r"\s*[a-zA-Z]+$", "")))
    as_fraction = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).to_numpy()
    return np.nan_to_num(np.where(np.isnan(values), as_fraction, values))


def _may_be_quantity(sheet: Sheet, column: int) -> bool:
    """Whether a column of unknown meaning holds mostly small whole numbers, and not only ones."""
    name, values = sheet.header[column], sheet.stored(column).filter(sheet.stored(column) != "")
    if ranks(name) or is_no_quantity(name) or is_line_number(sheet.frame.columns[column]):
        return False
    is_count = values.str.contains(r"^[1-9][0-9]{0,3}([.,]0+)?$")
    return bool(2 * is_count.sum() > len(values) and not values.str.contains(r"^1([.,]0{1,2})?$").all())


def _holds_quantities(sheet: Sheet, column: int, layout: Layout) -> bool:
    trial = start_reading(sheet, layout)
    return is_plain(sheet, column) and bool(trial.amounts(column, "quantity").any()) and not trial.failed


def _counts_something(sheet: Sheet, column: int) -> bool:
    """Whether the column holds some number other than 1."""
    if not is_plain(sheet, column):
        return False
    values = sheet.stored(column)
    return bool((values.str.contains(_NUMBER) & (values != "1")).any())
