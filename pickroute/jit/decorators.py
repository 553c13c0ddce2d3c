"""The kinds of kernel. Every compiled function of the package has one of these decorators."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeVar, cast

import numba
from numba.core.types.misc import unliteral

from pickroute.jit.cache import KernelCache
from pickroute.jit.pipelines import pipeline
from pickroute.jit.products import Product

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """A kernel that Python calls. It cannot allocate, and so counts no references: callers own the work arrays."""
    return _compiled(function, Product.MACHINE_CODE)


def helper(function: Function) -> Function:
    """A kernel that only kernels call, by name or by `call`. It needs no Python wrapper, and is optimised with them."""
    return _compiled(function, Product.FRAGMENT)


def inlined(function: Function) -> Function:
    """A helper on a hot path, where handing over its arrays would cost more than its work."""
    return _compiled(function, Product.FRAGMENT, forceinline=True)


def inner_loop(function: Function) -> Function:
    """An inlined helper that is optimised by itself first, so that LLVM unrolls its loop rather than its caller's."""
    return _compiled(function, Product.OPTIMISED_FRAGMENT, forceinline=True)


def reassociating(function: Function) -> Function:
    """A helper whose floating-point sums may be reordered, so that they vectorise."""
    return _compiled(function, Product.FRAGMENT, fastmath={"reassoc"})


def allocating_helper(function: Function) -> Function:
    """A helper that may create arrays."""
    return _compiled(function, Product.FRAGMENT, allocates=True)


@cache
def standalone(function: Any) -> Any:
    """The function with machine code of its own, which a helper lacks."""
    return function.with_machine_code() if hasattr(function, "with_machine_code") else function


def _compiled(function: Function, product: Product, *, allocates: bool = False, **options: object) -> Function:
    if numba.config.DISABLE_JIT:
        raise RuntimeError("pickroute's kernels cannot run with NUMBA_DISABLE_JIT; use NUMBA_BOUNDSCHECK to debug")
    is_helper = product is not Product.MACHINE_CODE
    make = partial(_dispatcher, function, options | {"_nrt": allocates, "no_cpython_wrapper": is_helper})
    dispatcher = make(product)
    if is_helper:
        dispatcher.with_machine_code = partial(make, Product.MACHINE_CODE)
    return cast(Function, dispatcher)


def _dispatcher(function: Callable[..., Any], options: dict[str, object], product: Product) -> Any:
    dispatcher = numba.njit(
        function,
        nogil=True,
        error_model="numpy",
        no_cfunc_wrapper=True,
        pipeline_class=pipeline(product),
        **options,
    )
    # Numba would compile a callee again for each literal argument that a caller passes.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)
    if function.__module__.startswith("pickroute."):
        dispatcher._cache = KernelCache(function, product)
    return dispatcher
