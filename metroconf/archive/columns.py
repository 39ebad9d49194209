"""Records' long tables, stored by column. Tables of the same name and columns are joined, in the records' order."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metroconf.hashing import Branch, Leaf
from metroconf.results.base import CELL_TYPES, Cell, CheckedRows, plain
from metroconf.results.record import Record

RECORDS, TABLES = "records", "tables"
_LEAST_ROWS, _BLOCK = 1000, 500
_NAME = re.compile(r"[A-Za-z][\w-]{0,63}", re.ASCII)
_CELLS = ".cells"

Rows = Sequence[Mapping[str, Cell]]
#: A table's name, and then those of its columns.
Shape = tuple[str, ...]


def stored_records(records: Sequence[Record]) -> dict[str, Leaf | Branch]:
    """The members `records` and, if any table is long, `tables`."""
    items = [record.model_copy(update={"tables": {}}).model_dump() for record in records]
    alike: dict[Shape, list[tuple[dict[str, Any], Rows]]] = {}
    for item, record in zip(items, records, strict=True):
        item["tables"] = dict(record.tables)
        for name, rows in record.tables.items():
            if shape := _shape(name, rows):
                alike.setdefault(shape, []).append((item["tables"], rows))
    groups: dict[str, Branch] = {}
    taken: Counter[str] = Counter()
    for (name, *columns), tables in alike.items():
        if sum(len(rows) for _, rows in tables) < _LEAST_ROWS:
            continue
        taken[name] += 1
        group = name if taken[name] == 1 else f"{name}.{taken[name]}"
        joined: list[Mapping[str, Cell]] = []
        for place, rows in tables:
            place[name] = {"group": group, "start": len(joined), "stop": len(joined) + len(rows)}
            joined += rows
        groups[group] = _group(columns, joined)
    text = json.dumps(items, separators=(",", ":"), allow_nan=False)
    return {RECORDS: Leaf.of_text(text), **({TABLES: Branch(groups)} if groups else {})}


def _shape(name: str, rows: Rows) -> Shape | None:
    """None unless all rows have the same columns in the same order, and all names suit HDF5."""
    orders = set(map(tuple, rows))
    columns = orders.pop() if len(orders) == 1 else ()
    return (name, *columns) if columns and all(map(_NAME.fullmatch, (name, *columns))) else None


def _group(columns: Sequence[str], rows: Rows) -> Branch:
    cells: dict[str, list[Cell]] = {name: [] for name in columns}
    # A few rows at a time, so that the processor's cache still holds them for the next column.
    for start in range(0, len(rows), _BLOCK):
        block = rows[start : start + _BLOCK]
        for name, own in cells.items():
            own += map(itemgetter(name), block)
    leaves = {key: leaf for name, own in cells.items() for key, leaf in _column(name, own)}
    return Branch(leaves, {"column_order": json.dumps(columns)})


def _column(name: str, cells: list[Any]) -> Iterator[tuple[str, Leaf]]:
    types = set(map(type, cells))
    if types <= {float, type(None)}:
        yield name, Leaf(np.array(cells, dtype=np.float64))
    elif types == {int} and max(map(abs, cells)) < 2**63:
        yield name, Leaf(np.array(cells, dtype=np.int64))
    else:
        # Python takes 1, 1.0 and True for the same key, and so 0.0 and -0.0.
        keys = cells if types <= {str, bool, type(None)} else list(map(repr, cells))
        distinct = dict(zip(keys, cells, strict=True))
        positions = {key: position for position, key in enumerate(distinct)}
        yield name, Leaf(np.fromiter(map(positions.__getitem__, keys), np.int64, len(keys)))
        yield name + _CELLS, Leaf.of_text(json.dumps(list(distinct.values()), allow_nan=False))


def restore_tables(items: Sequence[Any], groups: Branch) -> None:
    """Put the rows in place of each reference to them in records' JSON. Raises ValueError or the like for nonsense."""
    columns = {name: _columns(group) for name, group in groups.children.items()}
    used: Counter[str] = Counter()
    for tables in (item["tables"] for item in items):
        for name, place in tables.items():
            if isinstance(place, dict):
                group, start, stop = place["group"], place["start"], place["stop"]
                # No row is used twice, or a small file could ask for any number of them.
                if not used[group] == start < stop:
                    raise ValueError(f"the rows of {group} are not taken in turn")
                used[group] = stop
                own = {key: plain(column[start:stop]) for key, column in columns[group].items()}
                tables[name] = CheckedRows.of(own)
    for group, stored in columns.items():
        if {len(column) for column in stored.values()} != {used[group]}:
            raise ValueError(f"the columns of {group} do not have the {used[group]} rows that the records name")


def _columns(group: Any) -> dict[str, NDArray[Any]]:
    columns = {}
    for name in json.loads(group.attrs["column_order"]):
        values = group.children[name].values
        if values.ndim != 1 or values.dtype.name not in ("float64", "int64") or np.isinf(values).any():
            raise ValueError(f"{name} is not a column of finite numbers")
        if name + _CELLS in group.children:
            cells = json.loads(group.children[name + _CELLS].values.item())
            if not CELL_TYPES.issuperset(map(type, cells)) or plain(cells) != cells:
                raise ValueError(f"{name}{_CELLS} holds something that is no cell")
            if values.dtype.kind != "i" or not 0 <= values.min() <= values.max() < len(cells):
                raise ValueError(f"{name} does not hold positions in {name}{_CELLS}")
            values = np.array(cells, dtype=object)[values]
        columns[name] = values
    return columns
