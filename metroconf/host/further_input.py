"""A table that a kind of study takes beside the results, and the five uses that it can have."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import xarray as xr

    from metroconf.ingest.reader import Table
    from metroconf.results.record import Record

#: The one name of an input that is `ReadFromCurve`. Archives know it by this name.
READINGS = "readings"


@dataclass(frozen=True, kw_only=True)
class GivenStudy:
    """The results, or one part of a `Gathered` input: a table, or one analysis of an archive.

    Attributes
    ----------
    study : xarray.Dataset
    records : sequence of Record
        Those of an archive may lack the table that has the input's name.
    about : mapping
        The texts of ``--about``.
    inputs : mapping
        The studies of the analysis's own further inputs.
    file : str
    position : int
        Of the file, among those that were given.
    number : int or None
        Of the analysis in its archive; None for a table.
    chosen : bool
        Whether the user named this analysis, as in ``ARCHIVE#2`` or ``ARCHIVE#1,3``.
    labs : mapping
        Of a blind analysis, the name for each code. The host refuses one that the present key has not coded.
    """

    study: "xr.Dataset"
    records: Sequence["Record"] = ()
    about: Mapping[str, str] = field(default_factory=dict)
    inputs: Mapping[str, "xr.Dataset"] = field(default_factory=dict)
    file: str = ""
    position: int = 0
    number: int | None = None
    chosen: bool = False
    labs: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Attached:
    """An input that is only read. The methods of the results find its study in `Problem.inputs`.

    Attributes
    ----------
    columns : sequence of str
        The headers of the columns that are read beside its values, as are those that the methods' options name.
        They never split its study, and ``--blind`` keeps them.
    """

    columns: Sequence[str] = ()


@dataclass(frozen=True)
class OwnMethod:
    """An input on which a method of its own is run, after the results.

    Attributes
    ----------
    name : str
        Of the method.
    options : callable, optional
        From the records so far, and the input's study, to that method's options. The records are those of the results,
        and then of the inputs that the kind lists before this one. The user's own options come first. It may raise
        InputError.
    """

    name: str
    _: KW_ONLY
    options: Callable[[Sequence["Record"], "xr.Dataset"], Mapping[str, Any]] | None = None


@dataclass(frozen=True)
class Gathered:
    """An input of any number of tables and archives, which the kind makes into the one table that is stored.

    Attributes
    ----------
    gather : callable
        From the results and the parts of the input, each a `GivenStudy`, to a `metroconf.plugin.Table` of arrays. It
        may raise InputError.
    roles : mapping
        For reading the tables to gather, as in ``--column``. Where a table lacks a column, only the empty ones hold.
    columns : sequence of str
        The headers in the gathered table that ``--blind`` keeps.
    tables : callable, optional
        From the results as a `GivenStudy`, now with all their records, and the input's study, to the further tables of
        each record by name. It is for what one measurand's method cannot know.
    """

    gather: Callable[[GivenStudy, Iterable[GivenStudy]], "Table"]
    _: KW_ONLY
    roles: Mapping[str, str] = field(default_factory=dict)
    columns: Sequence[str] = ()
    tables: Callable[[GivenStudy, "xr.Dataset"], Iterable[Mapping[str, Any]]] | None = None


@dataclass(frozen=True)
class Covariances:
    """An input of the covariances between the rows of the results. All methods find them in `Problem.linear`.

    Attributes
    ----------
    of : {"x", "y"}
        The model's covariate, or its response.
    """

    of: Literal["x", "y"]


@dataclass(frozen=True)
class ReadFromCurve:
    """An input whose rows the host reads from the fitted curve. Its name must be ``readings``."""


@dataclass(frozen=True, kw_only=True)
class FurtherInput:
    """A table beside the results. It is read as a study of its own, and stored with the analysis.

    Attributes
    ----------
    name : str
        As in ``--input NAME=FILE``.
    summary : str
    title : str, optional
        What the page calls it; by default its name.
    use : Attached, OwnMethod, Gathered, Covariances or ReadFromCurve
    """

    name: str
    summary: str
    title: str = ""
    use: Attached | OwnMethod | Gathered | Covariances | ReadFromCurve = Attached()

    def __post_init__(self) -> None:
        if not isinstance(self.use, Attached | OwnMethod | Gathered | Covariances | ReadFromCurve):
            raise TypeError(f"the use of the input {self.name} is none of the five that there are")
        if (self.name == READINGS) != isinstance(self.use, ReadFromCurve):
            raise ValueError(f"the name {READINGS!r} and the use ReadFromCurve() go only together")

    @property
    def method(self) -> str | None:
        """The name of its `OwnMethod`, if it has one."""
        return self.use.name if isinstance(self.use, OwnMethod) else None
