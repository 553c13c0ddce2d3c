"""What `route` and `batch` share: their input, their flags and their output files."""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pickroute.cli.output import note

if TYPE_CHECKING:
    from pickroute.model import Instance, Plan, Route, Warehouse
    from pickroute.picking.orders import Orders

MOST_ROWS_SHOWN = 20
USUAL_RULE = "nearest"
_PLACE = "depot, a location code, AISLE:CELL, AISLE,DISTANCE, AISLE,front or AISLE,rear"


def add_arguments(parser: argparse.ArgumentParser, policy_help: str) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="orders, a text or JSON instance, a dataset, or a standard instance's name"
    )
    parser.add_argument("--layout", metavar="TOML", help="the warehouse of an order file")
    parser.add_argument(
        "--stock", metavar="FILE", help="SKUs, locations and quantities, for orders that name only SKUs"
    )
    parser.add_argument("--instance", metavar="NAME", help="which instance, if FILE is a dataset")
    parser.add_argument(
        "--group-by",
        action="append",
        metavar="COLUMN",
        help="keep lines apart that differ in this column or field of the location; may be repeated",
    )
    parser.add_argument("--policy", default="optimal", help=policy_help)
    parser.add_argument("--start", default="depot", metavar="PLACE", help=f"{_PLACE} (default: depot)")
    parser.add_argument(
        "--end", default="depot", metavar="PLACE", help="the same, or front for the best front aisle head"
    )
    parser.add_argument("--minimise", choices=("length", "duration"), default="length", help="(default: length)")
    parser.add_argument(
        "--out", metavar="FILE", help="write the picker's sheets as .pdf, or pick lists: .csv, .tsv, .xlsx or .parquet"
    )
    parser.add_argument("--paper", type=str.lower, choices=("a4", "letter"), default="a4", help="(default: a4)")
    parser.add_argument("--show", action="append", metavar="COLUMN", help="add it to the sheets; may be repeated")
    parser.add_argument("--barcode", metavar="COLUMN", help="for the sheets' barcodes (default: the location)")
    parser.add_argument("--set-aside", metavar="FILE", help="write the rows that cannot be planned there, and go on")
    parser.add_argument("--plot", metavar="FILE", help="draw the routes: .png, .svg or .pdf")


def read_input(args: argparse.Namespace, **rules: Any) -> Orders:
    """Read the orders, and check that the outputs can be written. `rules` are arguments of `read_orders`."""
    from pickroute.model import InputError
    from pickroute.picking.order_file import read_orders
    from pickroute.picking.orders import instance_orders
    from pickroute.picking.rules import checked_rules

    path, rules = Path(args.file), {**rules, "group_by": args.group_by, "set_aside": args.set_aside is not None}
    if path.is_dir() or (
        not path.exists() and args.file.startswith(("routing-", "batching-", "web-shop-")) and not path.suffix
    ):
        from pickroute.datasets.sources import load

        if args.layout or path.is_dir() != bool(args.instance):
            raise InputError(
                f"{path}: a dataset needs --instance NAME, and neither it nor a standard instance takes --layout"
            )
        if args.stock is not None:
            raise InputError(f"{path}: an instance has its own places; --stock is for order files")
        instance = load(args.instance, path) if args.instance else load(args.file)
        orders = instance_orders(instance, checked_rules(instance.name, **rules))
    elif args.instance:
        raise InputError(f"{path}: is not a dataset folder, which --instance needs")
    else:
        with naming_flags():
            orders = read_orders(args.file, args.layout, stock=args.stock, **rules)
    check_outputs(args, orders, list(path.iterdir()) if path.is_dir() else orders._sources)
    return orders


@contextmanager
def naming_flags() -> Iterator[None]:
    """Extend a `BadRows` error from inside the block with the flags that let the other rows be planned."""
    from pickroute.formats.tables.sheets import BadRows
    from pickroute.model import InputError
    from pickroute.picking.sizes import OversizeOrders

    try:
        yield
    except BadRows as error:
        advice = "--set-aside FILE writes such rows to a file and plans the rest"
        advice += ", and --split-oversize spreads such an order over carts" * isinstance(error, OversizeOrders)
        # After a list of rows the advice gets a new line, or it would seem to be about the last row only.
        raise InputError(str(error) + ("\n" if "\n" in str(error) else "; ") + advice) from None


def check_outputs(args: argparse.Namespace, orders: Orders, inputs: Sequence[Any]) -> None:
    """Check the output flags before any planning. No output may overwrite one of the `inputs` or another output."""
    from pickroute.formats.atomic import check_output
    from pickroute.formats.tables.writing import check_frame_path
    from pickroute.model import InputError
    from pickroute.picking.pick_lists import checked_choices

    flags: dict[Path, str] = {}
    for name in ("out", "plot", "timeline", "set_aside"):
        if (file := getattr(args, name, None)) is not None:
            flag = "--" + name.replace("_", "-")
            if (other := flags.setdefault(check_output(file, inputs).resolve(), flag)) != flag:
                raise InputError(f"{file}: {other} and {flag} need a file each")
    checked_choices(orders, args.out, args.paper, args.show, args.barcode)
    if args.set_aside is not None:
        check_frame_path(args.set_aside, rows=len(orders.set_aside))
    if args.plot is not None:
        from pickroute.plots.saving import check_picture_path

        check_picture_path(args.plot)


def say_notes(orders: Orders) -> None:
    for remark in orders.notes:
        note(remark)


def say_columns(orders: Orders) -> None:
    """Print which column plays each role.

    Call this together with the results, so that a run that is refused prints only the cause.
    """
    if orders.columns:
        note("Columns: " + ", ".join(f"{role} = {name!r}" for role, name in orders.columns.items()))


def route_options(args: argparse.Namespace, orders: Orders) -> dict[str, Any]:
    """Return the routing arguments `start`, `end` and `minimise` from the flags."""
    from pickroute.model import InputError

    def place(flag: str, *words: str) -> object:
        text = getattr(args, flag)
        try:
            word = text.strip().lower()
            return None if word == "depot" else word if word in words else orders.layout.point(text)
        except InputError as error:
            raise InputError(f"--{flag} {text}: {error}") from None

    return {"start": place("start"), "end": place("end", "front"), "minimise": args.minimise}


def usual_policy(warehouse: Warehouse) -> str:
    """Return the baseline policy, which is common practice: S-shape, or return if aisles are closed at the rear."""
    return "return" if warehouse.closed_at_rear else "s-shape"


def saving(total: float, baseline: float) -> float:
    """Return how much less the total is than the baseline, in percent of the baseline."""
    return 100 * (1 - total / baseline) if baseline else 0.0


def route_document(orders: Orders, route: Route, members: Sequence[int]) -> dict[str, Any]:
    """Return a route's part of the JSON output. `members` are the orders on the route."""
    groups = orders._plain.groups
    end = {"aisle": orders.layout.aisle_names[route.end[0]], "y": route.end[1]}
    return {
        **({} if groups is None else {"group": groups[members[0]]}),
        "length": route.length,
        "duration": route.duration,
        "sequence": route.sequence,
        "path": route.path,
        "end": end,
        **({} if orders._stock is None else {"picks": _picks(orders, members)}),
    }


def _picks(orders: Orders, members: Sequence[int]) -> list[dict[str, Any]]:
    """Return what is taken from which bin, as the list into which the route's `sequence` points."""
    from pickroute.model.instance import order_label
    from pickroute.picking.goods import column_text

    instance, lines = orders._plain, orders.lines
    skus, quantities = (lines[orders.columns.get(role, role)] for role in ("sku", "quantity"))
    goods = orders._column_uses.printed
    return [
        {
            "order": order_label(instance, order),
            "sku": str(skus[line]),
            **({"goods": {name: column_text(lines[line : line + 1], name)[0] for name in goods}} if goods else {}),
            "quantity": quantities[line],
            "location": None if orders._code is None else str(lines[orders._code][line]),
            "aisle": orders.layout.aisle_names[instance.aisle[line]],
            "y": float(instance.y[line]),
        }
        for order in members
        for line in instance.lines([order]).tolist()
    ]


def line_word(orders: Orders) -> str:
    """Return the word for what is counted: "line", or "pick" with a stock, where a line may take several picks."""
    return "line" if orders._stock is None else "pick"


def nearest_places(orders: Orders) -> Instance:
    """Return the baseline's instance. With scattered storage, each order in turn takes the places nearest the depot."""
    from pickroute.model import ScatteredInstance

    if not isinstance(orders.instance, ScatteredInstance):
        return orders.instance
    from pickroute.allocation.api import allocate_orders

    return orders.instance.placed(allocate_orders(orders.instance, rule=USUAL_RULE))


def baseline_rule(orders: Orders) -> dict[str, str]:
    return {} if orders._stock is None else {"rule": USUAL_RULE}


def orders_document(orders: Orders) -> dict[str, Any]:
    """Return the part of the JSON output that says how orders were grouped and split, and which rows were set aside."""
    names, document = orders._plain.order_names or (), dict[str, Any]()
    if orders._group_by:
        document["group_by"] = orders._group_by
    if orders._group_by or orders._split:
        document["split_orders"] = {order: [names[part] for part in parts] for order, parts in orders._split.items()}
    if len(orders.set_aside):
        document["set_aside"] = [{"row": row, "cause": cause} for row, cause in orders.set_aside[:, -2:].iter_rows()]
        document["incomplete_orders"] = sorted(orders._short)
    return document


def has_travel_times(warehouse: Warehouse) -> bool:
    """Return whether a route's duration can differ from its length."""
    return (warehouse.aisle_speed, warehouse.cross_aisle_speed, warehouse.aisle_entry_time) != (1, 1, 0)


def write_outputs(
    args: argparse.Namespace, orders: Orders, results: Mapping[str, Plan | Sequence[Route]], tours: int
) -> None:
    """Write the requested files: the rows set aside, pick lists for the first result, and a picture of all results."""
    if args.set_aside is not None:
        from pickroute.formats.tables.set_aside import write_set_aside
        from pickroute.formats.tables.summaries import counted

        # Write the file even if it has no rows, so that an earlier run's rows are not mistaken for this run's.
        write_set_aside(orders.set_aside, args.set_aside, orders._decimal)
        note(f"Wrote {args.set_aside}, with {counted(len(orders.set_aside), 'row')} left out of the plan")
    if args.out is not None:
        from pickroute.picking.pick_lists import pick_lists

        pick_lists(
            orders, next(iter(results.values())), args.out, paper=args.paper, show=args.show, barcode=args.barcode
        )
        note(f"Wrote {args.out}")
    if args.plot is not None:
        from pickroute.picking.pictures import plot

        drawn = plot(orders, results, args.plot)
        note(
            f"Wrote {args.plot}"
            + f", with the first {drawn:,} of {tours:,} tours; a PDF takes up to 1,000" * (drawn < tours)
        )
