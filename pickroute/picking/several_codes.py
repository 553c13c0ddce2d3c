"""Find table entries that hold several location codes, which a field of unlimited length would read as one.

No list of separators is needed. The pattern is rewritten into an expression for one code within a longer text, whose
aisle and cell must look like the layout's labels. An entry in which that expression occurs twice holds several codes.
"""

import re
from collections.abc import Collection, Container, Iterable
from itertools import accumulate

import polars as pl

from pickroute.picking.layout import Layout

# The parts of a regular expression: an escape, a class, a group's opening, a repetition, or any other character.
_TOKEN = re.compile(
    r"\\[pPxu]\{[^}]*\}|\\[pP].|\\.|\[\^?\]?(?:\[:\w+:\]|\\.|[^\]])*\]|\(\?P?<\w+>|\(\?[\w-]*[:)]"
    r"|(?:[+*?]|\{[0-9,]+\})\??|.",
    re.DOTALL,
)
_WILDCARD = re.compile(r"\.|\[.+|\\[dDwWsS]|\\[pP].+", re.DOTALL)
_UNBOUNDED = re.compile(r"(?:[+*]|\{[0-9]+,\})\??")
_ANCHORS = ("^", "$", r"\A", r"\z")
_ALPHANUMERIC = r"\p{L}\p{N}"
_MARK = f"[^{_ALPHANUMERIC}]"
# These marks join the parts of one code more often than they join two codes.
_INNER_MARKS = "-._:"
# Only this many words and numbers at the start of an entry are searched for the codes of a location table.
_MOST_RUNS = 40


def several_cause(code: str) -> str:
    return f"{code[:40]!r} seems to hold several locations; give each a row"


def holds_several(codes: pl.Series, pattern: str, layout: Layout) -> pl.Series:
    """Return for each entry whether it holds further codes beside one that fits the pattern."""
    aisles = list(layout._racks) + [name for name in layout.aisle_names if not layout._racks or "/" not in name]
    return codes.is_in(several_among(codes.unique(), pattern, aisles, layout.cells).implode())


def several_among(distinct: pl.Series, pattern: str, aisles: Collection[str], cells: Collection[str]) -> pl.Series:
    """Return the entries of `distinct` that hold several codes, given labels like those in `aisles` and `cells`."""
    tokens = [token for token in _TOKEN.findall(pattern) if token not in _ANCHORS]
    try:
        suspects = distinct.filter(~distinct.str.contains(f"^(?:{_without_open_fields(tokens)})$"))
        if suspects.is_empty():
            return suspects
        listed, joined = _two_codes(tokens, {"aisle": aisles, "cell": cells, "distance": ["0.000"]})
        is_listed = suspects.str.contains(listed)
        is_joined = suspects.str.contains(joined) & ~is_listed
    except pl.exceptions.PolarsError:
        # An expression near the size limit of the engine cannot be doubled.
        return distinct.clear()
    # If most codes look like 01-02-03-04, that is the form of one code here, and not two of the form 01-02.
    is_usual_form = int(is_joined.sum()) > max(1, len(distinct) / 2)
    return suspects.filter(is_listed if is_usual_form else is_listed | is_joined)


def lists_several(code: str, keys: Container[str]) -> bool:
    """Whether the entry `code` holds two or more codes of the location table whose keys are `keys`."""
    runs = [run.span() for run in re.finditer(r"[^\W_]+", code)][:_MOST_RUNS]
    found, first_free = 0, 0
    for last, (_, end) in enumerate(runs):
        if any("".join(code[begin:end].split()).lower() in keys for begin, _ in runs[first_free : last + 1]):
            found, first_free = found + 1, last + 1
    return found > 1


def _without_open_fields(tokens: list[str]) -> str:
    """Return the pattern with its fields of unlimited length restricted to letters and digits.

    A code that fits this pattern cannot hide a separator and a second code in such a field.
    """
    return _unnamed(
        _narrowed(token, _ALPHANUMERIC) if _WILDCARD.fullmatch(token) and _UNBOUNDED.fullmatch(following) else token
        for token, following in zip(tokens, [*tokens[1:], ""], strict=True)
    )


def _two_codes(tokens: list[str], signs: dict[str, Collection[str]]) -> tuple[str, str]:
    """Return two expressions that match a pair of codes.

    The first needs a separator that does not occur within codes. The second accepts any separator.
    """
    literals = {token[-1] for token in tokens if re.fullmatch(r"\\\W|[^\w.+*?()|]", token)}
    inner = "".join(f"\\x{{{ord(mark):x}}}" for mark in sorted(literals | set(_INNER_MARKS)))
    foreign = f"[^{_ALPHANUMERIC}{inner}]"
    tokens = list(tokens)
    fields = [(name, span) for name in signs if (span := _field_span(tokens, name))]
    for name, span in fields:
        tokens[span.start : span.stop] = _like_signs(tokens[span.start : span.stop], signs[name])
    for index, token in enumerate(tokens[:-1]):
        if token == "." and tokens[index + 1].startswith("+"):
            # A field that holds nothing but marks does not complete a code.
            tokens[index : index + 2] = f".*[{_ALPHANUMERIC}].", "*"
    code, begin, end = f"(?:{_unnamed(tokens)})", f"(?:^|{_MARK})", f"(?:$|{_MARK})"
    listed = f"{begin}{code} *{foreign}(?:(?s:.*){_MARK})?{code}{end}"
    # After the first code, a list may give only the aisle and the cell, as in "1-02-1, 4-09". Without a mark between
    # the two, any number would pass for them.
    place = tokens[min(span.start for _, span in fields) : max(span.stop for _, span in fields)]
    depths = _depths(place)
    if min(depths) == depths[-1] == 0 and len(place) > sum(len(span) for _, span in fields):
        listed += f"|{begin}{code}{foreign}+{_unnamed(place)}(?:$|{foreign})"
    if ";" not in literals:
        # A semicolon begins a further entry even if that does not fit the pattern, as in "1-02-1;DOCK".
        listed += f"|^{code} *; *[{_ALPHANUMERIC}]|[{_ALPHANUMERIC}] *; *{code}$"
    return f"(?i){listed}", f"(?i){begin}{code}{_MARK}(?:(?s:.*){_MARK})?{code}{end}"


def _depths(tokens: list[str]) -> list[int]:
    """How many groups are open after each token."""
    return list(accumulate(token.startswith("(") - token.endswith(")") if token[0] in "()" else 0 for token in tokens))


def _field_span(tokens: list[str], name: str) -> range | None:
    """The tokens of the group with this name, with its brackets."""
    for begin, token in enumerate(tokens):
        if token in (f"(?P<{name}>", f"(?<{name}>"):
            return range(begin, begin + _depths(tokens[begin:]).index(0) + 1)
    return None


def _like_signs(field: list[str], signs: Collection[str]) -> list[str]:
    """Narrow a field's wildcards to the kinds of character in the labels `signs`, keeping the number of tokens.

    A field `.+` is also limited to one character more than the longest label, apart from leading zeros and spaces.
    """
    signs = signs or ["A000"]  # A layout that is measured by x and y names no cells.
    used = set("".join(signs))
    kinds = {"0-9" if sign.isdecimal() else r"\p{L}" if sign.isalpha() else f"\\x{{{ord(sign):x}}}" for sign in used}
    narrowed = list(field)
    for index, token in enumerate(field):
        if _WILDCARD.fullmatch(token):
            narrowed[index] = _narrowed(token, "".join(sorted(kinds)))
            if token == "." and field[index + 1].startswith("+"):
                narrowed[index : index + 2] = f" *0*{narrowed[index]}", f"{{1,{max(map(len, signs)) + 1}}} *"
    return narrowed


def _narrowed(wildcard: str, characters: str) -> str:
    return f"[{characters}]" if wildcard == "." else f"[{wildcard}&&[{characters}]]"


def _unnamed(tokens: Iterable[str]) -> str:
    """The expression without the names of its groups, so that it can stand twice in another."""
    return "".join("(?:" if re.fullmatch(r"\(\?P?<\w+>", token) else token for token in tokens)
