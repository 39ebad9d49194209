"""Finding plugins. One that is broken costs only what it would have offered."""

from __future__ import annotations

import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import Distribution, EntryPoint, entry_points
from pathlib import PurePath
from typing import TYPE_CHECKING, TypeVar

import pluggy

from metroconf import hooks

if TYPE_CHECKING:
    import click

    from metroconf.host.kind import Kind
    from metroconf.host.method import Method
    from metroconf.ingest.reader import Reader

T = TypeVar("T")
HOST_COMMANDS = (
    "run",
    "serve",
    "inspect",
    "simulate",
    "methods",
    "import",
    "show",
    "verify",
    "report",
    "plugin",
)
#: What foreign code may raise without ending the run; Ctrl-C is not among them.
PLUGIN_ERRORS = (Exception, SystemExit)
#: What stands between the host and a plugin's code.
_NO_PLUGINS = frozenset(("metroconf", "pluggy", "pydantic", *sys.stdlib_module_names))


def place_of(error: BaseException) -> str:
    """As in " (method.py, line 12)": the plugin's last line on the way to the error. A record holds no path."""
    plugin, place = None, ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        if package not in _NO_PLUGINS and plugin in (None, package):
            plugin, place = package, f" ({PurePath(frame.f_code.co_filename).name}, line {line})"
    return place


def describe_error(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".rstrip(": ") + place_of(error)


@dataclass(frozen=True)
class Origin:
    """The entry point that something came from."""

    plugin: str
    distribution: str
    version: str

    def __str__(self) -> str:
        return f'plugin "{self.plugin}" of {self.distribution} {self.version}'


UNINSTALLED = Origin("", "(not installed)", "")


@dataclass(frozen=True)
class Entry:
    method: Method
    origin: Origin = UNINSTALLED
    #: The error to give, if several plugins claim this name.
    conflict: str | None = None


@cache
def _name_and_version(distribution: Distribution | None) -> tuple[str, str]:
    """Each look at a distribution's metadata parses its whole README."""
    if distribution is None:
        return "unknown", ""
    metadata = distribution.metadata
    return metadata["Name"], metadata["Version"]


class Registry:
    def __init__(self, points: Iterable[EntryPoint]) -> None:
        self.failures: list[tuple[Origin, str]] = []
        self._manager = pluggy.PluginManager(hooks.PROJECT)
        self._manager.add_hookspecs(hooks)
        self._origins: dict[str, Origin] = {}
        for number, point in enumerate(points):
            origin = Origin(point.name, *_name_and_version(point.dist))
            with self._contained(origin):
                self._register(point.load(), str(number))
                self._origins[str(number)] = origin

    @contextmanager
    def _contained(self, origin: Origin) -> Iterator[None]:
        try:
            # Standard output is for results alone.
            with redirect_stdout(sys.stderr):
                yield
        except PLUGIN_ERRORS as error:
            self.failures.append((origin, describe_error(error)))

    def _register(self, plugin: object, name: str) -> None:
        try:
            self._manager.register(plugin, name)
            self._manager.check_pending()
        except pluggy.PluginValidationError:
            self._manager.unregister(name=name)
            raise

    def _collect(self, hook: str, kind: type[T], *, by_marks: bool = False) -> list[tuple[T, Origin]]:
        found = []
        implementations = getattr(self._manager.hook, hook).get_hookimpls()
        if by_marks:
            implementations.sort(key=lambda each: (each.trylast, not each.tryfirst))
        # Each implementation is called by itself, since pluggy's own call stops at the first error.
        for implementation in implementations:
            origin = self._origins[implementation.plugin_name]
            with self._contained(origin):
                offered = implementation.function()
                for item in [offered] if isinstance(offered, kind) else list(offered or ()):
                    if not isinstance(item, kind):
                        raise TypeError(f"{hook} returned a {type(item).__name__}, not a {kind.__name__}")
                    found.append((item, origin))
        return found

    @cached_property
    def methods(self) -> dict[str, Entry]:
        from metroconf.host.method import Method

        entries: dict[str, Entry] = {}
        for method, origin in self._collect("metroconf_methods", Method):
            if (first := entries.get(method.name)) is None:
                entries[method.name] = Entry(method, origin)
                continue
            conflict = (
                f'The method "{method.name}" is offered by both {first.origin} and {origin}. Uninstall one.'
            )
            entries[method.name] = Entry(first.method, first.origin, conflict)
            self.failures.append((origin, conflict))
        return dict(sorted(entries.items(), key=lambda item: item[1].method.position))

    @cached_property
    def kinds(self) -> dict[str, Kind]:
        from metroconf.host.kind import Kind

        kinds: dict[str, Kind] = {}
        for kind, origin in self._collect("metroconf_kinds", Kind):
            if kinds.setdefault(kind.name, kind) is not kind:
                self.failures.append((origin, f'The kind "{kind.name}" already belongs to another plugin.'))
        return kinds

    @cached_property
    def readers(self) -> list[Reader]:
        """Those marked `tryfirst` lead. The bundled ones follow even `trylast`, since one accepts anything."""
        from metroconf.ingest.reader import Reader

        found = self._collect("metroconf_readers", Reader, by_marks=True)
        return [reader for reader, _ in sorted(found, key=lambda item: item[1].distribution == hooks.PROJECT)]

    @cached_property
    def commands(self) -> dict[str, click.Command]:
        import click

        owners: dict[str, object] = dict.fromkeys(HOST_COMMANDS, "metroconf itself")
        commands = {}
        for command, origin in self._collect("metroconf_commands", click.Command):
            name = command.name or ""
            if name in owners:
                self.failures.append((origin, f'The command "{name}" already belongs to {owners[name]}.'))
            else:
                commands[name], owners[name] = command, origin
        return commands


@cache
def installed() -> Registry:
    """The plugins of this environment, in an order that does not depend on the file system."""

    def order(point: EntryPoint) -> tuple[bool, str]:
        name = _name_and_version(point.dist)[0] if point.dist else ""
        return name != hooks.PROJECT, name

    return Registry(sorted(entry_points(group=hooks.PROJECT), key=order))
