"""What a batch costs to price, from a user's kernel and from the built-in methods."""

from contextlib import suppress
from functools import partial
from typing import Any

import numba
import numpy as np

import pickroute as pr

from .common import tracked
from .internals import built_in_pricing
from .reference import LANE_CODE
from .timing import Case, result, timed
from .versions import set_versions

# Orders per batch in each class.
CLASSES = {"a10-n80-c60": 4, "a30-n80-c75": 5, "a10-n2000-p1to3-c48": 24}
AT_ONCE, CALLS = 256, 50
USERS, BUILT_IN = "a user's kernel", "the built-in methods"


@numba.njit
def _price_often(pricer: Any, starts: np.ndarray, members: np.ndarray, calls: int) -> np.ndarray:
    for _ in range(calls):
        lengths = pr.batch_lengths(pricer, starts, members)
    return lengths


def seconds_per_batch() -> dict[tuple[str, str], np.ndarray]:
    """On 256 random batches a call, by class and by who prices them."""
    cases = {}
    for size, orders in CLASSES.items() if hasattr(pr, "pricer") else ():
        instance, rng = pr.load(f"batching-{size}-000"), np.random.default_rng(0)
        members = np.concatenate([rng.permutation(instance.orders)[:orders] for _ in range(AT_ONCE)])
        arguments, batches = (pr.pricer(instance), np.arange(AT_ONCE + 1) * orders, members, CALLS), AT_ONCE * CALLS
        cases[size, USERS] = Case(partial(_price_often, *arguments), batches, LANE_CODE)
        with suppress(ImportError):
            cases[size, BUILT_IN] = Case(built_in_pricing(*arguments), batches, LANE_CODE)
            np.testing.assert_array_equal(cases[size, USERS].call(), cases[size, BUILT_IN].call())
    return timed(cases, 3)


class Pricing:
    params, param_names = (list(CLASSES), [USERS, BUILT_IN]), ("class", "caller")

    def setup_cache(self) -> dict[tuple[str, str], np.ndarray]:
        return seconds_per_batch()

    @tracked("ns")
    def track_time_per_batch(self, times: dict[tuple[str, str], np.ndarray], size: str, caller: str) -> Any:
        return result(times.get((size, caller)), 1e9)


set_versions(globals())
