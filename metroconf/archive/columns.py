"""Records' long tables, stored by column. Tables of the same name and columns are joined, in the records' order."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metroconf.hashing import Branch, Leaf, Unread
from metroconf.results.base import CELL_TYPES, Cell, CheckedRows, plain
from metroconf.results.record import Record

RECORDS, TABLES = "records", "tables"
_LEAST_ROWS = 1000
_NAME = re.compile(r"[A-Za-z][\w-]{0,63}", re.ASCII)
_CELLS, _ROW = ".cells", "_row"

Rows = Sequence[dict[str, Cell]]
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
        spans = list(pairwise(accumulate((len(rows) for _, rows in tables), initial=0)))
        for (place, _), (start, stop) in zip(tables, spans, strict=True):
            place[name] = {"group": group, "start": start, "stop": stop}
        groups[group] = _group(columns, [rows for _, rows in tables], spans)
    text = json.dumps(items, separators=(",", ":"), allow_nan=False)
    return {RECORDS: Leaf.of_text(text), **({TABLES: Branch(groups)} if groups else {})}


def _shape(name: str, rows: Rows) -> Shape | None:
    """None unless all rows have the same columns in the same order, and all names suit HDF5."""
    orders = set(map(tuple, rows))
    columns = orders.pop() if len(orders) == 1 else ()
    return (name, *columns) if columns and all(map(_NAME.fullmatch, (name, *columns))) else None


def _group(columns: Sequence[str], tables: Sequence[Rows], spans: Sequence[tuple[int, int]]) -> Branch:
    """Each table is sorted by its first real number. What follows from that number then compresses far better."""
    cells = list(chain.from_iterable(map(dict.values, chain.from_iterable(tables))))
    arrays: dict[str, NDArray[Any]] = {}
    leaves = {}
    for index, name in enumerate(columns):
        arrays[name], distinct = _encoded(cells[index :: len(columns)])
        if distinct:
            leaves[name + _CELLS] = Leaf.of_text(json.dumps(distinct, allow_nan=False))
    key = next((own for own in arrays.values() if own.dtype == np.float64), np.zeros(spans[-1][1]))
    order = np.concatenate([start + np.argsort(key[start:stop], kind="stable") for start, stop in spans])
    arrays[_ROW] = np.concatenate([np.arange(len(rows), dtype=np.int64) for rows in tables])
    leaves = {name: Leaf(values[order]) for name, values in arrays.items()} | leaves
    return Branch(leaves, {"column_order": json.dumps(columns)})


def _encoded(cells: list[Any]) -> tuple[NDArray[Any], list[Cell]]:
    """Numbers of one type as they are; any other cells as positions among the distinct ones, which come second."""
    types = set(map(type, cells))
    if types <= {float, type(None)}:
        numbers = np.fromiter(cells, np.float64, len(cells))
        if not np.isinf(numbers).any():
            return numbers, []
    if types == {int} and -(2**63) <= min(cells) <= max(cells) < 2**63:
        return np.fromiter(cells, np.int64, len(cells)), []
    # Python takes 1, 1.0 and True for the same key, and so 0.0 and -0.0.
    keys = cells if types <= {str, bool, type(None)} else list(map(repr, cells))
    distinct = dict(zip(keys, cells, strict=True))
    positions = {key: position for position, key in enumerate(distinct)}
    return np.fromiter(map(positions.__getitem__, keys), np.int64, len(keys)), list(distinct.values())


def restore_tables(items: Sequence[Any], groups: Branch) -> None:
    """Put the rows in place of each reference in the records' JSON. What was left unread is left out.

    Nonsense raises ValueError or its like.
    """
    stored = {name: _columns(own) for name, own in groups.children.items() if not isinstance(own, Unread)}
    used = dict.fromkeys(stored, 0)
    for tables in (item["tables"] for item in items):
        for name, place in [pair for pair in tables.items() if isinstance(pair[1], dict)]:
            group, start, stop = place["group"], place["start"], place["stop"]
            if isinstance(groups.children[group], Unread):
                del tables[name]
                continue
            # No row is used twice, or a small file could ask for any number of them.
            if not used[group] == start < stop:
                raise ValueError(f"the rows of {group} are not taken in turn")
            used[group], columns = stop, stored[group]
            order = start + np.argsort(columns[_ROW][start:stop])
            tables[name] = CheckedRows.of({key: plain(columns[key][order]) for key in columns if key != _ROW})
    if used != {group: len(columns[_ROW]) for group, columns in stored.items()}:
        raise ValueError("the tables do not have the rows that the records refer to")


def _columns(group: Any) -> dict[str, NDArray[Any]]:
    columns = {}
    for name in dict.fromkeys([*json.loads(group.attrs["column_order"]), _ROW]):
        values = group.children[name].values
        if values.shape != (len(group.children[_ROW].values),):
            raise ValueError(f"{name} does not have one cell for each row")
        if values.dtype.name not in ("float64", "int64") or np.isinf(values).any():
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
