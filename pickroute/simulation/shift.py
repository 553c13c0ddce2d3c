"""One picker's shift, after Lu et al. (2016), section 5.

Orders queue in the sequence of their arrival. A tour starts once enough of the cart is booked, or the next order no
longer fits. Under an interventionist strategy an order that arrives during a tour joins it if none is waiting and it
fits, and the picker is rerouted: at once in an aisle, after the pick in hand, and on a cross aisle at the next aisle.

The kernel works in the frame that minimises duration, where a distance is a time.
"""

from typing import NamedTuple

import numpy as np

from pickroute.jit import call, helper, inlined, kernel, read_only
from pickroute.model import Instance
from pickroute.model.batches import load_limit
from pickroute.model.checks import Floats, Ints
from pickroute.routing.frame import Frame, Walker, make_frame
from pickroute.routing.problem import Ends, Problem, sort_picks

_AT_DEPOT = -1
_TIME, _AISLE, _Y, _LOAD = range(4)
_NEXT_ORDER, _PENDING, _LOGGED, _TOURS, _FULL = range(5)


class Rules(NamedTuple):
    intervenes: bool
    start_load: float
    limit: float
    pick_time: float
    depot_leg: float
    shift_length: float  # infinite: work until every order is delivered


class Demand(NamedTuple):
    """Orders in the sequence of their arrival."""

    arrival: Floats
    sizes: Floats
    offsets: Ints
    aisle: Ints
    y: Floats
    singles: Ints  # offsets that make each line a list of its own


class Picker(NamedTuple):
    state: Floats  # time, aisle, y, booked load
    counts: Ints  # the first order not yet booked, lines to pick, rows logged, tours finished, whether the log is full
    pending: Ints  # the lines to pick
    log: Floats  # [event, (time, aisle, y)]
    tour: Ints  # [order]
    picked: Floats  # [line]
    delivered: Floats  # [order]


class Shift(NamedTuple):
    """An order that is not delivered within the shift has tour -1 and NaN for its delivery."""

    tour: Ints  # [order]
    delivered: Floats  # [order]
    picked: Floats  # [line]
    trace: Floats  # [event, (time, x, y)]: the picker moves evenly from each to the next
    distance: float  # of the finished tours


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
    frame, limit, lines = (
        make_frame(instance.warehouse, policy, "duration", None, None, instance.y),
        load_limit(instance),
        len(instance.y),
    )
    rules = Rules(intervenes, start_share * limit * (1 - 1e-9), limit, pick_time, frame.depot_legs[0] / 2, shift_length)
    arrays = arrival, instance.sizes, instance.offsets, instance.aisle, frame.stretch(instance.y), np.arange(lines + 1)
    demand, walker = Demand(*map(read_only, arrays)), frame.walker(lines, any_start=True)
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
    tours_per_call = 1 + 100_000 // len(walker.problem.tables.components)
    while not _work(walker, demand, rules, picker, tours_per_call):
        if picker.counts[_FULL]:
            picker.counts[_FULL] = False
            picker = picker._replace(log=np.concatenate([picker.log, np.empty_like(picker.log)]))
    trace = _own_coordinates(frame, picker.log[: picker.counts[_LOGGED]])
    return Shift(
        picker.tour, picker.delivered, picker.picked, trace, float(np.abs(np.diff(trace[:, 1:], axis=0)).sum())
    )


def _own_coordinates(frame: Frame, log: Floats) -> Floats:
    """Undo the stretching. While the picker enters or leaves a subaisle, y stands still."""
    warehouse, cross = frame.warehouse, frame.floor.cross
    doors = np.column_stack([cross - warehouse.aisle_entry_time, cross + warehouse.aisle_entry_time])
    if warehouse.closed_at_rear:
        doors[-1] = cross[-1]
    y = np.interp(log[:, _Y], doors.ravel(), np.repeat(frame.cross_y, 2))
    trace = np.column_stack([log[:, _TIME], np.array(warehouse.aisle_x)[log[:, _AISLE].astype(np.int64)], y])
    trace[log[:, _AISLE] == _AT_DEPOT, 1:] = warehouse.depot_xy
    return trace


@kernel
def _work(walker: Walker, demand: Demand, rules: Rules, picker: Picker, tours: int) -> bool:
    """Make up to that many tours; True when the shift is over. A tour that overflows the log is taken back."""
    state, counts = picker.state, picker.counts
    for _ in range(tours):
        first, logged, began = counts[_NEXT_ORDER], counts[_LOGGED], state[_TIME]
        if not _wait_for_orders(demand, rules, picker):
            return True
        _make_tour(walker, demand, rules, picker)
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
    """Stay at the depot until a tour is due; False if none ever is."""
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
    """When the next order can join the cart; infinite if it does not fit."""
    order = picker.counts[_NEXT_ORDER]
    fits = order < len(demand.arrival) and picker.state[_LOAD] + demand.sizes[order] <= rules.limit
    return demand.arrival[order] if fits else np.inf


@helper
def _book(demand: Demand, rules: Rules, picker: Picker) -> None:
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
    state, row = picker.state, picker.counts[_LOGGED]
    state[_TIME], state[_AISLE], state[_Y] = state[_TIME] + seconds, aisle, y
    if row < len(picker.log):
        picker.log[row, _TIME], picker.log[row, _AISLE], picker.log[row, _Y] = state[_TIME], aisle, y
    picker.counts[_LOGGED] += 1


@helper
def _make_tour(walker: Walker, demand: Demand, rules: Rules, picker: Picker) -> None:
    base, state = walker.problem, picker.state
    _move(picker, 0.0, _AT_DEPOT, base.ends.start_y)
    _move(picker, rules.depot_leg, base.ends.start_aisle, base.ends.start_y)
    while True:
        if rules.intervenes:
            _book(demand, rules, picker)
        ends = Ends(int(state[_AISLE]), state[_Y], base.ends.end_aisle, base.ends.end_y)
        problem = Problem(base.floor, base.first, base.y, ends, base.tables, base.table, base.loop)
        sort_picks(
            problem, walker.lines, picker.pending[: picker.counts[_PENDING]], demand.singles, demand.aisle, demand.y
        )
        count = call(walker.policy, (problem, walker.path))
        news = _next_booking(demand, rules, picker) if rules.intervenes else np.inf
        if _follow(base.floor.x, walker.path, count, demand, rules, picker, news):
            break
    _move(picker, rules.depot_leg, _AT_DEPOT, base.ends.end_y)


@helper
def _follow(x: Floats, path: Floats, count: int, demand: Demand, rules: Rules, picker: Picker, news: float) -> bool:
    """Walk and pick along the path. True at its end, and False if an order that arrives at `news` reroutes first."""
    state, pending, counts, waypoint = picker.state, picker.pending, picker.counts, 0
    while waypoint < count:
        aisle, y = int(state[_AISLE]), state[_Y]
        target = path[waypoint, 1] if path[waypoint, 0] == aisle else y
        nearest = -1
        for index in range(counts[_PENDING]):
            position = demand.y[pending[index]]
            if demand.aisle[pending[index]] == aisle and min(y, target) <= position <= max(y, target):
                target, nearest = position, index
        if nearest < 0 and target == y and path[waypoint, 0] == aisle:
            waypoint += 1
        elif state[_TIME] >= news:
            return False
        elif target != y:
            share = min((news - state[_TIME]) / abs(target - y), 1.0)
            if share < 1:
                reached = min(max(y + share * (target - y), min(y, target)), max(y, target))
                state[_TIME] = news
                _move(picker, 0.0, aisle, reached)
            else:
                _move(picker, abs(target - y), aisle, target)
        elif nearest >= 0:
            _move(picker, rules.pick_time, aisle, y)
            picker.picked[pending[nearest]] = state[_TIME]
            counts[_PENDING] -= 1
            pending[nearest] = pending[counts[_PENDING]]
        else:
            onward = aisle + (1 if path[waypoint, 0] > aisle else -1)
            _move(picker, abs(x[onward] - x[aisle]), onward, y)
    return True
