import argparse
from itertools import product

from pickroute.cli.options import numbers, span, words
from pickroute.cli.output import print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR")
    parser.add_argument("--set", choices=("routing", "batching"), help="only this half of the standard instances")
    parser.add_argument("--per-class", type=int, metavar="N", help="(default: 100 for routing, 50 for batching)")
    parser.add_argument("--seed", type=int, help="(default: that of the standard instances)")
    design = parser.add_argument_group("a custom design", "Each takes a list, and every combination is a class.")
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
    design.add_argument("--capacities", type=numbers, help="lines per cart; without them the instances are for routing")
    design.add_argument("--storage", type=words, help="random or abc (default: random)")


def run(args: argparse.Namespace) -> int:
    from pickroute.datasets.design import STANDARD_CLASSES, STANDARD_SEED, Design
    from pickroute.datasets.sources import generate
    from pickroute.formats.tables.summaries import counted
    from pickroute.model import InputError

    flags = {name: getattr(args, name) for name in ("aisles", "blocks", "cells", "orders", "order_sizes", "storage")}
    given = {name: values for name, values in (flags | {"capacity": args.capacities}).items() if values is not None}
    designs = list(STANDARD_CLASSES)
    if given:
        given = {"aisles": [10], "orders": [40 if args.capacities else 1]} | given
        designs = [Design(**dict(zip(given, values, strict=True))) for values in product(*given.values())]
    usual = {design.kind: count for design, count in STANDARD_CLASSES.items()}
    classes = {
        d: usual[d.kind] if args.per_class is None else args.per_class for d in designs if args.set in (None, d.kind)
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
