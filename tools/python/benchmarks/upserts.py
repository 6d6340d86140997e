"""Batches of 5,000 changes into a large table, and lookups in it, beside other engines.

Every result is checked against a plain fold. Stores are made in the current folder. With no part
named, all are run. docs/benchmarks.md gives the method.
"""

import argparse
import os
import random
import sqlite3
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from statistics import fmean, median

import numpy
import pyarrow
from changes import Changes
from upsert_engines import ENGINES, Engine, Notree

import notree

# The store's default budget.
MEMORY_BYTES = 256 << 20

SQLITE_MEMORY = {
    "sqlite-cached": f"cache_size = -{MEMORY_BYTES >> 10}",
    "sqlite-mapped": f"mmap_size = {MEMORY_BYTES}",
}
LOOKUP = "SELECT * FROM t WHERE id = ?"

# Tables take turns that are too short for one of them to come to rest, and be settled meanwhile.
TURN_BATCHES = 20


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(dir=".") as folder:
        yield Path(folder).resolve()


@contextmanager
def loaded(name: str, changes: Changes) -> Iterator[Engine]:
    with scratch() as folder, closing(ENGINES[name](folder, changes.stream())) as engine:
        os.sync()
        yield engine
        changes.check(name, engine.rows())


def time_batches(engine: Engine, changes: Changes, count: int, seconds: float) -> list[float]:
    """The milliseconds of each batch. A slow engine stops after `seconds`, but gets five."""
    times: list[float] = []
    while len(times) < count and (len(times) < 5 or sum(times) < 1000 * seconds):
        batch = changes.next_batch()
        started = time.perf_counter()
        engine.upsert(batch)
        times.append(1000 * (time.perf_counter() - started))
    return times


def described(times: list[float]) -> str:
    return (
        f"median {median(times):8.2f} ms, mean {fmean(times):8.2f}, "
        f"slowest {max(times):8.2f}, of {len(times)}"
    )


def compare(names: list[str], arguments: argparse.Namespace) -> None:
    """One engine at a time, so that none works in the background of another."""
    first = None
    for name in names:
        changes = Changes(arguments.rows)
        with loaded(name, changes) as engine:
            times = time_batches(engine, changes, arguments.batches, arguments.seconds)
        first = first or median(times)
        print(f"{name:14} {described(times)}; {median(times) / first:.1f} times the first")


def peers(arguments: argparse.Namespace) -> None:
    compare(arguments.engines, arguments)


def small_load(arguments: argparse.Namespace) -> None:
    compare(["notree", "notree-load"], arguments)


def sizes(arguments: argparse.Namespace) -> None:
    """The sizes take turns, since the time of a sync drifts by more than they differ."""
    with ExitStack() as stack:
        workloads = [Changes(rows) for rows in arguments.size_rows]
        engines = [stack.enter_context(loaded("notree", changes)) for changes in workloads]
        times: list[list[float]] = [[] for _ in engines]
        for done in range(0, arguments.batches, TURN_BATCHES):
            count = min(TURN_BATCHES, arguments.batches - done)
            for engine, changes, own in zip(engines, workloads, times, strict=True):
                own += time_batches(engine, changes, count, arguments.seconds)
    for rows, own in zip(arguments.size_rows, times, strict=True):
        ratio = median(own) / median(times[0])
        print(f"{rows:>11,} rows {described(own)}; {ratio:.2f} times the first")


def allocated_bytes(folder: Path) -> int:
    total = 0
    for path in folder.iterdir():
        with suppress(FileNotFoundError):
            total += path.stat().st_blocks * 512
    return total


def disk(arguments: argparse.Namespace) -> None:
    changes, is_done = Changes(arguments.rows), threading.Event()
    with scratch() as folder:
        # Closed, the store holds nothing but what is live.
        Notree(folder, changes.stream()).close()
        samples = [live := allocated_bytes(folder)]

        def sample() -> None:
            while not is_done.wait(0.02):
                samples.append(allocated_bytes(folder))

        no_rows = next(changes.table()).slice(0, 0).to_reader()
        with closing(Notree(folder, no_rows)) as engine:
            threading.Thread(target=sample, daemon=True).start()
            times = time_batches(engine, changes, arguments.disk_batches, float("inf"))
            samples.append(allocated_bytes(folder))
            is_done.set()
            changes.check("notree", engine.rows())
    peak, bound = max(samples), 3 * live + 2 * MEMORY_BYTES
    print(described(times))
    print(f"live {live >> 20} MiB, peak {peak >> 20} MiB, bound {bound >> 20} MiB", end=": ")
    print(f"{peak / bound:.2f} of the bound")


def bulk(arguments: argparse.Namespace) -> None:
    changes = Changes(arguments.rows)
    order = numpy.random.default_rng(2).permutation(arguments.rows)
    shuffled = pyarrow.concat_tables(changes.table()).take(order)
    seconds: dict[str | None, list[float]] = {None: [], "version": []}
    for version_by in list(seconds) * arguments.trials:
        with scratch() as folder, notree.open(folder) as store:
            os.sync()
            started = time.perf_counter()
            table = store.load("t", shuffled, key="id", version_by=version_by, settle=True)
            seconds[version_by].append(time.perf_counter() - started)
            changes.check("notree", pyarrow.RecordBatchReader.from_stream(table))
    plain, ruled = map(median, seconds.values())
    print(f"no rule {plain:.2f} s, version_by {ruled:.2f} s: {ruled / plain:.2f} times as long")


def into_sqlite(file: Path, changes: Changes) -> None:
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("CREATE TABLE t (id INTEGER PRIMARY KEY, version, amount, city)")
        for piece in changes.table():
            rows = zip(*piece.to_pydict().values(), strict=True)
            database.executemany("INSERT INTO t VALUES (?, ?, ?, ?)", rows)


def sqlite_lookups(database: sqlite3.Connection, memory: str) -> Callable[[list[int]], None]:
    cursor = database.executescript(f"PRAGMA locking_mode = EXCLUSIVE; PRAGMA {memory}")

    def look_up(keys: list[int]) -> None:
        for key in keys:
            cursor.execute(LOOKUP, (key,)).fetchone()

    return look_up


def get(arguments: argparse.Namespace) -> None:
    changes, choose = Changes(arguments.get_rows), random.Random(3)
    with scratch() as ours, scratch() as theirs, ExitStack() as stack:
        into_sqlite(theirs / "db", changes)
        table = stack.enter_context(closing(Notree(ours, changes.stream()))).table

        def from_notree(keys: list[int]) -> None:
            for key in keys:
                table.get(key)

        engines: dict[str, Callable[[list[int]], None]] = {"notree": from_notree}
        for name, memory in SQLITE_MEMORY.items():
            database = stack.enter_context(closing(sqlite3.connect(theirs / "db")))
            engines[name] = sqlite_lookups(database, memory)
        times: dict[str, list[float]] = {name: [] for name in engines}
        for _ in range(1 + arguments.trials):
            keys = [choose.randrange(changes.rows) for _ in range(arguments.lookups)]
            for name, look_up in engines.items():
                started = time.perf_counter()
                look_up(keys)
                times[name].append(1e6 * (time.perf_counter() - started) / len(keys))
        for key, row in zip(keys, map(table.get, keys), strict=True):
            assert row and tuple(row.values()) == database.execute(LOOKUP, (key,)).fetchone()
    # The first round has only warmed the caches.
    medians = {name: median(own[1:]) for name, own in times.items()}
    for name, own in medians.items():
        print(f"{name:14} {own:6.2f} µs; {own / medians['notree']:.2f} times the first")


PARTS = {
    peers: "synced batches in each of --engines",
    sizes: "synced batches into tables of each of --size-rows",
    small_load: "a batch as a `load` with its defaults, beside an upsert",
    disk: "the peak of the disk over --disk-batches, against the bound",
    bulk: "a load of shuffled rows with and without version_by, in turns",
    get: "lookups among --get-rows, beside SQLite",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for part, description in PARTS.items():
        flag = "--" + part.__name__.replace("_", "-")
        parser.add_argument(flag, action="append_const", const=part, dest="parts", help=description)
    others = [name for name in ENGINES if name != "notree-load"]
    parser.add_argument("--engines", nargs="+", choices=ENGINES, default=others)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--size-rows", type=int, nargs="+", default=[10**6, 10**7, 5 * 10**7])
    parser.add_argument("--get-rows", type=int, default=10_000_000)
    parser.add_argument("--batches", type=int, default=200)
    parser.add_argument("--seconds", type=float, default=15, help="for one engine's batches")
    parser.add_argument("--disk-batches", type=int, default=2000)
    parser.add_argument("--lookups", type=int, default=200_000, help="in a trial")
    parser.add_argument("--trials", type=int, default=5, help="of --bulk and --get")
    arguments = parser.parse_args()
    for part in arguments.parts or PARTS:
        print(f"== {part.__name__}", flush=True)
        part(arguments)


if __name__ == "__main__":
    main()
