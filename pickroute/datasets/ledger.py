"""The file in which `solve` keeps one record for each instance."""

from collections.abc import Iterable
from pathlib import Path

from pickroute.datasets.best_known import checked_solution
from pickroute.datasets.records import Claims, Record, claims_of, merged
from pickroute.datasets.solutions import (
    STORED_COLUMNS,
    AnyInstance,
    Solution,
    owners,
    write_solutions,
)
from pickroute.formats.versions import read_parquet
from pickroute.model import InputError

_ADVICE = "move the file away, and take its solutions in with --add"


class Ledger:
    """The contents of a file of solutions, to which `solve` offers new records.

    A file that does not match the dataset raises InputError, so it is neither extended nor overwritten. The rows of
    instances that were not selected are kept as they are.

    Attributes:
        records: the best record of each selected instance, by name.
    """

    def __init__(self, path: Path, instances: Iterable[AnyInstance], hashes: dict[str, str]) -> None:
        """Read the file, if it exists, and check the rows of the selected `instances`.

        `hashes` maps the name of every instance in the dataset, selected or not, to its content hash.
        """
        self._path, self._hashes, self._is_changed = path, hashes, False
        self._rows: dict[str, Solution] = {}
        self.records: dict[str, Record] = {}
        if path.exists():
            self._read({instance.name: instance for instance in instances})

    def offer(self, record: Record) -> None:
        """Merge the record with the one held for its instance. The file changes only on `save`."""
        name = record.plan["instance"]
        old = self.records.get(name)
        self.records[name] = best = merged(old, record)
        if best != old:
            self._rows[name], self._is_changed = best.row, True

    def save(self) -> None:
        if self._is_changed:
            write_solutions(self._path, (self._rows[name] for name in self._hashes if name in self._rows))
            self._is_changed = False

    def _read(self, instances: dict[str, AnyInstance]) -> None:
        frame = read_parquet(self._path)
        if "instance" not in frame.columns or not {"length", "total", "total_time"} & set(frame.columns):
            raise InputError(f"{self._path}: is not a file of solutions; name another with --out")
        if foreign := [name for name in frame.columns if name not in STORED_COLUMNS]:
            raise InputError(f"{self._path}: has the column {foreign[0]!r}, which solve would not keep; {_ADVICE}")
        rows = frame.to_dicts()
        for number, (given, name) in enumerate(zip(rows, owners(rows, self._hashes), strict=True), 1):
            try:
                if name is None and given["instance"] in self._hashes:
                    raise InputError("is for another instance of that name, such as one of another seed")
                if name is None:
                    raise InputError("is for an instance that this dataset lacks")
                if name in self._rows:
                    raise InputError("is a second row for its instance, which solve would not keep")
                self._rows[name] = row = given | {"instance": name}
                self._is_changed |= name != given["instance"]
                if name in instances:
                    known, row["instance_hash"] = checked_solution(instances[name], row), self._hashes[name]
                    plan = {key: value for key, value in row.items() if key not in Claims._fields}
                    self.records[name] = Record(known.score, plan, claims_of(known))
            except InputError as error:
                raise InputError(f"{self._path}: row {number}, {given['instance']!r}: {error}; {_ADVICE}") from None
