"""Finding the kind of study that a request asks for, and calling its code."""

import json
import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout

import xarray as xr

from metroconf.errors import InputError, Refusal, finding_of, listing, unknown_name
from metroconf.findings import Finding, joined
from metroconf.host.choice import Choice, Settings, choose
from metroconf.host.discovery import PLUGIN_ERRORS, describe_error, installed
from metroconf.host.kind import Kind
from metroconf.ingest.roles.joining import FILES_DIFFER


def kind_for(name: str | None, inputs: Collection[str] = (), methods: Collection[str] = ()) -> Kind | None:
    """The kind of that name; or else the one that takes all these inputs. Among several, the methods named decide."""
    if name is None and not inputs:
        return None
    kinds = installed().kinds
    if name is None:
        name = _taking(inputs, methods)
    if not isinstance(name, str) or name not in kinds:
        broken = "".join(f"\nThe {origin} failed to load: {why}" for origin, why in installed().failures)
        raise InputError(unknown_name("kind", str(name), kinds) + broken)
    declared = _inputs_of(kinds[name])
    for stray in (own for own in inputs if own not in declared):
        unknown = unknown_name("input", str(stray), declared)
        raise Refusal("{--kind:{name}}: {unknown}", name=name, unknown=unknown)
    return kinds[name]


def _inputs_of(kind: Kind) -> list[str]:
    return [own.name for own in kind.inputs]


def _taking(inputs: Collection[str], methods: Collection[str]) -> str:
    declared = {name: _inputs_of(kind) for name, kind in installed().kinds.items()}
    known = dict.fromkeys(name for names in declared.values() for name in names)
    for stray in (name for name in inputs if name not in known):
        raise InputError(unknown_name("input", str(stray), known))
    suited = [kind for kind, names in declared.items() if set(inputs) <= set(names)]
    if not suited:
        raise InputError(f"No kind of study takes all these inputs: {listing(inputs)}.")
    suited = [kind for kind in suited if set(methods) & set(installed().kinds[kind].default)] or suited
    if len(suited) > 1:
        raise Refusal(
            "Several kinds of study take {inputs}: {kinds}. Choose one with {--kind}.",
            inputs=listing(inputs),
            kinds=listing(suited),
        )
    return suited[0]


def built_on_leader(
    kind: Kind | None, choices: Sequence[Choice], headline: int | None, settings: Settings
) -> tuple[list[Choice], int | None]:
    """The choices and the headline's position, after `Kind.builds_on`."""
    if not (kind and kind.builds_on):
        return list(choices), headline
    leader, own = choices[headline or 0], kind.default[0]
    if leader.method.name == own or leader.reason != "named":
        return list(choices), headline
    values = leader.option_values()
    typed = {
        name: values[name] if isinstance(values[name], str) else json.dumps(values[name])
        for name in leader.given
    }
    method = ":".join([leader.method.name, *(f"{name}={text}" for name, text in typed.items())])
    same = [choice for choice in choices if choice.method.name == own]
    given = (
        {name: same[0].option_values()[name] for name in same[0].given} if same else {**settings.get(own, {})}
    )
    if given.setdefault(kind.builds_on, method) != method:
        raise InputError(
            f"Both {method} and {given[kind.builds_on]} are chosen for {own} to build on. Choose one."
        )
    built = choose(installed(), [own], {own: given})
    return [*built, *(choice for choice in choices if choice not in same[:1])], 0


def checking_kind(choices: Sequence[Choice]) -> Kind | None:
    """The kind that checks the results where none is asked for."""
    named = {choice.method.name for choice in choices if choice.reason == "named"}
    return next((kind for kind in installed().kinds.values() if named & {*kind.checked_methods}), None)


def check_study(kind: Kind | None, study: xr.Dataset) -> None:
    if kind and kind.check:
        with code_of(kind):
            try:
                kind.check(study.copy(deep=True))
            except InputError as error:
                if not kind.inputs:
                    raise
                raise _with_inputs(kind, finding_of(error)) from None


@contextmanager
def code_of(kind: Kind) -> Iterator[None]:
    """What a kind prints stays out of the results, and its own fault is not shown as a traceback."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except InputError:
        raise
    except PLUGIN_ERRORS as error:
        raise InputError(f'The kind "{kind.name}" failed. {describe_error(error)}') from error


@contextmanager
def pointing_to_inputs(kind: Kind | None) -> Iterator[None]:
    """A file that cannot be joined with the results may be a further input, which `check_study` never gets to see."""
    try:
        yield
    except Refusal as error:
        if not (kind and kind.inputs and error.finding.code == FILES_DIFFER):
            raise
        raise _with_inputs(kind, error.finding) from None


def _with_inputs(kind: Kind, cause: Finding) -> Refusal:
    flags = joined((Finding("{--input:{name}=FILE}", name=name) for name in _inputs_of(kind)), " or ")
    advice = Finding("If a table holds no results, give it apart from them, as {flags}.", flags=flags)
    return Refusal(cause.but(pieces=joined([cause, advice]).pieces))
