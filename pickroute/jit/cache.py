"""Compiled kernels on disk. The cache only saves time, so no fault of it is an error.

Numba's own cache numbers its files through an index that it rewrites without a lock, so two processes can file their
code under each other's entry, and it lets a damaged file or a full disk through as an exception. Here each signature
has one file, named after it and led by a checksum.
"""

import hashlib
import logging
import os
import pickle
import uuid
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core.caching import NullCache
from numba.core.serialize import dumps

from pickroute.jit.folders import (
    DRAFT,
    KERNEL,
    folder_name,
    readable_folders,
    source_hash,
    writable_cache,
    writable_folder,
)
from pickroute.jit.pipelines import rebuild
from pickroute.jit.products import Product

_CHECKSUM_BYTES = 4
_NO_FOLDER, _ADVICE = "no folder for compiled kernels can be written to", "PICKROUTE_CACHE chooses another folder"

_faults: list[str] = []


class KernelCache(NullCache):
    """What a Numba dispatcher asks before it compiles a signature, and tells afterwards."""

    def __init__(self, function: Callable[..., Any], product: Product) -> None:
        self._product = product
        self._name, self._package = f"{function.__module__}.{function.__qualname__}", function.__module__.split(".")[1]
        # Now, while the files still hold the code that is being imported.
        self._sources = source_hash(self._package)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        for folder in readable_folders(self._folder_name(target_context.codegen())):
            try:
                content = (folder / self._file_name(sig)).read_bytes()
            except OSError:
                continue
            checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if payload and checksum == _checksum(payload):
                stored_signature, parts = pickle.loads(payload)
                if stored_signature == sig:
                    return rebuild(target_context, parts, self._product)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:
            raise TypeError(f"{self._name} holds an address of this process, and cannot be cached")
        if (folder := writable_folder(self._folder_name(cres.codegen))) is None:
            _say_once(_NO_FOLDER)
            return
        payload, draft = dumps((sig, cres._reduce())), folder / (uuid.uuid4().hex + DRAFT)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_checksum(payload) + payload)
            draft.replace(folder / self._file_name(sig))
        except OSError as error:
            _say_once(f"compiled kernels cannot be kept in {folder}: {error.strerror}")
            with suppress(OSError):
                draft.unlink()

    def _folder_name(self, codegen: Any) -> str:
        return folder_name(self._package, self._sources, codegen.magic_tuple())

    def _file_name(self, sig: Any) -> str:
        key = hashlib.sha256(f"{self._name}{sig}{self._product.name}".encode()).hexdigest()[:16]
        return f"{self._name.rpartition('.')[2][:40]}-{key}{KERNEL}"


def _checksum(payload: bytes) -> bytes:
    return zlib.crc32(payload).to_bytes(_CHECKSUM_BYTES)


@contextmanager
def keeping_kernels() -> Iterator[Path]:
    """For a caller whose purpose is to fill the cache. Yields its folder, and raises if a kernel cannot be kept."""
    if (folder := writable_cache()) is None:
        raise OSError(f"{_NO_FOLDER}; {_ADVICE}")
    # Other runs fall back on a temporary folder, but kernels there would not reach an image's user or another node.
    if (chosen := os.environ.get("PICKROUTE_CACHE")) and Path(chosen).absolute() != folder:
        raise OSError(f"PICKROUTE_CACHE is {chosen}, which cannot be written to")
    yield folder
    if _faults:
        raise OSError(f"{_faults[0]}; {_ADVICE}")


def _say_once(cause: str) -> None:
    if cause not in _faults:
        _faults.append(cause)
        # Logged, because a program may have turned warnings into errors.
        logging.getLogger("pickroute").warning("pickroute: %s, so every run compiles them again; %s", cause, _ADVICE)
