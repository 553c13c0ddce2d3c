"""Register `Pricer` and `batch_lengths` with Numba, so that users' kernels can take a pricer and evaluate batches."""

from contextlib import ExitStack
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils, errors
from numba.core.imputils import lower_constant
from numba.extending import NativeValue, box, make_attribute_wrapper, models, overload, register_model, unbox

from pickroute.jit import call
from pickroute.model import InputError
from pickroute.routing.pricing.api import NO_STARTS, BadIndex, Pricer, batch_lengths
from pickroute.routing.pricing.kernels import IN_STARTS, NO_FAULT

# The Numba type of `Pricer._words`.
_WORDS = types.UniTuple(types.int64, 3)
# The pricers that were compiled into kernels as global constants. Machine code is never freed, so these pricers must
# stay alive too.
_constants: list[Pricer] = []


class PricerType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="pickroute.Pricer")


class _Model(models.StructModel):
    """The representation of a pricer inside a kernel.

    `owner` points to the Python object, and `words` is its `_words`. `meminfo` holds a reference that keeps the Python
    object alive wherever a kernel stores the pricer.
    """

    def __init__(self, manager: Any, kind: PricerType) -> None:
        members = [("meminfo", types.MemInfoPointer(types.voidptr)), ("owner", types.voidptr), ("words", _WORDS)]
        super().__init__(manager, kind, members)


def register() -> None:
    Pricer._numba_type_ = PricerType()  # type: ignore[attr-defined]
    register_model(PricerType)(_Model)
    make_attribute_wrapper(PricerType, "words", "_words")
    unbox(PricerType)(_unbox)
    box(PricerType)(_box)
    lower_constant(PricerType)(_constant)
    overload(batch_lengths)(_batch_lengths)


def _unbox(kind: PricerType, pricer: Any, c: Any) -> NativeValue:
    """Emit the conversion of a Python `Pricer` to its `_Model`."""
    native = cgutils.create_struct_proxy(kind)(c.context, c.builder)
    failed = cgutils.alloca_once_value(c.builder, cgutils.true_bit)
    with ExitStack() as stack:
        words = c.pyapi.object_getattr_string(pricer, "_words")
        with cgutils.early_exit_if_null(c.builder, stack, words):
            pass
        unboxed = c.unbox(_WORDS, words)
        c.pyapi.decref(words)
        native.words, native.owner = unboxed.value, pricer
        native.meminfo = c.pyapi.nrt_meminfo_new_from_pyobject(cgutils.voidptr_t(None), pricer)
        c.builder.store(unboxed.is_error, failed)
    return NativeValue(native._getvalue(), is_error=c.builder.load(failed))


def _box(kind: PricerType, value: Any, c: Any) -> Any:
    """Emit the conversion back to Python, which returns the original object."""
    pricer = cgutils.create_struct_proxy(kind)(c.context, c.builder, value).owner
    c.pyapi.incref(pricer)
    c.context.nrt.decref(c.builder, kind, value)
    return pricer


def _constant(context: Any, builder: Any, kind: PricerType, pricer: Pricer) -> Any:
    """Emit a pricer that a kernel refers to as a global constant."""
    _constants.append(pricer)
    native = cgutils.create_struct_proxy(kind)(context, builder)
    # A dynamic address also keeps Numba from caching the kernel for another process.
    native.owner = context.add_dynamic_addr(builder, id(pricer), info="pickroute.Pricer")
    native.words = context.get_constant_generic(builder, _WORDS, pricer._words)
    return native._getvalue()


def _batch_lengths(pricer, starts, members):  # type: ignore[no-untyped-def]  # Numba wants it to match the one below
    """Return the implementation of `batch_lengths` for these Numba types.

    Index arrays that are not contiguous, aligned int64 arrays are converted first.
    """
    if not isinstance(pricer, PricerType):
        raise errors.TypingError(f"pricer must be what pickroute.pricer returns, not {pricer}")
    for name, given in (("starts", starts), ("members", members)):
        if not (isinstance(given, types.Array) and given.ndim == 1 and isinstance(given.dtype, types.Integer)):
            raise errors.TypingError(f"{name} must be a flat array of whole numbers, not {given}")
    are_ready = all(given.dtype == types.int64 and given.layout == "C" and given.aligned for given in (starts, members))

    def converting(pricer, starts, members):  # type: ignore[no-untyped-def]
        return batch_lengths(pricer, starts.astype(np.int64), members.astype(np.int64))

    def direct(pricer, starts, members):  # type: ignore[no-untyped-def]
        if not len(starts):
            raise InputError(NO_STARTS)
        (entry, handle, orders), costs = pricer._words, np.empty(len(starts) - 1)
        fault = call(entry, (handle, starts, members, costs))
        if fault != NO_FAULT:
            value = starts[fault // 2] if fault % 2 == IN_STARTS else members[fault // 2]
            raise BadIndex(fault, value, orders, len(members))
        return costs

    return direct if are_ready else converting
