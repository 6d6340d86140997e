"""Rules, counters and alterations, as Python gives them."""

import random
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import polars
import pyarrow as pa
import pytest

import notree

COLUMNS = {"k": "integer", "v": "integer", "gone": "boolean", "note": "text"}


def rows(table):
    return pa.table(table).to_pylist()


def test_every_way_in_agrees_with_a_fold(store):
    choose, model = random.Random(1), {}
    rules = {"version_by": "v", "deleted_by": "gone"}
    table = store.create_table("t", COLUMNS, key="k", **rules)

    def through_a_file(changes):
        polars.DataFrame(changes).write_csv("changes.csv")
        store.load("t", "changes.csv", **rules)

    ways = [
        table.upsert,
        lambda changes: table.upsert(polars.DataFrame(changes)),
        lambda changes: store.load("t", pa.Table.from_pylist(changes), settle=False),
        through_a_file,
    ]
    for step in range(40):
        drawn = [(choose.randrange(60), choose.randrange(step + 9)) for _ in range(30)]
        changes = [
            {"k": k, "v": v, "gone": choose.random() < 0.3, "note": f"n{step}.{number}"}
            for number, (k, v) in enumerate(drawn)
        ]
        choose.choice(ways)(changes)
        for change in changes:
            if change["v"] >= model.get(change["k"], change)["v"]:
                model[change["k"]] = change
        table.delete(step)
        model.pop(step, None)
        live = {key: row for key, row in sorted(model.items()) if not row["gone"]}
        assert table.get_many(range(60)) == [live.get(key) for key in range(60)]
        assert rows(table) == list(live.values())


@pytest.mark.parametrize("source", ["arrow", "file"])
def test_a_load_gives_rules_once_and_a_replacement_keeps_them(store, source):
    frame = polars.DataFrame({"k": [1, 1], "n": [2, 3], "day": date(9000, 1, 1)})
    frame.write_csv("t.csv")
    data = frame if source == "arrow" else "t.csv"
    table = store.load("t", data, key="k", combine={"n": "sum"}, expire=("day", "30d"))
    assert table.rules == {"combine": {"n": "sum"}, "expire": ("day", timedelta(days=30))}
    store.load("t", data)
    store.load("t", data, **table.rules)
    with pytest.raises(notree.InputError, match="max"):
        store.load("t", data, combine={"n": "max"})
    with pytest.raises(notree.InputError, match="say what becomes of a repeated key"):
        store.load("t", data, on_conflict="keep")
    assert table.get(1)["n"] == 15
    assert store.load("t", data, replace=True).get(1)["n"] == 5
    with pytest.raises(notree.InputError, match=r"^(?!.*keeps its rules).*typo"):
        store.load("t", data, key="typo", replace=True)
    frame.drop("n").write_csv("less.csv")
    with pytest.raises(notree.InputError, match="keeps its rules"):
        store.load("t", frame.drop("n") if source == "arrow" else "less.csv", replace=True)
    assert store.load("t", data, replace=True, version_by="n").rules == {"version_by": "n"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"version_by": "missing"}, "missing"),
        ({"version_by": "note"}, "note"),
        ({"version_by": ["v"]}, "version_by"),
        ({"version_by": "v", "key": None}, "key"),
        ({"version_by": "v", "combine": {"note": "first"}}, "combine"),
        ({"deleted_by": "v"}, '"v"'),
        ({"combine": {"note": "sum"}}, "note"),
        ({"combine": {"v": "mean"}}, "mean"),
        ({"combine": {"v": sum}}, "combine is a dict"),
        ({"combine": "sum"}, "combine is a dict"),
        ({"expire": ("v", "1d")}, '"v"'),
        ({"expire": ("v", "soon")}, "soon"),
        ({"expire": ("v", timedelta(-1))}, "negative"),
        ({"expire": "30d"}, "a column and an age"),
    ],
    ids=lambda case: case if isinstance(case, str) else "",
)
def test_a_bad_rule_is_refused_by_name(store, arguments, words):
    data = pa.table({"k": [1], "v": [1], "gone": [True], "note": ["x"]})
    for create, given in [(store.create_table, COLUMNS), (store.load, data)]:
        with pytest.raises(notree.InputError, match=words):
            create("t", given, **{"key": "k"} | arguments)
    assert store.tables() == []


def test_bad_columns_are_refused_by_name(store):
    for columns in [{"k": "number"}, {"k": "a=text"}, {"k": int}, ["k"]]:
        with pytest.raises(notree.InputError, match="['\"]k['\"]"):
            store.create_table("t", columns)
    assert store.create_table("t", polars.Schema({"k": polars.Int8})).columns == {"k": "integer"}
    with pytest.raises(notree.ConflictError):
        store.create_table("t", COLUMNS)


def test_forgetting_deleted_rows_refuses_older_versions(store):
    table = store.create_table("t", COLUMNS, key="k", version_by="v", deleted_by="gone")
    table.upsert([{"k": 1, "v": 5, "gone": True}, {"k": 2, "v": 9, "gone": True}])
    with pytest.raises(notree.InputError, match='"v"'):
        table.forget_deleted("7")
    assert table.forget_deleted(7) == 1
    for version in [6, None]:
        with pytest.raises(notree.InputError, match="version"):
            table.upsert([{"k": 3, "v": 8}, {"k": 1, "v": version}])
    table.upsert([{"k": 1, "v": 7}, {"k": 2, "v": 8}])
    assert [row["k"] for row in rows(table)] == [1]


def test_expired_rows_are_gone_from_reads_and_settling_removes_them(store):
    columns, now = {"k": "integer", "at": "timestamp"}, datetime.now(UTC)
    table = store.create_table("t", columns, key="k", expire=("at", timedelta(days=3, hours=12)))
    table.upsert({"k": days, "at": now - timedelta(days)} for days in range(6))
    assert table.count() == 4 and table.get(4) is None
    assert table.remove_expired() == 2
    table.alter(expire=("at", "36h"))
    assert table.count() == 2
    store.settle()
    assert table.remove_expired() == 0


@pytest.mark.parametrize(("name", "combine"), [("sum", sum), ("min", min), ("max", max)])
def test_counters_agree_with_a_fold(store, name, combine):
    choose, counters, model = random.Random(1), store.counters("c", name), {}
    for _ in range(3000):
        key, amount = b"%d" % choose.randrange(1500), choose.randrange(-99, 99)
        counters.add(key, amount)
        model.setdefault(key, []).append(amount)
    del counters[key], model[key]
    counters.delete_range("1", "11")
    items = [(key, combine(model[key])) for key in sorted(model) if not b"1" <= key < b"11"]
    assert list(counters.items()) == items and len(counters) == len(items) > 1024
    assert counters[items[0][0]] == items[0][1] and counters.get(key) is None
    assert list(counters.values()) == [count for _, count in items]
    assert list(counters.prefix("7")) == list(counters.range("7", "8"))
    assert list(counters.prefix("7")) == [item for item in items if item[0].startswith(b"7")]


def test_counters_keep_their_way_of_combining(store):
    store.counters("c", "min").add("a")
    for name, combine in [("c", "sum"), ("d", "last"), ("d", "mean")]:
        with pytest.raises((notree.InputError, notree.ConflictError)):
            store.counters(name, combine)
    assert store.tables() == ["c"] and store.counters("c", "min") == {b"a": 1}


def test_every_object_for_a_table_follows_its_alterations(store):
    table = store.create_table("t", COLUMNS, key="k", version_by="v")
    other, get, earlier = store.table("t"), table.get, table.view().query("SELECT k FROM t")
    table.upsert({"k": 1, "v": 1, "gone": False, "note": "old"})
    other.alter(drop="note", rename={"v": "seq"}, add={"note": "integer", "n": "integer"})
    table.upsert({"k": 1, "seq": 2, "n": 3})
    other.alter(widen={"n": "float"})
    store.rename_table("t", "u")
    store.load("u", pa.table({"k": [2], "seq": [1], "late": [True]}))
    expected = {"k": 1, "seq": 2, "gone": False, "note": None, "n": 3.0, "late": None}
    assert get(1) == rows(table)[0] == expected and type(get(1)["n"]) is float
    assert (table.name, table.rules, store.tables()) == ("u", {"version_by": "seq"}, ["u"])
    with pytest.raises(notree.ConflictError):
        earlier.count()

    store.drop_table("u")
    with pytest.raises(notree.NotFoundError):
        table.upsert({"k": 1, "seq": 3})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"drop": "k"}, '"k"'),
        ({"drop": ["missing"]}, "missing"),
        ({"rename": {"v": "note"}}, "note"),
        ({"widen": {"note": "integer"}}, "note"),
        ({"widen": {"v": "float"}}, '"v"'),
        ({"expire": ("v", "1d")}, '"v"'),
    ],
)
def test_a_bad_alteration_changes_nothing(store, change, words):
    table = store.create_table("t", COLUMNS, key="k")
    table.upsert({"k": 1, "v": 2**53 + 1, "note": "x"})
    with pytest.raises(notree.InputError, match=words):
        table.alter(add={"new": "text"}, **change)
    assert store.table("t").columns == COLUMNS


def test_a_batch_from_before_a_drop_of_a_column_commits_nothing(store):
    table, offsets = store.create_table("t", COLUMNS, key="k"), store.keyspace("offsets")
    with pytest.raises(notree.ConflictError), store.batch() as batch:
        batch.upsert(table, {"k": 1, "note": "x"})
        batch.put(offsets, "source", "1")
        table.alter(drop="note")
    assert table.count() == 0 and not offsets


def test_upserts_go_on_while_another_thread_alters(store):
    table = store.create_table("t", COLUMNS, key="k", combine={"v": "sum"})

    def alter():
        for _ in range(6):
            store.table("t").alter(drop="note", add={"note": "text"})

    with ThreadPoolExecutor() as threads:
        altering, count = threads.submit(alter), 0
        while count == 0 or not altering.done():
            table.upsert({"k": 1, "v": 1})
            count += 1
            assert table.get(1)["v"] == count
        altering.result()


def test_a_small_load_leaves_the_runs_of_a_large_table_alone(store):
    noise = random.Random(1)
    large = pa.table(
        {"k": range(0, 40_000, 2), "v": [noise.randbytes(2000) for _ in range(20_000)]}
    )
    table = store.load("t", large, key="k")
    assert table.settled
    runs = {path for path in Path("db").glob("*.run") if path.stat().st_size > 1 << 20}
    small = pa.table({"k": range(1, 40_000, 400)})
    store.load("t", small)
    assert runs and not table.settled and all(path.exists() for path in runs)
    assert store.load("t", small, settle=True).settled
