"""The forms that rows and keys may take. The native module gets a list or Arrow data."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias, cast

from notree._arguments import ArrowStream, to_stream
from notree.errors import InputError

Row: TypeAlias = dict[str, Any]
Rows: TypeAlias = ArrowStream | Mapping[str, Any] | Iterable[Mapping[str, Any]]


def to_rows(data: Rows) -> object:
    # `isinstance` with the protocol would take longer than the upsert of a row.
    if hasattr(data, "__arrow_c_stream__"):
        return to_stream(cast(ArrowStream, data))
    if isinstance(data, Mapping):
        return [dict(data)]
    if isinstance(data, str | bytes) or not isinstance(data, Iterable):
        raise TypeError(f"cannot upsert {type(data).__name__}: it is neither dicts nor Arrow data")
    return [row if type(row) is dict else _as_dict(row) for row in data]


def _as_dict(row: object) -> object:
    """What is no mapping is left for the native module to refuse, with its number."""
    return dict(row) if isinstance(row, Mapping) else row


def to_keys(keys: Any, key_columns: int) -> object:
    """One key alone is taken as a list of one. So a `str` is never taken for its letters."""
    if isinstance(keys, list):
        return keys
    if isinstance(keys, Mapping):
        return [dict(keys)]
    if isinstance(keys, bytearray | memoryview):
        raise InputError(f"a key is bytes, not a {type(keys).__name__}")
    if hasattr(keys, "__arrow_c_stream__") or hasattr(keys, "__arrow_c_array__"):
        return _from_arrow(keys)
    if isinstance(keys, str | bytes) or not isinstance(keys, Iterable):
        return [keys]
    is_flat = isinstance(keys, tuple) and not any(isinstance(k, tuple | list | dict) for k in keys)
    return [keys] if is_flat and keys and key_columns > 1 else list(keys)


def _from_arrow(keys: Any) -> object:
    """A single array or series has the interface of a table, but no columns to be found in it."""
    if hasattr(type(keys), "dtype"):
        return list(keys)
    return keys.to_pylist() if hasattr(type(keys), "type") else to_stream(keys)
