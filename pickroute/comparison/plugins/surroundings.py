"""The environment variables and data files that a user's function reads, as far as its code names them."""

import os
from collections.abc import Iterable
from pathlib import Path
from types import CodeType

from pickroute.comparison.plugins.modules import file_hash

_READS = {"open", "read_text", "read_bytes", "loadtxt", "genfromtxt", "fromfile", "read_csv", "read_parquet"}
# These read a file in `numpy.load` or `pickroute.read`, but a cart has a load too.
_MAY_READ = {"load", "safe_load", "read", "readline", "readlines", "reader", "DictReader"}
# A file that is opened in one of these modes is a log, and changes with every run.
_WRITING = {"a", "ab", "at", "w", "wb", "wt"}


class Surroundings:
    """Notes what code does and which texts it holds; any of the texts may name a file or a variable."""

    def __init__(self) -> None:
        self.texts: set[str] = set()
        self._reads: set[str] = set()
        self._reads_variables = False

    def note(self, code: CodeType) -> None:
        names = set(code.co_names)
        self._reads_variables |= bool(names & {"environ", "getenv"})
        only_logs = _WRITING.intersection(code.co_consts) and not names & (_READS - {"open"} | _MAY_READ)
        if not only_logs:
            self._reads |= names & (_READS | _MAY_READ)

    def contents(self, folders: Iterable[Path]) -> tuple[list[str], str | None]:
        """What stands for them in a hash, and why that may not be all. Files are looked for here and in `folders`."""
        named = sorted(self.texts & os.environ.keys()) if self._reads_variables else []
        places = (folder / text for folder in {Path(), *folders} for text in self.texts) if self._reads else ()
        files = {f"{place.name} {file_hash(place)}" for place in places if _is_data(place)}
        unknown = self._reads & _READS and not files
        doubt = "it reads a file whose name is not known before it runs" if unknown else None
        return [*(f"{name}={os.environ[name]}" for name in named), *sorted(files)], doubt


def _is_data(place: Path) -> bool:
    return place.suffix != ".py" and os.path.isfile(place) and os.access(place, os.R_OK)
