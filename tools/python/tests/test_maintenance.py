"""Backups, checks, compactions and figures of a whole store."""

import random
import threading
from datetime import date
from pathlib import Path

import pyarrow as pa
import pytest

import notree

ROWS = pa.table({"k": range(20_000), "text": [f"row {number % 977}" for number in range(20_000)]})


def run_bytes(folder="db"):
    return sum(path.stat().st_size for path in Path(folder).glob("*.run"))


def test_a_backup_is_a_store_of_its_moment(store):
    table = store.load("t", ROWS, key="k")
    store.keyspace("offsets")["source"] = "1"
    store.backup(Path("copy"))
    table.delete_where("k >= 0")
    with notree.open("copy") as copy:
        assert pa.table(copy.table("t")) == ROWS and copy.keyspace("offsets")["source"] == b"1"
    with pytest.raises(notree.Error, match="copy"):
        store.backup("copy")


def test_verifying_names_the_file_that_is_damaged(store):
    store.load("t", ROWS, key="k", settle=True)
    store.close()
    (path,) = Path("db").glob("*.run")
    with notree.open("db", read_only=True) as reader:
        assert reader.verify() == {"runs": 1, "bytes": path.stat().st_size}
        contents = bytearray(path.read_bytes())
        contents[len(contents) // 2] ^= 1
        path.write_bytes(contents)
        with pytest.raises(notree.DamagedError, match=path.name):
            reader.verify()


def test_a_compaction_frees_what_is_dead_or_expired_in_the_table_that_is_named(store):
    old = ROWS.append_column("day", pa.array([date(2000, 1, 1)] * len(ROWS)))
    store.load("old", old, key="k", settle=True).alter(expire=("day", "1d"))
    table = store.load("t", ROWS, key="k", settle=True)
    table.delete_where("k >= 100")
    before = store.stats()["tables"]
    report = store.compact("t", compression=9)
    after = store.stats()["tables"]
    assert report["depth_after"] == 1 and report["bytes_written"] < report["bytes_read"]
    assert after["t"]["disk_bytes"] < before["t"]["disk_bytes"] / 4
    assert after["old"]["disk_bytes"] == before["old"]["disk_bytes"] > 0
    assert pa.table(table) == ROWS[:100]
    store.compact()
    assert store.stats()["tables"]["old"]["disk_bytes"] == 0


@pytest.mark.parametrize(
    ("arguments", "kind", "words"),
    [
        ({"name": "none"}, notree.NotFoundError, "none"),
        ({"compression": 300}, notree.InputError, "compression is from 1 to 22, not 300"),
        ({"max_depth": -1}, notree.InputError, "max_depth is at least 1"),
        ({"rate_limit": 0}, notree.InputError, "rate_limit is at least 1"),
    ],
)
def test_a_compaction_refuses_what_it_cannot_do(store, arguments, kind, words):
    with pytest.raises(kind, match=words):
        store.compact(**arguments)


def test_other_threads_run_during_a_compaction(store):
    """At this rate it would take days, so only the other thread's `close` can end it."""
    store.keyspace("k").update({b"%d" % key: random.randbytes(1000) for key in range(1000)})

    def close_once_it_has_begun():
        while not store.stats()["sort_bytes_written"]:
            threading.Event().wait(0.01)
        store.close()

    thread = threading.Thread(target=close_once_it_has_begun)
    thread.start()
    with pytest.raises(notree.ClosedError):
        store.compact(compression=3, rate_limit=1)
    thread.join()


def test_the_figures_are_those_of_the_files(store):
    store.load("t", ROWS, key="k")
    store.keyspace("k").update({b"a": b"1", b"b": b"2"})
    store.settle()
    store.close()
    with notree.open("db", read_only=True) as reader:
        stats = reader.stats()
    assert stats.keys() == notree.Stats.__annotations__.keys()
    assert stats["tables"]["t"].keys() == notree.KeyspaceStats.__annotations__.keys()
    assert (stats["disk_bytes"], stats["dead_bytes"], stats["depth"]) == (run_bytes(), 0, 1)
    assert (stats["tables"]["t"]["records"], stats["keyspaces"]["k"]["records"]) == (len(ROWS), 2)


def test_a_closed_store_refuses_them_all(store):
    store.close()
    for call in [store.stats, store.verify, store.compact, lambda: store.backup("copy")]:
        with pytest.raises(notree.ClosedError):
            call()
