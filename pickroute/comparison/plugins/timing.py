"""Keep compilation out of a run's time: warm up before the clock starts, and stop it for what compiles later."""

import random
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numba.core import event


class Clock(event.Listener):
    """Adds up the time inside `running`, less what Numba spends there on compiling or on loading from its cache."""

    def __init__(self) -> None:
        self.seconds, self._pauses, self._since, self._thread = 0.0, 0, 0.0, threading.get_ident()

    @contextmanager
    def running(self) -> Iterator[None]:
        with event.install_listener("numba:compiler_lock", self):
            self._since = time.perf_counter()
            yield
            self.seconds += time.perf_counter() - self._since

    def on_start(self, started: Any) -> None:
        if threading.get_ident() == self._thread:
            if self._pauses == 0:
                self.seconds += time.perf_counter() - self._since
            self._pauses += 1

    def on_end(self, ended: Any) -> None:
        if threading.get_ident() == self._thread:
            self._pauses -= 1
            self._since = time.perf_counter()


def rehearse(call: Callable[[], object]) -> None:
    """Make a call whose answer, errors and draws from the global random generators count for nothing."""
    states = random.getstate(), np.random.get_state(legacy=False)
    try:
        with suppress(Exception, SystemExit):
            call()
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])
