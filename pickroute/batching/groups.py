"""Batch each group of orders as a separate problem. The groups share the budget, and their lower bounds add up."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from pickroute.batching.problem import Problem, grouped
from pickroute.batching.run import Run
from pickroute.batching.settings import Progress, Recorder
from pickroute.model.checks import Ints
from pickroute.model.results import Stop

Solve = Callable[[Run], None]

# Groups that end with a proof leave budget over, which the other groups get in a further round. These are the most
# rounds, and the least share of the budget that is worth another round.
_ROUNDS, _WORTH_A_ROUND = 3, 0.1
# Setting a search up takes milliseconds however small its budget. With this many groups, the last might not be reached.
_MANY = 8


@dataclass
class _Group:
    orders: Ints
    labels: Ints
    total: float
    bound: float | None = None
    is_started: bool = False
    is_proven: bool = False


def solve_in_groups(
    run: Run, solve: Solve, begin: Solve | None, first_plan: Callable[[Problem], Ints], *, searches: bool
) -> None:
    """Call `solve` on each group of orders, and put the combined plan and lower bound into `run`.

    If the method `searches`, each group gets a share of the budget in proportion to its orders. Without a warm start,
    `first_plan` gives the batches that a group keeps if the budget ends before the group is reached. Where there are
    many groups, the quick method `begin` first improves on these batches in every group.
    """
    problem, budget = run.problem, run.budget
    if not len(problem.groups):
        solve(run)
        return
    is_warm = run.total < math.inf
    run.labels = labels = run.labels if is_warm else first_plan(problem)
    starts, members = grouped(labels)
    totals = np.bincount(problem.groups[members[starts[:-1]]], problem.costs(starts, members))
    starts, members = grouped(problem.groups)
    groups = [
        _Group(orders, labels[orders], total, is_started=is_warm)
        for orders, total in zip(np.split(members, starts[1:-1]), totals.tolist(), strict=True)
    ]
    # The small groups go first, since they are likeliest to need less than their share.
    waiting, run.total = sorted(groups, key=lambda group: len(group.orders)), float(totals.sum())
    cut_short: Stop | None = None
    if begin and not is_warm and len(groups) >= _MANY:
        for group in takewhile(lambda _: not budget.is_overdue, waiting):
            _take_turn(run, begin, group, 1)
    for _ in range(_ROUNDS if searches else 1):
        orders_left = sum(len(group.orders) for group in waiting)
        for group in waiting:
            if budget.is_overdue:
                break
            cut_short = _take_turn(run, solve, group, len(group.orders) / orders_left if searches else 1) or cut_short
            orders_left -= len(group.orders)
        waiting = [group for group in waiting if not group.is_proven]
        if not cut_short or budget.share_left < _WORTH_A_ROUND:
            break
    first_label = 0
    run.labels, run.total = np.empty(problem.orders, np.int64), math.fsum(group.total for group in groups)
    for group in groups:
        run.labels[group.orders] = first_label + (group_labels := np.unique(group.labels, return_inverse=True)[1])
        first_label += int(group_labels.max()) + 1
    if bounds := [group.bound for group in groups if group.bound is not None]:
        run.raise_bound(math.fsum(bounds))
    if not budget.is_spent():
        budget.cut_short = cut_short


def _take_turn(run: Run, solve: Solve, group: _Group, share: float) -> Stop | None:
    """Solve one group on a share of the budget left, and update `group` and `run.total`.

    Return the limit that cut the group's run short, or None if that run finished or has a proof.
    """
    others_total = run.total - group.total
    with run.part(run.problem.of_orders(group.orders), share) as group_run:
        group_run.progress = _Relay(run, others_total, group.total)
        if group.is_started:
            group_run.offer(group.labels)
        if group.bound is not None:
            group_run.raise_bound(group.bound)
        solve(group_run)
    group.labels, group.total, group.bound = group_run.labels, group_run.total, group_run.bound
    group.is_started, group.is_proven, run.total = True, group_run.is_proven, others_total + group_run.total
    return None if group_run.is_proven else group_run.budget.cut_short


@dataclass
class _Relay(Recorder):
    """Passes one group's improvements on to the whole run.

    `others` is the total of all other groups, and `before` is this group's best total so far.
    """

    run: Run
    others: float
    before: float

    def __call__(self, progress: Progress, /) -> None:
        if progress.total < self.before:
            self.before, self.run.total = progress.total, self.others + progress.total
            self.run.report_improvement()
