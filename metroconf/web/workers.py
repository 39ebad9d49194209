"""Processes that do the work, so that it can be cancelled, and so that a plugin's crash costs only its own task."""

import gc
import multiprocessing
import os
import signal
import tempfile
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Self

#: A tab, and one of its tasks.
Key = tuple[str, str]

_READY, _MOST = 2, 6
_CRASHED = "The analysis stopped without a result: a method has crashed, or there was not enough memory."


class Busy(Exception):
    """All workers have a task."""


def _work(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Standard output holds only the address.
    os.dup2(2, 1)
    threading.Thread(target=_end_with_server, daemon=True).start()
    # As in the command: the scientific stack makes many objects and little garbage.
    gc.set_threshold(100_000)
    from metroconf.web import tasks
    from metroconf.web.context import Context

    tasks.warm_up()
    gc.freeze()
    with suppress(EOFError, OSError):
        while True:
            name, folder, arguments = connection.recv()
            connection.send(tasks.answer(name, Context(Path(folder), connection.send), arguments))


def _end_with_server() -> None:
    if (server := multiprocessing.parent_process()) is not None:
        server.join()
        os._exit(0)


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, far_end = context.Pipe()
        self.process = context.Process(target=_work, args=(far_end,), daemon=True)
        self.process.start()
        far_end.close()
        self.progress: list[Any] = []
        self.is_cancelled = False

    def stop(self) -> None:
        self.process.kill()
        self.process.join()


class Workers:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle = [_Worker() for _ in range(_READY)]
        self._busy: dict[Key, _Worker] = {}
        self._folder = tempfile.TemporaryDirectory(prefix="metroconf-", ignore_cleanup_errors=True)
        self._is_open = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._is_open = False
            for worker in [*self._idle, *self._busy.values()]:
                worker.stop()
        self._folder.cleanup()

    def run(self, key: Key, name: str, *arguments: Any) -> dict[str, Any]:
        """The answer of one of `tasks`. Whatever files it needs are gone when this returns."""
        with self._lock:
            if len(self._busy) >= _MOST or key in self._busy or not self._is_open:
                raise Busy
            self._idle = [worker for worker in self._idle if worker.process.is_alive()]
            worker = self._busy[key] = self._idle.pop() if self._idle else _Worker()
            worker.progress = []
        is_sound = False
        with tempfile.TemporaryDirectory(dir=self._folder.name, ignore_cleanup_errors=True) as folder:
            try:
                worker.connection.send((name, folder, arguments))
                while isinstance(message := worker.connection.recv(), list):
                    worker.progress = message
                is_sound = True
                return message
            except (EOFError, OSError):
                return {"cancelled": True} if worker.is_cancelled else {"error": _CRASHED}
            finally:
                self._release(key, is_sound)

    def _release(self, key: Key, is_sound: bool) -> None:
        with self._lock:
            worker = self._busy.pop(key)
            if is_sound and not worker.is_cancelled and len(self._idle) < _READY:
                self._idle.append(worker)
                return
            worker.stop()
            if self._is_open and len(self._idle) + len(self._busy) < _READY:
                self._idle.insert(0, _Worker())

    def progress(self, key: Key) -> list[Any]:
        """What is being done, how much of it is done, and the whole; empty if nothing was said."""
        worker = self._busy.get(key)
        return [] if worker is None else worker.progress

    def cancel(self, tab: str, task: str | None) -> None:
        """One task, or all of a tab's."""
        with self._lock:
            for key, worker in self._busy.items():
                if key[0] == tab and task in (None, key[1]):
                    worker.is_cancelled = True
                    worker.process.kill()
