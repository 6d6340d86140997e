"""Reads an expression of pyarrow as a tree.

pyarrow shows the parts of one only as it pickles it: as an Arrow file, whose schema's metadata lists
the nodes in prefix order, and whose one row has the literals and the options of the calls.
"""

import struct
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import pyarrow
import pyarrow.compute

from notree._conditions import Untranslatable

# A message begins with a marker and its length, and then comes its flatbuffer.
PREFIX_BYTES = 8

# The numbers of some fields in Arrow's Message.fbs and Schema.fbs.
MESSAGE_HEADER = 2
SCHEMA_METADATA = 2
ENTRY_KEY, ENTRY_VALUE = 0, 1

# A chain of these becomes one call, however long it is.
ASSOCIATIVE = ("and_kleene", "or_kleene")


@dataclass
class Field:
    name: str


@dataclass
class Literal:
    scalar: pyarrow.Scalar


@dataclass
class Call:
    function: str
    arguments: list["Node"] = field(default_factory=list)
    # A struct scalar, if the function has any.
    options: Any = None


Node: TypeAlias = Field | Literal | Call


def parse(expression: pyarrow.compute.Expression) -> tuple[Node, set[str]]:
    """The tree, and the names of the columns in it."""
    if not isinstance(expression, pyarrow.compute.Expression):
        raise Untranslatable
    try:
        _, (serialized,) = expression.__reduce__()
    except pyarrow.ArrowException:
        # Such as one that has a column by its position.
        raise Untranslatable from None
    file = pyarrow.ipc.open_file(serialized)
    scalars = file.get_batch(0)
    open_calls, names = [Call("")], set()
    for key, value in _metadata(file.schema):
        call = open_calls[-1]
        match key:
            case "field_ref":
                call.arguments.append(Field(value))
                names.add(value)
            case "literal":
                call.arguments.append(Literal(scalars.column(int(value))[0]))
            case "options":
                call.options = scalars.column(int(value))[0]
            case "call" if value == call.function and value in ASSOCIATIVE:
                open_calls.append(call)
            case "call":
                open_calls.append(Call(value))
                call.arguments.append(open_calls[-1])
            case "end":
                open_calls.pop()
            case _:
                raise Untranslatable
    return open_calls[0].arguments[0], names


def _metadata(schema: pyarrow.Schema) -> list[tuple[str, str]]:
    """`schema.metadata` is a dict, and so has lost the entries whose keys repeat."""
    message: bytes = schema.serialize().to_pybytes()[PREFIX_BYTES:]

    def number(layout: str, place: int) -> int:
        return int(struct.unpack_from(layout, message, place)[0])

    def target(place: int) -> int:
        return place + number("<I", place)

    def member(table: int, index: int) -> int:
        offsets = table - number("<i", table) + 4
        return target(table + number("<H", offsets + 2 * index))

    def text(place: int) -> str:
        return message[place + 4 : place + 4 + number("<I", place)].decode()

    vector = member(member(target(0), MESSAGE_HEADER), SCHEMA_METADATA)
    entries = [target(vector + 4 + 4 * index) for index in range(number("<I", vector))]
    return [(text(member(entry, ENTRY_KEY)), text(member(entry, ENTRY_VALUE))) for entry in entries]
