"""How a function is compiled and loaded: by the `shortcuts`, or in Numba's ordinary and slower way."""

from typing import Any

import numba
from numba.core import compiler

from pickroute.jit.products import Product

# Raise the second when the tests pass under a later release.
TAKES_SHORTCUTS = (0, 62) <= numba.version_info.short <= (0, 68)

if TAKES_SHORTCUTS:
    from pickroute.jit import shortcuts


def pipeline(product: Product) -> type:
    """The `pipeline_class` for `numba.njit`."""
    return shortcuts.pipeline(product) if TAKES_SHORTCUTS else compiler.Compiler


def rebuild(context: Any, parts: tuple[Any, ...], product: Product) -> Any:
    """A compiled function from the parts that it was stored as."""
    if TAKES_SHORTCUTS:
        return shortcuts.rebuild(context, parts, product)
    context.refresh()
    return compiler.CompileResult._rebuild(context, *parts)
