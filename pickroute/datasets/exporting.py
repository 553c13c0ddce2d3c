"""Export instances to a folder, one file for each."""

import tempfile
from collections.abc import Iterable
from pathlib import Path

from pickroute.datasets.solutions import AnyInstance, instance_hash
from pickroute.datasets.sources import load_instances
from pickroute.formats.atomic import make_folder
from pickroute.formats.instances.hessler_irnich_writer import as_text
from pickroute.formats.instances.registry import read_instance_file, write_instance
from pickroute.formats.locks import locked_file
from pickroute.model import InputError, ScatteredInstance

# Exports of different instances may share a folder, so each waits for the lock. An export takes a few seconds.
_SECONDS_TO_WAIT = 600


def export(dataset: str, folder: Path, select: Iterable[str], per_class: int | None, *, is_text: bool) -> list[Path]:
    """Write the selected instances as JSON or text files, and return their paths.

    All instances are checked before any is written. An existing file with other content is never replaced.
    """
    instances = load_instances(select, dataset, per_class=per_class)
    paths = [folder / f"{instance.name}.{'txt' if is_text else 'json'}" for instance in instances]
    for instance, path in zip(instances, paths, strict=True):
        if not path.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"{dataset}: the name {instance.name!r} would lead out of {folder}")
        if Path(dataset).exists() and path.resolve().is_relative_to(Path(dataset).resolve()):
            raise InputError(f"{folder}: is part of the input; choose another folder")
        if is_text:
            if isinstance(instance, ScatteredInstance):
                raise InputError(f"{instance.name}: scattered storage is written as JSON; leave out --format text")
            as_text(instance)
    with locked_file(make_folder(folder) / "export", f"{folder}: another export is writing to it", _SECONDS_TO_WAIT):
        for instance, path in zip(instances, paths, strict=True):
            if path.exists() and not _holds(path, instance):
                raise InputError(
                    f"{path}: holds something other than this instance; choose another folder, or delete it first"
                )
        for instance, path in zip(instances, paths, strict=True):
            make_folder(path.parent)
            write_instance(instance, path)
    return paths


def _holds(path: Path, instance: AnyInstance) -> bool:
    """Return whether the file reads back as the same instance as a new export, whichever release wrote it."""
    with tempfile.TemporaryDirectory() as scratch:
        write_instance(instance, fresh := Path(scratch) / path.name)
        try:
            old, new = (instance_hash(read_instance_file(file).instance) for file in (path, fresh))
        except InputError:
            return False
    return old == new
