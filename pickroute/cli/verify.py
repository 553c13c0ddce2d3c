"""`pickroute verify`: check solutions against a dataset, and report invalid ones and new records."""

import argparse
from typing import Any

from pickroute.cli import EXIT_FAILED
from pickroute.cli.options import DATASET
from pickroute.cli.output import print_json

_ROWS_SHOWN = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dataset", metavar="DATASET", help=DATASET)
    parser.add_argument("solutions", metavar="SOLUTIONS", help="a .parquet, .json or .jsonl file")
    parser.add_argument("--skip-missing", action="store_true", help="leave out the rows for instances that it lacks")


def run(args: argparse.Namespace) -> int:
    from pickroute.datasets.verification import verify

    rows = verify(args.dataset, args.solutions, skip_missing=args.skip_missing)
    problems, records, gaps = rows.drop_nulls("error"), rows.filter("new_record"), rows["gap"].drop_nulls()
    valid = int(rows["valid"].sum())
    if args.json:
        counts = {"valid": valid, "invalid": len(rows) - valid, "new_records": len(records), "mean_gap": gaps.mean()}
        print_json({**counts, "solutions": rows.to_dicts()})
    else:
        for row in problems.head(_ROWS_SHOWN).to_dicts():
            print(f"{args.solutions}: row {row['row']}, {row['instance']!r}: {row['error']}")
        for row in records.to_dicts():
            print(f"New record for {row['instance']}: {_record(row)}")
        print(f"{valid:,} of {len(rows):,} solutions are valid, with {len(records):,} new records.")
        if missing := int(problems["error"].str.contains(" has no instance ", literal=True).sum()):
            print(
                f"{missing:,} of the others could not be checked without their instances; --skip-missing omits those."
            )
        if "tardiness" in rows.columns and (late := int((rows["tardiness"] > 0).sum())):
            print(f"Late orders are in {late:,} of the valid ones. A gap is only between plans that are equally late.")
        if len(gaps):
            print(f"Gap to the best known: mean {gaps.to_numpy().mean():.3f}%, largest {max(gaps):.3f}%.")
    return EXIT_FAILED if len(problems) else 0


def _record(row: dict[str, Any]) -> str:
    """Describe a new record: its total and any tardiness, against those of the best known solution."""
    from pickroute.formats.tables.summaries import plain

    def text(total: float, tardiness: float | None) -> str:
        return plain(total) + (f" with the tardiness {plain(tardiness)}" if tardiness else "")

    new_record = text(row["total_time"] if row["length"] is None else row["length"], row.get("tardiness"))
    return f"{new_record}, against {text(row['best_known'], row.get('best_tardiness'))}"
