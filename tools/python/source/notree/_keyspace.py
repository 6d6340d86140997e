"""Ordered mappings from bytes to bytes, and atomic batches of writes to them."""

from collections.abc import ItemsView, Iterator, MutableMapping, ValuesView
from itertools import chain
from typing import Self, TypeAlias

from notree import _native

Bytes: TypeAlias = bytes | str


def _bytes(value: Bytes) -> bytes:
    return value.encode() if isinstance(value, str) else value


def _bound(stop: Bytes | None) -> bytes | None:
    return None if stop is None else _bytes(stop)


def _records(scan: _native.Scan) -> Iterator[tuple[bytes, bytes]]:
    return chain.from_iterable(iter(scan.next_chunk, []))


class Keyspace(MutableMapping[bytes, bytes]):
    """A mapping in key order. Text is taken as UTF-8, and an iteration sees one moment."""

    def __init__(self, name: str, native: _native.Keyspace) -> None:
        self.name = name
        self._native = native

    def __getitem__(self, key: Bytes) -> bytes:
        value = self._native.get(_bytes(key))
        if value is None:
            raise KeyError(key)
        return value

    def __setitem__(self, key: Bytes, value: Bytes) -> None:
        self._native.insert(_bytes(key), _bytes(value))

    def __delitem__(self, key: Bytes) -> None:
        if key not in self:
            raise KeyError(key)
        self._native.remove(_bytes(key))

    def __iter__(self) -> Iterator[bytes]:
        return (key for key, _ in self.range())

    def __reversed__(self) -> Iterator[bytes]:
        return (key for key, _ in self.range(reverse=True))

    def __len__(self) -> int:
        """Takes a scan, unless the keyspace is settled."""
        return self._native.count()

    def __bool__(self) -> bool:
        return next(self.range(), None) is not None

    def __repr__(self) -> str:
        return f"<notree.Keyspace {self.name!r}>"

    def items(self) -> ItemsView[bytes, bytes]:
        return _Items(self)

    def values(self) -> ValuesView[bytes]:
        return _Values(self)

    def clear(self) -> None:
        self.delete_range()

    def range(
        self, start: Bytes = b"", stop: Bytes | None = None, *, reverse: bool = False
    ) -> Iterator[tuple[bytes, bytes]]:
        """The keys and values from `start` to before `stop`."""
        return _records(self._native.range(_bytes(start), _bound(stop), reverse))

    def prefix(self, prefix: Bytes, *, reverse: bool = False) -> Iterator[tuple[bytes, bytes]]:
        """The keys that start with `prefix`, and their values."""
        return _records(self._native.prefix(_bytes(prefix), reverse))

    def delete_range(self, start: Bytes = b"", stop: Bytes | None = None) -> None:
        """Deletes the keys from `start` to before `stop`, at the cost of one write."""
        self._native.remove_range(_bytes(start), _bound(stop))


# The standard views would look each key up again.
class _Items(ItemsView[bytes, bytes]):
    _mapping: Keyspace

    def __iter__(self) -> Iterator[tuple[bytes, bytes]]:
        return self._mapping.range()


class _Values(ValuesView[bytes]):
    _mapping: Keyspace

    def __iter__(self) -> Iterator[bytes]:
        return (value for _, value in self._mapping.range())


class Batch:
    """Writes that count all together or not at all. A `with` block commits them unless it fails."""

    def __init__(self, native: _native.Batch) -> None:
        self._native = native
        self._is_open = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure is None and self._is_open:
            self.commit()

    def put(self, keyspace: Keyspace, key: Bytes, value: Bytes) -> None:
        self._native.insert(keyspace._native, _bytes(key), _bytes(value))

    def delete(self, keyspace: Keyspace, key: Bytes) -> None:
        """That the key is missing is no error."""
        self._native.remove(keyspace._native, _bytes(key))

    def delete_range(
        self, keyspace: Keyspace, start: Bytes = b"", stop: Bytes | None = None
    ) -> None:
        self._native.remove_range(keyspace._native, _bytes(start), _bound(stop))

    def commit(self) -> None:
        self._is_open = False
        self._native.commit()
