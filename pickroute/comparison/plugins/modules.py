"""Tell a user's own modules from installed libraries, and find those that a function imports as it runs."""

import dis
import hashlib
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType


def is_own(name: object) -> bool:
    """Return whether the named module is the user's, which means that it can change without an installation.

    The module of a notebook or a script is the user's.
    """
    top = str(name).partition(".")[0]
    if top == "pickroute":
        return False
    if top == "__main__" or not (places := places_of(top)):
        return top not in sys.stdlib_module_names
    return not all(map(is_installed, places))


def places_of(top: str) -> list[Path]:
    """Return the file of a top-level module, or the folders of a package, without importing anything."""
    if (module := sys.modules.get(top)) is not None:
        file, folders = getattr(module, "__file__", None), getattr(module, "__path__", None)
    else:
        try:
            spec = find_spec(top)
        except (ImportError, ValueError):
            spec = None
        if spec is None:
            return []
        file, folders = spec.origin if spec.has_location else None, spec.submodule_search_locations
    return [Path(place) for place in folders or filter(None, [file])]


def file_of(name: str) -> Path | None:
    """The file that an imported module came from."""
    file = getattr(sys.modules.get(name), "__file__", None)
    return Path(file) if isinstance(file, str) and Path(file).is_file() else None


def file_hash(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def imports_in(code: CodeType, package: str | None) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Yield the module and the imported names of each import statement in `code`."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            # A relative import outside a package fails when the function runs, and is reported then.
            with suppress(ImportError):
                yield resolve_name("." * level.argval + step.argval, package), names.argval or ()


@contextmanager
def searching(folders: Iterable[str]) -> Iterator[None]:
    """Let imports also look in these folders, after the usual ones."""
    added = [folder for folder in dict.fromkeys(folders) if folder not in sys.path]
    sys.path.extend(added)
    try:
        yield
    finally:
        for folder in added:
            with suppress(ValueError):
                sys.path.remove(folder)


@cache
def is_installed(place: Path) -> bool:
    """Return whether the path lies in the standard library or in a folder of installed packages."""
    libraries = (Path(sysconfig.get_path(kind)).resolve() for kind in ("stdlib", "platstdlib", "purelib", "platlib"))
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(place.parts)
    return in_packages or any(map(place.resolve().is_relative_to, libraries))
