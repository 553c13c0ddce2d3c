"""Check that a grouping of orders into batches is feasible, and build the batches' pick lists."""

from itertools import chain
from typing import Any

import numpy as np

from pickroute.model.checks import Floats, InputError, Ints, several, whole_number
from pickroute.model.instance import Instance, line_indices, order_name

# Fractional sizes whose exact sum is the capacity may exceed it by rounding, so a relative excess is tolerated. The
# absolute limit keeps whole-number sizes from exceeding even a very large capacity.
_RELATIVE_EXCESS, _MOST_EXCESS = 1e-12, 0.25


def with_rounding(load: float) -> float:
    """Return `load` plus the tolerance for the rounding error of adding its sizes in any sequence."""
    return min(load * (1 + _RELATIVE_EXCESS), load + _MOST_EXCESS)


def size_table(instance: Instance) -> Floats:
    """Return the sizes as an array [order, limit], even if there is only one limit."""
    return instance.sizes if instance.sizes.ndim == 2 else instance.sizes[:, None]


def load_limits(instance: Instance) -> Floats:
    """Return each of the cart's limits with its rounding tolerance. Raise unless every order fits a cart."""
    if instance.capacity is None:
        raise InputError(f"{instance.name or 'the instance'} has no capacity, and batching needs one")
    limits, sizes = np.array([with_rounding(limit) for limit in several(instance.capacity)]), size_table(instance)
    too_large = np.flatnonzero((sizes > limits).any(axis=1))
    if len(too_large):
        order = int(too_large[0])
        limit = int((sizes[order] > limits).argmax())
        raise InputError(
            (f"{instance.name}: " if instance.name else "")
            + f"order {order_name(instance, order)} has size {sizes[order, limit]:.16g}, "
            + f"more than the cart's {_limit_name(instance, limit)}"
            + (f" (so do {len(too_large) - 1:,} more orders)" if len(too_large) > 1 else "")
        )
    return limits


def _limit_name(instance: Instance, limit: int) -> str:
    limits = several(instance.capacity)
    return f"capacity of {limits[limit]:.16g}" + f" (limit {limit + 1} of {len(limits)})" * (len(limits) > 1)


def checked_batches(instance: Instance, batches: Any) -> list[list[int]]:
    """Validate `batches`, and return the non-empty ones as lists of order indices.

    Every order must be in exactly one batch. No batch may exceed a limit of the cart or mix the instance's groups.
    """
    try:
        checked = [[whole_number(o, "an order's index", at_most=instance.orders - 1) for o in b] for b in batches]
    except TypeError:
        raise InputError("batches must be lists of order indices") from None
    occurrences = np.bincount(np.fromiter(chain.from_iterable(checked), np.int64), minlength=instance.orders)
    for wrong, cause in ((occurrences > 1, "is batched more than once"), (occurrences == 0, "is in no batch")):
        if wrong.any():
            raise InputError(f"order {order_name(instance, int(wrong.argmax()))} {cause}")
    # Twice the tolerance, because a solver may have added the same sizes in another sequence.
    limits, sizes = [with_rounding(limit) for limit in load_limits(instance).tolist()], size_table(instance)
    for index, batch in enumerate(checked):
        for limit, load in enumerate(sizes[batch].sum(axis=0).tolist()):
            if load > limits[limit]:
                raise InputError(f"batch {index} holds {load:.16g}, more than the {_limit_name(instance, limit)}")
        if instance.groups is not None:
            labels = list(dict.fromkeys(instance.groups[order] for order in batch))
            if len(labels) > 1:
                raise InputError(f"batch {index} mixes orders of the groups {labels[0]!r} and {labels[1]!r}")
    return [batch for batch in checked if batch]


def batch_picks(instance: Instance, batches: list[list[int]]) -> tuple[Ints, Ints, Floats]:
    """Return offsets, aisles and y of one pick list per batch, each in the sequence of `instance.lines(batch)`."""
    orders = np.fromiter(chain.from_iterable(batches), np.int64)
    lines = line_indices(instance.offsets, orders)
    lines_before = np.concatenate([[0], np.cumsum(np.diff(instance.offsets)[orders])])
    offsets = lines_before[np.cumsum([0, *map(len, batches)])]
    return offsets.astype(np.int64), instance.aisle[lines], instance.y[lines]
