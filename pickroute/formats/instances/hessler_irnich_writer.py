"""Write an instance in the text format of Heßler & Irnich."""

from itertools import pairwise

import numpy as np

from pickroute.model import InputError, Instance
from pickroute.model.warehouse import MAX_CELLS


def as_text(instance: Instance) -> str:
    """Return the instance in the text format, or raise InputError if the format cannot hold it.

    Each order line becomes a separate article, whose weight is an equal share of the order's size.
    """
    warehouse, counts = instance.warehouse, np.diff(instance.offsets)
    front, rear, gaps = warehouse.cross_aisle_y[0], warehouse.rear_y, np.diff(warehouse.aisle_x)
    if len(warehouse.cross_aisle_y) != 2 or not np.allclose(gaps, gaps[:1], rtol=1e-12):
        raise InputError(
            f"{instance.name or 'the instance'}: the text format holds one block of evenly spaced aisles; use JSON"
        )
    if warehouse.depot_links:
        raise InputError(f"{instance.name or 'the instance'}: the text format holds no depot with links; use JSON")
    if instance.sizes.ndim > 1 or instance.groups is not None or instance.crew is not None:
        raise InputError(
            f"{instance.name or 'the instance'}: the text format holds one limit, and no groups or crew; use JSON"
        )
    if (instance.sizes[counts == 0] > 0).any():
        raise InputError(
            f"{instance.name or 'the instance'}: the text format holds no order with a size but no lines; use JSON"
        )
    ys = np.unique(instance.y) if len(instance.y) else np.array([(front + rear) / 2])
    step = _cell_length(ys, instance.name)
    cells = np.round((ys[-1] - instance.y) / step).astype(np.int64)
    batching = instance.capacity is not None or instance.orders != 1
    header = {
        "NAME": " ".join(instance.name.split()).encode("latin-1", "replace").decode("latin-1") or "instance",
        "TYPE": "Order_batching" if batching else "Single_picker_routing",
        "COMMENT": "written by pickroute",
        **({} if instance.capacity is None else {"PICKER_CAPACITY": instance.capacity}),
        "LAYOUT": "single-block",
        "NUM_AISLES": warehouse.aisles,
        "NUM_CELLS": round((ys[-1] - ys[0]) / step) + 1,
        "DEPOT_AISLE": warehouse.depot[0],
        "DEPOT_LOCATION": "bottom" if warehouse.depot[1] == front else "top",
        "DISTANCE_AISLE_TO_AISLE": gaps[0] if len(gaps) else 1.0,
        "DISTANCE_CELL_TO_CELL": step,
        "DISTANCE_TOP_TO_CELL": rear - ys[-1],
        "DISTANCE_BOTTOM_TO_CELL": ys[0] - front,
        "DISTANCE_TOP_OR_BOTTOM_TO_DEPOT": warehouse.depot_distance,
    }
    lines = [
        f"{key} : {value:.15g}" if isinstance(value, float) else f"{key} : {value}" for key, value in header.items()
    ]
    lines += ["ARTICLE_SECTION", f"NUM_ARTICLES : {len(cells)}"]
    weights = np.repeat(instance.sizes / np.maximum(counts, 1), counts)
    lines += [
        f"ID {line}" + f" WEIGHT {weight:.17g}" * (batching or weight != 1)
        for line, weight in enumerate(weights.tolist())
    ]
    lines += ["SKU_SECTION", f"NUM_SKUS : {len(cells)}"]
    lines += [
        f"ID {line} AISLE {aisle} CELL {cell} QUANTITY 1 LEFT_RIGHT_HAND_SIDE left"
        for line, (aisle, cell) in enumerate(zip(instance.aisle, cells, strict=True))
    ]
    lines += ["ORDER_SECTION", *[f"NUM_ORDERS : {instance.orders}"] * batching]
    for low, high in pairwise(instance.offsets.tolist()):
        lines.append(f"NUM_ARTICLES{'_IN_ORDER' * batching} : {high - low}")
        lines += [f"ID {line} QUANTITY 1" for line in range(low, high)]
    return "\n".join([*lines, "EOF\n"])


def _cell_length(ys: np.ndarray, name: str) -> float:
    """Return the largest cell length for which all the sorted positions `ys` lie on cells."""
    spans = ys - ys[0]
    for scale in (1, 2, 4, 10, 100, 1000):
        whole = np.round(spans * scale)
        if np.abs(whole - spans * scale).max() < 1e-9:
            step = float(np.gcd.reduce(whole.astype(np.int64)) or scale) / scale
            if spans[-1] / step < MAX_CELLS:
                return step
    raise InputError(f"{name or 'the instance'}: the text format needs picks on evenly spaced cells; use JSON")
