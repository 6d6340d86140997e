"""Loads a table into notree, DuckDB and ClickHouse, and times the same statements in each.

Every answer of notree is checked against DuckDB's. Files and stores are made in the current folder.
docs/benchmarks.md gives the method.
"""

import argparse
import math
import os
import re
import tempfile
import time
from contextlib import ExitStack, closing
from decimal import Decimal
from pathlib import Path
from statistics import geometric_mean, median

import pyarrow
import table_workloads
from table_engines import ENGINES, DuckDb, Engine, Limits, Notree, Workload

import notree

MIB = 1 << 20
HIGHEST_COMPRESSION = 22

# The seconds of each statement, by the engine's name.
Times = dict[str, dict[str, float]]


def columns_of(table: pyarrow.Table, is_sorted: bool) -> list[list[object]]:
    rows = list(zip(*(column.to_pylist() for column in table.columns), strict=True))
    if not is_sorted:
        rows.sort(key=lambda row: [(cell is None, cell) for cell in row])
    return [list(column) for column in zip(*rows, strict=True)]


def is_alike(one: object, other: object) -> bool:
    if isinstance(one, float) and isinstance(other, float | Decimal):
        return math.isclose(one, other, rel_tol=1e-12)
    return one == other


def check(sql: str, ours: pyarrow.Table, theirs: pyarrow.Table) -> None:
    """Where a LIMIT cuts through ties, only what the rows are ordered by has to agree."""
    is_alike_in_shape = ours.shape == theirs.shape
    if is_cut := "LIMIT" in sql:
        # Engines name an aggregate as they like, and the statements have it last.
        names, terms = ours.column_names, re.findall(r"ORDER BY (\S+)", sql)
        order = [names.index(term) if term in names else len(names) - 1 for term in terms]
        ours, theirs = ours.select(order), theirs.select(order)
    pairs = zip(columns_of(ours, is_cut), columns_of(theirs, is_cut), strict=True)
    if not (is_alike_in_shape and all(all(map(is_alike, one, other)) for one, other in pairs)):
        raise SystemExit(f"notree and DuckDB differ in {sql}")


def supported(engine: Engine, statements: list[str]) -> list[str]:
    taken = []
    for sql in statements:
        try:
            engine.query(sql)
            taken.append(sql)
        except notree.InputError as error:
            print(f"left out: {error}")
    return taken


def time_statements(engines: dict[str, Engine], statements: list[str], rounds: int) -> Times:
    """The engines take turns. The first round warms them up, and does not count."""
    times: Times = {name: {} for name in engines}
    for sql in statements:
        answers = {name: engine.query(sql) for name, engine in engines.items()}
        if "duckdb" in answers:
            check(sql, answers["notree"], answers["duckdb"])
        samples: dict[str, list[float]] = {name: [] for name in engines}
        for _ in range(rounds):
            for name, engine in engines.items():
                started = time.perf_counter()
                engine.query(sql)
                samples[name].append(time.perf_counter() - started)
        for name, own in samples.items():
            times[name][sql] = median(own)
    return times


def report(title: str, times: Times) -> None:
    print(f"\n{title}: median ms in {', '.join(times)}")
    ours = times["notree"]
    for sql in ours:
        figures = "".join(f"{1000 * own[sql]:9.2f}" for own in times.values())
        print(f"{figures}  {' '.join(sql.split())[:100]}")
    for name, theirs in times.items():
        ratios = [ours[sql] / theirs[sql] for sql in ours]
        if name != "notree":
            print(
                f"over {name}: geometric mean {geometric_mean(ratios):.2f}, most {max(ratios):.2f}"
            )


def load(name: str, workload: Workload, limits: Limits, rounds: int, stack: ExitStack) -> Engine:
    """The last of several loads is kept."""
    seconds = []
    for left in reversed(range(rounds)):
        with ExitStack() as own:
            folder = Path(own.enter_context(tempfile.TemporaryDirectory(dir="."))).resolve()
            os.sync()
            started = time.perf_counter()
            engine = own.enter_context(closing(ENGINES[name](folder, workload, limits)))
            seconds.append(time.perf_counter() - started)
            if left == 0:
                stack.enter_context(own.pop_all())
    print(
        f"{name:11} loads in {median(seconds):6.2f} s, and takes {engine.disk_bytes() / MIB:8.2f} MiB"
    )
    return engine


def run(workload: Workload, arguments: argparse.Namespace) -> None:
    limits = Limits(arguments.threads, arguments.memory_mib * MIB)
    with ExitStack() as stack:
        names = dict.fromkeys(["notree", *arguments.peers])
        engines = {name: load(name, workload, limits, arguments.loads, stack) for name in names}
        os.sync()
        ours, duckdb = engines["notree"], engines.get("duckdb")
        statements = supported(ours, workload.statements)
        report("settled", time_statements(engines, statements, arguments.rounds))
        if not (isinstance(ours, Notree) and isinstance(duckdb, DuckDb)):
            return

        ours.replace(changed := duckdb.change())
        both = {name: engines[name] for name in ["notree", "duckdb"]}
        times = time_statements(both, statements, arguments.rounds)
        if ours.is_settled():
            raise SystemExit("the table has been settled meanwhile")
        report(f"with {changed.num_rows:,} rows changed", times)

        if arguments.compress:
            ours.compress(HIGHEST_COMPRESSION)
            report("compressed", time_statements(both, statements, arguments.rounds))
            sizes = ours.disk_bytes() / MIB, duckdb.parquet_bytes() / MIB
            print("notree takes {:.2f} MiB, and Parquet with zstd {:.2f}".format(*sizes))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=int, default=1, help="of lineitem")
    parser.add_argument("--flights", type=Path, nargs=2, metavar=("CSV", "SQL"), help="instead")
    peers = [name for name in ENGINES if name != "notree"]
    parser.add_argument("--peers", nargs="*", choices=peers, default=peers)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--memory-mib", type=int, default=1024)
    parser.add_argument("--loads", type=int, default=3)
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--compress", action="store_true", help="also at the highest level")
    arguments = parser.parse_args()
    if arguments.flights:
        csv, statements = arguments.flights
        run(table_workloads.flights(csv, statements, Path.cwd()), arguments)
    else:
        run(table_workloads.lineitem(arguments.scale, Path.cwd()), arguments)


if __name__ == "__main__":
    main()
