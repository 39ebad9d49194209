"""The calibration as a kind of study."""

from metroconf.plugin import FurtherInput, Kind, late

KIND = Kind(
    name="calibration",
    title="Calibration",
    position=40,
    curve=True,
    outline=late("metroconf_calibration._outline:outline"),
    outcome=late("metroconf_calibration._outline:outcome"),
    glance=late("metroconf_calibration._outline:glance"),
    sections={"abstract": "Abstract"},
    usual=("errors-in-variables", "least-squares", "sign-flip", "rukhin"),
    suits=late("metroconf_calibration._curve:suits"),
    inputs=(
        FurtherInput(
            name="readings",
            title="Readings of unknowns",
            summary="Readings of unknowns, or values at which to read the curve",
        ),
        FurtherInput(
            name="covariance-x",
            title="Covariances of x",
            summary="Covariances between the points' values of x: a square matrix, or a list of pairs of rows",
            covariance_of="x",
        ),
        FurtherInput(
            name="covariance-y",
            title="Covariances of y",
            summary="Covariances between the points' values of y: a square matrix, or a list of pairs of rows",
            covariance_of="y",
        ),
    ),
    options=("function", "dark", "covariances"),
    methods={
        "errors-in-variables": "weighted total least squares",
        "least-squares": "least squares",
        "sign-flip": "sign-flipping test",
        "rukhin": "Rukhin's method",
        "rukhin-groups": "Rukhin's method by lab or run",
        "rukhin-tuned": "Rukhin's method with tuned weights",
        "kubacek": "Kubáček's method for series",
        "albert": "Albert's sequential method",
        "dersimonian-laird": "DerSimonian–Laird",
        "paule-mandel": "Paule–Mandel",
        "reml": "restricted maximum likelihood",
        "jackknife": "Wu's jackknife",
        "hinkley": "Hinkley's jackknife",
        "horn-horn-duncan": "Horn–Horn–Duncan",
        "sandwich": "sandwich estimator",
        "cluster": "cluster-robust estimator",
        "weighted-bootstrap": "Wu's weighted bootstrap",
        "wild-bootstrap": "wild bootstrap",
    },
)
