"""Numbers under keys, which are changed without being read."""

import operator
from collections.abc import ItemsView, Iterator, Mapping
from itertools import chain

from notree import _native
from notree._arguments import Bytes, to_bound, to_bytes
from notree.errors import InputError


def to_amount(amount: int) -> int:
    number = operator.index(amount)
    if not -(1 << 63) <= number < 1 << 63:
        raise InputError(f"the amount {number} does not fit the 64 bits of a counter")
    return number


def _counted(scan: _native.CounterScan) -> Iterator[tuple[bytes, int]]:
    return chain.from_iterable(iter(scan.next_chunk, []))


class Counters(Mapping[bytes, int]):
    """The sum, the least or the greatest of the amounts that each key was given, in key order."""

    def __init__(self, name: str, native: _native.Counters) -> None:
        self.name = name
        self._native = native

    def __getitem__(self, key: Bytes) -> int:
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
        """Takes a scan."""
        return self._native.count()

    def __bool__(self) -> bool:
        return next(self.range(), None) is not None

    def __repr__(self) -> str:
        return f"<notree.Counters {self.name!r}>"

    def add(self, key: Bytes, amount: int = 1) -> None:
        """Gives a key an amount, by one write and no read."""
        self._native.add(to_bytes(key), to_amount(amount))

    def items(self) -> ItemsView[bytes, int]:
        return _Items(self)

    def range(self, start: Bytes = b"", stop: Bytes | None = None) -> Iterator[tuple[bytes, int]]:
        """The keys and values from `start` to before `stop`."""
        return _counted(self._native.range(to_bytes(start), to_bound(stop)))

    def prefix(self, prefix: Bytes) -> Iterator[tuple[bytes, int]]:
        """The keys that start with `prefix`, and their values."""
        return _counted(self._native.prefix(to_bytes(prefix)))

    def delete_range(self, start: Bytes = b"", stop: Bytes | None = None) -> None:
        """Deletes the keys from `start` to before `stop`, at the cost of one write."""
        self._native.remove_range(to_bytes(start), to_bound(stop))


# The standard view would look each key up again, at a later moment.
class _Items(ItemsView[bytes, int]):
    _mapping: Counters

    def __iter__(self) -> Iterator[tuple[bytes, int]]:
        return self._mapping.range()
