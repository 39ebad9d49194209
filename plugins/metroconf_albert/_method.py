"""The method as the host sees it. This is imported at every start, so the mathematics is imported late."""

from metroconf.plugin import Conformance, Method, late
from metroconf_albert._options import ASSUMPTIONS, AlbertOptions

ALBERT = Method(
    name="albert",
    summary="Measure until the region has the size asked for",
    citation="Albert, A. (1966). Fixed size confidence ellipsoids for linear regression parameters. "
    "Ann. Math. Statist. 37, 1602-1630.",
    assumptions=ASSUMPTIONS,
    options=AlbertOptions,
    run=late("metroconf_albert._adapter:analyse"),
    experiment=late("metroconf_albert._adapter:trials"),
    default=True,
    default_when="once its size is set",
    contradicted_by=("serial-correlation",),
    position=40,
    conformance=Conformance(ordered=True, options=lambda sigma: {"size": 0.4 * sigma}),
)
