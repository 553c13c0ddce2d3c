"""`pickroute solve`: find and store a dataset's best known solutions and lower bounds."""

import argparse

from pickroute.cli import EXIT_FAILED
from pickroute.cli.options import DATASET, add_selection, add_workers
from pickroute.cli.output import note, print_json, progress

_FAILURES_SHOWN = 5
_OPTIONS = ("time_limit", "select", "per_class", "add", "trust_bounds", "out", "workers", "scheduler")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dataset", metavar="DATASET", help=DATASET)
    parser.add_argument(
        "--time-limit",
        type=float,
        default=10.0,
        metavar="SECONDS",
        help="for each instance that has no proof and has not had as long; 0 only takes solutions in (default: 10)",
    )
    add_selection(parser)
    parser.add_argument(
        "--add", action="append", default=[], metavar="FILE", help="verify these solutions and keep the better ones"
    )
    parser.add_argument("--trust-bounds", action="store_true", help="keep their bounds too, which cannot be checked")
    parser.add_argument("--out", metavar="FILE", help="a .parquet file (default: solutions.parquet in the dataset)")
    add_workers(parser)


def run(args: argparse.Namespace) -> int:
    from pickroute.datasets.solving import solve
    from pickroute.formats.tables.summaries import counted

    try:
        with progress("Instances") as update:
            rows = solve(args.dataset, progress=update, **{name: getattr(args, name) for name in _OPTIONS})
    except KeyboardInterrupt:
        note("The searches that had ended are saved, and the same command goes on from there.")
        raise
    failures = rows.drop_nulls("error")
    counts = {"solved": rows["total"].count(), "with_bound": rows["lower_bound"].count(), "failed": len(failures)}
    counts |= {name: int(rows[name].sum()) for name in ("proven", "searched", "improved", "newly_proven")}
    if args.json:
        print_json({**counts, "instances": rows.to_dicts()})
    else:
        print(
            "This run: {searched:,} searched, {improved:,} new or improved, {newly_proven:,} newly proven.".format(
                **counts
            )
        )
        stored = "{solved:,} solved, {proven:,} proven optimal, {with_bound:,} with a bound".format(**counts)
        print(f"Of {counted(len(rows), 'instance')}: {stored}.")
        if late := int((rows["tardiness"] > 0).sum()):
            print(f"Late orders are in {late:,} of the solutions.")
        if counts["proven"] < len(rows) and not counts["searched"] and args.time_limit:
            note("Those without a proof have had as long before. A longer --time-limit searches on.")
    for instance, error in failures.head(_FAILURES_SHOWN).select("instance", "error").iter_rows():
        note(f"{instance} failed: {error}")
    if len(failures):
        note(f"{len(failures):,} of {counts['searched']:,} searches failed.")
    return EXIT_FAILED if len(failures) else 0
