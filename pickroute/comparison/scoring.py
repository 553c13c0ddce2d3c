"""Score a policy's answer: along the path that it walks, or by the shortest ways through its sequence of picks."""

from typing import Any, NamedTuple

import numpy as np

from pickroute.datasets.solutions import BY_SEQUENCE, WALKED
from pickroute.model import Route, Warehouse
from pickroute.model.checks import Floats, Ints
from pickroute.routing.checking.paths import checked_walk
from pickroute.routing.checking.sequences import checked_sequence, sequence_length
from pickroute.routing.checking.trips import Trip


class Tour(NamedTuple):
    """A scored route.

    Attributes:
        total: the length or the duration, whichever is minimised.
        sequence: the indices of the picks, in the sequence of their visits.
        scoring: whether the total was measured as walked or by sequence.
        path: kept only if the total cannot be verified without it, which is when a user's path is scored as walked.
    """

    total: float
    sequence: list[int]
    scoring: str
    path: list[list[float]] | None = None


def built_in_tour(warehouse: Warehouse, route: Route, aisle: Ints, y: Floats, scoring: str, trip: Trip) -> Tour:
    if scoring == WALKED:
        return Tour(getattr(route, trip.minimise), list(route.sequence), WALKED)
    return _by_sequence(warehouse, np.array(route.sequence, np.int64), aisle, y, trip)


def own_tour(warehouse: Warehouse, answer: Any, aisle: Ints, y: Floats, scoring: str, trip: Trip) -> Tour:
    """Check and measure the answer of a user's policy, which is a `Route`, a path or a sequence.

    Any length that the answer states is ignored.
    """
    given: Any
    if isinstance(answer, Route):
        given, path = answer.sequence, answer.path if answer.path is not None and len(answer.path) else None
    else:
        given, path = (None, answer) if _is_path(answer) else (answer, None)
    if path is None:
        return _by_sequence(warehouse, checked_sequence(given, np.arange(len(y)), "pick"), aisle, y, trip)
    walk = checked_walk(warehouse, path, aisle, y, trip)
    sequence = walk.sequence if given is None else checked_sequence(given, np.arange(len(y)), "pick")
    shortest = _by_sequence(warehouse, sequence, aisle, y, trip)
    if scoring == BY_SEQUENCE:
        return shortest
    # A sequence that takes longer than the path cannot be the one in which the path collects the picks.
    fits = shortest.total <= walk.length * (1 + 1e-9)
    return Tour(walk.length, (sequence if fits else walk.sequence).tolist(), WALKED, walk.path)


def _is_path(answer: Any) -> bool:
    """Return whether the answer is a list of points, rather than a sequence of indices."""
    try:
        return np.ndim(answer[0]) > 0
    except (TypeError, ValueError, LookupError):
        return False


def _by_sequence(warehouse: Warehouse, sequence: Ints, aisle: Ints, y: Floats, trip: Trip) -> Tour:
    return Tour(sequence_length(warehouse, aisle[sequence], y[sequence], trip), sequence.tolist(), BY_SEQUENCE)
