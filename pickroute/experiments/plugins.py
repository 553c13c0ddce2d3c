"""Users' own policies and methods, as plain Python functions."""

import hashlib
import inspect
import marshal
import os
import sys
import sysconfig
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any

import cloudpickle

from pickroute.model import InputError
from pickroute.model.checks import one_of


@dataclass(frozen=True)
class Algorithm:
    """A built-in policy or method, or a user's function packed so that a worker needs no copy of its file."""

    name: str
    packed: bytes | None = None
    source_hash: str | None = None

    @property
    def function(self) -> Callable[..., Any]:
        return _unpacked(self.packed)


_unpacked = lru_cache(maxsize=32)(cloudpickle.loads)


def resolve(given: str | Callable[..., Any], built_in: Collection[str], kind: str) -> Algorithm:
    """A built-in name, `module:function`, or the function itself."""
    if not callable(given) and (not isinstance(given, str) or ":" not in given):
        return Algorithm(one_of(given, built_in, kind))
    function = given if callable(given) else _imported(given)
    module = inspect.getmodule(function)
    name = (
        given if isinstance(given, str) else f"{getattr(module, '__name__', 'user')}:{getattr(given, '__name__', kind)}"
    )
    file = Path(getattr(module, "__file__", None) or "")
    libraries = [Path(sysconfig.get_path(kind)) for kind in ("stdlib", "purelib", "platlib")]
    own_file = file.is_file() and not any(file.is_relative_to(folder) for folder in libraries)
    by_value = module is not None and own_file and module.__name__ != "__main__"
    try:
        if by_value:
            cloudpickle.register_pickle_by_value(module)
        packed = cloudpickle.dumps(function)
    except Exception as error:
        raise InputError(f"{name}: cannot be sent to a worker: {error}") from None
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)
    code = (
        file.read_bytes()
        if file.is_file()
        else marshal.dumps(getattr(getattr(function, "__code__", None), "co_code", None))
    )
    return Algorithm(name, packed, hashlib.sha256(code).hexdigest())


def call_with_known(function: Callable[..., Any], first: object, **options: object) -> Any:
    """Call with those of `options` that the function takes."""
    parameters = inspect.signature(function).parameters
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    return function(first, **{name: value for name, value in options.items() if takes_all or name in parameters})


def _imported(name: str) -> Callable[..., Any]:
    module_name, _, attribute = name.partition(":")
    # As with `python -m`, a module in the working folder can be imported.
    sys.path.append(os.getcwd())
    try:
        function = getattr(import_module(module_name), attribute, None)
    except Exception as error:
        raise InputError(f"{name}: importing {module_name!r} failed: {type(error).__name__}: {error}") from None
    finally:
        sys.path.pop()
    if not callable(function):
        raise InputError(f"{name}: module {module_name!r} has no function {attribute!r}")
    return function
