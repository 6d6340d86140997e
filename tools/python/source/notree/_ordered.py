"""What keyspaces and counters have in common: a mapping from bytes, in key order."""

from abc import abstractmethod
from collections.abc import ItemsView, Iterator, Mapping, ValuesView
from typing import Protocol, TypeVar

from notree._arguments import Bytes, to_bound, to_bytes

Value = TypeVar("Value")
Value_co = TypeVar("Value_co", covariant=True)


class _Native(Protocol[Value_co]):
    def get(self, key: bytes) -> Value_co | None: ...
    def remove(self, key: bytes) -> None: ...
    def remove_range(self, start: bytes, stop: bytes | None) -> None: ...
    def count(self) -> int: ...


class OrderedMapping(Mapping[bytes, Value]):
    _native: _Native[Value]

    @abstractmethod
    def range(self) -> Iterator[tuple[bytes, Value]]: ...

    def __getitem__(self, key: Bytes) -> Value:
        value = self._native.get(to_bytes(key))
        if value is None:
            raise KeyError(key)
        return value

    def __delitem__(self, key: Bytes) -> None:
        if key not in self:
            raise KeyError(key)
        self._native.remove(to_bytes(key))

    def __iter__(self) -> Iterator[bytes]:
        return (key for key, _ in self.range())

    def __len__(self) -> int:
        """Takes a scan, unless it is a keyspace that is settled."""
        return self._native.count()

    def __bool__(self) -> bool:
        return next(self.range(), None) is not None

    def items(self) -> ItemsView[bytes, Value]:
        return _Items(self)

    def values(self) -> ValuesView[Value]:
        return _Values(self)

    def delete_range(self, start: Bytes = b"", stop: Bytes | None = None) -> None:
        """Deletes the keys from `start` to before `stop`, at the cost of one write."""
        self._native.remove_range(to_bytes(start), to_bound(stop))


# The standard views would look each key up again, at a later moment.
class _Items(ItemsView[bytes, Value]):
    _mapping: OrderedMapping[Value]

    def __iter__(self) -> Iterator[tuple[bytes, Value]]:
        return self._mapping.range()


class _Values(ValuesView[Value]):
    _mapping: OrderedMapping[Value]

    def __iter__(self) -> Iterator[Value]:
        return (value for _, value in self._mapping.range())
