"""Pickle a user's function for the workers, together with what it uses from the user's other modules.

Everything is pickled by value where possible, for three reasons. A worker then needs no files. It runs the code that
was fingerprinted, rather than a version that it imported earlier. And it works on a copy, which leaves the user's
objects unchanged.
"""

import io
import marshal
import pickle
import re
import sys
import threading
import uuid
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property, lru_cache
from importlib import import_module, invalidate_caches
from types import CodeType, ModuleType
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import cloudpickle
import numba
from numba.core.dispatcher import Dispatcher

from pickroute.comparison.plugins.fingerprints import Reach
from pickroute.comparison.plugins.modules import file_hash, file_of, is_own, searching
from pickroute.comparison.plugins.object_parts import fixed_signatures, global_generator_of
from pickroute.model import InputError

# A module that matches registers functions and types with Numba when it is imported, which a copy would not do.
_EXTENDS_NUMBA = re.compile(rb"numba(\.core)?(\.| import .*)(extending|experimental)")
_CACHED = type(lru_cache(len))
_THIS_PROCESS = uuid.uuid4().hex

_compiled: WeakValueDictionary[str, Dispatcher] = WeakValueDictionary()
_imported: dict[str, str] = {}
_swapping = threading.RLock()


@dataclass(frozen=True)
class Packed:
    """A user's function, pickled for the workers.

    Attributes:
        token: new for each packing, so that a worker keeps no state from one comparison to the next.
        content: the pickle.
        folders: further folders in which the function's imports look.
        files: the file hash of each module that could not be pickled by value, and that a worker must import.
        obstacle: why those modules could not be pickled by value.
        origin: identifies the process that packed the function.
    """

    token: str
    content: bytes = field(compare=False, repr=False)
    folders: tuple[str, ...] = field(compare=False)
    files: dict[str, str] = field(compare=False)
    obstacle: str | None = field(compare=False)
    origin: str = _THIS_PROCESS


class Copy(NamedTuple):
    """An unpacked function, to be called inside `at_home`."""

    function: Callable[..., Any]
    modules: dict[str, ModuleType]
    folders: tuple[str, ...]

    @contextmanager
    def at_home(self) -> Iterator[None]:
        """Let the import statements in the function find the modules that came with it."""
        with _swapping if self.modules else nullcontext(), searching(self.folders):
            hidden = {name: sys.modules[name] for name in self.modules if name in sys.modules}
            sys.modules.update(self.modules)
            try:
                yield
            finally:
                for name in self.modules:
                    sys.modules.pop(name, None)
                sys.modules.update(hidden)


def pack(function: Callable[..., Any], reach: Reach, home: str, folders: tuple[str, ...]) -> Packed:
    """Pickle the function with as many of the user's modules by value as possible.

    The first attempt includes all modules that the function reaches, the second only its `home` module, and the last
    none. Workers import the remaining modules from their files.
    """
    token, obstacle = uuid.uuid4().hex, reach.doubt
    choices = [reach.modules] * reach.complete + [(reach.modules & {home}) - reach.namespaces.keys(), set()]
    for by_value in choices:
        try:
            content = _dumps(function, reach, by_value, token)
        except Exception as error:
            obstacle = str(error)
            continue
        files = {name: file_hash(file) for name in sorted(reach.modules - by_value) if (file := file_of(name))}
        return Packed(token, content, folders, files, obstacle)
    raise InputError(f"cannot be sent to a worker: {obstacle}")


def unpack(packed: Packed) -> Copy:
    """Return a new copy of the function. Copies share their Numba functions, so these are compiled only once."""
    with _swapping, searching(packed.folders):
        if packed.origin != _THIS_PROCESS:
            _import_the_same(packed)
        try:
            modules, namespaces, function, signatures, looked_up = pickle.loads(packed.content)
        except ImportError as error:
            raise InputError(f"the function needs {error.name!r}, which is not installed on this worker") from None
    for name, namespace in namespaces.items():
        vars(modules[name]).update(namespace)
    for script, values in looked_up:
        script.update(values)
    for compiled, fixed in signatures:
        if fixed and not fixed_signatures(compiled):
            for signature in fixed:
                compiled.compile(signature)
            compiled.disable_compile()
    return Copy(function, {name: modules[name] for name in namespaces}, packed.folders)


def _import_the_same(packed: Packed) -> None:
    """Import the modules that were not pickled by value, and check that their files have the packed hashes.

    A Dask worker may lack a file, have a different file of that name, or have imported an earlier version.
    """
    if any(_imported.get(name) != wanted for name, wanted in packed.files.items()):
        invalidate_caches()
        for name in packed.files:
            sys.modules.pop(name, None)
    for name, wanted in packed.files.items():
        try:
            import_module(name)
            fault = None if (file := file_of(name)) and file_hash(file) == wanted else "has another version of it"
        except ImportError as error:
            fault = f"cannot import it ({error})"
        if fault:
            raise InputError(
                f"module {name!r} cannot be sent along ({packed.obstacle}), and this worker {fault}; "
                "put the same file on every worker's PYTHONPATH"
            )
        _imported[name] = wanted


def _dumps(function: Callable[..., Any], reach: Reach, by_value: Collection[str], token: str) -> bytes:
    """Pickle the function with the modules in `by_value`. Raise if one of them cannot be copied."""
    for name in by_value:
        if (file := file_of(name)) and (file.suffix != ".py" or _EXTENDS_NUMBA.search(file.read_bytes())):
            raise TypeError(f"{file.name} is machine code, or extends Numba")
    modules = {name: sys.modules[name] for name in by_value}
    namespaces = {name: namespace for name, namespace in reach.namespaces.items() if name in modules}
    pickler = _Pickler(content := io.BytesIO(), modules, token)
    signatures = [(compiled, fixed_signatures(compiled)) for compiled in reach.compiled if pickler.copies(compiled)]
    # cloudpickle carries only the globals that code names directly, in one dictionary for each namespace.
    looked_up = [(pickler.globals_ref.setdefault(script, {}), values) for script, values in reach.looked_up.items()]
    with ExitStack() as registered:
        for name in modules.keys() - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(modules[name])
            registered.callback(cloudpickle.unregister_pickle_by_value, modules[name])
        pickler.dump((modules, namespaces, function, signatures, looked_up))
    return content.getvalue()


@dataclass(eq=False)
class _GlobalsOf:
    """A placeholder that is unpickled as the namespace of the module's copy."""

    module: ModuleType

    def __reduce__(self) -> tuple[Any, ...]:
        return vars, (self.module,)


class _Pickler(cloudpickle.Pickler):
    """A pickler that always copies the user's objects.

    cloudpickle alone would pickle some of them by name, or return the original when unpickling in the same process.
    """

    def __init__(self, file: io.BytesIO, modules: dict[str, ModuleType], token: str) -> None:
        super().__init__(file)
        self.modules, self.token = modules, token
        # A module's copy and its functions share one namespace, as the originals do.
        self.globals_ref.update({id(vars(module)): _GlobalsOf(module) for module in modules.values()})

    def copies(self, wrapper: Any) -> bool:
        """Return whether a Numba function or a cached function is to be copied, rather than pickled as usual."""
        home = wrapper.__module__
        return home in self.modules or (is_own(home) and (home == "__main__" or home not in sys.modules))

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType) and self.modules.get(value.__name__) is value:
            path = list(value.__path__) if "__path__" in vars(value) else None
            return _empty_module, (value.__name__, vars(value).get("__file__"), value.__package__, path)
        if isinstance(value, CodeType):
            # cloudpickle drops the file's name, which an error must show.
            return marshal.loads, (marshal.dumps(value),)
        if module := global_generator_of(value):
            return getattr, (sys.modules[module], value.__name__)
        if isinstance(value, Dispatcher) and self.copies(value):
            # Compile the copy anew, because the original froze its globals at its first call.
            return _compile, (f"{self.token} {id(value)}", value.py_func, value.locals, value.targetoptions)
        if isinstance(value, _CACHED) and self.copies(value):
            return _cache, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, cached_property):
            return cached_property, (value.func,), {"attrname": value.attrname}
        reduced = super().reducer_override(value)
        if isinstance(value, type) and reduced is not NotImplemented and len(reduced) > 2:
            # Replace cloudpickle's tracking id, with which unpickling would overwrite the methods of the user's class
            # by their copies. Named tuples and enums are part of Numba's types, so all copies share one class for each.
            make, (*arguments, _, extra), *rest = reduced
            shared = f"{self.token} {id(value)}" if issubclass(value, tuple | Enum) else None
            return make, (*arguments, shared, extra), *rest
        return reduced


def _empty_module(name: str, file: str | None, package: str | None, path: list[str] | None) -> ModuleType:
    module = ModuleType(name)
    module.__file__, module.__package__ = file, package
    if path is not None:
        module.__path__ = path
    return module


def _compile(key: str, function: Callable[..., Any], types: dict[str, Any], options: dict[str, Any]) -> Dispatcher:
    """Return the Numba function for this `key`, which all copies of one packing share."""
    # Numba links a recursive call only if the function's module is imported, and on a worker the user's is not.
    function.__module__ = __name__
    return _compiled.setdefault(key, numba.jit(locals=types, **options)(function))


def _cache(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return lru_cache(**parameters)(function)
