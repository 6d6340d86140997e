"""A folder of keyspaces and tables."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self, Unpack

from notree import _native
from notree._arguments import (
    AnyPath,
    ArrowSchema,
    ArrowStream,
    Names,
    ReadingOptions,
    Size,
    check_range,
    to_files,
    to_names,
    to_options,
    to_parameters,
    to_size,
    to_stream,
    to_switch,
    to_text,
)
from notree._batch import Batch
from notree._counters import Counters
from notree._figures import CompactionReport, Stats, Verification
from notree._keyspace import Keyspace
from notree._loads import Request, note_outcome
from notree._preview import Preview, abridged, paragraph
from notree._progress import ProgressArgument, Reporter
from notree._result import Result
from notree._rules import Combine, Expiry, to_pairs, to_rules
from notree._table import Table
from notree.errors import InputError


class Store:
    """An open store, from `notree.open`. Threads may share it. A `with` block closes it."""

    def __init__(self, native: _native.Store) -> None:
        self._native = native

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        tables = abridged([repr(name) for name in self.tables()])
        keyspaces = abridged([repr(name) for name in self.keyspaces()])
        return f"<notree.Store {str(self.path)!r}, tables=[{tables}], keyspaces=[{keyspaces}]>"

    def _repr_html_(self) -> str:
        tables = [(name, "table") for name in self.tables()]
        keyspaces = [(name, "keyspace") for name in self.keyspaces()]
        contents = Preview(["name", "kind"], tables + keyspaces)
        return paragraph(f"<notree.Store {str(self.path)!r}>") + contents.html()

    @property
    def path(self) -> Path:
        return self._native.path()

    def keyspace(self, name: str) -> Keyspace:
        """The keyspace of this name, which is created if need be."""
        return Keyspace(name, self._native.keyspace(name))

    def keyspaces(self) -> list[str]:
        return self._native.keyspaces()

    def drop_keyspace(self, name: str) -> None:
        self._native.drop_keyspace(name)

    def batch(self) -> Batch:
        return Batch(self._native.batch())

    def counters(self, name: str, combine: Literal["sum", "min", "max"] = "sum") -> Counters:
        """The counters of this name, which are created if need be. They are stored as a table."""
        return Counters(name, self._native.counters(name, combine))

    def create_table(
        self,
        name: str,
        columns: Mapping[str, str] | ArrowSchema,
        *,
        key: Names | None = None,
        version_by: str | None = None,
        deleted_by: str | None = None,
        combine: Mapping[str, Combine] | None = None,
        expire: Expiry | None = None,
    ) -> Table:
        """Creates an empty table, from the type of each column or from an Arrow schema.

        Of the rows of one key, the last wins, or the one that is greatest in `version_by`. It is
        seen by no read if it is true in `deleted_by`. `combine` says for some columns how their
        values are joined. `expire` is a column and the age at which a row is gone.
        """
        rules = to_rules(version_by, deleted_by, combine, expire)
        given: object = columns
        if not isinstance(columns, ArrowSchema):
            given = to_pairs("columns", columns, '{"id": "integer"}')
        self._native.create_table(name, given, to_names(key), rules)
        return self.table(name)

    def table(self, name: str) -> Table:
        return Table(self._native.table(name))

    def tables(self) -> list[str]:
        return self._native.tables()

    def rename_table(self, old: str, new: str) -> None:
        self._native.rename_table(old, new)

    def drop_table(self, name: str) -> None:
        self._native.drop_table(name)

    def query(self, sql: str, parameters: Sequence[Any] = ()) -> Result:
        """Runs a statement within the memory budget. A query is run when its result is read.

        Each `?` stands for the next of the `parameters`, which is a value and never read as SQL.
        An `UPDATE` or a `DELETE` is made at once, and its result is the number of its rows.
        """
        return Result(self._native.query(sql, to_parameters(parameters)))

    def load(
        self,
        name: str,
        data: AnyPath | Sequence[AnyPath] | ArrowStream,
        *,
        key: Names | None = None,
        version_by: str | None = None,
        deleted_by: str | None = None,
        combine: Mapping[str, Combine] | None = None,
        expire: Expiry | None = None,
        on_conflict: Literal["replace", "keep", "error"] = "replace",
        replace: bool = False,
        rejects: AnyPath | None = None,
        settle: bool | None = None,
        progress: ProgressArgument = None,
        **reading: Unpack[ReadingOptions],
    ) -> Table:
        """Loads files or Arrow data into a table, all or nothing, as `notree load` does.

        The table is created if need be, and gets any new columns. Without a `key`, it takes the key
        and the rules that the data declare, as a table or its export does; if there are none, or
        `key` is `[]`, every row is kept in arrival order. `replace` swaps the whole table.
        `rejects` and the `reading` options are for files. The rules are as for `create_table`; any
        that are given for a table that exists must be its own. It is then settled if that is
        worthwhile for what was loaded, unless `settle` says True or False.

        `progress` is a function that is given a `Progress` now and then, or says whether a bar is
        drawn. By default, a long load draws one on a terminal or in a notebook.
        """
        rules = to_rules(version_by, deleted_by, combine, expire)
        takes_declared = key is None or bool(to_names(key))
        reporter = Reporter(progress, name, data)
        watch = _native.Watch(reporter.report)
        try:
            try:
                if isinstance(data, ArrowStream):
                    if reading or rejects is not None:
                        raise TypeError("options for reading files do not apply to Arrow data")
                    key = self._key(name, key, replace)
                    request = Request(name, key, takes_declared, rules, on_conflict, replace)
                    self._native.load_stream(request, to_stream(data), watch)
                else:
                    options = to_options(reading)
                    # A file's column may be given by its number.
                    key = [to_text(column) for column in to_names(key)]
                    files, conflicts = to_files(data), to_text(on_conflict)
                    replace = to_switch("replace", replace)
                    request = Request(name, key, takes_declared, rules, conflicts, replace)
                    self._native.load_files(request, files, rejects, options, watch)
                table = self.table(name)
                if settle is None or settle:
                    reporter.begin_settling()
                    (table.settle if settle else table._native.settle_if_worthwhile)()
            finally:
                reporter.close()
            return table
        except BaseException as failure:
            note_outcome(failure, watch)
            raise

    def adopt(self, name: str, parts: Iterable[AnyPath]) -> int:
        """Checks parts and adds them to a table at once. A later part wins a key.

        Returns how many the table did not have already.
        """
        watch = _native.Watch(None)
        try:
            return self._native.adopt(name, list(parts), False, watch)
        except BaseException as failure:
            note_outcome(failure, watch)
            raise

    def sync(self) -> None:
        """Makes every write so far survive power loss. Loads do that by themselves."""
        self._native.sync()

    def settle(self) -> None:
        """Merges everything down to one level, without expired rows, and waits for that."""
        self._native.settle()

    def compact(
        self,
        name: str | None = None,
        *,
        compression: int | None = None,
        max_depth: int = 1,
        rate_limit: Size | None = None,
    ) -> CompactionReport:
        """Merges a table, a keyspace or all of them, and frees what is dead. Writes go on meanwhile.

        `compression` is a level of zstd from 1 to 22. It stops once no key is in more than
        `max_depth` places, and writes no more than `rate_limit` bytes a second.
        """
        bytes_per_second = to_size(rate_limit)
        check_range("compression", compression, 1, 22)
        check_range("max_depth", max_depth, 1, sys.maxsize)
        check_range("rate_limit", bytes_per_second, 1, sys.maxsize)
        return self._native.compact((name, compression, max_depth, bytes_per_second))

    def backup(self, destination: AnyPath) -> None:
        """Copies the store as it is now into a new or empty folder, while writes go on.

        On one file system the copy shares files by hard links, so it is quick and small, but does
        not guard against damage to them.
        """
        self._native.backup(destination)

    def verify(self) -> Verification:
        """Reads and checks all of the store. A `DamagedError` names each file that has a fault."""
        return self._native.verify()

    def stats(self) -> Stats:
        """The sizes of the store and of each table and keyspace, and its work since it was opened."""
        return self._native.stats()

    def close(self) -> None:
        self._native.close()

    def _key(self, name: str, given: Names | None, may_change: bool = False) -> list[str]:
        """The key of a load into a table, which may exist."""
        key = to_names(given)
        if name not in self.tables() or (key and may_change):
            return key
        actual = self.table(name).key
        if key and [to_text(part).lower() for part in key] != [part.lower() for part in actual]:
            raise InputError(f"the table {name!r} has the key {actual}")
        return actual


def open(
    path: AnyPath,
    *,
    memory: Size | None = None,
    threads: int | None = None,
    read_only: bool = False,
) -> Store:
    """Opens the store in a folder, or creates one in a new or empty folder.

    `memory` is its budget, in bytes or as in "2GiB"; the default is 256 MiB. One process may write,
    and any number may open it `read_only`, each seeing it as it was then.
    """
    return Store(_native.Store(path, (to_size(memory), threads), read_only))
