"""pickroute's own JSON format, which holds any instance. See docs/formats.md."""

import dataclasses
import re
from pathlib import Path

import numpy as np

from pickroute.formats.atomic import PathLike
from pickroute.formats.instances.contents import Contents
from pickroute.formats.versions import read_document, write_document
from pickroute.model import InputError, Instance, Warehouse
from pickroute.model.instance import order_label
from pickroute.model.picks import one_pick_list


def recognises(opening: str) -> bool:
    return re.match(r'\s*\{\s*"', opening) is not None


def write(instance: Instance, path: PathLike) -> None:
    names = [order_label(instance, order) for order in range(instance.orders)]
    orders = [
        {"name": name, "size": size, "picks": instance.picks([order])}
        for order, (name, size) in enumerate(zip(names, instance.sizes.tolist(), strict=True))
    ]
    document = {
        "name": instance.name,
        "warehouse": dataclasses.asdict(instance.warehouse),
        "capacity": instance.capacity,
    }
    write_document(path, "instance", document | {"orders": orders}, indent=None)


def read(path: PathLike) -> Contents:
    document = read_document(path, "instance")
    try:
        orders = document["orders"]
        _, aisle, y = one_pick_list([pick for order in orders for pick in order["picks"]])
        instance = Instance(
            Warehouse(**document["warehouse"]),
            np.cumsum([0, *(len(order["picks"]) for order in orders)]),
            aisle,
            y,
            document.get("capacity"),
            [order.get("size", len(order["picks"])) for order in orders],
            name=document.get("name") or Path(path).stem,
            order_names=[order.get("name", number) for number, order in enumerate(orders)],
        )
    except KeyError as error:
        raise InputError(f"{path}: lacks the key {error}") from None
    except (InputError, TypeError) as error:
        raise InputError(f"{path}: {error}") from None
    return Contents(instance, {})
