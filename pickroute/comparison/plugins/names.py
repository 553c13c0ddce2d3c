"""Parse and write algorithms' names: `ils`, `module:function`, `ils(threshold=0.1)` and `bold=ils(threshold=0.1)`."""

import ast
import re
from collections.abc import Mapping
from typing import Any

from pickroute.model import InputError

_LONGEST_VALUE = 100


def parsed(text: str) -> tuple[str, dict[str, Any]]:
    """Return the name before the brackets, and the parameters within them. An unquoted word is taken as a string."""
    name, bracket, rest = text.partition("(")
    if not bracket:
        return text, {}
    try:
        call = ast.parse(f"f({rest.strip()}", mode="eval").body
        if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name) or call.args:
            raise ValueError
        parameters = {word.arg: _value(word.value) for word in call.keywords if word.arg}
        if len(parameters) < len(call.keywords):
            raise ValueError
    except (SyntaxError, ValueError, TypeError, RecursionError):
        raise InputError(f"{text}: write each parameter once, as in {name}(size=5, rule='first')") from None
    return name.strip(), parameters


def _value(node: ast.expr) -> Any:
    if isinstance(node, ast.Name):
        return {"true": True, "false": False}.get(node.id, node.id)
    return ast.literal_eval(node)


def written(name: str, arguments: tuple[object, ...], parameters: Mapping[str, object]) -> str:
    """Return the name with its arguments in brackets.

    This is the inverse of `parsed`, provided that each value has a short text that is the same in every process.
    """
    shown = [*map(_shown, arguments), *(f"{key}={_shown(value)}" for key, value in sorted(parameters.items()))]
    return f"{name}({', '.join(shown)})" if shown else name


def _shown(value: object) -> str:
    """Return the value's `repr`, or its name or type if the `repr` is long or may differ between processes."""
    text = repr(value)
    if len(text) > _LONGEST_VALUE or " at 0x" in text or "\n" in text or isinstance(value, set | frozenset):
        return str(getattr(value, "__name__", type(value).__name__))
    return text


def labelled(text: str) -> list[tuple[str | None, str]]:
    """Split a list such as `ils,bold=ils(threshold=0.1, patience=0)` into pairs of a label or None and a name."""
    items, depth = [""], 0
    for piece in re.findall(r"""'[^']*'(?=\s*[,)\]}:])|"[^"]*"(?=\s*[,)\]}:])|.""", text, re.DOTALL):
        depth += (piece == "(") - (piece == ")")
        if piece == "," and depth <= 0:
            items.append("")
        else:
            items[-1] += piece
    # A label may itself contain "=". So split at the first "=" that is followed by a well-formed algorithm.
    found = (re.fullmatch(r"(?:(.*?)=)??\s*([\w.:-]+\s*(?:\(.*\))?)|(.*)", item.strip(), re.DOTALL) for item in items)
    return [(match[1] and match[1].strip(), match[2] or match[3]) for match in found if match and match[0]]
