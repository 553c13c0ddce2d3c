"""The command line: it parses, calls the library and prints.

A command is a module here with `add_arguments(parser)` and `run(args) -> int`, and a line in `COMMANDS`. It imports
the library inside `run`, so that `--help` loads neither Numba nor Polars.
"""

import argparse
import atexit
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from pickroute._version import __version__
from pickroute.cli.code_pages import tolerate_code_pages

COMMANDS = {
    "init": "write a first layout file from an export of orders",
    "map": "draw a layout, to check it",
    "route": "route each order of a file",
    "batch": "group the orders of a file into tours",
    "compare": "run policies or methods over many instances",
    "generate": "write the standard instances, or a custom design, as Parquet",
    "solve": "find and store a dataset's best known solutions and bounds",
    "verify": "check anybody's solutions to a dataset",
    "export": "write dataset instances as text or JSON",
    "simulate": "simulate shifts in which orders keep arriving",
    "layout": "find how many aisles and cross aisles to build",
    "reproduce": "compute a paper's results beside the published ones",
    "compile": "compile the kernels ahead of use, for a container image or a cluster",
}

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130

# The garbage collector's threshold. At Python's default of 700, importing NumPy, Polars and Numba sets off hundreds of
# collections that free nothing.
_OBJECTS_PER_COLLECTION = 50_000


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code.

    Without `argv`, the arguments come from `sys.argv`. The command is then assumed to be all that this process does, so
    garbage is collected less often.
    """
    if argv is None:
        _collect_less_garbage()
    tolerate_code_pages()
    words = list(sys.argv[1:] if argv is None else argv)
    parser = _parser(next((word for word in words if word in COMMANDS), None))
    args = parser.parse_args(words)
    if args.command is None:
        parser.print_help(sys.stderr)
        return EXIT_BAD_INPUT

    from pickroute.cli.output import announce_compilation, note
    from pickroute.model import InputError

    try:
        with announce_compilation():
            status = int(args.run(args))
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        # The reader has gone, as with `| head`; Python would report that again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_FAILED
    except (InputError, OSError) as error:
        note(f"pickroute: error: {error}")
        return EXIT_BAD_INPUT
    except KeyboardInterrupt:
        note("pickroute: interrupted")
        return EXIT_INTERRUPTED


def _collect_less_garbage() -> None:
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    # Skip the collection at exit: the operating system frees the memory far faster than the collector would.
    atexit.register(gc.freeze)


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    """Build the argument parser. Only the `chosen` command's module is imported, and only its flags are added."""
    parser = argparse.ArgumentParser(
        prog="pickroute", description="Shortest picker routes and order batching for warehouses.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"pickroute {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        # No abbreviated flags: a new flag would break the scripts that use them.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:
            module = import_module(f"pickroute.cli.{name}")
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON document on standard output")
            command.set_defaults(run=module.run)
    return parser
