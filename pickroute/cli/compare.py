import argparse

from pickroute.cli import EXIT_FAILED
from pickroute.cli.options import add_selection, numbers, words
from pickroute.cli.output import note, print_json, print_tables, progress

_FAILURES_SHOWN = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "dataset", nargs="?", metavar="DATASET", help="a dataset or a folder of instances (default: the standard ones)"
    )
    parser.add_argument("--set", choices=("routing", "batching"), help="(default: routing, or batching with --methods)")
    parser.add_argument("--policies", type=words, metavar="NAMES", help="with commas; module:function is your own")
    parser.add_argument("--methods", type=words, metavar="NAMES", help="the same for batching methods")
    parser.add_argument("--seeds", type=numbers, default=[0], help="such as 0,1,2 or 0-9 (default: 0)")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="per batching run (default: 1)")
    parser.add_argument("--iterations", type=int, metavar="N", help="per batching run, for results that repeat")
    parser.add_argument(
        "--scoring",
        choices=("walked", "sequence"),
        default="walked",
        help="measure routes as walked (default), or all by the shortest ways through their sequence",
    )
    add_selection(parser)
    parser.add_argument("--out", metavar="DIR", help="save runs, tables and a plot there; the same command resumes")
    parser.add_argument("--workers", type=int, metavar="N", help="local processes (default: one per core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    parser.add_argument(
        "--format", choices=("table", "markdown", "latex", "csv"), default="table", help="of the summary"
    )


def run(args: argparse.Namespace) -> int:
    from pickroute.comparison.api import compare
    from pickroute.comparison.summary import summary_tables

    options = (
        "set",
        "policies",
        "methods",
        "seeds",
        "time_limit",
        "iterations",
        "scoring",
        "select",
        "per_class",
        "out",
        "workers",
        "scheduler",
    )
    with progress("Runs") as update:
        comparison = compare(args.dataset, progress=update, **{name: getattr(args, name) for name in options})
    failures = comparison.runs.drop_nulls("error").select("instance", "algorithm", "seed", "error").to_dicts()
    if args.json:
        print_json(
            {"summary": comparison.summary.to_dicts(), "classes": comparison.classes.to_dicts(), "failures": failures}
        )
    elif args.format == "table":
        print_tables(summary_tables(comparison))
    else:
        print(comparison.to_text(args.format), end="")
    for failure in failures[:_FAILURES_SHOWN]:
        note(f"{failure['algorithm']} failed on {failure['instance']}: {failure['error']}")
    if failures:
        note(f"{len(failures):,} of {len(comparison.runs):,} runs failed.")
    return EXIT_FAILED if failures else 0
