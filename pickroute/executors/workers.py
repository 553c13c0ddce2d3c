"""The parent's side of worker processes. A worker that hangs or crashes affects no other process.

Workers are plain subprocesses, because a Dask worker is a daemon and so may not start any through `multiprocessing`.
"""

import atexit
import os
import pickle
import random
import re
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import IO, Any

import cloudpickle
import numpy as np

from pickroute.executors.serving import EndOfPipe, receive, send

_PROGRAM = (
    "import pickle, sys; sys.path[:], parent = pickle.load(sys.stdin.buffer); "
    "from pickroute.executors.serving import serve; print('\\nready', flush=True); serve(parent)"
)
# An idle worker is kept this long. Starting one and loading its kernels takes a second or two, which a loop of small
# jobs should pay only once.
_IDLE_SECONDS = 10.0
_SECONDS_TO_EXIT = 5.0


class WorkerDied(RuntimeError):
    """A worker process ended during a call.

    Attributes:
        overdue: whether the worker's alarm ended it.
        frames: the file and line of each Python call that was active, innermost first, as far as they are known.
    """

    def __init__(self, message: str, overdue: bool = False, frames: Iterable[tuple[str, int]] = ()) -> None:
        super().__init__(message)
        self.overdue, self.frames = overdue, list(frames)


class Worker:
    """A worker process, which is started by the first call and restarted by the next call after it has died.

    Only one thread may make calls, but any thread may `close` the worker.
    """

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock, self._closed, self._surroundings = threading.Lock(), False, None
        self._unsent = True
        self._lifeline: IO[bytes] | None = None

    def settle(self, *, same_draws: bool = False) -> None:
        """Send this process's working folder, environment, `sys.path` and `sys.argv` along with the next call.

        With `same_draws`, also send the states of the global random generators.
        """
        draws = (random.getstate(), np.random.get_state(legacy=False)) if same_draws else None
        surroundings: Any = os.getcwd(), dict(os.environ), list(sys.path), list(sys.argv), draws
        self._surroundings, self._unsent = surroundings, True

    def call(self, function: Callable[[Any], Iterable[Any]], argument: object) -> Iterator[Any]:
        """Run `function(argument)` in the worker, and yield what it yields, which must never be None.

        Raises `WorkerDied` if the process ends first.
        """
        process = self._running()
        assert process.stdin is not None
        assert process.stdout is not None
        calls = [(_take_over, self._surroundings)] * self._unsent + [(function, argument)]
        self._unsent = False
        try:
            for call in calls:
                with suppress(OSError):  # the worker has died, and reading from it tells how
                    send(process.stdin, cloudpickle.dumps(call))
                while (answer := receive(process.stdout)) is not None:
                    yield answer
        except EndOfPipe as end:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_SECONDS_TO_EXIT)
            self.release()
            raise _death(process.returncode, end.args[0]) from None

    def close(self) -> None:
        """Kill the process, and allow no restart. A call that is under way raises `WorkerDied`."""
        with self._lock:
            self._closed = True
            if self._process is not None:
                _kill(self._process)

    def release(self) -> None:
        """End the process and close its pipes. No call may be under way."""
        with self._lock:
            process, lifeline, self._process, self._lifeline = self._process, self._lifeline, None, None
        if process is not None:
            _kill(process)
            with suppress(OSError), process:
                pass
        if lifeline is not None:
            lifeline.close()

    def _running(self) -> "subprocess.Popen[bytes]":
        """Return the worker's process, after starting it if necessary."""
        if self._process is not None and self._process.poll() is not None:
            self.release()
        with self._lock:
            if self._closed:
                raise WorkerDied("the worker was stopped")
            if self._process is not None:
                return self._process
            process, self._lifeline = _start()
            self._process = process
        assert process.stdin is not None
        assert process.stdout is not None
        with suppress(OSError):
            process.stdin.write(pickle.dumps((sys.path, os.getpid())))
            process.stdin.flush()
        # Skip the output before the line "ready". Until then the worker has not redirected its standard streams, and a
        # site's start-up code may print to them.
        while (line := process.stdout.readline()) and line.strip() != b"ready":
            pass
        self._unsent = True
        return process


def _start() -> tuple["subprocess.Popen[bytes]", IO[bytes] | None]:
    """Start a worker process. Return it and, on Linux, a pipe whose closing kills the worker's process group.

    The operating system closes that pipe however this process ends. The alternatives do not suffice: the worker's
    thread that watches its parent needs the GIL, which machine code may hold, and `PR_SET_PDEATHSIG` would fire as soon
    as the thread that started the worker ends.
    """
    # The worker gets a new session, so that the programs which it starts can be killed with it.
    command = [sys.executable, "-P", "-u", "-c", _PROGRAM]

    def start(*kept: int) -> "subprocess.Popen[bytes]":
        pipe = subprocess.PIPE
        return subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True, pass_fds=kept)

    if sys.platform != "linux":
        return start(), None
    import fcntl

    read_end, write_end = os.pipe()
    try:
        process = start(read_end)
        with suppress(OSError):
            fcntl.fcntl(read_end, fcntl.F_SETOWN, -process.pid)
            fcntl.fcntl(read_end, fcntl.F_SETSIG, signal.SIGKILL)
            fcntl.fcntl(read_end, fcntl.F_SETFL, os.O_ASYNC)
    except BaseException:
        os.close(write_end)
        raise
    finally:
        os.close(read_end)
    return process, os.fdopen(write_end, "wb", buffering=0)


def _kill(process: "subprocess.Popen[bytes]") -> None:
    if os.name == "posix":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def _take_over(surroundings: Any) -> Iterable[Any]:
    """Adopt, in the worker, the state of the parent that `Worker.settle` recorded."""
    folder, variables, sys.path[:], sys.argv[:], draws = surroundings
    os.chdir(folder)
    for name in os.environ.keys() - variables.keys():
        del os.environ[name]
    os.environ.update(variables)
    if draws is not None:
        random.setstate(draws[0])
        np.random.set_state(draws[1])
    return ()


def _death(code: int, dump: str) -> WorkerDied:
    """Return the exception for a dead worker, from its exit code and the text that `faulthandler` wrote."""
    frames = [(file, int(line)) for file, line in re.findall(r'File "(.*)", line (\d+) in ', dump)]
    if dump.startswith("Timeout"):
        return WorkerDied("the worker process was overdue", True, frames)
    cause = f"exit code {code}" if code >= 0 else f"signal {-code}: {signal.strsignal(-code)}"
    return WorkerDied(f"the worker process died ({cause})", False, frames)


_spares: dict[Worker, threading.Timer] = {}


def borrow() -> Worker:
    """Return an idle worker that was given back recently, or else a new one."""
    try:
        worker, timer = _spares.popitem()
    except KeyError:
        return Worker()
    timer.cancel()
    return worker


def give_back(worker: Worker) -> None:
    """Keep the worker for reuse. Its process is ended unless it is borrowed within `_IDLE_SECONDS`."""
    _spares[worker] = timer = threading.Timer(_IDLE_SECONDS, _retire, [worker])
    timer.daemon = True
    timer.start()


def _retire(worker: Worker) -> None:
    if _spares.pop(worker, None) is not None:
        worker.release()


@atexit.register
def _retire_all() -> None:
    for worker in list(_spares):
        _retire(worker)


if os.name == "posix":
    os.register_at_fork(after_in_child=_spares.clear)
