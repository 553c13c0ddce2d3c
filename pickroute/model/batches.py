"""What makes a grouping of orders feasible, and the pick lists that it gives."""

from itertools import chain
from typing import Any

import numpy as np

from pickroute.model.checks import Floats, InputError, Ints, whole_number
from pickroute.model.instance import Instance, line_indices, order_name

# Fractional sizes that add up to the capacity on paper may pass it by rounding. Whole ones may not, however large.
_RELATIVE_EXCESS, _MOST_EXCESS = 1e-12, 0.25


def with_rounding(load: float) -> float:
    """The most that rounding can make of a load, whatever the sequence in which its sizes are added."""
    return min(load * (1 + _RELATIVE_EXCESS), load + _MOST_EXCESS)


def load_limit(instance: Instance) -> float:
    """The largest load that counts as within the capacity. Raises unless every order fits a cart."""
    if instance.capacity is None:
        raise InputError(f"{instance.name or 'the instance'} has no capacity, and batching needs one")
    limit = with_rounding(instance.capacity)
    too_large = np.flatnonzero(instance.sizes > limit)
    if len(too_large):
        order = int(too_large[0])
        raise InputError(
            (f"{instance.name}: " if instance.name else "")
            + f"order {order_name(instance, order)} has size {instance.sizes[order]:.16g}, "
            + f"more than the cart's capacity of {instance.capacity:.16g}"
            + (f" (so do {len(too_large) - 1:,} more orders)" if len(too_large) > 1 else "")
        )
    return limit


def checked_batches(instance: Instance, batches: Any) -> list[list[int]]:
    """`batches` as lists of order indices, without empty ones, if they hold every order once within the capacity."""
    try:
        groups = [[whole_number(o, "an order's index", at_most=instance.orders - 1) for o in b] for b in batches]
    except TypeError:
        raise InputError("batches must be lists of order indices") from None
    times = np.bincount(np.fromiter(chain.from_iterable(groups), np.int64), minlength=instance.orders)
    for wrong, cause in ((times > 1, "is batched more than once"), (times == 0, "is in no batch")):
        if wrong.any():
            raise InputError(f"order {order_name(instance, int(wrong.argmax()))} {cause}")
    limit = load_limit(instance)
    for index, group in enumerate(groups):
        load = instance.sizes[group].sum()
        # Twice the tolerance, because a solver may have added the same sizes in another sequence.
        if load > with_rounding(limit):
            raise InputError(f"batch {index} holds {load:.16g}, more than the capacity of {instance.capacity:.16g}")
    return [group for group in groups if group]


def batch_picks(instance: Instance, batches: list[list[int]]) -> tuple[Ints, Ints, Floats]:
    """Offsets, aisles and y of one pick list per batch, each in the sequence of `instance.lines(batch)`."""
    orders = np.fromiter(chain.from_iterable(batches), np.int64)
    lines = line_indices(instance.offsets, orders)
    lines_before = np.concatenate([[0], np.cumsum(np.diff(instance.offsets)[orders])])
    offsets = lines_before[np.cumsum([0, *map(len, batches)])]
    return offsets.astype(np.int64), instance.aisle[lines], instance.y[lines]
