"""One request on one study, with what came of it: the unit that is archived and reported."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from pydantic import BaseModel, Field, JsonValue

from metroconf.flags import flag_words, shell_text
from metroconf.results.base import Model, Sentence
from metroconf.results.naming import method_label
from metroconf.results.record import Guarantee, Provenance, Record
from metroconf.text import printable

if TYPE_CHECKING:
    import xarray as xr

    from metroconf.ingest.reader import Source

DEFAULT_LEVEL = 0.95
DEFAULT_SEED = 0
DEFAULT_DRAWS = 10_000
#: The detail of a row of coverage that names the covariates which were drawn with errors.
DRAWN_COVARIATES = "covariates_with_errors"
MAX_DRAWS = 10**10
_BASE64 = r"^([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$"


class About(Model):
    """What a report says of the study, beyond its numbers."""

    title: str = ""
    code: str = Field(default="", description="The comparison's identifier.")
    pilot: str = ""
    status: str = Field(default="", description="Such as Draft A.")
    date: str = ""
    abstract: str = Field(default="", description="An empty line parts its paragraphs.")
    exclusions: dict[str, str] = Field(default={}, description="The reason for excluding each lab.")
    exclusions_from: dict[str, dict[str, str]] = Field(
        default={}, description="For each measurand, the reasons that hold for it alone."
    )
    entries: dict[str, str] = Field(
        default={}, description="The details and sections that kinds of study declare."
    )
    logo: str = Field(default="", pattern=_BASE64, description="A PNG or JPEG file, in Base64.")


class Request(Model):
    """What the user asked for."""

    command: Literal["run", "simulate"] = "run"
    data: list[str] = Field(default=[], description="The names of the files that were read.")
    reading: dict[str, JsonValue] = Field(
        default={}, description="The options for reading them that were set."
    )
    model: str | None = None
    responses: list[str] = Field(default=[])
    methods: list[str] = Field(default=[], description="As given to -m; empty for the default methods.")
    options: dict[str, dict[str, JsonValue]] = Field(default={}, description="As given to --set, by method.")
    level: float = DEFAULT_LEVEL
    seed: int = DEFAULT_SEED
    scenarios: list[str] = Field(default=[])
    draws: int | None = None
    headline: str | None = Field(default=None, description="As given to --headline.")
    doe_k: float | None = Field(default=None, gt=0, description="As given to --doe-k.")
    leave_one_out: bool | None = Field(default=None, description="Null leaves it to each method.")
    about: About | None = Field(default=None, description="From --title and --about.")
    blind: bool = Field(default=False, description="Whether the labs' names were replaced by codes.")
    kind: str | None = Field(default=None, description="As given to --kind, or as --input implies.")
    inputs: dict[str, list[str]] = Field(default={}, description="The names of each further input's files.")
    at: list[str] = Field(default=[], description="As given to --at: X, or X,U.")
    inverse: list[str] = Field(default=[], description="As given to --inverse: Y, or Y,U.")

    def _settings(self, further: Mapping[str, Any]) -> dict[str, Any]:
        """By the keywords of the command's flags."""
        given = {
            "kind": self.kind if self.command == "run" else None,
            "input": {name: files or ["DATA"] for name, files in self.inputs.items()},
            **self.reading,
            "model": self.model or None,
            "responses": self.responses,
            "method": self.methods,
            "set": {
                f"{method}.{name}": value if isinstance(value, str) else json.dumps(value)
                for method, options in self.options.items()
                for name, value in options.items()
            },
            "at": self.at,
            "inverse": self.inverse,
            "scenario": self.scenarios,
            "draws": self.draws,
            "headline": self.headline,
            "doe_k": self.doe_k,
            "leave_one_out": self.leave_one_out,
            "blind": "KEY.csv" if self.blind else None,
            "level": self.level,
            "seed": self.seed,
        }
        return {
            keyword: value for keyword, value in {**given, **further}.items() if value not in (None, [], {})
        }

    def command_line(self, data: Sequence[str] = (), **further: Any) -> str:
        """The command that makes the same request, perhaps of other files."""
        return shell_text([*self._start(data), *flag_words(self._settings(further))])

    def configuration(self, data: Sequence[str] = (), **further: Any) -> str:
        """The same as a file for ``--config``."""
        lines = [f"# {printable(shell_text([*self._start(data), '--config', 'analysis.toml']))}"]
        lines += [f"{keyword} = {_toml(value)}" for keyword, value in self._settings(further).items()]
        return "\n".join(lines) + "\n"

    def _start(self, data: Sequence[str]) -> list[str]:
        return [
            "metroconf",
            self.command,
            *(f"./{name}" if name.startswith("-") else name for name in data or self.data or ["DATA"]),
        ]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


class Coverage(Model):
    """How one method did in one simulated scenario."""

    method: str
    options: dict[str, JsonValue]
    scope: dict[str, str]
    scenario: str
    level: float
    guarantee: Guarantee | None = Field(description="What the method claims on the study itself.")
    status: Literal["ok", "not_applicable", "failed"]
    reason: Sentence | None = None
    draws: int = 0
    coverage: float | None = Field(
        default=None, description="The share of all draws whose region held the truth."
    )
    coverage_se: float | None = None
    mean_volume: float | None = Field(
        default=None, description="Over the draws that did not fail; for one parameter, the length."
    )
    failures: int = Field(default=0, description="Draws without a bounded region. They count as misses.")
    details: dict[str, JsonValue] = Field(
        default={}, description="The scenario's own figures, such as the true variances."
    )
    provenance: Provenance

    @property
    def label(self) -> str:
        """The method's name with the options that were set."""
        return method_label(self.method, self.options, self.provenance.options_given)


@dataclass(frozen=True)
class Analysis:
    study: "xr.Dataset"
    request: Request
    records: Sequence[Record] = ()
    coverage: Sequence[Coverage] = ()
    #: Its place in an archive, counted from 1, if it was read from one.
    number: int | None = None
    #: The further inputs of its kind, by name. Each is a study of its own, with any records.
    inputs: Mapping[str, "Analysis"] = field(default_factory=dict)
    #: Of a further input, the files that it was read from.
    sources: Sequence["Source"] = ()

    @property
    def all_records(self) -> list[Record]:
        """Its own, and then those of its inputs. These lead within their input, but never among the results."""
        further = (record for own in self.inputs.values() for record in own.records)
        return [*self.records, *(record.model_copy(update={"headline": False}) for record in further)]


def to_json(items: Iterable[BaseModel], indent: int | None = 1) -> str:
    """One array, in strict ASCII JSON whose numbers read back exactly."""
    plain: list[Any] = [item.model_dump() for item in items]
    separators = None if indent else (",", ":")
    return json.dumps(plain, indent=indent, separators=separators, allow_nan=False)
