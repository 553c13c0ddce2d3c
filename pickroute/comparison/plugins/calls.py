"""Call users' functions in a worker: unpacked and warmed up once per process, and timed without compilation."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import Any

from pickroute.comparison.plugins.algorithms import Algorithm
from pickroute.comparison.plugins.packing import Copy, Packed, unpack
from pickroute.comparison.plugins.timing import Clock, rehearse
from pickroute.model import Instance, Point, Warehouse

# Enough to pass once through a search's main loop.
_WARM_UP_LIMITS = {"time_limit": 0.05, "iterations": 1}

_copy = lru_cache(maxsize=32)(unpack)
_warm: set[tuple[object, ...]] = set()


def call_policy(policy: Algorithm, warehouse: Warehouse, picks: list[Point], clock: Clock) -> Any:
    copy = _copy(_packed(policy))
    if picks and _is_first_time(policy):
        rehearse(lambda: _route(unpack(_packed(policy)), warehouse, picks[::-1], Clock()))
    return _route(copy, warehouse, picks, clock)


def call_method(method: Algorithm, policy: Algorithm, instance: Instance, clock: Clock, **options: Any) -> Any:
    """`options` are the seed and the limits."""

    def warm_up() -> None:
        # Spare copies take the warm-up, so that it leaves nothing in the state of those whose answers count.
        with _functions(method, policy, unpack) as (function, router):
            short = {key: _shorter(key, options[key]) for key in _WARM_UP_LIMITS if key in method.accepts}
            _finished(function(replace(instance, name="warm-up"), **method.arguments(policy=router, **options) | short))

    with _functions(method, policy, _copy) as (function, router):
        if _is_first_time(method, policy):
            rehearse(warm_up)
        arguments = method.arguments(policy=router, **options)
        with clock.running():
            return _finished(function(instance, **arguments))


def _route(copy: Copy, warehouse: Warehouse, picks: list[Point], clock: Clock) -> Any:
    with copy.at_home(), clock.running():
        return _finished(copy.function(warehouse, picks))


def _finished(answer: Any) -> Any:
    """A generator does its work only when it is read."""
    return list(answer) if isinstance(answer, Iterator) else answer


@contextmanager
def _functions(method: Algorithm, policy: Algorithm, copy_of: Any) -> Iterator[tuple[Any, Any]]:
    """The method's function, and the policy as the method gets it."""
    with ExitStack() as stack:
        copies = [copy_of(algorithm.packed) for algorithm in (policy, method) if algorithm.packed]
        for copy in copies:
            stack.enter_context(copy.at_home())
        yield copies[-1].function, copies[0].function if policy.packed else policy.name


def _shorter(limit: str, given: float | None) -> float:
    return min(_WARM_UP_LIMITS[limit], given or _WARM_UP_LIMITS[limit])


def _is_first_time(*algorithms: Algorithm) -> bool:
    key = tuple(algorithm.packed.token if algorithm.packed else algorithm.name for algorithm in algorithms)
    first = key not in _warm
    _warm.add(key)
    return first


def _packed(algorithm: Algorithm) -> Packed:
    assert algorithm.packed is not None
    return algorithm.packed
