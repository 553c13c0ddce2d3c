"""What commands print: results on standard output, messages and progress on standard error."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from pickroute import compiling
from pickroute.cli.code_pages import printable

_SECONDS_BETWEEN_LOG_LINES = 5.0


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def print_json(document: object) -> None:
    print(json.dumps(document, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], title: str | None = None) -> None:
    """A table with the first column set left and the others right. No cell is read as markup or cut short."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, name in enumerate(header):
        table.add_column(Text(printable(name)), justify="right" if index else "left", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    if title:
        print(title)
    Console(width=10_000, highlight=False).print(table)


def print_tables(tables: Iterable[tuple[str, Sequence[str], Iterable[Sequence[str]]]]) -> None:
    for index, (title, header, rows) in enumerate(tables):
        print_table(header, rows, "\n" * (index > 0) + title)


@contextmanager
def status() -> Iterator[Callable[[str], None]]:
    """Yields `show(text)`: one changing line on a terminal, and elsewhere a line every few seconds."""
    on_terminal, last_line = sys.stderr.isatty(), time.monotonic()

    def show(text: str) -> None:
        nonlocal last_line
        if on_terminal:
            print(f"\r{text}\033[K", end="", file=sys.stderr, flush=True)
        elif time.monotonic() - last_line >= _SECONDS_BETWEEN_LOG_LINES:
            note(text)
            last_line = time.monotonic()

    try:
        yield show
    finally:
        if on_terminal:
            show("")


@contextmanager
def progress(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yields `update(done, total)`: a bar on a terminal, and elsewhere a line every few seconds and at the end."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(description, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    with status() as show:
        yield lambda done, total: (note if done == total else show)(f"{description}: {done:,} of {total:,}")


@contextmanager
def announce_compilation() -> Iterator[None]:
    """Say once that kernels are compiling, if any do inside the block."""
    said = False

    def say() -> None:
        nonlocal said
        if not said:
            note("Compiling kernels. This happens once; later runs load them from the cache.")
        said = True

    compiling.listeners.append(say)
    try:
        yield
    finally:
        compiling.listeners.remove(say)
