"""pickroute's own JSON format, which holds any instance. See docs/formats.md."""

import math
import re
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from pickroute.formats.atomic import PathLike
from pickroute.formats.instances.contents import Contents
from pickroute.formats.versions import read_document, write_document
from pickroute.model import Crew, InputError, Instance, ScatteredInstance, Stock, Warehouse
from pickroute.model.instance import order_label
from pickroute.model.picks import one_pick_list
from pickroute.model.scattered import unplaced
from pickroute.model.warehouse import settings_of


def recognises(opening: str) -> bool:
    return re.match(r'\s*\{\s*"', opening) is not None


def write(instance: Instance | ScatteredInstance, path: PathLike) -> None:
    plain = unplaced(instance) if isinstance(instance, ScatteredInstance) else instance
    orders = [
        {"name": order_label(plain, order), "size": size, **_lines(instance, order, path)}
        for order, size in enumerate(instance.sizes.tolist())
    ]
    for key, values in (("group", instance.groups), ("due", None if instance.due is None else instance.due.tolist())):
        for order, value in zip(orders, values or (), strict=False):
            order[key] = _storable(value, path)
    document: dict[str, Any] = {
        "name": instance.name,
        "warehouse": settings_of(instance.warehouse),
        "capacity": instance.capacity,
    }
    if instance.crew is not None:
        document["crew"] = asdict(instance.crew)
    if isinstance(instance, ScatteredInstance):
        stock = instance.stock
        columns = [_storable(label, path) for label in stock.article], stock.aisle.tolist(), stock.y.tolist()
        document["stock"] = list(zip(*columns, stock.quantity.tolist(), strict=True))
    # Use the lowest version that holds the instance, so that as many releases as possible can read the file.
    is_plain = plain is instance and instance.sizes.ndim == 1 and instance.groups is None and instance.crew is None
    version = 1 if is_plain and not instance.warehouse.depot_links else 2
    write_document(path, "instance", {"version": version} | document | {"orders": orders}, indent=None)


def _lines(instance: Instance | ScatteredInstance, order: int, path: PathLike) -> dict[str, Any]:
    if isinstance(instance, Instance):
        return {"picks": instance.picks([order])}
    lines = range(instance.offsets[order], instance.offsets[order + 1])
    return {"lines": [(_storable(instance.article[line], path), float(instance.quantity[line])) for line in lines]}


def read(path: PathLike) -> Contents:
    document = read_document(path, "instance")
    try:
        orders, key = document["orders"], "lines" if "stock" in document else "picks"
        lines, offsets = (
            [line for order in orders for line in order[key]],
            np.cumsum([0, *(len(order[key]) for order in orders)]),
        )
        settings: dict[str, Any] = {
            "capacity": document.get("capacity"),
            "sizes": [order.get("size", len(order[key])) for order in orders],
            "name": document.get("name") or Path(path).stem,
            "order_names": [order.get("name", number) for number, order in enumerate(orders)],
            "groups": [_label(order["group"]) for order in orders]
            if any("group" in order for order in orders)
            else None,
            "due": [order.get("due") for order in orders] if any("due" in order for order in orders) else None,
            "crew": None if document.get("crew") is None else Crew(**document["crew"]),
        }
        warehouse = _warehouse(**document["warehouse"])
        if key == "picks":
            return Contents(Instance(warehouse, offsets, *one_pick_list(lines)[1:], **settings), {})
        stock = Stock(*_columns(document["stock"], "stock", "article", "aisle", "y", "quantity"))
        article, quantity = _columns(lines, "lines", "article", "quantity")
        instance = ScatteredInstance(warehouse, stock, offsets, article, quantity, **settings)
    except KeyError as error:
        raise InputError(f"{path}: lacks the key {error}") from None
    except (InputError, TypeError) as error:
        raise InputError(f"{path}: {error}") from None
    return Contents(instance, {"sku": list(map(str, article)), "quantity": instance.quantity.tolist()})


def _columns(rows: list[Any], key: str, *names: str) -> list[Any]:
    """Transpose the rows into one column for each of `names`. The first column holds labels."""
    for row in rows:
        if not isinstance(row, list) or len(row) != len(names):
            raise InputError(f"each entry of {key} must be [{', '.join(names)}], not {str(row)[:60]}")
    return [[_label(row[0]) for row in rows], *([row[column] for row in rows] for column in range(1, len(names)))]


def _warehouse(**settings: Any) -> Warehouse:
    if isinstance(links := settings.get("depot_links"), dict):
        # JSON's keys are text.
        settings["depot_links"] = {
            int(key) if re.fullmatch("0|[1-9][0-9]{0,8}", key) else key: links[key] for key in links
        }
    return Warehouse(**settings)


def _storable(label: object, path: PathLike) -> object:
    """Return the label in a form that JSON can hold. A tuple becomes a list, and a date becomes ISO text."""
    if isinstance(label, tuple):
        return [_storable(part, path) for part in label]
    if isinstance(label, date):
        return label.isoformat()
    if label is None or isinstance(label, str | int) or (isinstance(label, float) and math.isfinite(label)):
        return label
    raise InputError(f"{path}: a label must be text, a number, a date or a tuple of them, not {label!r}")


def _label(stored: Any) -> Any:
    return tuple(map(_label, stored)) if isinstance(stored, list) else stored
