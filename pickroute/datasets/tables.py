"""Random instances as the two tidy tables of a dataset."""

from collections.abc import Mapping
from itertools import chain

import numpy as np
import polars as pl

from pickroute.datasets.design import Design, instance_name
from pickroute.datasets.drawing import draw_orders, locate
from pickroute.model import InputError
from pickroute.model.checks import whole_number

MAX_LINES = 200_000_000


def draw_tables(classes: Mapping[Design, int], seed: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The instances and the lines of that many instances per design."""
    if not isinstance(classes, Mapping) or not classes or not all(isinstance(design, Design) for design in classes):
        raise InputError("classes must map one or more pickroute.Design to a number of instances")
    counts = {design: whole_number(count, "the number of instances", at_least=1) for design, count in classes.items()}
    if (most := sum(design.orders * design.order_sizes[1] * count for design, count in counts.items())) > MAX_LINES:
        raise InputError(f"a dataset may have up to {MAX_LINES:,} lines, and this design could reach {most:,}")
    instances, lines = zip(*(_draw_class(design, count, seed) for design, count in counts.items()), strict=True)
    return pl.concat(instances, rechunk=True), pl.concat(lines, rechunk=True)


def _draw_class(design: Design, count: int, seed: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    names = pl.Series("instance", [instance_name(design, number) for number in range(count)])
    sizes, locations = np.empty((count, design.orders), np.int64), []
    for number, name in enumerate(names):
        orders = draw_orders(design, name, seed)
        sizes[number] = [len(order) for order in orders]
        locations.append(np.fromiter(chain.from_iterable(orders), np.int64))
    places, per_instance = locate(design, np.concatenate(locations)), sizes.sum(axis=1)
    instances = pl.DataFrame(names).with_columns(
        pl.lit(design.name).alias("class"),
        set=pl.lit(design.kind),
        orders=pl.lit(design.orders, pl.Int32),
        lines=pl.Series(per_instance, dtype=pl.Int32),
        capacity=pl.lit(design.capacity, pl.Int64),
        storage=pl.lit(design.storage),
        aisles=pl.lit(design.aisles, pl.Int32),
        blocks=pl.lit(design.blocks, pl.Int32),
        cells=pl.lit(design.cells, pl.Int32),
        aisle_spacing=5.0,
        cell_length=1.0,
        end_gap=1.0,
    )
    whole = {
        "line": np.arange(per_instance.sum()) - np.repeat(np.cumsum(per_instance) - per_instance, per_instance),
        "order": np.repeat(np.tile(np.arange(design.orders), count), sizes.ravel()),
        "aisle": places.aisle,
        "cell": places.cell,
        "side": places.side,
    }
    columns = {name: values.astype(np.int32) for name, values in whole.items()}
    return instances, pl.DataFrame(
        {"instance": names.gather(np.repeat(np.arange(count), per_instance)), **columns, "y": places.y}
    )
