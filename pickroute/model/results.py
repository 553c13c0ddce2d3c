"""What routing and batching return."""

from dataclasses import astuple, dataclass, field, fields
from typing import Literal

import numpy as np

from pickroute.model.checks import Floats, Ints
from pickroute.model.warehouse import Point

Stop = Literal["finished", "proof", "time", "iterations", "interrupt"]


@dataclass(frozen=True, slots=True)
class Route:
    """One walk past every pick of a list.

    Attributes:
        length: the distance walked.
        duration: the travel time under the warehouse's speeds and aisle entry time.
        sequence: indices into the picks, in visiting order. Picks at one point are neighbours.
        path: the `(x, y)` points where the walk starts, turns and ends; each step follows an aisle or a cross aisle.
            With `depot_links` it runs from the head of one link to that of another; `length` includes both links.
        end: the point `(aisle, y)` where the walk ends; the depot's corner, or the head of its link, if it ends there.
    """

    length: float
    duration: float
    sequence: tuple[int, ...]
    path: tuple[tuple[float, float], ...] = field(repr=False)
    end: Point


@dataclass(frozen=True, slots=True, eq=False)
class Allocation:
    """The places that one route picks from.

    Attributes:
        places: indices into the stock, in increasing order.
        quantities: how much is taken from each of these places.
        route: the shortest route past these places. Its `sequence` holds indices into the stock.
        lower_bound: a lower bound on the minimised length or duration, over all choices of places. It is None if a
            rule chose the places.
        is_optimal: True only with a proof.
        stopped: why the search stopped.
    """

    places: Ints
    quantities: Floats
    route: Route
    lower_bound: float | None
    is_optimal: bool
    stopped: Stop
    _stock_size: int = field(repr=False)

    @property
    def taken(self) -> Floats:
        """The quantity taken from each place of the stock, with 0 for the places that are not used."""
        return np.bincount(self.places, self.quantities, self._stock_size).astype(np.float64)


@dataclass(frozen=True, slots=True, eq=False)
class Picks:
    """The places that serve the lines of a `ScatteredInstance`.

    Entry i takes `quantity[i]` from `place[i]` for `line[i]`. The entries are sorted by line.
    """

    line: Ints
    place: Ints
    quantity: Floats

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Picks) and all(map(np.array_equal, astuple(self), astuple(other)))

    def __hash__(self) -> int:
        return hash(self.place.tobytes())


@dataclass(frozen=True, slots=True)
class Assignment:
    """A batch's entry in a schedule: its picker, numbered from 0, and its start and finish times."""

    picker: int
    start: float
    finish: float


@dataclass(frozen=True, slots=True)
class Plan:
    """Orders grouped into batches, with a route for each.

    Attributes:
        batches: lists of order indices.
        routes: one per batch; its `sequence` indexes `instance.picks(batch)`.
        length: the total distance.
        duration: the total travel time.
        lower_bound: a lower bound on the minimised total, over all plans under the same policy; None without a bound.
            With a crew it bounds `total_time`, among the plans whose tardiness is no greater than this plan's.
        is_optimal: True only with a proof.
        iterations: how many iterations the method made.
        stopped: why the method stopped.
        schedule: with a crew, one entry per batch. The batches are then in the sequence in which they start.
        total_time: with a crew, the time of all batches together.
        tardiness: with a crew, by how much the orders are late, summed over them.
        late_orders: the indices of the orders that are late.
        picks: for a `ScatteredInstance`, the places. The routes are those of `instance.placed(plan)`.
        overrun: the seconds by which the time limit was exceeded, if by more than 10%, and otherwise 0. An overrun
            occurs if merely routing one plan takes longer than the limit. Comparisons of plans ignore it.
    """

    batches: list[list[int]]
    routes: list[Route] = field(repr=False)
    length: float
    duration: float
    lower_bound: float | None
    is_optimal: bool
    iterations: int
    stopped: Stop
    schedule: list[Assignment] | None = field(default=None, repr=False)
    total_time: float | None = None
    tardiness: float | None = None
    late_orders: tuple[int, ...] = ()
    picks: Picks | None = field(default=None, repr=False)
    overrun: float = field(default=0.0, repr=False, compare=False)

    def __repr__(self) -> str:
        shown = [attribute.name for attribute in fields(self) if attribute.repr]
        shown = shown if self.schedule is not None else shown[: shown.index("total_time")]
        shown = [*shown, "overrun"] if self.overrun else shown
        return f"Plan({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"
