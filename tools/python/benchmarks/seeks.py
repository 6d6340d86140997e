"""Seeks to random keys and reads a few records from each, in notree and in rocksdict.

    python seeks.py --keys 1000000

It prints the microseconds of processor time for a seek, as the least of several rounds.
"""

import argparse
import random
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import islice

import rocksdict

import notree

ROUNDS = 5
VALUE_BYTES = 100

Seek = Callable[[bytes], Iterator[object]]


def microseconds(seek: Seek, starts: list[bytes], records: int) -> float:
    began = time.process_time()
    if records == 1:
        for start in starts:
            next(seek(start), None)
    else:
        for start in starts:
            list(islice(seek(start), records))
    return (time.process_time() - began) / len(starts) * 1e6


def compare(engines: dict[str, Seek], starts: list[bytes]) -> None:
    for start in starts[:100]:
        ours, theirs = (list(islice(seek(start), 100)) for seek in engines.values())
        assert ours == theirs, f"the engines differ from {start!r} on"
    print("records", *engines, sep="\t")
    for records in (1, 10, 100):
        rounds = [
            [microseconds(seek, starts, records) for seek in engines.values()]
            for _ in range(ROUNDS)
        ]
        print(records, *(f"{min(times):.1f}" for times in zip(*rounds, strict=True)), sep="\t")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keys", type=int, default=1_000_000)
    parser.add_argument("--seeks", type=int, default=10_000)
    arguments = parser.parse_args()
    choose = random.Random(1)
    with tempfile.TemporaryDirectory() as folder, notree.open(f"{folder}/notree") as store:
        keyspace = store.keyspace("records")
        rocks = rocksdict.Rdict(f"{folder}/rocks", rocksdict.Options(raw_mode=True))
        for _ in range(arguments.keys):
            key, value = choose.randbytes(16), choose.randbytes(VALUE_BYTES)
            keyspace[key] = rocks[key] = value
        store.settle()
        rocks.flush()
        rocks.compact_range(None, None)
        engines: dict[str, Seek] = {
            "notree": lambda start: keyspace.range(start),
            "rocksdict": lambda start: rocks.items(from_key=start),
        }
        compare(engines, [choose.randbytes(16) for _ in range(arguments.seeks)])
        rocks.close()


if __name__ == "__main__":
    main()
