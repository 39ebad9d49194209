"""What is installed, as text."""

import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from metroconf.host.discovery import Entry, Registry
from metroconf.host.kind import Kind
from metroconf.report.text.terminal import Page


def _when(entry: Entry) -> str:
    if entry.conflict:
        return "conflict"
    return (entry.method.default_when or "where it applies") if entry.method.default else ""


def _methods_table(page: Page, entries: Iterable[Entry], when: Callable[[Entry], str] = _when) -> None:
    def summary(entry: Entry) -> str:
        origin = entry.origin
        supplier = "" if origin.distribution == "metroconf" else f" ({origin.distribution} {origin.version})"
        return entry.method.summary + supplier

    rows = [
        [entry.method.name, when(entry), "yes" if entry.method.handles_correlation else "", summary(entry)]
        for entry in entries
    ]
    if rows:
        page.table(["method", "runs by default", "correlation", "summary"], rows, indent=2)
    page.line()


def _kind(page: Page, kind: Kind, entries: Mapping[str, Entry]) -> None:
    def when(entry: Entry) -> str:
        if entry.conflict or not kind.default:
            return _when(entry)
        with_input = (f"with --input {own.name}" for own in kind.inputs if own.method == entry.method.name)
        return "with this kind" if entry.method.name in kind.default else next(with_input, "")

    inputs = f", with --input {', '.join(own.name for own in kind.inputs)}" if kind.inputs else ""
    page.paragraph(f"{kind.title}: --kind {kind.name}{inputs}")
    names = dict.fromkeys([*kind.default, *kind.methods])
    _methods_table(page, (entries[name] for name in names if name in entries), when)


def catalogue_text(registry: Registry) -> str:
    """By kind of study. Each has its default methods first, and then the others as it declares them."""
    page, kinds = Page(), sorted(registry.kinds.values(), key=lambda kind: kind.page.position)
    for kind in kinds:
        _kind(page, kind, registry.methods)
    listed = {name for kind in kinds for name in kind.methods}
    if others := [entry for name, entry in registry.methods.items() if name not in listed]:
        page.line("Other methods")
        _methods_table(page, others)
    page.paragraph(
        "Without -m, the methods that run by default are used; one that does not apply to the data is left out. "
        "A method that allows for a stated correlation is marked."
    )
    page.paragraph(f"Readers: {', '.join(reader.name for reader in registry.readers)}")
    page.paragraph(f"Commands from plugins: {', '.join(registry.commands) or 'none'}")
    page.paragraph("`metroconf methods NAME` gives a method's options and assumptions.")
    if registry.failures:
        page.line()
        page.line("Failed to load:")
    for origin, reason in registry.failures:
        page.paragraph(f"{origin}: {reason}", "- ")
    return str(page)


def option_choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [str(value) for value in get_args(annotation)]
    return [choice for member in get_args(annotation) for choice in option_choices(member)]


def _takes_more(annotation: Any) -> bool:
    """Than the words that it lists."""
    if get_origin(annotation) is Literal or annotation is type(None):
        return False
    return (
        any(map(_takes_more, get_args(annotation))) if get_args(annotation) else isinstance(annotation, type)
    )


def _option_heading(name: str, field: FieldInfo) -> str:
    choices = option_choices(field.annotation)
    if field.is_required():
        default = "required"
    else:
        value = field.get_default(call_default_factory=True)
        default = "optional" if value is None else f"default {json.dumps(value, default=str).strip(chr(34))}"
    if choices and _takes_more(field.annotation):
        choices.append("...")
    return f"  {name}{' = ' + ' | '.join(choices) if choices else ''}  ({default})"


def method_text(entry: Entry) -> str:
    method, page = entry.method, Page()
    page.paragraph(f"{method.name}: {method.summary}")
    page.paragraph(f"From the {entry.origin}. Runs by default: {_when(entry) or 'no'}.")
    allows = "allows for" if method.handles_correlation else "does not apply to a study with"
    page.paragraph(f"It {allows} a stated correlation.")
    if method.citation:
        page.paragraph(method.citation, "Cite: ")
    if method.assumptions:
        page.line()
        page.line("Assumptions")
    for assumption in method.assumptions:
        page.paragraph(assumption, "  - ")
    page.line()
    fields = method.options.model_fields
    page.line(f"Options, given as --set {method.name}.OPTION=VALUE" if fields else "It has no options.")
    for name, field in fields.items():
        page.line(_option_heading(name, field))
        if field.description:
            page.paragraph(field.description, "      ")
    if method.scenarios:
        page.line()
        page.line("Scenarios that it offers to `metroconf simulate`")
    for scenario in method.scenarios:
        page.paragraph(scenario.summary, f"  {scenario.name}: ")
    return str(page)
