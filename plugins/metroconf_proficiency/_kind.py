"""The kind `round` as the host sees it. Its documents are imported when one is made."""

from metroconf.document import Text
from metroconf.plugin import FurtherInput, Gathered, Kind, OnPage, OwnMethod, late

_TERMS = {
    "sigma_pt": Text("σ_[pt]"),
    "sigma_min": Text("the lower bound of σ_[pt]"),
    "sigma_max": Text("the upper bound of σ_[pt]"),
    "u_assigned": Text("u(x_[pt])"),
    "reproducibility_sd": Text("σ_[R]"),
    "repeatability_sd": Text("σ_[r]"),
    "permitted_error": "the permitted error",
    "mass_fraction": "the unit's mass fraction",
    "z_prime": "z′",
    "algorithm-a": "Algorithm A",
    "algorithm-a to the third figure": "Algorithm A",
    "q-hampel": "the Q method",
    "median-niqr": "the nIQR",
}

_CHECKS = tuple(
    FurtherInput(
        name=name,
        summary=summary,
        use=OwnMethod(name, options=late(f"metroconf_proficiency._matching:for_{name}")),
    )
    for name, summary in {
        "homogeneity": "Repeated readings of some test items, with a column item",
        "stability": "Readings of the test items after the round, or at several stages, with a column stage",
    }.items()
)
_HISTORY = FurtherInput(
    name="history",
    title="Earlier rounds (history)",
    summary="Earlier rounds of the scheme: their archives, or a table of the scores that were issued",
    use=Gathered(
        late("metroconf_proficiency._earlier:gather"),
        roles={"run": "round", "measurand": ""},
        columns=("round", "place", "date", "sample", "score", "by", "respelled"),
        tables=late("metroconf_proficiency._scheme:history_tables"),
    ),
)

ROUND = Kind(
    name="round",
    title="Proficiency round",
    methods={
        "proficiency": "scoring after ISO 13528",
        "homogeneity": "homogeneity check",
        "stability": "stability check",
    },
    default=("proficiency",),
    inputs=(*_CHECKS, _HISTORY),
    details={
        "provider": "Provider",
        "contact": "Contact",
        "scheme": "Scheme",
        "round": "Round",
        "authorised_by": "Authorised by",
    },
    sections={
        "confidentiality": "Confidentiality",
        "items": "The test items",
        "traceability": "Traceability",
        "comments": "Comments",
    },
    rows="one-result",
    check=late("metroconf_proficiency._strays:refuse_items"),
    checked_methods=("proficiency",),
    suits=late("metroconf_proficiency._scored:suits"),
    outline=late("metroconf_proficiency._report:outline"),
    outcome=late("metroconf_proficiency._report:outcome"),
    figures=late("metroconf_proficiency._pictures:figures"),
    sheets=late("metroconf_proficiency._sheets:sheets"),
    terms=_TERMS,
    page=OnPage(
        position=20,
        options=("assigned", "u_assigned", "reference", "sigma_pt", "verdict_by", "groups"),
        statuses=("Preliminary report", "Final report"),
        glance=late("metroconf_proficiency._report:glance"),
    ),
)
