"""Where compiled kernels are kept, and for how long.

A folder is named after all that its machine code depends on: every source that a kernel can reach, the compiler and
its settings, and the processor. So nothing in it goes stale, and machines can share a home folder.
"""

import hashlib
import os
import re
import shutil
import stat
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite
import numba
import numpy as np

KERNEL, DRAFT = ".kernel", ".part"

_PACKAGE = Path(__file__).parents[1]
_REACHED_BY_ALL = ("jit", "model", "routing")
# A release leaves about 20 MB per processor, and so does each edit of a kernel.
_KEPT_SECONDS, _KEPT_FOLDERS = 30 * 24 * 3600, 60
_FOLDER_NAME = re.compile(r"[a-z]+-[0-9a-f]{16}")
# With the files of Numba's own cache, which the first release used.
_SUFFIXES = (KERNEL, DRAFT, ".nbi", ".nbc")


@cache
def source_hash(package: str) -> str:
    """Of the sources that the kernels of a subpackage can reach."""
    digest = hashlib.sha256()
    for reached in sorted({*_REACHED_BY_ALL, package}):
        for source in sorted((_PACKAGE / reached).rglob("*.py")):
            digest.update(source.relative_to(_PACKAGE).as_posix().encode() + source.read_bytes())
    return digest.hexdigest()


@cache
def folder_name(package: str, sources: str, processor: tuple[str, ...]) -> str:
    """For a subpackage's kernels. `processor` is what Numba compiles for: the platform, a name and its features."""
    versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
    settings = numba.config.BOUNDSCHECK, numba.config.OPT, numba.config.DEBUGINFO_DEFAULT
    digest = hashlib.sha256(repr((sources, processor, versions, settings)).encode()).hexdigest()[:16]
    return f"{package}-{digest}"


def readable_folders(name: str) -> Iterator[Path]:
    """Where to look for a kernel. The user's cache may have been filled while an image was built, and be read-only."""
    with suppress(OSError, RuntimeError):
        if not os.access(folder := _users_cache() / name, os.W_OK) and folder.is_dir():
            yield folder
    if (writable := writable_folder(name)) is not None:
        yield writable


@cache
def writable_folder(name: str) -> Path | None:
    """Where to keep new kernels; None if nowhere is writable, and each process must compile."""
    for base in _writable_caches():
        with suppress(OSError):
            folder = base / name
            is_new = not folder.is_dir()
            folder.mkdir(exist_ok=True)
            if not os.access(folder, os.W_OK):
                continue
            # The folder's time says when it was last used.
            with suppress(OSError):
                os.utime(folder)
                if is_new:
                    _prune(base)
            return folder
    return None


def writable_cache() -> Path | None:
    """The folder that holds the folders for new kernels."""
    return next(_writable_caches(), None)


def _writable_caches() -> Iterator[Path]:
    for find in (_users_cache, _private_temporary_folder):
        with suppress(OSError, RuntimeError):
            (base := find()).mkdir(parents=True, exist_ok=True)
            if os.access(base, os.W_OK):
                yield base


def _prune(base: Path) -> None:
    """Delete the folders that have long been unused. `base` may be one of the user's, with other things in it."""
    folders = [path for path in base.iterdir() if _FOLDER_NAME.fullmatch(path.name) and path.is_dir()]
    for rank, (used, folder) in enumerate(sorted(((path.stat().st_mtime, path) for path in folders), reverse=True)):
        is_old = rank >= _KEPT_FOLDERS or used < time.time() - _KEPT_SECONDS
        if is_old and all(path.is_dir() or path.suffix in _SUFFIXES for path in folder.rglob("*")):
            shutil.rmtree(folder, ignore_errors=True)


def _users_cache() -> Path:
    if chosen := os.environ.get("PICKROUTE_CACHE"):
        return Path(chosen).absolute()
    home = numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(home or Path.home() / ".cache").absolute() / "pickroute"


def _private_temporary_folder() -> Path:
    if not hasattr(os, "getuid"):
        return Path(tempfile.gettempdir()) / "pickroute"
    folder = Path(tempfile.gettempdir()) / f"pickroute-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    # The cache holds machine code, so nobody else may be able to write to it.
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(f"{folder} is not private")
    return folder
