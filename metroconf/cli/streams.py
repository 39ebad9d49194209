"""Standard output and error that behave alike on every system."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO


def discard(descriptor: int) -> None:
    """After a failed write, or Python would fail again when it flushes the stream on its way out."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, descriptor)
    os.close(nowhere)


class _Redirected:
    """A stream on which a closed pipe always raises BrokenPipeError. Windows reports an invalid argument."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._closed_pipe_named():
            return self._stream.write(text)

    def flush(self) -> None:
        with self._closed_pipe_named():
            self._stream.flush()

    @contextmanager
    def _closed_pipe_named(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):
                raise
            discard(self._stream.fileno())
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None


def prepare_streams() -> None:
    """A terminal keeps its encoding. A file or a pipe gets UTF-8, since a code page lacks many labs' letters."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if not isinstance(stream, io.TextIOWrapper):
            continue
        if stream.isatty():
            stream.reconfigure(errors="backslashreplace")
        else:
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
            setattr(sys, name, _Redirected(stream))
