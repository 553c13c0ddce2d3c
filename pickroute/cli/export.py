"""`pickroute export`: write a dataset's instances as text or JSON files."""

import argparse

from pickroute.cli.options import DATASET, add_selection
from pickroute.cli.output import print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dataset", metavar="DATASET", help=DATASET)
    parser.add_argument("folder", metavar="DIR", help="gets one file per instance")
    parser.add_argument(
        "--format", choices=("json", "text"), default="json", help="text is Heßler and Irnich's, for one block"
    )
    add_selection(parser)


def run(args: argparse.Namespace) -> int:
    from pathlib import Path

    from pickroute.datasets.exporting import export
    from pickroute.formats.tables.summaries import counted

    folder = Path(args.folder)
    paths = export(args.dataset, folder, args.select, args.per_class, is_text=args.format == "text")
    if args.json:
        print_json({"files": list(map(str, paths))})
    else:
        print(f"Wrote {counted(len(paths), 'instance')} to {folder}")
    return 0
