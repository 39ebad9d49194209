"""Progress on standard error: a bar on a terminal, an occasional line in a log, nothing for short work."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from metroconf.problem.problem import Progress, no_progress
from metroconf.text import printable

_QUIET_SECONDS = 1.0
_LOG_SECONDS = 5.0


class _Display:
    def __init__(self) -> None:
        self._on_terminal = sys.stderr.isatty()
        self._next = time.monotonic() + (_QUIET_SECONDS if self._on_terminal else _LOG_SECONDS)
        self._bars: Any = None
        self._tasks: dict[str, Any] = {}

    def __call__(self, description: str, done: float, total: float) -> None:
        if description in self._tasks:
            self._bars.update(self._tasks[description], completed=done, total=total, visible=done < total)
        elif time.monotonic() < self._next or done >= total:
            return
        elif self._on_terminal:
            self._start()
            self._tasks[description] = self._bars.add_task(
                printable(description), completed=done, total=total
            )
        else:
            print(f"{printable(description)}: {100 * done / total:.0f} %", file=sys.stderr, flush=True)
            self._next = time.monotonic() + _LOG_SECONDS

    def _start(self) -> None:
        if self._bars is None:
            from rich import progress
            from rich.console import Console

            self._bars = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.TaskProgressColumn(),
                progress.TimeRemainingColumn(),
                console=Console(stderr=True),
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._bars.start()

    def close(self) -> None:
        if self._bars is not None:
            self._bars.stop()


@contextmanager
def progress_display(shown: bool | Progress) -> Iterator[Progress]:
    display = _Display()
    try:
        yield shown if callable(shown) else display if shown else no_progress
    finally:
        display.close()
