"""Rules in builds on a cluster, against a plain fold over the partitions in their order."""

import random
import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import dask.dataframe
import pandas
import pyarrow as pa
import pytest
from faults import tasks_failing_once

import notree
import notree.dask

COMBINE = {"total": "sum", "first": "first", "known": "last_non_null"}


@pytest.fixture
def rows():
    choose = random.Random(1)
    return [
        {
            "k": choose.randrange(500),
            "total": choose.randrange(1, 100),
            "first": number,
            "known": choose.choice([None, None, number + 0.5]),
            "last": number,
        }
        for number in range(3000)
    ]


def folded(rows):
    table = {}
    for row in rows:
        old = table.get(row["k"], {**row, "total": 0})
        kept = {"total": old["total"] + row["total"], "first": old["first"]}
        table[row["k"]] = row | kept | {"known": row["known"] or old["known"]}
    return [table[key] for key in sorted(table)]


def as_frame(rows, partitions=6):
    return dask.dataframe.from_pandas(pandas.DataFrame(rows), npartitions=partitions)


def as_files(rows):
    paths = [f"{first}.csv" for first in range(0, len(rows), 500)]
    for number, path in enumerate(paths):
        pandas.DataFrame(rows[500 * number :][:500]).to_csv(path, index=False)
    return paths


def rows_of(table):
    return pa.table(table).to_pylist()


@pytest.mark.parametrize("partitioned", [as_frame, as_files])
def test_retried_tasks_count_once_and_in_order(client, store, rows, partitioned):
    with tasks_failing_once(client):
        arguments = {"key": "k", "combine": COMBINE, "ranges": 3, "retries": 1}
        table = notree.dask.load(store, "t", partitioned(rows[:2000]), **arguments)
    assert rows_of(table) == folded(rows[:2000]) and table.rules == {"combine": COMBINE}
    with tasks_failing_once(client):
        notree.dask.load(store, "t", partitioned(rows[2000:]), retries=1)
    assert rows_of(table) == folded(rows)


def test_a_build_that_failed_has_counted_nothing(client, store, rows):
    table = store.load("t", pandas.DataFrame(rows[:1000]), key="k", combine=COMBINE)
    with tasks_failing_once(client, ["verify_part"]):
        with pytest.raises(OSError, match="fails once"):
            notree.dask.load(store, "t", as_frame(rows[1000:]))
        notree.dask.load(store, "t", as_frame(rows[1000:]))
    assert rows_of(table) == folded(rows)


def test_a_failure_after_the_adoption_says_that_the_rows_are_in(client, store, rows, monkeypatch):
    def interrupted(folder):
        raise KeyboardInterrupt

    monkeypatch.setattr(notree._staging, "_remove", interrupted)
    with pytest.raises(KeyboardInterrupt, match="The rows are in"):
        notree.dask.load(store, "t", as_frame(rows), key="k", combine=COMBINE)
    assert rows_of(store.table("t")) == folded(rows)


def test_a_retried_adoption_counts_once(rows, command):
    parts = [f"part-{path}" for path in as_files(rows)]
    rules = [flag for entry in COMBINE.items() for flag in ("--combine", "=".join(entry))]
    for part in parts:
        command("load", part, part.removeprefix("part-"), "--key", "k", "--as-part", *rules)
    shutil.copytree(parts[-1], "copy")
    with notree.open("db") as store:
        assert store.adopt("t", parts[:2]) == 2
        assert store.adopt("t", [*parts, parts[-1]]) == 4
        store.settle()
        store.rename_table("t", "u")
    with notree.open("db") as store:
        assert store.adopt("u", [*parts, "copy"]) == 0
        assert rows_of(store.table("u")) == folded(rows)


@pytest.mark.parametrize("version_by", [None, "v"])
def test_a_merged_part_keeps_what_hides_older_rows(client, store, version_by):
    now, old = datetime.now(UTC), datetime(2000, 1, 1, tzinfo=UTC)
    rules = {"version_by": version_by, "deleted_by": "gone", "expire": ("at", timedelta(days=9))}
    first = pandas.DataFrame({"k": [1, 2, 3], "v": 1, "gone": False, "at": now})
    table = store.load("t", first, key="k", **rules)
    later = {"k": [1, 2, 1, 2], "v": 2, "gone": [False, False, True, False]}
    notree.dask.load(store, "t", as_frame(later | {"at": [now, now, now, old]}, 2), **rules)
    assert [row["k"] for row in rows_of(table)] == [3]


def test_a_sum_stays_exact_through_parts(client, store):
    greatest = 2**63 - 1
    table = store.load("t", pa.table({"k": [1], "n": [-greatest]}), key="k", combine={"n": "sum"})
    notree.dask.load(store, "t", as_frame({"k": 1, "n": [greatest, 5, 2]}, 2))
    assert table.get(1) == {"k": 1, "n": 7}


@pytest.mark.parametrize("partitioned", [as_frame, as_files])
def test_an_altered_table_takes_a_build(client, store, partitioned):
    first = pa.table({"k": [1], "old": ["x"], "n": [1]})
    table = store.load("t", first, key="k", combine={"n": "sum"})
    table.alter(drop="old", add={"new": "integer"})
    notree.dask.load(store, "t", partitioned([{"k": 1, "n": 2, "new": 7}] * 2))
    assert rows_of(table) == [{"k": 1, "n": 5, "new": 7}]


def test_bad_rules_and_rows_are_refused_and_leave_nothing(client, store, rows):
    table = store.load("t", pandas.DataFrame(rows[:1]), key="k", combine=COMBINE)
    cases = [
        ("t", {"combine": {"total": "max"}}, "total"),
        ("u", {"version_by": "missing"}, "missing"),
        ("u", {"version_by": "known"}, "known"),
        ("u", {"retries": -1}, "retries"),
    ]
    for name, arguments, words in cases:
        with pytest.raises(notree.InputError, match=words):
            notree.dask.load(store, name, as_frame(rows, 2), key="k", **arguments)
    assert store.tables() == ["t"] and rows_of(table) == rows[:1]
    assert not Path("db.staging").exists()
