"""`pickroute compare`: run policies or methods over many instances, and print a summary."""

import argparse
from pathlib import Path

from pickroute.cli import EXIT_FAILED
from pickroute.cli.code_pages import printable
from pickroute.cli.options import DATASET, add_selection, add_workers, numbers
from pickroute.cli.output import note, print_json, print_table, progress

_FAILURES_SHOWN = 5
_OPTIONS = (
    *("set", "seeds", "time_limit", "iterations", "timeout", "scoring", "start", "end", "minimise", "reroute"),
    *("reference", "select", "per_class", "out", "leave_out", "workers", "scheduler"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dataset", nargs="?", metavar="DATASET", help=f"{DATASET} (default: standard)")
    parser.add_argument("--set", choices=("routing", "batching"), help="(default: routing, or batching with --methods)")
    parser.add_argument(
        "--policies",
        metavar="NAMES",
        help="with commas; module:function is your own, and LABEL=NAME(PARAMETER=VALUE) a variant",
    )
    parser.add_argument(
        "--methods", metavar="NAMES", help="the same for batching methods: 'ils,bold=ils(rearrangement=0.5)'"
    )
    parser.add_argument(
        "--rules", metavar="NAMES", help="the same for scattered storage (default there: optimal,nearest,fewest)"
    )
    parser.add_argument("--seeds", type=numbers, default=[0], help="such as 0,1,2 or 0-9 (default: 0)")
    parser.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help="per run of a method (default: 1) or a rule"
    )
    parser.add_argument("--iterations", type=int, metavar="N", help="per batching run, for results that repeat")
    parser.add_argument(
        "--timeout",
        type=float,
        metavar="SECONDS",
        help="end a run of your own function then (default: twice its limit and 1 s)",
    )
    parser.add_argument(
        "--start", type=_place, metavar="AISLE,Y", help="of every route; aisles count from 0 (default: depot)"
    )
    parser.add_argument(
        "--end", type=_place, metavar="AISLE,Y", help="the same, or front for the best front aisle head"
    )
    parser.add_argument("--minimise", choices=("length", "duration"), default="length", help="(default: length)")
    parser.add_argument("--reroute", action="store_true", help="route every method's final batches optimally")
    parser.add_argument("--reference", metavar="FILE", help="a CSV of published values, by file or instance")
    parser.add_argument(
        "--scoring",
        choices=("walked", "sequence"),
        default="walked",
        help="measure routes as walked (default), or all by the shortest ways through their sequence",
    )
    add_selection(parser)
    parser.add_argument("--out", metavar="DIR", help="save runs, tables and report.html there; only new runs are made")
    parser.add_argument(
        "--leave-out",
        action="append",
        default=[],
        metavar="NAME",
        help="omit this algorithm from the tables, the report and the exit code; its saved runs stay (repeatable)",
    )
    add_workers(parser)
    parser.add_argument(
        "--format", choices=("table", "markdown", "latex", "csv"), default="table", help="of the summary"
    )
    parser.add_argument(
        "--statistics", action="store_true", help="print all the report's tables, with the paired tests"
    )


def _place(text: str) -> tuple[int, float] | str | None:
    """Parse `--start` or `--end` into None for the depot, the word `front`, or a point (aisle, y)."""
    if (word := text.strip().lower()) in ("depot", "front"):
        return None if word == "depot" else word
    try:
        aisle, y = text.split(",")
        return int(aisle), float(y)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not depot, front or a point such as 3,12.5") from None


def _algorithms(text: str | None, flag: str) -> dict[str, str] | None:
    """Parse a flag's list of algorithms into a mapping from each label to its algorithm. Labels must differ."""
    from pickroute.comparison.plugins.names import labelled, parsed, written
    from pickroute.comparison.settings import listed

    if text is None:
        return None
    given = labelled(text)
    labels = [label or written(name, (), parameters) for label, item in given for name, parameters in [parsed(item)]]
    return dict(zip(listed(labels, flag), (item for _, item in given), strict=True))


def run(args: argparse.Namespace) -> int:
    from pickroute.comparison.api import compare
    from pickroute.comparison.summary import REPORT
    from pickroute.comparison.tables import summary_tables

    options = {name: getattr(args, name) for name in _OPTIONS}
    options |= {flag: _algorithms(getattr(args, flag), flag) for flag in ("policies", "methods", "rules")}
    with progress("Runs") as update:
        comparison = compare(args.dataset, progress=update, **options)
    failures = comparison.runs.drop_nulls("error").select("instance", "algorithm", "seed", "error", "error_at")
    if args.json:
        frames = {"summary": comparison.summary, "classes": comparison.classes, "failures": failures}
        print_json({key: frame.to_dicts() for key, frame in (frames | {"tests": comparison.tests}).items()})
    elif args.format == "table":
        for index, table in enumerate(summary_tables(comparison, statistics=args.statistics)):
            print_table(table.header, table.rows, "\n" * (index > 0) + table.title)
            for text in table.notes:
                print(printable(text))
    else:
        print(comparison.to_text(args.format, statistics=args.statistics), end="")
    for instance, algorithm, _, error, place in failures.head(_FAILURES_SHOWN).iter_rows():
        note(f"{algorithm} failed on {instance}{f' at {place}' if place else ''}: {error}")
    if len(failures):
        note(f"{len(failures):,} of {len(comparison.runs):,} runs failed.")
    if earlier := int(comparison.summary["earlier_failures"].sum()):
        note(f"Earlier attempts that failed and were made again: {earlier:,}.")
    if args.out is not None:
        note(f"The report is {Path(args.out) / REPORT}")
    return EXIT_FAILED if len(failures) else 0
