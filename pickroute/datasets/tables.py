"""Convert generated instances into the tables of a dataset, and back. See docs/formats.md."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from pickroute.datasets.contents import Contents, Places, Supply, as_instance
from pickroute.datasets.design import PICK_TIME, SETUP_TIME, WIDER_FIELDS, Design, instance_name, is_set
from pickroute.datasets.drawing import draw_contents
from pickroute.datasets.solutions import AnyInstance
from pickroute.model import Crew, InputError, Warehouse
from pickroute.model.checks import Ints, whole_number

MAX_LINES = 200_000_000
_GEOMETRY = ("aisles", "blocks", "cells", "aisle_spacing", "cell_length", "end_gap")


class Dataset(NamedTuple):
    """A dataset's tables, with one row per instance, per order line and per place of a stock.

    The rows of `lines` and `stock` are in the sequence of the instances. Only scattered storage has a `stock`.
    """

    instances: pl.DataFrame
    lines: pl.DataFrame
    stock: pl.DataFrame | None
    seed: int

    @property
    def version(self) -> int:
        """The lowest format version that can hold the dataset."""
        return 2 if WIDER_FIELDS[0] in self.instances.columns else 1

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        stock = {} if self.stock is None else {"stock": self.stock}
        return {"instances": self.instances, "lines": self.lines, **stock}


def draw_dataset(classes: Mapping[Design, int], seed: int) -> Dataset:
    """Draw a dataset. `classes` maps each design to its number of instances."""
    if not isinstance(classes, Mapping) or not classes or not all(isinstance(design, Design) for design in classes):
        raise InputError("classes must map one or more pickroute.Design to a number of instances")
    counts = {design: whole_number(count, "the number of instances", at_least=1) for design, count in classes.items()}
    if (most := sum(_most_rows(design) * count for design, count in counts.items())) > MAX_LINES:
        raise InputError(f"a dataset may have up to {MAX_LINES:,} lines, and this design could reach {most:,}")
    is_wider = any(is_set(design, field) for design in counts for field in WIDER_FIELDS)
    instances, lines, stock = zip(
        *(_draw_class(*design_and_count, seed, is_wider) for design_and_count in counts.items()), strict=True
    )
    stocks = [frame for frame in stock if frame is not None]
    all_lines = pl.concat(lines, how="diagonal", rechunk=True)
    columns = ("instance", "line", "order", *Places._fields, "article", "quantity", "due")
    return Dataset(
        pl.concat(instances, rechunk=True),
        all_lines.select(name for name in columns if name in all_lines.columns),
        pl.concat(stocks, rechunk=True) if stocks else None,
        seed,
    )


def _most_rows(design: Design) -> int:
    """Return an upper bound on the rows of lines and stock that one instance of the design needs."""
    lines = design.orders * design.order_sizes[1]
    return lines + (min(lines, design.articles) * design.places if design.places > 1 else 0)


def _draw_class(
    design: Design, count: int, seed: int, is_wider: bool
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame | None]:
    """Draw `count` instances, and return their rows of the tables `instances`, `lines` and `stock`.

    `is_wider` adds the columns of format version 2.
    """
    names = pl.Series("instance", [instance_name(design, number) for number in range(count)])
    drawn = [draw_contents(design, name, seed) for name in names]
    sizes = np.array([np.diff(contents.offsets) for contents in drawn])
    places = {name: np.concatenate([getattr(contents.places, name) for contents in drawn]) for name in Places._fields}
    columns, stock = {"order": np.repeat(np.tile(np.arange(design.orders), count), sizes.ravel())}, None
    if supplies := [contents.supply for contents in drawn if contents.supply is not None]:
        supply = Supply(*map(np.concatenate, zip(*supplies, strict=True)))
        columns |= {"article": supply.line_article, "quantity": supply.line_quantity}
        held = {"article": supply.place_article, **places, "quantity": supply.place_quantity}
        stock = _rows(names, np.array([len(part.place_article) for part in supplies]), "place", held)
    else:
        columns |= places
    if dues := [contents.due for contents in drawn if contents.due is not None]:
        columns["due"] = np.repeat(np.concatenate(dues), sizes.ravel())
    instances = _instance_rows(design, names, sizes.sum(axis=1))
    return (
        instances.with_columns(**_wider_columns(design)) if is_wider else instances,
        _rows(names, sizes.sum(axis=1), "line", columns),
        stock,
    )


def _rows(names: pl.Series, counts: Ints, counter: str, columns: dict[str, Any]) -> pl.DataFrame:
    """Return a table with `counts[i]` rows for instance `names[i]`, numbered from 0 in the column `counter`."""
    numbered = {counter: np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts), **columns}
    frame = pl.DataFrame({"instance": names.gather(np.repeat(np.arange(len(names)), counts)), **numbered})
    # Article numbers keep 64 bits, because there may be as many articles as locations.
    return frame.with_columns(pl.selectors.integer().exclude("article").cast(pl.Int32))


def _instance_rows(design: Design, names: pl.Series, lines: Ints) -> pl.DataFrame:
    return pl.DataFrame(names).with_columns(
        pl.lit(design.name).alias("class"),
        set=pl.lit(design.kind),
        orders=pl.lit(design.orders, pl.Int32),
        lines=pl.Series(lines, dtype=pl.Int32),
        capacity=pl.lit(design.capacity, pl.Int64),
        storage=pl.lit(design.storage),
        aisles=pl.lit(design.aisles, pl.Int32),
        blocks=pl.lit(design.blocks, pl.Int32),
        cells=pl.lit(design.cells, pl.Int32),
        aisle_spacing=5.0,
        cell_length=1.0,
        end_gap=1.0,
    )


def _wider_columns(design: Design) -> dict[str, pl.Expr]:
    """Return the columns that format version 2 adds to the table of instances."""
    times = {"setup_time": SETUP_TIME, "pick_time": PICK_TIME}
    return {
        "capacity_unit": pl.lit(design.capacity and design.capacity_unit, pl.String),
        **{field: pl.lit(getattr(design, field), pl.Int64) for field in WIDER_FIELDS[1:]},
        **{name: pl.lit(design.pickers and time, pl.Float64) for name, time in times.items()},
    }


def build_instances(dataset: Dataset, rows: list[int]) -> list[AnyInstance]:
    """Build the instances that these rows of `dataset.instances` describe."""
    first_line = np.append(0, dataset.instances["lines"].to_numpy().cumsum())
    lines, stock = _arrays(dataset.lines), _arrays(dataset.stock)
    stocked: dict[str, slice] = {}
    if dataset.stock is not None:
        runs = dataset.stock["instance"].rle().struct.unnest().with_columns(end=pl.col("len").cum_sum())
        stocked = {name: slice(end - count, end) for count, name, end in runs.iter_rows()}
    warehouses: dict[tuple[Any, ...], Warehouse] = {}
    instances = []
    for index, row in zip(rows, dataset.instances[rows].iter_rows(named=True), strict=True):
        name, geometry = row["instance"], tuple(row[name] for name in _GEOMETRY)
        if geometry not in warehouses:
            warehouses[geometry] = Warehouse.grid(*geometry)
        line_columns = {key: values[first_line[index] : first_line[index + 1]] for key, values in lines.items()}
        stock_columns = {key: values[stocked[name]] for key, values in stock.items()} if name in stocked else None
        offsets = np.searchsorted(line_columns["order"], np.arange(row["orders"] + 1))
        contents = Contents(
            offsets,
            Places(*((stock_columns or line_columns)[key] for key in Places._fields)),
            Supply(
                line_columns["article"], line_columns["quantity"], stock_columns["article"], stock_columns["quantity"]
            )
            if stock_columns
            else None,
            line_columns["due"][offsets[:-1]] if row.get("deadlines") else None,
        )
        crew = Crew(row["pickers"], row["setup_time"], row["pick_time"]) if row.get("pickers") else None
        unit = row.get("capacity_unit") or "lines"
        instances.append(as_instance(contents, warehouses[geometry], name, row["capacity"], unit, crew))
    return instances


def _arrays(frame: pl.DataFrame | None) -> dict[str, Any]:
    """Return the columns, except `instance`, as arrays.

    Nulls become 0. They occur only in the rows of instances that do not use the column.
    """
    return {} if frame is None else {column.name: column.fill_null(0).to_numpy() for column in frame.drop("instance")}
