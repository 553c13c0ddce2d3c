"""What the reader of every instance format returns."""

from typing import Any, NamedTuple

from pickroute.model import Instance


class Contents(NamedTuple):
    """`columns` are what the file says of each line besides its place, such as its cell, sku and quantity."""

    instance: Instance
    columns: dict[str, list[Any]]
