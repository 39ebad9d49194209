"""The names in a study. schemas/study.md describes the layout."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr

DIMENSION = "observation"

NUMBER_ROLES = ("value", "u", "dof")
LABEL_ROLES = ("lab", "run", "replicate", "measurand", "unit")
ROLES = (*NUMBER_ROLES, *LABEL_ROLES, "include")
# Studies of archive format 1 may hold ordinary columns of these names, so the attribute STATES marks the role.
U_SHARED, DOE = MARKED_ROLES = ("u_shared", "doe")

# The matrix of the labs that are correlated with another, and its dimensions.
CORRELATION = "lab_correlation"
CORRELATION_DIMENSIONS = ("correlated_lab", "other_lab")

# Coordinates: each row's number in its file, and that file's name when there were several.
SOURCE_ROW = "source_row"
SOURCE_FILE = "source_file"
COORDINATES = (SOURCE_ROW, SOURCE_FILE)

# Attributes of a variable, all text.
HEADER = "header"  # the column's header as typed
NAME = "name"  # the header without its unit, where it had one
UNIT = "unit"  # from the header; not "units", which xarray would decode
DERIVED = "derived"  # how a role was computed, such as "U / k"
OF = "of"  # on an uncertainty such as u(T): the name of the column that it belongs to
VARIABLE = "variable"  # its own name, where several share a header: a copy made in xarray has another
UNREADABLE = "unreadable"  # why a text column is not numbers or dates: the error to raise if a model needs it
REMEDY = "remedy"  # beside UNREADABLE: the options that would make it readable, as JSON
# On a column that a role was derived from: "U", "k", "variance", "sd", "n", "exclude", "limit", or "u" for a
# relative uncertainty. It lets the roles of a stored study be reassigned.
STATES = "states"
STANDARD_OF = (
    "standard_of"  # the name of the column whose standard uncertainty this is, if that is no `value`
)
TREATED = "treated"  # on a column of limits: what the user asked to be done with them
COPIES_IN = "copies_in"  # on a column that is 1 where the named one repeats a merged cell
SPLIT_BY = "split_by"  # on a `measurand` that the data showed: the variables that it was made from, as JSON
REPEATED = "repeated"  # the dimensions of a Dataset that the variable lacked, and was repeated along

EXCLUDED_BY_NAME = "the labs to leave out"  # DERIVED, on an `include` that no column states

# Attributes of the study, all text.
SOURCE = "source"  # the names of the files, without folders
NOTES = "notes"  # how they were read, a sentence to a line
WARNINGS = "warnings"  # what every record must say of the reading, as "code: message" to a line
FINDINGS = "findings"  # the notes and warnings in their pieces, as JSON; on a variable, UNREADABLE likewise
POOL = "pool"  # present where the user has said that the rows belong together
COVARIANCE_OF = "covariance_of"  # on a study of pairs of another's rows: x or y
# The codes of notes that a later reading may have to take back.
NOTE_OF_SPLIT, NOTE_OF_GUARD, NOTE_OF_CORRELATION = "split", "guard", "correlation"
NOTE_OF_U, NOTE_OF_K, NOTE_OF_UNIT = "uncertainty", "coverage-factor", "unit"

#: A variable with one of these attributes speaks of another, and is no measurement or covariate of its own.
_AUXILIARY = frozenset((STATES, OF, STANDARD_OF, COPIES_IN))


def is_relative(attrs: Mapping[Any, Any]) -> bool:
    """Whether a variable `u` was stated as a fraction of the value."""
    return "|value|" in attrs.get(DERIVED, "")


def columns_of(study: "xr.Dataset") -> list[str]:
    """The variables that have a cell in each row."""
    return [str(name) for name in study.data_vars if study.variables[name].dims == (DIMENSION,)]


def matrices_of(study: "xr.Dataset") -> list[str]:
    return [str(name) for name in study.data_vars if study.variables[name].dims == CORRELATION_DIMENSIONS]


def roles_of(study: "xr.Dataset") -> list[str]:
    """The variables that have a role."""
    return [
        name
        for name in columns_of(study)
        if name in ROLES or (name in MARKED_ROLES and study.variables[name].attrs.get(STATES) == name)
    ]


def free_columns(study: "xr.Dataset") -> list[str]:
    """The variables that have no role, and do not belong to another."""
    roles = roles_of(study)
    return [
        key
        for key in columns_of(study)
        if key not in roles and _AUXILIARY.isdisjoint(study.variables[key].attrs)
    ]
