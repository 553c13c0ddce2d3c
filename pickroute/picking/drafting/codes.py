"""Guessing the pattern of location codes, and the ranges of the labels of aisles and cells.

A code is split into fields, which are numbers or runs of letters, and marks, which are the text around the fields.
Throughout, `fields[i]` lists the values of field i in all codes of one form. `marks[i]` is the text before field i, and
`marks[-1]` is the text after the last field.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from pickroute.picking.drafting.names import suggests
from pickroute.picking.signs import sign_key, sign_names, sort_key

# The shape of a code: its marks, and between them whether each field is a number. A-01 has the form ("", False, "-",
# True, "").
Form = tuple[str | bool, ...]

_LETTERS = r"[^\W\d_]"
# A number, a run of letters, or a name of several words such as "Cold Store".
_PARTS = re.compile(f"([0-9]+|{_LETTERS}{{3,}}(?: {_LETTERS}{{3,}})+|{_LETTERS}+)")
_SIDES = {"l", "r"}
_WITHIN_CELL = ("level", "position")
# Without separators, most systems give the aisle and the cell two digits each.
_DIGITS = 2
_MOST_LEVELS, _MOST_NAMES = 9, 2000
# A range of up to this many numbered aisles is plausible even if the export shows few of them. If the export hardly
# fills a longer range, the hundreds probably denote zones.
_MOST_UNSEEN_AISLES = 100


def form_of(code: str) -> Form:
    return tuple(part.isdecimal() if i % 2 else part for i, part in enumerate(_PARTS.split(code)))


def guess_pattern(codes: Sequence[str]) -> str | None:
    """Return a `location_pattern` for the most common form of these distinct codes.

    Return None if that form is too rare, or lacks two fields for an aisle and a cell.
    """
    forms = list(map(form_of, codes))
    usable = Counter(form for form in forms if True in form)
    if not usable:
        return None
    form = usable.most_common(1)[0][0]
    related = [other for other in usable if _is_beginning(form, other) or _is_beginning(other, form)]
    if 2 * sum(usable[other] for other in (form, *related)) < usable.total():
        return None
    fitting = [_PARTS.split(code) for code, other in zip(codes, forms, strict=True) if other == form]
    columns = [list(column) for column in zip(*fitting, strict=True)]
    marks, fields = [column[0] for column in columns[::2]], columns[1::2]
    _take_labels(marks, fields)
    is_cut = len(fields) <= 2 and _cut_digits(marks, fields)
    if len(fields) < 2:
        return None
    names = _labelled_names(marks) or _field_names(fields, is_cut)
    if related and not is_cut and (expression := _with_optional_end(marks, fields, names, form, related)):
        return expression
    return _written(marks, fields, names)


def _is_beginning(short: Form, long: Form) -> bool:
    """Return whether the form `long` is the form `short` with a level or a position appended.

    Fewer fields must be added than `short` has, since as many again would be a second code.
    """
    added = (len(long) - len(short)) // 2
    is_longer = 0 < added <= len(_WITHIN_CELL) and added < len(short) // 2
    return is_longer and short[-1] == long[-1] == "" and long[: len(short) - 1] == short[:-1]


def _take_labels(marks: list[str], fields: list[list[str]]) -> None:
    """Move the words that all codes share from `fields` into `marks`, changing both in place.

    Examples are the words in `WH/Stock/Aisle 1/Shelf 10` and the letters in `A01-R02`. If the only shared word is the
    first field, it stays a field: it is a zone, and the next export may show other zones.
    """
    shared_words = [
        i for i, field in enumerate(fields[:-1]) if field[0][0].isalpha() and len({*map(str.lower, field)}) == 1
    ]
    before_numbers = [i for i in shared_words if marks[i + 1] in ("", " ") and fields[i + 1][0].isdecimal()]
    if not any(i in before_numbers or len(fields[i][0]) > 2 for i in shared_words if i):
        return
    labels = [i for i in shared_words if i in before_numbers or len(fields[i][0]) > 1]
    if len(fields) - len(labels) >= 2:
        for index in reversed(labels):
            marks[index : index + 2] = [marks[index] + fields.pop(index)[0] + marks[index + 1]]


def _labelled_names(marks: list[str]) -> list[str] | None:
    """Return the names of the fields if the word before some field calls it the aisle, and otherwise None."""
    labels = ["".join(re.findall(f"{_LETTERS}+", mark)[-1:]) for mark in marks[:-1]]
    if (aisle := next((i for i, label in enumerate(labels[:-1]) if suggests(label, "aisle")), None)) is None:
        return None
    following = range(aisle + 1, len(labels))
    cell = next((i for i in following if suggests(labels[i], "cell")), aisle + 1)
    within = dict(zip((i for i in following if i != cell), _WITHIN_CELL, strict=False)) | {cell: "cell"}
    return [*_zones(aisle), "aisle", *(within.get(i, f"part{i + 1}") for i in following)]


def _zones(count: int) -> list[str]:
    return [f"zone{number + 1 if number else ''}" for number in range(count)]


def _cut_digits(marks: list[str], fields: list[list[str]]) -> bool:
    """Split a last field such as `010203` into the several fields that it holds, and return whether it was split.

    This changes `marks` and `fields` in place.
    """
    last, widths = fields[-1], set(map(len, fields[-1]))
    is_alone = len(fields) == 1
    if len(widths) > 1 or not last[0].isdecimal() or (width := widths.pop()) < (3 if is_alone else 4):
        return False
    if not is_alone and marks[-2] and len(set(fields[0])) > 1:
        return False
    cuts = sorted({0, 1 if width == 3 else _DIGITS, min(2 * _DIGITS, width), width})
    fields[-1:] = [[code[begin:end] for code in last] for begin, end in pairwise(cuts)]
    marks[-1:-1] = [""] * (len(cuts) - 2)
    return True


def _field_names(fields: list[list[str]], is_cut: bool) -> list[str]:
    """Guess the name of each field from its position and its values.

    Codes go from large to small: zones, the aisle, perhaps a block, the cell, and then the level and the position.
    Leading fields are taken as zones until one looks like the aisle. A field with the values L and R is the side.
    `is_cut` says whether `_cut_digits` made the fields.
    """
    sides = [i for i, field in enumerate(fields) if i and {value.lower() for value in field} == _SIDES]
    rest = [i for i in range(len(fields)) if i not in sides[: len(fields) - 2]]
    distinct_counts, zone_count = [len(set(fields[i])) for i in rest], 0
    has_block = False
    while len(rest) - zone_count > 2:
        leading, third = fields[rest[zone_count]], fields[rest[zone_count + 2]]
        is_level = is_cut or all(len(value) == 1 for value in third) or not third[0].isdecimal()
        is_level |= distinct_counts[zone_count + 2] < distinct_counts[zone_count + 1] and max(
            map(sort_key, third)
        ) <= sort_key(str(_MOST_LEVELS))
        is_level |= (
            distinct_counts[zone_count + 2] == 1 < min(distinct_counts[zone_count], distinct_counts[zone_count + 1])
        )
        is_word = max(map(len, leading)) > 3 and third[0].isdecimal() and max(map(len, third)) > 1
        is_prefix = (distinct_counts[zone_count] == 1 or is_word) and not leading[0].isdecimal()
        has_block = (
            not is_prefix
            and distinct_counts[zone_count] >= distinct_counts[zone_count + 1]
            and _is_block(fields[rest[zone_count + 1]], third)
        )
        if has_block:
            break
        if (
            not is_prefix
            and (is_level or distinct_counts[zone_count] > distinct_counts[zone_count + 1])
            and len(rest) - zone_count <= 4
        ):
            break
        zone_count += 1
    names = [*_zones(zone_count), *(("aisle", "block", "cell") if has_block else ("aisle", "cell")), *_WITHIN_CELL]
    by_field = dict(zip(rest, names, strict=False))
    return [by_field.get(i, "side" if i in sides[:1] else f"part{i + 1}") for i in range(len(fields))]


def _is_block(field: list[str], following: list[str]) -> bool:
    """Return whether a field looks like the block: its values are 1 to 4, and a longer number follows it.

    A building has few blocks, and its cells need more digits than its blocks do.
    """
    is_small = set(field) <= set("1234")
    return is_small and following[0].isdecimal() and max(map(len, following)) > 1


def _written(marks: list[str], fields: list[list[str]], names: list[str]) -> str:
    """Return the pattern as a template such as `{aisle}-{cell}`, or else as a regular expression.

    A template cannot express fields that touch and vary in width, or a mark that contains an opening brace.
    """
    widths = _widths(marks, fields)
    if any("{" in mark for mark in marks) or None in widths:
        return "".join(_groups(marks, fields, names)) + re.escape(marks[-1])
    slots = [f"{{{name}:{width}}}" if width else f"{{{name}}}" for name, width in zip(names, widths, strict=True)]
    return "".join(mark + slot for mark, slot in zip(marks, [*slots, ""], strict=True))


def _widths(marks: list[str], fields: list[list[str]]) -> list[int | None]:
    """Return each field's width: 0 if the field touches no other and needs none, and None if the width varies."""
    widths: list[int | None] = []
    for index, values in enumerate(fields):
        touches = (index > 0 and not marks[index]) or (index + 1 < len(fields) and not marks[index + 1])
        widths.append(0 if not touches else len(values[0]) if len(set(map(len, values))) == 1 else None)
    return widths


def _groups(marks: list[str], fields: list[list[str]], names: list[str]) -> list[str]:
    """Return a regular expression for each field: its preceding mark, and then a named group."""
    groups = []
    for mark, values, name, width in zip(marks, fields, names, _widths(marks, fields), strict=False):
        has_words = any(" " in value for value in values)
        kind = "[0-9]" if values[0].isdecimal() else r"[\p{L} ]" if has_words else _LETTERS
        groups.append(f"{re.escape(mark)}(?P<{name}>{kind}{f'{{{width}}}' if width else '+'})")
    return groups


def _with_optional_end(
    marks: list[str], fields: list[list[str]], names: list[str], form: Form, related: list[Form]
) -> str | None:
    """Return a regular expression with optional fields after the cell, or None if no field needs to be optional.

    `related` are the forms that have more or fewer fields at the end than the most common `form`.
    """
    lacking = [(len(form) - len(other)) // 2 for other in related]
    after_cell = len(names) - 1 - names.index("cell")
    optional = max((count for count in lacking if 0 < count <= after_cell), default=0)
    added_marks = max([form, *related], key=len)[len(form) - 1 : -1 : 2]
    free_names = [name for name in (*_WITHIN_CELL, "part", "subpart") if name not in names]
    added = [f"{re.escape(str(mark))}(?P<{name}>[^\\W_]+)" for mark, name in zip(added_marks, free_names, strict=False)]
    # The last field of a template takes the rest of a longer code by itself, unless that field is the cell.
    last_takes_rest = after_cell > 0 and None not in (widths := _widths(marks, fields)) and not widths[-1]
    if not optional and (not added or last_takes_rest):
        return None
    groups, needed = _groups(marks, fields, names) + added, len(names) - optional
    return "".join(groups[:needed]) + "".join(f"(?:{group})?" for group in groups[needed:])


def guess_names(signs: Sequence[str], are_aisles: bool = False) -> int | str | list[str]:
    """Return the layout's value for these labels and all between them: a count from 1, a range, or else a list."""
    names = sorted({sign_key(label): label for label in signs}.values(), key=sort_key)
    keys, max_names = list(map(sign_key, names)), _MOST_NAMES
    if all(re.fullmatch("[0-9]{1,9}", key) for key in keys):
        low, high = int(keys[0]), int(keys[-1])
        if are_aisles and low >= 100:
            max_names = min(max_names, max(_MOST_UNSEEN_AISLES, 4 * len(keys)))
        if len(keys) > 4 and all(int(key) % 2 == low % 2 for key in keys) and high - low < max_names:
            return f"{low}, {low + 2}, ... {high}"
        if low >= 1 and high < 100:
            return high
        ranges = [f"{1 if 0 < low < 100 else low} to {high}"]
    elif all(re.fullmatch("[a-z]", key) for key in keys):
        ranges = [f"A to {names[-1].upper()}"]
    else:
        ranges = [f"{names[0]} to {names[-1]}"]
        # Few buildings count through two letters, as in AA to BZ. More often the first letter is a zone. So accept the
        # range only if the labels fill at least half of it.
        if all(map(str.isalpha, keys)) and len({key[:-1] for key in keys}) > 1:
            max_names = 2 * len(keys)
    try:
        return ranges[0] if set(keys) <= set(map(sign_key, sign_names(ranges, "", max_names))) else names
    except ValueError:
        return names
