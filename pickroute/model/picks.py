"""Validation of pick lists in their array form: list i is `aisle[offsets[i]:offsets[i + 1]]`, and `y` likewise."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pickroute.model.checks import LARGEST_NUMBER, Floats, InputError, Ints, floats, integers
from pickroute.model.warehouse import Warehouse, checked_point, rounding_slack


def pick_arrays(offsets: object, aisle: object, y: object) -> tuple[Ints, Ints, Floats]:
    """Return the three arrays in the types that kernels take, after checking that the offsets partition the picks."""
    starts, aisles, ys = integers(offsets, "offsets"), integers(aisle, "aisle"), floats(y, "y")
    if len(aisles) != len(ys):
        raise InputError(f"aisle has {len(aisles):,} values but y has {len(ys):,}")
    if len(starts) == 0 or starts[0] != 0 or starts[-1] != len(ys):
        found = f"run from {starts[0]:,} to {starts[-1]:,}" if len(starts) else "are empty"
        raise InputError(f"offsets must run from 0 to the number of picks ({len(ys):,}), but they {found}")
    falling = starts[1:] < starts[:-1]
    if falling.any():
        index = int(falling.argmax()) + 1
        raise InputError(f"offsets must not fall, but offsets[{index}] = {starts[index]} follows {starts[index - 1]}")
    return starts, aisles, ys


def strictly_inside(warehouse: Warehouse, aisle: Ints, y: Floats) -> bool:
    """Return whether every pick lies in the warehouse, without a tolerance. A y of NaN counts as outside."""
    front, rear = warehouse.cross_aisle_y[0], min(warehouse.rear_y, LARGEST_NUMBER)
    if len(y) == 0 or aisle.view(np.uint64).max() >= warehouse.aisles:
        return len(y) == 0
    if front == 0:
        # Read as unsigned integers, negative numbers and NaN lie above all others, so one pass checks both ends.
        return bool(y.view(np.uint64).max() <= np.float64(rear).view(np.uint64))
    return bool(y.min() >= front and y.max() <= rear)


def inside(warehouse: Warehouse, offsets: Ints, aisle: Ints, y: Floats, what: str = "pick") -> Floats:
    """Return `y`, clipped to the aisles' ends where a pick misses them only by rounding.

    Any other pick outside the warehouse raises an InputError, whose message calls the pick `what`.
    """
    if strictly_inside(warehouse, aisle, y):
        return y
    front, rear, slack = warehouse.cross_aisle_y[0], min(warehouse.rear_y, LARGEST_NUMBER), rounding_slack(warehouse)
    stray = (aisle < 0) | (aisle >= warehouse.aisles) | ~((y >= front - slack) & (y <= rear + slack))
    if stray.any():
        index = int(stray.argmax())
        owner = int(np.searchsorted(offsets, index, side="right")) - 1
        name = f"{what} {index}" if len(offsets) == 2 else f"{what} {index} (in list {owner})"
        checked_point(warehouse, (aisle[index], y[index]), name)
    return np.clip(y, front, rear)


def checked_picks(warehouse: object, offsets: object, aisle: object, y: object) -> tuple[Ints, Ints, Floats]:
    """Validate the warehouse and the pick lists, and return offsets, aisles and y in the types that kernels take."""
    starts, aisles, ys = pick_arrays(offsets, aisle, y)
    return starts, aisles, inside(checked_warehouse(warehouse), starts, aisles, ys)


def checked_warehouse(warehouse: object) -> Warehouse:
    if not isinstance(warehouse, Warehouse):
        raise InputError(f"warehouse must be a pickroute.Warehouse, not {type(warehouse).__name__}")
    return warehouse


def one_pick_list(picks: Any) -> tuple[Ints, Ints, Floats]:
    """Convert a sequence of `(aisle, y)` points to the offsets, aisles and y of a single pick list."""
    table = pick_table(picks)
    return np.array([0, len(table)], np.int64), integers(table[:, 0], "the aisle of picks"), floats(table[:, 1], "y")


def pick_table(picks: Any) -> NDArray[Any]:
    """Convert a sequence of points to an array [pick, (aisle, y)]. Only its shape and numeric type are checked."""
    try:
        table = np.asarray(picks if isinstance(picks, list) or hasattr(picks, "__array__") else list(picks))
    except (TypeError, ValueError):
        raise InputError("picks must be a sequence of points (aisle, y)") from None
    if table.shape == (0,):
        table = np.empty((0, 2))
    if table.ndim != 2 or table.shape[1] != 2 or table.dtype.kind not in "iuf":
        raise InputError("picks must be a sequence of points (aisle, y)")
    return table
