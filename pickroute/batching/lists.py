"""A plan that kernels can change quickly: each batch is a linked list of its orders."""

from typing import NamedTuple

import numpy as np

from pickroute.batching.candidates import Candidates
from pickroute.batching.problem import Problem, grouped
from pickroute.jit import inlined
from pickroute.model.checks import Floats, Ints

NONE = -1


class Lists(NamedTuple):
    """A plan as linked lists. There is room for one more batch than there are orders, so some batch is always empty."""

    batch_of: Ints  # [order]
    following: Ints  # [order]: the next in its batch, or NONE
    head: Ints  # [batch]: its first order, or NONE
    load: Floats  # [batch]
    cost: Floats  # [batch]
    sizes: Floats  # [order]


def make_lists(problem: Problem, labels: Ints) -> Lists:
    """Return the lists of a plan for all orders, with the batches' costs."""
    lists, costs = linked_lists(problem.sizes, labels), problem.costs(*grouped(labels))
    lists.cost[: len(costs)] = costs
    return lists


def linked_lists(sizes: Floats, labels: Ints, orders: Ints | None = None) -> Lists:
    """Return the lists of a plan for `orders` (by default all), without costs. Batches are numbered by rising label."""
    orders = np.arange(len(sizes)) if orders is None else orders
    starts, positions = grouped(labels)
    members, batches, room = orders[positions], len(starts) - 1, len(orders) + 1
    links = np.full(len(sizes), NONE), np.full(len(sizes), NONE), np.full(room, NONE)
    lists = Lists(*links, np.zeros(room), np.zeros(room), sizes)
    lists.batch_of[members] = np.repeat(np.arange(batches), np.diff(starts))
    lists.following[members[:-1]] = members[1:]
    lists.following[members[starts[1:] - 1]] = NONE
    lists.head[:batches] = members[starts[:-1]]
    lists.load[:batches] = np.add.reduceat(sizes[members], starts[:-1])
    return lists


@inlined
def write_batch(lists: Lists, batch: int, without: int, members: Ints, at: int) -> int:
    """Write the batch's orders, except the order `without`, into `members` from `at` on. Return where they end."""
    order = lists.head[batch]
    while order != NONE:
        members[at] = order
        at += order != without
        order = lists.following[order]
    return at


@inlined
def add_candidate(lists: Lists, candidates: Candidates, index: int, batch: int, without: int, added: int) -> None:
    """Write the batch, minus order `without` and plus order `added`, as candidate `index`. Either may be NONE."""
    at = write_batch(lists, batch, without, candidates.members, candidates.starts[index])
    candidates.members[at] = added
    candidates.starts[index + 1] = at + (added != NONE)


@inlined
def adopt(lists: Lists, batch: int, candidates: Candidates, index: int) -> None:
    """Replace the batch by an evaluated candidate. The load is summed afresh, so that rounding does not pile up."""
    head, load = NONE, 0.0
    for i in range(candidates.starts[index + 1] - 1, candidates.starts[index] - 1, -1):
        order = candidates.members[i]
        lists.batch_of[order], lists.following[order] = batch, head
        head, load = order, load + lists.sizes[order]
    lists.head[batch], lists.load[batch] = head, load
    lists.cost[batch] = 0.0 if head == NONE else candidates.costs[index]


@inlined
def empty_batch(lists: Lists) -> int:
    batch = 0
    while lists.head[batch] != NONE:
        batch += 1
    return batch
