"""`pickroute reproduce`: compute a paper's results and print them beside the published ones."""

import argparse

from pickroute.cli.output import note, print_json, print_tables, progress
from pickroute.studies.papers import EXPERIMENTS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help=f"one of {', '.join(EXPERIMENTS)}")
    parser.add_argument("--quick", action="store_true", help="a small sample, in a few seconds")
    parser.add_argument(
        "--out", metavar="DIR", help="write the tables and figures there; scholz-batching resumes from it"
    )
    parser.add_argument(
        "--time-scale",
        type=float,
        metavar="SHARE",
        help="scholz-batching: of the paper's time limit (default: 0.001; 1 is the paper's)",
    )
    parser.add_argument(
        "--per-class",
        type=int,
        metavar="N",
        help="scholz-routing and scholz-batching: instances per class (default: all)",
    )


def run(args: argparse.Namespace) -> int:
    from pickroute.studies.papers.report import report_tables, reproduce

    with progress(args.name) as update:
        report = reproduce(
            args.name,
            quick=args.quick,
            out=args.out,
            time_scale=args.time_scale,
            per_class=args.per_class,
            progress=update,
        )
    if args.out:
        note(f"Wrote the tables and figures to {args.out}")
    if args.json:
        print_json({"name": args.name, "values": [value._asdict() for value in report.values]})
    else:
        print_tables(report_tables(report))
        print("\n± is a 95% confidence interval.")
    return 0
