"""A kind of study: the job that a user comes with, and the document in which it ends."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import xarray as xr

    from metroconf.ingest.reader import Table
    from metroconf.report.model.blocks import Block, Document, Figure
    from metroconf.report.outlines.analysed import Analysed
    from metroconf.report.outlines.measurand import Measurand
    from metroconf.results.record import Record


@dataclass(frozen=True, kw_only=True)
class Given:
    """The results, or one part of an input that a kind gathers: a table, or one analysis of an archive.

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
class FurtherInput:
    """A table beside the results. It is read as a study of its own, and stored with the analysis.

    Attributes
    ----------
    name : str
        As in ``--input NAME=FILE``. The host reads the rows of one called ``readings`` from the fitted curve.
    summary : str
    title : str, optional
        What the page calls it; by default its name.
    method : str, optional
        The method that is run on it. Without one, the methods of the results are given its study, in `Problem.inputs`.
    options : callable, optional
        From the records so far, and the input's study, to that method's options. The records are those of the results,
        and then of the inputs that the kind lists before this one. The user's own options come first. It may raise
        InputError.
    columns : sequence of str
        Without a method: the headers of the columns that are read beside its values, as are those that the methods'
        options name. They never split its study, and ``--blind`` keeps them.
    gather : callable, optional
        Without a method: from the `Given` results, and each `Given` part of the input, to one `Table` of arrays. The
        input may then be any number of tables and archives, and only that table is stored. It may raise InputError.
    roles : mapping
        For reading the tables to gather, as in ``--column``. Where a table lacks a column, only the empty ones hold.
    tables : callable, optional
        Without a method: from the `Given` results, now with all their records, and the input's study, to the further
        tables of each record by name. It is for what one measurand's method cannot know.
    covariance_of : {"x", "y"}, optional
        It is no table of values, but the covariances between the rows of the results, in the model's covariate or its
        response. All methods find them in `Problem.linear`.
    """

    name: str
    summary: str
    title: str = ""
    method: str | None = None
    options: Callable[[Sequence["Record"], "xr.Dataset"], Mapping[str, Any]] | None = None
    columns: Sequence[str] = ()
    gather: Callable[[Given, Iterable[Given]], "Table"] | None = None
    roles: Mapping[str, str] = field(default_factory=dict)
    tables: Callable[[Given, "xr.Dataset"], Iterable[Mapping[str, Any]]] | None = None
    covariance_of: Literal["x", "y"] | None = None


@dataclass(frozen=True, kw_only=True)
class Kind:
    """What a plugin registers through the hook `metroconf_kinds`.

    Attributes
    ----------
    name : str
        As in ``--kind NAME``.
    title : str
        Such as ``Key comparison``. It is the document's, unless the user gives one.
    outline : callable
        From an `Analysed` to its `Document`. The host adds any simulation, and the appendix on repeating the analysis.
    methods : mapping
        The methods that suit it, each with its name in the field's words.
    default : sequence of str
        The methods that run if the user names none; the first leads. If empty, those that run without a kind.
    builds_on : str
        An option of the first default method, which names a method for `record_of`. Another method that the user
        puts in the lead becomes its value, and the default method still runs and leads.
    inputs : sequence of FurtherInput
    options : sequence of str
        Those of its methods' options that make its short form.
    details, sections : mapping
        Its entries of ``--about``, each with its heading: the short ones, and the user's own sections.
    rows : str
        What it expects of a lab's rows, as in `Method`.
    check : callable, optional
        It is given the study of the results, and raises InputError if they are not of this kind. The host adds
        how further inputs are given.
    checked_methods : sequence of str
        Methods that serve only this kind. Where one is named for the results of labs, `check` is made
        without the kind too.
    leave_one_out : bool
        Whether the headline is run again with each lab left out, unless the user says otherwise.
    suits : callable, optional
        Whether an `Analysed` for which no kind was asked takes this outline. By default none does.
    outcome : callable, optional
        From an `Analysed` to the blocks that the terminal prints first. Pictures are left out there.
    figures : callable, optional
        From a `Measurand`, or from the `Analysed` for all of them together, to pictures that precede the host's.
    sheets : callable, optional
        From an `Analysed` to each participant's name and `Document`.
    terms : mapping
        The field's words for names, such as those of options, that the methods' sentences hold.
    position : int
        The page lists the kinds in this order, lowest first, and starts with the first.
    usual : sequence of str
        The methods that its short form offers; by default all.
    statuses : sequence of str
        What the page suggests as the document's status, such as ``Draft A``.
    curve : bool
        Whether it needs a model. The page then asks for the curve, and for the values to read from it.
    doe_k : float, optional
        The coverage factor of its degrees of equivalence, as the page first offers it.
    glance : callable, optional
        From an `Analysed` and one of its measurands to the blocks that the page shows: the outcome, one picture, and
        a table. By default the `outcome`, with the document's first picture. A lab can be left out from a row that
        has a flagged cell, or ``flagged`` in its `data`. These name the ``lab``; and the ``measurand``, unless it is
        the first such table.
    """

    name: str
    title: str
    outline: Callable[["Analysed"], "Document"]
    methods: Mapping[str, str] = field(default_factory=dict)
    default: Sequence[str] = ()
    builds_on: str = ""
    inputs: Sequence[FurtherInput] = ()
    options: Sequence[str] = ()
    details: Mapping[str, str] = field(default_factory=dict)
    sections: Mapping[str, str] = field(default_factory=dict)
    rows: Literal["any", "one-result", "changing"] = "any"
    check: Callable[["xr.Dataset"], None] | None = None
    checked_methods: Sequence[str] = ()
    leave_one_out: bool = False
    suits: Callable[["Analysed"], bool] | None = None
    outcome: Callable[["Analysed"], Iterable["Block"]] | None = None
    figures: Callable[["Analysed | Measurand"], Iterable["Figure"]] | None = None
    sheets: Callable[["Analysed"], Iterable[tuple[str, "Document"]]] | None = None
    terms: Mapping[str, str] = field(default_factory=dict)
    position: int = 100
    usual: Sequence[str] = ()
    statuses: Sequence[str] = ()
    curve: bool = False
    doe_k: float | None = None
    glance: Callable[["Analysed", "Measurand"], Iterable["Block"]] | None = None

    def __post_init__(self) -> None:
        for name in (self.name, *(own.name for own in self.inputs)):
            if not re.fullmatch(r"[a-z][a-z0-9-]*", name):
                raise ValueError(f"{name!r} is not a name of small letters, digits and hyphens")
        if isinstance(self.default, str) or not set(self.default) <= set(self.methods):
            raise ValueError(f"the default of the kind {self.name} must be a list of some of its methods")
