"""Paths as they are typed. Windows' shells expand nothing, and click would expand every word there, formulas too."""

import os
from collections.abc import Iterable
from pathlib import Path


def at_home(word: str) -> str:
    """A path under ``~``, unless a folder has that name."""
    if word.startswith(("~/", f"~{os.sep}")) and not os.path.lexists("~"):
        return os.path.expanduser(word)  # noqa: PTH111 - pathlib's raises where there is no home
    return word


def data_files(words: Iterable[str]) -> tuple[str, ...]:
    return tuple(file for word in words for file in _matches(at_home(word)))


def _matches(word: str) -> list[str]:
    """Only a name that no file has is a pattern. One that matches nothing is left for the reader to refuse."""
    if {"*", "?"}.isdisjoint(word) or os.path.lexists(word):
        return [word]
    from glob import glob

    # Brackets are common in names, as in results[1].csv, and are no pattern on Windows.
    found = glob(word.replace("[", "[[]"), recursive=True)  # noqa: PTH207 - pathlib's takes no absolute pattern
    # Excel keeps ~$NAME beside each workbook that is open.
    return sorted(name for name in found if not Path(name).name.startswith("~$")) or [word]
