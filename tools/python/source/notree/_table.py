"""Tables: their rows, and what changes them."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

from notree import _native
from notree._arguments import Names, Size, to_names, to_parameters, to_size
from notree._optional import require
from notree._preview import abridged
from notree._result import Result, View
from notree._rows import Row, Rows, to_keys, to_rows
from notree._rules import Expiry, Rules, to_expiry, to_pairs

if TYPE_CHECKING:
    import polars
    import pyarrow.dataset


class Table(Result):
    """Typed rows, in the order of their key or of their arrival.

    It stands for whatever table has its name now, and goes along when that is renamed.
    """

    get: Callable[[Any], Row | None]
    """The row with this key as a dict, or None. A key of several columns is a tuple."""

    def __init__(self, native: _native.Table) -> None:
        super().__init__(native)
        self._native = native
        # The native method itself, since a call through Python would slow every lookup.
        self.get = native.get

    def _title(self) -> str:
        columns = abridged([f"{name!r}: {kind!r}" for name, kind in self.columns.items()])
        return f"<notree.Table {self.name!r}, columns={{{columns}}}, key={self.key}>"

    @property
    def name(self) -> str:
        return self._native.name()

    @property
    def columns(self) -> dict[str, str]:
        """The type of each column, as `notree inspect` prints it."""
        return dict(self._native.columns())

    @property
    def key(self) -> list[str]:
        return self._native.key()

    @property
    def rules(self) -> Rules:
        """The rules that it has, as arguments for `Store.create_table`."""
        return self._native.rules()

    @property
    def settled(self) -> bool:
        """Whether all of it is in one compressed level."""
        return self._native.is_settled()

    def upsert(self, data: Rows) -> None:
        """Writes Arrow data, a frame, dicts or one dict, as one atomic append to the log.

        A row changes only the columns that it brings, under the table's rules. It must bring the
        key, and the columns of `version_by` and `expire`.
        """
        self._native.upsert(to_rows(data))

    def get_many(self, keys: Any) -> list[Row | None]:
        """What `get` gives for each key, all at one moment. The keys are as for `delete`."""
        return self._native.get_many(to_keys(keys, len(self.key)))

    def delete(self, keys: Any) -> None:
        """Forgets rows wholly, versions and all, in one atomic write. A missing one is no error.

        `keys` is one key, any number of them, or a frame or Arrow data with the key's columns.
        """
        self._native.delete(to_keys(keys, len(self.key)))

    def delete_where(self, condition: str, parameters: Sequence[Any] = ()) -> int:
        """Deletes the rows that meet a condition of SQL, all or none, and counts them.

        Each `?` stands for the next of the `parameters`, which is a value and never read as SQL.
        """
        return self._native.delete_where(condition, to_parameters(parameters))

    def forget_deleted(self, below: Any) -> int:
        """Forgets the deleted rows with a lesser version than this, and counts them.

        From then on, a write with a lesser version is refused.
        """
        return self._native.forget_deleted(below)

    def remove_expired(self) -> int:
        """Has the next merge take expired rows off the disk, and counts them. No read sees them."""
        return self._native.remove_expired()

    def alter(
        self,
        *,
        add: Mapping[str, str] | None = None,
        drop: Names | None = None,
        rename: Mapping[str, str] | None = None,
        widen: Mapping[str, str] | None = None,
        expire: Expiry | None = None,
    ) -> Self:
        """Changes its columns without rewriting a row, all or nothing.

        The changes are made in the order `drop`, `rename`, `add`, `widen`, `expire`.
        """
        self._native.alter(
            to_names(drop),
            to_pairs("rename", rename, '{"old": "new"}'),
            to_pairs("add", add, '{"note": "text"}'),
            to_pairs("widen", widen, '{"n": "float"}'),
            to_expiry(expire),
        )
        return self

    def settle(self) -> None:
        """Merges it down to one level, and waits until that is done."""
        self._native.settle()

    def dataset(self) -> "pyarrow.dataset.Dataset":
        """The table as it is now, for DuckDB and pyarrow to push columns and filters into."""
        require("dataset", "pyarrow")
        from notree._dataset import Dataset

        return Dataset(_native.Snapshot(self._native))

    def lazy(self) -> "polars.LazyFrame":
        """The table as it is now, for Polars to push columns, filters and slices into."""
        require("lazy", "polars")
        from notree._lazy import lazy_frame

        return lazy_frame(_native.Snapshot(self._native))

    def view(self, memory: Size | None = None) -> View:
        """Loads it into memory, of which it may take 1 GiB unless `memory` says otherwise."""
        return View(self._native.view(to_size(memory)))
