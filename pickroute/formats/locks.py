"""Keep two processes from writing to one place."""

import errno
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from pickroute.model import InputError


def locked_folder(folder: Path) -> AbstractContextManager[None]:
    """Lock a whole folder, as a dataset or a comparison needs. Raises InputError at once if it is in use."""
    refusal = f"{folder}: another comparison is writing to it, or a dataset is being generated there"
    return _locked(folder / ".lock", folder / ".in-use", refusal, 0)


def locked_file(path: Path, refusal: str, wait: float = 0) -> AbstractContextManager[None]:
    """Lock a file, or a group of files that `path` stands for, with a hidden file beside it.

    If the lock is still taken after `wait` seconds, InputError is raised with the message `refusal`.
    """
    return _locked(path.with_name(f".{path.name}.lock"), path.with_name(f".{path.name}.in-use"), refusal, wait)


@contextmanager
def _locked(file: Path, marker: Path, refusal: str, wait: float) -> Iterator[None]:
    """Hold a lock on `file`, or refuse after `wait` seconds. The file is removed at the end.

    Some network file systems have no locks. There the lock is `marker`, a file that only one process can create.
    """
    from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

    # Locking a file empties it, so refuse a file that has content.
    with suppress(FileNotFoundError):
        if file.stat().st_size:
            raise InputError(f"{file}: was not written by pickroute; choose another folder, or delete it first")
    lock: BaseFileLock = FileLock(file, timeout=wait)
    try:
        try:
            lock.acquire()
        except (OSError, NotImplementedError) as error:
            if isinstance(error, OSError) and error.errno not in (errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP):
                raise
            lock = SoftFileLock(marker, timeout=wait)
            lock.acquire()
    except Timeout:
        advice = f"; if none is running, delete {lock.lock_file}" if isinstance(lock, SoftFileLock) else ""
        raise InputError(refusal + advice) from None
    try:
        yield
    finally:
        # Remove the file while the lock is held, so that nobody can lock a file that is about to disappear. On Windows
        # this fails, and releasing the lock removes the file.
        with suppress(OSError):
            file.unlink()
        lock.release()
