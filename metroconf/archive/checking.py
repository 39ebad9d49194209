"""Checking an archive's format, schemas and every hash."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from metroconf.archive import layout, seal
from metroconf.archive.hdf5 import HASH, Damaged, member, text_attribute
from metroconf.archive.reading import Contents, reading
from metroconf.hashing import Branch
from metroconf.results.analysis import Analysis


@dataclass
class Findings:
    problems: list[str] = field(default_factory=list)
    studies: int = 0
    #: The analyses that are intact.
    analyses: list[Analysis] = field(default_factory=list)

    @contextmanager
    def noting(self) -> Iterator[None]:
        try:
            yield
        except Damaged as damage:
            if str(damage) not in self.problems:
                self.problems.append(str(damage))


def check_archive(path: Path) -> Findings:
    findings = Findings()
    with findings.noting(), reading(path) as contents:
        for stray in sorted(set(contents.file) - {seal.SEAL, layout.README, *layout.SECTIONS}):
            findings.problems.append(f"/{stray} is no part of an archive")
        with findings.noting():
            contents.node(contents.file, layout.README)
        for section in layout.SECTIONS:
            with findings.noting():
                _check_section(contents, section, findings)
        findings.studies = contents.count(layout.STUDIES)
        if contents.count(layout.SOURCES) != findings.studies:
            raise Damaged(f"/{layout.SOURCES}", "does not have one entry for each study")
        if not findings.problems and not seal.holds_on_disk(contents.file, path):
            raise seal.broken()
    return findings


def _check_section(contents: Contents, section: str, findings: Findings) -> None:
    chain, intact = layout.chained("", ""), 0
    for number in range(1, contents.count(section) + 1):
        with findings.noting():
            entry = contents.entry(section, number)
            chain, intact = layout.chained(chain, entry.sha256), intact + 1
            if section == layout.STUDIES:
                contents.study(number)
            elif section == layout.ANALYSES:
                findings.analyses.append(_checked_analysis(contents, number, entry))
    if intact == contents.count(section) and chain != text_attribute(member(contents.file, section), HASH):
        raise Damaged(f"/{section}", "has lost, gained or reordered entries: its SHA-256 differs")


def _checked_analysis(contents: Contents, number: int, entry: Branch) -> Analysis:
    analysis = contents.analysis(number, entry)
    table = entry.children.get("intervals")
    if analysis.records and (table is None or table.sha256 != layout.interval_table(analysis).sha256):
        raise Damaged(f"/{layout.ANALYSES}/{layout.entry_name(number)}/intervals", "differs from the records")
    return analysis
