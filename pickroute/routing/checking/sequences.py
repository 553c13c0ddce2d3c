"""The length of a given visiting sequence. Plain NumPy and no policy, so that it can check the others."""

from typing import Any

import numpy as np

from pickroute.model import InputError, Warehouse
from pickroute.model.checks import Floats, Ints, integers


def sequence_length(warehouse: Warehouse, aisle: Ints, y: Floats) -> float:
    """From the depot past these picks and back, each time by the shortest way."""
    if not len(y):
        return 0.0
    depot_aisle, depot_y = warehouse.depot
    x = np.array(warehouse.aisle_x)[np.concatenate([[depot_aisle], aisle, [depot_aisle]])]
    y, cross = np.concatenate([[depot_y], y, [depot_y]]), np.array(warehouse.cross_aisle_y)[:, None]
    round_the_end = (np.abs(y[1:] - cross) + np.abs(y[:-1] - cross)).min(axis=0) + np.abs(np.diff(x))
    return float(np.where(x[1:] == x[:-1], np.abs(np.diff(y)), round_the_end).sum() + 2 * warehouse.depot_distance)


def checked_sequence(sequence: Any, expected: Ints, what: str) -> Ints:
    """`sequence`, if it holds each of `expected` once and nothing else."""
    visited = integers(list(sequence) if hasattr(sequence, "__next__") else sequence, "a sequence")
    if not np.array_equal(np.sort(visited), np.sort(expected)):
        values, times = np.unique(visited, return_counts=True)
        faults = (
            (np.setdiff1d(visited, expected), "is not one to visit"),
            (values[times > 1], "is visited more than once"),
            (np.setdiff1d(expected, visited), "is not visited"),
        )
        raise InputError(next(f"{what} {wrong[0]} {cause}" for wrong, cause in faults if len(wrong)))
    return visited
