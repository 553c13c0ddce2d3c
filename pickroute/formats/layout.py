"""A warehouse as its staff know it: the geometry, with the names on the signs and the way its exports are written."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from pickroute.model import InputError, Point, Warehouse
from pickroute.model.warehouse import checked_point

_WHOLE_NUMBER = re.compile(r"\+?0*([0-9]+)(?:[.,]0{1,2}|\.0{4,})?")


@dataclass(frozen=True)
class Layout:
    """What `read_layout` returns.

    Attributes:
        warehouse: the geometry.
        aisle_names: the sign of each aisle, left to right.
        cells: the y of each cell, by its sign.
    """

    warehouse: Warehouse
    aisle_names: tuple[str, ...]
    cells: Mapping[str, float] = field(repr=False)
    # The rest is shared within the package, and is not part of its lasting interface.
    _columns: Mapping[str, str] = field(default_factory=dict, repr=False)
    _pattern: str | None = field(default=None, repr=False)
    _file: Mapping[str, str] = field(default_factory=dict, repr=False)

    def point(self, text: str) -> Point:
        """The point `(aisle, y)` of a location code, `AISLE:CELL`, `AISLE,DISTANCE`, `AISLE,front` or `AISLE,rear`."""
        match = re.fullmatch(r"(?P<aisle>.+)(?::(?P<cell>.+)|,(?P<distance>.+))", text)
        coded = pl.Series([text.strip()]).str.extract_groups(self._pattern)[0] if self._pattern else {}
        parts = match.groupdict() if match else coded
        if not parts.get("aisle"):
            raise InputError(f"{text!r} is not a place; write AISLE:CELL, AISLE,DISTANCE, AISLE,front or AISLE,rear")
        aisle, warehouse = self._aisle(parts["aisle"]), self.warehouse
        if parts.get("cell"):
            return aisle, self._cell(parts["cell"])
        ends = {"front": warehouse.cross_aisle_y[0], "rear": warehouse.rear_y}
        if (word := (parts.get("distance") or "").strip().lower()) in ends:
            return checked_point(warehouse, (aisle, ends[word]), text)
        try:
            distance = float(word)
        except ValueError:
            raise InputError(f"{word!r} is not a distance, 'front' or 'rear'") from None
        return aisle, self._at_distance(distance)

    @cached_property
    def _aisles_by_key(self) -> dict[str, int]:
        return {sign_key(name): aisle for aisle, name in enumerate(self.aisle_names)}

    @cached_property
    def _cells_by_key(self) -> dict[str, float]:
        return {sign_key(name): y for name, y in self.cells.items()}

    def _aisle(self, sign: str) -> int:
        if (aisle := self._aisles_by_key.get(sign_key(sign))) is None:
            raise InputError(f"unknown aisle {sign[:40]!r}; the layout has {_listed(list(self.aisle_names))}")
        return aisle

    def _cell(self, sign: str) -> float:
        if (y := self._cells_by_key.get(sign_key(sign))) is None:
            raise InputError(f"unknown cell {sign[:40]!r}; the layout has {_listed(list(self.cells)) or 'no cells'}")
        return y

    def _at_distance(self, distance: float) -> float:
        front, rear = self.warehouse.cross_aisle_y[0], self.warehouse.rear_y
        if not 0 <= distance <= min((rear - front) * (1 + 1e-12), 1e15):
            raise InputError(f"distance {distance:g} is outside the aisle, which runs from 0 to {rear - front:g}")
        return min(front + distance, rear)


def numbered_layout(warehouse: Warehouse) -> Layout:
    """The layout of a benchmark instance, whose files count aisles from 0."""
    return Layout(warehouse, tuple(map(str, range(warehouse.aisles))), {})


def sign_key(sign: str) -> str:
    """What the ways of typing one sign have in common: `a 1` is `A1`, and `03` and `3.0` are `3`."""
    text = "".join(sign.split()).casefold()
    match = _WHOLE_NUMBER.fullmatch(text)
    return match[1] if match else text


def _listed(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} to {names[-1]}"
