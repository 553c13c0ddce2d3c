"""The G-SCOP format of Briant et al., in which the Foodmart and van Gils instances are kept. See docs/formats.md."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from pickroute.formats.atomic import PathLike
from pickroute.formats.decoding import read_text
from pickroute.formats.instances.contents import Contents
from pickroute.formats.instances.gscop_graph import read_graph
from pickroute.formats.instances.sections import Row, Sections
from pickroute.model import Crew, InputError, Instance, Point
from pickroute.model.checks import LARGEST_NUMBER


def recognises(opening: str) -> bool:
    return opening.lstrip().startswith("//") and re.search(r"(?i)//\s*Nb\s*(Locations|Products)", opening) is not None


def read(path: PathLike) -> Contents:
    text = read_text(path, fallback="latin-1")
    try:
        return _contents(Sections(text), Path(path).stem)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _contents(sections: Sections, name: str) -> Contents:
    warehouse, points = read_graph(sections)
    places = _places(_counted(sections, "Idx Location", "NbProducts"), points)
    has_crew = sections.has("DueDate")
    offsets, picks, due_or_boxes = [0], [], []
    names: dict[str, Row] = {}
    columns: dict[str, list[Any]] = {"sku": [], "quantity": []}
    for row in _counted(sections, "NbProdInOrder", "NbOrders"):
        fields = "due date, penalty" if has_crew else "boxes"
        meaning = f"an order as: number, {fields}, count, and that many products with their quantities"
        values, leading_fields = row.numbers(None, meaning), 3 + has_crew
        if len(values) < leading_fields or len(values) != leading_fields + 2 * values[leading_fields - 1]:
            raise row.fault(f"expected {meaning}, not {row.text[:60]!r}")
        if has_crew and values[2]:
            raise row.fault(f"the penalty for tardiness must be 0, not {values[2]:g}; deadlines come before time")
        if names.setdefault(str(row.whole(values[0], "an order's number")), row) is not row:
            raise row.fault(f"order {values[0]:g} is listed twice")
        due_or_boxes.append(row.real(values[1], "the due date" if has_crew else "the number of boxes", at_least=0))
        for product, quantity in zip(values[leading_fields::2], values[leading_fields + 1 :: 2], strict=True):
            if product not in places:
                raise row.fault(f"product {product:g} is not in the list of products")
            picks.append(places[int(product)])
            columns["sku"].append(str(int(product)))
            columns["quantity"].append(row.real(quantity, "a quantity", above=0))
        offsets.append(len(picks))
    aisle, y = [pick[0] for pick in picks], [pick[1] for pick in picks]
    settings: dict[str, Any] = {"name": name, "order_names": list(names)}
    if has_crew:
        speed = 1 / sections.value("TimeToTravelOneDistanceUnit", at_least=1 / LARGEST_NUMBER)
        warehouse = replace(warehouse, aisle_speed=speed, cross_aisle_speed=speed)
        times = (sections.value(word, at_least=0) for word in ("SetupTime", "PickTime"))
        crew = Crew(sections.count("NbPickers", 1), *times)
        settings |= {"capacity": sections.value("CapaPicker", above=0), "due": due_or_boxes, "crew": crew}
    else:
        settings |= {"capacity": sections.value("NbBoxesTrolley", above=0), "sizes": due_or_boxes}
    return Contents(Instance(warehouse, offsets, aisle, y, **settings), columns)


def _counted(sections: Sections, word: str, count_word: str) -> list[Row]:
    """Return the rows of the section `word`, which must be as many as the section `count_word` states."""
    rows, count = sections.rows(word), sections.count(count_word)
    if len(rows) != count:
        raise sections.only_row(count_word).fault(f"{count_word} is {count:,}, but {len(rows):,} are listed")
    return rows


def _places(rows: list[Row], points: dict[int, Point]) -> dict[int, Point]:
    """Return the point of each product, by product number."""
    places: dict[int, Point] = {}
    for row in rows:
        product, vertex, _ = row.numbers(3, "a product as: number, vertex, size")
        if vertex not in points:
            raise row.fault(f"vertex {vertex:g} is not a place in the warehouse")
        if product in places:
            raise row.fault(f"product {product:g} is listed twice")
        places[row.whole(product, "a product's number")] = points[int(vertex)]
    return places
