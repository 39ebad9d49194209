"""Methods and messages in the field's words, for a reader who has never heard of metroconf."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

import xarray as xr

from metroconf.findings import spelled
from metroconf.flags import as_control
from metroconf.report.content.chapters import Chapter, Section
from metroconf.report.model.text import Text, replaced
from metroconf.results.analysis import Coverage
from metroconf.results.record import Record
from metroconf.study import schema

#: Stands where a finding names an option. No text holds it, since reading removes control characters.
_OPTION = "\x00"
_SENTENCE_END = re.compile(r"(?<=[.?!])\s+(?=[A-Z`\x00])")


class _NamedRecord(Record):
    shown: str

    @property
    def label(self) -> str:
        return self.shown


class _NamedCoverage(Coverage):
    shown: str

    @property
    def label(self) -> str:
        return self.shown


Item = TypeVar("Item", Record, Coverage)


def method_names(chapter: Chapter, words: Mapping[str, str]) -> dict[str, str]:
    """For each label, the name to show. Where one method ran with several options, the appendix tells them apart."""
    methods = {item.label: item.method for item in chapter.items}
    totals, seen, names = Counter(methods.values()), Counter[str](), {}
    for label, method in methods.items():
        seen[method] += 1
        variant = f", variant {seen[method]}" if totals[method] > 1 else ""
        names[label] = words[method] + variant if method in words else label
    return names


def renamed(section: Section, names: Mapping[str, str]) -> Section:
    """Tables and pictures name a method by its record's label."""

    def copy(item: Item) -> Item:
        named = _NamedRecord if isinstance(item, Record) else _NamedCoverage
        return named.model_construct(**vars(item), shown=names[item.label])

    records = {id(record): copy(record) for record in section.records}
    return replace(
        section,
        records=list(records.values()),
        coverage=list(map(copy, section.coverage)),
        headline=records.get(id(section.headline)),
        failed_headline=records.get(id(section.failed_headline)),
    )


def _whole_words(words: Iterable[str]) -> re.Pattern[str]:
    longest_first = "|".join(map(re.escape, sorted(words, key=len, reverse=True))) or "(?!)"
    return re.compile(rf"(?<![\w-])({longest_first})(?![\w-])")


def names_in(study: xr.Dataset) -> set[str]:
    """What the user calls the labs, measurands and units. A column that is named like a term means that term."""
    names = {str(own.attrs.get(schema.UNIT, "")) for own in study.values()}
    for role in study.keys() & {"lab", "measurand", "unit"}:
        names.update(study[role].values.tolist())
    return names


class Wording:
    """Sentences that say which option to set are for the analyst, and stand only in the last appendix.

    `terms` replace whole words. A plain word, such as mean, is never replaced: it may be meant as a word.
    The user's `names` stay as they are, even where they read like a term, advice or the end of a sentence.
    """

    def __init__(self, terms: Mapping[str, str], options: Iterable[str], names: Iterable[str] = ()) -> None:
        self._terms = {key: text for key, text in terms.items() if not key.isalpha()}
        keys = "|".join(map(re.escape, options)) or "(?!)"
        # In brackets, a setting is part of a method's label.
        self._advice = re.compile(
            rf"{_OPTION}|`metroconf |\b(?:{keys})=(?![^()]*\))|\b(?:option|[Ss]et) (?:{keys})\b"
        )
        marks = (_whole_words(self._terms), self._advice, _SENTENCE_END)
        kept = {name: name for name in names if any(mark.search(name) for mark in marks)}
        self._terms |= kept
        self._term, self._name = _whole_words(self._terms), _whole_words(kept)

    def __call__(self, text: str) -> Text:
        if not isinstance(text, Text):
            whole = spelled(text, lambda name, value: _OPTION)
            ends = [found.end() for found in _SENTENCE_END.finditer(self._masked(whole))]
            sentences = [whole[start:end].rstrip() for start, end in pairwise([0, *ends, len(whole)])]
            # A message that is all advice is better said with its option than not at all.
            text = " ".join(filter(None, map(self._without_advice, sentences))) or spelled(text, as_control)
        return self.in_terms(text)

    def in_terms(self, text: str) -> Text:
        return replaced(text, self._term, self._terms)

    def _masked(self, text: str) -> str:
        """Of the same length, with capitals in place of the names."""
        return self._name.sub(lambda found: "X" * len(found[0]), text)

    def _without_advice(self, sentence: str) -> str:
        """What stands before a colon or a semicolon is the finding, where the advice follows it."""
        masked = self._masked(sentence)
        if not (advice := self._advice.search(masked)):
            return sentence
        end = max(masked.rfind(mark, 0, advice.start()) for mark in ("; ", ": "))
        return f"{sentence[:end]}." if end > 0 else ""
