"""A page or a figure appears whole or not at all."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from metroconf.errors import InputError


def write_whole(path: Path, content: bytes) -> None:
    """Write beside the file and rename. A symbolic link is followed, and a device or pipe is written to."""
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(content)
            return
        target = path.resolve()
        copy = target.with_name(f".metroconf-{os.urandom(6).hex()}.partial")
        try:
            copy.write_bytes(content)
            with suppress(OSError):
                shutil.copymode(target, copy)
            copy.replace(target)
        finally:
            with suppress(OSError):
                copy.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path} could not be written: {error.strerror or error}.") from None
