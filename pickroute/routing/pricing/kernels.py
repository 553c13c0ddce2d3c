"""The data behind a pricer's handle, and the kernels that evaluate batches with it."""

from typing import NamedTuple

import numpy as np

from pickroute.jit import Handle, Pinned, address, aligned, call, call_locked, helper, kernel, read_only, reader
from pickroute.model import Instance
from pickroute.model.checks import Floats, Ints
from pickroute.routing.lanes import LANES
from pickroute.routing.lanes.evaluation import encode_lists, evaluate_mask_unions, evaluate_pick_unions
from pickroute.routing.lanes.lattice import NO_LATTICE, Lattice, Masks
from pickroute.routing.lanes.selection import Evaluator, exact_lattice, make_evaluator, mask_words
from pickroute.routing.request import Request, example_request

# `checked_price` returns NO_FAULT, or 2 * (position of the invalid index) + (IN_STARTS or IN_MEMBERS).
NO_FAULT = -1
IN_STARTS, IN_MEMBERS = 0, 1

# This many words take 256 MB. If the orders' masks would need more, batches are evaluated from their picks.
_MOST_MASK_WORDS = 1 << 26


class State(NamedTuple):
    """The data behind a pricer's handle. Order i has the picks `offsets[i]:offsets[i + 1]` of `aisle` and `y`."""

    entry: int  # the address of `_from_masks` or `_from_picks`
    evaluator: Evaluator
    rows: Masks  # [order, word]: the order's picks as a bit mask; not used without a lattice
    offsets: Ints
    aisle: Ints
    y: Floats  # in the kernels' coordinates
    distinct_starts: Ints  # scratch, with `distinct_members`: `LANES` batches without their repeated orders
    distinct_members: Ints
    is_member: Ints  # [order]: scratch, zero between uses
    lock: Ints  # [1]: held while a checked call uses the scratch space


class _Head(NamedTuple):
    """The first field of the tuple behind any pricer's handle: the address of the kernel that `price` calls."""

    entry: int


def pinned_state(request: Request, instance: Instance, lattice: Lattice | None = None) -> Pinned[State]:
    """Encode the orders as masks, compile the kernels that the request needs, and return the pinned state.

    By default the lattice is found from the instance's picks. If there is no lattice, if a pick is off it, or if the
    masks would be too large, the state evaluates batches from their picks instead.
    """
    lattice = lattice or exact_lattice(request.frame, instance.y)
    width = mask_words(request, lattice)
    width *= width * instance.orders <= _MOST_MASK_WORDS
    rows = aligned(instance.orders * width, np.uint32).reshape(instance.orders, width)
    picks = read_only(instance.offsets), read_only(instance.aisle), read_only(instance.y)
    if not rows.size or not encode_lists(lattice, instance.warehouse.aisles, *picks, rows):
        lattice = NO_LATTICE
    indices = np.zeros(1, np.int64)
    entry = address(_from_masks if lattice.words else _from_picks, 0, indices, indices, np.zeros(1))
    evaluator = make_evaluator(request, lattice, len(instance.y))
    return Pinned(_new_state(entry, evaluator, rows, request, instance), _example)


def sibling_state(state: State, request: Request, instance: Instance) -> Pinned[State]:
    """Return a state that shares the masks of `state`, but has separate scratch space."""
    evaluator = make_evaluator(request, state.evaluator.lattice, len(instance.y))
    return Pinned(_new_state(state.entry, evaluator, state.rows, request, instance), _example)


def _new_state(entry: int, evaluator: Evaluator, rows: Masks, request: Request, instance: Instance) -> State:
    picks = read_only(instance.offsets), read_only(instance.aisle), read_only(request.frame.stretch(instance.y))
    scratch = (np.zeros(size, np.int64) for size in (LANES + 1, LANES * instance.orders + 1, instance.orders, 1))
    return State(entry, evaluator, rows, *picks, *scratch)


def _example() -> State:
    """Return a state that serves only to show the Numba types of all states."""
    request = example_request()
    instance = Instance(request.warehouse, [0], [], [])
    evaluator = make_evaluator(request, NO_LATTICE, 0, compiles=False)
    return _new_state(0, evaluator, np.zeros((1, 1), np.uint32), request, instance)


_state, _head = reader(_example), reader(lambda: _Head(0))


@kernel
def price(pricer: Handle, starts: Ints, members: Ints, costs: Floats) -> None:
    """Set `costs[i]` to the cost of the route for the orders `members[starts[i]:starts[i + 1]]`.

    The indices are not checked. The pricer's scratch space is overwritten, so each thread needs a separate pricer.
    Batches are evaluated `LANES` at a time, and a smaller group takes as long as a full one.
    """
    call(_head(pricer).entry, (pricer, starts, members, costs))


@kernel
def checked_price(pricer: Handle, starts: Ints, members: Ints, costs: Floats) -> int:
    """Do what `price` does, but check the indices first, and hold the pricer's lock so that threads can share it.

    `starts` must be longer than `costs`. Return NO_FAULT on success. If an index is invalid, evaluate nothing and
    return 2 * (its position) + (IN_STARTS or IN_MEMBERS).
    """
    state, count = _state(pricer), len(costs)
    orders = np.uint64(len(state.is_member))
    # The loops have no early exit, so that they vectorise. A negative index read as unsigned is too large, so one
    # comparison checks both bounds.
    is_bad = (starts[0] < 0) | (starts[count] > len(members))
    for batch in range(count):
        is_bad |= starts[batch] > starts[batch + 1]
    if not is_bad:
        for i in range(np.uint64(starts[0]), np.uint64(starts[count])):
            is_bad |= np.uint64(members[i]) >= orders
    if is_bad:
        return _first_fault(starts[: count + 1], members, len(state.is_member))
    call_locked(np.int64(state.lock.ctypes.data), state.entry, (pricer, starts, members, costs))
    return NO_FAULT


@helper
def _first_fault(starts: Ints, members: Ints, orders: int) -> int:
    """Return the fault code of the first invalid index, looking at `starts` first. One index must be invalid."""
    for i in range(len(starts)):
        if not (starts[i - 1] if i else 0) <= starts[i] <= len(members):
            return 2 * i + IN_STARTS
    i = starts[0]
    while i < starts[-1] - 1 and 0 <= members[i] < orders:
        i += 1
    return int(2 * i + IN_MEMBERS)


@helper
def _from_masks(pricer: Handle, starts: Ints, members: Ints, costs: Floats) -> int:
    """Implement `price` with the orders' masks. An order that a batch repeats does not change the OR."""
    state = _state(pricer)
    evaluate_mask_unions(state.evaluator, state.rows, state.offsets, starts, members, costs)
    return 0


@helper
def _from_picks(pricer: Handle, starts: Ints, members: Ints, costs: Floats) -> int:
    """Implement `price` by sorting each batch's picks.

    Repeated orders are removed from each batch first, because the work arrays have room for each pick only once.
    `state.is_member` marks the orders of the current batch, and is zero again after each batch.
    """
    state = _state(pricer)
    distinct_starts, distinct_members, is_member = state.distinct_starts, state.distinct_members, state.is_member
    for base in range(0, len(costs), LANES):
        group, at = costs[base : base + LANES], 0
        for lane in range(len(group)):
            for order in members[starts[base + lane] : starts[base + lane + 1]]:
                distinct_members[at] = order
                at += 1 - is_member[order]
                is_member[order] = 1
            distinct_starts[lane + 1] = at
            for order in distinct_members[distinct_starts[lane] : at]:
                is_member[order] = 0
        evaluate_pick_unions(
            state.evaluator, state.offsets, state.aisle, state.y, distinct_starts, distinct_members, group
        )
    return 0
