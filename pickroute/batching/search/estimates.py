"""Compute a part's table of insertion costs, and use it to find moves that are likely to be accepted.

A move takes one order or two from a source batch to a target batch, and may bring one order back. Its estimate is the
sum of the orders' insertion costs minus their removal savings, as if each order moved alone, plus the exact change in
the overload penalty. A move *passes* here if its estimate is low enough for the move to be worth evaluating.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from pickroute.batching.candidates import Candidates, price
from pickroute.batching.search.parts import Part, seat_at
from pickroute.jit import Handle, helper, inlined
from pickroute.jit.simd import WIDTH, add, below, load, maximum, minimum, multiply, splat, subtract

NONE = -1


class Offer(NamedTuple):
    """The first half of a move: the one or two orders that would leave the source batch."""

    batch: int
    order: int
    second: int  # the part's number of orders, if only one leaves
    size: float  # of the leaving orders together
    overload: float  # the source's load without them, minus the limit; negative where there is room
    penalty: float  # per unit of overload
    most: float  # a move passes if its estimate, without the source's savings and present penalty, is below this


@helper
def estimate(pricer: Handle, part: Part, batch: int, low: int, high: int, candidates: Candidates) -> None:
    """Recompute what each of the orders `low:high` adds to the cost of `batch`, or saves by leaving it.

    The results go into `part.insertion`, `part.seated_insertion` and `part.seated_saving`.

    `candidates` is scratch space for `high - low + 1` batches, each with one order more than `batch`. The last
    candidate is the unchanged batch. It is evaluated again because `pricer` may be a surrogate for the one that gave
    `part.cost`.
    """
    count, batch_members, members, at = part.held[batch], part.priced_members[batch], candidates.members, np.uint64(0)
    for order in range(np.uint64(low), np.uint64(high + 1)):
        for slot in range(np.uint64(count)):
            members[at + slot] = batch_members[slot]
        if order == high:
            at += np.uint64(count)
        elif part.batch_of[order] != batch:
            members[at + np.uint64(count)] = part.orders[order]
            at += np.uint64(count + 1)
        else:
            members[at + (np.uint64(part.seat_of[order]) - seat_at(part, batch, 0)) // np.uint64(WIDTH)] = (
                batch_members[count - 1]
            )
            at += np.uint64(count - 1)
        candidates.starts[order - np.uint64(low - 1)] = at
    price(pricer, candidates, high - low + 1)
    # No tour is made for an empty batch, whatever the way from the start to the end costs.
    cost, column = candidates.costs[high - low] if count else 0.0, np.uint64(batch)
    for order in range(np.uint64(low), np.uint64(high)):
        seat, changed = np.uint64(part.seat_of[order]), candidates.costs[order - np.uint64(low)]
        difference = changed - cost
        if part.batch_of[order] == batch:
            part.seated_saving[seat] = difference = cost - changed if count > 1 else cost
        part.insertion[order, column] = part.seated_insertion[column, seat] = difference


@inlined
def takers(part: Part, offer: Offer, vector: int) -> int:
    """Return a bit mask of the `WIDTH` batches from `vector * WIDTH` on that have a passing move for the offer.

    Each SIMD lane is one target batch. It takes the least estimate over bringing no order back and bringing back the
    order in each slot. A free seat never gives the least, since its saving is minus infinity. The source batch's bit is
    cleared. Nothing is changed.
    """
    zero, penalty, left_behind = splat(0.0), splat(offer.penalty), splat(offer.overload)
    before = load(part.overload, vector * WIDTH)
    after = add(before, splat(offer.size))
    best = multiply(penalty, add(maximum(after, zero), maximum(left_behind, zero)))
    seat, row = np.int64(seat_at(part, vector * WIDTH, 0)), offer.batch * part.seated_insertion.shape[1]
    for _ in range(part.slots_used[np.uint64(vector)]):
        size = load(part.seated_size, seat)
        overloads = add(maximum(subtract(after, size), zero), maximum(add(left_behind, size), zero))
        return_cost = subtract(load(part.seated_insertion, row + seat), load(part.seated_saving, seat))
        best = minimum(add(multiply(penalty, overloads), return_cost), best)
        seat += WIDTH
    width = part.insertion.shape[1]
    insertion_cost = add(
        load(part.insertion, offer.order * width + vector * WIDTH),
        load(part.insertion, offer.second * width + vector * WIDTH),
    )
    bits = below(add(best, subtract(insertion_cost, multiply(penalty, maximum(before, zero)))), splat(offer.most))
    source_lane = offer.batch - vector * WIDTH
    return int(bits & ~(1 << source_lane) if 0 <= source_lane < WIDTH else bits)


@inlined
def next_bit(bits: int, turn: int) -> int:
    """Return the position of the first set bit among `WIDTH` bits, searching cyclically from position `turn`."""
    return int((trailing_zeros((bits | bits << WIDTH) >> turn) + turn) & (WIDTH - 1))


@inlined
def partner(part: Part, offer: Offer, taker: int, turn: int) -> int:
    """Return an order of batch `taker` with which the move passes if that order goes back to the source.

    The slots are searched cyclically from `turn`, and the slot behind the last stands for bringing no order back. The
    result is NONE if that slot is the first to pass, or if no slot passes.
    """
    target, count = np.uint64(taker), part.held[np.uint64(taker)]
    before = part.load[target] - part.limit
    after, source = before + offer.size, np.uint64(offer.batch)
    most = offer.most - part.insertion[np.uint64(offer.order), target] - part.insertion[np.uint64(offer.second), target]
    most += offer.penalty * max(before, 0.0)
    slot = turn
    for _ in range(count + 1):
        size = return_cost = 0.0
        if slot < count:
            seat = seat_at(part, taker, slot)
            size, return_cost = part.seated_size[seat], part.seated_insertion[source, seat] - part.seated_saving[seat]
        if return_cost + offer.penalty * (max(after - size, 0.0) + max(offer.overload + size, 0.0)) < most:
            return int(part.members[target, np.uint64(slot)]) if slot < count else NONE
        slot = slot + 1 if slot < count else 0
    return NONE
