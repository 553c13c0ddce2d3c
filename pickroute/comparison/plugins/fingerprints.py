"""Hash a user's function and everything that it can reach, with the same result in every process.

A pickle's bytes are unsuitable, because they hold file names, line numbers, random identifiers and the order of sets.
So this module walks the live objects. A library is hashed by its name and version, and the user's code by its content.
Whatever else is in the user's files is ignored.
"""

import copyreg
import dis
import hashlib
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

from numba.core.dispatcher import Dispatcher

from pickroute.comparison.plugins.modules import file_of, imports_in, is_own, places_of
from pickroute.comparison.plugins.object_parts import deciding_parts
from pickroute.comparison.plugins.surroundings import Surroundings

_PLAIN = (type(None), bool, int, float, complex, str, bytes, type(...))
# The attributes that Python itself adds to modules and classes. They are not hashed.
_BOOKKEEPING = {
    *("__builtins__", "__cached__", "__file__", "__loader__", "__path__", "__spec__", "__warningregistry__"),
    *("__dict__", "__doc__", "__firstlineno__", "__slotnames__", "__weakref__", "_abc_impl", "_value2member_map_"),
}
# Code that uses one of these can reach attributes, globals or modules that it does not name.
_ANY_ATTRIBUTE = {"getattr", "hasattr", "vars", "dir", "__dict__", "attrgetter", "methodcaller", "getmembers"}
_ANY_GLOBAL = {"globals", "eval", "exec"}
_ANY_MODULE = {"import_module", "__import__", "spec_from_file_location", "run_path", "run_module"}


class Reach:
    """The code and the values that a function can reach.

    Attributes:
        fingerprint: a hash of everything reached.
        doubt: why the fingerprint may miss a change, or None.
        complete: whether all code and values were found. The files that the code reads may still be unknown.
        modules: the names of the user's modules that were reached, except `__main__`.
        namespaces: for each such module that is used as a module object, the attributes that may be read.
        looked_up: for each script's namespace that `globals`, `eval` or `exec` may search, keyed by its id, the globals
            whose names occur in a reachable string.
        functions: the names of the user's functions that were reached.
        compiled: the user's Numba functions, each listed after those that it calls.
    """

    def __init__(self, function: object) -> None:
        self.doubt: str | None = None
        self.modules: set[str] = set()
        self.namespaces: dict[str, dict[str, Any]] = {}
        self.looked_up: dict[int, dict[str, Any]] = {}
        self._scripts: dict[int, dict[str, Any]] = {}
        self.compiled: list[Dispatcher] = []
        self.functions: set[str] = set()
        self._names: set[str] = set()
        self._surroundings = Surroundings()
        # Maps an id to the object and its hash. Holding the object keeps its id from being reused.
        self._seen: dict[int, tuple[object, str]] = {}
        try:
            parts = [self._hash(function), *self._attribute_hashes()]
        except RecursionError:
            parts, self.doubt = [], "it uses data that is nested too deeply"
        files = {name: file for name in sorted({*self.modules, "__main__"}) if (file := file_of(name))}
        read, doubt = self._surroundings.contents(file.parent for file in files.values())
        self.complete = self.doubt is None
        self.fingerprint, self.doubt = _joined([*parts, *read]), self.doubt or doubt

    def _attribute_hashes(self) -> list[str]:
        """Hash the module attributes that any reached code names. Repeat, since their code may name more."""
        hashes = []
        while waiting := list(self._untaken()):
            for name, taken, key, value in waiting:
                taken[key] = value
                hashes.append(f"{name}.{key} {self._hash(value)}")
        return sorted(hashes)

    def _untaken(self) -> Iterator[tuple[str, dict[str, Any], str, Any]]:
        """Yield each reachable attribute or global that is not yet hashed.

        An item holds the module's name, the dictionary in which to record the attribute, and its name and value.
        """
        for name, taken in sorted(self.namespaces.items()):
            for key, value in sorted(vars(sys.modules[name]).items()):
                named = key in self._names or key == "__getattr__" or self._names & (_ANY_ATTRIBUTE | _ANY_GLOBAL)
                if named and key not in taken and key not in _BOOKKEEPING:
                    yield name, taken, key, value
        # Take only the globals that a string names. A script's other globals may hold results of earlier comparisons.
        for identity, script in self._scripts.items():
            taken = self.looked_up.setdefault(identity, {})
            words = {word for text in self._surroundings.texts for word in re.findall(r"\w+", text)}
            for key in sorted((words & script.keys()) - taken.keys() - _BOOKKEEPING):
                yield "__main__", taken, key, script[key]

    def _hash(self, value: Any) -> str:
        if type(value) is str or isinstance(value, Path):
            self._surroundings.texts.add(str(value))
        if type(value) in _PLAIN:
            return hex(value) if type(value) is int else repr(value)
        if id(value) not in self._seen:
            # This placeholder represents the value in cyclic references until its hash is known.
            self._seen[id(value)] = value, value.__qualname__ if isinstance(value, type | FunctionType) else "cycle"
            self._seen[id(value)] = value, _joined([type(value).__name__, *map(self._hash, self._parts(value))])
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> Iterator[object]:
        """Yield the objects whose hashes make up the hash of `value`."""
        kind = type(value)
        if (parts := deciding_parts(value)) is not None:
            yield from parts
            if isinstance(value, Dispatcher) and is_own(value.py_func.__module__):
                self.compiled.append(value)
        elif kind in (list, tuple):
            yield from value
        elif kind in (dict, MappingProxyType):
            for pair in value.items():
                yield from pair
        elif isinstance(value, set | frozenset):
            yield from (kind, getattr(value, "__dict__", None), *sorted(map(self._hash, value)))
        elif isinstance(value, ModuleType):
            yield (
                self._module(value.__name__, as_such=True) if sys.modules.get(value.__name__) is value else vars(value)
            )
        elif isinstance(value, type):
            yield from (self._module(value.__module__), value.__qualname__)
            if is_own(value.__module__) or not _is_importable(value):
                yield from (value.__bases__, sorted(p for p in vars(value).items() if p[0] not in _BOOKKEEPING))
        elif isinstance(value, FunctionType):
            yield from self._function_parts(value)
        else:
            yield from self._pickled_parts(value)

    def _pickled_parts(self, value: Any) -> Iterator[object]:
        """Yield the parts that pickle would store, without cached properties. Set `doubt` if there are none to get."""
        kind = type(value)
        try:
            reduced = copyreg.dispatch_table[kind](value) if kind in copyreg.dispatch_table else value.__reduce_ex__(4)
        except Exception:
            self.doubt = f"it uses a {kind.__module__}.{kind.__qualname__}, whose state cannot be read"
            return
        if isinstance(reduced, str):
            yield from (self._module(getattr(value, "__module__", None) or kind.__module__), reduced)
            return
        make, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
        if type(state) is dict:
            cached = {key for key in state if isinstance(getattr(kind, str(key), None), cached_property)}
            state = {key: part for key, part in state.items() if key not in cached} or None
        yield from (make, arguments, state, list(items or ()), list(pairs or ()))

    def _function_parts(self, function: FunctionType) -> Iterator[object]:
        """Yield the parts of a function: its name and, unless a library exports it, its code, defaults and closure.

        For a user's function, also yield the globals that it reads, and follow its imports.
        """
        home = function.__globals__.get("__name__")
        yield from (self._module(home), function.__qualname__)
        if not is_own(home) and not is_own(function.__module__) and _is_importable(function):
            return
        yield from (function.__code__, function.__defaults__, function.__kwdefaults__, vars(function))
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # the cell is empty
                yield [cell.cell_contents]
        if not is_own(home):
            return
        self.functions.add(function.__code__.co_qualname.partition(".")[0])
        for code in _with_inner(function.__code__):
            self._names.update(code.co_names)
            self._surroundings.note(code)
            used = {step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
            yield {name: function.__globals__[name] for name in sorted(used & function.__globals__.keys())}
            if used & _ANY_GLOBAL and home in self.modules:
                self._module(home, as_such=True)
            elif used & _ANY_GLOBAL:
                self._scripts[id(function.__globals__)] = function.__globals__
            if _ANY_MODULE.intersection(code.co_names) or {"sys", "modules"}.issubset(code.co_names):
                self.doubt = f"{function.__qualname__} chooses a module as it runs"
            for module, names in imports_in(code, function.__globals__.get("__package__")):
                self._import(module, names, function)

    def _import(self, module: str, names: tuple[str, ...], function: FunctionType) -> None:
        """Follow an import statement in `function`, if it imports one of the user's modules."""
        words = module.split(".")
        if not is_own(module):
            return
        if not places_of(words[0]):
            if {"sys", "path"} <= self._names:
                self.doubt = f"{function.__qualname__} imports {module} from a folder that it chooses as it runs"
            return
        try:
            imported = import_module(module)
        except (Exception, SystemExit) as error:
            self.doubt = f"importing {module} fails with {type(error).__name__}"
            return
        self._names.update(words)
        for count in range(len(words)):
            self._module(".".join(words[: count + 1]), as_such=True)
        for name in names:
            if hasattr(imported, "__path__") and not hasattr(imported, name):
                self._import(f"{module}.{name}", (), function)

    def _module(self, name: Any, *, as_such: bool = False) -> str:
        """Record that a module is used, and return the string that represents it in the hash.

        `as_such` says that the module object itself is used, so that its attributes may be read.
        """
        if not is_own(name):
            version = getattr(sys.modules.get(str(name).partition(".")[0]), "__dict__", {}).get("__version__")
            return f"{name} {version}"
        if name == "__main__" and as_such:
            self.doubt = "it imports __main__"
        elif name != "__main__" and name in sys.modules:
            self.modules.add(name)
            if as_such:
                self.namespaces.setdefault(name, {})
        return str(name)


def _is_importable(value: Any) -> bool:
    """Return whether the class or function can be found in its module under its qualified name."""
    found: Any = sys.modules.get(value.__module__)
    for word in value.__qualname__.split("."):
        found = getattr(found, word, None)
    # Many types that are written in C have no name in their module.
    return found is not None or (isinstance(value, type) and "__module__" not in vars(value))


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    """Yield the code object and all code objects nested in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)


def _joined(parts: list[str]) -> str:
    return hashlib.sha256("\n".join(parts).encode(errors="backslashreplace")).hexdigest()
