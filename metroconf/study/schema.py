"""The names in a study. schemas/study.md describes the layout."""

DIMENSION = "observation"

NUMBER_ROLES = ("value", "u", "dof")
LABEL_ROLES = ("lab", "run", "replicate", "measurand", "unit")
ROLES = (*NUMBER_ROLES, *LABEL_ROLES, "include")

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

# Attributes of the study, both text.
SOURCE = "source"  # the names of the files, without folders
NOTES = "notes"  # how they were read, a sentence to a line
