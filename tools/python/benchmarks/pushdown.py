"""Times statements in DuckDB and Polars over a table of notree, and over a Parquet file of its rows.

Every answer over the table is checked against that over the file. Files and stores are made in the
current folder. docs/benchmarks.md gives the method.
"""

import argparse
import os
import re
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean, median

import duckdb
import pyarrow
import table_workloads
from table_engines import Workload
from tables import MIB, check

import notree

Ask = Callable[[str], pyarrow.Table]

# The seconds of each statement, over the table and over the file.
Times = dict[str, tuple[float, float]]


def in_duckdb(table: notree.Table, file: Path, threads: int) -> tuple[Ask, Ask]:
    def connect() -> duckdb.DuckDBPyConnection:
        database = duckdb.connect(config={"threads": str(threads)})
        return database.execute("SET enable_progress_bar = false; SET TimeZone = 'UTC'")

    ours, theirs = connect(), connect()
    ours.register(table.name, table.dataset())
    theirs.execute(f"CREATE VIEW {table.name} AS FROM '{file}'")
    return (
        lambda sql: ours.sql(sql).to_arrow_table(),
        lambda sql: theirs.sql(sql).to_arrow_table(),
    )


def in_polars(table: notree.Table, file: Path, threads: int) -> tuple[Ask, Ask]:
    # Polars reads this as it is imported.
    os.environ["POLARS_MAX_THREADS"] = str(threads)
    import polars

    if polars.thread_pool_size() != threads:
        raise SystemExit(f"Polars has {polars.thread_pool_size()} threads")
    ours = polars.SQLContext({table.name: table.lazy()})
    theirs = polars.SQLContext({table.name: polars.scan_parquet(file)})
    return (
        lambda sql: ours.execute(sql).collect().to_arrow(),
        lambda sql: theirs.execute(sql).collect().to_arrow(),
    )


LIBRARIES = {"duckdb": in_duckdb, "polars": in_polars}


def seconds(ask: Ask, sql: str) -> float:
    started = time.perf_counter()
    ask(sql)
    return time.perf_counter() - started


def time_statements(ours: Ask, theirs: Ask, statements: list[str], rounds: int) -> Times:
    """The sources take turns. The first round warms them up, and does not count."""
    times = {}
    for sql in statements:
        check(sql, ours(sql), theirs(sql))
        samples = [(seconds(ours, sql), seconds(theirs, sql)) for _ in range(rounds)]
        times[sql] = (median(one for one, _ in samples), median(other for _, other in samples))
    return times


def report(library: str, times: Times) -> None:
    print(f"\n{library}: median ms over notree and over Parquet, and their ratio")
    for sql, (ours, theirs) in times.items():
        figures = f"{1000 * ours:9.2f}{1000 * theirs:9.2f}{ours / theirs:7.2f}"
        print(f"{figures}  {' '.join(sql.split())[:100]}")
    ratios = [ours / theirs for ours, theirs in times.values()]
    print(f"geometric mean {geometric_mean(ratios):.2f}, most {max(ratios):.2f}")


def report_lookup(ask: Ask, table: notree.Table, rounds: int) -> None:
    """The scan looks for the same row, by a filter on the key that cannot be pushed down."""
    middle = f"SELECT {', '.join(table.key)} FROM {table.name} LIMIT 1 OFFSET {table.count() // 2}"
    (key,) = ask(middle).to_pylist()
    rows = f"SELECT * FROM {table.name} WHERE "
    lookup = rows + " AND ".join(f"{name} = {value!r}" for name, value in key.items())
    scan = rows + " AND ".join(
        f"{'abs' if isinstance(value, int) else 'upper'}({name}) = {value!r}"
        for name, value in key.items()
    )
    check(lookup, ask(lookup), ask(scan))
    short, long = (median(seconds(ask, sql) for _ in range(rounds)) for sql in (lookup, scan))
    print(f"a lookup {1000 * short:.2f} ms, a scan {1000 * long:.2f} ms, ratio {short / long:.3f}")


def run(workload: Workload, folder: Path, arguments: argparse.Namespace) -> None:
    memory = arguments.memory_mib * MIB
    with notree.open(folder / "db", memory=memory, threads=arguments.threads) as store:
        table = store.load(workload.name, workload.file, key=workload.key, settle=True)
        file = folder / "table.parquet"
        in_order = f"FROM '{workload.file}' ORDER BY {', '.join(workload.key)}"
        table_workloads.copy(in_order, file)
        os.sync()
        statements = [sql for sql in workload.statements if not re.search(r"\bJOIN\b", sql)]
        for library in arguments.libraries:
            ours, theirs = LIBRARIES[library](table, file, arguments.threads)
            report(library, time_statements(ours, theirs, statements, arguments.rounds))
            report_lookup(ours, table, arguments.rounds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=int, default=1, help="of lineitem")
    parser.add_argument("--flights", type=Path, nargs=2, metavar=("CSV", "SQL"), help="instead")
    parser.add_argument("--libraries", nargs="+", choices=LIBRARIES, default=list(LIBRARIES))
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--memory-mib", type=int, default=1024)
    parser.add_argument("--rounds", type=int, default=15)
    arguments = parser.parse_args()
    if arguments.flights:
        csv, statements = arguments.flights
        workload = table_workloads.flights(csv, statements, Path.cwd())
    else:
        workload = table_workloads.lineitem(arguments.scale, Path.cwd())
    with tempfile.TemporaryDirectory(dir=".") as folder:
        run(workload, Path(folder).resolve(), arguments)


if __name__ == "__main__":
    main()
