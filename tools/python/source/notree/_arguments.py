"""The forms that arguments may take, and what they become for the native module."""

import operator
import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias, TypedDict, runtime_checkable

from notree import _native
from notree.errors import InputError

AnyPath: TypeAlias = str | os.PathLike[str]
Bytes: TypeAlias = bytes | str
Size: TypeAlias = int | str
Names: TypeAlias = str | Sequence[str]
NamedOption: TypeAlias = tuple[str, str | None]


@runtime_checkable
class ArrowStream(Protocol):
    """Anything with Arrow's stream interface: pyarrow, pandas, Polars, DuckDB, notree."""

    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...


@runtime_checkable
class ArrowSchema(Protocol):
    """Anything with Arrow's schema interface, such as a `pyarrow.Schema`."""

    def __arrow_c_schema__(self) -> object: ...


class ReadingOptions(TypedDict, total=False):
    """How files are read. Each is the flag of `notree load` that has its name."""

    format: Literal["csv", "tsv", "jsonl", "parquet", "arrow"]
    encoding: str
    separator: str
    quote: Literal["double", "backslash", "single", "none"]
    line_end: Literal["crlf", "lf", "cr"]
    skip: int
    skip_under_header: int
    comment: str
    escapes: Literal["backslash", "none"]
    no_header: bool
    columns: Sequence[str]
    type: Mapping[str, str]
    decimal_mark: Literal["point", "comma"]
    date_format: Names | Mapping[str, str]
    null: Names
    trim: bool
    keep_blank_rows: bool
    keep_repeated_headers: bool
    pad_short_rows: bool
    rows: str
    layout: Literal["objects", "arrays", "columns", "keyed"]
    flatten: bool
    sheet: str | int
    no_path_columns: bool
    max_unpacked: Size


def to_options(reading: ReadingOptions) -> list[NamedOption]:
    """Each option with its value as text. A switch has none, and a list has an entry per item."""
    options: list[NamedOption] = []
    for name, value in reading.items():
        if name not in ReadingOptions.__annotations__:
            raise TypeError(f"there is no option named {name!r}")
        if value is None or isinstance(value, bool):
            options += [(name, None)] if value else []
        elif isinstance(value, Mapping):
            options += [(name, to_text(f"{column}={kind}")) for column, kind in value.items()]
        elif isinstance(value, Sequence):
            options += [(name, to_text(item)) for item in to_names(value)]
        else:
            options.append((name, to_text(value)))
    return options


def to_text(value: object) -> str:
    """A value of any type as text, so that one that does not fit is an `InputError`."""
    text = format(value)
    try:
        text.encode()
    except UnicodeEncodeError:
        raise InputError(f"{text!r} is not valid Unicode") from None
    return text


def to_switch(name: str, value: int) -> bool:
    """An integer will do, but not whatever else is true, such as the text "no"."""
    number = operator.index(value)
    if number > 1:
        raise InputError(f"{name} is True or False, not {value!r}")
    return number == 1


def check_range(name: str, value: int | None, least: int, most: int) -> None:
    if value is not None and not least <= operator.index(value) <= most:
        bounds = f"at least {least}" if most == sys.maxsize else f"from {least} to {most}"
        raise InputError(f"{name} is {bounds}, not {value}")


def to_bytes(value: Bytes) -> bytes:
    return value.encode() if isinstance(value, str) else value


def to_bound(stop: Bytes | None) -> bytes | None:
    return None if stop is None else to_bytes(stop)


def to_names(names: Names | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or [])


def to_parameters(parameters: Sequence[Any]) -> list[Any]:
    if isinstance(parameters, str | bytes) or not isinstance(parameters, Sequence):
        raise TypeError(f"parameters is a list or a tuple, not {type(parameters).__name__}")
    return list(parameters)


def to_size(size: Size | None) -> int | None:
    return _native.parse_size(size) if isinstance(size, str) else size


def to_files(data: AnyPath | Sequence[AnyPath]) -> list[str]:
    """Absolute paths, which mean the same in every process."""
    paths = [data] if isinstance(data, str) or not isinstance(data, Sequence) else data
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise TypeError(f"cannot load {type(data).__name__}: it is neither paths nor Arrow data")
    return [os.path.abspath(path) for path in paths]


def to_stream(data: ArrowStream) -> ArrowStream:
    """A pandas index with a name becomes a column. One without is only a position, and is dropped."""
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(data, pandas.DataFrame):
        return data
    named = [name for name in data.index.names if name is not None and name not in data.columns]
    frame: ArrowStream = (data.reset_index(named) if named else data).reset_index(drop=True)
    return frame
