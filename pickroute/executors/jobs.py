"""Jobs: work on a list of items, done in this process or in a worker process that any item may crash."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from pickroute.executors.workers import Worker, WorkerDied, borrow, give_back


@dataclass(eq=False)
class Job:
    """A function to apply to a list of items, and its results so far.

    Attributes:
        work: takes a sequence of items, and yields lists of their results, in sequence and as they are ready.
        apart: whether the job may hang or crash, and so needs a worker process even if it is the only job.
        spoils: whether that process must not be reused by a later caller, as when the job imports modules that may
            change.
        results: one for each finished item. The result of an item that killed its worker is the exception.
    """

    work: Callable[[Sequence[Any]], Iterable[list[Any]]]
    items: Sequence[Any]
    apart: bool = False
    spoils: bool = False
    results: list[Any] = field(default_factory=list)

    def do_here(self) -> None:
        for results in self.work(self.items):
            self.results += results

    def do_in(self, worker: Worker, is_stopped: Callable[[], bool] = lambda: False) -> None:
        """Do the remaining items in the worker. If its process dies, a new one goes on after the items blamed."""
        while left := self.items[len(self.results) :]:
            try:
                for results in worker.call(self.work, left):
                    self.results += results
            except WorkerDied as death:
                if is_stopped():
                    return
                # A job that is not `apart` works on many items at once. No single item can be blamed, so all the
                # remaining items fail.
                self.results += [death] * min(1 if self.apart else len(left), len(self.items) - len(self.results))


def results_of(job: Job) -> list[Any]:
    """Do the job on a cluster's worker, in a subprocess if the job is `apart`, and return its results."""
    if not job.apart:
        job.do_here()
        return job.results
    worker = borrow()
    try:
        worker.settle()
        job.do_in(worker)
    except BaseException:
        worker.release()
        raise
    if job.spoils:
        worker.release()
    else:
        give_back(worker)
    return job.results
