"""Write a table and its notes as LaTeX that fits the text width of an article and needs no package."""

from collections.abc import Sequence

from pickroute.formats.tables.summaries import Number, Table, as_latex, latex_text

# Lengths in points, for the article class at 10 pt: the text width, and (em, space between columns) for each font size.
_PAGE = 345.0
_NORMAL, _SMALL = (10.0, 12.0), (8.5, 6.0)
# Character widths in ems of Computer Modern, rounded up. Other characters count as _WIDEST, and bold multiplies by
# _BOLD.
_WIDTHS = {**dict.fromkeys("0123456789acegosz*†‡§¶°", 0.5), **dict.fromkeys(" .,:;!'-fijl", 0.34)}
_WIDTHS |= dict.fromkeys("()rt_", 0.4) | dict.fromkeys("bdhknpquvxy–/", 0.56) | dict.fromkeys("MW", 1.03)
_WIDEST, _BOLD = 0.84, 1.15


def fitted_latex(table: Table, notes: Sequence[str] = ()) -> str:
    """Return the table as LaTeX, with the notes below it.

    A table that is too wide is set in a smaller font. If it is still too wide, it is split into parts below each other,
    each of which repeats the first column.
    """
    ems = [max(map(_ems, column)) for column in zip(table.header, *table.rows, strict=True)]
    text = as_latex(table)
    if len(_parts(ems, *_NORMAL)) > 1:
        parts = [
            as_latex(Table("", [table.header[i] for i in columns], [[row[i] for i in columns] for row in table.rows]))
            for columns in _parts(ems, *_SMALL)
        ]
        body = "\\par\\medskip\\noindent\n".join(part.partition("\n")[2] for part in parts)
        title = text.partition("\n")[0]
        text = f"{title}\n{{\\footnotesize\\setlength{{\\tabcolsep}}{{3pt}}\\noindent\n{body}\\par}}\n"
    if not notes:
        return text
    lines = "".join(f"\\noindent {latex_text(note)}\\par\n" for note in notes)
    return f"{text}\\par\\smallskip{{\\footnotesize\\raggedright\n{lines}}}\n"


def _ems(cell: str) -> float:
    """Estimate the width of a cell's text in ems."""
    return sum(_WIDTHS.get(character, _WIDEST) for character in cell) * (
        _BOLD if isinstance(cell, Number) and cell.is_best else 1
    )


def _parts(ems: list[float], em: float, between: float) -> list[list[int]]:
    """Split the columns, whose widths are `ems`, into groups that fit the page. Each group begins with column 0."""
    parts = [[0]]
    for column in range(1, len(ems)):
        if len(parts[-1]) > 1 and sum(ems[i] * em + between for i in (*parts[-1], column)) > _PAGE:
            parts.append([0])
        parts[-1].append(column)
    return parts
