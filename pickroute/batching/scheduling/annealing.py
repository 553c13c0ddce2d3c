"""Simulated annealing of a timetable: of its schedule alone (`schedule`), or of its batches too (`cool`)."""

from collections.abc import Callable

import numpy as np

from pickroute.batching.candidates import Candidates, new_candidates
from pickroute.batching.generator import new_generator
from pickroute.batching.problem import Problem, by_aisles
from pickroute.batching.run import Run
from pickroute.batching.scheduling.moves import CANDIDATES, MOVES_AT_ONCE, Best, Heat, Partners, anneal
from pickroute.batching.scheduling.timeline import Timeline, as_timetable, make_timeline
from pickroute.batching.scheduling.timetables import Deadlines, Timetable, dispatch
from pickroute.batching.search.schedule import Stretch
from pickroute.model.checks import Floats, Ints

# The work for annealing a schedule alone: this much per pair of batches, up to a limit of some 50 ms.
_WORK_PER_PAIR, _MOST_WORK = 300, 1e6
# The initial and final temperatures. For a schedule alone, their unit is the mean duration of a batch. For a whole
# timetable, it is the mean travel time of a batch.
_SCHEDULE_HEAT, _HOTTEST, _COLDEST = (0.3, 0.003), 0.03, 0.002
# The work per order that allows the full initial temperature. A shorter run starts colder, because it would not
# converge in time.
_AMPLE_WORK = 100_000
_STEPS, _STEPS_PER_OFFER = 200, 20
# The penalty for tardiness starts at _FIRST_PRICE / (1 + late orders per picker), since a delay hits each of those
# orders. While the plan is late, the penalty rises at a rate that would reach `_HIGHEST_PRICE` at the end of the run.
# While the plan is on time, the penalty falls at that rate to the power `_FALL`.
_FIRST_PRICE, _HIGHEST_PRICE, _FALL = 1.0, 300.0, 0.5
_SPARE_BATCHES = 3


def schedule(deadlines: Deadlines, labels: Ints, costs: Floats) -> Timetable:
    """Return a timetable with little tardiness for these batches. The same batches always get the same timetable."""
    table = dispatch(deadlines, labels, costs)
    if not table.tardiness or len(costs) == 1:
        return table
    line, generator = make_timeline(deadlines, table, np.zeros(len(labels)), 0), new_generator(0)
    best, work = _new_best(line, table), min(_WORK_PER_PAIR * len(costs) ** 2, _MOST_WORK)
    no_partners, scale = (
        Partners(np.zeros(0, np.int64), np.zeros((0, 2), np.int64), 0.0),
        line.summary[:, 0].mean() or 1.0,
    )
    # With many batches, each gets too few moves to recover from a high temperature, so start colder.
    hottest = _SCHEDULE_HEAT[0] * work / _WORK_PER_PAIR / len(costs) ** 2
    for temperature in scale * np.geomspace(hottest, min(_SCHEDULE_HEAT[1], hottest), _STEPS // 10):
        anneal(0, line, no_partners, _candidates(1), best, Heat(temperature, 1.0, 1.0), generator, 10 * work / _STEPS)
        if not best.figures[1]:
            break
    return as_timetable(deadlines, *best[1:])


def cool(run: Run, deadlines: Deadlines, table: Timetable, offer: Callable[[Timetable], object], heat: float) -> None:
    """Anneal both the batches and the schedule until the run stops, and pass the best timetables to `offer`.

    `heat` is a share of the usual initial temperature.
    """
    problem, budget = run.problem, run.budget
    line = make_timeline(deadlines, table, problem.sizes, _SPARE_BATCHES + deadlines.pickers)
    partners, best, candidates = _partners(problem), _new_best(line, table), _candidates(problem.most_members)
    work = min(budget.work_by_clock(problem.slice_size), budget.work_left)
    scale = problem.travel(table.labels) / len(table.costs) or table.total / len(table.costs) or 1.0
    hottest = max(_HOTTEST * heat * min(work / problem.orders / _AMPLE_WORK, 1) ** 0.5, _COLDEST)
    penalty = lowest = _FIRST_PRICE / (1 + int(np.count_nonzero(table.late_by)) / deadlines.pickers)
    stretch, share, steps = Stretch(budget, budget.work_left, budget.seconds, budget.time_limit), 0.0, 0
    while share < 1 and not run.must_stop():
        step_heat = Heat(scale * hottest * (_COLDEST / hottest) ** share, penalty, problem.quickest_work)
        step = min(work / _STEPS, problem.slice_size) + 1.0
        budget.spend(anneal(problem.pricer, line, partners, candidates, best, step_heat, run.generator, step))
        advance, steps = stretch.progress(budget.work) - share, steps + 1
        rate = (_HIGHEST_PRICE / lowest) ** advance
        # Until some plan has been on time, the penalty must rise slowly: temperature / penalty then acts as the
        # temperature of the tardiness.
        rate = rate if best.figures[1] else rate**4
        penalty = min(penalty * rate, _HIGHEST_PRICE) if line.tardiness.any() else max(penalty / rate**_FALL, lowest)
        share += advance
        if steps % _STEPS_PER_OFFER == 0:
            offer(as_timetable(deadlines, *best[1:]))
    offer(as_timetable(deadlines, *best[1:]))


def _new_best(line: Timeline, table: Timetable) -> Best:
    figures, costs = np.array([table.total, line.tardiness.sum()]), line.lists.cost[: len(line.summary)]
    return Best(figures, line.lists.batch_of.copy(), costs.copy(), line.after.copy())


def _candidates(most_members: int) -> Candidates:
    """Return scratch candidates whose `starts` also has room for the numbers of each move's two batches."""
    candidates = new_candidates(CANDIDATES, most_members + 3)
    return candidates._replace(starts=np.zeros(CANDIDATES + 1 + 2 * MOVES_AT_ONCE, np.int64))


def _partners(problem: Problem) -> Partners:
    orders = by_aisles(problem)
    groups = problem.groups[orders] if len(problem.groups) else np.zeros(problem.orders, np.int64)
    ranking = np.argsort(groups, kind="stable")
    bounds = [np.searchsorted(groups[ranking], groups[ranking], side) for side in ("left", "right")]
    return Partners(orders[ranking], np.column_stack(bounds), problem.limit)
