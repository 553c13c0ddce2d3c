"""What commands print: results on standard output, messages and progress on standard error."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from pickroute import compiling
from pickroute.cli.code_pages import printable

_SECONDS_BETWEEN_LOG_LINES = 5.0

# Holds Rich's display of progress bars while one is shown, and is otherwise empty.
_displays: list[Any] = []


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def print_json(document: object) -> None:
    print(json.dumps(document, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], title: str | None = None) -> None:
    """Print a table, its first column aligned left and the others right. No cell is read as markup or truncated."""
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
    """Yield `show(text)`, which rewrites one line on a terminal, and elsewhere prints a line every few seconds."""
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
    """Yield `update(done, total)`, which reports progress.

    A terminal shows a bar. Elsewhere, a line is printed every few seconds and at the end.
    """
    if _on_terminal():
        with _bar(description) as update:
            yield update
        return
    with status() as show:
        yield lambda done, total: (note if done == total else show)(f"{description}: {done:,} of {total:,}")


def _on_terminal() -> bool:
    # While a bar is shown, Rich replaces `sys.stderr` with a proxy.
    return bool(_displays) or sys.stderr.isatty()


@contextmanager
def _bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """Show a progress bar, and yield its `update(done, total)`.

    A terminal has room for only one live display, so the bar joins the current display if there is one.
    """
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn

    with ExitStack() as stack:
        if not _displays:
            columns = SpinnerColumn("line"), *Progress.get_default_columns()
            _displays.append(stack.enter_context(Progress(*columns, console=Console(stderr=True), transient=True)))
            stack.callback(_displays.clear)
        (display,) = _displays
        task = display.add_task(description, total=None)
        stack.callback(display.remove_task, task)
        yield lambda done, total: display.update(task, completed=done, total=total)


@contextmanager
def announce_compilation() -> Iterator[None]:
    """Say once that kernels are compiling, if any do inside the block, and show how far they are."""
    is_announced, progress_stack = False, ExitStack()
    update: Callable[[int, int], None] | None = None

    def watch(done: int, total: int) -> None:
        nonlocal is_announced, update
        if not is_announced:
            note("Compiling kernels. This happens once; later runs load them from the cache.")
            is_announced = True
        if done == total:
            progress_stack.close()
            update = None
        else:
            update = update or progress_stack.enter_context(progress("Compiling kernels"))
            update(done, total)

    compiling.watchers.append(watch)
    try:
        with progress_stack:
            yield
    finally:
        compiling.watchers.remove(watch)
