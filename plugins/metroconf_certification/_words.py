"""The headers that are recognised, the best first; and the field's names for the consensus methods."""

ITEMS = tuple(
    noun + ending
    for noun in ("item", "bottle", "vial", "ampoule", "jar", "unit", "sample")
    for ending in ("", " no", " no.", " number", " id", "_no", "_number", "_id")
)
#: In a year of 365.25 days.
PER_YEAR = {"month": 12.0, "week": 365.25 / 7, "day": 365.25, "year": 1.0}
TIMES = (
    *(noun + "s" for noun in PER_YEAR),
    *("storage time", "storage_time", "time", "duration", "age", "date"),
    *(f"time{between}{noun}s" for noun in PER_YEAR for between in " _"),
    *PER_YEAR,
)
TEMPERATURES = (
    "storage temperature",
    "storage_temperature",
    "temperature",
    "temp",
    "temp.",
    "storage temp",
    "storage temp.",
    "temperature_c",
    "temp_c",
    "storage",
    "condition",
)

CONSENSUS = {
    "mean": "arithmetic mean",
    "median": "median",
    "least-squares": "weighted mean",
    "paule-mandel": "Paule–Mandel mean",
    "dersimonian-laird": "DerSimonian–Laird mean",
    "reml": "REML mean",
    "power-moderated": "power-moderated mean",
    "vangel-rukhin": "Vangel–Rukhin mean",
    "bayes": "hierarchical Bayesian mean",
}

#: The warnings beside which a value is not certified, each with the certificate's words for it.
FAULTS = {
    "stability-trend": "a trend in storage",
    "homogeneity-missing": "homogeneity not known",
    "stability-missing": "stability not known",
    "shelf-life-missing": "no shelf life",
    "consensus-in-doubt": "characterisation in doubt",
    "homogeneity-level": "homogeneity in doubt",
    "stability-curved": "stability in doubt",
    "stability-level": "stability in doubt",
    "stability-time-unit": "stability in doubt",
}
