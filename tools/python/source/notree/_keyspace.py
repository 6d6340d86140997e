"""Ordered mappings from bytes to bytes."""

from collections.abc import Iterable, Iterator, MutableMapping

from notree import _native
from notree._arguments import Bytes, to_bound, to_bytes
from notree._ordered import OrderedMapping


class Keyspace(OrderedMapping[bytes], MutableMapping[bytes, bytes]):
    """A mapping in key order. Text is taken as UTF-8, and an iteration sees one moment."""

    def __init__(self, name: str, native: _native.Keyspace) -> None:
        self.name = name
        self._native: _native.Keyspace = native

    def __setitem__(self, key: Bytes, value: Bytes) -> None:
        self._native.insert(to_bytes(key), to_bytes(value))

    def __reversed__(self) -> Iterator[bytes]:
        return (key for key, _ in self.range(reverse=True))

    def __repr__(self) -> str:
        return f"<notree.Keyspace {self.name!r}>"

    def get_many(self, keys: Iterable[Bytes]) -> list[bytes | None]:
        """The value of each key, or `None`, all at one moment and sooner than one by one."""
        if isinstance(keys, str | bytes | bytearray | memoryview):
            raise TypeError("get_many takes several keys, and get a single one")
        return self._native.get_many([to_bytes(key) for key in keys])

    def clear(self) -> None:
        self.delete_range()

    def range(
        self, start: Bytes = b"", stop: Bytes | None = None, *, reverse: bool = False
    ) -> Iterator[tuple[bytes, bytes]]:
        """The keys and values from `start` to before `stop`."""
        return self._native.range(to_bytes(start), to_bound(stop), reverse)

    def prefix(self, prefix: Bytes, *, reverse: bool = False) -> Iterator[tuple[bytes, bytes]]:
        """The keys that start with `prefix`, and their values."""
        return self._native.prefix(to_bytes(prefix), reverse)
