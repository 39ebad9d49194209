"""Checking a request, and making the job that answers it."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metroconf.api.advice import loaded_for
from metroconf.api.further_inputs import Pending, columns_read, read_input, stored_input
from metroconf.api.gathering import gathered_input
from metroconf.api.kinds import built_on_leader, check_study, checking_kind, kind_for, pointing_to_inputs
from metroconf.api.reading import FilePath, Reading
from metroconf.errors import InputError, Refusal
from metroconf.findings import Finding
from metroconf.host.aim import Aim
from metroconf.host.choice import Choice, choose, with_headline
from metroconf.host.discovery import installed
from metroconf.host.further_input import Gathered
from metroconf.host.ignored_columns import without_pooling
from metroconf.host.kind import Kind
from metroconf.host.method import Method
from metroconf.host.options import option_values
from metroconf.host.records import Stamp
from metroconf.host.runner import Job
from metroconf.ingest.reader import Source
from metroconf.numerics import checked_level
from metroconf.results.analysis import Analysis, Request
from metroconf.study.dataset import labs_of

if TYPE_CHECKING:
    from metroconf.api.about import Description

# Beyond these, tail probabilities are lost in the error of the numerical methods.
_LEVELS = (0.5, 0.999999)


def names(value: str | Sequence[str] | None) -> list[str]:
    """A list of names, from one, several, or a comma-separated string of them."""
    items = value.split(",") if isinstance(value, str) else list(value or ())
    return [str(item).strip() for item in items if str(item).strip()]


def whole_number(name: str, value: Any, least: int, most: int = 2**63 - 1) -> int:
    if not isinstance(value, numbers.Real) or not least <= value <= most or int(value) != value:  # type: ignore[operator, call-overload]
        said = "{name}: found {found}; give a whole number from {least} to {most:,}."
        raise Refusal(said, name=name, found=repr(value), least=least, most=most)
    return int(value)  # type: ignore[call-overload]


def requested_level(level: Any) -> float:
    return checked_level(level, *_LEVELS, name=Finding("{--level}"))


def _coverage_factor(k: Any) -> float | None:
    # A level typed in its place, as 0.95 or 95, would give a U that looks right.
    if k is not None and (isinstance(k, bool) or not isinstance(k, numbers.Real) or not 1 <= float(k) <= 20):
        raise Refusal(
            "{--doe-k}: found {found}; give a coverage factor from 1 to 20, such as 2.", found=repr(k)
        )
    return None if k is None else float(k)


@dataclass(frozen=True)
class Work:
    """The job on the results, the files that they came from, and the further inputs."""

    job: Job
    sources: Sequence[Source]
    inputs: Mapping[str, Pending]


def _inputs(
    kind: Kind,
    given: Mapping[str, Any],
    stored: Analysis | None,
    results: Analysis,
    choices: Sequence[Choice],
    key: "FilePath | None",
) -> dict[str, Pending]:
    """In the kind's order. One that is not given is that of the `stored` analysis of the same study."""
    found: dict[str, Pending | None] = {}
    for declared in kind.inputs:
        name, request = declared.name, results.request
        if name in given and isinstance(declared.use, Gathered):
            found[name] = gathered_input(kind, declared, given[name], results, key)
        elif name in given:
            found[name] = read_input(
                kind, name, given[name], results.study, request, columns_read(name, request, choices)
            )
        elif stored and name in stored.inputs:
            found[name] = stored_input(kind, declared, stored.inputs[name], request)
    return {name: own for name, own in found.items() if own}


def make_work(
    reading: Reading,
    *,
    methods: str | Method | Sequence[str | Method] | None,
    options: Mapping[str, Mapping[str, Any]] | None,
    model: str | None,
    responses: str | Sequence[str] | None,
    level: float,
    seed: int,
    headline: str | Method | None = None,
    doe_k: float | None = None,
    title: str | None = None,
    about: "Description | None" = None,
    blind: "FilePath | None" = None,
    kind: str | None = None,
    inputs: Mapping[str, Any] | None = None,
    **further: Any,
) -> Work:
    if not isinstance(inputs, Mapping | None):
        raise InputError('inputs: give them by name, as in {"NAME": "FILE.csv"}.')
    inputs = inputs or {}
    wanted = [methods] if isinstance(methods, str | Method) else list(methods or ())
    if strays := [item for item in wanted if not isinstance(item, str | Method)]:
        raise InputError(f"methods: found {strays[0]!r}; give names of methods, or Method objects.")
    if not isinstance(options or {}, Mapping) or not all(
        isinstance(v, Mapping) for v in (options or {}).values()
    ):
        raise InputError('options: give them by method, as in {"METHOD": {"OPTION": value}}.')
    if not isinstance(model, str | None):
        raise InputError(f"model: found {model!r}; give a formula as text, such as 'y ~ x'.")
    if not isinstance(headline, str | Method | None):
        raise Refusal("{--headline}: found {found}; give the name of a method.", found=repr(headline))
    settings = {name: option_values(given) for name, given in (options or {}).items()}
    named = [item.name if isinstance(item, Method) else item for item in (*wanted, headline or "", *settings)]
    asked = kind_for(kind, inputs, {text.partition(":")[0].strip() for text in named})
    request = Request(
        model=model,
        responses=names(responses),
        methods=[item if isinstance(item, str) else item.name for item in wanted],
        options=settings,
        level=requested_level(level),
        seed=whole_number(Finding("{--seed}"), seed, 0),
        headline=headline.name if isinstance(headline, Method) else headline,
        doe_k=_coverage_factor(doe_k),
        kind=asked.name if asked else None,
        **further,
    )
    wanted = wanted or list(asked.default if asked else ())
    choices, position = choose(installed(), wanted, settings), None
    if headline is not None:
        choices, position = with_headline(installed(), choices, headline, settings)
    choices, position = built_on_leader(asked, choices, position, settings)
    aim = Aim(model, request.responses, choices, request.scenarios, asked.rows if asked else "any")
    checking = asked or checking_kind(choices)
    with pointing_to_inputs(checking):
        loaded = loaded_for(reading.load, aim)
    study, choices = loaded.study, without_pooling(aim, loaded.study)
    check_study(checking if labs_of(study) else asked, study)
    request = request.model_copy(update={"data": loaded.names, "reading": loaded.options})
    stored = reading.stored_analysis(asked.name) if asked else None
    request = request.model_copy(update={"about": stored and stored.request.about})
    if title is not None or about is not None:
        from metroconf.api.about import about_of

        request = request.model_copy(update={"about": about_of(request, study, title, about)})
    pending = _inputs(asked, inputs, stored, Analysis(study, request), choices, blind) if asked else {}
    files = {name: own.job.request.data for name, own in pending.items()}
    request = request.model_copy(update={"inputs": files})
    job = Job(study, request, choices, Stamp.now(study), headline=position)
    job.repeats_headline = bool(asked and asked.leave_one_out)
    job.inputs = {name: own.job.study for name, own in pending.items() if own.declared.method is None}
    if blind is None:
        return Work(job, loaded.sources, pending)
    from metroconf.api.blinding.job import blinded

    job, jobs = blinded(job, {name: own.job for name, own in pending.items()}, blind)
    if checking and any(isinstance(own.use, Gathered) for own in checking.inputs):
        from metroconf.api.blinding.receipts import keep_receipt

        keep_receipt(job.stamp.study_sha256, [own.study for own in (job, *jobs.values())], Path(blind))
    return Work(job, (), {name: replace(own, job=jobs[name], sources=()) for name, own in pending.items()})
