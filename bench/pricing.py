"""What a batch costs to price from a user's own kernel."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

import pickroute as pr

from .common import seconds, sized, tracked
from .internals import own_pricing
from .versions import set_versions

# Orders per batch in each class.
CLASSES = {"a10-n80-c60": 4, "a30-n80-c75": 5, "a10-n2000-p1to3-c48": 24}
AT_ONCE, CALLS = 256, 400


@numba.njit
def _price_often(pricer: Any, starts: np.ndarray, members: np.ndarray, calls: int) -> np.ndarray:
    for _ in range(calls):
        lengths = pr.batch_lengths(pricer, starts, members)
    return lengths


class UsersKernel:
    """`batch_lengths` on 256 random batches a call."""

    params, param_names = list(CLASSES), ("class",)

    def setup(self, size: str) -> None:
        if not hasattr(pr, "pricer"):
            raise NotImplementedError("this commit has no public pricer")
        instance, rng = pr.load(f"batching-{size}-000"), np.random.default_rng(0)
        members = np.concatenate([rng.permutation(instance.orders)[: CLASSES[size]] for _ in range(AT_ONCE)])
        self.arguments = pr.pricer(instance), np.arange(AT_ONCE + 1) * CLASSES[size], members, sized(CALLS)
        self.public: Callable[[], np.ndarray] = lambda: _price_often(*self.arguments)

    @tracked("ns")
    def track_time_per_batch(self, size: str) -> float:
        return 1e9 * seconds(self.public, rounds=25)[0] / (AT_ONCE * sized(CALLS))

    @tracked("times what the built-in methods pay")
    def track_against_own_methods(self, size: str) -> float:
        try:
            own = own_pricing(*self.arguments)
        except ImportError:
            return np.nan
        np.testing.assert_array_equal(self.public(), own())
        users, ours = seconds(self.public, own, rounds=25)
        return users / ours


set_versions(globals())
