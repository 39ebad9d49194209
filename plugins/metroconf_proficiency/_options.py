"""The methods' options. Each that holds a figure may be a mapping from measurands to figures."""

from typing import Annotated, Any, Literal, TypeAlias, TypeVar

from pydantic import AfterValidator, Field

from metroconf.plugin import NotApplicable, Options, Problem, listing

T = TypeVar("T")
OTHERS = "*"


def _percentage(text: str) -> str:
    try:
        if text.strip().endswith("%") and 0 < float(text.strip()[:-1]) < float("inf"):
            return text.strip()
    except ValueError:
        pass
    raise ValueError("give a positive number such as 0.5, or a percentage such as 15%")


def _moderate(number: float) -> float:
    if number and not 1e-70 < abs(number) < 1e70:
        raise ValueError("give a number whose size is from 1e-70 to 1e70")
    return number


Positive: TypeAlias = Annotated[float, Field(gt=0), AfterValidator(_moderate)]
Size: TypeAlias = (
    Positive | Annotated[str, AfterValidator(_percentage), Field(json_schema_extra={"format": "percentage"})]
)
Each: TypeAlias = Annotated[T | dict[str, T], Field(json_schema_extra={"by_measurand": True})]
Consensus: TypeAlias = Literal["algorithm-a", "q-hampel", "median", "median-niqr", "mean"]

_SIGMA = (
    "The standard deviation for proficiency assessment: a number, a percentage as 15%, horwitz, or precision"
)


class SigmaOptions(Options):
    sigma_pt: Each[Literal["horwitz", "precision"] | Size] = Field(
        title="σ_pt",
        json_schema_extra={
            "words": {"horwitz": "Horwitz-Thompson", "precision": "from the method's precision"}
        },
        description=f"{_SIGMA}.",
    )
    sigma_min: Each[Size | None] = Field(
        None, title="Least σ_pt", description="The least sigma_pt: a number or a percentage."
    )
    sigma_max: Each[Size | None] = Field(
        None, title="Largest σ_pt", description="The largest sigma_pt: a number or a percentage."
    )
    mass_fraction: Each[Positive | None] = Field(
        None,
        title="The unit as a mass fraction, such as 1e-9 for µg/L of water",
        json_schema_extra={"only_with": ["sigma_pt", "horwitz"]},
        description="For horwitz, where the unit is no mass fraction: such as 1e-6 for mg/L of water.",
    )
    reproducibility_sd: Each[Size | None] = Field(
        None,
        title="Reproducibility σ_R",
        json_schema_extra={"only_with": ["sigma_pt", "precision"]},
        description="For precision: a number or a percentage.",
    )
    repeatability_sd: Each[Size | None] = Field(
        None,
        title="Repeatability σ_r",
        json_schema_extra={"only_with": ["sigma_pt", "precision"]},
        description="For precision: a number or a percentage.",
    )
    replicates: Each[Annotated[int, Field(ge=1)] | None] = Field(
        None,
        title="Readings that each participant averages",
        json_schema_extra={"only_with": ["sigma_pt", "precision"]},
        description="For precision: the readings that each participant averages.",
    )


class ProficiencyOptions(SigmaOptions):
    assigned: Each[Consensus | Annotated[float, AfterValidator(_moderate)]] = Field(
        "algorithm-a",
        title="Assigned value x_pt",
        json_schema_extra={
            "words": {
                "algorithm-a": "Algorithm A",
                "q-hampel": "Q/Hampel",
                "median": "median, with MADe",
                "median-niqr": "median, with nIQR",
                "mean": "arithmetic mean",
            }
        },
        description="How the assigned value comes from the results; or a reference value.",
    )
    u_assigned: Each[Size | None] = Field(
        None,
        title="Standard uncertainty of a typed x_pt",
        description="The standard uncertainty of a reference value.",
    )
    sigma_pt: Each[Literal["robust", "horwitz", "precision"] | Size] = Field(
        "robust",
        title="Standard deviation for assessment, σ_pt",
        json_schema_extra={
            "words": {
                "robust": "robust s*",
                "horwitz": "Horwitz-Thompson",
                "precision": "from the method's precision",
            }
        },
        description=f"{_SIGMA}; robust takes it from the results.",
    )
    permitted_error: Each[Size | None] = Field(
        None, title="Permitted error, for P_A", description="For the score PA: a number or a percentage."
    )
    verdict_by: Literal["z", "z_prime", "zeta", "En"] = Field(
        "z",
        title="Score that gives the verdict",
        json_schema_extra={"words": {"z_prime": "z′", "zeta": "ζ (zeta)"}},
        description="The score that gives the verdict.",
    )
    stop: Literal["convergence", "third-figure"] = Field(
        "convergence",
        title="Algorithm A stops",
        json_schema_extra={
            "words": {
                "convergence": "when it has converged",
                "third-figure": "at the third figure (ISO 13528)",
            }
        },
        description="When Algorithm A stops; third-figure is the rule of ISO 13528.",
    )
    reference: str | None = Field(
        None,
        coerce_numbers_to_str=True,
        title="Or take x_pt from a reference lab",
        json_schema_extra={"names": "lab"},
        description="The reference laboratory. Its result and uncertainty give the assigned value; it is not scored.",
    )
    groups: str | None = Field(
        None,
        title="Column of peer groups",
        json_schema_extra={"names": "column"},
        description="The column that names each participant's peer group, such as its method or instrument.",
    )
    smallest_group: int = Field(
        5,
        ge=5,
        title="Fewest results of a peer group",
        json_schema_extra={"only_with": ["groups"]},
        description="The fewest results of a peer group. Those of a smaller one are scored against all.",
    )


class HomogeneityOptions(SigmaOptions):
    item: str = Field(
        "item", title="Column that names the item", description="The column that names the test item."
    )
    within: str | None = Field(
        None,
        title="Column under which the items' labels start again",
        description="A column under which the items' labels start again, so that each part is checked by itself; "
        "none if a label always means one item. Files, labs, stages and runs are found without it.",
    )


class StabilityOptions(SigmaOptions):
    stage: str = Field(
        "stage",
        title="Column that names the stage",
        description="The column that says when a reading was taken. Without it, each file is a stage; "
        "none if all readings are of one stage.",
    )
    before: str | None = Field(
        None,
        title="Stage to compare with",
        description='The stage that the others are compared with. By default "before", or else the earliest.',
    )
    homogeneity_summary: Each[
        tuple[Annotated[int, Field(ge=2)], float, Annotated[float, Field(ge=0)]] | None
    ] = Field(
        None,
        title="Number, mean and s of the homogeneity readings",
        description="The number, mean and standard deviation of the homogeneity readings. Readings of a single "
        "stage are compared with them.",
    )


def setting(problem: Problem, options: Options, name: str, required: bool = True) -> Any:
    """An option's value for this measurand."""
    value = getattr(options, name)
    if not isinstance(value, dict):
        return value
    measurand = problem.scope.get("measurand", "")
    for key in (", ".join(problem.scope.values()), measurand):
        if key in value:
            return value[key]
    if OTHERS in value:
        has_responses = "response" in problem.scope
        for key in (key for key in value if key not in problem.measurands and key != OTHERS):
            if not has_responses or key.rpartition(", ")[0] not in problem.measurands:
                raise NotApplicable(
                    f'For {name} there is an entry "{key}", and the measurands are '
                    f"{listing(sorted(problem.measurands))}: correct it in the option {name}, or remove it."
                )
        return value[OTHERS]
    if not required:
        return None
    raise NotApplicable(
        f'For {name} there is no entry for "{measurand}", but only for {listing(value) or "none"}: '
        f'add one to the option {name}, or an entry "{OTHERS}" for all others.'
    )


def size(problem: Problem, options: Options, name: str, level: float) -> float | None:
    """Likewise, in the unit of the values: a percentage is of `level`."""
    value = setting(problem, options, name)
    if not isinstance(value, str):
        return value
    require_plain(problem, f"{name} as a percentage")
    return float(value[:-1]) / 100 * abs(level)


def require_no_model(problem: Problem) -> None:
    if problem.model.partition("~")[2].strip() != "1":
        raise NotApplicable("It takes no model; give each sample or analyte as a measurand.")


def require_plain(problem: Problem, what: str) -> None:
    if transformation := problem.reported.transformation:
        raise NotApplicable(f"{what} has no meaning for {transformation}. Give a number on that scale.")


def refuse_unused(problem: Problem, options: Options, name: str, chooser: str, cause: str) -> None:
    """An option given for all may be meant for some, where `chooser` differs between measurands."""
    value = getattr(options, name)
    if isinstance(value, dict):
        value = value.get(", ".join(problem.scope.values()), value.get(problem.scope.get("measurand")))
    elif isinstance(getattr(options, chooser), dict):
        value = None
    if value is not None:
        raise NotApplicable(f"{name} {cause}")
