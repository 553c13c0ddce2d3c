"""Filter the rows of an order file or a stock file by the layout's `skip` and `only`."""

import unicodedata
from collections.abc import Collection

import numpy as np

from pickroute.formats.tables.sheets import Sheet, listed_rows
from pickroute.formats.tables.summaries import counted
from pickroute.model import InputError
from pickroute.picking.column_topics import is_status
from pickroute.picking.headers import Roles, is_plain, named_column
from pickroute.picking.layout import RowFilter

_VALUES_LISTED = 5
# Values that mark a column as a status, whatever its name.
_STATUS_VALUES = r"(?i)^(quarantined?|blocked|damaged|(on |qc |qa )?hold|cancell?ed|gesperrt|storniert)$"


def filtered(sheet: Sheet, rows: RowFilter, roles: Roles, label: str) -> Sheet:
    """Return the rows that pass the filter, and add a note on the others.

    `label` is a format string that turns `skip` or `only` into its name in error messages.
    """
    # The values of a broken row may be in the wrong columns, so it is never skipped.
    is_kept, is_broken = np.ones(len(sheet.rows), bool), np.isin(sheet.rows, list(sheet.broken))
    for key, table in rows._asdict().items():
        for name, values in table.items():
            column = named_column(sheet, name, roles, label.format(key))
            is_skipped = (_has_one_of(sheet, column, values) == (key == "skip")) & is_kept & ~is_broken
            cause = f"{sheet.frame.columns[column]!r} is {'' if key == 'skip' else 'not '}{_listed(values, ' or ')}"
            if not (is_kept := is_kept & ~is_skipped).any():
                raise InputError(
                    f"{sheet.source}: the layout's {label.format(key)} leaves no row, since it skips those where "
                    f"{cause}; that column has {_listed(sheet.text(column).unique(maintain_order=True).to_list())}"
                )
            which = f": {listed_rows(sheet.rows[is_skipped])}" if is_skipped.any() else ""
            sheet.note(f"skipped {counted(int(is_skipped.sum()), 'row')} where {cause}{which}")
    return sheet.only(is_kept)


def status_columns(sheet: Sheet, settled: Collection[int]) -> dict[int, str]:
    """The columns that look like a status or a reservation by their name or their values, each with some values."""
    return {
        column: _listed(sheet.text(column).unique(maintain_order=True).head(_VALUES_LISTED + 1).to_list())
        for column, name in enumerate(sheet.header)
        if column not in settled and is_plain(sheet, column)
        if is_status(name) or sheet.text(column).str.contains(_STATUS_VALUES).any()
    }


def filter_columns(sheet: Sheet, rows: RowFilter, roles: Roles) -> list[int]:
    """Return the columns that the filter reads. `filtered` must have checked that they exist."""
    return [named_column(sheet, name, roles, "filter") for table in rows for name in table]


def folded(text: str) -> str:
    """Normalise a value for comparison, so that letter case and spacing do not count."""
    return unicodedata.normalize("NFKC", " ".join(text.split())).casefold()


def _has_one_of(sheet: Sheet, column: int, values: Collection[str]) -> np.ndarray:
    """Return a mask of the rows whose shown or stored value is in `values`. A workbook may show 1 as `1.00`."""
    wanted, found = set(map(folded, values)), np.zeros(len(sheet.rows), bool)
    for text in (sheet.text(column), sheet.stored(column).str.strip_suffix(".0")):
        found |= text.is_in([value for value in text.unique() if folded(value) in wanted]).to_numpy()
    return found


def _listed(values: Collection[str], separator: str = ", ") -> str:
    shown = [repr(value[:40]) if value else "blank" for value in list(values)[:_VALUES_LISTED]]
    return separator.join([*shown, "..."] if len(values) > len(shown) else shown)
