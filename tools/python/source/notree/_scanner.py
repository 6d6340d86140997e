"""A scan of a table's snapshot, with the methods of pyarrow's `Scanner`.

It is not one of those, which could be read only once and would read far ahead of its reader.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias, cast

import pyarrow
import pyarrow.dataset
from pyarrow.compute import Expression

from notree import _native
from notree._arrow_expressions import parse
from notree._arrow_filters import Translator
from notree._conditions import ALWAYS, UNKNOWN, Untranslatable

Columns: TypeAlias = list[str] | dict[str, Expression] | None


class Scanner:
    """The store applies what it can of the filter. If that is not all, pyarrow applies it again."""

    def __init__(
        self,
        snapshot: _native.Snapshot,
        schema: pyarrow.Schema,
        columns: Columns,
        filter: Expression | None,
        batch_size: int | None,
    ) -> None:
        if batch_size is not None and batch_size < 1:
            raise ValueError(f"batch_size is at least 1, not {batch_size}")
        # pyarrow checks the columns and the filter, and raises its own errors.
        no_rows = pyarrow.dataset.InMemoryDataset([], schema)
        self.projected_schema = no_rows.scanner(columns=columns, filter=filter).projected_schema
        self.dataset_schema = schema
        self._snapshot, self._batch_size = snapshot, batch_size
        self._columns = schema.names if columns is None else columns
        self._condition = ALWAYS
        if filter is not None:
            try:
                self._condition = Translator(dict(snapshot.kinds())).condition(parse(filter)[0])
            except Untranslatable:
                self._condition = UNKNOWN
        self._unapplied = None if self._condition.is_exact else filter

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.to_reader().__arrow_c_stream__(requested_schema)

    def to_reader(self) -> pyarrow.RecordBatchReader:
        return self._read(self._columns)

    def to_batches(self) -> Iterator[pyarrow.RecordBatch]:
        return iter(cast(Iterable[pyarrow.RecordBatch], self.to_reader()))

    def to_table(self) -> pyarrow.Table:
        return self.to_reader().read_all()

    def head(self, num_rows: int) -> pyarrow.Table:
        if num_rows < 0:
            raise ValueError(f"num_rows is at least 0, not {num_rows}")
        batches, missing = [], num_rows
        reader = self._read(self._columns, limit=num_rows)
        while missing > 0 and (batch := next(reader, None)) is not None:
            batches.append(batch.slice(0, missing))
            missing -= batch.num_rows
        return pyarrow.Table.from_batches(batches, self.projected_schema)

    def take(self, indices: Any) -> pyarrow.Table:
        return pyarrow.dataset.Scanner.from_batches(self.to_reader()).take(indices)

    def count_rows(self) -> int:
        if self._unapplied is None:
            return self._snapshot.scan([], self._condition.native, 0, None).count()
        return sum(batch.num_rows for batch in self._finished([], None))

    def _read(self, columns: Columns, limit: int | None = None) -> pyarrow.RecordBatchReader:
        """It has at least the first `limit` rows."""
        are_plain = isinstance(columns, list) and set(columns) <= set(self.dataset_schema.names)
        if are_plain and self._unapplied is None:
            return self._scan(list(columns or []), limit)
        batches = self._finished(columns, limit)
        return pyarrow.RecordBatchReader.from_batches(self.projected_schema, batches)

    def _finished(self, columns: Columns, limit: int | None) -> Iterator[pyarrow.RecordBatch]:
        """The store's batches, after pyarrow has done the rest."""
        limit = limit if self._unapplied is None else None
        for batch in self._scan(self._needed(columns), limit):
            rows = pyarrow.dataset.InMemoryDataset(batch)
            rest = rows.scanner(columns=columns, filter=self._unapplied, use_threads=False)
            yield from rest.to_table().to_batches()

    def _scan(self, names: list[str], limit: int | None) -> pyarrow.RecordBatchReader:
        scan = self._snapshot.scan(names, self._condition.native, 0, limit, self._batch_size)
        return pyarrow.RecordBatchReader.from_stream(scan)

    def _needed(self, columns: Columns) -> list[str]:
        """The table's columns from which pyarrow can make these, and apply the filter."""
        all_names: list[str] = self.dataset_schema.names
        expressions = [] if self._unapplied is None else [self._unapplied]
        names = set()
        if isinstance(columns, Mapping):
            expressions += columns.values()
        elif isinstance(columns, list) and set(columns) <= set(all_names):
            names = set(columns)
        else:
            return all_names
        try:
            names = names.union(*(parse(expression)[1] for expression in expressions))
        except Untranslatable:
            return all_names
        return [name for name in all_names if name in names]
