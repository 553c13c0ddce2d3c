"""Compiled kernels on disk. The cache only saves time, so no fault of it is an error.

Numba's own cache numbers its files through an index that it rewrites without a lock, so two processes can file their
code under each other's entry, and it lets a damaged file or a full disk through as an exception. Here each signature
has one file, named after it and led by a checksum.
"""

import hashlib
import logging
import pickle
import uuid
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from pickroute.jit.folders import DRAFT, KERNEL, cache_folder, source_hash

_CHECKSUM_BYTES = 4


class KernelCache(NullCache):
    """What a Numba dispatcher asks before it compiles a signature, and tells afterwards."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name, self._package = f"{function.__module__}.{function.__qualname__}", function.__module__.split(".")[1]
        # Now, while the files still hold the code that is being imported.
        self._sources = source_hash(self._package)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        if (path := self._path(sig, target_context.codegen())) is None:
            return None
        try:
            content = path.read_bytes()
        except OSError:
            return None
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if not payload or checksum != _checksum(payload):
            return None
        stored_signature, parts = pickle.loads(payload)
        return CompileResult._rebuild(target_context, *parts) if stored_signature == sig else None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:
            raise TypeError(f"{self._name} holds an address of this process, and cannot be cached")
        if (path := self._path(sig, cres.codegen)) is None:
            _say_once("no folder for compiled kernels can be written to")
            return
        payload, draft = dumps((sig, cres._reduce())), path.with_name(uuid.uuid4().hex + DRAFT)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_checksum(payload) + payload)
            draft.replace(path)
        except OSError as error:
            _say_once(f"compiled kernels cannot be kept in {path.parent}: {error.strerror}")
            with suppress(OSError):
                draft.unlink()

    def _path(self, sig: Any, codegen: Any) -> Path | None:
        folder = cache_folder(self._package, self._sources, codegen.magic_tuple())
        key = hashlib.sha256(f"{self._name}{sig}".encode()).hexdigest()[:16]
        return folder and folder / f"{self._name.rpartition('.')[2][:40]}-{key}{KERNEL}"


def _checksum(payload: bytes) -> bytes:
    return zlib.crc32(payload).to_bytes(_CHECKSUM_BYTES)


@cache
def _say_once(cause: str) -> None:
    # Logged, because a program may have turned warnings into errors.
    logging.getLogger("pickroute").warning(
        "pickroute: %s, so every run compiles them again; PICKROUTE_CACHE chooses another folder", cause
    )
