"""Rows from Python: their values, their keys, and what is refused."""

import math
import sqlite3
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from types import MappingProxyType

import duckdb
import numpy
import pandas
import polars
import pyarrow as pa
import pytest
from test_files import EVERY_TYPE

import notree

TYPES = {
    "id": "integer",
    "ok": "boolean",
    "x": "float",
    "amount": "decimal(38,2)",
    "text": "text",
    "raw": "bytes",
    "day": "date",
    "at": "timestamp",
    "fine": "local timestamp",
    "tags": "list of text",
    "tree": "json",
}


@pytest.fixture
def typed(store):
    return store.create_table("typed", TYPES, key="id")


@pytest.fixture
def table(store):
    return store.create_table("t", {"k": "text", "a": "integer", "b": "text"}, key="k")


def rows(table):
    return [tuple(row.values()) for row in pa.table(table).to_pylist()]


def test_values_go_in_and_come_out_as_pyarrow_has_them(store, typed):
    times = [datetime(1969, 12, 31, 23, 59, 59, 999_999), datetime.min, None]
    arrow = EVERY_TYPE.set_column(8, "fine", pa.array(times))
    dicts = arrow.to_pylist()
    dicts[0]["tree"], dicts[1]["tree"] = {"a": [1]}, 1
    typed.upsert(dicts)
    assert pa.table(typed).equals(arrow)

    twin = store.create_table("twin", arrow.schema, key="id")
    twin.upsert(arrow)
    assert twin.columns == TYPES and twin.get_many([1, 2, 4, 3]) == [*dicts[:2], None, dicts[2]]
    assert repr(twin.get(1)["x"]) == "-0.0" and str(twin.get(2)["amount"]) == "-0.01"
    assert list(twin.get(3)) == list(TYPES) and twin.get(1)["at"].tzinfo == UTC


@pytest.mark.parametrize(
    ("column", "given", "stored"),
    [
        ("x", 3, 3.0),
        ("x", 2**70, 2.0**70),
        ("x", numpy.float32(0.5), 0.5),
        ("ok", numpy.True_, True),
        ("amount", 10**30, Decimal(10**30)),
        ("amount", numpy.uint8(7), Decimal(7)),
        ("amount", Decimal("1.5E+3"), Decimal(1500)),
        ("amount", Decimal("0E-99"), Decimal(0)),
        (
            "at",
            datetime(2024, 1, 1, 2, tzinfo=timezone(timedelta(hours=2))),
            datetime(2024, 1, 1, tzinfo=UTC),
        ),
        ("at", pandas.NaT, None),
        ("tags", ("a", None), ["a", None]),
        ("tree", "é", "é"),
        ("tree", {"a": [None, 1.5, 10**30]}, {"a": [None, 1.5, 10**30]}),
    ],
    ids=repr,
)
def test_a_value_is_converted_if_nothing_is_lost(typed, column, given, stored):
    typed.upsert({"id": numpy.int32(1), column: given})
    found = typed.get(1)[column]
    assert found == stored and type(found) is type(stored)


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("id", None),
        ("id", True),
        ("id", 2**63),
        ("id", 1.5),
        ("id", "1"),
        ("ok", 1),
        ("x", 2**53 + 1),
        ("x", Fraction(1, 3)),
        ("amount", 0.1),
        ("amount", Decimal("0.001")),
        ("amount", Decimal("NaN")),
        ("amount", Decimal("1E+999999999")),
        ("text", "\udcff"),
        ("text", b"a"),
        ("day", datetime(2024, 1, 1)),
        ("at", datetime(2024, 1, 1)),
        ("fine", datetime(2024, 1, 1, tzinfo=UTC)),
        ("tags", "abc"),
        ("tags", [1]),
        ("tree", {1, 2}),
        ("tree", math.nan),
        ("missing", 1),
    ],
    ids=ascii,
)
def test_a_bad_value_is_refused_by_row_and_column_and_nothing_is_stored(typed, column, value):
    with pytest.raises(notree.InputError, match=f'row 3: .*"{column}"'):
        typed.upsert([{"id": 1, "ok": True}, {"id": 2}, {"id": 3, column: value}])
    assert typed.count() == 0


def test_times_that_python_cannot_hold(typed):
    typed.upsert({"id": 1, "fine": pandas.Timestamp(-1)})
    assert pa.table(typed)["fine"][0].value == -1
    assert typed.get(1)["fine"] == datetime(1969, 12, 31, 23, 59, 59, 999_999)
    typed.upsert(pa.table({"id": [1], "day": pa.array([4_000_000], pa.date32())}))
    with pytest.raises(notree.InputError, match='"day" holds .* outside'):
        typed.get(1)


def test_data_of_any_form_changes_only_the_columns_that_it_brings(table):
    table.upsert(pandas.DataFrame({"k": ["p", "q"], "a": 1, "b": "old"}).set_index("k"))
    table.upsert(polars.DataFrame({"b": ["polars"], "k": ["p"]}))
    table.upsert(duckdb.sql("SELECT 'q' AS k, 2 AS a"))
    table.upsert(pa.record_batch({"k": ["r"], "a": [3]}))
    table.upsert(iter([{"k": "s", "a": 4}, {"b": "x", "k": "s"}, {"k": "r", "b": "y"}]))
    table.upsert(MappingProxyType({"k": "r", "a": None}))
    table.upsert([])
    assert rows(table) == [("p", 1, "polars"), ("q", 2, "old"), ("r", None, "y"), ("s", 4, "x")]


def test_data_of_no_such_form_is_refused(table):
    good = pa.table({"k": ["p"]})
    cases = [
        (TypeError, "neither dicts", "rows.csv"),
        (TypeError, "neither dicts", 7),
        (notree.InputError, "row 2: .* not a dict", [{"k": "p"}, ("q", 1, "x")]),
        (notree.InputError, "row 1: {} is not", {}),
        (notree.InputError, "1 is not a column", {1: "p"}),
        (notree.InputError, 'row 2: .*"k"', [{"k": "p"}, {"a": 1}]),
        (notree.InputError, '"c"', pa.table({"k": ["p"], "c": [1]}).slice(0, 0)),
        (notree.InputError, 'row 3: .*"k"', pa.concat_tables([good, pa.table({"k": ["q", None]})])),
    ]
    for kind, words, data in cases:
        with pytest.raises(kind, match=words):
            table.upsert(data)
    assert table.count() == 0


@pytest.mark.parametrize(
    "keys",
    [
        "ab",
        ["ab", "none"],
        ("ab", "none"),
        {"ab"},
        {"k": "ab"},
        [("ab",)],
        numpy.array(["ab"]),
        pa.array(["ab"]),
        pa.chunked_array([["ab"]]),
        pandas.Series(["ab"]),
        polars.Series(["ab"]),
        pandas.DataFrame({"a": [0], "k": ["ab"]}),
        polars.DataFrame({"k": ["ab"]}),
    ],
    ids=lambda keys: type(keys).__name__,
)
def test_keys_may_have_any_form(table, keys):
    table.upsert({"k": key} for key in ["a", "ab", "b", "k"])
    assert table.get_many(keys)[0] == {"k": "ab", "a": None, "b": None}
    table.delete(keys)
    assert pa.table(table)["k"].to_pylist() == ["a", "b", "k"]


def test_a_key_of_several_columns_is_a_tuple(store):
    table = store.create_table("t", {"n": "integer", "day": "date"}, key=["day", "n"])
    day = date(2024, 2, 29)
    table.upsert({"n": number, "day": day} for number in range(5))
    assert table.get((day, 1)) == table.get({"n": 1, "day": day}) == {"n": 1, "day": day}
    for key, words in [(day, r"is \(day, n\)"), ((1, day), '"day"'), ({"day": day}, '"n"')]:
        with pytest.raises(notree.InputError, match=words):
            table.delete([(day, 4), key])
    table.delete((day, 0))
    table.delete(((day, 1), (day, 2)))
    table.delete(store.query("SELECT * FROM t WHERE n = 3"))
    assert rows(table) == [(4, day)]


def test_a_table_without_a_key_has_no_lookups(store):
    table = store.load("t", pa.table({"n": [1]}))
    for call in [table.get, table.get_many, table.delete]:
        with pytest.raises(notree.InputError, match="has no key"):
            call(1)


@pytest.mark.parametrize(
    ("condition", "parameters"),
    [
        ("a < ?", [3]),
        ("a >= ? AND b = ?", (1.5, "it's")),
        ("b = ?", ["x' OR 'a' = 'a"]),
        ("b = '?' OR a IN (?, ?)", [0, 4]),
        ("a = ?", [None]),
        ("b IS NULL", []),
    ],
)
def test_delete_where_binds_parameters_as_sqlite_does(table, condition, parameters):
    twin = sqlite3.connect(":memory:")
    twin.execute("CREATE TABLE t (k, a, b)")
    given = [(f"k{a}", a, b) for a, b in enumerate(["x", "?", "it's", None, "x' OR 'a' = 'a"])]
    twin.executemany("INSERT INTO t VALUES (?, ?, ?)", given)
    table.upsert(dict(zip("kab", row, strict=True)) for row in given)
    deleted = twin.execute(f"DELETE FROM t WHERE {condition}", parameters).rowcount
    assert table.delete_where(condition, parameters) == deleted
    assert rows(table) == twin.execute("SELECT * FROM t").fetchall()
    twin.close()


def test_delete_where_takes_times_and_refuses_what_does_not_fit(typed):
    typed.upsert({"id": day, "at": datetime(2024, 1, day, tzinfo=UTC)} for day in range(1, 6))
    for parameters in [[], [1, 2], [object()], [True], [datetime(2024, 1, 3)]]:
        with pytest.raises(notree.InputError):
            typed.delete_where("at < ?", parameters)
    with pytest.raises(TypeError, match="list or a tuple"):
        typed.delete_where("text = ?", "a")
    assert typed.delete_where("at < ?", [date(2024, 1, 3)]) == 2
    assert typed.delete_where("at > ?", [datetime(2024, 1, 4, tzinfo=UTC)]) == 1


def test_rows_counters_and_an_offset_commit_together(store, table):
    offsets, seen = store.keyspace("offsets"), store.counters("seen")
    table.upsert([{"k": "p"}, {"k": "q"}])
    with store.batch() as batch:
        batch.delete(table, "p")
        batch.upsert(table, {"k": "r", "a": 1})
        batch.upsert(table, pa.table({"k": ["r"], "b": ["x"]}))
        batch.add(seen, "rows", 2)
        batch.put(offsets, "source", "7")
        assert table.get("r") is None and not seen
    assert rows(table) == [("q", None, None), ("r", 1, "x")]
    assert (dict(seen), dict(offsets)) == ({b"rows": 2}, {b"source": b"7"})


@pytest.mark.parametrize(
    "write",
    [
        lambda batch, table, seen: batch.upsert(table, [{"k": "q"}, {"k": 1}]),
        lambda batch, table, seen: batch.upsert(table, pa.table({"k": ["q", None]})),
        lambda batch, table, seen: batch.upsert(table, 7),
        lambda batch, table, seen: batch.delete(table, ["p", None]),
        lambda batch, table, seen: batch.add(seen, "rows", 2**63),
    ],
)
def test_a_batch_that_has_refused_a_write_commits_nothing(store, table, write):
    offsets, seen = store.keyspace("offsets"), store.counters("seen")
    with pytest.raises(notree.InputError, match="nothing is committed"), store.batch() as batch:
        batch.upsert(table, {"k": "p"})
        with pytest.raises((notree.InputError, TypeError)):
            write(batch, table, seen)
        batch.put(offsets, "source", "7")
    assert table.count() == 0 and not offsets and not seen
