"""A parallel portfolio: tasks run on separate threads, and exchange incumbents and lower bounds."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from pickroute.batching.generator import split
from pickroute.batching.run import Run
from pickroute.model.checks import Ints

Task = Callable[[Run], Iterator[None]]

# A meeting is a barrier that each thread reaches after this many time slices of work. It waits for the slowest thread.
_TURNS_PER_MEETING = 5
# Without an iteration limit, only this many meetings are held. They make a quick proof always end on the same plan.
_FIRST_MEETINGS = 4
# How often the calling thread collects the results and reports progress.
_SECONDS_BETWEEN_LOOKS = 0.02


class _News(NamedTuple):
    """A run's incumbent and lower bound, as other threads receive them."""

    labels: Ints
    total: float
    lower_bound: float | None


def side_by_side(run: Run, tasks: Sequence[Task]) -> None:
    """Run each task on a separate thread with a copy of `run`, until the budget ends or a task has a proof.

    The best plan and the best lower bound end up in `run`. Under an iteration limit, each thread gets an equal share of
    the work. The threads then exchange incumbents and bounds at deterministic barriers, so the outcome is reproducible.
    Without an iteration limit, only the first few exchanges are at barriers. After them, a thread takes the others'
    latest results whenever it calls `must_stop`.
    """
    team, first, spent = _Team(run, len(tasks)), _news(run), run.budget.work
    with ThreadPoolExecutor(len(tasks), thread_name_prefix="pickroute") as pool:
        futures = [pool.submit(team.work, index, task) for index, task in enumerate(tasks)]
        try:
            while (waited := wait(futures, _SECONDS_BETWEEN_LOOKS, FIRST_EXCEPTION)).not_done:
                for future in waited.done:
                    future.result()
                _take(run, team.latest)
                run.budget.spend(spent + sum(member.budget.work for member in team.members) - run.budget.work)
                run.must_stop()
            for future in futures:
                future.result()
        except BaseException:
            run.budget.interrupt.set()
            raise
    # Which of two equal plans the loop above saw first depends on timing. So merge the results again from the start.
    run.labels, run.total, run.lower_bound = first
    _take(run, team.latest)
    run.budget.work, run.budget.cut_short = spent, None
    run.budget.spend(sum(member.budget.work for member in team.members))


class _Team:
    """The threads' runs, called members, and the state through which they exchange results."""

    def __init__(self, run: Run, size: int) -> None:
        self.members = [
            replace(
                run,
                problem=run.problem.for_thread(),
                budget=run.budget.shared_by(size),
                generator=split(run.generator),
                progress=None,
                listen=partial(self._listen, index),
            )
            for index in range(size)
        ]
        self.latest = [_news(run)] * size
        self._last_meeting = math.inf if run.budget.iteration_limit < math.inf else _FIRST_MEETINGS
        self._between_meetings, self._changed = _TURNS_PER_MEETING * run.problem.turn, threading.Condition()
        # Per member: the number of meetings that it has reached, which is infinite once it has ended, and the results
        # that it brought to the last two.
        self._meetings: list[float] = [0] * size
        self._brought: list[dict[float, _News]] = [{} for _ in range(size)]

    def work(self, index: int, task: Task) -> None:
        member = self.members[index]
        try:
            for _ in task(member):
                if member.must_stop():
                    break
        finally:
            with self._changed:
                self.latest[index], self._meetings[index] = _news(member), math.inf
                self._changed.notify_all()

    def _listen(self, index: int) -> None:
        """Publish a member's results and take in those of the others, waiting for them at any meeting that is due."""
        member = self.members[index]
        self.latest[index] = _news(member)
        if self._last_meeting < math.inf and self._meetings[0] == math.inf and self.members[0].is_proven:
            # The first member has ended with a proof. No plan can replace its incumbent, so no meeting is needed.
            _take(member, self.latest[:1])
        while (meeting := self._meetings[index] + 1) <= self._last_meeting:
            if member.budget.work < meeting * self._between_meetings:
                return
            with self._changed:
                self._meetings[index], self._brought[index][meeting] = meeting, _news(member)
                self._brought[index].pop(meeting - 2, None)
                self._changed.notify_all()
                self._changed.wait_for(lambda: min(self._meetings) >= meeting)
                news = [brought.get(meeting, last) for brought, last in zip(self._brought, self.latest, strict=True)]
            _take(member, news)
        _take(member, self.latest)


def _news(run: Run) -> _News:
    return _News(run.labels, run.total, run.lower_bound)


def _take(run: Run, news: Sequence[_News]) -> None:
    """Offer each of these plans and lower bounds to the run."""
    for labels, total, lower_bound in list(news):
        run.offer(labels, total)
        if lower_bound is not None:
            run.raise_bound(lower_bound)
