"""A `Stock` together with the user's description of each place, such as the bin that a pick list shows."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from pickroute.model import Stock
from pickroute.model.checks import Floats, Ints
from pickroute.model.stock import place_articles
from pickroute.picking.shared_columns import SharedColumns

ONE_VALUE, EACH_ITEM = 1, 2


@dataclass(frozen=True)
class StockTable:
    """A stock with the details of its places.

    The frames and arrays have an entry for each place. An instance file gives only the first three fields.
    """

    source: str
    stock: Stock
    frame: pl.DataFrame  # the bin, and the other columns that are passed on
    columns: Mapping[str, str] = field(default_factory=dict)  # the frame's column for each role
    code: str | None = None  # the column with the bin codes
    bins: Ints | None = None  # tells bins at one point apart
    sides: np.ndarray | None = None
    restarts: bool = False  # whether the cell numbers start again in each block
    item_sizes: Mapping[str, Floats] = field(default_factory=dict)  # the weight or volume of one item
    left_out: Mapping[str, list[str]] = field(default_factory=dict)  # by SKU, the rows that give nothing, and why
    notes: tuple[str, ...] = ()
    _: KW_ONLY
    shared: SharedColumns = field(default_factory=lambda: SharedColumns([], [], [], []))
    keys: pl.DataFrame = field(default_factory=pl.DataFrame)  # the comparable values of each of `shared.matches`
    days: Floats | None = None  # the lots' ordinal dates, for picking the oldest first
    printed: tuple[str, ...] = ()  # the frame's columns that say which goods to take
    # By column of the frame: how many of its values the picker writes down, as ONE_VALUE or EACH_ITEM, or 0.
    write_in: Mapping[str, np.ndarray] = field(default_factory=dict)

    def first_places(self, skus: pl.Series) -> Ints:
        """For each SKU the first place that has it, or -1."""
        firsts = np.unique(place_articles(self.stock), return_index=True)[1]
        known = pl.Series([self.stock.article[place] for place in firsts.tolist()], dtype=pl.String)
        return skus.replace_strict(known, pl.Series(firsts), default=-1, return_dtype=pl.Int64).to_numpy()

    def divided(self, places: Ints, articles: Sequence[str], quantities: Floats) -> "StockTable":
        """Return a table of the given `places`, which may repeat, with new articles and quantities."""

        def taken(values: Any) -> Any:
            return None if values is None else values[places]

        return replace(
            self,
            stock=Stock(articles, self.stock.aisle[places], self.stock.y[places], quantities),
            keys=self.keys[places] if self.keys.width else self.keys,
            item_sizes={unit: sizes[places] for unit, sizes in self.item_sizes.items()},
            write_in={name: kinds[places] for name, kinds in self.write_in.items()},
            **{name: taken(getattr(self, name)) for name in ("frame", "bins", "sides", "days")},
        )
