"""The engines of `tables.py`. Each loads a file as one table, in key order and without repeats."""

import os
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import duckdb
import pyarrow

import notree


@dataclass(frozen=True)
class Workload:
    name: str
    file: Path
    key: list[str]
    # The columns that have nulls.
    nullable: list[str]
    statements: list[str]
    # A condition that a hundredth of the rows meet, and the column in which those are changed.
    changed_rows: str
    changed_column: str


@dataclass(frozen=True)
class Limits:
    threads: int
    memory_bytes: int


class Engine(Protocol):
    """Making one loads the table."""

    def query(self, sql: str) -> pyarrow.Table: ...
    def disk_bytes(self) -> int: ...
    def close(self) -> None: ...


def bytes_in(folder: Path, pattern: str = "*") -> int:
    return sum(path.stat().st_size for path in folder.rglob(pattern) if path.is_file())


class Notree:
    """The command loads, and the package asks."""

    def __init__(self, folder: Path, workload: Workload, limits: Limits) -> None:
        self.folder, self.workload, self.limits = folder, workload, limits
        key = ",".join(workload.key)
        self.run("load", folder, workload.file, f"--table={workload.name}", f"--key={key}")
        self.store = self.open()

    def run(self, *arguments: str | Path) -> None:
        limits = [f"--threads={self.limits.threads}", f"--memory={self.limits.memory_bytes}"]
        command = os.environ.get("NOTREE", "notree")
        subprocess.run(
            [command, *arguments, *limits, "--quiet"], check=True, stdout=subprocess.DEVNULL
        )

    def open(self) -> notree.Store:
        return notree.open(
            self.folder, memory=self.limits.memory_bytes, threads=self.limits.threads
        )

    def query(self, sql: str) -> pyarrow.Table:
        return pyarrow.table(self.store.query(sql))

    def replace(self, rows: pyarrow.Table) -> None:
        """Settles nothing."""
        self.store.load(self.workload.name, rows, settle=False)

    def is_settled(self) -> bool:
        return self.store.table(self.workload.name).settled

    def compress(self, level: int) -> None:
        self.store.close()
        self.run("compact", self.folder, f"--compression={level}")
        self.store = self.open()

    def disk_bytes(self) -> int:
        """Without the file that only keeps some of the disk free."""
        return bytes_in(self.folder) - bytes_in(self.folder, "RESERVE")

    def close(self) -> None:
        self.store.close()


class DuckDb:
    def __init__(self, folder: Path, workload: Workload, limits: Limits) -> None:
        self.folder, self.workload = folder, workload
        settings = {"threads": str(limits.threads), "memory_limit": f"{limits.memory_bytes}B"}
        self.database = duckdb.connect(folder / "db", config=dict(settings))
        key = ", ".join(workload.key)
        # This is quicker than DISTINCT ON, and than a table with a primary key.
        unique = f"QUALIFY row_number() OVER (PARTITION BY {key}) = 1 ORDER BY {key}"
        self.database.execute(f"""
            SET enable_progress_bar = false;
            SET TimeZone = 'UTC';
            CREATE TABLE {workload.name} AS FROM '{workload.file}' {unique};
            CHECKPOINT
        """)

    def query(self, sql: str) -> pyarrow.Table:
        return self.database.sql(sql).to_arrow_table()

    def change(self) -> pyarrow.Table:
        """Changes the workload's rows, and gives them as they then are."""
        name, rows, column = (
            self.workload.name,
            self.workload.changed_rows,
            self.workload.changed_column,
        )
        self.database.execute(f"UPDATE {name} SET {column} = {column} + 1 WHERE {rows}; CHECKPOINT")
        return self.query(f"FROM {name} WHERE {rows}")

    def parquet_bytes(self) -> int:
        file = self.folder / "table.parquet"
        self.database.execute(f"COPY {self.workload.name} TO '{file}' (COMPRESSION zstd)")
        return file.stat().st_size

    def disk_bytes(self) -> int:
        return bytes_in(self.folder, "db*")

    def close(self) -> None:
        self.database.close()


class ClickHouse:
    def __init__(self, folder: Path, workload: Workload, limits: Limits) -> None:
        from chdb.session import Session

        self.folder, self.session = folder, Session(str(folder))
        key, nullable = ", ".join(workload.key), workload.nullable
        # Columns without nulls are quicker if they are not declared to have any.
        rows = f"FROM file('{workload.file}')"
        names = self.query(f"SELECT * {rows} LIMIT 1").column_names
        columns = [
            name if name in nullable else f"assumeNotNull({name}) AS {name}" for name in names
        ]
        for statement in [
            f"SET max_threads = {limits.threads}",
            f"""CREATE TABLE {workload.name} ENGINE = ReplacingMergeTree ORDER BY ({key})
                AS SELECT {", ".join(columns)} {rows}""",
            f"OPTIMIZE TABLE {workload.name} FINAL",
            # A load fails within this.
            f"SET max_memory_usage = {limits.memory_bytes}",
        ]:
            self.session.query(statement)

    def query(self, sql: str) -> pyarrow.Table:
        return self.session.query(sql, "ArrowTable")

    def disk_bytes(self) -> int:
        parts = self.query("SELECT sum(bytes_on_disk) FROM system.parts WHERE active")
        return int(parts[0][0].as_py())

    def close(self) -> None:
        self.session.close()


ENGINES: dict[str, Callable[[Path, Workload, Limits], Engine]] = {
    "notree": Notree,
    "duckdb": DuckDb,
    "clickhouse": ClickHouse,
}
