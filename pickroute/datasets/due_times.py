"""Draw the due times of a generated instance.

They are derived from a first-come, first-served plan. That plan needs no solver, so it is the same in every release.
"""

import heapq
from collections.abc import Iterator

import numpy as np

from pickroute.datasets.contents import Contents
from pickroute.datasets.design import PICK_TIME, SETUP_TIME, Design
from pickroute.model.checks import Floats


def due_times(design: Design, contents: Contents, numbers: Iterator[int]) -> Floats:
    """Return a due time for each order, drawn from the random stream `numbers`.

    A time is drawn between the order's finish in the first-come plan and that plan's makespan, and then multiplied by
    `design.deadlines` / 100. The plan fills carts in the sequence of the orders, and gives each cart to the first
    picker who is free.
    """
    assert design.pickers is not None
    assert design.deadlines is not None
    picks, finishes = _first_places(contents), []
    free_at = [0] * min(design.pickers, design.orders)
    for cart in _carts(design, np.diff(contents.offsets).tolist()):
        cart_places = [place for order in cart for place in picks[order]]
        finish = free_at[0] + SETUP_TIME + PICK_TIME * len(cart_places) + _plain_tour(design, contents, cart_places)
        heapq.heapreplace(free_at, finish)
        finishes += [finish] * len(cart)
    makespan = max(finishes)
    return np.array(
        [
            (order_finish + next(numbers) % (makespan - order_finish + 1)) * design.deadlines // 100
            for order_finish in finishes
        ],
        np.float64,
    )


def _carts(design: Design, lines: list[int]) -> list[list[int]]:
    """Batch the orders by next fit, in their given sequence. `lines` is each order's number of lines."""
    assert design.capacity is not None
    carts: list[list[int]] = []
    room = 0
    for order, size in enumerate(lines if design.capacity_unit == "lines" else [1] * len(lines)):
        if size > room:
            carts.append([])
            room = design.capacity
        carts[-1].append(order)
        room -= size
    return carts


def _first_places(contents: Contents) -> list[list[int]]:
    """Return the places that each order picks from, as indices into `contents.places`.

    With scattered storage, each line takes from the first places of its article that still have stock.
    """
    spans, supply = list(map(range, contents.offsets[:-1], contents.offsets[1:])), contents.supply
    if supply is None:
        return list(map(list, spans))
    left, firsts = supply.place_quantity.tolist(), np.searchsorted(supply.place_article, supply.line_article).tolist()
    picks: list[list[int]] = [[] for _ in spans]
    for order_places, lines in zip(picks, spans, strict=True):
        for line in lines:
            place, need = firsts[line], int(supply.line_quantity[line])
            while need:
                if taken := min(need, left[place]):
                    order_places.append(place)
                need, left[place], place = need - taken, left[place] - taken, place + 1
    return picks


def _plain_tour(design: Design, contents: Contents, places: list[int]) -> int:
    """Return the rounded length of a simple tour through the places.

    The tour runs along the front cross aisle. It either enters each aisle with picks and returns, or traverses all such
    aisles, whichever is shorter. An odd number of traversals is rounded up, to end at the front.
    """
    deepest: dict[int, float] = {}
    for aisle, y in zip(contents.places.aisle[places].tolist(), contents.places.y[places].tolist(), strict=True):
        deepest[aisle] = max(y, deepest.get(aisle, 0))
    through = (len(deepest) + len(deepest) % 2) * design.warehouse.rear_y
    return round(2 * design.warehouse.aisle_x[max(deepest)] + min(2 * sum(deepest.values()), through))
