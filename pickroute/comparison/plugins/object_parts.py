"""The parts to hash for objects that cannot be pickled, or whose pickle holds caches or random identifiers."""

import ctypes
import hashlib
import io
import random
import threading
from collections.abc import Iterable
from enum import Enum
from functools import cached_property
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

from pickroute.comparison.plugins.modules import file_hash

_WITHOUT_SETTINGS = (type(threading.Lock()), type(threading.RLock()), io.TextIOWrapper)


def deciding_parts(value: Any) -> Iterable[object] | None:
    """Return the parts that determine the object's behaviour, or None if its type needs no special treatment."""
    kind = type(value)
    library = str(kind.__module__).partition(".")[0]
    if kind is np.ndarray:
        content = value.tolist() if value.dtype.hasobject else hashlib.sha256(value.tobytes()).hexdigest()
        return str(value.dtype), value.shape, content
    if isinstance(value, CodeType):
        names = value.co_names, value.co_varnames, value.co_freevars, value.co_argcount, value.co_kwonlyargcount
        return value.co_code, value.co_consts, value.co_flags, value.co_exceptiontable, *names
    if module := global_generator_of(value):
        return module, value.__name__
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if isinstance(value, Dispatcher):
        return value.py_func, sorted(value.targetoptions.items()), str(value.locals), str(fixed_signatures(value))
    if library == "numba" and isinstance(value, type) and (jitclass := getattr(value, "class_type", None)):
        return jitclass.methods, jitclass.jit_props, jitclass.jit_static_methods, list(jitclass.struct)
    if isinstance(value, FunctionType):
        # A function made by `functools.singledispatch`.
        return [value.registry] if hasattr(value, "registry") and hasattr(value, "dispatch") else None
    if (
        library in ("builtins", "functools", "numba")
        and not isinstance(value, type | ModuleType)
        and hasattr(value, "__wrapped__")
    ):
        # Static and class methods, and wrappers whose state is only a cache of answers or of machine code.
        return value.__wrapped__, *(getattr(value, name, None) for name in ("func", "args", "keywords"))
    if isinstance(value, property):
        return value.fget, value.fset
    if isinstance(value, cached_property):
        return [value.func]
    if isinstance(value, Enum):
        return kind, value.name, value.value
    if isinstance(value, ctypes.CDLL):
        return [file_hash(Path(value._name)) if Path(value._name or "").is_file() else value._name]
    if isinstance(value, ctypes._CFuncPtr) and hasattr(value, "__name__"):  # type: ignore[attr-defined]
        return value.__name__, value._objects
    return () if isinstance(value, _WITHOUT_SETTINGS) else None


def global_generator_of(value: object) -> str | None:
    """Return the module's name if `value` is a method of a global random generator, as `random.shuffle` is."""
    owner = value.__self__ if isinstance(value, MethodType | BuiltinFunctionType) else None
    return next((module.__name__ for module in (random, np.random) if owner is module.shuffle.__self__), None)


def fixed_signatures(function: Any) -> list[Any]:
    """Return the signatures that a Numba function was declared with, or none if it compiles on demand."""
    return [] if function._can_compile else list(function.nopython_signatures)
