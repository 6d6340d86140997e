"""Loads the same Arrow data from Python, from Rust and into rocksdict, each with 256 MiB.

The Rust side is `notree-bench`, with its feature `arrow`. Stores are made in the current folder.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyarrow
import pyarrow.compute
import rocksdict
from events import events

import notree


def from_python(data: pyarrow.Table, folder: Path) -> tuple[float, int]:
    started = time.perf_counter()
    with notree.open(folder) as store:
        table = store.load("events", data, key="id")
        return time.perf_counter() - started, table.count()


def from_rust(program: Path, file: Path, folder: Path) -> tuple[float, int]:
    seconds, rows = subprocess.check_output(
        [program, "arrow", file, "--key", "id", "--dir", folder]
    ).split()
    return float(seconds), int(rows)


def into_rocksdict(data: pyarrow.Table, folder: Path) -> tuple[float, int]:
    """As it is best for a bulk load: raw bytes, no log, and one compaction at the end."""
    options, writing = rocksdict.Options(raw_mode=True), rocksdict.WriteOptions()
    options.prepare_for_bulk_load()
    options.set_compression_type(rocksdict.DBCompressionType.lz4())
    options.set_write_buffer_size(64 << 20)
    options.set_max_write_buffer_number(4)
    options.set_allow_concurrent_memtable_write(False)
    options.set_memtable_factory(rocksdict.MemtableFactory.vector())
    writing.disable_wal = True  # type: ignore[method-assign, assignment]  # The stub is wrong.
    started = time.perf_counter()
    database = rocksdict.Rdict(str(folder), options)
    for rows in data.to_batches(10_000):
        key, *others = (column.cast("string").cast("binary") for column in rows.columns)
        batch = rocksdict.WriteBatch(raw_mode=True)
        values = pyarrow.compute.binary_join_element_wise(*others, b",")
        for record in zip(key.to_pylist(), values.to_pylist(), strict=True):
            batch.put(*record)
        database.write(batch, writing)
    database.flush()
    loaded = time.perf_counter() - started
    database.compact_range(None, None)
    print(f"rocksdict: {loaded:.2f} s before its compaction", file=sys.stderr)
    return time.perf_counter() - started, sum(1 for _ in database.items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notree_bench", type=Path)
    parser.add_argument("--rows", type=int, default=20_000_000)
    parser.add_argument("--trials", type=int, default=3, help="of notree; rocksdict has one")
    arguments = parser.parse_args()
    rows, trials, program = arguments.rows, arguments.trials, arguments.notree_bench.resolve()
    data, seconds = events(rows), dict[str, list[float]]()
    with tempfile.TemporaryDirectory(dir=".") as scratch:
        file = Path(scratch, "events.arrows")
        with pyarrow.ipc.new_stream(file, data.schema) as writer:
            writer.write_table(data)
        for name in ["python", "rust"] * trials + ["rocksdict"]:
            with tempfile.TemporaryDirectory(dir=scratch) as folder:
                load = {"python": from_python, "rocksdict": into_rocksdict}.get(name)
                took, keys = (
                    load(data, Path(folder)) if load else from_rust(program, file, Path(folder))
                )
            assert keys == rows // 4 * 3, f"{name} has {keys} keys"
            seconds.setdefault(name, []).append(took)
    for name, times in seconds.items():
        print(f"{name:10} {statistics.median(times):7.2f} s ({min(times):.2f} to {max(times):.2f})")


if __name__ == "__main__":
    main()
