"""Times the 22 queries of TPC-H over a store, and in DataFusion's own package over Parquet files.

Every answer over the store is checked against DuckDB's. Files and the store are made in the current
folder. docs/benchmarks.md gives the method.
"""

import argparse
import math
import subprocess
import tempfile
import time
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from statistics import median

import datafusion
import duckdb
import pyarrow

import notree

MIB = 1 << 20

KEYS = {
    "customer": ["c_custkey"],
    "lineitem": ["l_orderkey", "l_linenumber"],
    "nation": ["n_nationkey"],
    "orders": ["o_orderkey"],
    "part": ["p_partkey"],
    "partsupp": ["ps_partkey", "ps_suppkey"],
    "region": ["r_regionkey"],
    "supplier": ["s_suppkey"],
}

Ask = Callable[[str], pyarrow.Table]


def generate(scale: float) -> dict[str, Path]:
    """The file of each table. Those from an earlier run are used again."""
    folder = Path(f"tpch-{scale:g}").resolve()
    if not folder.exists():
        options = [f"--scale-factor={scale}", f"--output-dir={folder}"]
        subprocess.run(["tpchgen-cli", "parquet", *options], check=True)
    return {name: folder / f"{name}.parquet" for name in KEYS}


def over_parquet(files: dict[str, Path], threads: int, memory_bytes: int, filters: bool) -> Ask:
    """`filters` has the reader of Parquet apply conditions, which suits some queries and not others."""
    config = datafusion.SessionConfig().with_target_partitions(threads)
    for option in ["pushdown_filters", "reorder_filters"]:
        config = config.set(f"datafusion.execution.parquet.{option}", str(filters).lower())
    runtime = datafusion.RuntimeEnvBuilder().with_greedy_memory_pool(memory_bytes)
    context = datafusion.SessionContext(config, runtime)
    for name, file in files.items():
        context.register_parquet(name, file)
    return lambda sql: context.sql(sql).to_arrow_table()


def is_alike(one: object, other: object) -> bool:
    if isinstance(one, float) and isinstance(other, float | Decimal):
        return math.isclose(one, other, rel_tol=1e-9)
    return one == other


def check(files: dict[str, Path], queries: list[str], ask: Ask) -> None:
    truth = duckdb.connect().execute("SET enable_progress_bar = false")
    for name, file in files.items():
        truth.read_parquet(str(file)).create_view(name)
    for number, sql in enumerate(queries, 1):
        found = list(zip(*(column.to_pylist() for column in ask(sql).columns), strict=True))
        expected = truth.sql(sql).fetchall()
        pairs = (
            pair for rows in zip(found, expected, strict=True) for pair in zip(*rows, strict=True)
        )
        if len(found) != len(expected) or not all(is_alike(*pair) for pair in pairs):
            raise SystemExit(f"notree and DuckDB differ in query {number}")
    print(f"all {len(queries)} answers are DuckDB's")


def time_query(engines: dict[str, Ask], sql: str, rounds: int) -> list[float]:
    """The engines take turns. The first round warms them up, and does not count."""
    samples: list[list[float]] = [[] for _ in engines]
    for _ in range(1 + rounds):
        for own, ask in zip(samples, engines.values(), strict=True):
            started = time.perf_counter()
            ask(sql)
            own.append(time.perf_counter() - started)
    return [median(own[1:]) for own in samples]


def report(engines: dict[str, Ask], queries: list[str], rounds: int) -> None:
    print(f"median ms in {', '.join(engines)}")
    times = []
    for number, sql in enumerate(queries, 1):
        times.append(time_query(engines, sql, rounds))
        print(f"{number:5}" + "".join(f"{1000 * seconds:9.1f}" for seconds in times[-1]))
    ours, *theirs = (sum(own) for own in zip(*times, strict=True))
    print("  all" + "".join(f"{1000 * seconds:9.1f}" for seconds in [ours, *theirs]))
    print(f"over the better setting: {ours / min(theirs):.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("queries", type=Path, help="a file of them, each ending in a semicolon")
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--memory-mib", type=int, default=1024)
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    queries = [sql for sql in arguments.queries.read_text().split(";") if sql.strip()]
    files, threads, memory = (
        generate(arguments.scale),
        arguments.threads,
        arguments.memory_mib * MIB,
    )

    with (
        tempfile.TemporaryDirectory(dir=".") as folder,
        notree.open(folder, memory=memory, threads=threads) as store,
    ):
        for name, key in KEYS.items():
            store.load(name, files[name], key=key, settle=True)
        engines: dict[str, Ask] = {
            "notree": lambda sql: store.query(sql).to_arrow(),
            "parquet": over_parquet(files, threads, memory, filters=False),
            "parquet with pushdown_filters": over_parquet(files, threads, memory, filters=True),
        }
        check(files, queries, engines["notree"])
        report(engines, queries, arguments.rounds)


if __name__ == "__main__":
    main()
