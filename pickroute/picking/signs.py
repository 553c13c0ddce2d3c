"""The labels ("signs") of aisles, blocks and cells: how they are compared, sorted and expanded from ranges."""

import re
from collections.abc import Callable
from itertools import pairwise
from string import ascii_uppercase

from pickroute.model import InputError

LEFT, RIGHT = -1, 1
SIDES = {"left": LEFT, "right": RIGHT}

_SIDE_WORDS = {"l": LEFT, "lh": LEFT, "links": LEFT, "r": RIGHT, "rh": RIGHT, "rechts": RIGHT, **SIDES}
_WHOLE_NUMBER = re.compile(r"\+?0*([0-9]+)(?:[.,]0{1,2}|\.0{4,})?")
_ONWARDS = re.compile(r"\s*,?\s*(?:\.{2,3}|…|\sto\s)\s*,?\s*")
_RUNS = re.compile(r"[0-9]+|[A-Za-z]+|.")
_LONGEST_RUN = 20


def sign_key(sign: str) -> str:
    """Normalise a label for comparison: `a 1` equals `A1`, and `03` and `3.0` equal `3`."""
    text = "".join(sign.split()).casefold()
    match = _WHOLE_NUMBER.fullmatch(text)
    return match[1] if match else text


def sort_key(sign: str) -> str:
    """Return a key that sorts labels in natural order: 9 before 10, and Z before AA."""
    return re.sub("[0-9]+|[a-z]+", lambda run: run[0].rjust(_LONGEST_RUN, "0"), sign_key(sign))


def side_of(word: str) -> int:
    """`LEFT` or `RIGHT`, or 0 for a word that does not say which."""
    return _SIDE_WORDS.get(word.strip().casefold(), 0)


def is_odd(sign: str, index: int) -> bool:
    """Whether a cell is odd, by the last digit of its label, or without a digit by `index` + 1."""
    digits = re.findall("[0-9]", sign)
    return bool((int(digits[-1]) if digits else index + 1) % 2)


def listed_signs(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} to {names[-1]}"


def steps_between(names: list[str]) -> list[int]:
    """Return the step from each of these ascending names to the next, or 1 where they cannot be counted."""
    countings = (_counting(sign_key(one), sign_key(other)) for one, other in pairwise(names))
    return [1 if counting is None else counting[1] - counting[0] for counting in countings]


def sign_names(given: object, key: str, most: int) -> list[str]:
    """Expand a layout's text or list into names. `A to AZ` and `2, 4, ... 40` stand for ranges."""
    items = given if isinstance(given, list) else [given]
    if not items or any(isinstance(item, bool) or not isinstance(item, str | int) for item in items):
        raise InputError(f'{key} must be names, as in "A to F", "2, 4, ... 40" or ["A", "B"], not {given!r}')
    names: list[str] = []
    for item in _ONWARDS.sub("…", ",".join(map(str, items))).split(","):
        first, onwards, last = item.strip().partition("…")
        if not first or (onwards and (not last or "…" in last)):
            raise InputError(f'{key}: {item.strip()!r} is not a name, or a range such as "A to F"')
        names += _range(names[-1] if names else None, first, last, key, most) if onwards else [first]
        if len(names) > most:
            raise InputError(f"{key} has more than {most:,} names")
    seen: dict[str, str] = {}
    for name in names:
        if sign_key(name) in seen:
            raise InputError(f"{key}: {name!r} cannot be told from {seen[sign_key(name)]!r}")
        seen[sign_key(name)] = name
    return names


def _range(before: str | None, first: str, last: str, key: str, most: int) -> list[str]:
    """Return the names from `first` to `last`. The preceding name `before` sets the step if it leads up to them."""
    if first == last:
        return [first]
    if (counting := _counting(first, last)) is None:
        raise InputError(f"{key}: cannot count from {first!r} to {last!r}; they must differ in one number or letter")
    begin, end, name = counting
    step = 1 if end > begin else -1
    if before is not None and (lead := _counting(before, first)) and lead[1] == begin and lead[2](end) == last:
        step = begin - lead[0] if (begin - lead[0]) * step > 0 else step
    if (end - begin) % step:
        raise InputError(
            f"{key}: steps of {abs(step)} from {before!r} and {first!r} do not reach {last!r}; "
            f'for steps of 1, write "{first}, {name(begin + step // abs(step))}, ... {last}"'
        )
    if (end - begin) // step >= most:
        raise InputError(f"{key} has more than {most:,} names")
    return [name(count) for count in range(begin, end + step // abs(step), step)]


def _counting(one: str, other: str) -> tuple[int, int, Callable[[int], str]] | None:
    """Return the counts of two names in one series, and a function from any count to its name.

    Return None unless the names differ in exactly one number or one run of letters.
    """
    runs, other_runs = _RUNS.findall(one), _RUNS.findall(other)
    differing = [i for i, (a, b) in enumerate(zip(runs, other_runs, strict=False)) if a != b]
    if len(runs) != len(other_runs) or len(differing) != 1:
        return None
    (at,) = differing
    head, a, b, tail = "".join(runs[:at]), runs[at], other_runs[at], "".join(runs[at + 1 :])
    if re.fullmatch("[0-9]{2,18}", a + b) and int(a) != int(b):
        width = min(len(a), len(b))
        return int(a), int(b), lambda count: f"{head}{count:0{width}}{tail}"
    if re.fullmatch("[A-Z]{2,18}|[a-z]{2,18}", a + b):
        case = str.upper if a.isupper() else str.lower
        return _letter_count(a), _letter_count(b), lambda count: head + case(_letters(count)) + tail
    return None


def _letter_count(letters: str) -> int:
    """Convert letters to a number, as a spreadsheet counts its columns: A is 1, and AA follows Z."""
    return sum(26**power * (ord(letter) - 64) for power, letter in enumerate(reversed(letters.upper())))


def _letters(count: int) -> str:
    return _letters((count - 1) // 26) + ascii_uppercase[(count - 1) % 26] if count > 0 else ""
