"""Compile independent kernels on several cores, and tell the `watchers` how far that is.

Numba compiles one function at a time in a process. So further processes run some of the steps first, and this one then
finds their kernels in the cache. Nothing but the cache passes between them, and so their failure only costs time.
"""

import sys
import threading
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import numba
from numba.core import event

from pickroute import compiling
from pickroute.jit.folders import writable_cache
from pickroute.jit.processes import CompilingProcess, Step

# Each takes about 300 MB, and with more the longest step would decide the time anyway.
_MOST_PROCESSES = 7
# About ten times what the longest step takes. A process that is silent for so long is given up.
_PATIENCE_SECONDS = 60.0

_this_thread = threading.local()


@cache
def step(function: Callable[..., object], *arguments: Hashable) -> Step:
    """A step that calls the function. Equal calls give the same object, so that a list of steps can repeat it."""
    return partial(function, *arguments)


def compile_together(steps: Iterable[Step]) -> None:
    """Run each step once in this process, in any sequence. Others help from the moment that a kernel must compile.

    A step is a function without arguments that calls some kernels, and can be pickled. Steps are begun in the given
    sequence, so list the long ones first, and keep those apart that need the same kernel.
    """
    if hasattr(_this_thread, "session"):
        for nested in steps:
            nested()
        return
    try:
        _this_thread.session = _Session([*steps, *getattr(_this_thread, "expected", ())])
        _this_thread.session.run()
    finally:
        vars(_this_thread).pop("session", None)


@contextmanager
def expecting(steps: list[Step]) -> Iterator[None]:
    """Add steps whose kernels are needed afterwards to any `compile_together` in the block."""
    _this_thread.expected = steps
    try:
        yield
    finally:
        _this_thread.expected = []


class _Session:
    def __init__(self, steps: Iterable[Step]) -> None:
        self._waiting = deque(dict.fromkeys(steps))
        self._given_back: SimpleQueue[Step] = SimpleQueue()
        self._done, self._total, self._is_compiling = 0, len(self._waiting), False
        self._processes = ExitStack()

    def run(self) -> None:
        try:
            with self._processes:
                while self._done < self._total:
                    if self._is_compiling:
                        _report(self._done, self._total)
                    self._next_step()()
                    self._done += 1
        finally:
            if self._is_compiling:
                _report(self._total, self._total)

    def begin_compiling(self) -> None:
        if not self._is_compiling:
            self._is_compiling = True
            # The system may refuse a lock, a process or a thread.
            with suppress(OSError, RuntimeError):
                self._start_processes()
            _report(self._done, self._total)

    def _start_processes(self) -> None:
        # In a frozen or embedding program, `sys.executable` would start that program again.
        is_python = Path(sys.executable or "").name.lower().startswith("python")
        if not self._waiting or not is_python or (folder := writable_cache()) is None:
            return
        from filelock import FileLock
        from loky import cpu_count

        if count := min(cpu_count() - 1, numba.config.NUMBA_NUM_THREADS - 1, len(self._waiting), _MOST_PROCESSES):
            # Of many programs or workers that start at once, only one starts processes. The others get an OSError.
            self._processes.enter_context(FileLock(folder / "compiling.lock", timeout=0))
        for _ in range(count):
            self._processes.callback(CompilingProcess(self._take, self._given_back.put).end)

    def _take(self) -> Step | None:
        try:
            return self._waiting.popleft()
        except IndexError:
            return None

    def _next_step(self) -> Step:
        if self._given_back.empty() and (waiting := self._take()) is not None:
            return waiting
        try:
            return self._given_back.get(timeout=_PATIENCE_SECONDS)
        except Empty:
            self._processes.close()
            return self._given_back.get()


def _report(done: int, total: int) -> None:
    for watcher in compiling.watchers:
        watcher(done, total)


class _Announcer(event.Listener):
    """A kernel that compiles outside a session counts as a single step, together with the helpers that it calls."""

    _depth = 0

    def on_start(self, started: Any) -> None:
        self._depth += 1
        if hasattr(_this_thread, "session"):
            _this_thread.session.begin_compiling()
        elif self._depth == 1:
            _report(0, 1)

    def on_end(self, ended: Any) -> None:
        self._depth -= 1
        if self._depth == 0 and not hasattr(_this_thread, "session"):
            _report(1, 1)


event.register("numba:compile", _Announcer())
