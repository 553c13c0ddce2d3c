"""The main loop of a worker process, which reads calls from standard input and answers on standard output.

A message is a zero byte, a length and a pickle. Anything else on the output pipe is the traceback that `faulthandler`
writes after a crash or when the alarm goes off.
"""

import faulthandler
import math
import os
import pickle
import signal
import threading
import time
from functools import partial
from typing import IO, Any

_ANSWER, _LENGTH_BYTES = b"\0", 8
_SHORTEST_ALARM, _LONGEST_ALARM = 1e-3, 1e8

_answers: IO[bytes] | None = None
_due = math.inf


class EndOfPipe(Exception):
    """The pipe held no further message. The argument is the text that was written instead, if any."""


def send(pipe: IO[bytes], content: bytes) -> None:
    """Write one message, whose `content` is already pickled."""
    pipe.write(_ANSWER + len(content).to_bytes(_LENGTH_BYTES) + content)
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    """Read and unpickle one message, or raise `EndOfPipe`."""
    if (first := pipe.read(1)) != _ANSWER:
        raise EndOfPipe((first + pipe.read()).decode(errors="replace"))
    length = int.from_bytes(pipe.read(_LENGTH_BYTES))
    if not length or len(content := pipe.read(length)) < length:
        raise EndOfPipe("")
    return pickle.loads(content)


def set_alarm(seconds: float | None, latest: float | None = None) -> None:
    """End this worker process after `seconds`, unless the alarm is set again. None cancels the alarm.

    Outside a worker process this does nothing. The alarm is a thread in C, so it goes off even while machine code holds
    the GIL. Starting that thread takes longer than computing a short route. So with `latest`, the alarm may go off at
    any time between `seconds` and `latest`, and an alarm that is already due in that interval is kept.
    """
    global _due
    if _answers is None:
        return
    if seconds is None:
        faulthandler.cancel_dump_traceback_later()
        _due = math.inf
    elif latest is None or not seconds <= _due - time.monotonic() <= latest:
        wait = min(max(latest or seconds, _SHORTEST_ALARM), _LONGEST_ALARM)
        faulthandler.dump_traceback_later(wait, exit=True, file=_answers)
        _due = time.monotonic() + wait


def serve(parent: int) -> None:
    """Answer each call `(function, argument)` with every value that the function yields, and then with None.

    `parent` is the id of the parent process. The worker ends when the parent ends or closes the pipe.
    """
    global _answers
    calls, _answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Redirect the standard streams, so that a function's input and output reach neither the pipes nor the parent's
    # standard output, which holds its results.
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2, 1)
    faulthandler.enable(_answers)
    # The parent decides what Ctrl-C means, since it must not record a run that was cut short.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        # A fork that kept the pipe open would hide this process's death.
        os.register_at_fork(after_in_child=partial(os.dup2, nothing, _answers.fileno()))
        threading.Thread(target=_follow, args=(parent,), daemon=True).start()
    try:
        while True:
            function, argument = receive(calls)
            for answer in function(argument):
                send(_answers, pickle.dumps(answer))
            set_alarm(None)
            send(_answers, pickle.dumps(None))
    except (EndOfPipe, BrokenPipeError):
        _end()


def _follow(parent: int) -> None:
    """End this process once its parent has gone."""
    while os.getppid() == parent:
        time.sleep(0.5)
    _end()


def _end() -> None:
    """End this process, and on POSIX also the processes that it has started."""
    if os.name == "posix":
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)
