"""The methods as the host sees them. Their mathematics is imported when one of them runs."""

from typing import TYPE_CHECKING

from metroconf.plugin import Conformance, Method, late
from metroconf_proficiency import _options

if TYPE_CHECKING:
    import pandas as pd

_ISO = "Follows ISO 13528:2022"


def _dealt(frame: "pd.DataFrame", column: str, labels: list[str]) -> "pd.DataFrame":
    """The rows dealt out in turn to a few items or stages."""
    return frame.assign(**{column: [labels[row % len(labels)] for row in range(len(frame))]})


METHODS = (
    Method(
        name="proficiency",
        summary="A proficiency round: the assigned value, and each participant's scores",
        citation=f"{_ISO}, clauses 7 to 9 and Annex C.",
        run=late("metroconf_proficiency._round:result"),
        experiment=late("metroconf_proficiency._round:experiment"),
        options=_options.ProficiencyOptions,
        column_options=("groups",),
        lab_options=("reference",),
        rows="one-result",
        contradicted_by=(),
        allows_for=("rows-left-out", "no-uncertainty", "duplicate-lab", "u-follows-value", "few-labs"),
        position=120,
    ),
    Method(
        name="homogeneity",
        summary="Whether the items of a proficiency round are alike enough",
        citation=f"{_ISO}, Annex B.",
        assumptions=(
            "The items are a random sample of the batch, and were measured under repeatability conditions.",
        ),
        run=late("metroconf_proficiency._homogeneity:result"),
        experiment=late("metroconf_proficiency._homogeneity:experiment"),
        options=_options.HomogeneityOptions,
        column_options=("item", "within"),
        contradicted_by=(),
        allows_for=("duplicate-lab", "few-labs"),
        conformance=Conformance(
            follows_offset=False,
            options=lambda sigma: {"sigma_pt": 5 * sigma},
            prepare=lambda frame: _dealt(frame, "item", ["1", "2", "3"]),
        ),
        position=122,
    ),
    Method(
        name="stability",
        summary="Whether the items of a proficiency round have kept their value",
        citation=f"{_ISO}, Annex B.",
        assumptions=(
            "Readings are independent and normal, and the measuring system has not changed between stages.",
        ),
        run=late("metroconf_proficiency._stability:result"),
        experiment=late("metroconf_proficiency._stability:experiment"),
        options=_options.StabilityOptions,
        column_options=("stage",),
        rows="changing",
        contradicted_by=(),
        allows_for=("duplicate-lab", "few-labs"),
        conformance=Conformance(
            follows_offset=False,
            options=lambda sigma: {"sigma_pt": 5 * sigma},
            prepare=lambda frame: _dealt(frame, "stage", ["before", "after"]),
        ),
        position=124,
    ),
)
