"""The kinds of kernel. Every compiled function of the package has one of these decorators."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.types.misc import unliteral

from pickroute import compiling
from pickroute.jit.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """A kernel that Python calls. It cannot allocate, and so counts no references: callers own the work arrays."""
    return _compiled(function, allocates=False, from_python=True)


def helper(function: Function) -> Function:
    """A kernel that only kernels call, by name or by `call`. Going without a Python wrapper saves compile time."""
    return _compiled(function, allocates=False, from_python=False)


def inlined(function: Function) -> Function:
    """A helper on a hot path, where handing over its arrays would cost more than its work."""
    return _compiled(function, allocates=False, from_python=False, forceinline=True)


def reassociating(function: Function) -> Function:
    """A helper whose floating-point sums may be reordered, so that they vectorise."""
    return _compiled(function, allocates=False, from_python=False, fastmath={"reassoc"})


def allocating_helper(function: Function) -> Function:
    """A helper that may create arrays."""
    return _compiled(function, allocates=True, from_python=False)


def _compiled(function: Function, *, allocates: bool, from_python: bool, **options: object) -> Function:
    dispatcher = numba.njit(
        function,
        nogil=True,
        error_model="numpy",
        _nrt=allocates,
        no_cpython_wrapper=not from_python,
        no_cfunc_wrapper=True,
        **options,
    )
    if numba.config.DISABLE_JIT:
        raise RuntimeError("pickroute's kernels cannot run with NUMBA_DISABLE_JIT; use NUMBA_BOUNDSCHECK to debug")
    # Numba would compile a callee again for each literal argument that a caller passes.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)
    if function.__module__.startswith("pickroute."):
        dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


class _Announcer(event.Listener):
    def on_start(self, started: Any) -> None:
        for listener in compiling.listeners:
            listener()

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
