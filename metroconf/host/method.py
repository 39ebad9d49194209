"""What a plugin declares, and what it returns."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict

from metroconf.host.batch import Batch, Conditions, Trial
from metroconf.problem.equivalence import DegreesOfEquivalence
from metroconf.problem.problem import Problem
from metroconf.results.pictures import Picture
from metroconf.results.record import DOUBTS, Guarantee, Interval, Notice, Status
from metroconf.results.regions import Box, Ellipsoid

if TYPE_CHECKING:
    import pandas as pd

METHOD_NAME = re.compile(r"(?!all$)[a-z][a-z0-9_-]*")


class Options(BaseModel):
    """Base class of a method's options: pydantic fields, each with a description.

    Values must survive JSON, since they are archived and run again. NumPy arrays arrive as lists. From
    the command line a value arrives as text; where the field refuses that, the host tries it as JSON
    (``[[0, 1]]``, ``null``) and then as a comma-separated list. A field without a default is required.

    The page labels a field with its ``title``. Its ``json_schema_extra`` may have:

    - ``words``, for each of its choices; those for ``""`` say what holds if it is not set;
    - ``names``: ``lab``, ``method`` (of the kind), ``column`` (of the results) or ``input-column``;
    - ``by_measurand``, if it also takes a mapping from measurands, with ``*`` for all others;
    - ``only_with``: another option, and perhaps the choice of it, that this one serves.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


@dataclass(frozen=True, kw_only=True)
class Result:
    """A method's findings. The host checks them, and completes them to a record.

    Attributes
    ----------
    guarantee : str
        ``exact``, ``conservative`` (proved), ``worst-case`` (by numerical search), ``asymptotic`` or
        ``approximate``. Required when the status is ``ok``.
    estimate, covariance : array, optional
    region : Ellipsoid or Box, optional
    parameters : sequence of str, optional
        By default the model's.
    function : str, optional
        A curve that is not linear in its `parameters`, such as ``b0 + b1 * exp(b2 * x)``, where x is the covariate.
    intervals : sequence of Interval, optional
        The parameters first and in order. By default the region's projections on the parameters; with an
        estimate and no region, unbounded.
    assumptions : sequence of str, optional
        By default the method's.
    details : mapping
        Numbers, text, arrays and mappings of them. NaN and infinities are stored as null.
    tables : mapping
        Each table is a mapping of column names to columns, or a sequence of rows that are mappings.
    equivalence : DegreesOfEquivalence, optional
        It gives the standard tables `equivalence` and `bilateral`.
    pictures : sequence of Picture, optional
        Of the method's own tables. By default the usual ones, for tables with the bundled methods' names and columns.
    scope : mapping
        Added to the problem's, such as ``{"lab": "3"}``.
    unit : str, optional
        By default the problem's; an empty string for a result that has none.
    status, reason : str
        For a sequential rule that needs more data, or for one lab that cannot be analysed.
    """

    guarantee: Guarantee | None = None
    estimate: ArrayLike | None = None
    covariance: ArrayLike | None = None
    region: Ellipsoid | Box | None = None
    parameters: Sequence[str] | None = None
    function: str | None = None
    intervals: Sequence[Interval] | None = None
    assumptions: Sequence[str] | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, Mapping[str, Any] | Sequence[Mapping[str, Any]]] = field(default_factory=dict)
    equivalence: DegreesOfEquivalence | None = None
    pictures: Sequence[Picture] | None = None
    warnings: Sequence[Notice] = ()
    scope: Mapping[str, str] = field(default_factory=dict)
    unit: str | None = None
    status: Status = "ok"
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """True variances that a method offers for simulating any method.

    ``variances(problem, options)`` gets the offering method's options, and returns one variance for each
    row of `Problem.linear`, in the squared unit of the values.
    """

    name: str
    summary: str
    variances: Callable[[Problem, Any], ArrayLike]


@dataclass(frozen=True, kw_only=True)
class Conformance:
    """What ``metroconf plugin check`` may expect of a method.

    Attributes
    ----------
    unit_power : int
        Multiplying the data by c multiplies the parameters' intervals by c to this power.
    follows_offset : bool
        Whether adding a constant to the data moves the mean or intercept by it; if not, nothing moves.
    ordered : bool
        Whether the order of the rows is part of the data.
    randomised : bool
        Whether the result has Monte Carlo error.
    scenarios : sequence of str
        The scenarios under which the method claims its guarantee.
    options : callable
        Takes the standard deviation of the errors in a trial study, and returns the options to run with.
        The trial studies' labs are called A, B, C and so on.
    prepare : callable
        Takes the data frame of a trial study, and returns it with any further columns or rows that the method needs.
    """

    unit_power: int = 1
    follows_offset: bool = True
    ordered: bool = False
    randomised: bool = False
    scenarios: Sequence[str] = ("stated",)
    options: Callable[[float], Mapping[str, Any]] = lambda sigma: {}
    prepare: Callable[["pd.DataFrame"], "pd.DataFrame"] = lambda frame: frame


@dataclass(frozen=True, kw_only=True)
class Method:
    """A statistical method. Only `name`, `summary` and `run` are required.

    Attributes
    ----------
    name : str
        Lower-case letters, digits, hyphens and underscores.
    run : callable
        ``run(problem, options)`` returns a `Result`, or several with different scopes. It raises
        `NotApplicable` with the reason where the method does not suit the study.
    default : bool or callable
        Whether it runs when no method is named; a callable decides from the problem.
    default_when : str
        For people: the studies on which it then runs and applies, such as ``from 8 labs``.
    together : str
        What one problem holds. ``none``: one response of one measurand. ``responses``: all response
        columns of one measurand. ``measurands``: the same, or all measurands where there is one response.
    batch : callable, optional
        ``batch(problem, options)`` prepares once for the design, and returns the `Batch` that simulations
        call; or None, for options under which they must loop over `run`.
    experiment : callable, optional
        For a method with its own kind of data: ``experiment(problem, options, conditions)`` returns one
        `Trial` for each scope, or raises `NotApplicable` for a scenario that means nothing to it.
    position : int
        Methods that the user did not list run in this order, lowest first.
    headline : int or callable, optional
        Of the methods that the user did not list, the one with the lowest number leads; by default it is
        `position`. A callable gives the number for a problem, from its design and never from its values.
    handles_correlation : bool
        Whether it allows for the correlation that a study may state. If not, it does not apply to such a study.
    contradicted_by : sequence of str
        The codes of those of its warnings which say that the data speak against its assumptions. Beside one of
        them, its guarantee is not shown as holding. By default the standard codes ``inconsistent``,
        ``group-effects`` and ``serial-correlation``. For a method that names ``one-sided-outliers``, the host looks
        for those in a common mean.
    allows_for : sequence of str
        The codes of the host's warnings about the data that do not concern it, such as ``duplicate-lab``.
    leave_one_out : bool
        Whether the host runs it again with each lab left out, unless the user says otherwise. An option that is None
        then takes the value of the detail of its name, if there is one.
    column_options : sequence of str, optional
        The options whose values are names of columns. Such a column keeps no role that its header suggests, and never
        splits the study. By default, every option that takes free text.
    lab_options : sequence of str
        The options whose value is a lab. ``--blind`` gives it its code, even if a label is spelled alike.
    rows : str
        What it expects of a lab's rows, which counts if the user names the method. ``one-result``: they are the
        replicates of one result, so a column that tells results apart names measurands, whatever the values.
        ``changing``: their differences are what it tests, so only a difference in size splits the study.
    """

    name: str
    summary: str
    run: Callable[[Problem, Any], Result | Iterable[Result]]
    citation: str = ""
    assumptions: Sequence[str] = ()
    options: type[Options] = Options
    default: bool | Callable[[Problem], bool] = False
    default_when: str = ""
    together: Literal["none", "responses", "measurands"] = "none"
    batch: Callable[[Problem, Any], Batch | None] | None = None
    experiment: Callable[[Problem, Any, Conditions], Iterable[Trial]] | None = None
    scenarios: Sequence[Scenario] = ()
    conformance: Conformance = Conformance()
    position: int = 100
    headline: int | Callable[[Problem], int] | None = None
    handles_correlation: bool = False
    contradicted_by: Sequence[str] = DOUBTS
    allows_for: Sequence[str] = ()
    leave_one_out: bool = False
    column_options: Sequence[str] | None = None
    rows: Literal["any", "one-result", "changing"] = "any"
    lab_options: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not METHOD_NAME.fullmatch(self.name):
            raise ValueError(f"{self.name!r} is no method name: use lower-case letters, digits, - and _")
        if not (isinstance(self.options, type) and issubclass(self.options, Options)):
            raise TypeError(f"the options of {self.name} must be a subclass of metroconf.plugin.Options")
        if not callable(self.run) or self.together not in ("none", "responses", "measurands"):
            raise TypeError(f"{self.name} needs a callable run, and one of the listed values for together")
        texts = [self.summary, self.citation, *self.assumptions]
        if isinstance(self.assumptions, str) or not all(isinstance(text, str) for text in texts):
            raise TypeError(f"the summary, citation and each assumption of {self.name} must be text")
        if self.contradicted_by is None:
            object.__setattr__(self, "contradicted_by", DOUBTS)
        if isinstance(self.contradicted_by, str) or not isinstance(self.handles_correlation, bool):
            raise TypeError(
                f"{self.name} needs a list for contradicted_by, and a bool for handles_correlation"
            )
        for name in ("column_options", "lab_options"):
            if not set(getattr(self, name) or ()) <= self.options.model_fields.keys():
                raise TypeError(f"the {name} of {self.name} must be a list of its options' names")
        if not isinstance(self.position, int) or not all(isinstance(s, Scenario) for s in self.scenarios):
            raise TypeError(
                f"{self.name} needs a whole number for position, and Scenario objects for scenarios"
            )
