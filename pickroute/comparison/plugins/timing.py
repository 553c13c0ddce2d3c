"""Keep compilation out of a run's time: warm up before the clock starts, and pause the clock for later compilation."""

import random
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numba.core import event

from pickroute.executors.serving import set_alarm

# Compiling, importing and checking an answer are not timed, but they too get a timeout, in case they hang.
UNTIMED_SECONDS = 1800.0
# _CHECKING_SECONDS is ample for checking one route, and the alarm may go off late by the factor _LATE. With these
# tolerances, most routes need not set a new alarm, which is slow.
_CHECKING_SECONDS, _LATE = 10.0, 1.02


class Clock(event.Listener):
    """Adds up the time inside `running`, less the time that Numba spends on compiling or loading from its cache.

    A worker process is ended when that time reaches `timeout`. `routes_only` says that only the check of one route
    happens between two uses of `running`, which allows a shorter alarm there.
    """

    def __init__(self, timeout: float | None = None, *, routes_only: bool = False) -> None:
        self.timeout, self._pause = timeout, _CHECKING_SECONDS if routes_only else UNTIMED_SECONDS
        self.seconds, self._pauses, self._since, self._thread = 0.0, 0, 0.0, threading.get_ident()

    @property
    def now(self) -> float:
        """The time counted so far. It is valid only inside `running`."""
        return self.seconds + (0.0 if self._pauses else time.perf_counter() - self._since)

    @contextmanager
    def running(self) -> Iterator[None]:
        with event.install_listener("numba:compiler_lock", self):
            self._start()
            try:
                yield
            finally:
                self._stop(self._pause)

    def _start(self) -> None:
        if self.timeout is not None:
            set_alarm(self.timeout - self.seconds, _LATE * self.timeout - self.seconds)
        self._since = time.perf_counter()

    def _stop(self, pause: float) -> None:
        self.seconds += time.perf_counter() - self._since
        if self.timeout is not None:
            set_alarm(pause, max(UNTIMED_SECONDS, _LATE * self.timeout))

    def on_start(self, started: Any) -> None:
        """Pause the clock when the timed thread takes Numba's compiler lock, which may be nested."""
        if threading.get_ident() == self._thread:
            if self._pauses == 0:
                self._stop(UNTIMED_SECONDS)
            self._pauses += 1

    def on_end(self, ended: Any) -> None:
        """Resume the clock when the timed thread has fully released Numba's compiler lock."""
        if threading.get_ident() == self._thread:
            self._pauses -= 1
            if self._pauses == 0:
                self._start()


def rehearse(call: Callable[[], object]) -> None:
    """Make a warm-up call. Ignore its answer and its errors, and restore the global random generators afterwards."""
    states = random.getstate(), np.random.get_state(legacy=False)
    try:
        with suppress(Exception, SystemExit):
            call()
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])
