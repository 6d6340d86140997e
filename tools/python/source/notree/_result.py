"""The results of queries, which other libraries read as Arrow streams."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from notree import _native
from notree._arguments import to_parameters
from notree._optional import require
from notree._preview import MAX_ROWS, Preview, paragraph
from notree.errors import Error

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

# So many rows become Python's objects at a time.
CHUNK_ROWS = 1024


class Result:
    """The rows of a query. It is run anew, on the table as it is then, each time it is read."""

    def __init__(self, query: _native.Query | _native.Table) -> None:
        self._query = query

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Streams the rows within the store's memory budget."""
        stream = self._query.stream()
        if requested_schema is not None:
            _native.check_requested(stream, requested_schema)
        return stream

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        """Streams the rows as tuples, whose values are as `Table.get` gives them."""
        return _each(self._query.tuples(), CHUNK_ROWS)

    def __repr__(self) -> str:
        """Runs the query for its first rows."""
        try:
            return f"{self._title()}\n{self._preview().text()}"
        except Error as error:
            return f"{self._title()}\n({error})"

    def _repr_html_(self) -> str:
        try:
            return paragraph(self._title()) + self._preview().html()
        except Error as error:
            return paragraph(self._title()) + paragraph(str(error))

    def count(self) -> int:
        """The number of rows."""
        return self._query.count()

    def fetchall(self) -> list[tuple[Any, ...]]:
        """All rows, as tuples."""
        return list(self)

    def to_arrow(self) -> "pyarrow.Table":
        """All rows, as a table of pyarrow."""
        require("to_arrow", "pyarrow")
        import pyarrow

        return pyarrow.RecordBatchReader.from_stream(self).read_all()

    def to_pandas(self) -> "pandas.DataFrame":
        """All rows, as a frame of pandas. Integers and booleans get its types that have a null."""
        require("to_pandas", "pandas", "pyarrow")
        import pandas
        import pyarrow

        # Integers with a null among them would otherwise be rounded to floats.
        nullable = {pyarrow.int64(): pandas.Int64Dtype(), pyarrow.bool_(): pandas.BooleanDtype()}
        return self.to_arrow().to_pandas(types_mapper=nullable.get)

    def to_polars(self) -> "polars.DataFrame":
        """All rows, as a frame of Polars."""
        require("to_polars", "polars")
        import polars

        return polars.DataFrame(self)

    def _title(self) -> str:
        return "<notree.Result>"

    def _preview(self) -> Preview:
        tuples = self._query.tuples()
        return Preview(tuples.names(), _each(tuples, MAX_ROWS + 1))


def _each(tuples: _native.Tuples, chunk_rows: int) -> Iterator[tuple[Any, ...]]:
    try:
        while chunk := tuples.take(chunk_rows):
            yield from chunk
    finally:
        # A prompt keeps the last traceback, which would keep the query and its snapshot.
        del tuples


class View:
    """A table in memory, which filters on any mix of columns and keeps up with writes."""

    def __init__(self, native: _native.View) -> None:
        self._native = native

    def query(self, sql: str, parameters: Sequence[Any] = ()) -> Result:
        """A `SELECT` from its table. Each `?` stands for the next of the `parameters`."""
        return Result(self._native.query(sql, to_parameters(parameters)))
