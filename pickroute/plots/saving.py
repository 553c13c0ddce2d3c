"""Styling and saving figures without a window or global state. The user's text is never read as markup."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from pickroute.formats.atomic import PathLike, atomic_path, check_output
from pickroute.model import InputError
from pickroute.plots.fonts import fonts_for, warn_of_missing

_SUFFIXES = (".png", ".svg", ".pdf")


def check_picture_path(path: PathLike, inputs: Iterable[PathLike] = ()) -> str:
    """Return the path's suffix in lower case, or raise an error if no picture can be written there."""
    if (suffix := check_output(path, inputs).suffix.lower()) not in _SUFFIXES:
        raise InputError(f"{path}: pictures are written as {', '.join(_SUFFIXES)}")
    return suffix


@contextmanager
def style(texts: Iterable[str] = (), path: PathLike = "") -> Iterator[None]:
    """Apply pickroute's Matplotlib settings. Build and save figures inside this context.

    It finds fonts for the user's `texts`, and warns if the file at `path` will lack some characters.
    """
    fonts = fonts_for(texts)
    if Path(path).suffix.lower() != ".svg":  # The viewer of an SVG file supplies the fonts.
        warn_of_missing(fonts, path)
    settings = {"text.parse_math": False, "text.usetex": False, "svg.fonttype": "none", "svg.hashsalt": "pickroute"}
    fallback = {"font.family": fonts.families} if len(fonts.families) > 1 else {}
    with matplotlib.rc_context(settings | {"font.size": 9} | fallback), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def save(pages: Iterable[Figure], path: PathLike) -> None:
    """Write the figures to a file. A PDF takes any number of them, and the other formats exactly one."""
    suffix = check_picture_path(path)
    with atomic_path(path) as draft:
        if suffix == ".pdf":
            _save_pdf(pages, draft)
        else:
            (figure,) = pages
            figure.savefig(
                draft, format=suffix[1:], dpi=130, metadata={"Date": None} if suffix == ".svg" else {"Software": None}
            )


def _save_pdf(pages: Iterable[Figure], path: Path) -> None:
    from matplotlib.backends.backend_pdf import PdfPages

    with PdfPages(path, metadata={"CreationDate": None}) as book:
        for figure in pages:
            book.savefig(figure)


def printable(text: str, most: int = 90) -> str:
    """Return the text as one line of at most `most` characters, without control characters, which SVG forbids."""
    line = "".join(char if char.isprintable() else " " for char in text)
    return line if len(line) <= most else line[: most - 1] + "…"
