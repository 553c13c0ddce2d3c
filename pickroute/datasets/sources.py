"""Where instances come from: the built-in sets, a dataset, or a folder of instance files."""

import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, overload
from weakref import WeakKeyDictionary

from pickroute.datasets.best_known import BestKnown, Store, best_known
from pickroute.datasets.design import (
    STANDARD_CLASSES,
    STANDARD_SEED,
    WEB_SHOP,
    WEB_SHOP_CLASSES,
    Design,
    design_named,
    instance_name,
)
from pickroute.datasets.drawing import draw_instance
from pickroute.datasets.solutions import AnyInstance
from pickroute.datasets.storing import MANIFEST, SOLUTIONS, read_dataset
from pickroute.datasets.tables import Dataset, build_instances
from pickroute.formats.atomic import PathLike
from pickroute.formats.decoding import opening_text
from pickroute.formats.instances import json_format
from pickroute.formats.instances.registry import format_of, read_instance_file
from pickroute.model import InputError, Instance
from pickroute.model.checks import one_of, several, suggestion, whole_number

SETS = ("routing", "batching")
# These words stand for a dataset, unless there is a folder of that name.
_BUILT_IN = {
    "standard": ("the standard instances", STANDARD_CLASSES),
    WEB_SHOP: ("the web-shop instances", WEB_SHOP_CLASSES),
}

_ABOUT_THE_FOLDER = re.compile(r"read_?me|licen[cs]e|copying|notes?\b|requirements", re.IGNORECASE)

# Maps each loaded instance to its dataset's file of solutions, so that a plain list of instances still leads to it.
_stores: WeakKeyDictionary[AnyInstance, Store] = WeakKeyDictionary()


class Entry(NamedTuple):
    """The three names by which an instance can be selected. `kind` is its set, "routing" or "batching"."""

    name: str
    class_name: str
    kind: str


@dataclass(frozen=True)
class Source:
    """A collection of instances that can be listed and selected before they are built.

    `label` names the source in messages. `build` returns the instances at the given positions of `entries`. `dataset`
    holds the tables if the source is a generated dataset.
    """

    label: str
    entries: list[Entry]
    build: Callable[[list[int]], list[AnyInstance]]
    dataset: Dataset | None = None

    def choose(
        self, select: str | Iterable[str] = (), kind: str | None = None, per_class: int | None = None
    ) -> list[int]:
        """Return the positions of the entries whose name, class or set matches a pattern in `select`.

        In a pattern, `*` stands for any text. Without patterns, every entry matches. `kind` keeps only one set, and
        `per_class` only the first entries of each class.
        """
        patterns = several(select)
        most = len(self.entries) if per_class is None else whole_number(per_class, "per_class", at_least=1)
        matching = set() if patterns else set(range(len(self.entries)))
        for pattern in map(str, patterns):
            pattern += "-*" * (pattern == WEB_SHOP and not any(pattern in entry for entry in self.entries))
            wild = "*" in pattern or "?" in pattern
            hits = [
                i
                for i, entry in enumerate(self.entries)
                if pattern in entry or (wild and any(fnmatchcase(word, pattern) for word in entry))
            ]
            if not hits:
                known = dict.fromkeys(word for entry in self.entries[:5000] for word in entry)
                raise InputError(
                    f"{self.label}: no instance or class is called {pattern!r}.{suggestion(pattern, known)}"
                )
            matching.update(hits)
        if kind is not None:
            one_of(kind, SETS, "set")
        taken: Counter[str] = Counter()
        chosen = []
        for index in sorted(matching):
            entry = self.entries[index]
            if kind in (None, entry.kind) and taken[entry.class_name] < most:
                taken[entry.class_name] += 1
                chosen.append(index)
        if not chosen:
            raise InputError(
                f"{self.label}: has no {kind + ' ' if kind else ''}instances" + " of those names" * bool(patterns)
            )
        return chosen

    def everything(self) -> list[AnyInstance]:
        return self.build(list(range(len(self.entries))))

    def named(self, names: Collection[str]) -> list[AnyInstance]:
        """Build the instances that have one of these names."""
        return self.build([index for index, entry in enumerate(self.entries) if entry.name in names])


def stored_solutions(instances: Sequence[AnyInstance], but: Path | None = None) -> dict[str, BestKnown]:
    """Return the best known solutions by instance name.

    They come from the built-in files and from the datasets that the instances were loaded from. `but` is a file to
    leave out.
    """
    stores = {path: Store(path) for path in _built_in_solutions()}
    stores |= {store.path: store for instance in instances if (store := _stores.get(instance)) and store.path.exists()}
    return best_known(
        (store for store in stores.values() if not but or store.path.resolve() != but.resolve()), instances
    )


def open_source(dataset: PathLike | Iterable[AnyInstance] | None, select: Collection[str] = ()) -> Source:
    """Open a built-in set, a dataset, an instance file, a folder of such files, or a list of instances.

    In a folder of instance files, the files that no pattern in `select` can match may be left unread.
    """
    if dataset is None:
        has_web_shop = any(str(pattern).startswith(WEB_SHOP) for pattern in select)
        return _built_in_source(_BUILT_IN["standard"][0], STANDARD_CLASSES | (WEB_SHOP_CLASSES if has_web_shop else {}))
    if isinstance(dataset, str) and dataset in _BUILT_IN and not os.path.exists(dataset):
        return _built_in_source(*_BUILT_IN[dataset])
    if not isinstance(dataset, str | os.PathLike):
        instances = several(dataset)
        if not all(isinstance(instance, AnyInstance) for instance in instances):
            raise InputError("a dataset must be a path or a list of instances")
        named = [
            instance if instance.name else replace(instance, name=f"instance-{i}")
            for i, instance in enumerate(instances)
        ]
        return _listed_source("the instances", named)
    path = Path(dataset)
    if (path / MANIFEST).exists():
        return dataset_source(path, read_dataset(path))
    if not path.exists():
        raise InputError(f"{path}: no such dataset, folder or file")
    files = [path] if path.is_file() else _instance_files(path)
    if not files:
        raise InputError(f"{path}: holds neither a dataset's {MANIFEST} nor files of instances")
    root = path.parent if path.is_file() else path
    names = {file: without_suffix(file.relative_to(root).as_posix()) for file in files}
    # With stored solutions every file is read, because rows without a hash are also checked on other instances.
    if select and not (path / SOLUTIONS).exists():
        needed = _candidates(names.values(), set(map(str, select)))
        files = [file for file in files if names[file] in needed]
    instances = [replace(read_instance_file(file).instance, name=names[file]) for file in files]
    return _with_solutions(_listed_source(str(path), instances), path)


def _candidates(names: Collection[str], patterns: set[str]) -> set[str]:
    """Return the instance names that any of the patterns may select, judging without reading the files.

    If a pattern matches nothing, all names are returned, so that the error message can suggest a similar one.
    """
    by_word: dict[str, set[str]] = {kind: set(names) for kind in SETS}
    by_stem: dict[str, set[str]] = {}
    for name in names:
        for word in (name, _class_by_name(name)):
            by_word.setdefault(word, set()).add(name)
        if stem := _van_gils_stem(name):
            by_stem.setdefault(stem, set()).add(name)
    found: set[str] = set()
    for pattern in patterns:
        literal_prefix, is_wild = re.split(r"[*?[]", pattern)[0], "*" in pattern or "?" in pattern
        words = [pattern, *(word for word in (by_word if is_wild else ()) if fnmatchcase(word, pattern))]
        hits = [by_word[word] for word in words if word in by_word]
        hits += [
            stem_names
            for stem, stem_names in by_stem.items()
            if literal_prefix.startswith(stem) or (is_wild and stem.startswith(literal_prefix))
        ]
        found.update(*hits or [set(names)])
    return found


def without_suffix(file: str) -> str:
    """Return the name of the instance in this file. In `orders.1` the number is part of the name."""
    return re.sub(r"(?<=[^/])\.[A-Za-z]\w{0,7}$", "", file)


def _instance_files(folder: Path) -> list[Path]:
    """Return the instance files in the folder and its subfolders, except hidden files and results of `compare`.

    A file counts if a reader recognises it. Text and JSON files count even if none does, so that a damaged instance is
    reported instead of skipped. The exceptions are files such as a README or a licence.
    """
    results = [file.parent for file in folder.rglob("configuration.json") if "pickroute-results" in opening_text(file)]

    def is_instance(file: Path) -> bool:
        hidden = any(part.startswith(".") for part in file.relative_to(folder).parts)
        if hidden or not file.is_file() or any(map(file.is_relative_to, results)):
            return False
        if file.suffix.lower() in (".txt", ".json") and not _ABOUT_THE_FOLDER.match(file.name):
            return True
        # Notebooks and JSON Lines begin as a JSON instance does.
        return (found := format_of(file)) is not None and (found is not json_format or _is_stamped(file))

    return sorted(filter(is_instance, folder.rglob("*")))


def _is_stamped(file: Path) -> bool:
    return '"pickroute-instance"' in opening_text(file)


@overload
def load(name: str, dataset: None = None) -> Instance: ...
@overload
def load(name: str, dataset: PathLike) -> AnyInstance: ...
def load(name: str, dataset: PathLike | None = None) -> AnyInstance:
    """Return the instance with this name, such as `batching-a10-n40-c45-007`.

    It is read from `dataset` or, by default, drawn with the standard seed.
    """
    if (
        dataset is None
        and (design := design_named(str(name).rpartition("-")[0]))
        and re.search(r"-([0-9]{3}|[1-9][0-9]{3,})$", name)
    ):
        return draw_instance(design, name, STANDARD_SEED)
    source = open_source(dataset, [name])
    chosen = source.choose([name])
    if len(chosen) > 1:
        raise InputError(
            f"{source.label}: {name!r} names {len(chosen):,} instances, such as {source.entries[chosen[0]].name!r}"
        )
    return source.build(chosen)[0]


@overload
def load_instances(
    select: str | Iterable[str] = (), dataset: None = None, *, per_class: int | None = None
) -> list[Instance]: ...
@overload
def load_instances(
    select: str | Iterable[str] = (), dataset: PathLike | None = None, *, per_class: int | None = None
) -> list[AnyInstance]: ...
def load_instances(
    select: str | Iterable[str] = (), dataset: PathLike | None = None, *, per_class: int | None = None
) -> list[Any]:
    """Return the instances whose name, class or set is among `select`; by default all.

    In `select`, `*` stands for any text. `per_class` keeps only that many instances of each class.

    `dataset` is a dataset or a folder of instance files. The default is the 2,800 standard instances, and those of the
    web-shop set if `select` names them.
    """
    select = several(select)
    source = open_source(dataset, select)
    return source.build(source.choose(select, None, per_class))


def _built_in_solutions() -> list[Path]:
    """Return the files of built-in solutions, from the installed package or else from the source checkout."""
    package = Path(__file__).parents[1]
    places = [
        (package / "standard_solutions.parquet", package.parent / "datasets" / SOLUTIONS),
        (package / "web_shop_solutions.parquet", package.parent / "datasets" / WEB_SHOP / SOLUTIONS),
    ]
    return [path for alternatives in places if (path := next(filter(Path.exists, alternatives), None))]


def _built_in_source(label: str, classes: Mapping[Design, int]) -> Source:
    designs = [(design, instance_name(design, i)) for design, count in classes.items() for i in range(count)]
    return Source(
        label,
        [Entry(name, design.name, design.kind) for design, name in designs],
        lambda rows: [draw_instance(*designs[row], STANDARD_SEED) for row in rows],
    )


def dataset_source(folder: Path, dataset: Dataset) -> Source:
    entries = [Entry(*row) for row in dataset.instances.select("instance", "class", "set").iter_rows()]
    return _with_solutions(Source(str(folder), entries, partial(build_instances, dataset), dataset), folder)


def _with_solutions(plain: Source, folder: Path) -> Source:
    """Return a source that links each instance that it builds to the folder's file of solutions, if there is one."""
    if not (folder / SOLUTIONS).exists():
        return plain
    store = Store((folder / SOLUTIONS).absolute(), plain.named)

    def build(rows: list[int]) -> list[AnyInstance]:
        instances = plain.build(rows)
        _stores.update(dict.fromkeys(instances, store))
        return instances

    return replace(plain, build=build)


def _listed_source(label: str, instances: list[AnyInstance]) -> Source:
    if twice := [name for name, times in Counter(instance.name for instance in instances).items() if times > 1]:
        raise InputError(f"{label}: two instances are called {twice[0]!r}")
    entries = [Entry(i.name, _class_of(i), SETS[i.capacity is not None]) for i in instances]
    return Source(label, entries, lambda rows: [instances[row] for row in rows])


def _class_of(instance: AnyInstance) -> str:
    """Return the instance's class, which is usually its name without the last number.

    The Foodmart and van Gils sets have special rules, because otherwise each of their files would be a separate class.
    """
    stem = None if instance.crew is None else _van_gils_stem(instance.name)
    return f"{stem}{instance.orders}" if stem else _class_by_name(instance.name)


def _class_by_name(name: str) -> str:
    if foodmart := re.fullmatch(r"(.*instances(?:_d[0-9]+)?)_ord[0-9]+((?:_fsd[0-9]+)?)_MAL", name):
        return foodmart[1] + foodmart[2]
    return re.sub(r"(?<=.)[-_][0-9]+$", "", name)


def _van_gils_stem(name: str) -> str | None:
    """Return the class name of a van Gils file without its number of orders, or None for any other name."""
    found = re.fullmatch(r"(.*instances)_[0-9]+_[0-9]+", name)
    return f"{found[1]}_ord" if found else None
