"""Resolve a built-in name or a user's Python function into an `Algorithm`."""

import hashlib
import inspect
import os
import sys
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pickroute.comparison.plugins.fingerprints import Reach
from pickroute.comparison.plugins.modules import file_hash, file_of, is_own, places_of, searching
from pickroute.comparison.plugins.names import parsed, written
from pickroute.comparison.plugins.packing import Packed, pack
from pickroute.comparison.plugins.sources import source_hash
from pickroute.model import InputError
from pickroute.model.checks import one_of
from pickroute.routing.checking.trips import Trip

LIMITS = ("time_limit", "iterations")
_OPTIONS = ("policy", "seed", *LIMITS, *Trip._fields, "progress")


@dataclass(frozen=True)
class Algorithm:
    """A built-in policy, method or rule, or a user's function packed so that a worker needs no copy of its files.

    Attributes:
        name: the built-in name, or `module:function` with the arguments that a `functools.partial` has set.
        label: the algorithm's name in tables.
        packed: the pickled function, or None for a built-in algorithm.
        fingerprint: a hash that changes whenever anything that the function uses changes.
        doubt: the reason why the fingerprint may miss a change, if there is one.
        accepts: the options that the function can be given, among `policy`, `seed`, the limits, the fields of `Trip`
            and `progress`.
        needs: the accepted options that have no default.
        fixed: the options that a `functools.partial` has set, each with its value if that is a number, or else None.
            For a built-in algorithm, all the parameters that were given with its name.
    """

    name: str
    label: str
    packed: Packed | None = None
    fingerprint: str | None = None
    doubt: str | None = None
    accepts: frozenset[str] = frozenset()
    needs: frozenset[str] = frozenset()
    fixed: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def takes(self, option: str) -> bool:
        """Return whether a comparison passes this option to the function."""
        return option in self.accepts and option not in self.fixed

    def arguments(self, **options: object) -> dict[str, object]:
        """Return the options to pass to the function. One that is None is omitted if the function has a default."""
        return {k: value for k, value in options.items() if self.takes(k) and (value is not None or k in self.needs)}


def resolve(
    given: str | Callable[..., Any], built_in: Collection[str], kind: str, label: str | None = None
) -> Algorithm:
    """Return the algorithm for a built-in name, a `module:function` or a function.

    A name may be followed by parameters in brackets. A user's function is fingerprinted and packed. `kind` is "policy",
    "method" or "rule".
    """
    folders: list[str] = []
    if callable(given):
        function, name = given, name_of_function(given, kind)
    else:
        base, parameters = parsed(given) if isinstance(given, str) else (given, {})
        name = written(base, (), parameters)
        if not isinstance(base, str) or ":" not in base:
            return Algorithm(one_of(base, built_in, kind), label or name, fixed=parameters)
        function, folders = _imported(base)
        function = partial(function, **parameters) if parameters else function
    _check_keywords(function, label or name)
    layers = list(_layers(function))
    home = str(getattr(layers[-1], "__module__", None))
    if is_own(home) and (file := file_of(home)):
        folders.append(str(file.absolute().parent))
    with searching(folders):
        reach = Reach(function)
        try:
            packed = pack(function, reach, home, tuple(folders))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    imported = [source_hash(file, reach.functions) for module in packed.files if (file := file_of(module))]
    hashes = [reach.fingerprint, *imported, *_installed_hashes(home)]
    fingerprint = hashlib.sha256(" ".join(hashes).encode()).hexdigest()
    fixed = {
        key: value if isinstance(value, int | float) else None
        for layer in reversed(layers)
        if isinstance(layer, partial)
        for key, value in layer.keywords.items()
        if key in _OPTIONS
    }
    return Algorithm(name, label or name, packed, fingerprint, reach.doubt, *_options_of(function), fixed)


def name_of_function(function: Callable[..., Any], kind: str = "function") -> str:
    """Return `module:function`, followed by the arguments that a `functools.partial` has set."""
    if isinstance(function, partial) and not hasattr(function, "__name__"):
        return written(name_of_function(function.func, kind), function.args, function.keywords)
    return f"{getattr(inspect.getmodule(function), '__name__', 'user')}:{getattr(function, '__name__', kind)}"


def _check_keywords(function: Callable[..., Any], name: str) -> None:
    """Raise if the arguments of a `functools.partial` do not fit, since a misspelt one would fail every run."""
    if isinstance(function, partial):
        try:
            inspect.signature(function.func, follow_wrapped=False).bind_partial(*function.args, **function.keywords)
        except ValueError:
            return  # the function has no signature to check against
        except TypeError as error:
            raise InputError(f"{name}: the function {error}") from None


def _layers(function: Any) -> Iterator[Any]:
    """Yield the function, and then each function that it wraps, from the outside in."""
    while function is not None:
        yield function
        function = function.func if isinstance(function, partial) else getattr(function, "__wrapped__", None)


def _options_of(function: Callable[..., Any]) -> tuple[frozenset[str], frozenset[str]]:
    """Return the options that the function accepts, and those among them that have no default."""
    try:
        # The first parameter takes the instance, whatever it is called.
        parameters = list(inspect.signature(function).parameters.values())[1:]
    except (TypeError, ValueError):
        parameters = []
    named = [p for p in parameters if p.name in _OPTIONS and p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters)
    needs = frozenset(p.name for p in named if p.default is p.empty)
    accepts = set(_OPTIONS if takes_all else (p.name for p in named))
    # Pass `progress` only to a parameter of that name whose default is None or absent. A function may forward its
    # `**options`, or mean something else by `progress=False`.
    if not any(p.name == "progress" and (p.default is None or p.default is p.empty) for p in named):
        accepts.discard("progress")
    return frozenset(accepts), needs


def _installed_hashes(home: str) -> list[str]:
    """Return the hashes of the code files of the installed package that contains the module `home`.

    The version is not enough, since a changed heuristic may be installed again under the same version. The list is
    empty for a user's module, pickroute and the standard library.
    """
    top = home.partition(".")[0]
    if is_own(top) or top == "pickroute" or top in sys.stdlib_module_names:
        return []
    files = (file for place in places_of(top) for file in (place, *sorted(place.rglob("*"))))
    return [file_hash(file) for file in files if file.suffix in (".py", ".so", ".pyd") and file.is_file()]


def _imported(name: str) -> tuple[Callable[..., Any], list[str]]:
    """Import `module:function`. Return the function, and the folders that its imports may need."""
    module_name, _, attribute = name.partition(":")
    # As with `python -m`, a module in the working folder can be imported; as with a script, so can its neighbours.
    folders = [os.getcwd()]
    try:
        with searching(folders), suppress(ValueError):
            if is_own(module_name) and (spec := find_spec(module_name)) and spec.origin:
                folders.append(str(Path(spec.origin).absolute().parent))
        with searching(folders):
            function = getattr(import_module(module_name), attribute, None)
    except Exception as error:
        raise InputError(f"{name}: importing {module_name!r} failed: {type(error).__name__}: {error}") from None
    if not callable(function):
        raise InputError(f"{name}: module {module_name!r} has no function {attribute!r}")
    return function, folders
