"""The calibration as a kind of study."""

from metroconf.plugin import Covariances, FurtherInput, Kind, OnPage, ReadFromCurve, late

KIND = Kind(
    name="calibration",
    title="Calibration",
    outline=late("metroconf_calibration._outline:outline"),
    outcome=late("metroconf_calibration._outline:outcome"),
    sections={"abstract": "Abstract"},
    suits=late("metroconf_calibration._curve:suits"),
    inputs=(
        FurtherInput(
            name="readings",
            title="Readings of unknowns",
            summary="Readings of unknowns, or values at which to read the curve",
            use=ReadFromCurve(),
        ),
        FurtherInput(
            name="covariance-x",
            title="Covariances of x",
            summary="Covariances between the points' values of x: a square matrix, or a list of pairs of rows",
            use=Covariances("x"),
        ),
        FurtherInput(
            name="covariance-y",
            title="Covariances of y",
            summary="Covariances between the points' values of y: a square matrix, or a list of pairs of rows",
            use=Covariances("y"),
        ),
    ),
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
    page=OnPage(
        position=40,
        usual=("errors-in-variables", "least-squares", "sign-flip", "rukhin"),
        options=("function", "dark", "covariances"),
        curve=True,
        glance=late("metroconf_calibration._outline:glance"),
    ),
)
