"""The types of the columns of a partitioned frame, from its `meta` and from all of its partitions.

pandas types each partition by the values that it happens to hold: integers beside a null are floats,
and a column of objects has no type until it has a value. So only values have a say against `meta`.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import pyarrow
import pyarrow.compute

from notree import _native
from notree._rules import Pairs
from notree.errors import InputError

_LIST = "list of "
_DECIMAL = re.compile(r"decimal\(\d+,(\d+)\)")
_FIRST_INEXACT_FLOAT = 2.0**53


@dataclass(frozen=True)
class Seen:
    """What one frame shows of a column."""

    type: str
    # Whether the type says more than that there are nulls, or lists of them.
    is_typed: bool
    has_values: bool
    # Whether it is of floats that may have been integers.
    is_whole: bool


Survey: TypeAlias = dict[str, Seen]


def survey(rows: pyarrow.Table) -> Survey:
    columns = zip(rows.column_names, rows.columns, _native.column_types(rows.schema), strict=True)
    return {name: _seen(column, column_type) for name, column, column_type in columns}


def _seen(column: pyarrow.ChunkedArray, column_type: str) -> Seen:
    values = pyarrow.compute.list_flatten(column) if column_type.startswith(_LIST) else column
    has_values = values.null_count < len(values)
    is_whole = has_values and values.type == pyarrow.float64() and _are_whole(values)
    return Seen(column_type, values.type != pyarrow.null(), has_values, is_whole)


def _are_whole(floats: pyarrow.ChunkedArray) -> bool:
    compute = pyarrow.compute
    if not compute.all(compute.equal(compute.floor(floats), floats)).as_py():
        return False
    return bool(compute.max(compute.abs(floats)).as_py() < _FIRST_INEXACT_FLOAT)


def columns_of(meta: Survey, partitions: Iterable[Survey]) -> Pairs:
    """Each column with a type that holds its values in all partitions."""
    shown: dict[str, list[Seen]] = {name: [] for name in meta}
    for partition in partitions:
        for name, seen in partition.items():
            shown.setdefault(name, []).append(seen)
    return [(name, _type_of(name, meta.get(name), seen)) for name, seen in shown.items()]


def _type_of(name: str, meta: Seen | None, partitions: list[Seen]) -> str:
    declared = meta.type if meta is not None and meta.is_typed else None
    # Whole floats are integers only on the word of `meta`, or else of another partition.
    vouched = {declared} if declared else {seen.type for seen in partitions}
    found = None
    for seen in (seen for seen in partitions if seen.has_values):
        as_integers = seen.type.replace("float", "integer")
        own = as_integers if seen.is_whole and as_integers in vouched else seen.type
        wider = own if found is None else _wider(found, own)
        if wider is None:
            clash = f"{found} in one partition and {own} in another"
            raise InputError(f"the column {name!r} is {clash}")
        found = wider
    if found is None:
        # Of types without values, that of an empty list says more than that of a null.
        hints = (seen.type for seen in partitions if seen.type != "text")
        return declared or next(hints, "text")
    return (declared and _wider(declared, found)) or found


def _wider(first: str, second: str) -> str | None:
    """A type for the values of two. Each value is still checked as it is loaded."""
    if first == second:
        return first
    if first.startswith(_LIST) and second.startswith(_LIST):
        element = _wider(first.removeprefix(_LIST), second.removeprefix(_LIST))
        return element and _LIST + element
    scales = {name: int(found[1]) for name in (first, second) if (found := _DECIMAL.match(name))}
    others = {first, second} - scales.keys()
    if scales and others <= {"integer"}:
        return max(scales, key=scales.__getitem__)
    return "float" if others == {"integer", "float"} else None
