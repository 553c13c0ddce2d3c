"""Column generation: find the batches that a best plan can consist of, and with them a bound, a plan or a proof."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from pickroute.batching.columns import Columns, distinct, joined, plan_columns, reduced_costs
from pickroute.batching.enumeration import Enumeration
from pickroute.batching.master import Master
from pickroute.batching.partitioning import Partitioning
from pickroute.batching.run import RELATIVE_TOLERANCE, TURN, Run
from pickroute.batching.turns import take_turns
from pickroute.model.checks import Floats

_OPTIMISMS = (0.5, 0.6, 0.7, 0.8)
_QUICK_PASS_WORK = 2_000_000
_QUICK_COLUMNS = 20_000
# Thresholds on the reduced cost, as shares of a batch's mean cost.
_QUICK_THRESHOLD, _WIDE_THRESHOLD = 0.01, 0.1
_FIRST_COLUMNS, _MOST_COLUMNS = 200_000, 2_400_000
_FEW_BATCHES, _MANY_BATCHES = 1_000_000, 5_000_000
_DIVING_SHARE = 0.25


def prove(run: Run, seen: Columns, feasible_batches: float) -> Iterator[None]:
    """Yields between turns. `seen` are batches that a search has met."""
    master = Master(run)
    master.solve(seen)
    yield from _improve_duals(run, master)
    if run.must_stop():
        return
    threshold = _WIDE_THRESHOLD * run.total / master.fewest_batches
    dives: Iterator[None] = iter(())
    if feasible_batches > _FEW_BATCHES:
        # Where a complete pass takes long, plans come first.
        wide = Enumeration(run, master.duals, threshold, _FIRST_COLUMNS // 2, _OPTIMISMS[-1])
        columns = yield from _finish(run, wide, 10 * _QUICK_PASS_WORK)
        dives = Partitioning(run, master, distinct(joined(columns, seen)), -math.inf).dive()
    yield from take_turns(run, _tighten(run, master, threshold, feasible_batches > _MANY_BATCHES), dives, _DIVING_SHARE)


def _improve_duals(run: Run, master: Master) -> Iterator[None]:
    """Price heuristically, with growing optimism, so that the first complete pass has nearly the final duals."""
    for optimism in _OPTIMISMS:
        for _ in range(30):
            if run.must_stop():
                return
            scale = run.total / master.fewest_batches
            quick = Enumeration(run, master.duals, _QUICK_THRESHOLD * scale, _QUICK_COLUMNS, optimism)
            columns = yield from _finish(run, quick, _QUICK_PASS_WORK)
            lowest = reduced_costs(columns, master.duals).min(initial=0.0)
            if not master.solve(columns) or lowest > -3 * _QUICK_THRESHOLD * scale:
                break


def _tighten(run: Run, master: Master, wide: float, bound_first: bool) -> Iterator[None]:
    """Complete passes, each followed by a search of all totals that its columns account for.

    With `bound_first` they begin at a low threshold, which yields the relaxation's bound in a fraction of the time.
    """
    threshold = wide / 5 if bound_first else wide
    most, columns = _FIRST_COLUMNS, plan_columns(run, run.labels)
    while not run.must_stop():
        master.fix_batches(None)
        if not master.solve(columns):
            return
        duals = np.append(master.duals[:-1], max(master.duals[-1], 0.0))
        relaxed = float(duals[:-1].sum() + duals[-1] * master.fewest_batches)
        # A little more than the gap, because columns with a negative reduced cost will widen it.
        wanted = min(threshold, 1.2 * max(run.total - relaxed, 0) + threshold / 20)
        complete = Enumeration(run, duals, wanted, most, 1.0 if run.monotone else math.inf)
        columns = yield from _finish(run, complete, math.inf)
        if not complete.is_done or complete.threshold < 0:
            most = min(2 * most, _MOST_COLUMNS)
            continue
        shortfall = _most_negative_total(columns, duals)
        run.raise_bound(relaxed + shortfall)
        horizon = relaxed + shortfall + complete.threshold
        yield from Partitioning(run, master, columns, horizon).close_gap(horizon)
        if shortfall > -complete.threshold / 4:
            if horizon >= run.total * (1 + RELATIVE_TOLERANCE) or len(columns.costs) >= _MOST_COLUMNS:
                return
            threshold, most = (wide, most) if threshold < wide else (1.6 * threshold, min(4 * most, _MOST_COLUMNS))


def _finish(run: Run, enumeration: Enumeration, work: float) -> Generator[None, None, Columns]:
    while work > 0 and not enumeration.advance(TURN) and not run.must_stop():
        work -= TURN
        yield
    return enumeration.columns()


def _most_negative_total(columns: Columns, duals: Floats) -> float:
    """A bound on the sum of a plan's reduced costs: each order takes the lowest share of one that it can."""
    reduced, orders = reduced_costs(columns, duals), len(duals) - 1
    members, lowest = columns.members[reduced < 0], np.zeros(orders + 1)
    np.minimum.at(lowest, members, (reduced[reduced < 0] / (members < orders).sum(axis=1))[:, None])
    return float(lowest[:orders].sum())
