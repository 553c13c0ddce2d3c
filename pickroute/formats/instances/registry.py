"""Recognise the format of an instance file, and read or write the file.

A new format is a module with `recognises(opening)` and `read(path)`, and an entry in `FORMATS`.
"""

from pathlib import Path
from types import ModuleType

from pickroute.formats.atomic import PathLike, checked_path, write_text
from pickroute.formats.decoding import opening_text
from pickroute.formats.instances import gscop, hessler_irnich, json_format
from pickroute.formats.instances.contents import Contents
from pickroute.formats.instances.hessler_irnich_writer import as_text
from pickroute.model import InputError, Instance, ScatteredInstance
from pickroute.model.instance import check_instance
from pickroute.model.scattered import unplaced

FORMATS = (json_format, hessler_irnich, gscop)


def format_of(path: PathLike) -> ModuleType | None:
    """Return the module that recognises the file's content, or None.

    A `.json` file that no module recognises goes to the JSON reader, which can say what is wrong with it.
    """
    opening = opening_text(path)
    by_name = json_format if Path(path).suffix.lower() == ".json" else None
    return next((module for module in FORMATS if module.recognises(opening)), by_name)


def read_instance_file(path: PathLike) -> Contents:
    """Read an instance file. An unknown format goes to the Heßler & Irnich reader, whose errors name the line."""
    contents: Contents = (format_of(path) or hessler_irnich).read(path)
    return contents


def write_instance(instance: Instance | ScatteredInstance, path: PathLike) -> None:
    """Write an instance to a `.json` or `.txt` file. The text format holds only one block of evenly spaced aisles."""
    check_instance(unplaced(instance) if isinstance(instance, ScatteredInstance) else instance)
    suffix = checked_path(path).suffix.lower()
    if suffix == ".txt":
        if isinstance(instance, ScatteredInstance):
            raise InputError(f"{path}: scattered storage is written as .json")
        write_text(path, as_text(instance), "latin-1")
    elif suffix == ".json":
        json_format.write(instance, path)
    else:
        raise InputError(f"{path}: an instance is written as .json or .txt")
