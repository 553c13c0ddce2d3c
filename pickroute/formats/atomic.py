"""Check output paths, and write files atomically, so that they appear whole or not at all."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pickroute.model import InputError

PathLike = str | os.PathLike[str]


def checked_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file or folder, not {path!r}")
    return Path(path)


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """Refuse, before any work is done, an output that cannot be written or that is one of the inputs."""
    target = checked_path(path)
    if target.is_dir():
        raise InputError(f"{target}: is a folder, not a file")
    if not target.parent.is_dir():
        raise InputError(f"{target}: the folder {target.parent} does not exist")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{target}: the folder {target.parent} cannot be written to")
    if target.exists() and any(os.path.exists(source) and target.samefile(source) for source in inputs):
        raise InputError(f"{target}: is an input of this run; choose another name for the output")
    return target


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a hidden path beside `path` to write to. That file replaces `path` if the block ends without an error."""
    target = check_output(path)
    draft = target.with_name(f".{uuid.uuid4().hex[:12]}.part")
    try:
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(f"{target}: could not be written: {error.strerror or error}") from error
    finally:
        draft.unlink(missing_ok=True)


def make_folder(path: PathLike) -> Path:
    folder = checked_path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as a folder: {error.strerror}") from None
    return folder


def write_text(path: PathLike, text: str, encoding: str = "utf-8", errors: str = "strict") -> None:
    with atomic_path(path) as draft:
        draft.write_text(text, encoding=encoding, errors=errors, newline="")
