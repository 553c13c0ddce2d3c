"""Steps for `compile_together`, which other processes can import. They leave notes for each other in a folder."""

import os
import time

import numba


def compile_something():
    numba.njit(lambda: 0)()


def note(folder, name):
    (folder / f"{name}-{os.getpid()}").touch()


def noted(folder, name):
    """The processes that have left this note."""
    return {int(path.name.partition("-")[2]) for path in folder.glob(f"{name}-*")}


def wait_until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    raise TimeoutError


def compile_until_noted(folder, name, then=None):
    """Keeps the first process busy, so that another one must take the next step."""
    compile_something()
    wait_until(lambda: noted(folder, name))
    if then is not None:
        raise then


def misbehave(folder, parent, how):
    note(folder, "step")
    if os.getpid() == parent:
        return
    if how == "raises":
        raise ValueError
    if how == "crashes":
        os._exit(3)
    time.sleep(600)
