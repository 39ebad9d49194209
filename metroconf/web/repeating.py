"""The command that repeats an analysis of the page, and the files that it reads."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import metroconf
from metroconf.flags import flag_words, shell_text
from metroconf.plugin import Source
from metroconf.web.catalogue import SETTINGS
from metroconf.web.context import Json
from metroconf.web.uploads import Uploads


def of_stored(archive: Source, number: int, report: str) -> tuple[Json, list[Source]]:
    words = ["metroconf", "report", archive.name, *flag_words({"analysis": number, "report": report})]
    return {"command": shell_text(words), "configuration": ""}, [archive]


def of_new(
    results: metroconf.Results, uploads: Uploads, given: Json, key: Source | None, report: str
) -> tuple[Json, list[Source]]:
    """`given` are the keywords that reading and the analysis took. The files are without the key."""
    matrices = {use: own for use in ("correlation", "covariance") if (own := uploads.one(use))}
    inputs = [file for own in uploads.inputs.values() for file in own]
    files = [*uploads.data, *matrices.values(), *inputs, *filter(None, [uploads.one("logo")])]
    flags: Json = {"leave_one_out": given.get("leave_one_out")}
    if key is not None:
        flags |= _withheld(uploads, given) | {use: own.name for use, own in matrices.items()}
        flags["blind"] = key.name
    if about := given.get("about"):
        logo = uploads.one("logo")
        lines = _toml(about | ({"logo": logo.name} if logo else {}))
        text = uploads.one("about") or Source("about.toml", b"")
        files.append(Source(text.name, "".join(f"{line}\n" for line in lines).encode()))
        flags["about"] = text.name
    if title := given.get("title") or (about or {}).get("title"):
        flags["title"] = title
    flags["report"] = report
    configuration = results.configuration(**flags)
    files.append(Source("analysis.toml", configuration.encode()))
    return {"command": results.command(**flags), "configuration": configuration}, files


def _withheld(uploads: Uploads, given: Json) -> Json:
    """A blind analysis does not know the names that were in its request."""
    options = {
        f"{method}.{name}": value if isinstance(value, str) else json.dumps(value)
        for method, own in given.get("options", {}).items()
        for name, value in own.items()
    }
    named = {
        "data": [own.name for own in uploads.data],
        "input": {name: list(map(uploads.named, files)) for name, files in uploads.inputs.items()},
        "set": options,
        **{key: given.get(key) for key in ("study", *(own.keyword for own in SETTINGS))},
    }
    return {key: value for key, value in named.items() if value}


def _toml(table: Mapping[str, Any], path: tuple[str, ...] = ()) -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _toml(value, (*path, key))
        else:
            yield f"{'.'.join(map(_quoted, (*path, key)))} = {_quoted(str(value))}"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
