"""Units of measure, which are compared and never converted."""

from pickroute.formats.tables.sheets import Sheet
from pickroute.picking.column_topics import property_of
from pickroute.picking.row_filter import folded

# Each line has the spellings of one unit. Single letters are left out, since they may be sizes.
_UNITS = (
    "ea each pc pcs pce piece pieces unit units unit(s) un st stk stück stuk stuks ud uds unidad unidades pièce pz szt",
    "box boxes bx",
    "case cases cs",
    "carton cartons ctn kar karton",
    "pack packs pk pak",
    "pallet pallets pal plt palette",
    "caja cajas",
    "dozen dz doz",
    "bottle bottles btl",
    "kg kgm kgs",
    "lb lbs",
    "ltr litre litres liter liters",
)
_FIRST_SPELLING = {spelling: unit.split()[0] for unit in _UNITS for spelling in unit.split()}


def unit_key(value: str) -> str:
    """Normalise a unit of measure, so that all its spellings compare equal."""
    return _FIRST_SPELLING.get(key := folded(value).rstrip("."), key)


def holds_units(sheet: Sheet, column: int) -> bool:
    """Whether the column holds units of measure, by its name or because at least half of its values are units.

    Only the first 50 distinct values are examined.
    """
    if property_of(sheet.header[column]) is not None:
        return property_of(sheet.header[column]) == "unit"
    values = [value for value in sheet.text(column).unique(maintain_order=True).head(50) if value]
    return bool(values) and 2 * sum(unit_key(value) in _FIRST_SPELLING for value in values) >= len(values)
