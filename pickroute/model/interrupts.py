"""Turn Ctrl-C into a request for an orderly stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def set_by_ctrl_c(interrupt: threading.Event) -> Iterator[None]:
    """Within this context, the first Ctrl-C sets `interrupt` and a second one raises KeyboardInterrupt.

    Nothing changes outside the main thread, or if the program has installed a SIGINT handler.
    """
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return

    def stop(number: int, frame: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        interrupt.set()

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
