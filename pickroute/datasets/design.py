"""Classes of random instances. A class's name spells out its design, so a name and a seed define an instance."""

import re
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import product

from pickroute.model import InputError, Warehouse
from pickroute.model.checks import LARGEST_NUMBER, one_of, whole_number

STANDARD_SEED = 2017
STORAGE_RULES = ("random", "abc")
MAX_PICKS_PER_INSTANCE = 10_000_000

_NAME = re.compile(
    r"(?:routing|batching)-a(?P<aisles>\d{1,9})(?:-b(?P<blocks>\d{1,9}))?(?:-k(?P<cells>\d{1,9}))?"
    r"(?:-n(?P<orders>\d{1,9}))?(?:-p(?P<fewest>\d{1,9})(?:to(?P<most>\d{1,9}))?)?(?:-c(?P<capacity>\d{1,9}))?"
    r"(?:-(?P<storage>abc))?"
)


@dataclass(frozen=True)
class Design:
    """A class of instances in the warehouse of Scholz & Wäscher: aisles 5 apart, cells of length 1 on both sides,
    1 from a cross aisle to the nearest cell, and the depot at the front of the leftmost aisle.

    Attributes:
        cells: per subaisle, on each side.
        orders: per instance; a routing instance has one.
        order_sizes: the fewest and the most lines of an order, drawn uniformly.
        capacity: lines per cart; None makes a routing class.
        storage: "random", or "abc" for class-based storage with the fast movers nearest the depot.
    """

    aisles: int
    blocks: int = 2
    cells: int = 25
    orders: int = 1
    order_sizes: tuple[int, int] = (5, 25)
    capacity: int | None = None
    storage: str = "random"

    def __post_init__(self) -> None:
        for name in ("aisles", "blocks", "cells", "orders", *(() if self.capacity is None else ("capacity",))):
            self.__dict__[name] = whole_number(getattr(self, name), name, at_least=1, at_most=int(LARGEST_NUMBER))
        try:
            fewest, most = self.order_sizes
        except (TypeError, ValueError):
            raise InputError(f"order_sizes must be (fewest, most), not {self.order_sizes!r}") from None
        fewest = whole_number(fewest, "the smallest order size", at_least=1)
        most = whole_number(most, "the largest order size", at_least=fewest)
        self.__dict__["order_sizes"] = fewest, most
        one_of(self.storage, STORAGE_RULES, "storage rule")
        if most > (locations := self.warehouse.aisles * self.locations_per_aisle):
            raise InputError(f"an order of {most:,} lines needs more than the warehouse's {locations:,} locations")
        if self.capacity is None and self.orders != 1:
            raise InputError(f"a design with {self.orders:,} orders needs a capacity")
        if self.capacity is not None and most > self.capacity:
            raise InputError(f"an order of {most:,} lines does not fit a capacity of {self.capacity:,}")
        if self.orders * most > MAX_PICKS_PER_INSTANCE:
            raise InputError(f"an instance may have up to {MAX_PICKS_PER_INSTANCE:,} lines, not {self.orders * most:,}")

    @property
    def kind(self) -> str:
        """Either "routing" or "batching"."""
        return "routing" if self.capacity is None else "batching"

    @property
    def locations_per_aisle(self) -> int:
        return 2 * self.blocks * self.cells

    @cached_property
    def warehouse(self) -> Warehouse:
        return Warehouse.grid(self.aisles, self.blocks, self.cells)

    @cached_property
    def name(self) -> str:
        """Such as `routing-a10-p45` or `batching-a30-b3-n40-p1to5-c20-abc`; what is standard is left out."""
        standard = {field.name: field.default for field in fields(self)}
        fewest, most = self.order_sizes
        parts = {
            "aisles": f"a{self.aisles}",
            "blocks": f"b{self.blocks}",
            "cells": f"k{self.cells}",
            "orders": f"n{self.orders}",
            "order_sizes": f"p{fewest}" if fewest == most else f"p{fewest}to{most}",
            "capacity": f"c{self.capacity}",
            "storage": self.storage,
        }
        return "-".join([self.kind, *(part for name, part in parts.items() if getattr(self, name) != standard[name])])


def design_named(name: str) -> Design | None:
    """The design whose `name` this is, if any."""
    match = _NAME.fullmatch(name)
    if match is None:
        return None
    given = {key: int(value) for key, value in match.groupdict().items() if value and value.isdigit()}
    fewest = given.pop("fewest", None)
    sizes = (5, 25) if fewest is None else (fewest, given.pop("most", fewest))
    try:
        design = Design(order_sizes=sizes, storage=match["storage"] or "random", **given)
    except InputError as error:
        raise InputError(f"no class is called {name!r}: {error}") from None
    return design if design.name == name else None


def instance_name(design: Design, number: int) -> str:
    return f"{design.name}-{number:03}"


# The classes of Scholz & Wäscher, section 7.1, with the number of instances in each.
STANDARD_CLASSES = {
    **{Design(aisles, order_sizes=(picks, picks)): 100 for aisles, picks in product((10, 20, 30), (30, 45, 60, 75))},
    **{
        Design(aisles, orders=orders, capacity=capacity): 50
        for aisles, orders, capacity in product((10, 30), (20, 40, 60, 80), (30, 45, 60, 75))
    },
}
