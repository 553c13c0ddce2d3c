"""The driver of the proof: column generation, then branch and bound over the enumerated columns.

A *pass* is one run of `Enumeration`, which lists the batches whose reduced cost is below a threshold. A *complete* pass
misses none of them. A *heuristic* pass is quicker and may miss some.

Why the bounds are valid
------------------------
Take any duals π of the orders, and any dual µ ≥ 0 of the number of batches. Let K be the least number of batches that
the orders' total size needs. The reduced cost of a batch B is r(B) = cost(B) - Σ{π[i] : i in B} - µ.

1. A plan holds each order once and has at least K batches. So its total is at least D + Σ r(B), where the sum is over
the plan's batches and D = Σπ + µK is the dual objective.
2. A complete pass with a threshold τ ≥ 0 lists every batch with r(B) < τ, and so all with r(B) < 0. From these,
`_most_negative_total` computes an S ≤ 0 such that Σ r(B) ≥ S for any disjoint batches. Hence D + S is a lower bound on
every plan: the Lagrangian bound.
3. A plan with an unlisted batch costs at least D + S + τ, which is called the *horizon*. Any cheaper plan consists of
listed batches, so branch and bound over those batches can raise the lower bound as far as the horizon.

A pass skips batches that only permute identical orders. Every plan has an equivalent of the same total without such
batches, so the argument need only cover these equivalents.

What is only tuning
-------------------
The argument needs µ ≥ 0, τ ≥ 0 and a complete pass that has ended. It needs neither optimal duals nor a particular
threshold. The heuristic passes, the dives and all constants of this module affect only the time, the memory and how
strong a bound is reached. They cannot make a bound invalid.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from pickroute.batching.columns import Columns, distinct, joined, plan_columns, reduced_costs
from pickroute.batching.proof.enumeration import Enumeration
from pickroute.batching.proof.master import Master
from pickroute.batching.proof.partitioning import Partitioning
from pickroute.batching.run import RELATIVE_TOLERANCE, Run
from pickroute.batching.turns import HEAD_START, take_turns
from pickroute.model.checks import Floats

# All of these constants are tuning. No bound's validity depends on them.

# Heuristic pricing uses these factors in sequence, each of which prunes less than the one before.
_PRUNING_FACTORS = (0.5, 0.6, 0.7, 0.8)
# The most heuristic passes for each factor, and the most work and columns for each pass.
_QUICK_PASSES, _QUICK_PASS_WORK, _QUICK_COLUMNS = 30, 2_000_000, 20_000
# Thresholds on the reduced cost, as shares of a batch's mean cost. The first is for the heuristic passes. The wide one
# lists enough columns for most proofs.
_QUICK_THRESHOLD, _WIDE_THRESHOLD = 0.01, 0.1
# Go on to the next factor when the least reduced cost is above -_CONVERGED times the heuristic passes' threshold.
_CONVERGED = 3
# The time of a pass grows steeply with its threshold. Where passes are long, the first therefore gets only a share of
# the wide threshold, which is enough for the Lagrangian bound. Beyond the wide threshold, each widening is by a factor.
_NARROW_SHARE, _THRESHOLD_GROWTH = 1 / 5, 1.6
# A pass lists up to min(threshold, gap + margin * (_GAP_MARGIN * gap + _LEAST_THRESHOLD_SHARE * threshold)). It reaches
# past the gap because negative reduced costs lower the horizon. The margin is 1, or _SETTLED_MARGIN after a pass that
# found hardly any. A small margin pays, since the number of columns grows like threshold ** _COLUMN_GROWTH.
_GAP_MARGIN, _LEAST_THRESHOLD_SHARE, _SETTLED_MARGIN, _COLUMN_GROWTH = 0.2, 1 / 20, 1 / 10, 4.5
# While -S is at least this share of the threshold, the pass is repeated under new duals and is not widened.
_STALE_SHARE = 1 / 4
# The column limit of the first complete pass. The limits on all columns, and on their entries, keep a run under 2 GB.
_FIRST_COLUMNS, _MOST_COLUMNS, _MOST_ENTRIES = 200_000, 8_000_000, 120_000_000
# Numbers of feasible batches from which a complete pass takes a noticeable time, and a long one.
_FEW_BATCHES, _MANY_BATCHES = 1_000_000, 5_000_000
# The dives' share of the proof's work, and the work of the heuristic pass that supplies their columns.
_DIVING_SHARE, _DIVING_PASS_WORK = 0.25, 10 * _QUICK_PASS_WORK


def prove(run: Run, seen: Columns, feasible_batches: float) -> Iterator[None]:
    """Raise the run's lower bound and improve its incumbent, until the two meet if possible. Yield between time slices.

    `seen` are batches that the search has visited, and `feasible_batches` is the estimated number of all. Only
    `tighten` raises the lower bound. The other steps supply good duals and good plans.
    """
    master = Master(run)
    master.solve(seen)
    yield from _improve_duals(run, master)
    if run.must_stop():
        return
    threshold = _WIDE_THRESHOLD * run.total / master.fewest_batches
    dives: Iterator[None] = iter(())
    if feasible_batches > _FEW_BATCHES:
        # A complete pass will take long, so dives look for better plans meanwhile, among heuristically priced columns.
        wide = Enumeration(run, master.duals, threshold, _FIRST_COLUMNS // 2, _PRUNING_FACTORS[-1])
        columns = yield from _finish(run, wide, _DIVING_PASS_WORK)
        dives = Partitioning(run, master, distinct(joined(columns, seen)), -math.inf).dive()
    yield from take_turns(
        run, tighten(run, master, threshold, feasible_batches > _MANY_BATCHES), dives, _DIVING_SHARE, HEAD_START
    )


def _improve_duals(run: Run, master: Master) -> Iterator[None]:
    """Price heuristically, pruning less and less, so that the first complete pass has nearly the final duals."""
    for pruning_factor in _PRUNING_FACTORS:
        for _ in range(_QUICK_PASSES):
            if run.must_stop():
                return
            scale = run.total / master.fewest_batches
            quick = Enumeration(run, master.duals, _QUICK_THRESHOLD * scale, _QUICK_COLUMNS, pruning_factor)
            columns = yield from _finish(run, quick, _QUICK_PASS_WORK)
            lowest = reduced_costs(columns, master.duals).min(initial=0.0)
            if not master.solve(columns) or lowest > -_CONVERGED * _QUICK_THRESHOLD * scale:
                break


def tighten(run: Run, master: Master, wide: float, bound_first: bool) -> Iterator[None]:
    """Alternate complete passes with branch and bound over their columns, and raise the run's lower bound.

    The module's docstring shows why the bounds are valid. `wide` is the usual threshold. With `bound_first`, the passes
    begin at a lower threshold, which yields the relaxation's bound in a fraction of the time.
    """
    threshold = wide * _NARROW_SHARE if bound_first else wide
    margin, most_columns, columns = 1.0, _FIRST_COLUMNS, plan_columns(run.problem, run.labels)
    partitioning, column_limit = None, min(_MOST_COLUMNS, _MOST_ENTRIES // run.problem.most_members)
    while not run.must_stop():
        master.fix_batches(None)
        if not master.solve(columns):
            return
        # Validity, step 1: any duals will do, provided that µ ≥ 0.
        duals = np.append(master.duals[:-1], max(master.duals[-1], 0.0))
        dual_objective = float(duals[:-1].sum() + duals[-1] * master.fewest_batches)
        # Tuning: choose the threshold τ of this pass.
        gap = max(run.total - dual_objective, 0)
        pass_threshold = min(threshold, gap + margin * (_GAP_MARGIN * gap + _LEAST_THRESHOLD_SHARE * threshold))
        # Validity, step 2: these pruning factors miss no column. A pass that is unfinished proves nothing, and neither
        # does one that had to lower τ below 0 to stay within its column limit.
        complete = Enumeration(run, duals, pass_threshold, most_columns, 1.0 if run.problem.is_monotone else math.inf)
        columns = yield from _finish(run, complete, math.inf)
        if not complete.is_done or complete.threshold < 0:
            most_columns = min(2 * most_columns, column_limit)
            continue
        shortfall = _most_negative_total(columns, duals)
        run.raise_bound(dual_objective + shortfall)
        # Validity, step 3: τ is the threshold that the pass ended with, which may be lower than the one it was given.
        horizon = dual_objective + shortfall + complete.threshold
        partitioning = Partitioning(run, master, columns, horizon, partitioning)
        yield from partitioning.close_gap(horizon)
        # The rest is tuning: whether to make another pass, and with which threshold and column limit.
        margin = _SETTLED_MARGIN if -shortfall < _SETTLED_MARGIN * _GAP_MARGIN * gap else 1.0
        if shortfall > -complete.threshold * _STALE_SHARE:
            if horizon >= run.total * (1 + RELATIVE_TOLERANCE) or len(columns.costs) >= column_limit:
                return
            threshold, most_columns = (
                (wide, most_columns)
                if threshold < wide
                else (_THRESHOLD_GROWTH * threshold, min(4 * most_columns, column_limit))
            )
            # `reach` estimates the threshold at which a pass would hit the column limit. Narrower passes serve to find
            # better plans. When the incumbent has stagnated, one pass that covers the whole gap is quicker.
            reach = complete.threshold * (column_limit / max(len(columns.costs), 1)) ** (1 / _COLUMN_GROWTH)
            if run.stood_for > 1 and run.total - dual_objective < reach:
                threshold, most_columns = max(threshold, reach), column_limit


def _finish(run: Run, enumeration: Enumeration, work: float) -> Generator[None, None, Columns]:
    """Advance a pass until it ends, `work` is spent or the run stops. Yield between time slices; return its columns."""
    while work > 0 and not enumeration.advance(run.problem.turn) and not run.must_stop():
        work -= run.problem.turn
        yield
    return enumeration.columns()


def _most_negative_total(columns: Columns, duals: Floats) -> float:
    """Return a lower bound S ≤ 0 on the sum of the reduced costs of any disjoint batches among `columns`.

    Each negative reduced cost is divided equally among its batch's orders. S is the sum of each order's lowest share,
    or 0 for an order without one. The bound holds because disjoint batches contain each order at most once.
    """
    reduced, orders = reduced_costs(columns, duals), len(duals) - 1
    members, lowest = columns.members[reduced < 0], np.zeros(orders + 1)
    np.minimum.at(lowest, members, (reduced[reduced < 0] / (members < orders).sum(axis=1))[:, None])
    return float(lowest[:orders].sum())
