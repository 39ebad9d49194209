"""``metroconf albert watch``. Readings cannot be taken again, so no way out of here may lose them."""

import math
import os
import signal
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import click
import numpy as np

import metroconf
from metroconf.plugin import InputError, RowStream, printable
from metroconf_albert._sequential import Sequential, State
from metroconf_albert._wording import function_names, outlook, refusals

_INTERRUPTED = 130
_UNUSED_ROLES = ("u", "U", "k", "variance", "sd", "n", "dof")
_ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def _say(message: str) -> None:
    # A terminal that has been closed must not keep the readings from the archive.
    with suppress(OSError):
        click.echo("\t".join(map(printable, message.split("\t"))), err=True)


def _check_archive(path: Path) -> None:
    folder = path.resolve().parent
    if not folder.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist.")
    if not os.access(folder, os.W_OK):
        raise InputError(f"{path}: the folder {path.parent} is read-only.")
    if path.exists():
        metroconf.open_archive(path)
        if not os.access(path, os.W_OK) or not path.stat().st_mode & 0o222:
            raise InputError(f"{path} is read-only, and was left as it is.")


class _Input:
    """Lines of standard input. A signal ends them, and interrupts nothing but the wait for the next one."""

    def __init__(self) -> None:
        self.interrupted = self._waiting = False
        self.seen: list[str] = []

    def __iter__(self) -> Iterator[str]:
        ended = b""
        while not ended:
            try:
                self._waiting = True
                line = b"" if self.interrupted else sys.stdin.buffer.readline()
                self._waiting = False
            except (KeyboardInterrupt, OSError):
                self.interrupted, line = True, b""
            # Windows ends the input at Ctrl-Z only at the start of a line that is typed.
            line, ended, _ = line.partition(b"\x1a")
            if not line:
                self._waiting = False
                return
            try:
                self.seen.append(line.decode())
            except UnicodeDecodeError:
                self.seen.append(line.decode("cp1252", errors="replace"))
            yield self.seen[-1]

    def _interrupt(self, *_: object) -> None:
        self.interrupted = True
        if self._waiting:
            self._waiting = False
            raise KeyboardInterrupt

    @contextmanager
    def guarded(self) -> Iterator[None]:
        in_main = threading.current_thread() is threading.main_thread()
        # What is ignored already, as under nohup, stays ignored.
        caught = [
            number for number in _ENDING_SIGNALS if in_main and signal.getsignal(number) != signal.SIG_IGN
        ]
        before = {number: signal.signal(number, self._interrupt) for number in caught}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)


@dataclass(frozen=True)
class Watch:
    level: float
    model: str | None
    columns: Mapping[str, str]
    decimal: Literal[".", ","]
    options: Mapping[str, Any]
    format_: str
    archive: Path | None

    def follow(self) -> int:
        """Returns the exit status."""
        if self.archive is not None:
            _check_archive(self.archive)
        if sys.stdin.isatty():
            end = "Ctrl-Z and then Enter" if sys.platform == "win32" else "Ctrl-D"
            _say(f"Type a header, such as value, and then one reading on each line. {end} ends.")
        lines = _Input()
        stream = RowStream(lines, model=self.model, columns=self.columns, decimal=self.decimal)
        with refusals():
            rule = Sequential(parameters=len(stream.parameters), level=self.level, **self.options)
        G = np.array(self.options.get("G", np.eye(len(stream.parameters))), dtype=float, ndmin=2)
        with lines.guarded():
            try:
                _read(lines, stream, rule, function_names(G, stream.parameters))
                if not rule.state.n:
                    raise InputError("There were no readings.")
                self._deliver(self._analyse(stream, lines.seen))
            except Exception:
                if rule.state.n:
                    _say("So that they are not lost, here are the lines that were read:")
                    for line in filter(str.strip, lines.seen):
                        _say(line.rstrip("\r\n"))
                raise
        return _INTERRUPTED if lines.interrupted and not rule.state.stopped else 0

    def _run(self, stream: RowStream) -> metroconf.Results:
        options = {"albert": self.options}
        return metroconf.run(stream.study(), "albert", model=self.model, level=self.level, options=options)

    def _analyse(self, stream: RowStream, seen: Sequence[str]) -> metroconf.Results:
        """The record of the rows that the rule took, even after a slip in a column that it ignores."""
        try:
            results = self._run(stream)
            faults = [notice.message for notice in results[0].warnings if notice.code == "rows-left-out"]
            if not faults:
                return results
        except InputError as error:
            faults = [str(error)]
        columns = {**self.columns, **dict.fromkeys(_UNUSED_ROLES, "")}
        again = RowStream(seen, model=self.model, columns=columns, decimal=self.decimal)
        for _ in seen:
            with suppress(InputError):
                next(again, None)
        results = self._run(again)
        _say(
            f"Any uncertainty columns are kept as plain columns, because of this: {faults[0].splitlines()[0]}"
        )
        return results

    def _deliver(self, results: metroconf.Results) -> None:
        try:
            # Whoever reads the output may have gone, and still wants the archive.
            with suppress(BrokenPipeError):
                click.echo(results.to_json() if self.format_ == "json" else str(results))
        finally:
            if self.archive is not None:
                _say(f"Stored as analysis {results.save(self.archive)} of {self.archive}.")
        if self.format_ == "json":
            for notice in results[0].warnings:
                _say(f"! {notice.message} [{notice.code}]")
        if results[0].status not in ("ok", "incomplete"):
            raise InputError(results[0].reason or "")


def _read(lines: _Input, stream: RowStream, rule: Sequential, names: Sequence[str]) -> None:
    while not rule.state.stopped:
        try:
            x, y = next(stream)
            _say(_report(y, rule.add(y, x), names))
        except StopIteration:
            return
        except InputError as error:
            _say(f"Passed over: {error}")
        except ValueError as error:
            lines.seen[-1] = ""
            _say(f"Passed over: standard input, row {stream.row}: {error}.")


def _report(y: float, state: State, names: Sequence[str]) -> str:
    figures = [f"read {y:.15g}"]
    if state.estimate is not None and state.covariance is not None:
        for name, value, variance in zip(names, state.estimate, np.diag(state.covariance), strict=True):
            figures.append(f"{name} {_rounded(value, math.sqrt(variance))}")
        figures.append(f"sd {state.sd:.2g}")
    return f"n = {state.n}: {', '.join(figures)}; {outlook(state)}"


def _rounded(value: float, u: float) -> str:
    """To the second digit of the standard uncertainty."""
    digits = 2 + math.floor(math.log10(max(abs(value), u))) - math.floor(math.log10(u))
    return f"{value:#.{min(digits, 16)}g}".rstrip(".")
