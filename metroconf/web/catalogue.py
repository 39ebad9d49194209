"""What is installed, as the page needs it to make its forms. Whatever a plugin does not declare has a fallback."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from functools import cache
from typing import Any

import metroconf
from metroconf.plugin import Gathered, Kind, Method
from metroconf.settings import READING
from metroconf.web.context import Context, Json

#: The options for reading that a request may set. None is a path: files come as their bytes.
SETTINGS = [own for own in READING.values() if own.shape != "file"]


def catalogue(context: Context) -> Json:
    return _installed()


@cache
def _installed() -> Json:
    methods = metroconf.methods()
    return {
        "kinds": [
            _kind(own, methods)
            for own in sorted(metroconf.kinds().values(), key=lambda own: own.page.position)
        ],
        "methods": list(map(_method, methods.values())),
        "reading": list(map(asdict, SETTINGS)),
    }


def _in_words(name: str) -> str:
    return name[:1].upper() + name[1:].replace("_", " ").replace("-", " ")


def _kind(kind: Kind, installed: Mapping[str, Method]) -> Json:
    """Mappings go as pairs, which keep their order."""
    of_inputs = {own.method for own in kind.inputs} - set(kind.default)
    methods = {name: words for name, words in kind.methods.items() if name in installed.keys() - of_inputs}
    return {
        "name": kind.name,
        "title": kind.title,
        "default": list(kind.default),
        "methods": list(methods.items()),
        "usual": [name for name in kind.page.usual or methods if name in methods],
        "buildsOn": bool(kind.builds_on),
        "options": list(kind.page.options),
        "inputs": [
            {
                "name": own.name,
                "title": own.title or _in_words(own.name),
                "summary": own.summary,
                "method": own.method,
                "takesArchives": isinstance(own.use, Gathered),
            }
            for own in kind.inputs
        ],
        "details": list(kind.details.items()),
        "sections": list(kind.sections.items()),
        "statuses": list(kind.page.statuses),
        "curve": kind.page.curve,
        "doeK": kind.page.doe_k,
        "hasSheets": kind.sheets is not None,
    }


def _method(method: Method) -> Json:
    fields = method.options.model_fields
    try:
        schema = method.options.model_json_schema()
    except Exception:
        # Options of a type that JSON Schema lacks can still be typed.
        schema = {"properties": {key: {"description": field.description} for key, field in fields.items()}}
    definitions = schema.get("$defs", {})
    options = [
        ({"names": "column"} if key in (method.column_options or ()) else {})
        | own
        | {"name": key, "required": key in schema.get("required", ())}
        | {"label": (key in fields and fields[key].title) or _in_words(key)}
        | _forms(own, definitions)
        for key, own in schema["properties"].items()
    ]
    return {
        "name": method.name,
        "summary": method.summary,
        "handlesCorrelation": method.handles_correlation,
        "options": options,
        "definitions": definitions,
    }


def _forms(option: Json, definitions: Json) -> Json:
    """The `choices` that an option lists, with their words, and what else it `takes`, by JSON Schema's names."""
    choices: list[Any] = []
    takes: list[str] = []
    for member in _members(option, definitions):
        kind = "percentage" if member.get("format") == "percentage" else member.get("type", "string")
        if "enum" in member or "const" in member:
            choices += member.get("enum") or [member["const"]]
        elif kind == "array":
            items = {own.get("type") for own in _members(member.get("items", {}), definitions)}
            takes.append("array" if "string" in items else "numbers")
        elif kind != "null" and not (kind == "object" and option.get("by_measurand")):
            takes.append("number" if kind == "integer" else kind)
    words = option.get("words", {})
    return {
        "choices": [
            [own, words.get(str(own), str(own).replace("_", " "))] for own in choices or words if own != ""
        ],
        "takes": list(dict.fromkeys(takes)),
    }


def _members(schema: Json, definitions: Json) -> Iterator[Json]:
    if "$ref" in schema:
        yield from _members(definitions.get(schema["$ref"].rpartition("/")[2], {}), {})
    elif members := schema.get("anyOf") or schema.get("oneOf"):
        for member in members:
            yield from _members(member, definitions)
    else:
        yield schema
