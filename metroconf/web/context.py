"""What every task has: a folder that goes with it, and ways to tell the user of progress, remarks and errors."""

import re
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from metroconf import InputError
from metroconf.errors import Remark, finding_of
from metroconf.web.wording import Wording

Json = dict[str, Any]

_SECONDS_BETWEEN_REPORTS = 0.1


class Context:
    def __init__(self, folder: Path, send: Callable[[list[Any]], None]) -> None:
        self.folder, self._send, self._last = folder, send, 0.0
        #: A task puts one here that knows its kind of study and the user's names.
        self.worded = Wording()

    def progress(self, description: str, done: float, total: float) -> None:
        if time.monotonic() > self._last + _SECONDS_BETWEEN_REPORTS:
            self._last = time.monotonic()
            self._send([str(description), float(done), float(total)])

    def text_of(self, error: Exception) -> str:
        text = (
            self.worded(finding_of(error))
            if isinstance(error, InputError)
            else f"This could not be done ({type(error).__name__}: {error})."
        )
        return re.sub(rf"{re.escape(str(self.folder))}[/\\](tmp\w+[/\\])?", "", text)

    @contextmanager
    def remarks(self) -> Iterator[list[str]]:
        """The list is filled when the block ends."""
        found: list[str] = []
        with warnings.catch_warnings(record=True, action="always", category=Remark) as caught:
            yield found
        found += [self.worded(str(own.message)) for own in caught if own.category is Remark]
