"""A process that compiles kernels into the cache for its parent, and ends when its standard input does.

It is a new interpreter that imports only pickroute, so the parent's script needs no `__main__` guard, and may itself
be a daemon. The pipe closes however the parent ends.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue

Step = Callable[[], object]

_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from pickroute.jit.processes import serve; serve()"
# Other lines may come from a site's start-up code.
_READY = b"pickroute is ready for a step"


class CompilingProcess:
    """It runs the steps that `take` gives, until that gives None. Each goes to `give_back`, even if it has failed."""

    def __init__(self, take: Callable[[], Step | None], give_back: Callable[[Step], None]) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self._feeder = threading.Thread(target=self._feed, args=(take, give_back), daemon=True)
        try:
            self._feeder.start()
        except RuntimeError:
            self.end()
            raise

    def end(self) -> None:
        self._process.kill()
        if self._feeder.is_alive():
            self._feeder.join()
        # Leaving the block closes the pipes and waits.
        with suppress(OSError), self._process:
            pass

    def _feed(self, take: Callable[[], Step | None], give_back: Callable[[Step], None]) -> None:
        steps, answers = self._process.stdin, self._process.stdout
        assert steps is not None
        assert answers is not None
        step = None
        # The parent runs every step itself afterwards, and so meets any error that matters.
        with suppress(Exception):
            for line in answers:
                if line.strip() != _READY:
                    continue
                if step is not None:
                    give_back(step)
                if (step := take()) is None:
                    break
                steps.write(pickle.dumps(pickle.dumps(step)))
                steps.flush()
        self._process.kill()
        if step is not None:
            give_back(step)


def serve() -> None:
    # The parent decides what Ctrl-C means.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    steps: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                steps.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            os.write(1, b"\n" + _READY + b"\n")
            pickle.loads(steps.get())()
    finally:
        # An orderly exit would abort, since the other thread holds the lock of the standard input.
        os._exit(1)
