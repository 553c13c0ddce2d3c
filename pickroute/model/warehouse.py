"""The floor plan: parallel aisles, the cross aisles that join them, the depot and the travel times."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pickroute.model.checks import LARGEST_NUMBER, InputError, floats, number, whole_number
from pickroute.model.links import checked_links

Point = tuple[int, float]

MAX_AISLES = 10_000
MAX_BLOCKS = 100
MAX_CELLS = 100_000


@dataclass(frozen=True, repr=False)
class Warehouse:
    """A rectangular warehouse. Aisles count from 0, left to right, and a point is `(aisle, y)`.

    Attributes:
        aisle_x: the position of each aisle's centre line, increasing.
        cross_aisle_y: the position of each cross aisle's centre line, front to rear. A single cross aisle means
            that the aisles are closed at the rear.
        depot: the corner of an aisle and a cross aisle where tours start and end; by default the front of aisle 0.
        depot_distance: the distance from that corner to the depot itself, which a tour walks in both directions.
        aisle_length: how far closed aisles reach from their cross aisle; by default, as far as any pick.
        aisle_speed: distance per unit of time along an aisle.
        cross_aisle_speed: the same along a cross aisle and to the depot; by default `aisle_speed`.
        aisle_entry_time: the time added for every entry to and every exit from a subaisle.
        depot_links: in place of `depot` and `depot_distance`, the distance from the depot to the front head of each
            aisle that it is joined to. A route leaves by any link and returns by any, and never passes through the
            depot. `depot` is then the head of the shortest link.
    """

    aisle_x: tuple[float, ...]
    cross_aisle_y: tuple[float, ...]
    depot: Point
    _: KW_ONLY
    depot_distance: float
    aisle_length: float | None
    aisle_speed: float
    cross_aisle_speed: float
    aisle_entry_time: float
    depot_links: Mapping[int, float] | None = None

    def __init__(
        self,
        aisle_x: ArrayLike,
        cross_aisle_y: ArrayLike,
        depot: Point | None = None,
        *,
        depot_distance: float = 0.0,
        aisle_length: float | None = None,
        aisle_speed: float = 1.0,
        cross_aisle_speed: float | None = None,
        aisle_entry_time: float = 0.0,
        depot_links: Mapping[int, float] | None = None,
    ) -> None:
        fields = self.__dict__
        fields["aisle_x"] = _increasing(aisle_x, "aisle_x", MAX_AISLES)
        fields["cross_aisle_y"] = _increasing(cross_aisle_y, "cross_aisle_y", MAX_BLOCKS + 1)
        if aisle_length is not None and not self.closed_at_rear:
            raise InputError("aisle_length is for aisles that are closed at the rear: give it with one cross aisle")
        fields["aisle_length"] = None if aisle_length is None else number(aisle_length, "aisle_length", above=0)
        fields["depot"] = self._corner((0, self.cross_aisle_y[0]) if depot is None else depot)
        fields["depot_distance"] = number(depot_distance, "depot_distance", at_least=0)
        fields["aisle_speed"] = _speed(aisle_speed, "aisle_speed")
        fields["cross_aisle_speed"] = _speed(
            aisle_speed if cross_aisle_speed is None else cross_aisle_speed, "cross_aisle_speed"
        )
        fields["aisle_entry_time"] = number(aisle_entry_time, "aisle_entry_time", at_least=0)
        fields["depot_links"] = links = None if depot_links is None else checked_links(depot_links, self.aisles)
        if links:
            front = self.cross_aisle_y[0]
            # `dataclasses.replace` passes the stored `depot` back in, so accept aisle 0's head and the links' heads.
            if self.depot_distance or self.depot not in [(aisle, front) for aisle in (0, *links)]:
                raise InputError("depot_links say where the depot is; leave depot and depot_distance out")
            fields["depot"] = min(links, key=links.__getitem__), front

    @classmethod
    def grid(
        cls,
        aisles: int,
        blocks: int = 1,
        cells: int = 25,
        aisle_spacing: float = 5.0,
        cell_length: float = 1.0,
        end_gap: float = 1.0,
        *,
        closed_at_rear: bool = False,
        **settings: Any,
    ) -> "Warehouse":
        """Return a regular warehouse with aisle 0 at x = 0 and the front cross aisle at y = 0.

        A subaisle has `cells` positions, `cell_length` apart, the outer ones `end_gap` from the centre of a cross
        aisle. `settings` are the constructor's `depot`, `depot_distance`, `depot_links`, speeds and entry time.
        """
        aisles = whole_number(aisles, "aisles", at_least=1, at_most=MAX_AISLES)
        blocks = whole_number(blocks, "blocks", at_least=1, at_most=MAX_BLOCKS)
        cells = whole_number(cells, "cells", at_least=1, at_most=MAX_CELLS)
        spacing = number(aisle_spacing, "aisle_spacing", above=0)
        block = (cells - 1) * number(cell_length, "cell_length", above=0) + 2 * number(end_gap, "end_gap", at_least=0)
        if block == 0:
            raise InputError("a block of one cell needs an end_gap of more than 0")
        aisle_x = [spacing * aisle for aisle in range(aisles)]
        if not closed_at_rear:
            return cls(aisle_x, [block * row for row in range(blocks + 1)], **settings)
        if blocks != 1:
            raise InputError(f"aisles that are closed at the rear have one block, not {blocks}")
        return cls(aisle_x, [0.0], aisle_length=block, **settings)

    @property
    def aisles(self) -> int:
        """The number of aisles."""
        return len(self.aisle_x)

    @property
    def blocks(self) -> int:
        """The number of blocks; aisles that are closed at the rear make one."""
        return max(len(self.cross_aisle_y) - 1, 1)

    @property
    def closed_at_rear(self) -> bool:
        """Whether the front cross aisle is the only one."""
        return len(self.cross_aisle_y) == 1

    @property
    def rear_y(self) -> float:
        """The y at which the aisles end. It is infinite for closed aisles without an `aisle_length`."""
        if not self.closed_at_rear:
            return self.cross_aisle_y[-1]
        return math.inf if self.aisle_length is None else self.cross_aisle_y[0] + self.aisle_length

    @property
    def depot_xy(self) -> tuple[float, float]:
        """The point `(x, y)` at which paths show the depot.

        The point is `depot_distance` from the depot's corner: outside the front or the rear cross aisle, or to the left
        if the corner is on a middle cross aisle. A depot with links is placed in front of the warehouse, midway between
        its outermost shortest links. No distance depends on that position.
        """
        x, y = self.aisle_x[self.depot[0]], self.depot[1]
        if links := self.depot_links:
            shortest = links[self.depot[0]]
            last = max(aisle for aisle in links if links[aisle] == shortest)
            return (x + self.aisle_x[last]) / 2, y - shortest
        if y == self.cross_aisle_y[0]:
            return x, y - self.depot_distance
        if y == self.cross_aisle_y[-1]:
            return x, y + self.depot_distance
        return x - self.depot_distance, y

    def __repr__(self) -> str:
        return f"Warehouse({', '.join(f'{name}={value!r}' for name, value in settings_of(self).items())})"

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        # Routing looks warehouses up on every call, and one may have thousands of aisles.
        return hash((self.aisle_x, self.cross_aisle_y, self.depot))

    def _corner(self, depot: object) -> Point:
        """Validate `depot`, and return it with its y rounded to the cross aisle that it lies on."""
        aisle, y = checked_point(self, depot, "depot")
        nearest = min(self.cross_aisle_y, key=lambda cross: abs(cross - y))
        if abs(nearest - y) > rounding_slack(self):
            raise InputError(
                f"depot: y = {y:g} is not on a cross aisle ({', '.join(f'{c:g}' for c in self.cross_aisle_y)}); "
                "for a depot that stands apart, give depot_distance"
            )
        return aisle, nearest


def settings_of(warehouse: Warehouse) -> dict[str, Any]:
    """Return the constructor's arguments for this warehouse.

    `depot_links` is omitted if there are none. The arguments are then those of format version 1, so stored hashes stay
    valid.
    """
    names = [field.name for field in fields(warehouse) if field.name != "depot_links" or warehouse.depot_links]
    return {name: getattr(warehouse, name) for name in names}


def is_shortcut(warehouse: Warehouse) -> bool:
    """Return whether, for some two linked aisles, the way through the depot is shorter than the cross aisle."""
    links = warehouse.depot_links or {0: 0.0}
    x, distance = np.array(warehouse.aisle_x)[list(links)], np.array(list(links.values()))
    return bool((x - distance).max() > (x + distance).min())


def rounding_slack(warehouse: Warehouse) -> float:
    """Return how far a computed y may miss a cross aisle or the aisle's end and still count as lying on it."""
    far = warehouse.rear_y if math.isfinite(warehouse.rear_y) else 0.0
    return 1e-13 * max(abs(warehouse.cross_aisle_y[0]), abs(far))


def checked_point(warehouse: Warehouse, point: Any, name: str) -> Point:
    """Validate that `point` lies in the warehouse, up to rounding, and return it as `(aisle, y)`."""
    try:
        aisle, y = point
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a point (aisle, y), not {point!r}") from None
    aisle = whole_number(aisle, f"{name}: the aisle", at_most=warehouse.aisles - 1)
    y = number(y, f"{name}: y")
    front, rear, slack = warehouse.cross_aisle_y[0], warehouse.rear_y, rounding_slack(warehouse)
    if not front - slack <= y <= rear + slack:
        raise InputError(f"{name}: y = {y} is outside the warehouse, whose aisles run from {front:g} to {rear:g}")
    return aisle, min(max(y, front), rear)


def _speed(value: object, name: str) -> float:
    return number(value, name, above=0, at_least=1 / LARGEST_NUMBER)


def _increasing(values: object, name: str, most: int) -> tuple[float, ...]:
    """Validate 1 to `most` finite, strictly increasing positions, and return them as a tuple."""
    array = floats(values, name)
    if not 1 <= len(array) <= most:
        raise InputError(f"{name} must have between 1 and {most:,} positions, not {len(array):,}")
    if not (np.abs(array) <= LARGEST_NUMBER).all():
        raise InputError(f"{name} must hold finite numbers of at most {LARGEST_NUMBER:g}")
    falling = np.flatnonzero(np.diff(array) <= 0)
    if len(falling):
        raise InputError(f"{name} must increase, but {array[falling[0] + 1]:g} follows {array[falling[0]]:g}")
    return tuple(array.tolist())
