"""The headers that are recognised, the best first; and the field's names for the consensus methods."""

ITEMS = tuple(
    noun + ending
    for noun in ("item", "bottle", "vial", "ampoule", "jar", "sample", "unit")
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

#: The warnings beside which U is not complete, each with what it then omits.
GAPS = {
    "homogeneity-missing": "homogeneity",
    "stability-missing": "stability",
    "shelf-life-missing": "stability",
    "stability-trend": "a significant trend",
}
#: Those beside which a term of the budget is there, and in doubt.
DOUBTS = {"consensus-in-doubt": "characterisation", "stability-curved": "stability"}
