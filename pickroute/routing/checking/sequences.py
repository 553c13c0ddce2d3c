"""Check and measure a given visiting sequence, in plain NumPy and independently of the policies."""

from dataclasses import replace
from typing import Any

import numpy as np

from pickroute.model import InputError, Warehouse
from pickroute.model.checks import Floats, Ints, integers
from pickroute.model.links import best_links
from pickroute.routing.checking.trips import SHORTEST_TOUR, Trip


def sequence_length(warehouse: Warehouse, aisle: Ints, y: Floats, trip: Trip = SHORTEST_TOUR) -> float:
    """Return the length or duration of the trip that visits the picks in this sequence along shortest paths."""
    if not len(y) and trip.depot_legs == 2:
        return 0.0
    if links := warehouse.depot_links:
        front_y, plain = warehouse.cross_aisle_y[0], replace(warehouse, depot_links=None)
        # Each end takes the link that is best for the stop beside it.
        stops = [point[0] for point in (trip.start, trip.end) if isinstance(point, tuple)] or [warehouse.depot[0]]
        distances, heads = best_links(warehouse.aisle_x, links)
        first, last = heads[(aisle if len(y) else np.array(stops))[[0, -1]]].tolist()
        legs = distances[first] * (trip.start is None) + distances[last] * (trip.end is None)
        between = trip._replace(start=trip.start or (first, front_y), end=trip.end or (last, front_y))
        return sequence_length(plain, aisle, y, between) + trip.across(warehouse, float(legs))
    start = trip.start or warehouse.depot
    # The nearest front aisle head is that of the aisle in which the picker stands.
    front = aisle[-1] if len(y) else start[0], warehouse.cross_aisle_y[0]
    end = front if trip.end == "front" else trip.end or warehouse.depot
    x = np.array(warehouse.aisle_x)[np.concatenate([[start[0]], aisle, [end[0]]])]
    y = trip.along(warehouse, np.concatenate([[start[1]], y, [end[1]]]))
    cross = trip.along(warehouse, np.array(warehouse.cross_aisle_y))[:, None]
    via_cross_aisle = (np.abs(y[1:] - cross) + np.abs(y[:-1] - cross)).min(axis=0)
    along = np.where(x[1:] == x[:-1], np.abs(np.diff(y)), via_cross_aisle).sum()
    return float(along + trip.across(warehouse, np.abs(np.diff(x)).sum() + trip.depot_legs * warehouse.depot_distance))


def checked_sequence(sequence: Any, expected: Ints, what: str) -> Ints:
    """Return `sequence` as an array. Raise unless it is a permutation of `expected`."""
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
