"""Run independent jobs in this process, on the local cores or on a Dask cluster, and yield each as it finishes."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from pickroute.executors.cluster import on_dask
from pickroute.executors.jobs import Job, results_of
from pickroute.executors.workers import Worker, borrow, give_back
from pickroute.model.checks import whole_number

Task = TypeVar("Task")
Result = TypeVar("Result")

# Waits are kept short, because on Windows Ctrl-C does not interrupt a wait.
_SECONDS_PER_WAIT = 0.5


def local_workers(workers: int | None) -> int:
    """Return the checked number of worker processes, which by default is the number of usable cores."""
    if workers is not None:
        return whole_number(workers, "workers", at_least=1)
    from loky import cpu_count

    return int(cpu_count())


def run_jobs(jobs: Sequence[Job], workers: int, scheduler: str | None = None) -> Generator[Job, None, None]:
    """Run the jobs, and yield each one as it finishes, with its `results` filled in.

    Close the generator to stop the workers. Local jobs that were under way keep the results that they have so far.
    """
    if scheduler is not None:
        with closing(on_dask(results_of, jobs, scheduler)) as outcomes:
            for job, results in outcomes:
                job.results = [results] * len(job.items) if isinstance(results, BaseException) else results
                yield job
    elif min(workers, len(jobs)) > 1 or any(job.apart for job in jobs):
        yield from _in_processes(jobs, min(workers, len(jobs)))
    else:
        for job in jobs:
            job.do_here()
            yield job


def run_tasks(
    work: Callable[[Task], Result], groups: Sequence[Sequence[Task]], workers: int, scheduler: str | None = None
) -> Generator[tuple[Task, Result | BaseException], None, None]:
    """Apply `work` to every task, with one job for each group, and yield each task with its result.

    The result of a task that raises or kills its worker is the exception.
    """
    with closing(run_jobs([Job(partial(_each, work), tasks) for tasks in groups], workers, scheduler)) as jobs:
        for job in jobs:
            yield from zip(job.items, job.results, strict=True)


def _each(work: Callable[[Any], Any], tasks: Sequence[Any]) -> Iterator[list[Any]]:
    for task in tasks:
        try:
            yield [work(task)]
        except Exception as error:
            yield [error]


def _in_processes(jobs: Sequence[Job], count: int) -> Iterator[Job]:
    """Run the jobs in `count` worker processes, each fed by a thread of this process.

    After a complete run one worker is kept for reuse, unless a job spoils it.
    """
    waiting, stopped = deque(jobs), threading.Event()
    finished: SimpleQueue[Job | BaseException] = SimpleQueue()

    def feed(worker: Worker) -> None:
        try:
            while not stopped.is_set() and (job := _next(waiting)):
                job.do_in(worker, stopped.is_set)
                finished.put(job)
        except BaseException as error:
            finished.put(error)

    workers, left = [borrow() for _ in range(count)], len(jobs)
    threads = [threading.Thread(target=feed, args=(worker,), daemon=True) for worker in workers]
    try:
        for worker, thread in zip(workers, threads, strict=True):
            # A single worker replaces this process, so it gets the global random generators, which the caller may have
            # seeded.
            worker.settle(same_draws=count == 1)
            thread.start()
        while left:
            with suppress(Empty):
                if isinstance(job := finished.get(timeout=_SECONDS_PER_WAIT), BaseException):
                    raise job
                left -= 1
                yield job
    finally:
        stopped.set()
        if not left and not any(job.spoils for job in jobs):
            give_back(workers.pop())
        for worker in workers:
            worker.close()
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()
        for worker in workers:
            worker.release()


def _next(waiting: deque[Job]) -> Job | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None
