"""Run tasks on a Dask cluster whose workers have this release of pickroute."""

import logging
import time
from collections.abc import Callable, Generator, Sequence
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import cloudpickle

from pickroute._version import __version__
from pickroute.model import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")

_log = logging.getLogger(__name__)

_CONNECT_SECONDS, _SECONDS_BETWEEN_COUNTS, _SECONDS_BETWEEN_REMINDERS = 15, 2, 60


def on_dask(
    work: Callable[[Task], Result], tasks: Sequence[Task], scheduler: str
) -> Generator[tuple[Task, Result | BaseException], None, None]:
    """Run `work` on each task on the cluster, and yield each task with its result or exception as it finishes.

    Only a few tasks per worker thread are submitted at a time.
    """
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask; in the pickroute checkout, run: pip install ".[dask]"') from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    lost = ConnectionError(f"lost the Dask scheduler at {scheduler}; run the command again to resume")
    with client:
        waiting, left, guarded = iter(tasks), len(tasks), _guarded(__version__)
        arrivals: SimpleQueue[Any] = SimpleQueue()
        running: dict[Any, Task] = {}
        window, last_count, last_reminder = 0, -float("inf"), -float("inf")
        while left:
            if time.monotonic() - last_count > _SECONDS_BETWEEN_COUNTS:
                try:
                    threads = sum(client.nthreads().values())
                except Exception:
                    raise lost from None
                window, last_count = 4 * max(threads, 4), time.monotonic()
                # Keep waiting, because workers may come from a batch queue or be started on demand.
                if not threads and last_count - last_reminder > _SECONDS_BETWEEN_REMINDERS:
                    advice = f"Start some with `dask worker {scheduler}`, or press Ctrl-C."
                    _log.warning("The Dask scheduler at %s has no workers; waiting for one. %s", scheduler, advice)
                    last_reminder = last_count
            for task in islice(waiting, max(window - len(running), 0)):
                running[future := client.submit(guarded, cloudpickle.dumps((work, task)), pure=False)] = task
                future.add_done_callback(arrivals.put)
            try:
                future = arrivals.get(timeout=_SECONDS_BETWEEN_COUNTS)
            except Empty:
                continue
            try:
                refusal, result = future.result()
            except Exception as error:
                if client.status != "running":
                    raise lost from None
                refusal, result = None, error
            if refusal is not None:
                raise InputError(f"{refusal}, and this is {__version__}; install the same release on every worker")
            left -= 1
            yield running.pop(future), result


def _guarded(version: str) -> Callable[[bytes], tuple[str | None, Any]]:
    """Return a function that runs a pickled task on a Dask worker, if the worker has this version of pickroute.

    The function returns (None, result), or (the reason for refusing, None). It checks before each task, since workers
    may join at any time. An inner function is pickled by value and the task is sent as bytes, so the check also runs
    where pickroute is old or missing.
    """

    def pickroute_task(task: bytes) -> tuple[str | None, Any]:
        import pickle

        from distributed import get_worker

        try:
            from pickroute import __version__ as found
        except ImportError:
            return f"the Dask worker {get_worker().address} has no pickroute", None
        if found != version:
            return f"the Dask worker {get_worker().address} has pickroute {found}", None
        work, argument = pickle.loads(task)
        return None, work(argument)

    return pickroute_task
