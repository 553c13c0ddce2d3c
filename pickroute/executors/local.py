"""Run many independent tasks here, on the local cores or on a Dask cluster, and yield each result as it arrives."""

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from typing import TypeVar

from pickroute.executors.cluster import on_dask
from pickroute.model.checks import whole_number

Task = TypeVar("Task")
Result = TypeVar("Result")

# A task that took its worker down, or could not be sent to it, has the exception as its result.
Outcomes = Generator[tuple[Task, Result | BaseException], None, None]


def local_workers(workers: int | None) -> int:
    if workers is not None:
        return whole_number(workers, "workers", at_least=1)
    from loky import cpu_count

    return int(cpu_count())


def run_tasks(
    work: Callable[[Task], Result], tasks: Sequence[Task], workers: int, scheduler: str | None = None
) -> Outcomes[Task, Result]:
    """Close the generator to stop the workers."""
    if scheduler is not None:
        return on_dask(work, tasks, scheduler)
    if workers == 1 or len(tasks) < 2:
        return ((task, work(task)) for task in tasks)
    return _in_processes(work, iter(tasks), min(workers, len(tasks)))


def _in_processes(work: Callable[[Task], Result], waiting: Iterator[Task], workers: int) -> Outcomes[Task, Result]:
    while suspects := (yield from _until_a_worker_dies(work, waiting, workers, 2 * workers)):
        # A dying worker takes the whole pool along. Only a task that does it again on its own is to blame.
        alone = iter(suspects)
        while culprits := (yield from _until_a_worker_dies(work, alone, 1, 1)):
            yield culprits[0], RuntimeError("the worker process died")


def _until_a_worker_dies(
    work: Callable[[Task], Result], waiting: Iterator[Task], workers: int, window: int
) -> Generator[tuple[Task, Result | BaseException], None, list[Task]]:
    """Returns the tasks that were under way then; none if all are done."""
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(workers, initializer=_follow_parent, initargs=(os.getpid(),))
    running: dict[Future[Result], Task] = {}
    try:
        while True:
            for task in islice(waiting, window - len(running)):
                try:
                    running[pool.submit(work, task)] = task
                except BrokenProcessPool:
                    return [*running.values(), task]
            if not running:
                return []
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                if isinstance(error := future.exception(), BrokenProcessPool):
                    return list(running.values())
                yield running.pop(future), error or future.result()
    finally:
        pool.shutdown(wait=True, kill_workers=bool(running))


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, which must not record a run that was cut short, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
