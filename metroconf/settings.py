"""The options for reading, in one table. Their flags, keys of a configuration, checks and controls come from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

#: names: a list with commas. texts: a list whose items each take a flag. roles: a text for each role.
#: pairs: a list for each name, whose items each take a flag and that name.
Shape = Literal["text", "number", "count", "switch", "names", "texts", "roles", "pairs", "file"]


@dataclass(frozen=True)
class Setting:
    """`words` label its control on the page, and `choices` give the words for each value that it may take."""

    keyword: str
    shape: Shape
    words: str
    help: str = ""
    metavar: str | None = None
    choices: Mapping[str, str] = field(default_factory=dict)
    #: Whether it can still change a study once the file has been read.
    bears_on_study: bool = False

    @property
    def flag(self) -> str:
        return {"columns": "--column", "method": "-m"}.get(self.keyword) or "--" + self.keyword.replace(
            "_", "-"
        )


_READING = (
    Setting(
        "columns",
        "roles",
        "Role",
        "Give a column a role: value, u, dof, lab, run, replicate, measurand, unit, include, U, k, variance, sd, n, "
        "u_shared or doe. An empty NAME removes the role, and measurand=A,B or run=A,B takes several.",
        "ROLE=NAME",
        bears_on_study=True,
    ),
    Setting(
        "k",
        "number",
        "Coverage factor of U",
        "Coverage factor of the expanded uncertainties U.",
        "K",
        bears_on_study=True,
    ),
    Setting(
        "unit",
        "text",
        "Unit of the values",
        "Unit of the values, where the file states none.",
        "UNIT",
        bears_on_study=True,
    ),
    Setting(
        "pool",
        "switch",
        "All rows are of one quantity",
        "Analyse together what looks like several quantities.",
    ),
    Setting("exclude", "texts", "Leave out", "Keep a lab out of the fit.", "LAB", bears_on_study=True),
    Setting(
        "exclude_from",
        "pairs",
        "Leave out",
        "Keep a lab out of the fit of one measurand.",
        "MEASURAND LAB",
        bears_on_study=True,
    ),
    Setting(
        "range", "text", "Range of the table", "Where the table is; A5:H takes all rows from 5.", "A5:H27"
    ),
    Setting("skip", "count", "Rows to pass over", "Pass over the first N rows.", "N"),
    Setting("sheet", "texts", "Sheets", "Sheet of a workbook: name, number or pattern.", "NAME"),
    Setting(
        "sheet_as",
        "text",
        "Each sheet is",
        "What each of several sheets is.  [default: measurand]",
        choices={"measurand": "a measurand", "lab": "a lab", "run": "a run"},
    ),
    Setting(
        "cell", "roles", "This cell gives…", "A role that one cell of each file or sheet gives.", "ROLE=B2"
    ),
    Setting("encoding", "text", "Encoding", "Encoding of a text file, such as cp1250.", "NAME"),
    Setting(
        "delimiter", "text", "Separator of cells", "Separator of cells: a character, tab or space.", "CHAR"
    ),
    Setting(
        "decimal",
        "text",
        "Decimal mark",
        "Decimal mark; settles 1,234.",
        choices={".": "point", ",": "comma"},
        bears_on_study=True,
    ),
    Setting(
        "date_order",
        "text",
        "Dates",
        "Settles 01/02/2024.",
        choices={"dmy": "day first", "mdy": "month first"},
        bears_on_study=True,
    ),
    Setting(
        "header",
        "names",
        "Headers for a file without any",
        "Column names for a file with no header.",
        "A,B,C",
    ),
    Setting(
        "replicates",
        "names",
        "Columns of replicates",
        "Columns that hold replicates of the value, or a pattern such as 'rep*'.",
        "A,B,C",
        bears_on_study=True,
    ),
    Setting(
        "labs",
        "names",
        "Columns of labs",
        "Columns that each hold a lab's values, or a pattern.",
        "A,B,C",
        bears_on_study=True,
    ),
    Setting(
        "missing",
        "texts",
        "Marks of a missing value",
        "A further mark of a missing value.",
        "TEXT",
        bears_on_study=True,
    ),
    Setting(
        "not_missing",
        "texts",
        "Codes that are real results",
        "A number such as -999 that is a result, though it looks like a mark of a missing value.",
        "NUMBER",
        bears_on_study=True,
    ),
    Setting(
        "censored",
        "text",
        "Limits such as <0.05",
        "What to do with <0.05.",
        choices={"drop": "leave them out", "half": "take half the limit", "limit": "take the limit"},
        bears_on_study=True,
    ),
    Setting(
        "plus_minus",
        "text",
        "After ± stands",
        "What follows the sign in 10.1 +/- 0.2.",
        choices={"u": "a standard uncertainty", "U": "an expanded uncertainty"},
        bears_on_study=True,
    ),
    Setting(
        "asymmetric",
        "text",
        "Of u upwards and downwards",
        "What to take of u+ and u-.",
        choices={"larger": "take the larger", "mean": "take the mean"},
    ),
    Setting(
        "correlation",
        "file",
        "Correlations between labs",
        "Correlations between labs: a matrix, or rows of lab, other, r.",
        "FILE",
    ),
    Setting(
        "covariance",
        "file",
        "Covariances between labs",
        "Covariances between labs, laid out likewise.",
        "FILE",
    ),
)
READING = {setting.keyword: setting for setting in _READING}

#: The roles that the page's grid offers under other words. Elsewhere, the last three are options of their own.
ROLES = {
    "u": "u (standard)",
    "U": "U (expanded)",
    "k": "k (coverage factor)",
    "dof": "degrees of freedom",
    "replicate": "replicate number",
    "sd": "standard deviation",
    "n": "number of readings",
    "u_shared": "u shared in a lab",
    "doe": "has equivalence",
    "labs": "one lab's values",
    "responses": "one measurand's values",
    "replicates": "one replicate's values",
}

# The further options that messages name, or that a command is rebuilt from.
_OTHERS = (
    Setting("responses", "names", "Columns of measurands"),
    Setting("kind", "text", "Kind of study"),
    Setting("input", "roles", "Further input"),
    Setting("model", "text", "Model, as a formula"),
    Setting("method", "texts", "Method"),
    Setting("headline", "text", "Method"),
    Setting("blind", "file", "Show the labs under codes (blind)"),
    Setting("set", "roles", "Option"),
    Setting("at", "texts", "Find y at a given x"),
    Setting("inverse", "texts", "Find x from a reading y"),
    Setting("scenario", "texts", "Scenario"),
    Setting("level", "number", "Confidence level, in %"),
    Setting("doe_k", "number", "Coverage factor k of U(D)"),
    Setting("leave_one_out", "switch", "Repeat with each lab left out"),
    Setting("seed", "count", "Seed of random numbers"),
    Setting("jobs", "count", "Processes"),
)
_KNOWN = {own.keyword: own for own in (*_READING, *_OTHERS)}
_BY_FLAG = {own.flag: own for own in _KNOWN.values()}


def setting(name: str) -> Setting:
    """By its keyword or its flag. One that the table lacks takes a text."""
    keyword = name.lstrip("-").replace("-", "_")
    keyword = "method" if keyword == "methods" else keyword
    return _BY_FLAG.get(name) or _KNOWN.get(keyword) or Setting(keyword, "text", keyword.capitalize())
