"""Which column of an order file plays which role."""

from collections.abc import Mapping, Sequence

from pickroute.model import InputError
from pickroute.model.checks import suggestion


def _numbered(*words: str) -> tuple[str, ...]:
    return tuple(
        word + ending for word in words for ending in ("", "id", "no", "nr", "num", "number", "code", "name", "ref")
    )


# Compared without letter case, spaces and punctuation.
USUAL_NAMES = {
    "order": _numbered("order", "salesorder", "customerorder"),
    "sku": _numbered("sku", "item", "article", "product", "material", "part"),
    "aisle": _numbered("aisle", "alley"),
    "cell": _numbered("cell", "bay"),
    "distance": ("distance", "distancem", "y"),
    "location": _numbered("location", "loc", "bin", "binlocation", "storagelocation", "storagebin"),
    "quantity": ("quantity", "qty", "pcs", "pieces", "units", "orderquantity", "orderqty", "pickquantity", "pickqty"),
    "weight": ("weight", "weightkg", "unitweight", "unitweightkg", "itemweight"),
    "line_weight": ("lineweight", "lineweightkg", "totalweight", "totalweightkg"),
    "arrival": ("arrival", "arrivaltime", "arrived", "ordertime", "time", "timestamp"),
}

# The likeness of a header with a location is above this, and that of any other row is not.
LOCATED = len(USUAL_NAMES)


def header_key(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold())) or name.strip()


class Headers:
    """A header row, with the layout's `[columns]`. Roles are looked up when needed, so that only those can clash."""

    def __init__(self, names: Sequence[str], mapped: Mapping[str, str]) -> None:
        self._names, self._mapped = list(names), mapped
        self._keys = [header_key(name) for name in names]

    def candidates(self, role: str) -> list[int]:
        if role in self._mapped:
            exact = [i for i, name in enumerate(self._names) if name.strip() == self._mapped[role].strip()]
            return exact or [i for i, key in enumerate(self._keys) if key == header_key(self._mapped[role])]
        taken = set(map(header_key, self._mapped.values()))
        return [i for i, key in enumerate(self._keys) if key in USUAL_NAMES[role] and key not in taken]

    def likeness(self) -> int:
        """How much this looks like a header: its number of known roles, and more if they give a location."""
        roles = {role for role in USUAL_NAMES if self.candidates(role)}
        return len(roles) + LOCATED * bool("location" in roles or ("aisle" in roles and roles & {"cell", "distance"}))

    def find(self, *roles: str) -> tuple[str, int] | None:
        """The one column that plays one of these roles, and which. A role that the layout maps goes first."""
        wanted = [role for role in roles if role in self._mapped] or roles
        found = [(role, column) for role in wanted for column in self.candidates(role)]
        if len(found) > 1:
            names = " and ".join(repr(self._names[column].strip()) for _, column in found)
            raise InputError(
                f"columns {names} could each be the {' or '.join(dict.fromkeys(role for role, _ in found))}; "
                "rename one, or name the right one under [columns] in the layout"
            )
        if not found and wanted[0] in self._mapped:
            name = self._mapped[wanted[0]]
            raise InputError(
                f"there is no column {name!r}, which the layout names as the {wanted[0]}; "
                f"the columns are {self.listed()}.{suggestion(name, self._names)}"
            )
        return found[0] if found else None

    def need(self, *roles: str) -> tuple[str, int]:
        if (found := self.find(*roles)) is None:
            raise InputError(
                f"no column gives the {' or '.join(roles)}; the columns are {self.listed()}. "
                f'Name it in the layout, as in: [columns] {roles[0]} = "My column"'
            )
        return found

    def listed(self) -> str:
        return ", ".join(repr(name.strip()[:40]) for name in self._names[:30])
