"""`pickroute simulate`: simulate shifts in which orders keep arriving, and compare strategies."""

import argparse

from pickroute.cli.options import words
from pickroute.cli.output import note, print_json, print_table, progress
from pickroute.cli.picking import say_columns, say_notes

_DEFAULT_RATE = 0.03


def add_arguments(parser: argparse.ArgumentParser) -> None:
    from pickroute.picking.rules import CAPACITY_UNITS

    parser.add_argument("file", nargs="?", metavar="FILE", help="orders with arrival times; without one, random orders")
    parser.add_argument("--layout", metavar="TOML", help="(default: the warehouse of Lu et al.)")
    parser.add_argument("--rate", type=float, help=f"random orders per second (default: {_DEFAULT_RATE})")
    parser.add_argument(
        "--strategies",
        type=words,
        metavar="NAMES",
        help="static, or policies that reroute (default: static,optimal,clear-aisle-first,largest-gap)",
    )
    parser.add_argument("--shifts", type=int, default=31, metavar="N", help="of random orders (default: 31)")
    parser.add_argument(
        "--hours", type=float, help="per shift (default: 8, or until a file's orders are all delivered)"
    )
    parser.add_argument("--capacity", type=float, default=20.0, help="of the cart (default: 20)")
    parser.add_argument("--capacity-unit", choices=CAPACITY_UNITS, default="orders", help="(default: orders)")
    parser.add_argument("--pick-time", type=float, default=5.0, metavar="SECONDS", help="per line (default: 5)")
    parser.add_argument("--speed", type=float, help="in all aisles (default: the layout's, or 1)")
    parser.add_argument(
        "--start-share",
        type=float,
        default=0.25,
        metavar="SHARE",
        help="of the cart booked before a tour with rerouting starts (default: 0.25)",
    )
    parser.add_argument(
        "--static-share", type=float, default=1.0, metavar="SHARE", help="the same for static (default: 1)"
    )
    parser.add_argument("--seed", type=int, default=0, help="(default: 0)")
    parser.add_argument("--out", metavar="FILE", help="write a row per order: .csv, .tsv, .xlsx or .parquet")


def run(args: argparse.Namespace) -> int:
    from dataclasses import replace

    from pickroute.formats.tables.summaries import shown
    from pickroute.formats.tables.writing import check_frame_path, write_frame
    from pickroute.picking.layout_file import read_layout
    from pickroute.picking.order_file import read_orders
    from pickroute.simulation.api import LU_LAYOUT, simulate

    layout = read_layout(args.layout) if args.layout else LU_LAYOUT
    if args.speed is not None:
        layout = replace(
            layout, warehouse=replace(layout.warehouse, aisle_speed=args.speed, cross_aisle_speed=args.speed)
        )
    orders = read_orders(args.file, layout, capacity_unit=args.capacity_unit, arrivals=True) if args.file else None
    if orders:
        say_notes(orders)
    if args.out:
        check_frame_path(args.out, filter(None, [args.file, args.layout]))
    options = {
        name: getattr(args, name)
        for name in ("strategies", "shifts", "capacity", "pick_time", "start_share", "static_share", "seed")
    }
    rate = _DEFAULT_RATE if args.rate is None and orders is None else args.rate
    with progress("Shifts") as update:
        result = simulate(
            orders or layout,
            rate=rate,
            shift_length=None if args.hours is None else 3600 * args.hours,
            progress=update,
            **options,
        )
    if orders:
        say_columns(orders)
    if args.out:
        write_frame(result.orders, args.out)
        note(f"Wrote {args.out}")
    summary = result.summary.to_dicts()
    if args.json:
        print_json({"summary": summary, "shifts": result.shifts.to_dicts()})
        return 0
    rows = [
        [
            row["strategy"],
            shown(row["completion_time"], 1, row["completion_time_ci95"]),
            shown(row["travel_per_order"], 2, row["travel_per_order_ci95"]),
            f"{row['delivered']:,}",
            f"{row['backlog']:,}",
        ]
        for row in summary
    ]
    shifts = len(result.shifts) // len(summary)
    title = f"{summary[0]['orders']:,} orders in " + (
        f"{shifts} shifts; means with 95% confidence intervals" if shifts > 1 else "one shift"
    )
    print_table(["strategy", "completion time (s)", "travel per order", "delivered", "backlog"], rows, title)
    return 0
