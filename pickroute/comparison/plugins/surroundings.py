"""The environment, command line and data files that a user's function reads, as far as its code names them."""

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
# These read a file in `numpy.load` or `pickroute.read`, but a cart has a load too.
_MAY_READ = re.compile(
    r"(read|scan)_\w+|read(lines?|er)?|(safe_)?load|load(mat|_workbook|_npz|_model)|DictReader|memmap|imread"
)
_COMMAND_LINE = {"argv", "parse_args", "parse_known_args"}
# A file that is opened in one of these modes is a log, and changes with every run.
_WRITING = {"a", "ab", "at", "w", "wb", "wt"}


class Surroundings:
    """Notes what code does and which texts it holds; any of the texts may name a file or a variable."""

    def __init__(self) -> None:
        self.texts: set[str] = set()
        self._reads: set[str] = set()
        self._reads_variables = self._reads_command_line = False

    def note(self, code: CodeType) -> None:
        names = set(code.co_names)
        self._reads_variables |= bool(names & {"environ", "getenv"})
        self._reads_command_line |= bool(names & _COMMAND_LINE)
        reads = {name for name in names if name in _READS or _MAY_READ.fullmatch(name)}
        if reads != {"open"} or not _opens_only_logs(code):
            self._reads |= reads

    def contents(self, folders: Iterable[Path]) -> tuple[list[str], str | None]:
        """What stands for them in a hash, and why that may not be all. Files are looked for here and in `folders`."""
        named = sorted(self.texts & os.environ.keys()) if self._reads_variables else []
        places = (folder / text for folder in {Path(), *folders} for text in self.texts) if self._reads else ()
        files = {f"{place.name} {file_hash(place)}" for place in places if _is_data(place)}
        unknown = self._reads & _READS and not files
        doubt = "it reads a file whose name is not known before it runs" if unknown else None
        arguments = [repr(sys.argv[1:])] if self._reads_command_line else []
        return [*(f"{name}={os.environ[name]}" for name in named), *arguments, *sorted(files)], doubt


def _opens_only_logs(code: CodeType) -> bool:
    """Whether there is a writing mode for each `open`. The key in `weights["w"]` is not one."""
    steps = list(dis.get_instructions(code))
    opened = sum(step.opcode in dis.hasname and step.argval == "open" for step in steps)
    modes = sum(
        step.opname == "LOAD_CONST" and step.argval in _WRITING and not following.opname.startswith("BINARY_")
        for step, following in pairwise(steps)
    )
    return modes >= opened


def _is_data(place: Path) -> bool:
    return place.suffix != ".py" and os.path.isfile(place) and os.access(place, os.R_OK)
