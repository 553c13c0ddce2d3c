"""Sets of priced, feasible batches: the columns of the set-partitioning model."""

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
    members: Members  # [column, slot]: its orders, then as padding the number of orders
    costs: Floats

    def take(self, which: Ints | NDArray[np.bool_] | slice) -> "Columns":
        return Columns(self.members[which].copy(), self.costs[which].copy())


def empty_columns(count: int, width: int) -> Columns:
    return Columns(np.empty((count, width), np.int16), np.empty(count))


def joined(*parts: Columns) -> Columns:
    return Columns(np.concatenate([part.members for part in parts]), np.concatenate([part.costs for part in parts]))


def plan_columns(problem: Problem, labels: Ints) -> Columns:
    starts, orders = grouped(labels)
    members = np.full((len(starts) - 1, problem.most_members), problem.orders, np.int16)
    members[np.arange(members.shape[1]) < np.diff(starts)[:, None]] = orders
    return Columns(members, problem.costs(starts, orders))


def plan_labels(columns: Columns, orders: int) -> Ints | None:
    """The plan that these columns make, if they hold every order once."""
    if not (np.bincount(columns.members.ravel(), minlength=orders)[:orders] == 1).all():
        return None
    labels = np.empty(orders + 1, np.int64)
    labels[columns.members] = np.arange(len(columns.costs))[:, None]
    return labels[:orders]


def reduced_costs(columns: Columns, duals: Floats) -> Floats:
    """`duals` are the orders' and then that of the number of batches."""
    out = np.empty(len(columns.costs))
    _reduce(columns, np.append(duals[:-1], 0.0), float(duals[-1]), out)
    return out


def smallest(values: Floats, count: int) -> Ints:
    """The indices of the `count` smallest values, in increasing sequence of index. Ties go to the earlier."""
    if len(values) <= count:
        return np.arange(len(values))
    limit = np.partition(values, count)[count]
    chosen = values < limit
    chosen[np.flatnonzero(values == limit)[: count - chosen.sum()]] = True
    return np.flatnonzero(chosen)


def column_keys(columns: Columns) -> Keys:
    """A hash of each column's orders. Only the search may rely on two columns' keys being different."""
    keys = np.empty(len(columns.costs), np.uint64)
    _hash(columns.members, keys)
    return keys


def distinct(columns: Columns) -> Columns:
    return columns.take(np.sort(np.unique(column_keys(columns), return_index=True)[1]))


@helper
def order_key(order: int) -> np.uint64:
    return scramble(np.uint64(order + 1))


@kernel
def _reduce(columns: Columns, duals: Floats, batch_dual: float, out: Floats) -> None:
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
