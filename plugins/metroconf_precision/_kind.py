"""The precision experiment as a kind of study."""

from typing import TYPE_CHECKING

from metroconf.plugin import Kind, OnPage, late

if TYPE_CHECKING:
    from metroconf.document import Analysed


def _suits(analysed: "Analysed") -> bool:
    return {own.headline.method for own in analysed.measurands if own.headline} == {"precision"}


KIND = Kind(
    name="precision",
    title="Precision experiment",
    outline=late("metroconf_precision._outline:outline"),
    outcome=late("metroconf_precision._outline:outcome"),
    figures=late("metroconf_precision._mandel:figures"),
    methods={"precision": "ISO 5725"},
    default=("precision",),
    sections={"abstract": "Abstract", "method": "The method and materials"},
    terms={
        "least-squares": "least squares",
        "dersimonian-laird": "DerSimonian–Laird",
        "paule-mandel": "Paule–Mandel",
        "vangel-rukhin": "Vangel–Rukhin",
    },
    suits=_suits,
    page=OnPage(
        position=30,
        options=("robust",),
        statuses=("Draft", "Final report"),
    ),
)
