"""A benchmark's version: a hash of all the code in `bench` that it reaches.

asv compares two results only if their versions agree, and by default hashes the benchmark's own source. That would
join results from before and after a change to a workload in a helper.
"""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

PREFIXES = ("time_", "track_", "peakmem_")


def set_versions(namespace: dict[str, Any]) -> None:
    """Version the benchmarks of a module, which calls this last with its `globals()`."""
    file = Path(namespace["__file__"])
    for name, node in _definitions(file).items():
        if isinstance(node, ast.FunctionDef) and name.startswith(PREFIXES):
            namespace[name].version = _version(file, [node])
        elif isinstance(node, ast.ClassDef):
            methods = [part for part in node.body if isinstance(part, ast.FunctionDef)]
            shared = [method for method in methods if not method.name.startswith(PREFIXES)]
            # Not `params`: asv files results under their labels, so a longer list keeps the history of the others.
            for method in methods:
                if method not in shared:
                    getattr(namespace[name], method.name).version = _version(file, [method, *shared])


def _version(file: Path, roots: list[ast.FunctionDef]) -> str:
    reached, waiting = set(), [(file, node) for node in list[ast.AST](roots)]
    while waiting:
        if (item := waiting.pop()) not in reached:
            reached.add(item)
            waiting += _used(*item)
    return hashlib.sha256("\n".join(sorted(ast.unparse(node) for _, node in reached)).encode()).hexdigest()


def _used(file: Path, node: ast.AST) -> Iterator[tuple[Path, ast.AST]]:
    for name in {part.id for part in ast.walk(node) if isinstance(part, ast.Name)} & _definitions(file).keys():
        home, found = file, _definitions(file)[name]
        while isinstance(found, ast.ImportFrom):
            home = file.with_name(f"{found.module}.py")
            found = _definitions(home)[name]
        yield home, found


@cache
def _definitions(file: Path) -> dict[str, ast.AST]:
    """What each name of a module stands for, without docstrings: a definition, or an import from a neighbour."""
    tree, found = ast.parse(file.read_text(encoding="utf-8")), dict[str, ast.AST]()
    for part in ast.walk(tree):
        if isinstance(part, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(part):
            del part.body[0]
    for node in tree.body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            found[node.name] = node
        elif isinstance(node, ast.ImportFrom) and node.level:
            found |= {alias.name: node for alias in node.names}
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            names = [part for part in ast.walk(node) if isinstance(part, ast.Name)]
            found |= {name.id: node for name in names if isinstance(name.ctx, ast.Store)}
    return found
