"""Call users' functions in a worker: unpacked and warmed up once per process, and timed without compilation."""

from collections.abc import Hashable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from pickroute.comparison.plugins.algorithms import Algorithm
from pickroute.comparison.plugins.packing import Copy, Packed, unpack
from pickroute.comparison.plugins.timing import Clock, rehearse
from pickroute.datasets.solutions import AnyInstance
from pickroute.model import InputError, Point, Stock, Warehouse
from pickroute.routing.checking.trips import SHORTEST_TOUR, Trip

# A warm-up's limits, which suffice to pass once through a search's main loop.
_WARM_UP_LIMITS = {"time_limit": 0.05, "iterations": 1}
# A first call may import libraries, so a warm-up's timeout is this much longer than a run's.
_WARM_UP_SECONDS = 5.0

_copy = lru_cache(maxsize=32)(unpack)
_warm: set[tuple[object, ...]] = set()


def call_policy(policy: Algorithm, warehouse: Warehouse, picks: list[Point], clock: Clock, trip: Trip) -> Any:
    """Call a user's policy on the clock, and return its unchecked answer. A spare copy warms up first."""
    copy, arguments = _copy(_packed(policy)), _told_of(policy, trip)
    if picks and _is_first_time(policy):
        rehearse(lambda: _route(unpack(_packed(policy)), warehouse, picks[::-1], _spare(clock), arguments))
    return _route(copy, warehouse, picks, clock, arguments)


def call_rule(
    rule: Algorithm,
    warehouse: Warehouse,
    stock: Stock,
    demand: dict[Hashable, float],
    clock: Clock,
    trip: Trip,
    **options: Any,
) -> Any:
    """Call a user's rule for one order on the clock, and return its unchecked answer.

    `options` are the seed and the limits. The function gets a copy of the demand, which it may change.
    """

    def call(copy: Copy, call_clock: Clock, changes: dict[str, float]) -> Any:
        arguments = rule.arguments(**options) | _told_of(rule, trip) | changes
        with copy.at_home(), call_clock.running():
            return _finished(copy.function(warehouse, stock, dict(demand), **arguments))

    if _is_first_time(rule):
        rehearse(lambda: call(unpack(_packed(rule)), _spare(clock), _short_limits(rule, options)))
    return call(_copy(_packed(rule)), clock, {})


def call_method(
    method: Algorithm, policy: Algorithm, instance: AnyInstance, clock: Clock, trip: Trip, **options: Any
) -> Any:
    """Call a user's method on the clock, and return its unchecked answer.

    `options` are the seed, the limits and `progress`.
    """

    def arguments(router: Any, **changes: Any) -> dict[str, object]:
        if policy.packed and (told := _told_of(policy, trip)):
            router = partial(router, **told)
        return method.arguments(policy=router, **options | changes) | _told_of(method, trip)

    def warm_up() -> None:
        # Warm up on spare copies, so that no state is left in the copies whose answers count.
        with _functions(method, policy, unpack) as (function, router), _spare(clock).running():
            given = arguments(router, progress=lambda total: None) | _short_limits(method, options)
            _finished(function(replace(instance, name="warm-up"), **given))

    with _functions(method, policy, _copy) as (function, router):
        if _is_first_time(method, policy):
            rehearse(warm_up)
        given = arguments(router)
        try:
            with clock.running():
                return _finished(function(instance, **given))
        except InputError as error:
            if policy.packed and str(error).startswith("unknown policy"):
                error.args = (f"{policy.label} is a Python function, and only a built-in policy's name will do here",)
            raise


def _told_of(algorithm: Algorithm, trip: Trip) -> dict[str, object]:
    """Return the fields of the trip to pass to the function. A default value is passed only if it is required."""
    return {
        key: value
        for key, value, usual in zip(Trip._fields, trip, SHORTEST_TOUR, strict=True)
        if algorithm.takes(key) and (value != usual or key in algorithm.needs)
    }


def _spare(clock: Clock) -> Clock:
    """Return a separate clock for a warm-up, with a longer timeout."""
    return Clock(clock.timeout and clock.timeout + _WARM_UP_SECONDS)


def _route(copy: Copy, warehouse: Warehouse, picks: list[Point], clock: Clock, arguments: dict[str, object]) -> Any:
    with copy.at_home(), clock.running():
        return _finished(copy.function(warehouse, picks, **arguments))


def _finished(answer: Any) -> Any:
    """Read an iterator into a list. A generator does its work only when it is read, and that work must be timed."""
    return list(answer) if isinstance(answer, Iterator) else answer


@contextmanager
def _functions(method: Algorithm, policy: Algorithm, copy_of: Any) -> Iterator[tuple[Any, Any]]:
    """Yield the method's function, and the policy to pass to it: a user's function or a built-in name."""
    with ExitStack() as stack:
        copies = [copy_of(algorithm.packed) for algorithm in (policy, method) if algorithm.packed]
        for copy in copies:
            stack.enter_context(copy.at_home())
        yield copies[-1].function, copies[0].function if policy.packed else policy.name


def _short_limits(algorithm: Algorithm, options: dict[str, Any]) -> dict[str, float]:
    """Return the limits of a warm-up, for those limits that the function accepts."""
    return {key: min(most, options[key] or most) for key, most in _WARM_UP_LIMITS.items() if key in algorithm.accepts}


def _is_first_time(*algorithms: Algorithm) -> bool:
    """Return whether this process has yet to warm up these algorithms together, and mark them as warmed up."""
    key = tuple(algorithm.packed.token if algorithm.packed else algorithm.name for algorithm in algorithms)
    first = key not in _warm
    _warm.add(key)
    return first


def _packed(algorithm: Algorithm) -> Packed:
    assert algorithm.packed is not None
    return algorithm.packed
