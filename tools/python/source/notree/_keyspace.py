"""Ordered mappings from bytes to bytes."""

from collections.abc import ItemsView, Iterator, MutableMapping, ValuesView
from itertools import chain

from notree import _native
from notree._arguments import Bytes, to_bound, to_bytes


def _records(scan: _native.Scan) -> Iterator[tuple[bytes, bytes]]:
    return chain.from_iterable(iter(scan.next_chunk, []))


class Keyspace(MutableMapping[bytes, bytes]):
    """A mapping in key order. Text is taken as UTF-8, and an iteration sees one moment."""

    def __init__(self, name: str, native: _native.Keyspace) -> None:
        self.name = name
        self._native = native

    def __getitem__(self, key: Bytes) -> bytes:
        value = self._native.get(to_bytes(key))
        if value is None:
            raise KeyError(key)
        return value

    def __setitem__(self, key: Bytes, value: Bytes) -> None:
        self._native.insert(to_bytes(key), to_bytes(value))

    def __delitem__(self, key: Bytes) -> None:
        if key not in self:
            raise KeyError(key)
        self._native.remove(to_bytes(key))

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
        return _records(self._native.range(to_bytes(start), to_bound(stop), reverse))

    def prefix(self, prefix: Bytes, *, reverse: bool = False) -> Iterator[tuple[bytes, bytes]]:
        """The keys that start with `prefix`, and their values."""
        return _records(self._native.prefix(to_bytes(prefix), reverse))

    def delete_range(self, start: Bytes = b"", stop: Bytes | None = None) -> None:
        """Deletes the keys from `start` to before `stop`, at the cost of one write."""
        self._native.remove_range(to_bytes(start), to_bound(stop))


# The standard views would look each key up again.
class _Items(ItemsView[bytes, bytes]):
    _mapping: Keyspace

    def __iter__(self) -> Iterator[tuple[bytes, bytes]]:
        return self._mapping.range()


class _Values(ValuesView[bytes]):
    _mapping: Keyspace

    def __iter__(self) -> Iterator[bytes]:
        return (value for _, value in self._mapping.range())
