"""Write the API reference from the docstrings: ``python docs/make_api.py``."""

import dataclasses
import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import metroconf
from metroconf.settings import READING

PAGE = Path(__file__).parent / "reference" / "api.md"
_PLUGINS = sorted((PAGE.parents[2] / "plugins").glob("*/arrays.py"))
_FOR_PLUGINS = [f"metroconf.{name}" for name in ("plugin", "numerics", "document", "testing")]
_HEAD = """# API reference

`python docs/make_api.py` writes this page from the docstrings; Python's `help` gives them in full.
[Pipelines and Python](../how-to/pipelines.md) introduces the API. The keywords for [reading files](input.md) are
described by `help(metroconf.read)`. The examples run in a checkout, after `import metroconf`."""


def _markdown(docstring: str) -> Iterator[str]:
    """From numpydoc's sections."""
    summary, *sections = re.split(r"^(\w+)\n-{3,}\n", docstring, flags=re.MULTILINE)
    yield summary.strip().replace("``", "`")
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            yield f"```pycon\n{body.strip()}\n```"
            continue
        entries, _, rest = body.replace("``", "`").partition("\n\n")
        lines = []
        for head, text in re.findall(r"^(\S.*)((?:\n +.*)*)", entries, re.MULTILINE):
            names = head.partition(" : ")[0]
            if text and not (title == "Parameters" and set(names.split(", ")) <= READING.keys()):
                lines.append(_item(names, text))
        yield from (f"{title}:", "\n".join(lines), *filter(None, [rest.strip()]))


def _item(name: str, text: str, indent: str = "") -> str:
    entry = " ".join([f"`{name}`:" if text else f"`{name}`", *text.split()])
    return textwrap.fill(
        entry, 120, initial_indent=f"{indent}- ", subsequent_indent=f"{indent}  ", break_on_hyphens=False
    )


def _call(name: str, function: Any) -> str:
    """Without types, and without those defaults that are objects."""

    def bare(own: inspect.Parameter) -> inspect.Parameter:
        is_plain = own.default is own.empty or isinstance(own.default, str | float | int | tuple | None)
        return own.replace(annotation=own.empty, default=own.default if is_plain else ...)

    if (fields := getattr(function, "model_fields", None)) is not None:
        return f"{name}({', '.join(['*', *fields])})" if fields else name
    signature = inspect.signature(function)
    public = [bare(own) for key, own in signature.parameters.items() if key != "self" and key[0] != "_"]
    return name + str(inspect.Signature(public)).replace("=Ellipsis", "=...")


def _summary(thing: Any) -> str:
    return (inspect.getdoc(thing) or "").partition("\n\n")[0].replace("``", "`")


def _members(kind: type) -> dict[str, str]:
    """The summary of each method and property, by its call or name."""
    own = {
        name: value
        for base in kind.__mro__[::-1]
        if base.__module__.startswith("metroconf")
        for name, value in vars(base).items()
    }
    return {
        _call(name, value) if inspect.isfunction(value) else name: _summary(getattr(kind, name))
        for name, value in sorted(own.items())
        if name[0] != "_" and (inspect.isfunction(value) or isinstance(value, property | cached_property))
    }


def _main_api() -> Iterator[str]:
    things = {name: getattr(metroconf, name) for name in metroconf.__all__ if not name.startswith("_")}
    described: set[tuple[str, str]] = set()
    for name, thing in sorted(things.items(), key=lambda item: inspect.isclass(item[1])):
        yield f"### {name}"
        if not inspect.isclass(thing):
            yield f"```text\n{textwrap.fill(_call(name, thing), 120, subsequent_indent='    ')}\n```"
        yield from _markdown(inspect.getdoc(thing) or "")
        if fields := getattr(thing, "model_fields", None):
            yield textwrap.fill(f"Fields: {', '.join(f'`{field}`' for field in fields)}.", 120)
        if inspect.isclass(thing) and (members := _members(thing)):
            yield "\n".join(_item(*member) for member in members.items() if member not in described)
            if shared := [call.partition("(")[0] for call, _ in members.items() & described]:
                yield textwrap.fill(f"As above: {', '.join(f'`{own}`' for own in sorted(shared))}.", 120)
            described |= members.items()


def _own_names(name: str) -> dict[str, Any]:
    """A module's functions and classes, without those that the main API has described."""
    module = importlib.import_module(name)
    named = {key: getattr(module, key) for key in module.__all__ if key not in metroconf.__all__}
    return {
        key: thing
        for key, thing in named.items()
        if inspect.isfunction(thing) or (inspect.isclass(thing) and thing.__module__.startswith("metroconf"))
    }


def _is_made_by_plugins(kind: type) -> bool:
    """The host makes the others: views with private fields, and classes whose docstring has no parameters."""
    if dataclasses.is_dataclass(kind):
        return not any(field.name.startswith("_") for field in dataclasses.fields(kind))
    return hasattr(kind, "model_fields") or "Parameters\n" in (inspect.getdoc(kind) or "")


def _attributes(kind: type) -> list[str]:
    listed = (inspect.getdoc(kind) or "").partition("Attributes\n")[2]
    return [
        name
        for line in re.findall(r"^(\w[\w, ]*?)(?: : .*)?$", listed, re.MULTILINE)
        for name in line.split(", ")
    ]


def _signatures(module: str) -> Iterator[str]:
    """Each with the first sentence of its docstring."""
    for name, thing in _own_names(module).items():
        is_called = inspect.isfunction(thing) or _is_made_by_plugins(thing)
        yield _item(_call(name, thing) if is_called else name, re.split(r"(?<=\.)\s", _summary(thing))[0])
        if inspect.isclass(thing) and (
            members := [*([] if is_called else _attributes(thing)), *_members(thing)]
        ):
            yield "  Members: " + ", ".join(f"`{member}`" for member in dict.fromkeys(members)) + "."


def _paragraphs() -> Iterator[str]:
    yield from (_HEAD, "## metroconf", *_main_api())
    for module in _FOR_PLUGINS:
        yield from (f"## {module}", "\n".join(_signatures(module)))
    yield "## On arrays\n\nThe methods without a study."
    arrays = [f"{path.parent.name}.arrays" for path in _PLUGINS]
    yield "\n".join(_item(name, ", ".join(f"`{key}`" for key in _own_names(name))) for name in arrays)


def text() -> str:
    return "\n\n".join(_paragraphs()) + "\n"


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
