"""From a stored analysis back to the choices that make it. `unpacking` gives its files."""

from collections.abc import Mapping
from typing import Any

import metroconf
from metroconf import InputError
from metroconf.api.for_page import glance
from metroconf.web.context import Context, Json
from metroconf.web.downloads import is_blind
from metroconf.web.unpacking import files_of, study_files
from metroconf.web.uploads import Uploads

_FURTHER = ("level", "seed", "doe_k", "leave_one_out")
_OF_ALL_KINDS = ("title", "code", "pilot", "status", "date", "abstract")


def restoration(context: Context, request: Mapping[str, Any]) -> Json:
    """Of the analysis ``stored``, or else the last that is no simulation."""
    uploads = Uploads(request["files"], context.folder)
    if uploads.archive is None:
        raise InputError("There is no archive to open.")
    archive = uploads.opened(uploads.archive)
    analyses = dict(enumerate(archive.analyses, 1))
    if not analyses:
        return {"files": study_files(archive.studies[-1]), "choices": {}, "analyses": [], "number": 0}
    runs = [number for number, own in analyses.items() if isinstance(own, metroconf.Results)]
    number = request["stored"] if request.get("stored") in analyses else (runs or list(analyses))[-1]
    stored = analyses[number]
    files, reading = files_of(stored)
    return {
        "files": files,
        "choices": _choices(stored, reading),
        "analyses": list(map(_label, analyses.values())),
        "number": number,
        "isBlind": stored.request["blind"],
        "isAllBlind": is_blind(archive),
    }


def _label(stored: "metroconf.Results | metroconf.Simulation") -> str:
    about = stored.request["about"] or {}
    time = next((own.provenance.time for own in stored), "")[:16].replace("T", " ")
    what = about.get("status") if isinstance(stored, metroconf.Results) else "Simulation"
    return ", ".join(filter(None, [what, about.get("title"), time and f"{time} UTC"]))


def _choices(stored: "metroconf.Results | metroconf.Simulation", reading: Json) -> Json:
    request, reading = stored.request, dict(reading)
    about = request["about"] or {}
    reasons = {**about.get("exclusions_from", {}), "": about.get("exclusions", {})}
    excluded = {**reading.pop("exclude_from", {}), "": reading.pop("exclude", [])}
    text = {entry: about.get(entry) for entry in _OF_ALL_KINDS} | about.get("entries", {})
    return {
        "kind": request["kind"] or glance(stored, picture=False).kind,
        "reading": reading | ({"responses": request["responses"]} if request["responses"] else {}),
        "model": request["model"] or "",
        **_methods(stored),
        "further": {key: request[key] for key in _FURTHER}
        | {key: [own.split(",") for own in request[key]] for key in ("at", "inverse") if request.get(key)},
        "text": {entry: own for entry, own in text.items() if own},
        "ticks": [[measurand, lab, False] for measurand, labs in excluded.items() for lab in labs],
        "reasons": [
            [measurand, lab, reason] for measurand, own in reasons.items() for lab, reason in own.items()
        ],
    }


def _methods(stored: "metroconf.Results | metroconf.Simulation") -> Json:
    """Options come from the records, which have them as values however they were typed.

    A method that ran with several sets of options stays as it was typed, since the form has one set for each.
    """
    request = stored.request
    inputs = stored.inputs.values() if isinstance(stored, metroconf.Results) else ()
    of_inputs = sum(map(len, inputs))
    ran: dict[str, dict[str, Json]] = {}
    for item in stored[: len(stored) - of_inputs]:
        given = {name: item.options[name] for name in item.provenance.options_given if name in item.options}
        ran.setdefault(item.method, {})[item.label] = given
    single = {method: next(iter(own.values())) for method, own in ran.items() if len(own) == 1}
    typed = {
        method: request["options"].get(method, {}) for own in inputs for method in own.request["methods"]
    }
    options = {method: own for method, own in request["options"].items() if method in ran} | typed | single

    def plain(specification: str) -> str:
        method = specification.partition(":")[0].strip()
        return method if method in single else specification

    methods, headline = list(map(plain, request["methods"])), plain(request["headline"] or "")
    if (kind := metroconf.kinds().get(request["kind"])) and kind.builds_on:
        # The method that was put in the lead has become an option of the kind's own.
        methods, headline = [kind.default[0], *methods] if methods else [], ""
    return {
        "methods": list(dict.fromkeys(methods)),
        "headline": headline,
        "options": {method: own for method, own in options.items() if own},
    }
