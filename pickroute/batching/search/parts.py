"""The batches that one thread anneals, with a table of what each order would add to the cost of each batch.

A part numbers its orders and batches from 0. An order's *slot* is its position within its batch. Its *seat* is its
index in flat arrays of the shape [batch // WIDTH, slot, batch % WIDTH]. So one SIMD vector holds the same slot of
`WIDTH` batches, and a few vectors hold every order of those batches that another order could be swapped with.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickroute.batching.problem import Problem, grouped
from pickroute.jit import aligned, inlined
from pickroute.jit.simd import WIDTH
from pickroute.model.checks import Floats, Ints

Singles = NDArray[np.float32]

# An overloaded batch may hold this many more orders than any feasible one.
_EXTRA_SLOTS = 2


class Part(NamedTuple):
    """A set of batches with its estimates.

    The estimates go stale as batches change. That only costs time, since every move is evaluated before it is made.
    """

    orders: Ints  # [order]: its number in the instance
    sizes: Floats  # [order]
    kinds: Ints  # [order]: as in `Problem`
    limit: float
    batch_of: Ints  # [order]
    seat_of: Ints  # [order]
    members: Ints  # [batch, slot]: the part's numbers
    priced_members: Ints  # [batch, slot]: the instance's numbers
    held: Ints  # [batch]: how many orders
    load: Floats  # [batch]
    cost: Floats  # [batch]; 0 for an empty one
    is_stale: NDArray[np.bool_]  # [batch]: whether it has changed since its estimates were made
    # [order, batch]: what adding the order costs, or for its present batch what removing it saves. Batches are padded
    # to whole vectors, at an infinite cost, and a last row of zeros stands for no order.
    insertion: Singles
    seated_insertion: Singles  # [batch, seat]: the same for the order in that seat
    seated_saving: Singles  # [seat]: what removing its order saves; minus infinity for a free seat
    seated_size: Singles  # [seat]
    overload: Singles  # [batch], padded: the load minus the limit
    slots_used: Ints  # [batch // WIDTH]: an upper bound on the number of orders in each of these batches


def make_part(problem: Problem, orders: Ints, labels: Ints, spare: int) -> Part:
    """Return a part with the batches that `labels` make of `orders`, and `spare` empty ones. All are marked stale."""
    starts, ranked = grouped(labels)
    size, batches = len(orders), len(starts) - 1 + spare
    count, vectors = np.append(np.diff(starts), np.zeros(spare, np.int64)), -(-batches // WIDTH)
    slots = min(problem.most_members + _EXTRA_SLOTS, size)
    batch_of, slot_of = np.empty((2, size), np.int64)
    batch_of[ranked] = np.repeat(np.arange(batches), count)
    slot_of[ranked] = np.arange(size) - starts[batch_of[ranked]]
    members = np.zeros((batches, slots), np.int64)
    members[batch_of, slot_of] = np.arange(size)
    # An odd number of vectors keeps the rows of `seated_insertion` from sharing a set of the processor's cache.
    seats, sizes = (vectors * slots | 1) * WIDTH, problem.sizes[orders]
    part = Part(
        orders,
        sizes,
        problem.kinds[orders],
        problem.limit,
        batch_of,
        (batch_of // WIDTH * slots + slot_of) * WIDTH + batch_of % WIDTH,
        members,
        orders[members],
        count,
        np.bincount(batch_of, sizes, batches).astype(np.float64),
        np.append(problem.costs(starts, orders[ranked]), np.zeros(spare)),
        np.ones(batches, np.bool_),
        aligned((size + 1) * vectors * WIDTH, np.float32).reshape(size + 1, -1),
        aligned(batches * seats, np.float32).reshape(batches, -1),
        aligned(seats, np.float32),
        aligned(seats, np.float32),
        aligned(vectors * WIDTH, np.float32),
        np.maximum.reduceat(count, np.arange(0, batches, WIDTH)),
    )
    part.insertion[:size, batches:], part.seated_saving[:] = np.inf, -np.inf
    part.seated_saving[part.seat_of], part.seated_size[part.seat_of] = 0.0, sizes
    part.overload[:batches] = part.load - problem.limit
    return part


@inlined
def seat_at(part: Part, batch: int, slot: int) -> np.uint64:
    batch_index, width = np.uint64(batch), np.uint64(WIDTH)
    return (batch_index // width * np.uint64(part.members.shape[1]) + np.uint64(slot)) * width + batch_index % width


@inlined
def slot_of(part: Part, order: int) -> int:
    first = seat_at(part, part.batch_of[np.uint64(order)], 0)
    return int(np.int64((np.uint64(part.seat_of[np.uint64(order)]) - first) // np.uint64(WIDTH)))


@inlined
def _put(part: Part, order: int, batch: int, slot: int) -> None:
    """Put an order into a slot of a batch, and copy its size and estimates to that seat."""
    # Unsigned indices spare Numba's test for negative ones.
    order_index, place, seat = np.uint64(order), (np.uint64(batch), np.uint64(slot)), seat_at(part, batch, slot)
    part.members[place], part.priced_members[place] = order, part.orders[order_index]
    part.batch_of[order_index], part.seat_of[order_index] = batch, seat
    part.seated_saving[seat], part.seated_size[seat] = part.insertion[order_index, place[0]], part.sizes[order_index]
    for other in range(np.uint64(len(part.held))):
        part.seated_insertion[other, seat] = part.insertion[order_index, other]


@inlined
def swap(part: Part, first: int, second: int) -> None:
    """Exchange two orders of different batches. The caller must `settle` both batches."""
    batch, slot = part.batch_of[first], slot_of(part, first)
    _put(part, first, part.batch_of[second], slot_of(part, second))
    _put(part, second, batch, slot)


@inlined
def shift(part: Part, order: int, target: int) -> None:
    """Move an order to batch `target`, and fill its slot with its batch's last order. The caller must `settle` both."""
    source = part.batch_of[order]
    part.held[source] -= 1
    _put(part, part.members[source, part.held[source]], source, slot_of(part, order))
    part.seated_saving[seat_at(part, source, part.held[source])] = -np.inf
    _put(part, order, target, part.held[target])
    part.held[target] += 1
    part.slots_used[target // WIDTH] = max(part.slots_used[target // WIDTH], part.held[target])


@inlined
def settle(part: Part, batch: int, cost: float) -> None:
    """Give a changed batch its new cost and mark it stale. The load is summed afresh, so rounding does not pile up."""
    load = 0.0
    for order in part.members[batch, : part.held[batch]]:
        load += part.sizes[np.uint64(order)]
    part.load[batch], part.overload[batch] = load, load - part.limit
    part.cost[batch], part.is_stale[batch] = cost, True
