"""Small tables of results as Markdown, LaTeX or CSV. Cells stay text in each."""

import csv
import io
import re
from collections.abc import Callable
from typing import NamedTuple

# What a spreadsheet would evaluate on opening a CSV file, unless it is just a number.
FORMULA = r"^\s*[=+\-@]|^[\t\r]"
SIGNED_NUMBER = r"^\s*[+-]?([0-9][0-9.,]*([eE][+-]?[0-9]+)?)?\s*$"

_LATEX: dict[str, str | int | None] = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "±": r"$\pm$",
    "µ": r"$\mu$",
    "\n": " ",
}


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def as_markdown(table: Table) -> str:
    def text(cell: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", cell).replace("\n", " ")

    rule = ["---", *["---:"] * (len(table.header) - 1)]
    lines = [list(map(text, table.header)), rule, *(list(map(text, row)) for row in table.rows)]
    return f"**{text(table.title)}**\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def as_latex(table: Table) -> str:
    def line(cells: list[str]) -> str:
        return " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in cells) + " \\\\\n"

    return (
        f"% {' '.join(table.title.split())}\n\\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}\n\\hline\n"
        f"{line(table.header)}\\hline\n{''.join(map(line, table.rows))}\\hline\n\\end{{tabular}}\n"
    )


def as_csv(table: Table) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([map(inert, row) for row in (table.header, *table.rows)])
    return out.getvalue()


def inert(cell: str) -> str:
    """The cell, behind an apostrophe if a spreadsheet would take it for a formula."""
    return "'" + cell if re.search(FORMULA, cell) and not re.search(SIGNED_NUMBER, cell) else cell


RENDERERS: dict[str, Callable[[Table], str]] = {"markdown": as_markdown, "latex": as_latex, "csv": as_csv}


def shown(value: float | None, digits: int = 2, error: float | None = None) -> str:
    """A number for a table, with its margin of error if it has one."""
    if value is None:
        return "–"
    return f"{round(value, digits) + 0:,.{digits}f}" + ("" if error is None else f" ± {error:.{digits}f}")


def plain(value: float) -> str:
    """A length or a size with no more digits than it needs."""
    return f"{value:,.3f}".rstrip("0").rstrip(".")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def duration_text(seconds: float) -> str:
    scale, unit = next((pair for pair in ((1, "s"), (1e3, "ms"), (1e6, "µs")) if seconds * pair[0] >= 1), (1e9, "ns"))
    return f"{seconds * scale:,.{0 if seconds * scale >= 100 else 1}f} {unit}"
