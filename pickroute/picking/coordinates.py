"""Find the aisles among bins that are only known by their x and y."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, takewhile

import numpy as np

from pickroute.model import InputError
from pickroute.model.checks import Floats, Ints

# Bins are in one row of racks if they are at most _SAME_ROW times the typical gap apart. Gaps count as equally wide if
# their relative difference is at most _SAME_GAP.
_SAME_ROW, _SAME_GAP = 0.06, 0.12
# A gap along the aisles could hold a cross aisle if it is at least this many times the usual step.
_WIDE_GAP = 2.2


class UnsettledKey(InputError):
    """The coordinates are ambiguous, and the layout must set `key`. Its most likely value is `likeliest`."""

    def __init__(self, message: str, key: str = "", likeliest: object = None) -> None:
        super().__init__(message)
        self.key, self.likeliest = key, likeliest


def rows_of(values: Floats) -> tuple[Ints, Floats]:
    """Cluster coordinates into rows, allowing for the small scatter of surveyed values.

    Return each value's row, counted from the lowest, and each row's mean coordinate.
    """
    distinct = np.unique(values)
    gaps = np.diff(distinct)
    ascending = np.sort(gaps)
    # The typical gap is the median weighted by width, so the many tiny gaps from scatter hardly affect it. With more
    # than eight gaps, the two widest are left out, because they may lie between halls.
    ascending = ascending[: -2 if len(gaps) > 8 else None]
    usual = ascending[np.searchsorted(np.cumsum(ascending), ascending.sum() / 2)] if len(gaps) else 0.0
    row = np.append(0, np.cumsum(gaps > _SAME_ROW * usual))[np.searchsorted(distinct, values)]
    return row, (np.bincount(row, values) / np.bincount(row)).round(6)


def find_aisles(codes: Sequence[str], x: Floats, width: float | None) -> tuple[Ints, dict[str, float], str]:
    """Return each bin's aisle, the aisles' x by name from left to right, and a text on how they were found.

    `width` is the difference in x between bins that face each other, if it is known; 0 says that none do.
    """
    row, row_x = rows_of(x)
    by_row: list[list[list[str]]] = [[] for _ in row_x]
    for code, row_index in zip(codes, row.tolist(), strict=True):
        by_row[row_index].append(re.findall(r"[0-9]+|[^\W\d_]+", code))
    stems = [_stem(row_codes) for row_codes in by_row]
    faces, how = _facing(np.diff(row_x), stems, width)
    aisle_of_row = np.append(0, np.cumsum(~faces))
    centres = (np.bincount(aisle_of_row, row_x) / np.bincount(aisle_of_row)).round(6).tolist()
    shared = [_stem([stems[i] for i in np.flatnonzero(aisle_of_row == a)]) for a in range(len(centres))]
    common_length = len(_stem(shared))
    names = [stem[common_length] if len(stem) > common_length else "" for stem in shared]
    if "" in names or len({name.lstrip("0").casefold() for name in names}) < len(names):
        names = [str(number) for number in range(1, len(names) + 1)]
    return aisle_of_row[row], dict(zip(names, centres, strict=True)), how


def _stem(codes: Sequence[Sequence[str]]) -> tuple[str, ...]:
    """Return the longest common prefix of the codes, each of which is given as a sequence of parts."""
    return tuple(parts[0] for parts in takewhile(lambda parts: len(set(parts)) == 1, zip(*codes, strict=False)))


def _facing(gaps: Floats, stems: list[tuple[str, ...]], width: float | None) -> tuple[np.ndarray, str]:
    """Return a mask of the gaps between neighbouring rows that are aisles, and a text on how they were found.

    `stems` has the common prefix of the codes in each row.
    """
    faces = np.zeros(len(gaps), bool)
    if width is not None:
        for index in np.flatnonzero(np.abs(gaps - width) <= _SAME_GAP * width):
            faces[index] = not (index and faces[index - 1])
        if width and not faces.any():
            found = ", ".join(f"{gap:g}" for gap in np.unique(gaps.round(2))[:5]) or "nothing"
            raise InputError(f"aisle_width is {width:g}, but the rows of bins are apart by {found}")
        return faces, "by aisle_width"
    alike = np.array([one == other for one, other in pairwise(stems)], bool)
    if alike.any() and not alike.all() and max(Counter(stems).values()) == 2:
        return alike, "between the rows of bins whose codes begin alike (aisle_width in the layout pairs others)"
    first, second = gaps[::2], gaps[1::2]
    if len(gaps) >= 3 and _is_even(first) and _is_even(second) and not _is_even(gaps):
        narrow, wide = sorted((first.mean(), second.mean()))
        # Aisles are usually the wider gaps, and usually have a rack on each side. Here these two rules disagree.
        if len(gaps) % 2 and first.mean() == narrow:
            raise UnsettledKey(
                f"the rows of bins are {narrow:.4g} and {wide:.4g} apart in turn; either may be the aisles. Write "
                f"aisle_width = {wide:.4g} in the layout if the closer rows stand back to back, or aisle_width = "
                f"{narrow:.4g} if they face each other",
                "aisle_width",
                float(wide),
            )
        faces[int(second.mean() == wide) :: 2] = True
        return faces, (
            f"between the rows of bins that are {wide:.4g} apart (if those {narrow:.4g} apart face each other instead, "
            f"write aisle_width = {narrow:.4g} in the layout)"
        )
    return faces, "one at each row of bins (if rows face each other, aisle_width in the layout says how far apart)"


def _is_even(gaps: Floats) -> bool:
    return bool(np.ptp(gaps) <= _SAME_GAP * gaps.max())


def usual_step(values: Floats) -> float:
    """Return the median distance between neighbouring rows, or 0 for a single row."""
    gaps = np.diff(rows_of(values)[1])
    return float(np.median(gaps)) if len(gaps) else 0.0


def wide_gaps(y: Floats) -> list[float]:
    """Return the midpoints of the stretches of y that have no bin and are wide enough for a cross aisle."""
    row_y = rows_of(y)[1]
    return ((row_y[1:] + row_y[:-1]) / 2)[np.diff(row_y) >= _WIDE_GAP * usual_step(y)].tolist()
