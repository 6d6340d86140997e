"""Objects that outlive a change to what they stand for."""

import itertools
import random
from pathlib import Path

import pyarrow as pa
import pytest

import notree


def as_file(columns):
    Path("t.csv").write_text(f"{','.join(columns)}\n{','.join(map(str, columns.values()))}\n")
    return "t.csv"


def as_arrow(columns):
    return pa.Table.from_pylist([columns])


@pytest.mark.parametrize("form", [as_file, as_arrow])
def test_a_table_follows_its_name_through_loads(store, form):
    table = store.load("t", form({"k": 1}), key="k")
    get = table.get
    store.load("t", form({"k": 2, "added": 5}))
    assert get(2) == {"k": 2, "added": 5} and pa.table(table).column_names == ["k", "added"]

    store.load("t", form({"name": "x", "n": 7}), key="name", replace=True)
    assert (table.key, table.columns) == (["name"], {"name": "text", "n": "integer"})
    table.upsert({"name": "y", "n": 8})
    assert get("x") == {"name": "x", "n": 7} and table.count() == 2


def test_a_table_follows_its_name_past_a_drop(store):
    table = store.load("t", as_arrow({"k": 1}), key="k")
    store.drop_table("t")
    with pytest.raises(notree.NotFoundError, match='"t"'):
        table.get(1)
    store.create_table("t", {"name": "text"}, key="name").upsert({"name": "x"})
    assert table.get("x") == {"name": "x"}

    store.drop_table("t")
    other = store.load("new", as_arrow({"k": 2}), key="k")
    store.rename_table("new", "t")
    store.load("t", as_arrow({"k": 3, "v": 4}))
    assert table.get(3) == other.get(3) == {"k": 3, "v": 4}
    other.alter(add={"w": "text"})
    assert table.columns == other.columns


def test_scans_that_are_left_at_any_point_agree_with_a_sorted_dict(store):
    choose, keyspace = random.Random(1), store.keyspace("k")
    model = {choose.randbytes(3): choose.randbytes(choose.randrange(300)) for _ in range(9000)}
    keyspace.update(model)
    items = sorted(model.items())
    for length in [0, 1, 2, 5, 100, 9000]:
        start = choose.randbytes(1)
        later = [item for item in items if item[0] >= start]
        assert list(itertools.islice(keyspace.range(start), length)) == later[:length]
        backwards = keyspace.range(start, reverse=True)
        assert list(itertools.islice(backwards, length)) == later[::-1][:length]


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="reads /proc")
def test_a_seek_starts_no_thread_and_waits_for_none(store):
    def waits():
        status = Path("/proc/thread-self/status").read_text()
        return int(status.split("\nvoluntary_ctxt_switches:")[1].split()[0])

    keyspace, counters = store.keyspace("k"), store.counters("c")
    keyspace["a"] = "b"
    counters.add("a")
    store.settle()
    before = waits()
    for _ in range(1000):
        assert next(keyspace.range("a")) == (b"a", b"b") and next(counters.range()) == (b"a", 1)
    assert waits() - before < 200
