"""A warehouse as its staff know it: the geometry, with the names on the signs and the way its exports are written."""

import math
import re
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from pickroute.model import Crew, InputError, Point, Warehouse
from pickroute.model.checks import Floats
from pickroute.model.warehouse import checked_point
from pickroute.picking.signs import listed_signs, sign_key


class Numbering(NamedTuple):
    """How the cell numbers run, where that is not from the front to the rear in every aisle."""

    from_rear: frozenset[int] = frozenset()  # the aisles whose cells are numbered from the rear
    odd_side: int = 0  # the odd cells' side as one faces the rising numbers; 0 without odd-even numbering
    restarts: bool = False  # whether each block starts again; the layout's cells are then those of the first
    blocks: tuple[str, ...] = ()  # the blocks' names from the front; empty if they are numbered from 1


class RowFilter(NamedTuple):
    """Values by column name. A row is dropped if it has a value in `skip` or lacks a value in `only`."""

    skip: Mapping[str, tuple[str, ...]] = {}
    only: Mapping[str, tuple[str, ...]] = {}


class StockRules(NamedTuple):
    """The settings of `[stock]` other than the columns' roles. Names refer to the stock's columns."""

    rows: RowFilter = RowFilter()
    ignore: tuple[str, ...] = ()
    match: Mapping[str, str] = {}  # maps a column of the orders to the stock's column that must agree with it


class Bins(NamedTuple):
    """A location table."""

    source: str
    places: pl.DataFrame  # key, aisle, x, y and side, with each code's key once
    details: Mapping[str, pl.Series]  # the table's columns that say more of a bin, such as its level or zone
    roles: Mapping[str, str]  # the names of the detail columns for the level, the side and the position
    unplaced: frozenset[str]  # the keys of the codes that the table lists without a place

    def find(self, codes: pl.Series) -> pl.Series:
        """The index of each code in `places`, or null."""
        keys = self.places["key"]
        return code_keys(codes).replace_strict(keys, pl.Series(range(len(keys))), default=None, return_dtype=pl.Int64)


@dataclass(frozen=True)
class Layout:
    """A warehouse with its labels and the conventions of its files, as `read_layout` returns it.

    Attributes:
        warehouse: the geometry.
        aisle_names: the sign of each aisle, left to right; `A/B` for one with the racks A and B.
        cells: the y of each cell, by its sign, in an aisle that counts from the front.
        notes: what had to be assumed in reading the location table.
    """

    warehouse: Warehouse
    aisle_names: tuple[str, ...]
    cells: Mapping[str, float] = field(repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False, kw_only=True)
    # The rest is shared within the package, and is not part of its lasting interface.
    _columns: Mapping[str, str] = field(default_factory=dict, repr=False)
    _pattern: str | None = field(default=None, repr=False)
    _file: Mapping[str, str] = field(default_factory=dict, repr=False)
    # The column names and file settings under `[stock]`.
    _stock: Mapping[str, str] = field(default_factory=dict, repr=False)
    _stock_rules: StockRules = field(default=StockRules(), repr=False)
    # Which rows of an order file are picks.
    _row_filter: RowFilter = field(default=RowFilter(), repr=False)
    # The columns of an order file that say nothing of the goods or their quantity.
    _ignore: tuple[str, ...] = field(default=(), repr=False)
    # The setup and pick times, which are used once the number of pickers is given.
    _crew: Crew = field(default_factory=Crew, repr=False)
    _numbering: Numbering = field(default=Numbering(), repr=False)
    # The aisle and the side of each rack that is named separately.
    _racks: Mapping[str, tuple[int, int]] = field(default_factory=dict, repr=False)
    _bins: Bins | None = field(default=None, repr=False, compare=False)
    # The columns that are filled down along with the order number; None if nothing is filled down.
    _fill_down: tuple[str, ...] | None = field(default=None, repr=False)
    _sources: tuple[str, ...] = field(default=(), repr=False, compare=False)

    def point(self, text: str) -> Point:
        """The point `(aisle, y)` of a location code, `AISLE:CELL`, `AISLE,DISTANCE`, `AISLE,front` or `AISLE,rear`."""
        if self._bins is not None and (found := self._bins.find(pl.Series([text]))[0]) is not None:
            return int(self._bins.places["aisle"][found]), self._bins.places["y"][found]
        match = re.fullmatch(r"(?P<aisle>.+)(?::(?P<cell>.+)|,(?P<distance>.+))", text)
        coded = pl.Series([text.strip()]).str.extract_groups(self._pattern)[0] if self._pattern else {}
        parts = match.groupdict() if match else coded
        if not parts.get("aisle"):
            raise InputError(f"{text!r} is not a place; write AISLE:CELL, AISLE,DISTANCE, AISLE,front or AISLE,rear")
        aisle, warehouse = self._aisle(parts["aisle"]), self.warehouse

        def in_block(y: float, is_cell: bool) -> Point:
            restarts = self._block(block := parts.get("block") or "") and y <= warehouse.cross_aisle_y[1]
            return aisle, self._in_block(block, y, is_cell) if restarts else y

        if parts.get("cell"):
            if self._numbering.restarts and self._block(parts.get("block") or "") is None:
                raise InputError(f"{text!r} does not say which block its cell is in; write AISLE,DISTANCE")
            return in_block(float(self._counted(np.array([aisle]), np.array([self._cell(parts["cell"])]))[0]), True)
        ends = {"front": warehouse.cross_aisle_y[0], "rear": warehouse.rear_y}
        if (word := (parts.get("distance") or "").strip().lower()) in ends:
            return checked_point(warehouse, (aisle, ends[word]), text)
        try:
            distance = float(word)
        except ValueError:
            raise InputError(f"{word!r} is not a distance, 'front' or 'rear'") from None
        return in_block(self._at_distance(distance), False)

    def _is_place(self, text: str) -> bool:
        try:
            self.point(text)
        except InputError:
            return False
        return True

    @property
    def _blocks(self) -> int:
        return max(len(self.warehouse.cross_aisle_y) - 1, 1)

    @cached_property
    def _aisles_by_key(self) -> dict[str, int]:
        racks = {sign_key(name): aisle for name, (aisle, _) in self._racks.items()}
        return racks | {sign_key(name): aisle for aisle, name in enumerate(self.aisle_names)}

    @cached_property
    def _cells_by_key(self) -> dict[str, float]:
        return {sign_key(name): y for name, y in self.cells.items()}

    @cached_property
    def _cell_ys(self) -> list[float]:
        return sorted(set(self.cells.values()))

    def _aisle(self, sign: str) -> int:
        if (aisle := self._aisles_by_key.get(sign_key(sign))) is None:
            raise InputError(f"unknown aisle {sign[:40]!r}; the layout has {listed_signs(list(self.aisle_names))}")
        return aisle

    def _cell(self, sign: str) -> float:
        if (y := self._cells_by_key.get(sign_key(sign))) is None:
            raise InputError(
                f"unknown cell {sign[:40]!r}; the layout has {listed_signs(list(self.cells)) or 'no cells'}"
            )
        return y

    def _counted(self, aisle: np.ndarray, y: Floats) -> Floats:
        """Return the cells' actual y, given their `y` in an aisle that is numbered from the front."""
        if not self._numbering.from_rear:
            return y
        ys, turned = np.array(self._cell_ys), np.isin(aisle, list(self._numbering.from_rear)) & ~np.isnan(y)
        return np.where(turned, ys[::-1].take(np.searchsorted(ys, y), mode="clip"), y)

    def _block(self, sign: str) -> int | None:
        """Return the index of the block with this label, or None. Unnamed blocks are numbered from 1 at the front."""
        key = sign_key(sign)
        if names := list(map(sign_key, self._numbering.blocks)):
            return names.index(key) if key in names else None
        return int(key) - 1 if re.fullmatch("[0-9]{1,3}", key) and 1 <= int(key) <= self._blocks else None

    def _in_block(self, sign: str, y: float, is_cell: bool) -> float:
        """Return the y of a cell or distance in the block labelled `sign`.

        If `y` lies in that block, it is returned unchanged. Otherwise `y` must lie in the first block, and is moved to
        the same offset in the given block.
        """
        if (block := self._block(sign)) is None:
            known = listed_signs(list(self._numbering.blocks)) or f"1 to {self._blocks}"
            raise InputError(f"unknown block {sign[:40]!r}; the layout has {known}")
        cross = self.warehouse.cross_aisle_y
        front, rear = cross[block], cross[block + 1]
        if front <= y <= rear:
            return y
        moved = front + y - cross[0]
        ys = self._cell_ys if is_cell else []
        has_cells, near = bisect_left(ys, front) < bisect_left(ys, rear), bisect_left(ys, moved)
        # Use the cell's exact y from the layout, so that both ways to name a cell give the same point.
        same = [cell for cell in ys[max(near - 1, 0) : near + 1] if math.isclose(cell, moved)]
        if y > cross[1] or moved > rear * (1 + 1e-12) or (has_cells and not same):
            advice = '; if the numbers start again in each block, add "restart" to the numbering'
            advice *= bool(self._numbering.from_rear) and not self._numbering.restarts
            raise InputError(f"block {sign} has no such {'cell' if is_cell else 'distance'}{advice}")
        return same[0] if same else min(moved, rear)

    def _at_distance(self, distance: float) -> float:
        front, rear = self.warehouse.cross_aisle_y[0], self.warehouse.rear_y
        if not 0 <= distance <= min((rear - front) * (1 + 1e-12), 1e15):
            raise InputError(f"distance {distance:g} is outside the aisle, which runs from 0 to {rear - front:g}")
        return min(front + distance, rear)


def numbered_layout(warehouse: Warehouse) -> Layout:
    """The layout of a benchmark instance, whose files count aisles from 0."""
    return Layout(warehouse, tuple(map(str, range(warehouse.aisles))), {})


def code_keys(codes: pl.Series) -> pl.Series:
    """Normalise location codes by removing spaces and letter case. Zeros stay: `0110` and `110` may be two bins."""
    return codes.str.replace_all(r"\s+", "").str.to_lowercase()
