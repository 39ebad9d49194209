"""Public names that are imported on first use, so that ``metroconf --help`` loads no numerical library."""

from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from typing import Any


def lazy_names(module: str, homes: Mapping[str, str]) -> Callable[[str], Any]:
    """A module-level ``__getattr__`` that finds each name in its home module."""

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(import_module(homes[name]), name)

    return find


def _call(path: str, *arguments: Any) -> Any:
    module, _, function = path.partition(":")
    return getattr(import_module(module), function)(*arguments)


def late(path: str) -> Callable[..., Any]:
    """The function ``"module:name"``, imported when it is first called: a method that is not run then costs nothing."""
    return partial(_call, path)
