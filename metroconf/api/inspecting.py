"""Reading data without analysing them, to see what is found and all that is wrong."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from metroconf.api.advice import Advice, Attempt
from metroconf.api.kinds import check_study, kind_for
from metroconf.api.marked_cells import places_of, sheets_of
from metroconf.api.reading import Data, Reading
from metroconf.api.requests import names
from metroconf.errors import InputError, finding_of, unknown_name
from metroconf.findings import Finding, Way, as_finding
from metroconf.host.aim import Aim
from metroconf.host.choice import Choice, choose, need_fit
from metroconf.host.discovery import installed
from metroconf.host.options import option_values
from metroconf.ingest.options import ReadOptions
from metroconf.ingest.origin import Loaded, remember_origin
from metroconf.ingest.pipeline import Trace
from metroconf.report.content.describe import study_lines
from metroconf.results.record import Notice
from metroconf.settings import READING


@dataclass
class Readings:
    """`steps` are the options that were assumed after each problem, to find those behind it, and `way` all of them."""

    trace: Trace = field(default_factory=Trace)
    loaded: Loaded | None = None
    problems: list[Finding] = field(default_factory=list)
    steps: list[Way] = field(default_factory=list)
    way: Way = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    responses: list[str] = field(default_factory=list)


def readings(data: Any, keywords: Mapping[str, Any]) -> Readings:
    """`keywords` are those of `inspect`."""
    kind = kind_for(keywords.get("kind"))
    methods = keywords.get("methods") or (kind.default if kind else ())
    choices: Sequence[Choice] = ()
    # A fault in the methods' options is none of the data's; `run` names it.
    with suppress(InputError):
        settings = {name: option_values(given) for name, given in (keywords.get("options") or {}).items()}
        if kind or "methods" in keywords:
            choices = choose(installed(), [methods] if isinstance(methods, str) else list(methods), settings)
    aim = Aim(
        keywords.get("model"),
        names(keywords.get("responses")),
        choices,
        rows=kind.rows if kind else "any",
        other_methods=list(kind.methods) if kind and not keywords.get("methods") else (),
    )
    try:
        options = ReadOptions(**{key: value for key, value in keywords.items() if key in READING})
        reading = Reading(data, options, keywords.get("study"))
    except InputError as error:
        return Readings(problems=[finding_of(error)])
    advice = Advice(reading.load, aim, Attempt().made(reading.load, aim))
    last = advice.path[-1]
    found = Readings(
        trace=next(
            (own.trace for own in reversed(advice.path) if own.trace.grids or own.trace.pages), last.trace
        ),
        loaded=last.loaded,
        problems=[finding_of(own.error).but(ways=advice.steps_from(own)) for own in advice.path if own.error],
        steps=[own.step for own in advice.path[1:]],
        way=last.way,
    )
    if last.loaded is None:
        # The study as `read` gives it still shows the columns, though it does not suit the model.
        found.loaded = Attempt(last.way).made(reading.load, None).loaded
        return found
    try:
        check_study(kind, last.loaded.study)
        _look_at_rows(found, aim.after(last.way), last.loaded.study)
    except InputError as error:
        found.problems.append(finding_of(error))
    return found


def _look_at_rows(found: Readings, aim: Aim, study: xr.Dataset) -> None:
    plan, choices = aim.plan(study), aim.choices
    found.responses = [own.keys[0] for own in plan.responses if len(plan.responses) > 1 or aim.responses]
    of_rows = (n for part in plan.parts for n in part.selection.notices)
    relevant = (n for n in of_rows if not choices or not all(choice.allows_for(n.code) for choice in choices))
    found.notices = list(dict.fromkeys([*(n for part in plan.parts for n in part.notices), *relevant]))
    if need_fit(choices):
        plan.require_fit()


@dataclass(frozen=True)
class Inspection:
    """How data were read. Apart from `study`, it holds only what JSON can.

    Attributes
    ----------
    study : xarray.Dataset or None
        As `read` gives it. After a problem it rests on the first way out of each, if those lead anywhere.
    notes : list of str
        What was read, and which column took which role.
    problems, warnings : list of dict
        Each has a ``message``, and ``places``: the ``sheet`` (its position in `sheets`), ``row`` and ``column`` (from
        0, or None) of the cells that it speaks of. A problem has ``ways``: sets of keywords that each settle it.
    sheets : list of dict
        For each text file or sheet: ``file``, ``sheet``, the table's ``range``, its ``columns`` (``index``, ``header``,
        ``role``), the first and last ``rows`` and those with a problem (``number``, ``kind``, ``cells``), and whether
        that ``is_whole``.
    """

    study: xr.Dataset | None
    notes: list[str]
    problems: list[dict[str, Any]]
    warnings: list[dict[str, Any]]
    sheets: list[dict[str, Any]]


def inspect(
    data: Data,
    *,
    kind: str | None = None,
    model: str | None = None,
    responses: str | Sequence[str] | None = None,
    methods: str | Sequence[str] | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    **reading: Any,
) -> Inspection:
    """Read data without analysing them, and find every problem instead of raising the first.

    `kind`, `model`, `responses`, `methods` and `options` are those of `run`, and say what the data are meant for. Any
    other keyword is one of `read`.

    Examples
    --------
    >>> from metroconf.plugin import Source
    >>> found = metroconf.inspect(Source("results.csv", b"lab,value\\nA,1.2\\nB,<0.5\\nC,1.4\\n"))
    >>> found.problems[0]["places"], found.problems[0]["ways"]
    ([{'sheet': 0, 'row': 3, 'column': 1}], [{'censored': 'drop'}])
    """
    known = [*READING, "study"]
    for name in sorted(reading.keys() - set(known)):
        raise InputError(unknown_name("keyword", name, known))
    purpose = {"kind": kind, "model": model, "responses": responses, "methods": methods, "options": options}
    found = readings(data, reading | purpose)
    problems: list[dict[str, Any]] = [
        {"message": own, "ways": list(map(dict, own.ways)), "places": places_of(own, found.trace)}
        for own in found.problems
    ]
    warnings: list[dict[str, Any]] = [
        {"code": own.code, "message": own.message, "places": places_of(as_finding(own.message), found.trace)}
        for own in found.notices
    ]
    places = [place for finding in (*problems, *warnings) for place in finding["places"]]
    study = None if found.loaded is None else remember_origin(found.loaded)
    return Inspection(
        study=study,
        notes=[] if study is None else study_lines(study, None),
        problems=problems,
        warnings=warnings,
        sheets=list(sheets_of(found.trace, study, found.responses, places, found.way)),
    )
