"""The Python interface for evaluating batches: `pricer`, `batch_lengths`, and the types that they use."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pickroute.jit import address, read_only
from pickroute.model import InputError, Instance, Point
from pickroute.model.checks import Floats, integers
from pickroute.model.instance import check_instance
from pickroute.model.warehouse import is_shortcut
from pickroute.routing.lanes import LANES
from pickroute.routing.lanes.selection import WORK_PER_CALL, relative_work
from pickroute.routing.pricing.kernels import IN_STARTS, NO_FAULT, checked_price, pinned_state, sibling_state
from pickroute.routing.request import End, Minimise, make_request

NO_STARTS = "starts needs one entry more than there are batches, so it cannot be empty"

# The work that one order line adds to evaluating a batch. On a lattice that is its share of the union of the masks, and
# otherwise its share of sorting the picks.
_WORK_PER_MASKED_LINE, _WORK_PER_SORTED_LINE = 0.3, 4.0


class Traits(NamedTuple):
    """The properties of a pricer's costs that a search may rely on. Work is in units of about 10 ns."""

    is_monotone: bool  # adding an order never lowers a batch's cost
    is_subadditive: bool  # one tour for two batches never costs more than their two separate tours
    tie: float  # costs this close differ only by rounding
    work_per_batch: int
    work_per_line: float


class Pricer:
    """What `pricer` returns, to be passed to `batch_lengths`. A copy or a pickle of it is built anew."""

    def __init__(self, instance: Instance, policy: str, start: Point | None, end: End, minimise: Minimise) -> None:
        check_instance(instance)
        request = make_request(instance.warehouse, policy, minimise, start, end, instance.y)
        # The attributes below are used elsewhere in the package, but are not part of the stable public interface.
        self._arguments = instance, policy, request.start, request.end, minimise
        self._request, self._state = request, pinned_state(request, instance)
        self._handle, self._orders = self._state.handle, instance.orders
        self._traits = Traits(
            # `clear-aisle-first` is not monotone from a given start: it may force a detour that one more pick would
            # avoid.
            policy == "optimal" or (request.policy.exact and start is None),
            request.policy.exact and request.is_depot_tour and not is_shortcut(instance.warehouse),
            request.floor.slack,
            relative_work(request, self._state.value.evaluator.lattice),
            _WORK_PER_MASKED_LINE if self._state.value.evaluator.lattice.words else _WORK_PER_SORTED_LINE,
        )

    @property
    def _words(self) -> tuple[int, int, int]:
        """The address of `checked_price`, the pricer's handle, and the number of orders.

        A user's kernel knows nothing else about a pricer, so a kernel in Numba's cache stays valid in a later release.
        """
        return _checked_entry(), self._handle, self._orders

    def _for_thread(self) -> "Pricer":
        """Return a pricer with separate scratch space, for unchecked use by another thread. The masks are shared."""
        other = object.__new__(Pricer)
        state = sibling_state(self._state.value, self._request, self._arguments[0])
        vars(other).update(vars(self), _state=state, _handle=state.handle)
        return other

    def _for_part(self, part: Instance) -> "Pricer":
        """Return a pricer for `part`, which has some of the orders. It keeps the lattice, so nothing is compiled."""
        other, state = object.__new__(Pricer), pinned_state(self._request, part, self._state.value.evaluator.lattice)
        vars(other).update(vars(self), _state=state, _handle=state.handle, _orders=part.orders)
        other._arguments = part, *self._arguments[1:]
        return other

    def __reduce__(self) -> tuple[Any, ...]:
        return Pricer, self._arguments

    def __repr__(self) -> str:
        return f"Pricer({self._arguments[0]!r}, policy={self._arguments[1]!r})"


class BadIndex(InputError):
    """The error for an invalid entry of `starts` or `members`.

    Its arguments are only numbers, because a kernel cannot format a message. They are the fault code of
    `checked_price`, the invalid value, the number of orders, and the length of `members`.
    """

    def __str__(self) -> str:
        fault, value, orders, members = self.args
        if fault % 2 == IN_STARTS:
            return (
                f"starts[{fault // 2}] is {value}, but starts must not fall, and lie between 0 and the "
                f"length of members ({members:,})"
            )
        return f"members[{fault // 2}] is {value}, but the instance has {orders:,} orders, which count from 0"


def pricer(
    instance: Instance,
    policy: str = "optimal",
    start: Point | None = None,
    end: End = None,
    *,
    minimise: Minimise = "length",
) -> Pricer:
    """Prepare an instance's orders for `batch_lengths`. The other arguments are those of `route`."""
    made = Pricer(instance, policy, start, end, minimise)
    _checked_entry()
    return made


def batch_lengths(pricer: Pricer, starts: ArrayLike, members: ArrayLike) -> Floats:
    """Return the length of each batch's route, or its duration if the pricer minimises that.

    Batch i is the orders `members[starts[i]:starts[i + 1]]`. The capacity plays no part, an order that a batch lists
    twice counts once, and an empty batch is a route without picks. Batches are evaluated 16 at a time, so pass many in
    one call. This function also works under `numba.njit`.
    """
    if not isinstance(pricer, Pricer):
        raise InputError(f"pricer must be what pickroute.pricer returns, not {type(pricer).__name__}")
    bounds, orders = read_only(integers(starts, "starts")), read_only(integers(members, "members"))
    if not len(bounds):
        raise InputError(NO_STARTS)
    costs, piece = np.empty(len(bounds) - 1), LANES * (1 + WORK_PER_CALL // LANES // pricer._traits.work_per_batch)
    for low in range(0, max(len(costs), 1), piece):
        fault = checked_price(pricer._handle, bounds[low:], orders, costs[low : low + piece])
        if fault != NO_FAULT:
            # A position in `starts` counts from this piece's first batch, so shift it to the whole array.
            fault, faulty = (fault + 2 * low, bounds) if fault % 2 == IN_STARTS else (fault, orders)
            raise BadIndex(fault, int(faulty[fault // 2]), pricer._orders, len(orders))
    return costs


@cache
def _checked_entry() -> int:
    """Compile `checked_price`, and return the address by which users' kernels call it."""
    indices = read_only(np.zeros(1, np.int64))
    return address(checked_price, 0, indices, indices, np.zeros(1))
