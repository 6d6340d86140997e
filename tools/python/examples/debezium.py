"""Applies a file of Debezium's change envelopes, one a line, to a table: each exactly once.

python debezium.py STORE FILE TABLE --key id --columns id=integer name=text

Rows are committed together with the file's offset. So the program may be killed at any moment, and
is simply run again, as it is when the file has grown. Each file has an offset of its own, and is known
by its first change, so it may be rotated. The change with the greatest position in the source's
log wins, whenever it arrives.

Values are stored as Debezium spells them. PostgreSQL's tables need REPLICA IDENTITY FULL, or else
a long value that an update leaves alone comes as a placeholder.
"""

import argparse
import hashlib
import json
import sys
from collections import Counter
from collections.abc import Iterator
from itertools import islice, takewhile
from typing import Any, BinaryIO

import notree

# For each operation, the half of its envelope that has the row: create, read, update and delete.
IMAGES = {"c": "after", "r": "after", "u": "after", "d": "before"}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("store")
    parser.add_argument("file")
    parser.add_argument("table")
    parser.add_argument("--key", nargs="+", required=True, metavar="COL")
    parser.add_argument("--columns", nargs="+", required=True, metavar="COL=TYPE")
    parser.add_argument("--version", default="lsn", help="an integer field of `source` that rises")
    parser.add_argument("--batch-lines", type=int, default=5000)
    return parser.parse_args()


def open_table(store: notree.Store, arguments: argparse.Namespace) -> notree.Table:
    if arguments.table in store.tables():
        return store.table(arguments.table)
    # What was applied to a dropped table of this name says nothing of the new one.
    own = f"{arguments.table}/", f"{arguments.table}0"
    store.keyspace("offsets").delete_range(*own)
    store.counters("applied", "sum").delete_range(*own)
    columns = dict(column.split("=") for column in arguments.columns)
    columns |= {"_version": "integer", "_deleted": "boolean"}
    return store.create_table(
        arguments.table, columns, key=arguments.key, version_by="_version", deleted_by="_deleted"
    )


def fingerprint(file: BinaryIO) -> str:
    first_change = next((line for line in file if b'"op"' in line and line.endswith(b"\n")), None)
    if first_change is None:
        print(f"{file.name} has no change yet")
        sys.exit()
    return hashlib.sha256(first_change).hexdigest()


def resume(file: BinaryIO, offset: int) -> None:
    """Goes to an offset, at which a line must start."""
    file.seek(max(offset - 1, 0))
    if offset > 0 and file.read(1) != b"\n":
        sys.exit(f"{file.name} is no longer the file of which {offset} bytes were applied")


def batches_of_lines(file: BinaryIO, length: int) -> Iterator[list[bytes]]:
    """A last line without its end is still being written, and is left for the next run."""
    lines = takewhile(lambda line: line.endswith(b"\n"), file)
    while batch := list(islice(lines, length)):
        yield batch


def envelope_of(line: bytes) -> Any:
    """None for a tombstone, which follows a delete only so that Kafka can drop the key."""
    message = json.loads(line) if line.strip() else None
    return message["payload"] if message and "payload" in message else message


def row_of(envelope: Any, nulls: dict[str, None], version_field: str) -> dict[str, Any]:
    """A whole row, so that nothing shows through from an older version."""
    operation = envelope["op"]
    if operation not in IMAGES:
        raise ValueError(f"the operation {operation!r} is none of {', '.join(IMAGES)}")
    marks = {"_version": envelope["source"][version_field], "_deleted": operation == "d"}
    return {**nulls, **envelope[IMAGES[operation]], **marks}


def main() -> None:
    arguments = parse_arguments()
    with notree.open(arguments.store) as store, open(arguments.file, "rb") as file:
        table = open_table(store, arguments)
        offsets, applied = store.keyspace("offsets"), store.counters("applied", "sum")
        nulls = dict.fromkeys(table.columns)
        source = f"{table.name}/{fingerprint(file)}".encode()
        offset = int(offsets.get(source, b"0"))
        resume(file, offset)
        for lines in batches_of_lines(file, arguments.batch_lines):
            try:
                envelopes = [found for line in lines if (found := envelope_of(line)) is not None]
                rows = [row_of(envelope, nulls, arguments.version) for envelope in envelopes]
                end = offset + sum(map(len, lines))
                with store.batch() as batch:
                    batch.upsert(table, rows)
                    for operation, count in Counter(one["op"] for one in envelopes).items():
                        batch.add(applied, f"{table.name}/{operation}", count)
                    batch.put(offsets, source, str(end))
            except (KeyError, TypeError, ValueError) as error:
                sys.exit(f"cannot apply the lines from byte {offset} on: {error!r}")
            offset = end
            print(f"applied up to byte {offset}", flush=True)
        print(table.count(), "rows; changes applied so far:")
        for name, count in applied.prefix(f"{table.name}/"):
            print(name.decode(), count)


if __name__ == "__main__":
    main()
