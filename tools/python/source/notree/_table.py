"""Tables and the results of queries, which other libraries read as Arrow streams."""

import json

from notree import _native
from notree._arguments import Size, to_size


class Result:
    """The rows of a query. It is run anew, on the table as it is then, each time it is read."""

    def __init__(self, query: _native.Query) -> None:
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


class Table(Result):
    """Typed rows, in the order of their key or of their arrival."""

    name: str
    columns: dict[str, str]
    """The type of each column, as `notree inspect` prints it."""
    key: list[str]

    def __init__(self, name: str, native: _native.Table) -> None:
        super().__init__(native.everything())
        schema = json.loads(native.schema())
        self.name, self.columns, self.key = name, dict(schema["columns"]), schema["key"]
        self._native = native

    def __repr__(self) -> str:
        return f"<notree.Table {self.name!r}, columns={self.columns}, key={self.key}>"

    @property
    def settled(self) -> bool:
        """Whether all of it is in one compressed level."""
        return self._native.is_settled()

    def settle(self) -> None:
        """Merges it down to one level, and waits until that is done."""
        self._native.settle()

    def view(self, memory: Size | None = None) -> View:
        """Loads it into memory, of which it may take 1 GiB unless `memory` says otherwise."""
        return View(self._native.view(to_size(memory)))
