"""What the server holds for each tab, in memory alone: its files and choices, and its last results."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from threading import Lock

#: A tab says when it goes, and is back within seconds if it was reloaded. One that has crashed says nothing,
#: and nor does one that the browser has put to sleep.
SECONDS_AFTER_LEAVING, SECONDS_OF_SILENCE = 60, 3600
_MOST_TABS = 8


@dataclass
class _Tab:
    heard: float
    has_left: bool = False
    #: Each part of the user's work, with its version. The server does not look into them.
    work: dict[str, tuple[int, bytes]] = field(default_factory=dict)
    #: The task that made the last results, and these in the workers' own form.
    results: tuple[str, bytes] | None = None


class Memory:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._tabs: dict[str, _Tab] = {}
        self._clock, self._lock = clock, Lock()

    def _tab(self, name: str) -> _Tab:
        if name not in self._tabs and len(self._tabs) >= _MOST_TABS:
            del self._tabs[
                min(self._tabs, key=lambda own: (not self._tabs[own].has_left, self._tabs[own].heard))
            ]
        tab = self._tabs.setdefault(name, _Tab(self._clock()))
        tab.heard = self._clock()
        return tab

    def keep_results(self, name: str, task: str, results: bytes | None) -> None:
        with self._lock:
            self._tab(name).results = None if results is None else (task, results)

    def results(self, name: str, task: str) -> bytes | None:
        held = tab.results if (tab := self._tabs.get(name)) else None
        return held[1] if held and held[0] == task else None

    def keep_work(self, name: str, part: str, version: int, content: bytes) -> None:
        """Requests may overtake each other."""
        with self._lock:
            work = self._tab(name).work
            if part not in work or version >= work[part][0]:
                work[part] = version, content

    def work(self, name: str, part: str) -> bytes | None:
        held = tab.work.get(part) if (tab := self._tabs.get(name)) else None
        return held and held[1]

    def stay(self, name: str, earlier: str | None) -> list[str]:
        """Returns the parts that are held. A tab that was reloaded or duplicated starts with a copy of the earlier."""
        with self._lock:
            inherited = self._tabs[earlier].work if earlier is not None and earlier in self._tabs else {}
            tab = self._tab(name)
            tab.has_left = False
            tab.work = {part: (0, content) for part, (_, content) in inherited.items()} | tab.work
            return list(tab.work)

    def leave(self, name: str) -> None:
        with self._lock:
            if tab := self._tabs.get(name):
                tab.heard, tab.has_left, tab.results = self._clock(), True, None

    def sweep(self) -> None:
        with self._lock:
            for name, tab in list(self._tabs.items()):
                if self._clock() - tab.heard > (
                    SECONDS_AFTER_LEAVING if tab.has_left else SECONDS_OF_SILENCE
                ):
                    del self._tabs[name]
