"""A table's snapshot as a dataset of pyarrow, which is also how DuckDB pushes its work down.

pyarrow has no interface for datasets that are written in Python. DuckDB and the methods that read
call `scanner`, which is overridden. What bypasses that, such as a join, finds a dataset of one Arrow
file, which is made in memory when it is opened.
"""

from typing import Any

import pyarrow
import pyarrow.dataset
import pyarrow.fs
from pyarrow.compute import Expression

from notree import _native
from notree._conditions import ALWAYS
from notree._scanner import Columns, Scanner

# The methods that read pass this to `scanner` if they are given no size.
DEFAULT_BATCH_SIZE = 1 << 17


class Dataset(pyarrow.dataset.FileSystemDataset):  # type: ignore[misc]
    """A table as it was when `Table.dataset` was called."""

    def __init__(self, snapshot: _native.Snapshot, filter: Expression | None = None) -> None:
        self._snapshot, self._filter = snapshot, filter
        names = [name for name, _ in snapshot.kinds()]
        no_rows = snapshot.scan(names, ALWAYS.native, 0, 0)
        schema = pyarrow.RecordBatchReader.from_stream(no_rows).schema
        files = pyarrow.fs.PyFileSystem(_OneFile(Scanner(snapshot, schema, None, filter, None)))
        arrow_file = pyarrow.dataset.IpcFileFormat()
        fragment = arrow_file.make_fragment("rows", files)
        super().__init__([fragment], schema, arrow_file, files)

    def __repr__(self) -> str:
        return f"<notree dataset of {self._snapshot.name()!r}>"

    def __reduce__(self) -> Any:
        raise TypeError("a table's dataset cannot be pickled, since it belongs to an open store")

    def scanner(
        self,
        columns: Columns = None,
        filter: Expression | None = None,
        batch_size: int = DEFAULT_BATCH_SIZE,
        **_: object,
    ) -> Scanner:
        """The store has its own threads and memory, so the options for those are not used."""
        own_size = None if batch_size == DEFAULT_BATCH_SIZE else batch_size
        return Scanner(self._snapshot, self.schema, columns, self._and(filter), own_size)

    def filter(self, expression: Expression) -> "Dataset":
        return Dataset(self._snapshot, self._and(expression))

    def _and(self, filter: Expression | None) -> Expression | None:
        if filter is None or self._filter is None:
            return self._filter if filter is None else filter
        return self._filter & filter


@pyarrow.fs.FileSystemHandler.register
class _OneFile:
    """As much of a file system as a dataset reads."""

    def __init__(self, scanner: Scanner) -> None:
        self._scanner = scanner

    def get_type_name(self) -> str:
        return "notree"

    def normalize_path(self, path: str) -> str:
        return path

    def open_input_file(self, path: str) -> pyarrow.NativeFile:
        output = pyarrow.BufferOutputStream()
        with pyarrow.ipc.new_file(output, self._scanner.projected_schema) as writer:
            for batch in self._scanner.to_batches():
                writer.write_batch(batch)
        return pyarrow.BufferReader(output.getvalue())
