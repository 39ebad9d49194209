"""What the outline of a kind is given: the results of a study, and the parts that most documents share."""

import base64
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import xarray as xr

from metroconf.host.further_input import Gathered
from metroconf.host.kind import Kind
from metroconf.lab_names import Names
from metroconf.report.content import data_tables
from metroconf.report.content.chapters import Chapter, chapters_of
from metroconf.report.model.blocks import (
    Blank,
    Block,
    Document,
    Figure,
    Heading,
    Paragraph,
    Table,
)
from metroconf.report.model.prose import prose
from metroconf.report.model.text import Text
from metroconf.report.outlines.measurand import Measurand
from metroconf.report.outlines.wording import Wording, method_names, names_in, renamed
from metroconf.results.analysis import About
from metroconf.results.record import Notice
from metroconf.study.dataset import labs_of

if TYPE_CHECKING:
    from metroconf.report.plots.drawing import Drawing

#: With more measurands, a document should give each only what decides its outcome.
MOST_IN_FULL = 12
_MOST_WARNINGS = 40
_OF_ALL_KINDS = {"code": "Code", "pilot": "Pilot", "date": "Date", "abstract": "Abstract"}


class Analysed:
    """One study with its results. A record's `label` is here its method's name in the kind's words.

    Attributes
    ----------
    study : xarray.Dataset
    level : float
    model : str or None
        None for a common mean.
    measurands : list of Measurand
    in_full : bool
        Whether there are few enough measurands, at most 12, to show every picture of each.
    """

    def __init__(self, chapter: Chapter, kind: Kind) -> None:
        self._original, self._kind = chapter, kind
        self._names = method_names(chapter, kind.methods)
        self._chapter = replace(chapter, sections=[renamed(own, self._names) for own in chapter.sections])
        request = chapter.analyses[0].request
        self.study: xr.Dataset = chapter.study
        self.level: float = request.level
        self.model: str | None = request.model
        self.measurands = [Measurand(self, own, n) for n, own in enumerate(self._chapter.sections, 1)]
        #: The notes on values that are read from curves, each with the measurand that says it for all.
        self._first_to_say: dict[str, Measurand] = {}
        self.in_full = sum(bool(own.scope) for own in chapter.sections) <= MOST_IN_FULL

    @cached_property
    def _wording(self) -> Wording:
        options = {name for item in self._original.items for name in item.options}
        return Wording({**self._kind.methods, **self._kind.terms}, options, names_in(self.study))

    @cached_property
    def inputs(self) -> dict[str, "Analysed"]:
        """The further inputs that were given, by name."""
        given = {name: own for analysis in self._chapter.in_force for name, own in analysis.inputs.items()}
        chapters = {name: chapters_of([own], self._chapter.with_pictures)[0] for name, own in given.items()}
        return {name: Analysed(own, self._kind) for name, own in chapters.items()}

    def about(self, entry: str) -> str:
        """What the user gave in ``--about``, or nothing."""
        about = self._chapter.about
        own = getattr(about, entry) if entry in About.model_fields else about.entries.get(entry, "")
        return own if isinstance(own, str) else ""

    def section(self, entry: str) -> list[Block]:
        """One of the user's own sections, under the heading that the kind gives it."""
        title = self._heading(entry)
        return [Heading(title), *prose(text)] if (text := self.about(entry)) else [Blank(title)]

    def _heading(self, entry: str) -> str:
        return {**_OF_ALL_KINDS, **self._kind.details, **self._kind.sections}[entry]

    def document(self, blocks: Iterable[Block | None], facts: Mapping[str, str] | None = None) -> Document:
        """With the user's title, status and logo, the kind's `details`, and any further facts. None is left out."""
        title = self.about("title") or self.about("code") or self._kind.title
        entries = dict.fromkeys([*self._kind.details, "code", "pilot", "date"])
        stated = {self._heading(entry): self.about(entry) for entry in entries if self.about(entry)}
        if "Date" not in stated and (items := self._chapter.items):
            stated["Analysed"] = max(item.provenance.time for item in items).partition("T")[0]
        return Document(
            title,
            [block for block in blocks if block is not None],
            self.about("status") or ("" if title == self._kind.title else self._kind.title),
            {name: text for name, text in {**stated, **(facts or {})}.items() if text and text != title},
            base64.b64decode(self._chapter.about.logo),
        )

    def worded(self, text: str) -> Text:
        """A sentence of a method or of the host, in the kind's `terms`, and without advice on options."""
        return self._wording(text)

    def without_names(self, text: str, *, short: bool = True) -> str:
        """Plain text with ``[lab]`` in place of each lab's name.

        Without `short`, names of under three letters stay, as they must in "Aflatoxin B1".
        """
        return str(self._lab_names[short].hidden(text, whole=short))

    @cached_property
    def _lab_names(self) -> dict[bool, Names]:
        # An input that is gathered from earlier studies has the labs that have since left.
        gathered = [
            self.inputs[own.name]
            for own in self._kind.inputs
            if isinstance(own.use, Gathered) and own.name in self.inputs
        ]
        labs = dict.fromkeys(lab for own in (self, *gathered) for lab in labs_of(own.study))
        return {True: Names(labs), False: Names([lab for lab in labs if sum(map(str.isalpha, lab)) > 2])}

    @cached_property
    def _common(self) -> list[Notice]:
        led = [own.headline for own in self.measurands if own.headline]
        return [n for n in led[0].warnings if all(n in own.warnings for own in led)] if len(led) > 1 else []

    def warnings(self, but: Collection[str] = ()) -> list[Paragraph]:
        """Those that the headlines of all measurands share, if there are several; without the codes in `but`."""
        return self._paragraphs(notice for notice in self._common if notice.code not in but)

    def _paragraphs(self, notices: Iterable[Notice]) -> list[Paragraph]:
        texts = filter(None, (self.worded(notice.message) for notice in notices))
        return [Paragraph(text, "warning") for text in dict.fromkeys(texts)][:_MOST_WARNINGS]

    def figures(self) -> dict[str, Figure]:
        """The pictures of several measurands together, by name."""
        return self._figures(self, "")

    def _drawings(self) -> list["Drawing"]:
        from metroconf.report.plots.gallery import drawings_across

        return drawings_across(self._chapter, self._own_figures(self))

    def _own_figures(self, subject: "Analysed | Measurand") -> list[Figure]:
        return list(self._kind.figures(subject)) if self._kind.figures else []

    def _figures(self, subject: "Analysed | Measurand", measurand: str) -> dict[str, Figure]:
        if not self._chapter.with_pictures:
            # An outline may still ask for one by its name.
            return defaultdict(lambda: Figure("", "", str))

        def shown(own: Figure) -> Figure:
            title = Text.joined([self._wording.in_terms(own.title), measurand], ": ")
            return Figure(own.name, title, _then(own.draw, self._wording.in_terms))

        return {own.name: shown(own) for own in subject._drawings() if own.on_page and not own.instead}

    def data(self) -> list[Table]:
        """The study under the user's own headers and with all its digits, and any correlations."""
        return [own for own in (data_tables.data(self.study), data_tables.correlations(self.study)) if own]

    def references(self) -> list[str]:
        """The citations of the methods that gave a result, each once."""
        chapters = [self._chapter, *(own._chapter for own in self.inputs.values())]
        cited = (item.provenance.citation for own in chapters for item in own.items if item.status == "ok")
        return [text for text in dict.fromkeys(cited) if text]


def _then(first: Callable[..., str], second: Callable[[str], str]) -> Callable[..., str]:
    return lambda canvas: second(first(canvas))
