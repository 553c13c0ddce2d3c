"""Side costs and side constraints of a batch, as a pricer that wraps the pricer of routes.

So the methods' kernels need to know nothing of further limits, groups or set-up times, and a problem without them has
no overhead. A batch that breaks a constraint has an infinite cost. The wrapper preserves monotonicity: if adding an
order never lowers a route's cost, it never lowers a batch's cost either.
"""

from typing import NamedTuple

import numpy as np

from pickroute.jit import Handle, Pinned, address, helper, reader
from pickroute.model.checks import Floats, Ints
from pickroute.routing.pricing import price


class Terms(NamedTuple):
    """The data of the side costs and constraints. Arrays that play no part are empty.

    With weights, a batch's whole time is multiplied by the highest weight w of its orders. The unweighted picking time
    is the same in all plans and is left out, so the cost is w * (route + set-up time) + (w - 1) * picking time.
    """

    entry: int  # the address of the kernel that `price` calls
    routes: Handle
    setup_time: float
    weights: Floats  # [order]: 1 or more
    pick_times: Floats  # [order]
    sizes: Floats  # [limit, order]
    limits: Floats
    groups: Ints  # [order]


def no_terms() -> Terms:
    nothing = np.zeros(0)
    return Terms(0, 0, 0.0, nothing, nothing, np.zeros((0, 0)), nothing, np.zeros(0, np.int64))


def with_terms(routes: Handle, terms: Terms) -> tuple[Handle, object]:
    """Return the handle of a pricer that adds the side costs to `routes`, and an object to keep alive for it."""
    if not (terms.setup_time or len(terms.weights) or len(terms.limits) or len(terms.groups)):
        return routes, None
    indices = np.zeros(1, np.int64)
    pinned = Pinned(terms._replace(entry=address(_price, 0, indices, indices, np.zeros(1)), routes=routes), no_terms)
    return pinned.handle, pinned


_terms = reader(no_terms)


@helper
def _price(handle: Handle, starts: Ints, members: Ints, costs: Floats) -> int:
    """Write the cost of each batch `members[starts[i]:starts[i + 1]]`, with its side costs, into `costs[i]`."""
    terms = _terms(handle)
    price(terms.routes, starts, members, costs)
    for batch in range(len(costs)):
        orders, cost = members[starts[batch] : starts[batch + 1]], costs[batch] + terms.setup_time
        # Unsigned indices spare Numba's test for negative ones.
        if len(terms.weights):
            weight, picking = 1.0, 0.0
            for order in orders:
                weight = max(weight, terms.weights[np.uint64(order)])
                picking += terms.pick_times[np.uint64(order)]
            cost = weight * cost + (weight - 1) * picking
        for limit in range(len(terms.limits)):
            load = 0.0
            for order in orders:
                load += terms.sizes[limit, np.uint64(order)]
            cost = cost if load <= terms.limits[limit] else np.inf
        if len(terms.groups):
            for order in orders:
                cost = cost if terms.groups[np.uint64(order)] == terms.groups[np.uint64(orders[0])] else np.inf
        costs[batch] = cost
    return 0
