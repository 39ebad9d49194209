"""Running a stored analysis again."""

import json
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Literal

from metroconf.api.blinding.job import blinded
from metroconf.api.blinding.key import codes_for
from metroconf.api.gathering import with_tables
from metroconf.api.requests import requested_level, whole_number
from metroconf.errors import InputError, Refusal, finding_of
from metroconf.host.choice import Choice, find_entry, make_choice
from metroconf.host.discovery import installed
from metroconf.host.parallel import Workers
from metroconf.host.records import Stamp
from metroconf.host.runner import Job, run_job
from metroconf.problem.problem import Progress, no_progress
from metroconf.results.analysis import DRAWN_COVARIATES, MAX_DRAWS, Analysis, Coverage
from metroconf.results.headline import headlines
from metroconf.results.record import Record
from metroconf.results.standard_tables import LEAVE_ONE_OUT
from metroconf.study.dataset import labs_of

Item = Record | Coverage


def options_key(item: Item) -> str:
    return json.dumps([item.method, item.options], sort_keys=True)


def answers_of(analysis: Analysis) -> list[Item]:
    items: list[Item] = [*analysis.records, *analysis.coverage]
    return [item for item in items if item.status in ("ok", "incomplete")]


def stored_choice(item: Item) -> Choice:
    """The stored options have their defaults filled in, so a default that has changed since plays no part."""
    registry, made = installed(), item.provenance
    if item.method not in registry.methods:
        raise InputError(f"the method is missing; it came from {made.plugin} {made.plugin_version}".strip())
    return make_choice(find_entry(registry, registry.methods, item.method), item.options, "listed")


def job_for(analysis: Analysis, choices: Sequence[Choice], progress: Progress = no_progress) -> Job:
    request = analysis.request
    requested_level(request.level)
    whole_number("seed", request.seed, 0)
    if request.command == "simulate":
        whole_number("draws", request.draws, 1, MAX_DRAWS)
        request = request.model_copy(
            update={"scenarios": list(dict.fromkeys(row.scenario for row in analysis.coverage))}
        )
    # The kind that asked for this table may no longer be installed.
    repeated = [(own.method, own.options) for own in analysis.records if LEAVE_ONE_OUT in own.tables]
    choices = [replace(c, is_repeated=(c.method.name, c.option_values()) in repeated) for c in choices]
    inputs = {name: own.study for name, own in analysis.inputs.items() if not own.request.methods}
    exact = bool(analysis.coverage) and not any(DRAWN_COVARIATES in row.details for row in analysis.coverage)
    stamp = Stamp.now(analysis.study)
    return Job(analysis.study, request, choices, stamp, progress, inputs=inputs, exact_covariates=exact)


def done(job: Job, workers: Workers) -> Analysis:
    if not job.choices:
        return Analysis(job.study, job.request)
    if job.request.command == "run":
        return Analysis(job.study, job.request, with_tables(job, run_job(job, workers).records))
    from metroconf.simulation.engine import simulate_job

    return Analysis(job.study, job.request, coverage=simulate_job(job, workers)[0])


def blinded_again(analyses: Sequence[Analysis], key: Path) -> list[Analysis]:
    """Names cannot safely be taken out of finished records, so the methods run again on the coded studies."""
    named = [analysis for analysis in analyses if not analysis.request.blind]
    if not all(labs_of(analysis.study) for analysis in named):
        raise Refusal(
            "{--blind} gives labs codes, and a study of this archive has no labs. Choose with {--analysis}."
        )
    studies = (own.study for analysis in named for own in (analysis, *analysis.inputs.values()))
    codes_for(dict.fromkeys(chain(*map(labs_of, studies))), key)
    return [analysis if analysis.request.blind else _blinded(analysis, key) for analysis in analyses]


def _job_again(analysis: Analysis, items: Sequence[Item], reason: Literal["named", "listed"]) -> Job:
    choices: dict[str, Choice] = {}
    for name, item in {options_key(item): item for item in items}.items():
        try:
            choices[name] = replace(
                stored_choice(item), given=tuple(item.provenance.options_given), reason=reason
            )
        except InputError as error:
            raise Refusal(
                "{--blind} runs {method} again, but {error}.", method=item.method, error=finding_of(error)
            ) from None
    job = job_for(analysis, list(choices.values()))
    leading = {options_key(record) for record in headlines(analysis.records)}
    if len(leading) == 1 and leading <= choices.keys():
        job.headline = list(choices).index(leading.pop())
    return job


def _blinded(analysis: Analysis, key: Path) -> Analysis:
    # An input's method that did not apply runs again too, or its refusal would vanish from the report.
    inputs = {name: _job_again(own, own.records, "named") for name, own in analysis.inputs.items()}
    job, inputs = blinded(_job_again(analysis, answers_of(analysis), "listed"), inputs, key)
    further = {name: done(own, Workers(1)) for name, own in inputs.items()}
    return replace(done(job, Workers(1)), number=analysis.number, inputs=further)
