"""One picker's shift, after Lu et al. (2016), section 5.

Orders queue in the sequence of their arrival. A tour starts once enough of the cart is booked, or the next order no
longer fits. Under an interventionist strategy an order that arrives during a tour joins it if none is waiting and it
fits. The picker is then rerouted: at once when walking in an aisle, after the current pick when picking, and at the
next aisle when walking on a cross aisle.

The kernels work in the navigator's coordinates, which are scaled so that a distance equals a travel time.
"""

from typing import NamedTuple

import numpy as np

from pickroute.jit import helper, inlined, kernel, read_only
from pickroute.model import Instance, Warehouse
from pickroute.model.batches import load_limits
from pickroute.model.checks import Floats, Ints
from pickroute.routing.rerouting import Navigator, Rerouting, reroute

_AT_DEPOT = -1
_TIME, _AISLE, _Y, _LOAD = range(4)
_NEXT_ORDER, _PENDING, _LOGGED, _TOURS, _FULL = range(5)


class Rules(NamedTuple):
    intervenes: bool  # whether an order may join a tour that is under way
    start_load: float  # the booked load at which a tour starts
    limit: float  # the cart's largest load
    pick_time: float
    shift_length: float  # infinite: work until every order is delivered


class Demand(NamedTuple):
    """Orders in the sequence of their arrival."""

    arrival: Floats  # [order]
    sizes: Floats  # [order]
    offsets: Ints  # [order + 1]: the order's first line


class Picker(NamedTuple):
    """The state of the simulation, which the kernels change."""

    state: Floats  # time, aisle, y, booked load
    counts: Ints  # the first order not yet booked, lines to pick, rows logged, tours finished, whether the log is full
    pending: Ints  # the lines to pick
    log: Floats  # [event, (time, aisle, y)]
    tour: Ints  # [order]: the tour that delivered it
    picked: Floats  # [line]: the time of its pick
    delivered: Floats  # [order]: the time of its delivery


class Shift(NamedTuple):
    """The outcome of a shift. An order that is not delivered within it has tour -1 and the delivery time NaN."""

    tour: Ints  # [order]
    delivered: Floats  # [order]
    picked: Floats  # [line]
    trace: Floats  # [event, (time, x, y)]: the picker moves at constant speed from each event to the next
    distance: float  # the total length of the finished tours


def run_shift(
    instance: Instance,
    arrival: Floats,
    policy: str,
    intervenes: bool,
    start_share: float,
    pick_time: float,
    shift_length: float,
) -> Shift:
    """Simulate one shift. The instance's orders must be in the sequence of `arrival`."""
    rerouting, limit, lines = Rerouting(instance, policy), float(load_limits(instance)[0]), len(instance.y)
    rules = Rules(intervenes, start_share * limit * (1 - 1e-9), limit, pick_time, shift_length)
    demand = Demand(*map(read_only, (arrival, instance.sizes, instance.offsets)))
    picker = Picker(
        np.zeros(4),
        np.zeros(5, np.int64),
        np.empty(lines, np.int64),
        np.empty((16 * lines + 1024, 3)),
        np.full(instance.orders, -1),
        np.full(lines, np.nan),
        np.full(instance.orders, np.nan),
    )
    # Python sees Ctrl-C only between calls.
    tours_per_call = 1 + 100_000 // rerouting.states
    while not _work(rerouting.navigator, demand, rules, picker, tours_per_call):
        if picker.counts[_FULL]:
            picker.counts[_FULL] = False
            picker = picker._replace(log=np.concatenate([picker.log, np.empty_like(picker.log)]))
    log = picker.log[: picker.counts[_LOGGED]]
    trace = _own_coordinates(instance.warehouse, rerouting, log)
    steps = np.abs(np.diff(trace[:, 1:], axis=0))
    if links := instance.warehouse.depot_links:
        aisles = np.sort(np.column_stack([log[:-1, _AISLE], log[1:, _AISLE]]))
        by_link = (aisles[:, 0] == _AT_DEPOT) & (aisles[:, 1] != _AT_DEPOT)
        steps[by_link, 0], steps[by_link, 1] = [links[int(aisle)] for aisle in aisles[by_link, 1]], 0
    return Shift(picker.tour, picker.delivered, picker.picked, trace, float(steps.sum()))


def _own_coordinates(warehouse: Warehouse, rerouting: Rerouting, log: Floats) -> Floats:
    """Convert the log's rows (time, aisle, y) to rows (time, x, y) in the warehouse's coordinates."""
    y = rerouting.own_y(log[:, _Y])
    trace = np.column_stack([log[:, _TIME], np.array(warehouse.aisle_x)[log[:, _AISLE].astype(np.int64)], y])
    trace[log[:, _AISLE] == _AT_DEPOT, 1:] = warehouse.depot_xy
    return trace


@kernel
def _work(navigator: Navigator, demand: Demand, rules: Rules, picker: Picker, tours: int) -> bool:
    """Make up to `tours` tours, record them in `picker`, and return whether the shift is over.

    A tour that ends after the shift is undone. So is a tour that overflows the log. In that case `counts[_FULL]` is
    set, and the caller must enlarge the log and call again.
    """
    state, counts = picker.state, picker.counts
    for _ in range(tours):
        first, logged, began = counts[_NEXT_ORDER], counts[_LOGGED], state[_TIME]
        if not _wait_for_orders(demand, rules, picker):
            return True
        _make_tour(navigator, demand, rules, picker)
        if state[_TIME] > rules.shift_length or counts[_LOGGED] > len(picker.log):
            over = state[_TIME] > rules.shift_length
            counts[_NEXT_ORDER], counts[_LOGGED], counts[_FULL], state[_TIME] = first, logged, not over, began
            return over
        for order in range(first, counts[_NEXT_ORDER]):
            picker.tour[order], picker.delivered[order] = counts[_TOURS], state[_TIME]
        counts[_TOURS] += 1
    return False


@helper
def _wait_for_orders(demand: Demand, rules: Rules, picker: Picker) -> bool:
    """Wait at the depot and book orders until a tour can start. Return False if no further tour ever starts."""
    state, counts, orders = picker.state, picker.counts, len(demand.arrival)
    first, state[_LOAD] = counts[_NEXT_ORDER], 0.0
    while True:
        _book(demand, rules, picker)
        order = counts[_NEXT_ORDER]
        is_full = order < orders and demand.arrival[order] <= state[_TIME]
        if order > first and (is_full or state[_LOAD] >= rules.start_load):
            return True
        if order == orders:
            return order > first and rules.shift_length == np.inf
        state[_TIME] = demand.arrival[order]


@helper
def _next_booking(demand: Demand, rules: Rules, picker: Picker) -> float:
    """Return the arrival time of the next order, or infinity if there is none or it does not fit the cart."""
    order = picker.counts[_NEXT_ORDER]
    fits = order < len(demand.arrival) and picker.state[_LOAD] + demand.sizes[order] <= rules.limit
    return demand.arrival[order] if fits else np.inf


@helper
def _book(demand: Demand, rules: Rules, picker: Picker) -> None:
    """Add the orders that have arrived to the cart, in sequence, until one does not fit."""
    counts = picker.counts
    while _next_booking(demand, rules, picker) <= picker.state[_TIME]:
        order = counts[_NEXT_ORDER]
        for line in range(demand.offsets[order], demand.offsets[order + 1]):
            picker.pending[counts[_PENDING]] = line
            counts[_PENDING] += 1
        picker.state[_LOAD] += demand.sizes[order]
        counts[_NEXT_ORDER] += 1


@inlined
def _move(picker: Picker, seconds: float, aisle: float, y: float) -> None:
    """Advance the time, put the picker at this position, and log the event. An event beyond the log is only counted."""
    state, row = picker.state, picker.counts[_LOGGED]
    state[_TIME], state[_AISLE], state[_Y] = state[_TIME] + seconds, aisle, y
    if row < len(picker.log):
        picker.log[row, _TIME], picker.log[row, _AISLE], picker.log[row, _Y] = state[_TIME], aisle, y
    picker.counts[_LOGGED] += 1


@helper
def _make_tour(navigator: Navigator, demand: Demand, rules: Rules, picker: Picker) -> None:
    """Walk from the depot past all booked lines and back, with a new route whenever an order joins the tour."""
    state = picker.state
    _move(picker, 0.0, _AT_DEPOT, navigator.depot_y)
    aisle = navigator.depot_aisle
    if aisle < 0:
        reroute(navigator, aisle, navigator.depot_y, picker.pending[: picker.counts[_PENDING]])
        aisle = int(navigator.path[0, 0])
    _move(picker, navigator.depot_legs[aisle], aisle, navigator.depot_y)
    while True:
        if rules.intervenes:
            _book(demand, rules, picker)
        count = reroute(navigator, int(state[_AISLE]), state[_Y], picker.pending[: picker.counts[_PENDING]])
        next_arrival = _next_booking(demand, rules, picker) if rules.intervenes else np.inf
        if _follow(navigator, count, rules, picker, next_arrival):
            break
    _move(picker, navigator.depot_legs[int(state[_AISLE])], _AT_DEPOT, navigator.depot_y)


@helper
def _follow(navigator: Navigator, count: int, rules: Rules, picker: Picker, next_arrival: float) -> bool:
    """Walk and pick along the first `count` waypoints of `navigator.path`. Changes `picker`.

    Returns True at the end of the path, and False if the order that arrives at `next_arrival` calls for a new route
    first. Each pass of the loop moves on to the next waypoint, or does and logs one of three things:

    - It walks along the aisle to the next pick or waypoint. The arrival can cut this short.
    - It makes a pick, which is always completed.
    - It walks along a cross aisle to the next aisle, which is always completed too.
    """
    x, path = navigator.x, navigator.path
    state, pending, counts, waypoint = picker.state, picker.pending, picker.counts, 0
    while waypoint < count:
        aisle, y = int(state[_AISLE]), state[_Y]
        target = path[waypoint, 1] if path[waypoint, 0] == aisle else y
        nearest = -1
        for index in range(counts[_PENDING]):
            position = navigator.y[pending[index]]
            if navigator.aisle[pending[index]] == aisle and min(y, target) <= position <= max(y, target):
                target, nearest = position, index
        if nearest < 0 and target == y and path[waypoint, 0] == aisle:
            waypoint += 1
        elif state[_TIME] >= next_arrival:
            return False
        elif target != y:
            share = min((next_arrival - state[_TIME]) / abs(target - y), 1.0)
            if share < 1:
                reached = min(max(y + share * (target - y), min(y, target)), max(y, target))
                state[_TIME] = next_arrival
                _move(picker, 0.0, aisle, reached)
            else:
                _move(picker, abs(target - y), aisle, target)
        elif nearest >= 0:
            _move(picker, rules.pick_time, aisle, y)
            picker.picked[pending[nearest]] = state[_TIME]
            counts[_PENDING] -= 1
            pending[nearest] = pending[counts[_PENDING]]
        else:
            next_aisle = aisle + (1 if path[waypoint, 0] > aisle else -1)
            _move(picker, abs(x[next_aisle] - x[aisle]), next_aisle, y)
    return True
