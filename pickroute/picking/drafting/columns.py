"""Guessing the role of each column of an export, from the columns' names and values."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from pickroute.formats.tables.sheets import Sheet
from pickroute.picking.column_topics import names_part_of_quantity, speaks_of_done, speaks_of_open
from pickroute.picking.drafting.entries import entry, offer
from pickroute.picking.drafting.names import suggests
from pickroute.picking.drafting.values import Values
from pickroute.picking.header_names import CLEAR, header_key, hints_at, may_name_site, ranks
from pickroute.picking.headers import Headers
from pickroute.picking.quantities import parts_of_quantity
from pickroute.picking.roles import is_plain

_ROLES = ("order", "sku", "quantity", "aisle", "block", "cell", "distance", "location", "level", "side")
# An export begins with its sort key. So an order number whose column name gives no hint is among the first columns.
_LEADING_COLUMNS = 3


class _Evidence(NamedTuple):
    """The evidence that a column holds the location codes. The fields are compared in order, strongest first."""

    is_in_table: bool
    is_named_with_pattern: bool
    is_suggested_with_pattern: bool
    is_suggested_with_digits: bool
    spans_aisles_and_cells: bool
    is_named: bool
    has_marks: bool  # whether most values have separators, such as hyphens


class Columns:
    """For each role, the columns that could play it, the likeliest first.

    A name that settles the role ranks first. Next comes a name that suggests the role, if the values agree. Last come
    the values alone.

    A pick's place comes either from one column of location codes, or from an aisle column with a cell or distance
    column.
    """

    def __init__(self, sheet: Sheet, is_listed: Callable[[Values], bool] = lambda values: False) -> None:
        """Rank the sheet's columns. `is_listed` says whether a location table has most of a column's values."""
        self._sheet, self._headers = sheet, Headers(sheet.header, {})
        self.values = {i: Values(sheet, i) for i in range(len(sheet.header)) if is_plain(sheet, i)}
        self._found = {role: self._named(role) for role in _ROLES}
        self._suggest("quantity", lambda values: values.mostly("^[0-9]") and not values.are_dates)
        self._suggest("order", lambda values: values.mostly("[0-9]") and not values.are_dates)
        self._suggest("sku", lambda values: not values.are_dates)
        for role in ("aisle", "cell"):
            self._suggest(role, lambda values: values.mostly(r"^\S{1,4}$"))
        if not self._found["order"]:
            # A column after the SKU or the place may as well hold lots or pallets, so the draft only offers it in a
            # comment.
            end = min([_LEADING_COLUMNS, *self.roles.values()])
            self._found["order"] = [column for column in self._orders_by_values() if column < end]
        if orders := self._found["order"]:
            self._found["sku"].sort(key=lambda i: self.values[i].number_lines(self.values[orders[0]]))
        self._choose_place(is_listed)

    @property
    def roles(self) -> dict[str, int]:
        """The likeliest column for each role that has a candidate."""
        return {role: columns[0] for role, columns in self._found.items() if columns}

    def _named(self, role: str) -> list[int]:
        """Return the columns whose names settle the role."""
        columns = [column for _, column in self._headers.candidates(role)]
        if role == "quantity":
            columns = [column for column, rank in self._headers.rivals(role).items() if rank == CLEAR] + columns
        return [column for column in columns if column in self.values]

    def _free(self) -> list[int]:
        """Return the non-empty columns that are not the first choice for any role."""
        taken = self.roles.values()
        return [column for column, values in self.values.items() if column not in taken and len(values.filled)]

    def _suggest(self, role: str, fits: Callable[[Values], bool]) -> None:
        """If the role has no candidate yet, take the free columns whose names suggest it and whose values fit."""
        if not self._found[role]:
            columns = [i for i in self._free() if suggests(self._sheet.header[i], role) and fits(self.values[i])]
            if role == "order":
                columns.sort(key=lambda i: not self.values[i].could_number_orders)
            self._found[role] = columns

    def _orders_by_values(self) -> list[int]:
        """Return the free columns with unknown names whose values look like order numbers.

        Each value must fill one run of consecutive rows, and some run must be longer than one row.
        """

        def is_order(column: int) -> bool:
            name, values = self._sheet.header[column], self.values[column]
            is_known = ranks(name) or hints_at(name, "place") or suggests(name, "location")
            has_runs = len(values.distinct) < len(values.cells) and values.mostly("...")
            return not is_known and has_runs and values.could_number_orders and values.bin_likeness < 2

        return list(filter(is_order, self._free()))

    def _choose_place(self, is_listed: Callable[[Values], bool]) -> None:
        """Keep the candidates either for a location code, or for an aisle with a cell or a distance."""
        found, named = self._found, self._found["location"]
        found["location"] = []
        codes = self._codes(named, is_listed)
        has_bins = bool(codes) and (self.values[codes[0]].pattern is not None or is_listed(self.values[codes[0]]))
        if found["aisle"] and not found["cell"] and not found["distance"] and not has_bins:
            # Beside an aisle column, a Bin, Slot or Shelf column with short values gives the cell.
            names = self._sheet.header
            along = [i for i in self._free() if i in named or suggests(names[i], "location")] + found["level"]
            found["cell"] = [i for i in along if self.values[i].are_signs][:1]
            found["level"] = [i for i in found["level"] if i not in found["cell"]]
        has_aisle_and_depth = found["aisle"] and (found["cell"] or found["distance"])
        if has_aisle_and_depth and not (
            codes and codes[0] not in self.roles.values() and is_listed(self.values[codes[0]])
        ):
            found["distance" if found["cell"] else "cell"] = []
        else:
            found.update(location=codes, aisle=[], cell=[], distance=[])

    def _codes(self, named: Sequence[int], is_listed: Callable[[Values], bool]) -> list[int]:
        """Return the columns that could hold location codes, the likeliest first."""
        order = self.roles.get("order")
        # A Rack or Section column may hold whole codes, if no other column gives the rest of the place.
        aisle_or_cell = [column for role in ("aisle", "cell") for column in self._found[role]]
        evidence: dict[int, _Evidence] = {}
        for column in dict.fromkeys([*named, *self._free(), *aisle_or_cell]):
            name, values = self._sheet.header[column], self.values[column]
            is_suggested = column in named or column in aisle_or_cell or suggests(name, "location")
            describes_order = order is not None and values.describe(self.values[order])
            is_site = may_name_site(name) and (describes_order or len(values.distinct) == 1) and values.bin_likeness < 2
            looks_right = values.bin_likeness > 0 and not describes_order and not hints_at(name, "due")
            # In a column named like a location, even codes without a pattern count as bins. Codes of a site rank lower.
            is_trusted = column in named or (
                is_suggested and column not in aisle_or_cell and _could_be_codes(name, values)
            )
            # Small numbers, such as line numbers, occur in many location tables by chance.
            is_in_table = is_listed(values) and (is_suggested or not values.mostly("^[0-9]{1,2}$"))
            if is_trusted or looks_right or is_in_table:
                evidence[column] = _Evidence(
                    is_in_table=is_in_table,
                    is_named_with_pattern=column in named and values.pattern is not None and not is_site,
                    is_suggested_with_pattern=is_suggested and looks_right,
                    is_suggested_with_digits=is_trusted and values.mostly("[0-9]") and not (is_site or describes_order),
                    spans_aisles_and_cells=looks_right and values.bin_likeness == 2,
                    is_named=column in named,
                    has_marks=values.mostly(r"\W"),
                )
        ranked = sorted(evidence, key=evidence.__getitem__, reverse=True)
        # A column of counts, such as Bin Rank, is not worth mentioning as an alternative to a better column.
        return ranked[:1] + [i for i in ranked[1:] if i in named or not self.values[i].are_counts]

    def section(self) -> list[str]:
        """Return the lines of the layout's `[columns]` section."""
        lines = ["[columns]"]
        for role, column in self.roles.items():
            name, others = column_name(self._sheet, column), self._found[role][1:]
            is_known = (role, column) in self._headers.candidates(role)
            if role == "quantity" and (parts := self._parts_of(column)):
                # Only the user knows which quantity is to be picked, so all choices are commented out.
                lines += self._quantity_choices(name, [column_name(self._sheet, part) for part in parts])
            elif others:
                lines.append(entry(role, name, f"CHECK: or {self._headers.named(others[:5])}"))
            else:
                lines.append(entry(role, name, "" if is_known else "CHECK: a guess"))
        if "order" not in self.roles:
            lines.append(self._offer("order", self._orders_by_values(), "without it, the file is one pick list"))
        if "quantity" not in self.roles:
            counts = [i for i in self._nameless_counts() if "0" not in self.values[i].distinct]
            lines.append(self._offer("quantity", counts, "without it, each line is one item"))
        return lines

    @staticmethod
    def _quantity_choices(whole: str, parts: list[str]) -> list[str]:
        """Return commented-out entries for the whole quantity, its open part, and its picked part."""
        still_open = [part for part in parts if not speaks_of_done(part)][:1]
        picked = [part for part in parts if not speaks_of_open(part)][:1]
        return [
            offer("quantity", whole, "CHECK: the whole line; choose what is to be picked"),
            *(offer("quantity", part, "in its place, if that is what is left to pick") for part in still_open),
            *(offer("picked", part, "beside it, if that has been picked and is to be subtracted") for part in picked),
        ]

    def _offer(self, role: str, columns: list[int], consequence: str) -> str:
        """Return a commented-out entry for a role without a column. `consequence` says what happens without one."""
        name = column_name(self._sheet, columns[0]) if columns else "My column"
        others = f"or {self._headers.named(columns[1:6])}; " if columns[1:] else ""
        return offer(role, name, f"CHECK: {others}{consequence}")

    def _nameless_counts(self) -> list[int]:
        """Return the free columns of counts whose names suggest a quantity, or else no other role and no place."""

        def is_nameless(name: str) -> bool:
            is_other = any(suggests(name, role) for role in ("location", "sku", "aisle", "cell"))
            return suggests(name, "quantity") or not (is_other or ranks(name) or hints_at(name, "place"))

        return [i for i in self._free() if self.values[i].are_counts and is_nameless(self._sheet.header[i])]

    def _parts_of(self, quantity: int) -> list[int]:
        """Return the columns that may be the open or the picked part of the quantity, in this or a later export."""
        header = self._sheet.header
        named = [i for i in self._free() if names_part_of_quantity(header[i]) and not speaks_of_open(header[quantity])]
        return sorted({*named, *parts_of_quantity(self._sheet, None, quantity, self.roles.get("order"), self._free())})


def _could_be_codes(name: str, values: Values) -> bool:
    """Return whether a column whose name only suggests a location could hold the codes of a location table."""
    is_street = "address" in header_key(name) and values.mostly(r"\p{L}{4}")
    return values.mostly("[0-9]") and not values.are_dates and not is_street


def column_name(sheet: Sheet, column: int) -> str:
    return sheet.header[column].strip() or sheet.frame.columns[column]
