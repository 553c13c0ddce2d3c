"""`pickroute generate`: write the standard instances, or a custom design, as a dataset."""

import argparse
from itertools import product

from pickroute.cli.options import numbers, span, words
from pickroute.cli.output import print_json


def _or_none(text: str) -> list[int | None]:
    """Parse a list of numbers and ranges in which the word `none` stands for None, such as `none,70-72`."""
    return [value for word in words(text) or [text] for value in ([None] if word.lower() == "none" else numbers(word))]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR")
    parser.add_argument(
        "--set",
        choices=("routing", "batching", "web-shop"),
        help="one half of the standard instances, or the web shop's",
    )
    parser.add_argument(
        "--per-class", type=int, metavar="N", help="(default: 100 for routing, 50 for batching, 3 for web-shop)"
    )
    parser.add_argument("--seed", type=int, help="(default: that of the standard instances)")
    design = parser.add_argument_group(
        "a custom design",
        "Each takes a list, and every combination is a class. The word none leaves out a skew, a crew or deadlines.",
    )
    design.add_argument("--aisles", type=numbers, help="(default: 10)")
    design.add_argument("--blocks", type=numbers, help="(default: 2)")
    design.add_argument("--cells", type=numbers, help="per subaisle and side (default: 25)")
    design.add_argument("--orders", type=numbers, help="per instance (default: 1, or 40 with capacities)")
    design.add_argument(
        "--order-sizes",
        type=lambda text: list(map(span, words(text))),
        metavar="SIZES",
        help="lines per order, such as 30 or 5-25 (default: 5-25)",
    )
    design.add_argument("--capacities", type=numbers, help="of a cart; without them the instances are for routing")
    design.add_argument("--storage", type=words, help="random or abc (default: random)")
    design.add_argument("--capacity-unit", type=words, metavar="UNITS", help="lines or orders (default: lines)")
    design.add_argument(
        "--one-line",
        type=numbers,
        metavar="PERCENT",
        help="of the orders have one line; the others follow --order-sizes",
    )
    design.add_argument(
        "--skew", type=_or_none, metavar="PERCENT", help="of the demand is for the most popular fifth of the articles"
    )
    design.add_argument("--places", type=numbers, help="per article; more than 1 is scattered storage (default: 1)")
    design.add_argument("--pickers", type=_or_none, help="a crew of so many")
    design.add_argument(
        "--deadlines",
        type=_or_none,
        metavar="PERCENT",
        help="due times for the crew, of times that can always be met; less than 100 is tighter",
    )


def run(args: argparse.Namespace) -> int:
    from pickroute.datasets.design import (
        STANDARD_CLASSES,
        STANDARD_SEED,
        WEB_SHOP,
        WEB_SHOP_CLASSES,
        WIDER_FIELDS,
        Design,
    )
    from pickroute.datasets.generating import generate
    from pickroute.formats.tables.summaries import counted
    from pickroute.model import InputError

    names = ("aisles", "blocks", "cells", "orders", "order_sizes", "storage", *WIDER_FIELDS)
    flags = {name: getattr(args, name) for name in names} | {"capacity": args.capacities}
    given = {name: values for name, values in flags.items() if values is not None}
    if given and args.set == WEB_SHOP:
        raise InputError("the web-shop set has a design of its own; leave out --set or the design's flags")
    counts = WEB_SHOP_CLASSES if args.set == WEB_SHOP else STANDARD_CLASSES
    if given:
        given = {"aisles": [10], "orders": [40 if args.capacities else 1]} | given
        usual = {design.kind: count for design, count in STANDARD_CLASSES.items()}
        designs = (Design(**dict(zip(given, values, strict=True))) for values in product(*given.values()))
        counts = {design: usual[design.kind] for design in designs}
    classes = {
        design: count if args.per_class is None else args.per_class
        for design, count in counts.items()
        if args.set in (None, WEB_SHOP, design.kind)
    }
    if not classes:
        raise InputError(
            "a design is for batching if it has --capacities, and for routing if not; this one does not fit --set"
        )
    manifest = generate(args.folder, classes, STANDARD_SEED if args.seed is None else args.seed)
    if args.json:
        print_json(manifest)
    else:
        instances, lines = (manifest["tables"][name]["rows"] for name in ("instances", "lines"))
        print(f"Wrote {counted(instances, 'instance')} with {counted(lines, 'line')} to {args.folder}")
    return 0
