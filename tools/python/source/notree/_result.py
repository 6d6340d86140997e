"""The results of queries, which other libraries read as Arrow streams."""

from notree import _native


class Result:
    """The rows of a query. It is run anew, on the table as it is then, each time it is read."""

    def __init__(self, query: _native.Query | _native.Table) -> None:
        self._query = query

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Streams the rows within the store's memory budget."""
        return self._query.stream()

    def count(self) -> int:
        """The number of rows."""
        return self._query.count()


class View:
    """A table in memory, which filters on any mix of columns and keeps up with writes."""

    def __init__(self, native: _native.View) -> None:
        self._native = native

    def query(self, sql: str) -> Result:
        """A `SELECT` from its table."""
        return Result(self._native.query(sql))
