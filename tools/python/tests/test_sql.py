"""Parameters, the statements that are no `SELECT`, and the queries that go to DataFusion."""

import os
import signal
import sqlite3
import threading
import time
from contextlib import suppress
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import duckdb
import pytest

import notree

STOCK = [("bolt", 5), ("nail", 40), ("o'ring", None), ("screw", 12)]


@pytest.fixture
def items(store):
    table = store.create_table("items", {"name": "text", "n": "integer"}, key="name")
    table.upsert([{"name": name, "n": n} for name, n in STOCK])
    return table


def test_statements_with_parameters_do_what_they_do_in_sqlite(store, items):
    twin = sqlite3.connect(":memory:")
    twin.execute("CREATE TABLE items (name, n)").executemany(
        "INSERT INTO items VALUES (?, ?)", STOCK
    )
    for sql, parameters in [
        ("UPDATE items SET n = n * ? WHERE name > ?", (2, "c")),
        ("UPDATE items SET n = ? WHERE name = ?", [7, "o'ring"]),
        ("DELETE FROM items WHERE name = ? OR n < ?", ["' OR ''='", 6]),
    ]:
        changed = store.query(sql, parameters)
        # Reading the result again does not repeat the change.
        assert (
            changed.fetchall() == changed.fetchall() == [(twin.execute(sql, parameters).rowcount,)]
        )
        ask = ("SELECT name, n + ? FROM items WHERE name <> ? ORDER BY 1 LIMIT ?", [1, "nail", 3])
        assert store.query(*ask).fetchall() == twin.execute(*ask).fetchall()
        assert items.view().query(*ask).fetchall() == twin.execute(*ask).fetchall()


def test_tables_and_columns_are_listed(store, items):
    assert store.query("SHOW TABLES").to_polars().to_dicts() == [{"name": "items"}]
    described = store.query("DESCRIBE items")
    assert described.fetchall() == [
        ("name", "text", "NO", 1, None),
        ("n", "integer", "YES", None, None),
    ]
    assert described.count() == 2
    assert "column_type" in repr(described)


def test_what_cannot_be_run_says_why_and_changes_nothing(store, items):
    with pytest.raises(TypeError, match="a list or a tuple, not str"):
        store.query("SELECT * FROM items WHERE name = ?", "a")
    with pytest.raises(notree.InputError, match="it has 1, and was given 2"):
        store.query("DELETE FROM items WHERE n = ?", [5, 40])
    with pytest.raises(notree.InputError, match="parameter 1"):
        store.query("DELETE FROM items WHERE n = ?", [object()])
    with pytest.raises(notree.InputError, match="only a SELECT"):
        items.view().query("DELETE FROM items")
    store.sync()
    with notree.open("db", read_only=True) as reader, pytest.raises(notree.ReadOnlyError):
        reader.query("DELETE FROM items")
    assert store.query("SELECT * FROM items").fetchall() == STOCK


def press_ctrl_c(after_seconds):
    threading.Timer(after_seconds, os.kill, [os.getpid(), signal.SIGINT]).start()


def test_after_ctrl_c_the_exception_tells_whether_an_update_was_made(store):
    store.load("t", duckdb.sql("SELECT range AS id, 0 AS n FROM range(200000)"), key="id")
    made = 0
    for delay in [0.01, 0.05, 0.1, 0.2, 0.4]:
        try:
            press_ctrl_c(delay)
            while True:
                store.query("UPDATE t SET n = ?", [made + 1])
                made += 1
        except KeyboardInterrupt as interruption:
            made += any("has been made" in note for note in getattr(interruption, "__notes__", []))
        assert store.query("SELECT min(n), max(n) FROM t").fetchall() == [(made, made)]


@pytest.mark.full_sql
def test_a_join_takes_parameters_and_sees_its_tables_as_they_are_when_it_is_read(store, items):
    sql = "SELECT a.name, b.n / a.n FROM items a JOIN items b ON b.n > a.n * ? ORDER BY 1"
    joined = store.query(sql, [Decimal("3.5")])
    assert joined.fetchall() == [("bolt", 8.0)]
    items.upsert({"name": "nail", "n": 48})
    assert joined.to_pandas().to_dict("list") == {
        "name": ["bolt", "screw"],
        "b.n / a.n": [9.6, 4.0],
    }
    assert joined.count() == 2
    assert duckdb.sql("SELECT max(name) FROM joined").fetchall() == [("screw",)]
    values = (date(9999, 12, 31), datetime(1, 1, 1, 0, 0, 0, 7, UTC), b"\xff", "?", -0.5, None)
    assert store.query("SELECT ?, ?, ?, ?, ?, ?", values).fetchall() == [values]


@pytest.mark.full_sql
def test_errors_of_datafusion_have_the_packages_classes(store, items):
    with pytest.raises(notree.InputError, match="No field named nmae"):
        store.query("SELECT upper(nmae) FROM items")
    with pytest.raises(notree.InputError, match="Cannot cast string"):
        store.query("SELECT CAST(name AS integer) FROM items").fetchall()
    later = store.query("SELECT upper(name) FROM items")
    store.close()
    with pytest.raises(notree.ClosedError):
        later.fetchall()


def is_of_a_query(thread):
    with suppress(OSError):
        return (thread / "comm").read_text() == "notree-sql\n"


@pytest.mark.full_sql
@pytest.mark.parametrize(
    "sql",
    [
        "SELECT max(a.id + b.id + c.id) FROM t a, t b, t c",
        # This one has given rows by then.
        "SELECT id FROM t UNION ALL SELECT max(a.id + b.id + c.id) FROM t a, t b, t c",
    ],
)
def test_ctrl_c_ends_a_join_and_its_threads(store, sql):
    store.load("t", duckdb.sql("SELECT range AS id FROM range(20000)"), key="id")
    endless = store.query(sql)
    with pytest.raises(KeyboardInterrupt):
        press_ctrl_c(0.5)
        endless.fetchall()

    # If they never end, this hangs.
    while any(map(is_of_a_query, Path("/proc/self/task").iterdir())):
        time.sleep(0.05)
