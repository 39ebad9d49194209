"""Writing a report in the format that its name asks for."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from metroconf.report.files import check_report_target, write_report_file
from metroconf.report.model.blocks import Document, Figure
from metroconf.report.outlines.documents import documents_of
from metroconf.report.render.pictures import kept
from metroconf.results.analysis import Analysis


def file_of(documents: Sequence[Document], ending: str, remarks: list[str]) -> bytes:
    """Any ending but those of Word and PDF gives HTML. A format's library is imported only here."""
    if ending.lower() == ".docx":
        from metroconf.report.render.word import word_file

        return word_file(documents, remarks)
    if ending.lower() == ".pdf":
        from metroconf.report.render.pdf import pdf_file

        return pdf_file(documents, remarks)
    from metroconf.report.render.html import html_file

    return html_file(documents, remarks)


class Report:
    """Of analyses that are oldest first; one without results stands for its study. Its files share their work."""

    def __init__(self, analyses: Sequence[Analysis]) -> None:
        self._analyses = analyses

    @cached_property
    def _outlined(self) -> tuple[list[Document], list[str]]:
        remarks: list[str] = []
        documents = [
            replace(own, blocks=[kept(block) if isinstance(block, Figure) else block for block in own.blocks])
            for own in documents_of(self._analyses, remarks)
        ]
        return documents, remarks

    def write(self, path: Path) -> list[str]:
        """Returns what the user must know."""
        check_report_target(path)
        documents, of_outline = self._outlined
        remarks = list(of_outline)
        write_report_file(path, file_of(documents, path.suffix, remarks))
        return list(dict.fromkeys(remarks))
