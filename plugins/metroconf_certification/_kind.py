"""The kind `certification` as the host sees it. Its document is imported when one is made."""

from metroconf.document import Text
from metroconf.plugin import Attached, FurtherInput, Kind, OnPage, late
from metroconf_certification._words import CONSENSUS, ITEMS, TEMPERATURES, TIMES

CERTIFICATION = Kind(
    name="certification",
    title="Reference material certificate",
    methods={"certification": "certification after ISO Guide 35", **CONSENSUS},
    default=("certification",),
    builds_on="consensus",
    inputs=(
        FurtherInput(
            name="homogeneity",
            summary="Repeated readings of some units of the batch, with a column item or bottle",
            use=Attached(columns=ITEMS),
        ),
        FurtherInput(
            name="stability",
            summary="Readings over time, with a column date or months, and perhaps a column temperature",
            use=Attached(columns=(*TIMES, *TEMPERATURES)),
        ),
    ),
    details={
        "producer": "Producer",
        "material_name": "Material",
        "batch": "Batch",
        "authorised_by": "Authorised by",
    },
    sections={
        "material": "The material",
        "intended_use": "Intended use",
        "traceability": "Traceability",
        "instructions": "Storage, handling and minimum sample",
    },
    rows="one-result",
    suits=late("metroconf_certification._certificate:suits"),
    outline=late("metroconf_certification._certificate:outline"),
    outcome=late("metroconf_certification._certificate:outcome"),
    terms={f"u_{name}": Text("u_[{name}]", name=name) for name in ("char", "bb", "lts")},
    page=OnPage(
        position=50,
        options=("shelf_life", "storage_temperature", "consensus", "k", "budget"),
        glance=late("metroconf_certification._certificate:glance"),
    ),
)
