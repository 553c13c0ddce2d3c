"""`pickroute compile`: fill the cache of compiled kernels ahead of use."""

import argparse

from pickroute.cli.output import print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The variable PICKROUTE_CACHE chooses the cache's folder."


def run(args: argparse.Namespace) -> int:
    from pickroute.precompiling import compile_kernels

    folder = compile_kernels()
    if args.json:
        print_json({"cache": str(folder)})
    else:
        print(f"The compiled kernels are in {folder}")
    return 0
