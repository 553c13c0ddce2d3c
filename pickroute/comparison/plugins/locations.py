"""Find the place in a user's code at which an error occurred."""

import sysconfig
import traceback
from collections.abc import Iterable
from pathlib import Path

from pickroute.comparison.plugins.modules import is_installed

_PACKAGE = Path(__file__).parents[2]
_WORKERS_PROGRAM = "<string>", 1


def frames_of(error: BaseException) -> list[tuple[str, int]]:
    """The file and line of each call that the error passed through, innermost first."""
    return [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)][::-1]


def location(frames: Iterable[tuple[str, int]]) -> str | None:
    """Return `file:line` of the innermost frame in the user's code, or else of the outermost in another package."""
    packages = sysconfig.get_path("purelib"), sysconfig.get_path("platlib")
    foreign = None
    for file, line in frames:
        path = Path(file)
        if path.is_relative_to(_PACKAGE) or file.startswith("<frozen") or (file, line) == _WORKERS_PROGRAM:
            continue
        if file.startswith("<") or not is_installed(path):
            return f"{path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else file}:{line}"
        if file.startswith(packages):
            foreign = f"{file}:{line}"
    return foreign
