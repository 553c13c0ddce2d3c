"""Match the columns of a header row to roles such as order, location and quantity."""

from collections.abc import Iterable, Mapping, Sequence

import polars as pl

from pickroute.formats.tables.sheets import Likeness, Sheet
from pickroute.model import InputError
from pickroute.model.checks import suggestion
from pickroute.picking.header_names import CLEAR, FAIR, USUAL, USUAL_NAMES, header_key, hints_at, ranks

Roles = dict[str, int]

# Further ranks: the layout names the column, the name is vague, or there is no column.
MAPPED, _VAGUE, ABSENT = USUAL - 1, FAIR + 1, FAIR + 2

# Each of these roles is the measure of one item. With the prefix "line_", it is the measure of the whole line.
MEASURES = ("weight", "volume")


def named_column(sheet: Sheet, name: str, roles: Mapping[str, int], key: str) -> int:
    """Return the column that `name` refers to, by its heading in any letter case or by its role.

    `key` is the layout's key that gave the name, for the error message.
    """
    columns = sheet.frame.columns
    alike = dict(roles) | {header_key(column): index for index, column in reversed(list(enumerate(columns)))}
    if name in columns:
        return columns.index(name)
    if header_key(name) not in alike:
        raise InputError(
            f"{sheet.source}: has no column {name!r}, which the layout's {key} names.{suggestion(name, columns)}"
        )
    return alike[header_key(name)]


def columns_named(sheet: Sheet, names: Iterable[str]) -> list[int]:
    """Return the columns that have one of these names, in any letter case. A name need not occur."""
    keys = set(map(header_key, names))
    return [column for column, name in enumerate(sheet.frame.columns) if header_key(name) in keys]


class Headers:
    """A header row together with the layout's `[columns]`.

    Roles are looked up on demand, so an ambiguity is an error only for a role that is needed. A role that is mapped to
    "" has no column.
    """

    def __init__(self, names: Sequence[str], mapped: Mapping[str, str]) -> None:
        self._names, self._mapped = list(names), mapped
        self._keys = [header_key(name) for name in names]
        taken = set(map(header_key, mapped.values()))
        self._free = [i for i, key in enumerate(self._keys) if key not in taken]
        self._ranks: dict[str, dict[int, int]] = {role: {} for role in USUAL_NAMES}
        for column in self._free:
            for role, rank in ranks(names[column]).items():
                self._ranks[role][column] = rank
        # "Units" often counts packs or names the unit of measure, so any clearer name for the quantity is preferred.
        quantities = self._ranks["quantity"]
        if any(rank >= CLEAR for rank in quantities.values()):
            quantities.update({i: _VAGUE for i in quantities if self._keys[i] == "units"})
        for role, name in mapped.items():
            exact = [i for i, heading in enumerate(names) if heading.strip() == name.strip()]
            alike = [i for i, key in enumerate(self._keys) if key == header_key(name)]
            self._ranks[role] = dict.fromkeys(exact or alike if name else [], MAPPED)

    def rank(self, *roles: str) -> int:
        """Return the best rank of any column for one of these roles. Lower is better."""
        return min(MAPPED if self._mapped.get(r) else min(self._ranks[r].values(), default=ABSENT) for r in roles)

    def candidates(self, *roles: str) -> list[tuple[str, int]]:
        """Return the (role, column) pairs that have the best rank for these roles."""
        best = self.rank(*roles)
        return [(role, column) for role in roles for column, rank in self._ranks[role].items() if rank == best]

    def first_candidates(self) -> Roles:
        """Return the first best-ranked column for each role that has a candidate."""
        return {role: found[0][1] for role in USUAL_NAMES if (found := self.candidates(role))}

    def rivals(self, role: str) -> dict[int, int]:
        """Return the columns that could play the role but rank worse than the best, with their ranks."""
        return {column: rank for column, rank in self._ranks[role].items() if rank > self.rank(role)}

    def columns(self, role: str) -> list[int]:
        """Return all columns that could play the role, whatever their rank."""
        return list(self._ranks[role])

    def is_open(self, role: str) -> bool:
        """Whether the layout does not map this role, so that the column names decide."""
        return role not in self._mapped

    def likely(self, kind: str) -> list[int]:
        """Return the unmapped columns whose names hint at `kind`, or none if the layout maps that role."""
        return [] if kind in self._mapped else [i for i in self._free if hints_at(self._names[i], kind)]

    def likeness(self, by_sku: bool = False) -> Likeness:
        """Rate how much the row looks like a header. A complete header has a place, or with `by_sku` a SKU."""
        best = {role: min(columns.values(), default=ABSENT) for role, columns in self._ranks.items()}
        located = (
            best["sku"] if by_sku else min(best["location"], max(best["aisle"], min(best["cell"], best["distance"])))
        )
        return Likeness(located < ABSENT, sum(rank < ABSENT for rank in best.values()), located <= USUAL)

    def find(self, *roles: str) -> tuple[str, int] | None:
        """Return the best (role, column) for these roles, or None. A role that the layout maps is preferred.

        Raise an error if several columns tie, or if the column that the layout names is missing.
        """
        found = self.candidates(*roles)
        if len(found) > 1:
            raise InputError(
                f"columns {self.named(column for _, column in found)} could each be the "
                f"{' or '.join(dict.fromkeys(role for role, _ in found))}; "
                "rename one, or name the right one under [columns] in the layout"
            )
        for role in roles if not found else ():
            if name := self._mapped.get(role):
                raise InputError(
                    f"there is no column {name!r}, which the layout names as the {role}; "
                    f"the columns are {self.listed()}.{suggestion(name, self._names)}"
                )
        return found[0] if found else None

    def need(self, *roles: str) -> tuple[str, int]:
        """Like `find`, but raise an error if there is no column."""
        if (found := self.find(*roles)) is None:
            kind = "location" if roles[0] == "cell" else roles[0]
            likely = self.likely(kind) if kind in ("location", *MEASURES) else []
            example = self._names[likely[0]].strip() if likely else "My column"
            raise InputError(
                f"no column gives the {' or '.join(roles)}; the columns are {self.listed()}. "
                f'Name it in the layout, as in: [columns] {roles[0]} = "{example}"'
                + f", if that is of one item, or as line_{kind} if it is of the whole line"
                * (kind in MEASURES)
            )
        return found

    def named(self, columns: Iterable[int]) -> str:
        return " and ".join(repr(self._names[column].strip()) for column in columns)

    def listed(self) -> str:
        return ", ".join(repr(name.strip()[:40]) for name in self._names[:30])


def is_plain(sheet: Sheet, column: int) -> bool:
    """Whether the column holds text, numbers or dates."""
    kind = sheet.frame.dtypes[column]
    return not kind.is_nested() and kind not in (pl.Binary, pl.Duration, pl.Object)


def differ(sheet: Sheet, one: int, other: int) -> bool:
    """Whether column `one` is plain and differs from column `other` in some row."""
    return is_plain(sheet, one) and bool((sheet.stored(one) != sheet.stored(other)).any())
