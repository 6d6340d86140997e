"""Builds the events from CSV files on one worker and on two, each pinned to a core of its own.

Files and stores are made in the current folder. Linux only.
"""

import argparse
import os
import statistics
import tempfile
import time
from pathlib import Path

import pyarrow.csv
from distributed import Client
from events import events

import notree
import notree.dask

FILES = 16


def pin(core: int) -> None:
    for thread in os.listdir("/proc/self/task"):
        os.sched_setaffinity(int(thread), {core})


def build(files: list[Path], workers: int, keys: int) -> float:
    with (
        Client(
            n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as client,
        tempfile.TemporaryDirectory(dir=files[0].parent) as folder,
        notree.open(Path(folder, "db")) as store,
    ):
        for worker, core in zip(client.nthreads(), sorted(os.sched_getaffinity(0)), strict=False):
            client.run(pin, core, workers=[worker])
        started = time.perf_counter()
        table = notree.dask.load(store, "events", files, key="id", ranges=8)
        seconds = time.perf_counter() - started
        assert table.settled and table.count() == keys
        return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=20_000_000)
    parser.add_argument("--trials", type=int, default=3)
    arguments = parser.parse_args()
    rows, trials = arguments.rows, arguments.trials
    with tempfile.TemporaryDirectory(dir=".") as scratch:
        files = [Path(scratch, f"{number}.csv") for number in range(FILES)]
        for number, file in enumerate(files):
            share = events(rows, rows * number // FILES, rows * (number + 1) // FILES)
            pyarrow.csv.write_csv(share, file, pyarrow.csv.WriteOptions(quoting_style="none"))
        os.sync()
        times = [
            [build(files, workers, rows // 4 * 3) for workers in (1, 2)] for _ in range(trials)
        ]
    one, two = (statistics.median(column) for column in zip(*times, strict=True))
    print(f"one worker {one:.2f} s, two {two:.2f} s: {one / two:.2f} times as fast; trials {times}")


if __name__ == "__main__":
    main()
