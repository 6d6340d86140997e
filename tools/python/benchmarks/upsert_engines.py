"""The engines of `upserts.py`. In each, the greater version wins, and on a tie the later row."""

from collections.abc import Callable
from pathlib import Path
from typing import Protocol

import pyarrow

import notree


class Engine(Protocol):
    """It is made from a folder and the first rows, and is then ready for batches."""

    def upsert(self, batch: pyarrow.Table) -> None: ...
    def rows(self) -> pyarrow.RecordBatchReader: ...
    def close(self) -> None: ...


class Notree:
    def __init__(self, folder: Path, rows: pyarrow.RecordBatchReader) -> None:
        self.store = notree.open(folder)
        self.table = self.store.load("t", rows, key="id", version_by="version", settle=True)

    def upsert(self, batch: pyarrow.Table) -> None:
        self.table.upsert(batch)
        self.store.sync()

    def rows(self) -> pyarrow.RecordBatchReader:
        return pyarrow.RecordBatchReader.from_stream(self.table)

    def close(self) -> None:
        self.store.close()


class NotreeLoad(Notree):
    """Each batch is a `load` with its defaults."""

    def upsert(self, batch: pyarrow.Table) -> None:
        self.store.load("t", batch)


class DuckDb:
    key = "PRIMARY KEY"

    def __init__(self, folder: Path, rows: pyarrow.RecordBatchReader) -> None:
        import duckdb

        self.database = duckdb.connect(folder / "db").register("first", rows)
        self.database.execute(f"""
            SET enable_progress_bar = false;
            SET checkpoint_threshold = '1GiB';
            CREATE TABLE t (id BIGINT {self.key}, version BIGINT, amount BIGINT, city VARCHAR);
            INSERT INTO t FROM first;
            CHECKPOINT
        """)

    def upsert(self, batch: pyarrow.Table) -> None:
        self.database.register("batch", batch).execute("""
            INSERT INTO t FROM batch ON CONFLICT DO UPDATE
            SET version = excluded.version, amount = excluded.amount, city = excluded.city
            WHERE excluded.version >= t.version
        """)

    def rows(self) -> pyarrow.RecordBatchReader:
        return self.database.sql("FROM t").to_arrow_reader()

    def close(self) -> None:
        self.database.close()


class DuckDbMerge(DuckDb):
    """No index to keep up, and a join for each batch."""

    key = ""

    def upsert(self, batch: pyarrow.Table) -> None:
        self.database.register("batch", batch).execute("""
            MERGE INTO t USING batch ON t.id = batch.id
            WHEN MATCHED AND batch.version >= t.version THEN
                UPDATE SET version = batch.version, amount = batch.amount, city = batch.city
            WHEN NOT MATCHED THEN INSERT
        """)


class ClickHouse:
    def __init__(self, folder: Path, rows: pyarrow.RecordBatchReader) -> None:
        from chdb.session import Session

        self.session = Session(str(folder))
        self.session.query("CREATE DATABASE d")
        self.session.query("""
            CREATE TABLE d.t (id Int64, version Int64, amount Int64, city LowCardinality(String))
            ENGINE = ReplacingMergeTree(version) ORDER BY id
            SETTINGS fsync_after_insert = 1, fsync_part_directory = 1
        """)
        self.session.query("SET async_insert = 0")
        for batch in rows:
            self.upsert(pyarrow.table(batch))
        self.session.query("OPTIMIZE TABLE d.t FINAL")

    def upsert(self, batch: pyarrow.Table) -> None:
        # It finds the data by the name of its variable.
        self.session.query("INSERT INTO d.t SELECT * FROM Python(batch)")

    def rows(self) -> pyarrow.RecordBatchReader:
        return self.session.query("SELECT * FROM d.t FINAL", "ArrowTable").to_reader()

    def close(self) -> None:
        self.session.close()


class Delta:
    def __init__(self, folder: Path, rows: pyarrow.RecordBatchReader) -> None:
        import deltalake

        deltalake.write_deltalake(folder, rows)
        self.table = deltalake.DeltaTable(folder)

    def upsert(self, batch: pyarrow.Table) -> None:
        merge = self.table.merge(batch, "t.id = s.id", "s", "t", streamed_exec=False)
        merge.when_matched_update_all("s.version >= t.version")
        merge.when_not_matched_insert_all().execute()

    def rows(self) -> pyarrow.RecordBatchReader:
        return self.table.to_pyarrow_table().to_reader()

    def close(self) -> None:
        del self.table


class Lance:
    def __init__(self, folder: Path, rows: pyarrow.RecordBatchReader) -> None:
        import lance

        self.dataset = lance.write_dataset(rows, folder)

    def upsert(self, batch: pyarrow.Table) -> None:
        merge = self.dataset.merge_insert("id")
        merge = merge.when_matched_update_all("source.version >= target.version")
        merge.when_not_matched_insert_all().execute(batch)

    def rows(self) -> pyarrow.RecordBatchReader:
        return self.dataset.scanner().to_reader()

    def close(self) -> None:
        del self.dataset


class LanceIndexed(Lance):
    def __init__(self, folder: Path, rows: pyarrow.RecordBatchReader) -> None:
        super().__init__(folder, rows)
        self.dataset.create_scalar_index("id", "BTREE")


ENGINES: dict[str, Callable[[Path, pyarrow.RecordBatchReader], Engine]] = {
    "notree": Notree,
    "notree-load": NotreeLoad,
    "clickhouse": ClickHouse,
    "duckdb": DuckDb,
    "duckdb-merge": DuckDbMerge,
    "delta": Delta,
    "lance": Lance,
    "lance-indexed": LanceIndexed,
}
