"""Sets of feasible batches with their costs: the columns of the set-partitioning model."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickroute.batching.generator import scramble
from pickroute.batching.problem import Problem, grouped
from pickroute.jit import helper, kernel
from pickroute.model.checks import Floats, Ints

Members = NDArray[np.int16]
Keys = NDArray[np.uint64]


class Columns(NamedTuple):
    members: Members  # [column, slot]: the column's orders; unused slots hold the number of orders
    costs: Floats

    def take(self, which: Ints | NDArray[np.bool_] | slice) -> "Columns":
        return Columns(self.members[which].copy(), self.costs[which].copy())


def empty_columns(count: int, width: int) -> Columns:
    return Columns(np.empty((count, width), np.int16), np.empty(count))


def joined(*parts: Columns) -> Columns:
    return Columns(np.concatenate([part.members for part in parts]), np.concatenate([part.costs for part in parts]))


def plan_columns(problem: Problem, labels: Ints) -> Columns:
    """Return the batches of a plan as columns."""
    starts, orders = grouped(labels)
    members = np.full((len(starts) - 1, problem.most_members), problem.orders, np.int16)
    members[np.arange(members.shape[1]) < np.diff(starts)[:, None]] = orders
    return Columns(members, problem.costs(starts, orders))


def plan_labels(columns: Columns, orders: int) -> Ints | None:
    """Return the labels of the plan that these columns make, or None unless they hold every order exactly once."""
    if not (np.bincount(columns.members.ravel(), minlength=orders)[:orders] == 1).all():
        return None
    labels = np.empty(orders + 1, np.int64)
    labels[columns.members] = np.arange(len(columns.costs))[:, None]
    return labels[:orders]


def reduced_costs(columns: Columns, duals: Floats) -> Floats:
    """Return each column's reduced cost. `duals` has one dual per order, and last the dual of the number of batches."""
    out = np.empty(len(columns.costs))
    _reduce(columns, np.append(duals[:-1], 0.0), float(duals[-1]), out)
    return out


def smallest(values: Floats, count: int) -> Ints:
    """Return the indices of the `count` smallest values, in increasing order. Ties go to the lower index."""
    if len(values) <= count:
        return np.arange(len(values))
    limit = np.partition(values, count)[count]
    chosen = values < limit
    chosen[np.flatnonzero(values == limit)[: count - chosen.sum()]] = True
    return np.flatnonzero(chosen)


def column_keys(columns: Columns) -> Keys:
    """Return a hash of each column's set of orders. Hashes can collide, so no proof may rely on them."""
    keys = np.empty(len(columns.costs), np.uint64)
    _hash(columns.members, keys)
    return keys


def distinct(columns: Columns) -> Columns:
    """Return the first column of each hash. A collision drops a column, so this is only for heuristics."""
    return columns.take(np.sort(np.unique(column_keys(columns), return_index=True)[1]))


@helper
def order_key(order: int) -> np.uint64:
    """Return an order's hash. The hash of a batch is the sum of these, and so ignores the sequence of its orders."""
    return scramble(np.uint64(order + 1))


@kernel
def _reduce(columns: Columns, duals: Floats, batch_dual: float, out: Floats) -> None:
    """Write the reduced costs into `out` [column]. `duals` is [order + 1], with a last entry of 0 for the padding."""
    for column in range(len(out)):
        value = columns.costs[column] - batch_dual
        for slot in range(columns.members.shape[1]):
            value -= duals[np.uint16(columns.members[column, slot])]
        out[column] = value


@kernel
def _hash(members: Members, keys: Keys) -> None:
    for column in range(len(keys)):
        keys[column] = 0
        for slot in range(members.shape[1]):
            keys[column] += order_key(members[column, slot])
