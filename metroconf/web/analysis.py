"""From the files and choices of a request to what the page shows: the cells, and the outcome."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import metroconf
from metroconf.api.for_page import glance
from metroconf.flags import as_control
from metroconf.web import keys, repeating
from metroconf.web.catalogue import SETTINGS
from metroconf.web.context import Context, Json
from metroconf.web.downloads import stem_of
from metroconf.web.exclusions import Rows, reasons_of, ticks_of, with_ticks
from metroconf.web.kept import Kept
from metroconf.web.uploads import Uploads, as_upload
from metroconf.web.wording import Wording

Request = Mapping[str, Any]

# Only these reach the API.
_PURPOSE = ("kind", "model", "responses", "methods", "options")
_FURTHER = ("level", "doe_k", "seed", "title", "leave_one_out", "headline", "at", "inverse")


def _given(values: Request, keys: Sequence[str]) -> Json:
    return {key: values[key] for key in keys if values.get(key) not in (None, "", [], {})}


def analysis(context: Context, request: Request) -> Json:
    uploads, shown = Uploads(request["files"], context.folder), Json()
    # An archive whose files have come out of it is not needed again before the download.
    is_needed = uploads.is_archive_alone or not request.get("anew")
    archive = uploads.opened(uploads.archive) if uploads.archive and is_needed else None
    keywords = _given(request.get("reading", {}), [own.keyword for own in SETTINGS])
    if archive is not None and (stored := archive.analyses):
        number = min(int(request.get("stored") or len(stored)), len(stored))
        shown |= {"stored": [own.command() for own in stored], "shownAnalysis": number}
        if not request.get("anew"):
            shown |= _stored(stored[number - 1], number, uploads, request)
        if uploads.is_archive_alone:
            study = stored[number - 1].study
            keywords["study"] = 1 + next(i for i, own in enumerate(archive.studies) if own.identical(study))
    if not uploads.data or (uploads.is_archive_alone and "isStored" in shown):
        return shown
    keywords |= {use: own for use in ("correlation", "covariance") if (own := uploads.one(use))}
    data = uploads.readable(uploads.data)
    found, keywords = with_ticks(data, keywords | _given(request, _PURPOSE), ticks_of(request))
    rows = Rows(found.study)
    context.worded = Wording.of_request(request, found)
    shown |= _cells(found, context.worded) | rows.for_the_page()
    if found.study is None or found.problems or request.get("onlyRead") or "isStored" in shown:
        return shown
    try:
        keywords |= _given(request, _FURTHER) | {"about": _about(uploads, request, rows)}
        return shown | _new(context, request, uploads, found.study, keywords)
    except metroconf.InputError as error:
        return shown | {"error": context.text_of(uploads.coded_input() or error)}


def _cells(found: metroconf.Inspection, worded: Wording) -> Json:
    def for_the_page(finding: Json) -> Json:
        return finding | {"message": worded(finding["message"])}

    columns = {} if found.study is None else dict(found.study.items())
    labels = {
        role: list(dict.fromkeys(filter(None, columns[role].values.tolist()))) if role in columns else []
        for role in ("measurand", "unit")
    }
    return {
        "sheets": found.sheets,
        "problems": list(map(for_the_page, found.problems)),
        "warnings": list(map(for_the_page, found.warnings)),
        # After a problem they would tell of a way out that is only assumed.
        "notes": [] if found.problems else list(map(worded, found.notes)),
        "headers": [own.attrs.get("header", key) for key, own in columns.items() if own.ndim == 1],
        "measurands": labels["measurand"],
        "units": labels["unit"] or [own.attrs["unit"] for own in columns.values() if "unit" in own.attrs][:1],
        "isCorrelated": any(own.ndim == 2 for own in columns.values()),
    }


def _about(uploads: Uploads, request: Request, rows: Rows) -> Json:
    """A file that has just been dropped comes before what was typed. Only text is taken, and so no path."""
    typed = {key: str(text) for key, text in request.get("text", {}).items() if text and key != "logo"}
    about: Json = typed | uploads.about()
    if reasons := reasons_of(request.get("reasons", {}), rows):
        about["exclusions"] = {**about.get("exclusions", {}), **reasons}
    return about | ({"logo": logo.content} if (logo := uploads.one("logo")) else {})


def _new(context: Context, request: Request, uploads: Uploads, study: Any, given: Json) -> Json:
    key = keys.laid_out(uploads, context.folder) if request.get("blind") is True else None
    # Repeating with each lab left out takes half the time, and only the documents show it.
    kind = metroconf.kinds().get(given.get("kind", ""))
    is_put_off = bool(kind and kind.leave_one_out) and "leave_one_out" not in given
    is_put_off &= "show" in request and not request.get("whole")
    with context.remarks() as said:
        results = metroconf.run(
            study,
            **_given(
                given | ({"leave_one_out": False} if is_put_off else {}), (*_PURPOSE, *_FURTHER, "about")
            ),
            inputs={name: uploads.readable(files) for name, files in uploads.inputs.items()},
            blind=key,
            progress=context.progress,
        )
    secret = keys.taken_up(uploads, key) if key else None
    report = f"{stem_of(results)}.pdf" if "show" in request else "report.html"
    shown, files = repeating.of_new(results, uploads, given, secret, report)
    whole = {**request, "whole": True}
    if secret:
        shown |= {"key": as_upload(secret, "key"), "names": keys.names_in(secret)}
        whole["files"] = [*(own for own in request["files"] if own["use"] != "key"), shown["key"]]
        files.append(secret)
    if uploads.one("about"):
        shown["fromFile"] = json.loads(json.dumps(uploads.about(), default=str))
    opened = uploads.archive.content if uploads.archive else None
    # The outcome has a document's words, which leave out what is to be set.
    failed = [
        own for own in results if own.reason and not any(r.headline and r.scope == own.scope for r in results)
    ]
    said += [
        text for text in dict.fromkeys(context.worded(own.reason or "") for own in failed[:1]) if "“" in text
    ]
    named = whole | {"blind": False} if secret else None
    kept = Kept(results, opened, True, files, whole if is_put_off else None, named)
    return shown | {"remarks": said} | _results(kept, request)


def _stored(
    results: "metroconf.Results | metroconf.Simulation", number: int, uploads: Uploads, request: Request
) -> Json:
    assert uploads.archive is not None
    shown, files = repeating.of_stored(uploads.archive, number, f"{stem_of(results)}.pdf")
    if "show" not in request:
        shown = {"command": results.command(), "configuration": results.configuration()}
    return (
        shown | {"isStored": True} | _results(Kept(results, uploads.archive.content, False, files), request)
    )


def _results(kept: Kept, request: Request) -> Json:
    """A request that names a measurand to ``show`` gets its outcome, and any other the table of all methods."""
    results = kept.results
    records = results if isinstance(results, metroconf.Results) else ()
    if "show" in request and records:
        shown: Json = {"outcome": _glance(results, request["show"], picture=False)}
    else:
        shown = {"results": results._repr_html_(as_control)}
    return shown | {
        "hasScores": any("scores" in record.tables for record in records),
        "leading": next((record.method for record in records if record.headline), ""),
        "stem": stem_of(results),
        "kept": kept.as_bytes(),
    }


def outcome(context: Context, held: bytes, measurand: str) -> Json:
    """With its picture."""
    return {"outcome": _glance(Kept.of(held).results, measurand, picture=True)}


def _glance(results: "metroconf.Results | metroconf.Simulation", measurand: str, picture: bool) -> Json:
    shown = glance(results, measurand, picture=picture)
    return asdict(shown) | {"html": Wording.of_results(results).in_warnings(shown.html)}


def completed(context: Context, held: bytes, with_names: bool) -> Kept:
    """With all that was put off; and, if asked, the same analysis without codes."""
    kept = Kept.of(held)
    if (request := (kept.named if with_names else None) or kept.whole) is None:
        return kept
    if "kept" not in (answer := analysis(context, request)):
        raise metroconf.InputError(answer["error"])
    return Kept.of(answer["kept"])
