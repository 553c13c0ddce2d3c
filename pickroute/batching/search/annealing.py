"""The driver of simulated annealing. It cools a plan as a whole, or in parts that are shared among threads."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from pickroute.batching.columns import Columns
from pickroute.batching.problem import Problem
from pickroute.batching.run import Run
from pickroute.batching.search.decomposition import related_parts
from pickroute.batching.search.schedule import Schedule, Stretch, make_schedule, usable_threads
from pickroute.batching.search.worker import Worker
from pickroute.batching.search.workspace import new_seen
from pickroute.model.checks import Ints

# The most visited batches that are stored, and the share of a cooling run after which storing begins. Earlier batches
# are many, and are seldom part of a good plan.
_MOST_SEEN, _KEPT_FROM = 1 << 17, 0.7
# The empty batches that a plan may open when it is annealed as a whole. Parts get none, because two parts could not
# merge their extra batches again.
_SPARE_BATCHES = 2
# A unit of the annealer's work takes about this share of the time of a unit of the proof's. The budget is charged so.
_COUNTED = 0.5
# Every order meets at least this many temperatures in a run.
_STEPS = 30
# A part that ends overloaded gets this share of extra time to become feasible. Otherwise it reverts to its best plan.
_OVERTIME = 0.5
# A plan in many parts is put together and offered to the run about this often in an epoch.
_OFFERS_PER_EPOCH = 8


class Annealer:
    """Simulated annealing on the plans of a run, which must already have an incumbent.

    Args:
        estimating: the same problem under a quicker policy, a surrogate from which the moves are estimated.
        keeps_columns: whether to store the batches visited while a plan is annealed as a whole. See `take_seen`.
    """

    def __init__(
        self, run: Run, threads: int = 1, estimating: Problem | None = None, keeps_columns: bool = False
    ) -> None:
        self._run, self._estimating, problem = run, estimating or run.problem, run.problem
        self._seen = new_seen(problem, _MOST_SEEN * keeps_columns)
        self._workers = [Worker(run, problem, self._estimating)]
        for _ in range(usable_threads(threads, int(run.labels.max()) + 1) - 1):
            thread_problem = problem.for_thread()
            self._workers.append(Worker(run, thread_problem, estimating.for_thread() if estimating else thread_problem))

    def _work_left(self) -> float:
        return self._run.budget.work_left / _COUNTED

    def expected_work(self) -> float:
        """Estimate the work that all the annealer's threads together can do within the budget."""
        by_clock = self._run.budget.work_by_clock(self._run.problem.slice_size) * len(self._workers)
        return max(min(by_clock, self._work_left()), 1.0)

    def cool(self, work: float = math.inf, heat: float = 1.0, start: Ints | None = None) -> Iterator[None]:
        """Make one cooling run from `start` or the incumbent, and offer the best plan found. Yield now and then.

        The cooling takes `work`, or all that the budget has left if that is less. It reaches the final temperature
        either way. `heat` multiplies the usual initial temperature.
        """
        run = self._run
        if run.must_stop():
            return
        work, labels = min(work, self._work_left()), run.labels if start is None else start
        expected = min(work, self.expected_work())
        schedule = make_schedule(run.problem, self._estimating, labels, expected, len(self._workers), heat)
        yield from (self._as_a_whole if schedule.parts == 1 else self._in_parts)(labels, schedule, work)

    def take_seen(self) -> Columns:
        """Return the feasible batches stored since the last call, and empty the store."""
        seen = self._seen
        columns = seen.columns.take(slice(0, min(int(seen.kept[0]), _MOST_SEEN)))
        seen.kept[0], seen.keys[:] = 0, 0
        return columns

    def _as_a_whole(self, labels: Ints, schedule: Schedule, work: float) -> Iterator[None]:
        run, budget, worker = self._run, self._run.budget, self._workers[0]
        stretch, done = Stretch(budget, work, budget.seconds, budget.time_limit), 0.0
        worker.take(np.arange(run.problem.orders), labels, schedule.work, _SPARE_BATCHES)
        # A cooling run to the end of the budget also counts the work of the tasks with which it shares time slices.
        began, to_the_end = budget.work, work >= self._work_left()
        while not run.must_stop() and (share := stretch.progress(done)) < 1:
            seen = self._seen if share >= _KEPT_FROM else None
            step = worker.advance(schedule.temperature(share), schedule.work / _STEPS, seen=seen)
            budget.spend(_COUNTED * step)
            done = (budget.work - began) / _COUNTED if to_the_end else done + step
            run.offer(*worker.best)
            yield

    def _in_parts(self, labels: Ints, schedule: Schedule, work: float) -> Iterator[None]:
        """Cool a plan that is split into parts anew in each epoch.

        The parts are annealed in waves, one part on each thread. No thread's outcome depends on another's, so a seeded
        run is reproducible.
        """
        run, budget, threads = self._run, self._run.budget, min(len(self._workers), schedule.parts)
        waves, began = math.ceil(schedule.parts / threads), budget.seconds
        per_wave = (budget.time_limit - began) / schedule.epochs / waves
        with ThreadPoolExecutor(threads, thread_name_prefix="pickroute") as pool:
            for epoch in range(schedule.epochs):
                parts = related_parts(self._estimating, labels, schedule.parts, run.generator)
                best, latest = labels.copy(), labels.copy()
                for wave, first in enumerate(range(0, len(parts), threads)):
                    ends = began + per_wave * (epoch * waves + wave + 1)
                    stretch = Stretch(budget, work / schedule.epochs / len(parts), budget.seconds, ends)
                    tasks = list(zip(self._workers, parts[first : first + threads], strict=False))
                    improve = partial(_cool_part, labels, schedule, epoch, stretch)
                    others = [pool.submit(improve, *task) for task in tasks[1:]]
                    done = improve(*tasks[0], run.must_stop) + sum(other.result() for other in others)
                    budget.spend(_COUNTED * done)
                    for worker, orders in tasks:
                        # A part never has more batches than it was given, so it can keep their labels.
                        part_labels = np.unique(labels[orders])
                        best[orders], latest[orders] = part_labels[worker.best[0]], part_labels[worker.latest]
                    if run.must_stop():
                        run.offer(best)
                        return
                    if first + threads >= len(parts) or (wave + 1) % math.ceil(waves / _OFFERS_PER_EPOCH) == 0:
                        run.offer(best)
                        yield
                labels = latest


def _cool_part(
    labels: Ints,
    schedule: Schedule,
    epoch: int,
    stretch: Stretch,
    worker: Worker,
    orders: Ints,
    between_steps: Callable[[], object] = lambda: None,
) -> float:
    """Take one part through an epoch's temperatures, and return the work done."""
    worker.take(orders, labels, schedule.work)
    done, step = 0.0, schedule.work / schedule.parts / max(_STEPS, 2 * schedule.epochs)
    while not stretch.budget.is_overdue:
        end = 1.0 if worker.is_feasible else 1 + _OVERTIME
        if (share := stretch.progress(done, end)) == end:
            break
        temperature = schedule.temperature((epoch + min(share, 1)) / schedule.epochs)
        done += worker.advance(temperature, min(step, stretch.work - done) if share < 1 else step, share >= 1)
        between_steps()
    return done
