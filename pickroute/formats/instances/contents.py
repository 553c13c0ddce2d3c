"""What the reader of every instance format returns."""

from typing import Any, NamedTuple

from pickroute.model import Instance, ScatteredInstance


class Contents(NamedTuple):
    """An instance, with the further data that its file holds.

    `columns` has data on each order line besides its place, such as its cell, sku and quantity. With scattered storage,
    `place_columns` has data on each place of the stock.
    """

    instance: Instance | ScatteredInstance
    columns: dict[str, list[Any]]
    place_columns: dict[str, list[Any]] | None = None
