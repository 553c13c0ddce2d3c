"""Tasks on threads of their own, which hand each other their plans and bounds."""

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

# Threads that keep in step meet after this many turns of work. Each meeting waits for the slowest.
_TURNS_PER_MEETING = 5
# Against the clock they keep in step for this many meetings, so that a quick proof always ends on the same plan.
_FIRST_MEETINGS = 4
_SECONDS_BETWEEN_LOOKS = 0.02


class _News(NamedTuple):
    labels: Ints
    total: float
    lower_bound: float | None


def side_by_side(run: Run, tasks: Sequence[Task]) -> None:
    """Give each task a thread, and a run that starts as a copy of this one, until the budget ends or one has a proof.

    Under an iteration limit, each has an equal share of the work, and takes the news that the others had after the same
    work, so the outcome repeats. Against the clock, each takes their latest whenever it asks whether to stop.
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
    # Which of two equal plans was seen first above depends on the clock.
    run.labels, run.total, run.lower_bound = first
    _take(run, team.latest)
    run.budget.work, run.budget.cut_short = spent, None
    run.budget.spend(sum(member.budget.work for member in team.members))


class _Team:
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
        # Per member: the meetings that it has reached, infinite once it has ended, and its news at the last two.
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
        member = self.members[index]
        self.latest[index] = _news(member)
        if self._last_meeting < math.inf and self._meetings[0] == math.inf and self.members[0].is_proven:
            # No other plan can replace that one, so there is no need to go on to a meeting.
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
    for labels, total, lower_bound in list(news):
        run.offer(labels, total)
        if lower_bound is not None:
            run.raise_bound(lower_bound)
