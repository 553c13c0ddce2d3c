"""Make a part's estimates, and find the moves that they say could pass.

A move takes one order or two from a batch to another, and may bring one back. Its estimate is the sum of the orders'
insertion costs less their savings, as if each moved alone, plus the exact change in the price of overloads.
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
    """What would leave a batch, and what is asked of a move that takes it."""

    batch: int
    order: int
    second: int  # the part's number of orders, if only one leaves
    size: float
    overload: float  # of the batch without them; negative where it has room
    penalty: float  # per unit of overload
    most: float  # a move passes if the rest of its estimate is below this


@helper
def estimate(pricer: Handle, part: Part, batch: int, low: int, high: int, candidates: Candidates) -> None:
    """Refresh what the orders `low:high` add to a batch, or save by leaving it.

    `candidates` needs room for one more than that, each as wide as a batch and an order. The last is the batch itself,
    which is priced here because `pricer` may be a quicker one than gave `part.cost`.
    """
    count, own, members, at = part.held[batch], part.priced_members[batch], candidates.members, np.uint64(0)
    for order in range(np.uint64(low), np.uint64(high + 1)):
        for slot in range(np.uint64(count)):
            members[at + slot] = own[slot]
        if order == high:
            at += np.uint64(count)
        elif part.batch_of[order] != batch:
            members[at + np.uint64(count)] = part.orders[order]
            at += np.uint64(count + 1)
        else:
            members[at + (np.uint64(part.seat_of[order]) - seat_at(part, batch, 0)) // np.uint64(WIDTH)] = own[
                count - 1
            ]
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
    """A bit for each of the batches from `vector * WIDTH` on with which some move passes."""
    zero, penalty, left_behind = splat(0.0), splat(offer.penalty), splat(offer.overload)
    before = load(part.overload, vector * WIDTH)
    after = add(before, splat(offer.size))
    best = multiply(penalty, add(maximum(after, zero), maximum(left_behind, zero)))
    seat, row = np.int64(seat_at(part, vector * WIDTH, 0)), offer.batch * part.seated_insertion.shape[1]
    for _ in range(part.slots_used[np.uint64(vector)]):
        size = load(part.seated_size, seat)
        overloads = add(maximum(subtract(after, size), zero), maximum(add(left_behind, size), zero))
        back = subtract(load(part.seated_insertion, row + seat), load(part.seated_saving, seat))
        best = minimum(add(multiply(penalty, overloads), back), best)
        seat += WIDTH
    width = part.insertion.shape[1]
    there = add(
        load(part.insertion, offer.order * width + vector * WIDTH),
        load(part.insertion, offer.second * width + vector * WIDTH),
    )
    bits = below(add(best, subtract(there, multiply(penalty, maximum(before, zero)))), splat(offer.most))
    home = offer.batch - vector * WIDTH
    return int(bits & ~(1 << home) if 0 <= home < WIDTH else bits)


@inlined
def next_bit(bits: int, turn: int) -> int:
    """The first of `WIDTH` bits that is set from position `turn` on, going round."""
    return int((trailing_zeros((bits | bits << WIDTH) >> turn) + turn) & (WIDTH - 1))


@inlined
def partner(part: Part, offer: Offer, taker: int, turn: int) -> int:
    """An order of `taker` that passes as the one to go back, or NONE if none need or none does.

    It is the first from slot `turn` on, going round, where the slot behind the last stands for none.
    """
    there, count = np.uint64(taker), part.held[np.uint64(taker)]
    before = part.load[there] - part.limit
    after, home = before + offer.size, np.uint64(offer.batch)
    most = offer.most - part.insertion[np.uint64(offer.order), there] - part.insertion[np.uint64(offer.second), there]
    most += offer.penalty * max(before, 0.0)
    slot = turn
    for _ in range(count + 1):
        size = back = 0.0
        if slot < count:
            seat = seat_at(part, taker, slot)
            size, back = part.seated_size[seat], part.seated_insertion[home, seat] - part.seated_saving[seat]
        if back + offer.penalty * (max(after - size, 0.0) + max(offer.overload + size, 0.0)) < most:
            return int(part.members[there, np.uint64(slot)]) if slot < count else NONE
        slot = slot + 1 if slot < count else 0
    return NONE
