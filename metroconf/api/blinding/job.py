"""A job with codes for its labs: in the study, the methods' options and the request."""

import os
import warnings
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from metroconf.api.blinding.findings import blind_finding
from metroconf.api.blinding.key import codes_for
from metroconf.api.blinding.options import Renaming
from metroconf.api.blinding.study import blinded_study, coded_order, in_order
from metroconf.api.further_inputs import about_input, columns_read
from metroconf.errors import InputError, Refusal, Remark
from metroconf.host.choice import Choice, split_specification, words_in
from metroconf.host.options import parse_options
from metroconf.host.records import Stamp
from metroconf.host.runner import Job
from metroconf.lab_names import HIDDEN, Names
from metroconf.problem.columns import Columns
from metroconf.problem.within_points import stating
from metroconf.results.analysis import About, Request
from metroconf.study import schema
from metroconf.study.dataset import labs_of
from metroconf.study.row_pairs import as_matrix, as_pairs, covariances_among
from metroconf.text import counted

_FEW = 2
#: Options for reading whose values are files, or may be labs in another spelling.
_MASKED = {
    "correlation": "FILE",
    "covariance": "FILE",
    "sheet": ["SHEET"],
    "labs": [HIDDEN],
    "exclude": [HIDDEN],
}


def blinded(job: Job, inputs: Mapping[str, Job], key: Any) -> tuple[Job, dict[str, Job]]:
    """The job on the results, and those on the further inputs. A name that any of them has is hidden in all."""
    if not isinstance(key, str | os.PathLike):
        raise InputError(f"blind: found {key!r}; give the path of the key, such as 'key.csv'.")
    if not labs_of(job.study):
        raise Refusal("{--blind} gives labs codes, but no column names labs. Give {--column:lab=NAME}.")
    every = [job, *inputs.values()]
    labs = dict.fromkeys(lab for own in every for lab in labs_of(own.study))
    names = Names(labs, {file for own in every for file in _files(Columns(own.study), own.request)})
    _check(job, names)
    for name, own in inputs.items():
        with about_input(name):
            _check(own, names)
    codes, further = codes_for(labs, Path(key)), {}
    for name, own in inputs.items():
        with about_input(name):
            further[name] = _blinded(own, codes, names, columns_read(name, job.request, job.choices))
    for name, pairs in covariances_among(job.inputs).items():
        order = coded_order(Columns(job.study), codes)[1]
        matrix = as_matrix(pairs, len(order))[order][:, order]
        study = as_pairs(matrix, pairs.attrs[schema.COVARIANCE_OF], name)
        further[name] = replace(further[name], study=study, stamp=Stamp.now(study))
    blind = _blinded(job, codes, names)
    blind.inputs = {name: further[name].study for name in job.inputs}
    of_inputs = {
        method: own.request.options.get(method, {})
        for own in further.values()
        for method in own.request.methods
    }
    options = {method: given or of_inputs.get(method, {}) for method, given in blind.request.options.items()}
    blind.request = blind.request.model_copy(update={"options": options})
    if job.request.about and job.request.about.logo:
        warnings.warn(
            Remark("The logo is left out of a blind analysis, since it may show a lab."), stacklevel=1
        )
    _warn_of_rare_labels(blind)
    return blind, further


def _warn_of_rare_labels(job: Job) -> None:
    """They cannot be replaced, since the methods may read their spelling."""
    columns = Columns(job.study)
    named = columns.named_by(
        word for own in job.choices if own.method.column_options for word in own.columns()
    )
    keys = [key for key in sorted(named - {"lab", "measurand"}) if not columns.is_date(key)]
    for key in keys if len(labs_of(job.study)) > _FEW else ():
        pairs = set(zip(columns.labels(key), columns.values["lab"], strict=True))
        if rare := sum(n <= _FEW for n in Counter(label for label, _ in pairs if label).values()):
            said = (
                f'The column "{columns.header(key)}" has {counted(rare, "label")} of only one or two labs, which can '
                "tell who they are. The tables, the workbook and the archive keep every label: read them before you "
                "share them."
            )
            warnings.warn(Remark(said), stacklevel=1)


def _check(job: Job, names: Names) -> None:
    columns, labs = Columns(job.study), labs_of(job.study)
    for choice in job.choices:
        if (
            choice.method.rows == "changing"
            and choice.reason == "named"
            and schema.SOURCE_FILE in columns.values
        ):
            raise Refusal(
                "{--blind} hides the files, and {name} may take them as its stages. Give one file, with a column of "
                "stages.",
                name=choice.method.name,
            )
        is_asked_for = not choice.obstacle and choice.reason != "default"
        if choice.method.conformance.ordered and is_asked_for and len(labs) > 1:
            raise Refusal(
                "{--blind} puts the rows in another order, and {name} depends on their order.",
                name=choice.method.name,
            )
    for text in (job.request.model or "", *job.request.responses, *job.request.scenarios):
        if names.occur_in(text):
            raise Refusal(
                '{--blind}: "{text}" holds the name of a lab or a file. Rename that column.', text=text
            )


def _blinded(job: Job, codes: Mapping[str, str], names: Names, read: Collection[str] = ()) -> Job:
    columns = Columns(job.study)
    used = columns.named_by(
        {*read, *words_in(job.request.scenarios)}.union(*(c.columns() for c in job.choices))
    )
    if job.choices or job.request.responses:
        used |= {*job.plan.context.terms.keys.values(), *(k for own in job.plan.responses for k in own.keys)}
        if covariate := job.plan.context.terms.covariate:
            used.update(*(stating(columns, (covariate, own.measured)) for own in job.plan.responses))
    blind = blinded_study(columns, codes, names, used)
    renaming = Renaming(columns, codes, blind.labels, names)
    choices = [_choice(choice, renaming, blind.shown) for choice in job.choices]
    request = _request(job.request, job.choices, renaming)
    stamp = Stamp.now(blind.study)
    kept = job.progress, job.headline, job.repeats_headline
    return Job(blind.study, request, choices, stamp, *kept, exact_covariates=job.exact_covariates)


def _files(columns: Columns, request: Request) -> Collection[str]:
    """A name without an ending may be any word, as "DataFrame" is, and counts only where it tells rows apart."""
    given = [columns.source, *request.data, *map(request.reading.get, ("correlation", "covariance"))]
    files = {Path(name).name for name in given if isinstance(name, str) and Path(name).suffix}
    return files | set(columns.values.get(schema.SOURCE_FILE, ()))


def _choice(choice: Choice, renaming: Renaming, shown: Mapping[str, str]) -> Choice:
    if choice.options is None:  # its obstacle is in the method, and says nothing of the data
        return choice
    if choice.obstacle:
        choice = replace(choice, obstacle=(choice.obstacle[0], blind_finding(choice.obstacle[1], shown)))
    if changes := renaming.changes(choice):
        choice = replace(choice, options=parse_options(choice.method, choice.option_values() | changes))
    return choice


def _request(request: Request, choices: Sequence[Choice], renaming: Renaming) -> Request:
    def settings(method: str, given: Mapping[str, Any]) -> dict[str, Any]:
        """Those of a method that does not run are left out, since nothing says what they mean."""
        own = [choice for choice in choices if choice.method.name == method and choice.options is not None]
        if not own and method in request.methods:
            return renaming.without_names(method, given)  # an input's, which the kind has yet to complete
        return renaming.typed(own, given) if own else {}

    def specification(text: str) -> str:
        method, given = split_specification(text)
        return ":".join([method, *(f"{option}={value}" for option, value in settings(method, given).items())])

    names = renaming.names
    reading = {
        key: _MASKED.get(key, names.hidden(value)) for key, value in request.reading.items() if key != "study"
    }
    if isinstance(excluded := request.reading.get("exclude_from"), dict):
        reading["exclude_from"] = {renaming.measurand(name): [HIDDEN] for name in excluded}
    changes = {
        "data": [],
        "inputs": {name: ["FILE"] for name in request.inputs},
        "reading": reading,
        "methods": list(map(specification, request.methods)),
        "headline": request.headline and specification(request.headline),
        "options": {method: settings(method, given) for method, given in request.options.items()},
        "about": request.about and _about(request.about, renaming),
        "blind": True,
    }
    return request.model_copy(update=changes)


def _about(about: About, renaming: Renaming) -> About:
    """Without the pilot and the logo, which may show a lab in a form that cannot be recognised."""
    codes, names = renaming.codes, renaming.names

    def coded(given: Mapping[str, str]) -> dict[str, str]:
        reasons = {codes[lab]: names.hidden(reason) for lab, reason in given.items()}
        return {code: reasons[code] for code in sorted(reasons, key=in_order)}

    return About(
        **{
            entry: names.hidden(getattr(about, entry))
            for entry in ("title", "code", "status", "date", "abstract")
        },
        # Round 12 is not lab 12.
        entries={entry: names.hidden(text, whole=False) for entry, text in about.entries.items()},
        exclusions=coded(about.exclusions),
        exclusions_from={renaming.measurand(name): coded(own) for name, own in about.exclusions_from.items()},
    )
