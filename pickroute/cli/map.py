"""`pickroute map`: describe and draw a layout, so that the user can check it."""

import argparse

from pickroute.cli.output import note, print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("layout", metavar="TOML", help="a layout file")
    parser.add_argument("--plot", metavar="FILE", help="draw it with its signs and bins: .png, .svg or .pdf")


def run(args: argparse.Namespace) -> int:
    from pickroute.formats.tables.summaries import plain
    from pickroute.picking.layout_file import read_layout
    from pickroute.picking.pictures import layout_summary, plot_layout

    layout = read_layout(args.layout)
    if args.plot is not None:
        plot_layout(layout, args.plot)
    for remark in [*layout.notes, *[f"Wrote {args.plot}"] * (args.plot is not None)]:
        note(remark)
    aisles = dict(zip(layout.aisle_names, layout.warehouse.aisle_x, strict=True))
    if args.json:
        print_json({"aisles": aisles, "cross_aisles": layout.warehouse.cross_aisle_y, "cells": dict(layout.cells)})
    else:
        print(layout_summary(layout))
        print("Aisles:", ", ".join(f"{name} at {plain(x)}" for name, x in aisles.items()))
        print("Cross aisles at", ", ".join(map(plain, layout.warehouse.cross_aisle_y)))
    return 0
