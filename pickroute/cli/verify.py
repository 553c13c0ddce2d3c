import argparse

from pickroute.cli import EXIT_FAILED
from pickroute.cli.output import print_json

_ROWS_SHOWN = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dataset", metavar="DATASET", help="a dataset, a folder of instances, or the word standard")
    parser.add_argument("solutions", metavar="SOLUTIONS", help="a .parquet, .json or .jsonl file")


def run(args: argparse.Namespace) -> int:
    from pickroute.cli.options import dataset_path
    from pickroute.datasets.verification import verify
    from pickroute.formats.tables.summaries import plain

    rows = verify(dataset_path(args.dataset), args.solutions)
    problems, records, gaps = rows.drop_nulls("error"), rows.filter("new_record"), rows["gap"].drop_nulls()
    valid = int(rows["valid"].sum())
    if args.json:
        counts = {"valid": valid, "invalid": len(rows) - valid, "new_records": len(records), "mean_gap": gaps.mean()}
        print_json({**counts, "solutions": rows.to_dicts()})
    else:
        for row in problems.head(_ROWS_SHOWN).to_dicts():
            print(f"{args.solutions}: row {row['row']}, {row['instance']!r}: {row['error']}")
        for row in records.to_dicts():
            print(f"New record for {row['instance']}: {plain(row['length'])}, against {plain(row['best_known'])}")
        print(f"{valid:,} of {len(rows):,} solutions are valid, with {len(records):,} new records.")
        if len(gaps):
            print(f"Gap to the best known: mean {gaps.to_numpy().mean():.3f}%, largest {max(gaps):.3f}%.")
    return EXIT_FAILED if len(problems) else 0
