"""Find the aisles among bins that are only known by their x and y."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, takewhile

import numpy as np

from pickroute.model import InputError
from pickroute.model.checks import Floats, Ints

# As shares of the usual gap: bins this close are in one row of racks, and gaps this close are equally wide.
_SAME_ROW, _SAME_GAP = 0.06, 0.12
# A gap along the aisles of so many usual steps could hold a cross aisle.
_WIDE_GAP = 2.2


class UnsettledKey(InputError):
    """The coordinates leave something open that the layout must say with this `key`."""

    def __init__(self, message: str, key: str = "", likeliest: object = None) -> None:
        super().__init__(message)
        self.key, self.likeliest = key, likeliest


def rows_of(values: Floats) -> tuple[Ints, Floats]:
    """Each value's row, counted from the lowest, and where the rows are. Surveyed values scatter a little."""
    distinct = np.unique(values)
    gaps = np.diff(distinct)
    ascending = np.sort(gaps)
    # Half of the width lies in gaps of at least this size, however many tiny ones the scatter adds. One or two wide
    # gaps, as between two halls, are left out.
    ascending = ascending[: -2 if len(gaps) > 8 else None]
    usual = ascending[np.searchsorted(np.cumsum(ascending), ascending.sum() / 2)] if len(gaps) else 0.0
    row = np.append(0, np.cumsum(gaps > _SAME_ROW * usual))[np.searchsorted(distinct, values)]
    return row, (np.bincount(row, values) / np.bincount(row)).round(6)


def find_aisles(codes: Sequence[str], x: Floats, width: float | None) -> tuple[Ints, dict[str, float], str]:
    """Each bin's aisle, the aisles' positions by name from left to right, and in words how they were found.

    `width` is the difference in x between bins that face each other, if it is known; 0 says that none do.
    """
    row, at = rows_of(x)
    by_row: list[list[list[str]]] = [[] for _ in at]
    for code, own in zip(codes, row.tolist(), strict=True):
        by_row[own].append(re.findall(r"[0-9]+|[^\W\d_]+", code))
    stems = [_stem(own) for own in by_row]
    faces, how = _facing(np.diff(at), stems, width)
    aisle_of_row = np.append(0, np.cumsum(~faces))
    centres = (np.bincount(aisle_of_row, at) / np.bincount(aisle_of_row)).round(6).tolist()
    shared = [_stem([stems[i] for i in np.flatnonzero(aisle_of_row == a)]) for a in range(len(centres))]
    same = len(_stem(shared))
    names = [stem[same] if len(stem) > same else "" for stem in shared]
    if "" in names or len({name.lstrip("0").casefold() for name in names}) < len(names):
        names = [str(number) for number in range(1, len(names) + 1)]
    return aisle_of_row[row], dict(zip(names, centres, strict=True)), how


def _stem(codes: Sequence[Sequence[str]]) -> tuple[str, ...]:
    """The parts that all these codes begin with."""
    return tuple(parts[0] for parts in takewhile(lambda parts: len(set(parts)) == 1, zip(*codes, strict=False)))


def _facing(gaps: Floats, stems: list[tuple[str, ...]], width: float | None) -> tuple[np.ndarray, str]:
    """Which gaps between neighbouring rows are an aisle. `stems` are what the codes of each row begin with."""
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
        # Aisles are mostly the wider gaps, and mostly have a rack on each side. Here only one of the two can hold.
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
    """From one row to the next; 0 for a single row."""
    gaps = np.diff(rows_of(values)[1])
    return float(np.median(gaps)) if len(gaps) else 0.0


def wide_gaps(y: Floats) -> list[float]:
    """The middles of the stretches without a bin in any aisle."""
    at = rows_of(y)[1]
    return ((at[1:] + at[:-1]) / 2)[np.diff(at) >= _WIDE_GAP * usual_step(y)].tolist()
