"""Shortcuts through Numba's compiler. They rest on its internals, so `pipelines` takes them only in known releases.

Numba optimises each function together with all that it calls, and makes machine code of it. A helper four calls deep
would go through that five times, and only the last result would ever run. Here a helper stops as a `_Fragment`, and
LLVM optimises it once, as a part of the kernel that Python or an address leads to.
"""

import copy
import gc
from functools import cache
from typing import Any

from numba.core import codegen, compiler
from numba.core.runtime import rtsys

from pickroute.jit.products import Product


def pipeline(product: Product) -> type:
    return type("Compiler", (_Compiler,), {"product": product})


def rebuild(context: Any, parts: tuple[Any, ...], product: Product) -> Any:
    # Machine code needs only the runtime. `refresh` would import all that Numba can compile, and SciPy's LAPACK.
    rtsys.initialize(context)
    loader = context.subtarget(_internal_codegen=_codegen(context.codegen(), product))
    return compiler.CompileResult._rebuild(loader, *parts)._replace(target_context=context)


class _Compiler(compiler.Compiler):
    product: Product

    def compile_extra(self, function: Any) -> Any:
        self.state.flags = _Flags(self.state.flags)
        generator = _codegen(self.state.targetctx.codegen(), self.product)
        self.state.library = generator.create_library(function.__qualname__)
        self.state.library.enable_object_caching()
        # Compiling makes millions of objects that live until it ends, and the collector would visit them repeatedly.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            result = super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()
        # The fragments' environments now have their variables. A helper needs its own to print.
        for environment in result._find_referenced_environments():
            generator.set_env(environment.env_name, environment)
        return result


class _Flags(compiler.Flags):
    """Type inference compares the flags some 100,000 times, and Numba's read each option through a property."""

    __slots__ = ()

    def values(self) -> dict[str, object]:
        return {**_default_flags(), **self._values}


@cache
def _default_flags() -> dict[str, object]:
    return dict(compiler.Flags().values())


@cache
def _codegen(ordinary: Any, product: Product) -> Any:
    if product is Product.MACHINE_CODE:
        return ordinary
    generator = copy.copy(ordinary)
    generator._library_class = _Fragment if product is Product.FRAGMENT else _OptimisedFragment
    # An environment is a variable in the machine code, of which a fragment has none.
    generator.set_env = lambda name, environment: None
    return generator


class _OptimisedFragment(codegen.JITCodeLibrary):
    """The LLVM code of a helper and its callees, which can be linked into a caller but cannot run."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def serialize_using_object_code(self) -> Any:
        return self.serialize_using_bitcode()


class _Fragment(_OptimisedFragment):
    def _optimize_final_module(self) -> None:
        pass
