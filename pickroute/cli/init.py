"""`pickroute init`: write a first layout file from an export of orders."""

import argparse

from pickroute.cli.output import print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="ORDERS", help="an export of order lines")
    parser.add_argument(
        "--locations", metavar="FILE", help="a table of all bins, with their aisles and cells or x and y"
    )
    parser.add_argument("--out", default="layout.toml", metavar="TOML", help="a new file (default: layout.toml)")
    parser.add_argument("--sheet", metavar="NAME", help="which one, if a workbook has several with orders")
    parser.add_argument("--encoding", help="of a text file that is not UTF-8, UTF-16 or Windows-1252")


def run(args: argparse.Namespace) -> int:
    from pickroute.picking.drafting.draft import draft_layout
    from pickroute.picking.layout_file import UNMEASURED, unmeasured

    text = draft_layout(args.file, args.out, locations=args.locations, sheet=args.sheet, encoding=args.encoding)
    missing = list(unmeasured(text).values())
    if args.json:
        print_json({"file": args.out, "to_fill_in": missing, "text": text})
    else:
        task = f"Replace each {UNMEASURED} ({', '.join(missing)}), and read" if missing else "Read"
        print(f"Wrote {args.out}. {task} the lines marked CHECK.")
        print(f"Then look at the building: pickroute map {args.out} --plot map.png")
    return 0
