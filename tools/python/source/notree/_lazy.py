"""A table's snapshot as a source of Polars.

Polars applies every filter again to the rows that it is given, so those may be more than it wants.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import polars

from notree import _native
from notree._conditions import ALWAYS, all_of
from notree._polars_filters import Translator

try:
    from polars.io.external_reader import (
        FileReader,
        FileReaderBuilder,
        FilterExpr,
        ReaderCapabilities,
        scan_external_reader,
    )
except ImportError as cause:
    raise ImportError(f"lazy needs Polars 2.2 or later, not {polars.__version__}") from cause


def lazy_frame(snapshot: _native.Snapshot) -> polars.LazyFrame:
    source = _Source(snapshot)
    return scan_external_reader(source, sources=["notree"], schema=source.schema())


class _Source(FileReaderBuilder, FileReader):
    """It keeps nothing of a scan, and so is its own reader."""

    def __init__(self, snapshot: _native.Snapshot) -> None:
        kinds = dict(snapshot.kinds())
        self._snapshot = snapshot
        self._schema = polars.DataFrame(snapshot.scan(list(kinds), ALWAYS.native, 0, 0)).schema
        self._translator = Translator(kinds, self._schema)

    def reader_capabilities(self) -> ReaderCapabilities:
        return ReaderCapabilities(pre_slice=True, supported_filter="partial")

    def build_file_reader(self, source: str | bytes, multi_scan_context: Any) -> FileReader:
        return self

    def explain_properties(self) -> dict[str, str]:
        return {"table": self._snapshot.name()}

    def schema(self) -> polars.Schema:
        return self._schema

    def n_rows_in_file(self, limit: int | None = None) -> int:
        return self._snapshot.scan([], ALWAYS.native, 0, limit).count()

    def collect_batches(
        self,
        *,
        columns: Sequence[str],
        pre_slice: tuple[int, int | None] | None,
        filters: Sequence[FilterExpr],
        **_: Any,
    ) -> Iterator[polars.DataFrame]:
        offset, limit = pre_slice or (0, None)
        # A slice counts the rows before they are filtered, and the store would count them after.
        pushed = [] if pre_slice else filters
        condition = all_of(self._translator.condition(one.expr) for one in pushed)
        scan = self._snapshot.scan(list(columns), condition.native, offset, limit)
        if not columns:
            yield polars.DataFrame(height=scan.count())
            return
        for batch in scan:
            yield polars.DataFrame(batch)
