"""Hash the source of a module that workers import from its file, ignoring the functions that cannot matter."""

import ast
import hashlib
import re
from collections.abc import Collection
from pathlib import Path

from pickroute.comparison.plugins.modules import file_hash

# Decorators without side effects. Any other may register its function somewhere, as Numba's `overload` does.
_INERT = re.compile(r"((numba|nb|functools)\.)?(n?jit|(lru_)?cache)\b")


def source_hash(file: Path, used: Collection[str]) -> str:
    """Return a hash of the statements in the file that may affect the functions named in `used`.

    Importing runs the whole file, so every statement counts except the definition of an unused function. A function is
    unused if neither `used` nor a statement that counts names it.
    """
    try:
        statements = ast.parse(file.read_bytes()).body if file.suffix == ".py" else None
    except (SyntaxError, ValueError):
        statements = None
    if statements is None:
        return file_hash(file)
    names: set[str] = set(used)
    kept: dict[int, str] = {}
    while found := [i for i, node in enumerate(statements) if i not in kept and _may_matter(node, names)]:
        for index in found:
            kept[index] = ast.unparse(statements[index])
            names.update(re.findall(r"\w+", kept[index]))
    return hashlib.sha256("\n".join(text for _, text in sorted(kept.items())).encode()).hexdigest()


def _may_matter(node: ast.stmt, names: set[str]) -> bool:
    if not isinstance(node, ast.FunctionDef) or node.name in names or names & {"globals", "eval", "exec"}:
        return True
    return not all(_INERT.match(ast.unparse(decorator)) for decorator in node.decorator_list)
