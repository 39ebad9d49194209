"""From one table's cells to typed columns with roles."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from metroconf.errors import InputError, listing
from metroconf.findings import Finding, option
from metroconf.ingest.cells.numbers import Cells
from metroconf.ingest.headers import UNCERTAINTIES, Header, matching
from metroconf.ingest.layout.compound import separate
from metroconf.ingest.layout.table import RawColumn, RawTable
from metroconf.ingest.options import ReadOptions, split_names
from metroconf.ingest.purpose import Purpose
from metroconf.ingest.roles.assignment import assign_roles, find_column
from metroconf.ingest.roles.columns import ColumnReader, attributes, holds_flags, mark_unreadable, read_flags
from metroconf.ingest.roles.exclusions import exclude_by_name
from metroconf.ingest.roles.measurands import joined_names
from metroconf.ingest.roles.replicates import replicate_columns, stack_replicates
from metroconf.ingest.roles.sources_of_u import SOURCES_OF_U, say_what_is_unused
from metroconf.ingest.roles.uncertainty import derive_u, mark_expanded, refuse_unread_uncertainties
from metroconf.study import schema
from metroconf.study.draft import Column, Draft, refuse_faults
from metroconf.study.faults import Fault
from metroconf.study.summary_rows import rows_apart
from metroconf.study.units import apply_stated_unit
from metroconf.study.validation import check_cells

_FLAGS = ("include", "exclude", schema.DOE)


def draft_of(table: RawTable, options: ReadOptions, purpose: Purpose | None = None) -> Draft:
    """Read every column. Bad cells are gathered in the draft's faults; any other problem is raised."""
    if purpose is not None:
        table = table.with_headers(purpose.applied_to(table.headers))
    for role in ("measurand", "run"):
        if joined := _with_joined_labels(table, role, options):
            table, options = joined, replace(options, columns={**options.columns, role: role})
    table = separate(table, options)
    options = replace(options, replicates=options.replicates or table.replicates)
    draft = Draft(table.name, table.rows, table.files, group=table.group)
    draft.notes, draft.warnings = list(table.notes), list(table.warnings)
    draft.positions = {c.header.text: c.place for c in table.columns if c.place is not None}
    is_whole = not table.stored and not table.is_cut
    if is_whole and 0 < len(apart := draft.rows[rows_apart(draft)]) <= min(5, len(draft.rows) // 3):
        draft.notes.append(
            Finding(
                "Set apart from the rows above, but read like them: row {names}.",
                names=listing(map(str, apart)),
            )
        )
    spread = replicate_columns(table.name, table.headers, options)
    table = table.with_headers(_possible_roles(table, spread, options, draft))
    roles = assign_roles(draft, table.headers, options, purpose.responses if purpose else ())
    say_what_is_unused(draft, table, roles, options)
    # Whoever names the uncertainty, or does without one, has said whose it is.
    if "u" in options.columns or any(map(options.columns.get, SOURCES_OF_U)):
        table = table.with_headers([replace(header, of=None) for header in table.headers])
    _read_labels(draft, table, roles, options)
    columns = _read_rest(draft, table, roles, spread, options)
    stated = {role: columns[j] for role, j in roles.items() if role in (*SOURCES_OF_U, "k", "n")}
    if any(column.values.dtype != np.float64 for column in stated.values()):
        stated = {"u": stated["u"]}
    if spread:
        stack_replicates(draft, [columns[j] for j in sorted(spread)])
    elif not table.stored or any(header.of and header.role for header in table.headers):
        _add_own_uncertainties(draft, table, roles, columns, options)
    apply_stated_unit(draft, options.unit)
    derive_u(draft, stated, {role: table.headers[j] for role, j in roles.items()}, options.k)
    if "u" in stated and "U" not in stated:
        mark_expanded(
            stated["u"], table.headers[roles["u"]], [(table.headers[j], c) for j, c in columns.items()]
        )
    if "u" in draft.roles and not table.stored and not options.columns.keys() & set(SOURCES_OF_U):
        whose = (None, table.headers[roles["value"]].name if "value" in roles else None)
        stating = [
            (h, c)
            for j, c in columns.items()
            if (h := table.headers[j]).role in UNCERTAINTIES and h.of in whose
        ]
        refuse_unread_uncertainties(draft, [pair for pair in stating if pair[1] not in stated.values()])
    check_cells(draft)
    return draft


def _with_joined_labels(table: RawTable, role: str, options: ReadOptions) -> RawTable | None:
    """Several columns that together name the measurand, or the run; so does one beside that of the layout."""
    text = options.columns.get(role, "")
    earlier = table.with_role(role)
    from_layout = [earlier] if earlier and schema.DERIVED in earlier.attrs and not table.stored else []
    names = [text] if matching(table.headers, text) else split_names(text)
    if not text or len(names) + len(from_layout) < 2 or names == [role]:
        return None
    found = [
        find_column(table.name, table.headers, name, option("columns", f"{role}={text}")) for name in names
    ]
    parts = [*from_layout, *(table.columns[j] for j in found)]
    labels = joined_names([(part.header.name, part.cells.labels()) for part in parts])
    origin = " and ".join(part.attrs.get(schema.DERIVED) or f'"{part.header.text}"' for part in parts)
    headers = [replace(h, role=None) if j in found else h for j, h in enumerate(table.headers)]
    # A column that is itself headed "run" may be one of the parts.
    headers = [
        replace(h, text=f"{h.text} as stated") if h.text == role and j in found else h
        for j, h in enumerate(headers)
    ]
    kept = [
        replace(c, header=h)
        for c, h in zip(table.columns, headers, strict=True)
        if h.role != role or schema.DERIVED not in c.attrs
    ]
    joined = RawColumn(Header(role, role, role=role), Cells(labels), attrs={schema.DERIVED: origin})
    return replace(table, columns=[*kept, joined])


def _possible_roles(table: RawTable, spread: set[int], options: ReadOptions, draft: Draft) -> list[Header]:
    """The headers, without the roles that these columns cannot have."""
    headers = [replace(h, role=None) if j in spread else h for j, h in enumerate(table.headers)]
    # A mean and a standard deviation beside the replicates summarise them, and are not data.
    summaries = [h.text for h in headers if h.role in ("value", "sd", "variance", "n")] if spread else []
    if summaries:
        draft.notes.append(
            Finding("Beside the replicates, these columns take no role: {names}.", names=listing(summaries))
        )

    def suits(header: Header, column: RawColumn) -> bool:
        if header.role == schema.DOE:
            return holds_flags(column)  # it may as well hold the degrees of equivalence themselves
        if header.role == "unit":  # numbers count the units of a batch
            return not (column.holds_numbers and len(set(column.cells.labels())) > 2)
        needs_numbers = header.is_guess and header.role not in schema.LABEL_ROLES
        return header.text not in summaries and (not needs_numbers or column.holds_numbers)

    return [h if suits(h, c) else replace(h, role=None) for h, c in zip(headers, table.columns, strict=True)]


def _read_labels(draft: Draft, table: RawTable, roles: dict[str, int], options: ReadOptions) -> None:
    raw = {role: table.columns[j] for role, j in roles.items()}
    for role in (role for role in schema.LABEL_ROLES if role in raw):
        draft.roles[role] = Column(_labels(role, raw[role].cells), attributes(raw[role]))
    if "include" in raw:
        draft.roles["include"] = Column(
            read_flags(draft, raw["include"], empty=True), attributes(raw["include"])
        )
    if "exclude" in raw:
        flags = read_flags(draft, raw["exclude"], empty=False)
        draft.roles["include"] = Column(~flags, {schema.HEADER: "include", schema.DERIVED: "not exclude"})
        draft.others.append(
            Column(flags.astype(np.float64), attributes(raw["exclude"]) | {schema.STATES: "exclude"})
        )
    if schema.DOE in raw:
        flags = read_flags(draft, raw[schema.DOE], empty=True)
        draft.roles[schema.DOE] = Column(flags, attributes(raw[schema.DOE]) | {schema.STATES: schema.DOE})
    exclude_by_name(draft, [header.text for header in table.headers], options)


def _labels(role: str, cells: Cells) -> NDArray[np.object_]:
    """Replicates are counted, so 1.0 is 1; a lab or a run may be a code such as 2.0."""
    labels = cells.labels()
    if role == "replicate":
        counts = {text: re.sub(r"^(\d+)[.,]0$", r"\1", text) for text in set(labels)}
        labels[:] = [counts[text] for text in labels]
    return labels


def _read_rest(
    draft: Draft, table: RawTable, roles: dict[str, int], spread: set[int], options: ReadOptions
) -> dict[int, Column]:
    """Read all but the labels and flags, and return those columns by position."""
    role_at = {position: role for role, position in roles.items()}
    convention = table.decimal_convention(options.decimal)
    if not options.decimal and not table.stored and "," in (convention.clues.marks or {table.decimal}):
        draft.notes.append(Finding("Commas in numbers are read as decimal marks."))
    reader = ColumnReader(draft, table, convention, options)
    columns = {}
    for j, raw in enumerate(table.columns):
        role = role_at.get(j)
        if role in (*schema.LABEL_ROLES, *_FLAGS):
            continue
        if raw.copied is not None and (role == "value" or j in spread):
            raw = replace(raw, cells=Cells(np.where(raw.copied, "", raw.cells.cells)))
        elif raw.copied is not None and role is None and raw.holds_numbers:
            # As a setting it belongs to each of its rows, and as a response it counts once.
            names = dict.fromkeys((schema.HEADER, schema.NAME), f"{raw.header.name} (merged)")
            draft.others.append(Column(raw.copied.astype(float), names | {schema.COPIES_IN: raw.header.name}))
        # Beside a stated u, U and k only check it, so a bad cell in them stops nothing.
        if j not in spread and (role is None or ("u" in roles and role in ("U", "k"))):
            columns[j] = reader.other(raw)
        else:
            # A spreadsheet gives an error for the standard deviation of one reading.
            single = table.columns[roles["n"]].cells.numbers(convention)[0] == 1 if role == "sd" else None
            columns[j] = reader.numbers(raw, is_measured=role == "value" or j in spread, excused=single)
        if role == "dof":
            columns[j].values[np.isnan(columns[j].values)] = np.inf
        if role == schema.U_SHARED:
            columns[j].attrs[schema.STATES] = role
        if role in ("value", "dof", schema.U_SHARED):
            draft.roles[role] = columns[j]
        elif j not in spread:
            draft.others.append(columns[j])
    return columns


def _add_own_uncertainties(
    draft: Draft, table: RawTable, roles: dict[str, int], columns: dict[int, Column], options: ReadOptions
) -> None:
    """Each other column that has an uncertainty is read as if it were the value, for a model that names it."""
    headers = table.headers
    free = [j for j, header in enumerate(headers) if header.of and header.role and j not in roles.values()]
    has_u = {headers[j].of for role, j in roles.items() if role in SOURCES_OF_U}
    labels = [
        replace(table.columns[j], header=replace(headers[j], role=role))
        for role, j in roles.items()
        if role in ("lab", "include", "exclude")
    ]
    for owner in dict.fromkeys(headers[j].of for j in free if headers[j].role in UNCERTAINTIES):
        own = [j for j in free if headers[j].of == owner]
        value = next((c for c in table.columns if c.header.name == owner), None)
        if owner in has_u or value is None:
            continue
        shared = {"k", "n"} - {headers[j].role for j in own}
        mine = [*own, *(j for j, h in enumerate(headers) if h.role in shared and not h.of)]
        parts = [replace(table.columns[j], header=replace(headers[j], of=None, is_guess=False)) for j in mine]
        parts += [replace(value, header=replace(value.header, role="value", is_guess=False)), *labels]
        is_expanded = any(headers[j].role in ("U", "uncertainty") for j in own)
        kept = replace(options, columns={}, unit=None, k=options.k if is_expanded else None)
        first = columns[next(j for j in own if headers[j].role in UNCERTAINTIES)]
        try:
            single = draft_of(replace(table, columns=parts, notes=(), warnings=()), kept)
            single.faults = [f for f in single.faults if f.place.header != value.header.text]
            single.faults = _besides_zeros(single)
            refuse_faults([single])
        except InputError as error:
            if not all(headers[j].is_guess for j in own):
                mark_unreadable(first, error)
                first.attrs[schema.STANDARD_OF] = str(owner)
            continue
        u, names = single.roles["u"], dict.fromkeys((schema.HEADER, schema.NAME), f"u({owner})")
        if u.attrs.get(schema.DERIVED, "").startswith("U / k"):
            columns[next(j for j in own if headers[j].role in ("U", "uncertainty"))].attrs[schema.STATES] = (
                "U"
            )
        if schema.DERIVED in u.attrs or first.values.dtype != np.float64:
            first = Column(u.values, {schema.DERIVED: "as stated", **u.attrs, **names})
            draft.others.append(first)
        first.values, first.attrs[schema.STANDARD_OF] = u.values, str(owner)
        draft.notes += single.notes


def _besides_zeros(draft: Draft) -> list[Fault]:
    """A covariate may be exact, as a blank is. A model refuses an uncertainty of 0 only in its response."""
    u = draft.roles["u"].values if "u" in draft.roles else None
    if u is None or (((u < 0) | np.isinf(u)) & draft.included).any():
        return draft.faults
    exact = set(draft.rows[u == 0].tolist())
    return [fault for fault in draft.faults if fault.place.row not in exact]
