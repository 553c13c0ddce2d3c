"""Render small tables of results as Markdown, LaTeX or CSV, and format numbers for them.

Cells are escaped, so that their text is never read as markup or as a formula.
"""

import csv
import io
import re
from collections.abc import Callable
from typing import NamedTuple

# What a spreadsheet would evaluate on opening a CSV file, unless it is just a number.
FORMULA = r"^\s*[=+\-@]|^[\t\r]"
SIGNED_NUMBER = r"^\s*[+-]?([0-9][0-9.,]*([eE][+-]?[0-9]+)?)?\s*$"

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon varphi chi "
    "psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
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
    "†": r"$\dagger$",
    "‡": r"$\ddagger$",
    "§": r"$\mathsection$",
    "¶": r"$\mathparagraph$",
    "°": r"$^\circ$",
    "×": r"$\times$",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "∞": r"$\infty$",
    '"': r"\texttt{\char34}",
    **dict.fromkeys(map(chr, range(32)), " "),
    # pdfLaTeX has no Greek in text, and parameters are often named with Greek letters.
    **{letter: f"$\\{name}$" for letter, name in zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK.split(), strict=True)},
}
_LATEX_SIGNS = str.maketrans(_LATEX)


class Number(str):
    """A cell's text, with the value to sort it by. `is_best` sets it in bold, as for the best value in a comparison."""

    value: float | None = None
    is_best: bool = False

    @classmethod
    def of(cls, text: str, value: float | None) -> "Number":
        cell = cls(text)
        cell.value = value
        return cell


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def markdown_text(cell: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", cell).replace("\n", " ")


def as_markdown(table: Table) -> str:
    return f"**{markdown_text(table.title)}**\n\n{markdown_table(table)}"


def markdown_table(table: Table) -> str:
    """Return the table as Markdown, without its title."""
    rule = ["---", *["---:"] * (len(table.header) - 1)]
    lines = [list(map(markdown_text, table.header)), rule, *(list(map(markdown_text, row)) for row in table.rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def latex_text(cell: str) -> str:
    if not isinstance(cell, Number):
        # Two hyphens would become a dash, and the previous row's \\ would swallow a leading star.
        return re.sub(r"^\s*\*", "{*}", re.sub("-(?=-)", "-{}", cell.translate(_LATEX_SIGNS)))
    number = re.sub("^-", "$-$", cell.translate(_LATEX_SIGNS))
    return rf"\textbf{{{number}}}" if cell.is_best else number


def as_latex(table: Table) -> str:
    def line(cells: list[str]) -> str:
        return " & ".join(map(latex_text, cells)) + " \\\\\n"

    return (
        f"% {' '.join(table.title.split())}\n\\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}\n\\hline\n"
        f"{line(table.header)}\\hline\n{''.join(map(line, table.rows))}\\hline\n\\end{{tabular}}\n"
    )


def as_csv(table: Table) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([map(inert, row) for row in (table.header, *table.rows)])
    return out.getvalue()


def inert(cell: str) -> str:
    """Return the cell, with a leading apostrophe if a spreadsheet would take it for a formula."""
    return "'" + cell if re.search(FORMULA, cell) and not re.search(SIGNED_NUMBER, cell) else cell


RENDERERS: dict[str, Callable[[Table], str]] = {"markdown": as_markdown, "latex": as_latex, "csv": as_csv}


def shown(value: float | None, digits: int = 2, error: float | None = None) -> str:
    """Format a number for a table, with its margin of error if it has one."""
    if value is None:
        return "–"
    return f"{round(value, digits) + 0:,.{digits}f}" + ("" if error is None else f" ± {error:.{digits}f}")


def plain(value: float) -> str:
    """Format a length or a size with up to three decimals and no trailing zeros."""
    return f"{value:,.3f}".rstrip("0").rstrip(".")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def duration_text(seconds: float) -> str:
    scale, unit = next((pair for pair in ((1, "s"), (1e3, "ms"), (1e6, "µs")) if seconds * pair[0] >= 1), (1e9, "ns"))
    return f"{seconds * scale:,.{0 if seconds * scale >= 100 else 1}f} {unit}"
