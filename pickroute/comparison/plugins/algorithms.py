"""Users' own policies and methods, as plain Python functions."""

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
from pickroute.comparison.plugins.packing import Packed, pack
from pickroute.model import InputError
from pickroute.model.checks import one_of

LIMITS = ("time_limit", "iterations")
_OPTIONS = ("policy", "seed", *LIMITS)


@dataclass(frozen=True)
class Algorithm:
    """A built-in policy or method, or a user's function packed so that a worker needs no copy of its files.

    Attributes:
        fingerprint: changes with anything that the function uses, unless there is a `doubt`, which says why.
        accepts: those of `policy`, `seed` and the limits that the function can be given.
        needs: those of them that have no default.
        fixed: those that a `functools.partial` has set, with the values that are numbers.
    """

    name: str
    packed: Packed | None = None
    fingerprint: str | None = None
    doubt: str | None = None
    accepts: frozenset[str] = frozenset()
    needs: frozenset[str] = frozenset()
    fixed: Mapping[str, float | None] = field(default_factory=dict, compare=False)

    def takes(self, option: str) -> bool:
        """Whether a comparison sets this option."""
        return option in self.accepts and option not in self.fixed

    def arguments(self, **options: object) -> dict[str, object]:
        """What to call the function with. An option that is None is left to the function's default, if it has one."""
        return {k: value for k, value in options.items() if self.takes(k) and (value is not None or k in self.needs)}


def resolve(given: str | Callable[..., Any], built_in: Collection[str], kind: str) -> Algorithm:
    """A built-in name, `module:function`, or the function itself."""
    folders: list[str] = []
    if callable(given):
        function = given
        name = f"{getattr(inspect.getmodule(given), '__name__', 'user')}:{getattr(given, '__name__', kind)}"
    elif isinstance(given, str) and ":" in given:
        name, (function, folders) = given, _imported(given)
    else:
        return Algorithm(one_of(given, built_in, kind))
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
    fingerprint = hashlib.sha256(" ".join([reach.fingerprint, *_installed_hashes(home)]).encode()).hexdigest()
    fixed = {
        key: value if isinstance(value, int | float) else None
        for layer in reversed(layers)
        if isinstance(layer, partial)
        for key, value in layer.keywords.items()
        if key in _OPTIONS
    }
    return Algorithm(name, packed, fingerprint, reach.doubt, *_options_of(function), fixed)


def _layers(function: Any) -> Iterator[Any]:
    """The function, and what it wraps from the outside in."""
    while function is not None:
        yield function
        function = function.func if isinstance(function, partial) else getattr(function, "__wrapped__", None)


def _options_of(function: Callable[..., Any]) -> tuple[frozenset[str], frozenset[str]]:
    try:
        # The first parameter takes the instance, whatever it is called.
        parameters = list(inspect.signature(function).parameters.values())[1:]
    except (TypeError, ValueError):
        parameters = []
    named = [p for p in parameters if p.name in _OPTIONS and p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters)
    needs = frozenset(p.name for p in named if p.default is p.empty)
    return frozenset(_OPTIONS if takes_all else (p.name for p in named)), needs


def _installed_hashes(home: str) -> list[str]:
    """A heuristic in an installed package may be installed again under the same version."""
    top = home.partition(".")[0]
    if is_own(top) or top == "pickroute" or top in sys.stdlib_module_names:
        return []
    files = (file for place in places_of(top) for file in (place, *sorted(place.rglob("*"))))
    return [file_hash(file) for file in files if file.suffix in (".py", ".so", ".pyd") and file.is_file()]


def _imported(name: str) -> tuple[Callable[..., Any], list[str]]:
    """The function, and the folders that its imports may need."""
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
