"""Check the arguments of `compare`, and turn them into one `Setting` for each algorithm to run."""

import json
import logging
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

from pickroute._version import __version__
from pickroute.allocation.api import RULE_NAMES
from pickroute.allocation.choosing import OPTIMAL
from pickroute.batching.registry import METHODS
from pickroute.comparison.plugins.algorithms import LIMITS, Algorithm, resolve
from pickroute.datasets.solutions import SCORINGS, WALKED, AnyInstance, outline
from pickroute.model import InputError, ScatteredInstance, Warehouse
from pickroute.model.batches import load_limits
from pickroute.model.checks import number, one_of, several, whole_number
from pickroute.model.warehouse import checked_point
from pickroute.routing.checking.trips import SHORTEST_TOUR, Trip
from pickroute.routing.registry import POLICIES
from pickroute.routing.routes import check_request

_log = logging.getLogger(__name__)

# The kind of a comparison of rules. Its instances are those of the routing set.
ALLOCATION = "allocation"

DEFAULT_TIME_LIMIT = 1.0
# The default timeout of a user's function is _TIMEOUT_FACTOR × its time limit + _TIMEOUT_SECONDS.
_TIMEOUT_FACTOR, _TIMEOUT_SECONDS = 2.0, 1.0
# The default timeouts without a time limit, in seconds. They are generous, and only meant to end a run that hangs.
_POLICY_TIMEOUT, _METHOD_TIMEOUT = 60.0, 600.0


class Terms(NamedTuple):
    """How routes are made and scored. All runs of a comparison share these terms, so their totals are comparable."""

    scoring: str = WALKED
    trip: Trip = SHORTEST_TOUR
    reroute: bool = False

    @property
    def columns(self) -> dict[str, Any]:
        """The trip and `reroute` as columns of a result row, with points written as JSON."""
        start, end = (json.dumps(point) if isinstance(point, tuple) else point for point in self.trip[:2])
        return {"minimise": self.trip.minimise, "start": start, "end": end, "reroute": self.reroute}


class Limits(NamedTuple):
    time_limit: float | None = None
    iterations: int | None = None
    timeout: float | None = None


@dataclass(frozen=True)
class Setting:
    """One line of the summary: a policy, a method under a policy, or a rule under optimal routing.

    Attributes:
        limits: the limits of each run. Only a user's function has a timeout.
        tuning: the parameters of a built-in method, such as an `IlsSettings`.
    """

    name: str
    policy: Algorithm
    method: Algorithm | None
    terms: Terms
    limits: Limits
    tuning: Any = None
    rule: Algorithm | None = None

    @property
    def own(self) -> list[Algorithm]:
        """The user's functions among the policy, the method and the rule."""
        return [algorithm for algorithm in (self.policy, self.method, self.rule) if algorithm and algorithm.packed]

    @property
    def takes_seed(self) -> bool:
        if self.method is None:
            return self.rule is not None and self.rule.takes("seed")
        return self.method.takes("seed") if self.method.packed else METHODS[self.method.name].searches

    @property
    def final_policy(self) -> str | None:
        """The name of the built-in policy whose routes are scored, or None if a user's policy makes them."""
        return "optimal" if self.terms.reroute else None if self.policy.packed else self.policy.name

    @cached_property
    def columns(self) -> dict[str, Any]:
        """The columns that all result rows of this setting share."""
        given = dict(zip(LIMITS, self.limits, strict=False))
        if (method := self.method or self.rule) and method.packed:
            given = {key: limit if method.takes(key) else method.fixed.get(key) for key, limit in given.items()}
        given |= {} if self.tuning is None else vars(self.tuning)
        return {
            "algorithm": self.name,
            "policy": self.policy.name,
            "method": self.method and self.method.name,
            "parameters": json.dumps({name: value for name, value in given.items() if value is not None}),
            "time_limit": self.limits.time_limit,
            "pickroute_version": __version__,
            **self.terms.columns,
            **({} if self.rule is None else {"rule": self.rule.name}),
        }


def checked_terms(warehouses: Collection[Warehouse], scoring: Any, trip: Trip, reroute: object) -> Terms:
    for warehouse in warehouses:
        if reroute:
            check_request(warehouse, "optimal", *trip)
        start = None if trip.start is None else checked_point(warehouse, trip.start, "start")
        end = trip.end if trip.end is None or isinstance(trip.end, str) else checked_point(warehouse, trip.end, "end")
    if isinstance(end, str):
        one_of(end, ("front",), "end")
    one_of(trip.minimise, ("length", "duration"), "quantity to minimise")
    return Terms(one_of(scoring, SCORINGS, "scoring"), Trip(start, end, trip.minimise), bool(reroute))


def checked_limits(time_limit: object, iterations: object, timeout: object = None) -> Limits:
    return Limits(
        None if time_limit is None else number(time_limit, "time_limit", above=0),
        None if iterations is None else whole_number(iterations, "iterations", at_least=1, at_most=2**62),
        None if timeout is None else number(timeout, "timeout", above=0),
    )


def listed(given: Any, what: str, advice: str = "") -> list[Any]:
    """Return `given` as a list, which must be neither empty nor contain duplicates. `what` names it in errors."""
    items = several(given)
    if not items:
        raise InputError(f"give at least one of {what}")
    if twice := [item for i, item in enumerate(items) if item in items[:i]]:
        raise InputError(f"{twice[0]} is among the {what} twice{advice}")
    return items


def name_of(method: str | None, policy: str, policies: Collection[str]) -> str:
    """Return a setting's name in tables. A method's name includes its policy only if there are several `policies`."""
    return policy if method is None else method if len(policies) == 1 else f"{method}+{policy}"


def make_settings(
    kind: str, instances: list[AnyInstance], policies: Any, methods: Any, terms: Terms, limits: Limits
) -> list[Setting]:
    """Return a setting for each policy, or on the batching set for each pair of a method and a policy."""
    routers = _routers(kind, dict.fromkeys(instance.warehouse for instance in instances), policies, terms.trip)
    if kind == "routing":
        if methods is not None or limits[:2] != (None, None) or terms.reroute:
            raise InputError("methods, limits and reroute are for the batching set")
        alone = Limits(timeout=limits.timeout or _POLICY_TIMEOUT)
        return [Setting(router.label, router, None, terms, alone if router.packed else Limits()) for router in routers]

    for instance in instances:
        load_limits(outline(instance))
        if isinstance(instance, ScatteredInstance):
            check_request(instance.warehouse, "optimal", *terms.trip)
    settings, labels = [], [router.label for router in routers]
    batchers = _algorithms(list(METHODS) if methods is None else methods, METHODS, "method", terms.trip)
    for method, router in product(batchers, routers):
        if router.packed and not method.packed and method.name != "fcfs":
            raise InputError(
                f"method {method.name!r} is compiled and cannot call the policy {router.label}; "
                "compare that policy on the routing set, or under fcfs or a method of your own"
            )
        if method.packed:
            run_limits, tuning = _own_limits(method, limits), None
        else:
            run_limits, tuning = _built_in_options(method, limits)
        if method.packed or router.packed:
            run_limits = _supervised(run_limits, limits, _METHOD_TIMEOUT)
        settings.append(Setting(name_of(method.label, router.label, labels), router, method, terms, run_limits, tuning))
    return settings


def rule_settings(instances: list[AnyInstance], rules: Any, terms: Terms, limits: Limits) -> list[Setting]:
    """Return a setting for each allocation rule, under optimal routing."""
    if terms.reroute:
        raise InputError("reroute is for the batching set; the places of a rule are always routed optimally")
    warehouses = dict.fromkeys(instance.warehouse for instance in instances)
    (router,), settings = _routers(ALLOCATION, warehouses, ["optimal"], terms.trip), []
    for rule in _algorithms(RULE_NAMES if rules is None else rules, RULE_NAMES, "rule", terms.trip):
        run_limits = (
            _supervised(_own_limits(rule, limits), limits, _POLICY_TIMEOUT)
            if rule.packed
            else _rule_limits(rule, limits)
        )
        settings.append(Setting(rule.label, router, None, terms, run_limits, rule=rule))
    return settings


def _rule_limits(rule: Algorithm, limits: Limits) -> Limits:
    """Return the limits of a built-in rule. Only `optimal` takes one, a time limit."""
    if rule.name != OPTIMAL:
        if rule.fixed:
            raise InputError(f"{rule.label}: the rule {rule.name} takes no parameters")
        return Limits()
    try:
        for key in rule.fixed:
            one_of(key, ("time_limit",), "parameter")
        return checked_limits(rule.fixed.get("time_limit", limits.time_limit), None)
    except InputError as error:
        raise InputError(f"{rule.label}: {error}") from None


def _supervised(run_limits: Limits, limits: Limits, default_timeout: float) -> Limits:
    """Return `run_limits` with a timeout: the caller's, or one derived from the time limit, or the default."""
    derived = run_limits.time_limit and _TIMEOUT_FACTOR * run_limits.time_limit + _TIMEOUT_SECONDS
    return run_limits._replace(timeout=limits.timeout or derived or default_timeout)


def _routers(kind: str, warehouses: Collection[Warehouse], policies: Any, trip: Trip) -> list[Algorithm]:
    """Resolve the routing policies, and check that the built-in ones apply to every warehouse.

    The default is every applicable policy on the routing set, and otherwise the first of them.
    """
    if policies is None:
        # From the depot, a second exact policy would only repeat `optimal`.
        usable = [
            name
            for name, policy in POLICIES.items()
            if all(map(policy.fits, warehouses)) and (name == "optimal" or not policy.exact or trip.start is not None)
        ]
        policies = usable if kind == "routing" else usable[:1]
    routers = _algorithms(policies, POLICIES, "policy", trip)
    for router, warehouse in product(routers, warehouses):
        if router.packed is None:
            if router.fixed:
                raise InputError(f"{router.label}: the policy {router.name} takes no parameters")
            check_request(warehouse, router.name, *trip)
    return routers


def _algorithms(given: Any, built_in: Collection[str], kind: str, trip: Trip) -> list[Algorithm]:
    """Resolve the given names or functions into algorithms with distinct labels.

    Warns of a user's function that lacks a parameter for a non-default start, end or objective.
    """
    plural = "policies" if kind == "policy" else f"{kind}s"
    if isinstance(given, Mapping):
        for label in given:
            if not isinstance(label, str) or not label.strip() or not label.isprintable():
                raise InputError(f"the name of a {kind} must be one line of text, not {label!r}")
        found = [resolve(given[label], built_in, kind, label) for label in listed(list(given), plural)]
    else:
        found = [resolve(item, built_in, kind) for item in listed(given, plural)]
    advice = f'; give each its own name, as in {plural}={{"a": first, "b": second}}'
    listed([algorithm.label for algorithm in found], plural, advice)
    asked = [key for key, value, usual in zip(Trip._fields, trip, SHORTEST_TOUR, strict=True) if value != usual]
    for algorithm in found:
        if algorithm.packed and (unknown := [key for key in asked if key not in algorithm.accepts]):
            message = "%s: has no parameter %s, so it is scored on terms that it is not told."
            _log.warning(message, algorithm.label, " or ".join(unknown))
    return found


def _own_limits(method: Algorithm, limits: Limits) -> Limits:
    """Return the limits of a user's method or rule.

    A time limit that is fixed in the function comes first. Otherwise the caller's limits apply, whether or not the
    function takes them. The default time limit applies only to a function that takes `time_limit`.
    """
    if "time_limit" in method.fixed:
        seconds = method.fixed["time_limit"]
        return Limits(float(seconds) if seconds and 0 < seconds < float("inf") else None, limits.iterations)
    if limits[:2] == (None, None) and method.takes("time_limit"):
        return Limits(DEFAULT_TIME_LIMIT)
    return Limits(*limits[:2])


def _built_in_options(method: Algorithm, limits: Limits) -> tuple[Limits, Any]:
    """Split the parameters given with a built-in method's name into its limits and its settings object, if any."""
    entry, given = METHODS[method.name], dict(method.fixed)
    known = [*LIMITS] * entry.searches + [field.name for field in (fields(entry.settings) if entry.settings else ())]
    try:
        if given and not known:
            raise InputError(f"the method {method.name} takes no parameters")
        for key in given:
            one_of(key, known, "parameter")
        run_limits = checked_limits(
            given.pop("time_limit", limits.time_limit), given.pop("iterations", limits.iterations)
        )
        tuning = entry.settings(**given) if given and entry.settings else None
    except InputError as error:
        raise InputError(f"{method.label}: {error}") from None
    if not entry.searches:
        return Limits(), tuning
    return (Limits(DEFAULT_TIME_LIMIT) if run_limits == Limits() else run_limits), tuning
