"""Replacing a file whole, under a lock: whatever happens, it is either the old file or the new one."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from metroconf.errors import InputError

_PATIENCE_SECONDS = 600


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(f".{path.name}.{suffix}")


def cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(f"{path} could not be written, and is unchanged: {error.strerror or error}.")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """The operating system releases this lock when its holder dies, so none is ever stale."""
    lock = FileLock(_beside(path, "lock"), timeout=_PATIENCE_SECONDS)
    try:
        lock.acquire(poll_interval=0.02)
    except Timeout:
        raise InputError(
            f"{path} has been locked by another writer for ten minutes, and is unchanged."
        ) from None
    except OSError as error:
        raise cannot_write(path, error) from None
    try:
        yield
    finally:
        lock.release()


def replace_file(path: Path, content: bytes | memoryview) -> None:
    """Call with the lock held. The copy has a fixed name, so each write removes what a killed one left."""
    copy = _beside(path, "partial")
    try:
        copy.unlink(missing_ok=True)
        with copy.open("xb") as file:
            _inherit_access(path, copy)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        copy.replace(path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            copy.unlink(missing_ok=True)
    # Makes the rename itself survive a power cut, where the system can open a folder.
    with suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _inherit_access(original: Path, copy: Path) -> None:
    with suppress(OSError):
        shutil.copymode(original, copy)
        if hasattr(os, "chown"):
            os.chown(copy, -1, original.stat().st_gid)
