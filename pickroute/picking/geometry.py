"""The aisles, cross aisles and cells that the keys of a layout file describe, and how they are numbered."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from pickroute.model import InputError, Warehouse
from pickroute.model.checks import number, one_of, several, whole_number
from pickroute.model.warehouse import MAX_AISLES, MAX_BLOCKS, MAX_CELLS
from pickroute.picking.layout import Layout, Numbering
from pickroute.picking.signs import LEFT, RIGHT, SIDES, sign_key, sign_names

Settings = dict[str, Any]

BY_COUNTS = ("blocks", "cell_length", "end_gap", "first_cell", "closed_at_rear")

_NUMBERINGS = ("snake", "odd-even", "restart")


def building(settings: Settings) -> Layout:
    """Return a layout with only the geometry and the labels. The depot is still at the front left."""
    kinds = {one_of(kind, _NUMBERINGS, "numbering") for kind in several(settings.get("numbering", []))}
    aisles = _aisles(settings)
    blocks = _names(settings, "blocks", MAX_BLOCKS)
    cross, aisle_length, cells = _depth(settings | {"blocks": len(blocks)} if blocks else settings, kinds)
    warehouse = Warehouse(list(aisles), cross, aisle_length=aisle_length, **settings["travel"])
    if "restart" in kinds and warehouse.blocks == 1:
        raise InputError('numbering "restart" has no meaning with one block')
    end, where = (
        (cross[1], "first block, which runs") if "restart" in kinds else (warehouse.rear_y, "aisles, which run")
    )
    for name, y in cells.items():
        if not cross[0] <= y <= end * (1 + 1e-13) + 1e-13:
            raise InputError(f"cell {name!r} at {y:g} is outside the {where} from {cross[0]:g} to {end:g}")
    if kinds and not cells:
        raise InputError("numbering has no meaning without cells")
    racks = {
        name: (aisle, side)
        for aisle, names in enumerate(aisles.values())
        if len(names) == 2
        for name, side in zip(names, (LEFT, RIGHT), strict=True)
    }
    layout = Layout(warehouse, tuple("/".join(names) for names in aisles.values()), cells, _racks=racks)
    return replace(layout, _numbering=_numbering(settings, kinds, layout)._replace(blocks=tuple(blocks)))


def _numbering(settings: Settings, kinds: set[str], layout: Layout) -> Numbering:
    for kind, key in (("snake", "from_rear"), ("odd-even", "odd_side")):
        refuse(settings, [key] * (kind not in kinds), f'without numbering = "{kind}"')
    from_rear: Iterable[int] = range(1, layout.warehouse.aisles, 2) if "snake" in kinds else ()
    if "from_rear" in settings:
        names = sign_names(settings["from_rear"], "from_rear", 2 * MAX_AISLES)
        try:
            from_rear = list(map(layout._aisle, names))
        except InputError as error:
            raise InputError(f"from_rear: {error}") from None
    odd_side = SIDES[one_of(settings.get("odd_side", "left"), tuple(SIDES), "odd_side")]
    return Numbering(frozenset(from_rear), odd_side * ("odd-even" in kinds), "restart" in kinds)


def _names(settings: Settings, key: str, most: int) -> list[str]:
    """Return the names that the key lists, or an empty list if the key is missing or gives a count.

    A single word in quotes is neither a list of names nor a count, and is an error.
    """
    given = settings.get(key)
    if not isinstance(given, str | list):
        return []
    names = sign_names(given, key, most)
    if names == [given]:
        raise InputError(f'{key} must be a whole number without quotes, or names as in "A to F", not {given!r}')
    return names


def _needed(settings: Settings, key: str, because: str) -> Any:
    if key not in settings:
        raise InputError(f"{key} is missing; {because}")
    return settings[key]


def refuse(settings: Settings, keys: Iterable[str], because: str) -> None:
    """Raise an error if the settings have one of `keys`. `because` completes "... has no meaning"."""
    for key in keys:
        if key in settings:
            raise InputError(f"{key} has no meaning {because}")


def _positions(table: Settings, kind: str, most: int) -> dict[str, float]:
    if not 1 <= len(table) <= most:
        raise InputError(f"[{kind}s] must name between 1 and {most:,} {kind}s, not {len(table):,}")
    signs: dict[str, str] = {}
    for name in table:
        if not name.strip() or signs.setdefault(sign_key(name), name) != name:
            raise InputError(f"[{kind}s]: {name!r} cannot be told from {signs.get(sign_key(name), 'an empty name')!r}")
    return {name: number(position, f"the position of {kind} {name!r}") for name, position in table.items()}


def _aisles(settings: Settings) -> dict[float, list[str]]:
    """Map each aisle's x, from left to right, to its name or to the names of its left and right racks."""
    aisles = _needed(settings, "aisles", "give their number or names, or a section [aisles] with their positions")
    if isinstance(aisles, dict):
        refuse(settings, ("aisle_spacing", "first_aisle", "racks_per_aisle"), "where the aisles have positions")
        places: dict[float, list[str]] = {}
        for name, x in _positions(aisles, "aisle", MAX_AISLES).items():
            places.setdefault(x, []).append(name)
            if len(places[x]) > 2:
                raise InputError(f"{', '.join(map(repr, places[x]))} are all at {x:g}, but an aisle has two racks")
        return dict(sorted(places.items()))
    racks = whole_number(settings.get("racks_per_aisle", 1), "racks_per_aisle", at_least=1, at_most=2)
    if names := _names(settings, "aisles", racks * MAX_AISLES):
        refuse(settings, ["first_aisle"], "where the aisles have names")
    else:
        count = whole_number(aisles, "aisles", at_least=1, at_most=MAX_AISLES)
        first = whole_number(settings.get("first_aisle", 1), "first_aisle")
        names = [str(first + rack) for rack in range(racks * count)]
    spacing = number(
        _needed(settings, "aisle_spacing", "it is the distance between aisles' centres"), "aisle_spacing", above=0
    )
    return {at // racks * spacing: names[at : at + racks] for at in range(0, len(names), racks)}


def _depth(settings: Settings, kinds: set[str]) -> tuple[list[float], float | None, dict[str, float]]:
    """Return the y of the cross aisles, the length of aisles that are closed at the rear, and the y of each cell."""
    if "cross_aisles" in settings or isinstance(settings.get("cells"), dict):
        cross = _needed(settings, "cross_aisles", "a section [cells] needs the positions of the cross aisles")
        if not isinstance(cross, list) or not isinstance(settings.get("cells", {}), dict):
            raise InputError(
                "cross_aisles must be a list of positions, and goes with a section [cells] or with no cells"
            )
        refuse(settings, BY_COUNTS, "beside cross_aisles")
        positions = [number(y, "each of cross_aisles") for y in cross]
        if not positions or sorted(set(positions)) != positions:
            raise InputError(f"cross_aisles must increase from the front to the rear, not {cross}")
        cells = _positions(settings["cells"], "cell", MAX_CELLS) if "cells" in settings else {}
        return positions, settings.get("aisle_length"), cells

    refuse(settings, ["aisle_length"], "without cross_aisles; the cells give the length")
    count = _needed(settings, "cells", "give their number per block, or give cross_aisles")
    blocks = whole_number(settings.get("blocks", 1), "blocks", at_least=1, at_most=MAX_BLOCKS)
    # A block has `count` positions, and `facing` cells share each position. The cell numbers run through `numbered`
    # blocks.
    facing, numbered = 1 + ("odd-even" in kinds), 1 if "restart" in kinds else blocks
    if names := _names(settings, "cells", MAX_CELLS):
        refuse(settings, ["first_cell"], "where the cells have names")
        count, remainder = divmod(-(-len(names) // facing), numbered)
        if remainder:
            raise InputError(f"cells has {len(names):,} names, which {blocks} blocks cannot share equally")
    count = whole_number(count, "cells", at_least=1, at_most=MAX_CELLS // blocks)
    length = _needed(settings, "cell_length", "it is the distance from one cell to the next")
    gap = _needed(settings, "end_gap", "it is the distance from the centre of a cross aisle to the nearest cell")
    if not isinstance(closed := settings.get("closed_at_rear", False), bool):
        raise InputError(f"closed_at_rear must be true or false, not {closed!r}")
    grid = Warehouse.grid(1, blocks, count, 1, length, gap, closed_at_rear=closed)
    ys = [
        min(front + gap + cell * length, grid.rear_y)
        for front in grid.cross_aisle_y[:numbered]
        for cell in range(count)
    ]
    first = whole_number(settings.get("first_cell", 1), "first_cell")
    names = names or [str(first + cell) for cell in range(facing * len(ys))]
    return list(grid.cross_aisle_y), grid.aisle_length, {name: ys[cell // facing] for cell, name in enumerate(names)}
