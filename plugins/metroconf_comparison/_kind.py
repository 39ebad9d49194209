"""The kind of study `comparison`."""

from metroconf.plugin import Kind, OnPage, late
from metroconf_comparison._names import NAMES, TERMS

COMPARISON = Kind(
    name="comparison",
    title="Key comparison",
    outline=late("metroconf_comparison._outline:outline"),
    outcome=late("metroconf_comparison._outline:outcome"),
    suits=late("metroconf_comparison._evaluation:suits"),
    methods=NAMES,
    details={"code": "Code", "pilot": "Pilot"},
    terms=TERMS,
    sections={
        "abstract": "Abstract",
        "participants": "Participants",
        "artefact": "The artefact and its stability",
        "protocol": "Protocol",
        "conclusions": "Conclusions",
        "references": "References",
    },
    leave_one_out=True,
    page=OnPage(
        position=10,
        usual=(
            "least-squares",
            "cutoff-mean",
            "consistent-subset",
            "power-moderated",
            "paule-mandel",
            "dersimonian-laird",
            "mean",
            "median",
            "bayes",
            "decision-tree",
            "circulation",
            "link",
        ),
        options=("scale", "transfer", "dark", "date", "artefact", "drift", "instability", "comparison"),
        statuses=("Draft A", "Draft B", "Final report"),
        doe_k=2,
        glance=late("metroconf_comparison._outline:glance"),
    ),
)
