"""The rows of the upserts workload, and a plain fold over them to check an engine against."""

from collections.abc import Iterator

import numpy
import pyarrow
import pyarrow.compute

BATCH_ROWS = 5000
CITIES = pyarrow.array([f"city {number}" for number in range(200)])

_CHUNK_ROWS = 1_000_000


class Changes:
    """A table's first rows and the batches that follow. Each batch is folded in as it is made."""

    def __init__(self, rows: int) -> None:
        self._random = numpy.random.default_rng(1)
        self.rows = rows
        self._latest = self._draw(rows)

    def table(self) -> Iterator[pyarrow.Table]:
        """The rows that an engine should have by now, in pieces and in key order."""
        for first in range(0, self.rows, _CHUNK_ROWS):
            stop = min(first + _CHUNK_ROWS, self.rows)
            yield _to_arrow(numpy.arange(first, stop), self._latest[:, first:stop])

    def stream(self) -> pyarrow.RecordBatchReader:
        batches = (batch for piece in self.table() for batch in piece.to_batches())
        return pyarrow.RecordBatchReader.from_batches(next(self.table()).schema, batches)

    def next_batch(self) -> pyarrow.Table:
        """Its ids are distinct, since the engines that merge refuse to change a row twice."""
        ids = self._random.choice(self.rows, min(BATCH_ROWS, self.rows), replace=False)
        values = self._draw(len(ids))
        wins = values[0] >= self._latest[0, ids]
        self._latest[:, ids[wins]] = values[:, wins]
        return _to_arrow(ids, values)

    def check(self, name: str, batches: pyarrow.RecordBatchReader) -> None:
        """Compares every value of an engine's rows, which may come in any order."""
        seen, count = numpy.zeros(self.rows, bool), 0
        for batch in batches:
            ids = batch["id"].to_numpy()
            cities = pyarrow.compute.index_in(batch["city"].cast("string"), CITIES)
            found = [column.to_numpy() for column in (batch["version"], batch["amount"], cities)]
            assert numpy.array_equal(found, self._latest[:, ids]), f"{name} has a wrong row"
            seen[ids] = True
            count += len(ids)
        assert count == self.rows and seen.all(), f"{name} has {count} rows of {self.rows}"

    def _draw(self, count: int) -> numpy.ndarray:
        """Versions, amounts and the numbers of cities."""
        limits = [[1 << 30], [100_000], [len(CITIES)]]
        return self._random.integers(limits, size=(3, count), dtype=numpy.int32)


def _to_arrow(ids: numpy.ndarray, values: numpy.ndarray) -> pyarrow.Table:
    versions, amounts, cities = values.astype(numpy.int64)
    columns = {"id": ids, "version": versions, "amount": amounts, "city": CITIES.take(cities)}
    return pyarrow.table(columns)
