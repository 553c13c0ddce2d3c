"""Build HTML. Every string is escaped, unless it is an `Html`, such as `tag` returns."""

import html
import math
from collections.abc import Iterable

from pickroute.comparison.latex import fitted_latex
from pickroute.comparison.tables import NotedTable
from pickroute.formats.tables.summaries import Number, Table


class Html(str):
    """Markup, which is not escaped again."""


Content = str | None | Iterable["Content"]


def joined(content: Content) -> Html:
    """Flatten nested content into one piece of markup, escaping plain strings and skipping None."""
    if content is None or isinstance(content, Html):
        return Html(content or "")
    return Html(html.escape(content) if isinstance(content, str) else "".join(map(joined, content)))


def tag(name: str, /, *content: Content, **attributes: object) -> Html:
    """Return an HTML element with this content and these attributes.

    The keywords `class_` and `data_value` become `class` and `data-value`. An attribute that is None is left out.
    """
    given = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Html(f"<{name}{given}>{joined(content)}</{name}>")


def table_block(name: str, table: Table, *, has_total: bool = False, prose: bool = False, note: Content = None) -> Html:
    """Return a table that can be sorted by any column, with its notes and its LaTeX source.

    With `has_total`, the last row stays last when the table is sorted.
    """

    def row(cells: list[str]) -> Html:
        return tag("tr", tag("th", cells[0], scope="row"), map(_cell, cells[1:]))

    notes = table.notes if isinstance(table, NotedTable) else ()
    head = tag("tr", [tag("th", tag("button", heading, type="button"), scope="col") for heading in table.header])
    body, foot = (table.rows[:-1], table.rows[-1:]) if has_total else (table.rows, [])
    grid = tag(
        "table",
        tag("thead", head),
        tag("tbody", map(row, body)),
        tag("tfoot", map(row, foot)) if foot else None,
        class_="prose" if prose else None,
        aria_labelledby=f"{name}-title",
    )
    return tag(
        "div",
        tag("h3", table.title, id=f"{name}-title"),
        tag("div", grid, class_="scroll", tabindex=0),
        tag("ul", [tag("li", text) for text in notes], class_="note marks") if notes else None,
        tag("p", note, class_="note") if note else None,
        tag("details", tag("summary", "LaTeX"), code_block(fitted_latex(table, notes)), class_="latex"),
        class_="table",
        id=f"table-{name}",
    )


def _cell(cell: str) -> Html:
    if not isinstance(cell, Number):
        return tag("td", cell, class_="text")
    value, _, margin = cell.replace("-", "−").partition(" ± ")
    is_number = cell.value is not None and math.isfinite(cell.value)
    return tag(
        "td",
        tag("b", value) if cell.is_best else value,
        tag("small", f" ± {margin}") if margin else None,
        data_value=f"{cell.value:.9g}" if is_number else "",
    )


def code_block(text: str) -> Html:
    return tag("div", tag("pre", text), tag("button", "Copy", type="button", class_="copy"), class_="code")
