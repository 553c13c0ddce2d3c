"""Classes of random instances. A class's name spells out its design, so a name and a seed define an instance."""

import re
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from itertools import product
from typing import Any

from pickroute.model import Crew, InputError, Warehouse
from pickroute.model.checks import LARGEST_NUMBER, one_of, whole_number

STANDARD_SEED = 2017
STORAGE_RULES = ("random", "abc")
CAPACITY_UNITS = ("lines", "orders")
MAX_PICKS_PER_INSTANCE = 10_000_000
SETUP_TIME, PICK_TIME = 180, 10

# WIDER_FIELDS are the fields that a dataset of format version 1 cannot hold. In a class's name, the value of each
# numeric one follows its word in _WORDS, as in `skew80`.
_WORDS = {"one_line": "single", "skew": "skew", "places": "places", "pickers": "crew", "deadlines": "due"}
WIDER_FIELDS = ("capacity_unit", *_WORDS)

_NAME = re.compile(
    r"(?:routing|batching)-a(?P<aisles>\d{1,9})(?:-b(?P<blocks>\d{1,9}))?(?:-k(?P<cells>\d{1,9}))?"
    r"(?:-n(?P<orders>\d{1,9}))?(?:-p(?P<fewest>\d{1,9})(?:to(?P<most>\d{1,9}))?)?"
    r"(?:-(?P<unit>[co])(?P<capacity>\d{1,9}))?(?:-(?P<storage>abc))?"
    + "".join(rf"(?:-{word}(?P<{field}>\d{{1,9}}))?" for field, word in _WORDS.items())
)


@dataclass(frozen=True)
class Design:
    """A class of instances in the warehouse of Scholz & Wäscher: aisles 5 apart, cells of length 1 on both sides,
    1 from a cross aisle to the nearest cell, and the depot at the front of the leftmost aisle.

    Attributes:
        cells: per subaisle, on each side.
        orders: per instance; a routing instance has one.
        order_sizes: the fewest and the most lines of an order, drawn uniformly.
        capacity: of a cart, in `capacity_unit`, which is "lines" or "orders"; None makes a routing class.
        storage: "random", or "abc" for class-based storage with the fast movers in the first aisles.
        one_line: this percentage of the orders has one line, and only the others follow `order_sizes`.
        skew: the most popular fifth of the articles gets this percentage of the demand, from 21 to 95.
        places: per article. With more than one, storage is scattered, and a line wants 1 to 3 items.
        pickers: the size of the crew. A picker takes 180 to set a batch up and 10 to pick a line, and walks at speed 1.
        deadlines: gives the orders due times, scaled to this percentage. At 100 the crew can always meet them.
    """

    aisles: int
    blocks: int = 2
    cells: int = 25
    orders: int = 1
    order_sizes: tuple[int, int] = (5, 25)
    capacity: int | None = None
    storage: str = "random"
    _: KW_ONLY
    capacity_unit: str = "lines"
    one_line: int = 0
    skew: int | None = None
    places: int = 1
    pickers: int | None = None
    deadlines: int | None = None

    def __post_init__(self) -> None:
        ranges = {"one_line": (0, 100), "skew": (21, 95), "deadlines": (1, 1000)}
        optional = [name for name in ("capacity", "skew", "pickers", "deadlines") if getattr(self, name) is not None]
        for name in ("aisles", "blocks", "cells", "orders", "one_line", "places", *optional):
            least, most = ranges.get(name, (1, int(LARGEST_NUMBER)))
            self.__dict__[name] = whole_number(getattr(self, name), name, at_least=least, at_most=most)
        try:
            fewest, most = self.order_sizes
        except (TypeError, ValueError):
            raise InputError(f"order_sizes must be (fewest, most), not {self.order_sizes!r}") from None
        fewest = whole_number(fewest, "the smallest order size", at_least=1)
        most = whole_number(most, "the largest order size", at_least=fewest)
        self.__dict__["order_sizes"] = fewest, most
        one_of(self.storage, STORAGE_RULES, "storage rule")
        one_of(self.capacity_unit, CAPACITY_UNITS, "capacity unit")
        self._check_together(most)

    def _check_together(self, most: int) -> None:
        """Refuse combinations of fields that are inconsistent or too large. `most` is the largest order size."""
        locations = self.warehouse.aisles * self.locations_per_aisle
        if most > self.articles:
            each = f", with {self.places:,} places each," * (self.places > 1)
            raise InputError(
                f"an order of {most:,} lines{each} needs more than the warehouse's {locations:,} locations"
            )
        if self.capacity is None and self.orders != 1:
            raise InputError(f"a design with {self.orders:,} orders needs a capacity")
        if self.capacity is None and (self.pickers or self.capacity_unit != "lines"):
            raise InputError(f"a design with {'pickers' if self.pickers else 'a capacity unit'} needs a capacity")
        if self.deadlines and self.crew is None:
            raise InputError("a design with deadlines needs pickers")
        if self.capacity is not None and self.capacity_unit == "lines" and most > self.capacity:
            raise InputError(f"an order of {most:,} lines does not fit a capacity of {self.capacity:,}")
        if (lines := self.orders * most) > MAX_PICKS_PER_INSTANCE:
            raise InputError(f"an instance may have up to {MAX_PICKS_PER_INSTANCE:,} lines, not {lines:,}")
        if (places := min(lines, self.articles) * self.places) > MAX_PICKS_PER_INSTANCE:
            raise InputError(f"an instance may have up to {MAX_PICKS_PER_INSTANCE:,} places, not {places:,}")

    @property
    def kind(self) -> str:
        """Either "routing" or "batching"."""
        return "routing" if self.capacity is None else "batching"

    @property
    def locations_per_aisle(self) -> int:
        return 2 * self.blocks * self.cells

    @property
    def articles(self) -> int:
        """The number of articles, which is as many as fit into the warehouse with `places` locations each."""
        return self.aisles * self.locations_per_aisle // self.places

    @property
    def crew(self) -> Crew | None:
        return None if self.pickers is None else Crew(self.pickers, SETUP_TIME, PICK_TIME)

    @cached_property
    def warehouse(self) -> Warehouse:
        return Warehouse.grid(self.aisles, self.blocks, self.cells)

    @cached_property
    def name(self) -> str:
        """The class's name, such as `routing-a10-p45` or `batching-a30-b3-n40-p1to5-c20-abc`.

        Fields at their defaults are left out. The classes of the web-shop set have short names, such as
        `web-shop-b2-n500`.
        """
        if self in WEB_SHOP_CLASSES:
            return f"{WEB_SHOP}-b{self.blocks}-n{self.orders}"
        fewest, most = self.order_sizes
        parts = {
            "aisles": f"a{self.aisles}",
            "blocks": f"b{self.blocks}",
            "cells": f"k{self.cells}",
            "orders": f"n{self.orders}",
            "order_sizes": f"p{fewest}" if fewest == most else f"p{fewest}to{most}",
            "capacity": f"{'c' if self.capacity_unit == 'lines' else 'o'}{self.capacity}",
            "storage": self.storage,
            **{field: f"{word}{getattr(self, field)}" for field, word in _WORDS.items()},
        }
        return "-".join([self.kind, *(part for name, part in parts.items() if is_set(self, name))])


def is_set(design: Design, name: str) -> bool:
    """Return whether the design's field `name` differs from its default."""
    return getattr(design, name) != next(field.default for field in fields(design) if field.name == name)


def design_named(name: str) -> Design | None:
    """Return the design with this name, or None. A well-formed name with impossible values raises InputError."""
    match = _NAME.fullmatch(name)
    if match is None:
        return next((design for design in WEB_SHOP_CLASSES if design.name == name), None)
    given: dict[str, Any] = {key: int(value) for key, value in match.groupdict().items() if value and value.isdigit()}
    fewest = given.pop("fewest", None)
    sizes = (5, 25) if fewest is None else (fewest, given.pop("most", fewest))
    unit = "orders" if match["unit"] == "o" else "lines"
    try:
        design = Design(order_sizes=sizes, storage=match["storage"] or "random", capacity_unit=unit, **given)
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

# Many small orders, in racks that are 60 cells deep however many blocks they are cut into.
WEB_SHOP = "web-shop"
WEB_SHOP_CLASSES = {
    Design(20, blocks, 60 // blocks, orders, (2, 5), cart, capacity_unit="orders", one_line=60, skew=80): 3
    for blocks in (1, 2, 3, 4)
    for orders, cart in ((200, 12), (500, 12), (1000, 24), (2000, 24), (5000, 24))
}
