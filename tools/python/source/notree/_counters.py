"""Numbers under keys, which are changed without being read."""

import operator
from collections.abc import Iterator

from notree import _native
from notree._arguments import Bytes, to_bound, to_bytes
from notree._ordered import OrderedMapping
from notree.errors import InputError


def to_amount(amount: int) -> int:
    number = operator.index(amount)
    if not -(1 << 63) <= number < 1 << 63:
        raise InputError(f"the amount {number} does not fit the 64 bits of a counter")
    return number


class Counters(OrderedMapping[int]):
    """The sum, the least or the greatest of the amounts that each key was given, in key order."""

    def __init__(self, name: str, native: _native.Counters) -> None:
        self.name = name
        self._native: _native.Counters = native

    def __repr__(self) -> str:
        return f"<notree.Counters {self.name!r}>"

    def add(self, key: Bytes, amount: int = 1) -> None:
        """Gives a key an amount, by one write and no read."""
        self._native.add(to_bytes(key), to_amount(amount))

    def range(self, start: Bytes = b"", stop: Bytes | None = None) -> Iterator[tuple[bytes, int]]:
        """The keys and values from `start` to before `stop`."""
        return self._native.range(to_bytes(start), to_bound(stop))

    def prefix(self, prefix: Bytes) -> Iterator[tuple[bytes, int]]:
        """The keys that start with `prefix`, and their values."""
        return self._native.prefix(to_bytes(prefix))
