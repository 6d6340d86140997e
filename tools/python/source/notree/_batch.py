"""Atomic batches of writes to keyspaces, tables and counters."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

from notree import _native
from notree._arguments import Bytes, to_bound, to_bytes
from notree._counters import Counters, to_amount
from notree._keyspace import Keyspace
from notree._rows import Rows, to_keys, to_rows
from notree._table import Table
from notree.errors import InputError


class Batch:
    """Writes that count all together or not at all. A `with` block commits them unless it fails.

    Once it has refused rows, keys of rows or an amount, it cannot be committed.
    """

    def __init__(self, native: _native.Batch) -> None:
        self._native = native
        self._is_open = True
        self._refusal: BaseException | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure is None and self._is_open:
            self.commit()

    def put(self, keyspace: Keyspace, key: Bytes, value: Bytes) -> None:
        self._native.insert(keyspace._native, to_bytes(key), to_bytes(value))

    def upsert(self, table: Table, data: Rows) -> None:
        """As `Table.upsert`."""
        with self._noting_refusal():
            self._native.upsert(table._native, to_rows(data))

    def add(self, counters: Counters, key: Bytes, amount: int = 1) -> None:
        """As `Counters.add`."""
        with self._noting_refusal():
            self._native.add(counters._native, to_bytes(key), to_amount(amount))

    def delete(self, keyspace: Keyspace | Table, key: Any) -> None:
        """Deletes a key of a keyspace, or one or many of a table. A missing one is no error."""
        if isinstance(keyspace, Table):
            with self._noting_refusal():
                self._native.remove_rows(keyspace._native, to_keys(key, len(keyspace.key)))
        else:
            self._native.remove(keyspace._native, to_bytes(key))

    def delete_range(
        self, keyspace: Keyspace, start: Bytes = b"", stop: Bytes | None = None
    ) -> None:
        self._native.remove_range(keyspace._native, to_bytes(start), to_bound(stop))

    def commit(self) -> None:
        self._is_open = False
        if (refusal := self._refusal) is not None:
            raise InputError(f"nothing is committed, since a write failed: {refusal}") from refusal
        self._native.commit()

    @contextmanager
    def _noting_refusal(self) -> Iterator[None]:
        """A caller that catches the error must not go on to commit an offset without its rows."""
        try:
            yield
        except BaseException as refusal:
            self._refusal = self._refusal or refusal
            raise
