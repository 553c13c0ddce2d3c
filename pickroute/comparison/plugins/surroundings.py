"""Find the environment variables, command line and data files that a user's function reads, from its code."""

import dis
import os
import re
import sys
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from types import CodeType

from pickroute.comparison.plugins.modules import file_hash

_READS = {"open", "read_text", "read_bytes", "loadtxt", "genfromtxt", "fromfile", "read_csv", "read_parquet"}
# Names that may or may not read a file: `numpy.load` and `pickroute.read` do, but `load` may also be a cart's load.
_MAY_READ = re.compile(
    r"(read|scan)_\w+|read(lines?|er)?|(safe_)?load|load(mat|_workbook|_npz|_model)|DictReader|memmap|imread"
)
_COMMAND_LINE = {"argv", "parse_args", "parse_known_args"}
# A file opened in one of these modes is taken to be a log. It changes with every run, so it must not be hashed.
_WRITING = {"a", "ab", "at", "w", "wb", "wt"}


class Surroundings:
    """Collects the external inputs that a user's code may read.

    `texts` holds the strings that the code can reach. Any of them may name a file or an environment variable.
    """

    def __init__(self) -> None:
        self.texts: set[str] = set()
        self._reads: set[str] = set()
        self._reads_variables = self._reads_command_line = False

    def note(self, code: CodeType) -> None:
        """Record whether the code may read environment variables, the command line or files."""
        names = set(code.co_names)
        self._reads_variables |= bool(names & {"environ", "getenv"})
        self._reads_command_line |= bool(names & _COMMAND_LINE)
        reads = {name for name in names if name in _READS or _MAY_READ.fullmatch(name)}
        if reads != {"open"} or not _opens_only_logs(code):
            self._reads |= reads

    def contents(self, folders: Iterable[Path]) -> tuple[list[str], str | None]:
        """Return strings that represent the inputs in a hash, and the reason why they may be incomplete, if any.

        Files are looked for in the working folder and in `folders`.
        """
        named = sorted(self.texts & os.environ.keys()) if self._reads_variables else []
        places = (folder / text for folder in {Path(), *folders} for text in self.texts) if self._reads else ()
        files = {f"{place.name} {file_hash(place)}" for place in places if _is_data(place)}
        unknown = self._reads & _READS and not files
        doubt = "it reads a file whose name is not known before it runs" if unknown else None
        arguments = [repr(sys.argv[1:])] if self._reads_command_line else []
        return [*(f"{name}={os.environ[name]}" for name in named), *arguments, *sorted(files)], doubt


def _opens_only_logs(code: CodeType) -> bool:
    """Return whether the code has a writing mode for each `open`. A subscript, as in `weights["w"]`, is no mode."""
    steps = list(dis.get_instructions(code))
    opened = sum(step.opcode in dis.hasname and step.argval == "open" for step in steps)
    modes = sum(
        step.opname == "LOAD_CONST" and step.argval in _WRITING and not following.opname.startswith("BINARY_")
        for step, following in pairwise(steps)
    )
    return modes >= opened


def _is_data(place: Path) -> bool:
    return place.suffix != ".py" and os.path.isfile(place) and os.access(place, os.R_OK)
