"""The stops of each tour, numbered in walking sequence."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from pickroute.formats.tables.sheets import unnamed
from pickroute.model import InputError, Plan, Route
from pickroute.model.checks import Ints
from pickroute.model.instance import line_indices
from pickroute.picking.orders import Orders
from pickroute.picking.scenes import Spot


class Stops(NamedTuple):
    """Every line of the instance in walking sequence, with its batch, stop and cart slot, each counted from 1."""

    line: Ints
    batch: Ints
    stop: Ints
    slot: Ints

    def of_batch(self, index: int) -> "Stops":
        span = slice(*np.searchsorted(self.batch, [index + 1, index + 2]))
        return Stops(*(values[span] for values in self))


def tours(orders: Orders, result: Plan | Sequence[Route]) -> tuple[list[list[int]], Sequence[Route]]:
    """The batches and routes of a plan, or of one route per order."""
    instance = orders._plain
    batches, routes = (
        (result.batches, result.routes) if isinstance(result, Plan) else ([[o] for o in range(instance.orders)], result)
    )
    counts = np.diff(instance.offsets).tolist()
    if (
        len(routes) != len(batches)
        or sorted(chain.from_iterable(batches)) != list(range(instance.orders))
        or any(
            len(route.sequence) != sum(counts[o] for o in batch) for batch, route in zip(batches, routes, strict=True)
        )
    ):
        raise InputError("the routes are not those of these orders; give a plan for them, or one route per order")
    return batches, routes


def number_stops(orders: Orders, batches: list[list[int]], routes: Sequence[Route]) -> Stops:
    """Put the lines in walking sequence and number the stops. A stop is one bin within a tour."""
    instance = orders._plain
    members = np.fromiter(chain.from_iterable(batches), np.int64)
    slots = np.fromiter(chain.from_iterable(range(1, len(batch) + 1) for batch in batches), np.int64)
    lengths = np.array([len(route.sequence) for route in routes], np.int64)
    batch, begins = np.repeat(np.arange(1, len(routes) + 1), lengths), np.repeat(np.cumsum(lengths) - lengths, lengths)
    walked = np.fromiter(chain.from_iterable(route.sequence for route in routes), np.int64) + begins
    line, slot = (
        line_indices(instance.offsets, members)[walked],
        np.repeat(slots, np.diff(instance.offsets)[members])[walked],
    )
    place = np.zeros(len(line), np.int64) if orders._places is None else orders._places[line]

    def changes(*keys: np.ndarray) -> np.ndarray:
        return np.cumsum(np.logical_or.reduce([np.diff(key, prepend=np.nan) != 0 for key in keys]))

    # The picks at one point are consecutive in the route. Sort them by side, and then by bin.
    point = changes(batch, instance.aisle[line], instance.y[line])
    side = np.zeros(len(line), np.int8) if orders._sides is None else orders._sides[line]
    ranking = np.lexsort((line, slot, place, side, point))
    stop = changes(point, side[ranking], place[ranking])
    if (sku := orders.columns.get("sku")) is not None and not orders.lines.schema[sku].is_nested():
        # Each SKU of a bin is taken out once, for all the slots that get some.
        skus = unnamed(orders.lines[sku]).rank("dense").fill_null(0).to_numpy()[line[ranking]]
        _, firsts, pick = np.unique(stop * (len(line) + 1) + skus, return_index=True, return_inverse=True)
        ranking = ranking[np.argsort(firsts[pick], kind="stable")]
    return Stops(line[ranking], batch, stop - stop[begins] + 1, slot[ranking])


def stop_labels(orders: Orders, stops: Stops) -> dict[Spot, str]:
    """Return the map label for each spot of one tour: a stop number, or a range of stop numbers."""
    instance, numbers = orders._plain, dict[Spot, list[int]]()
    for line, stop in zip(stops.line.tolist(), stops.stop.tolist(), strict=True):
        side = 0 if orders._sides is None else int(orders._sides[line])
        numbers.setdefault((int(instance.aisle[line]), float(instance.y[line]), side), []).append(stop)
    return {spot: f"{at_spot[0]}" + f"–{at_spot[-1]}" * (at_spot[-1] > at_spot[0]) for spot, at_spot in numbers.items()}
