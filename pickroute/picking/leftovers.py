"""Rows that cannot be planned. They are either set aside with their causes or reported as an error."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from pickroute.formats.tables.set_aside import set_aside_frame
from pickroute.formats.tables.sheets import BadRows, Sheet
from pickroute.formats.tables.summaries import counted
from pickroute.model import InputError
from pickroute.picking.layout import Layout
from pickroute.picking.lines import Lines
from pickroute.picking.roles import Roles, measured_columns


class Leftovers:
    """Collects the rejected rows of `sheet`. Without `set_aside`, the first rejection raises an error."""

    def __init__(self, sheet: Sheet, set_aside: bool) -> None:
        self._sheet, self._set_aside = sheet, set_aside
        self._causes: dict[int, str] = {}

    def without(self, lines: Lines, causes: Mapping[int, str]) -> Lines:
        """Reject the rows in `causes`, which maps row numbers to reasons, and return the remaining lines."""
        if not causes:
            return lines
        first = f"row {min(causes)}: {causes[min(causes)]}"
        if not self._set_aside:
            raise BadRows(f"{self._sheet.source}: {first}" + f" (and {len(causes) - 1:,} more)" * (len(causes) > 1))
        self._causes |= causes
        kept = np.flatnonzero(~np.isin(lines.sheet.rows, list(causes)))
        if not len(kept):
            raise InputError(f"{self._sheet.source}: every row would be set aside, such as {first}")
        return lines.take(kept)

    def frame(self, layout: Layout) -> pl.DataFrame:
        """Return the rejected rows with the user's columns, followed by `row` and `cause`.

        The user can correct these rows and read them again.
        """
        rejected = self._rows()
        causes = [self._causes[number] for number in rejected.rows.tolist()]
        return set_aside_frame(rejected, causes, measured_columns(rejected, layout), layout._file.get("decimal"))

    def short_orders(self, lines: Lines, roles: Roles) -> dict[str, int]:
        """Return the number of rejected lines of each order that is still picked, and note the rejected rows."""
        rejected = self._rows()
        if not len(rejected.rows):
            return {}
        orders = rejected.text(roles["order"]) if "order" in roles else pl.Series(["1"] * len(rejected.rows))
        wanted = pl.Series([not self._causes[row].endswith("the quantity is 0") for row in rejected.rows.tolist()])
        short = dict(orders.filter(wanted & orders.is_in(lines.orders.implode())).value_counts().iter_rows())
        rejected.note(
            f"set aside {len(rejected.rows):,} of {counted(len(self._sheet.rows), 'row')}"
            + f", which leaves {counted(len(short), 'order')} incomplete" * bool(short)
        )
        return short

    def _rows(self) -> Sheet:
        return self._sheet.take(np.searchsorted(self._sheet.rows, np.array(sorted(self._causes), np.int64)))
