"""A generated instance as arrays, which come from a draw or from a dataset's tables."""

from typing import Any, NamedTuple

import numpy as np

from pickroute.datasets.solutions import AnyInstance
from pickroute.model import Crew, Instance, ScatteredInstance, Stock, Warehouse
from pickroute.model.checks import Floats, Ints


class Places(NamedTuple):
    """Storage locations. `cell` counts from 0 through all blocks, and `side` is 0 for left and 1 for right."""

    aisle: Ints
    cell: Ints
    side: Ints
    y: Floats


class Supply(NamedTuple):
    """Scattered storage: what each line wants, and what each place holds."""

    line_article: Ints
    line_quantity: Ints
    place_article: Ints
    place_quantity: Ints


class Contents(NamedTuple):
    """The arrays of one instance.

    Order i has the lines from `offsets[i]` up to `offsets[i + 1]`. `places` has an entry for each line or, if there is
    a `supply`, for each place of the stock. `due` has an entry for each order.
    """

    offsets: Ints
    places: Places
    supply: Supply | None = None
    due: Floats | None = None


def as_instance(
    contents: Contents, warehouse: Warehouse, name: str, capacity: int | None, unit: str, crew: Crew | None
) -> AnyInstance:
    offsets, places, supply, due = contents
    sizes = np.ones(len(offsets) - 1) if unit == "orders" else None
    rest: dict[str, Any] = {"capacity": capacity, "sizes": sizes, "name": name, "due": due, "crew": crew}
    if supply is None:
        return Instance(warehouse, offsets, places.aisle, places.y, **rest)
    stock = Stock(supply.place_article.tolist(), places.aisle, places.y, supply.place_quantity)
    return ScatteredInstance(warehouse, stock, offsets, supply.line_article.tolist(), supply.line_quantity, **rest)
