"""Flags and parsers of flag values that several commands share."""

import argparse
import re

DATASET = "a dataset, a folder of instances, or the word standard or web-shop"
_MOST_NUMBERS = 100_000


def words(text: str) -> list[str]:
    """Parse a comma-separated list such as `a,b,c`."""
    return [word.strip() for word in text.split(",") if word.strip()]


def span(text: str) -> tuple[int, int]:
    """Parse a range such as `5-25` into its two ends. `7` means 7 to 7."""
    match = re.fullmatch(r"([0-9]+)(?:-([0-9]+))?", text.strip())
    if match is None or int(match[2] or match[1]) < int(match[1]):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number or a range such as 5-25")
    return int(match[1]), int(match[2] or match[1])


def numbers(text: str) -> list[int]:
    """Parse a list of whole numbers and inclusive ranges, such as `1,4,10-12`."""
    spans = [span(word) for word in words(text)]
    if not 0 < sum(high - low + 1 for low, high in spans) <= _MOST_NUMBERS:
        raise argparse.ArgumentTypeError(f"give between 1 and {_MOST_NUMBERS:,} numbers, as in 1,4,10-12")
    return [number for low, high in spans for number in range(low, high + 1)]


def add_selection(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--select", type=words, default=[], metavar="NAMES", help="instances or classes; * is any text")
    parser.add_argument("--per-class", type=int, metavar="N", help="only the first N instances of each class")


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, metavar="N", help="local processes (default: one per core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
