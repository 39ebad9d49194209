"""A kind of study: the job that a user comes with, and the document in which it ends."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from metroconf.host.further_input import FurtherInput

if TYPE_CHECKING:
    import xarray as xr

    from metroconf.report.model.blocks import Block, Document, Figure
    from metroconf.report.outlines.analysed import Analysed
    from metroconf.report.outlines.measurand import Measurand


@dataclass(frozen=True, kw_only=True)
class OnPage:
    """How the page of ``metroconf serve`` offers a kind.

    Attributes
    ----------
    position : int
        The kinds are listed in this order, lowest first, also by ``metroconf methods``. The page starts with the first.
    usual : sequence of str
        The methods that its short form offers; by default all.
    options : sequence of str
        Those of its methods' options that make its short form.
    statuses : sequence of str
        What the page suggests as the document's status, such as ``Draft A``.
    curve : bool
        Whether the kind needs a model. The page then asks for the curve, and for the values to read from it.
    doe_k : float, optional
        The coverage factor of its degrees of equivalence, as the page first offers it.
    glance : callable, optional
        From an `Analysed` and one of its measurands to the blocks that the page shows: the outcome, one picture, and
        a table. By default the kind's `outcome`, with the document's first picture. A lab can be left out from a row
        that has a flagged cell, or ``flagged`` in its `data`. These name the ``lab``; and the ``measurand``, unless it
        is the first such table.
    """

    position: int = 100
    usual: Sequence[str] = ()
    options: Sequence[str] = ()
    statuses: Sequence[str] = ()
    curve: bool = False
    doe_k: float | None = None
    glance: Callable[["Analysed", "Measurand"], Iterable["Block"]] | None = None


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
    page : OnPage
    """

    name: str
    title: str
    outline: Callable[["Analysed"], "Document"]
    methods: Mapping[str, str] = field(default_factory=dict)
    default: Sequence[str] = ()
    builds_on: str = ""
    inputs: Sequence[FurtherInput] = ()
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
    page: OnPage = OnPage()

    def __post_init__(self) -> None:
        for name in (self.name, *(own.name for own in self.inputs)):
            if not re.fullmatch(r"[a-z][a-z0-9-]*", name):
                raise ValueError(f"{name!r} is not a name of small letters, digits and hyphens")
        if isinstance(self.default, str) or not set(self.default) <= set(self.methods):
            raise ValueError(f"the default of the kind {self.name} must be a list of some of its methods")
