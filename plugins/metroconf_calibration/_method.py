"""The method as the host sees it. Its mathematics is imported when it runs."""

from typing import Literal

from pydantic import Field

from metroconf.plugin import Method, NotApplicable, Options, Problem, late

AS_STATED = (
    "Errors are normal, have the stated uncertainties, and are correlated only as stated.",
    "The true values lie on a curve of this form.",
)
WEIGHTED = "The stated covariances between points weight the fit."


class CurveOptions(Options):
    function: Literal["model", "power", "exponential"] = Field(
        "model",
        title="Function",
        json_schema_extra={
            "words": {
                "model": "the shape that is chosen above",
                "power": "power function (ISO 6143)",
                "exponential": "exponential function (ISO 6143)",
            }
        },
        description="The function that is fitted: the model as it is written, or in place of a straight line "
        "ISO 6143's power function, b0 + b1 x^(1 + b2), or exponential function, b0 + b1 exp(b2 x).",
    )
    dark: Literal["if-inconsistent", "always", "never"] = Field(
        "if-inconsistent",
        title="Add a dark uncertainty",
        json_schema_extra={"words": {"if-inconsistent": "if the chi-square test fails"}},
        description="When a dark uncertainty is added to the response: if the points fail the chi-square test at "
        "5 %, which with few points often misses one; always, which is safer and gives longer intervals; or never, "
        "as in York's line, ISO 6143 and ISO/TS 28037.",
    )
    covariances: Literal["weight", "propagate"] = Field(
        "weight",
        title="Covariances between points",
        json_schema_extra={
            "words": {"weight": "weight the fit (ISO/TS 28037)", "propagate": "only propagate (ISO 6143)"}
        },
        description="Whether covariances between points weight the fit (ISO/TS 28037), or only propagate to its "
        "uncertainty (ISO 6143).",
    )


def _has_uncertain_covariate(problem: Problem) -> bool:
    try:
        along = problem.linear.along
    except NotApplicable:
        return False
    return along is not None and along.u is not None and bool((along.u > 0).any())


METHOD = Method(
    name="errors-in-variables",
    summary="A curve with uncertainty in both variables",
    citation="York et al. (2004), American Journal of Physics 72, 367-375; ISO 6143:2001; ISO/TS 28037:2010.",
    assumptions=AS_STATED,
    run=late("metroconf_calibration._both_uncertain:result"),
    batch=late("metroconf_calibration._both_uncertain:batch"),
    options=CurveOptions,
    default=_has_uncertain_covariate,
    default_when="with an uncertainty of x",
    position=6,
    headline=lambda problem: 1 if _has_uncertain_covariate(problem) else 100,
    handles_correlation=True,
    contradicted_by=("inconsistent", "x-uncertainty-large"),
    allows_for=("x-uncertainty-ignored",),
)
