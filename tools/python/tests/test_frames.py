"""Data frames and other Arrow data, whose types go by the values that they happen to hold."""

from datetime import datetime
from decimal import Decimal

import pandas
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import notree

COLUMNS = {
    "k": "integer",
    "v": "integer",
    "price": "decimal(38,2)",
    "tags": "list of integer",
    "tree": "json",
}


def through_a_file(store, table, data):
    pq.write_table(pa.table(data), "t.parquet")
    store.load(table.name, "t.parquet")


WAYS = {
    "load": lambda store, table, data: store.load(table.name, data),
    "upsert": lambda store, table, data: table.upsert(data),
    "file": through_a_file,
}


@pytest.fixture
def table(store):
    return store.create_table("t", COLUMNS, key="k")


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("frame", "column", "given", "expected"),
    [
        (pandas.DataFrame, "v", [7, None], [7, None]),
        (pandas.DataFrame, "price", [7, None], [Decimal(7), None]),
        (pandas.DataFrame, "V", [7, 8], [7, 8]),
        (pandas.DataFrame, "tags", [[1.0, None], []], [[1, None], []]),
        (polars.DataFrame, "v", [None, None], [None, None]),
        (polars.DataFrame, "tags", [None, None], [None, None]),
        (polars.DataFrame, "tags", [[], []], [[], []]),
        (polars.DataFrame, "tags", [[None], None], [[None], None]),
        (polars.DataFrame, "tree", [[], None], [[], None]),
        (polars.DataFrame, "tree", [{"a": None}, {"a": None}], [{"a": None}, {"a": None}]),
    ],
)
def test_frames_load_into_the_columns_that_are_there(
    store, table, way, frame, column, given, expected
):
    WAYS[way](store, table, frame({"K": [1, 2], column: given}))
    assert table.columns == COLUMNS
    assert [row[column.lower()] for row in table.get_many([1, 2])] == expected


def test_a_frame_of_keys_is_fitted_too(table):
    table.upsert([{"k": 1}, {"k": 2}])
    table.delete(pandas.DataFrame({"K": [1.0]}))
    assert table.get_many(polars.DataFrame({"k": [1.0, 2.0]})) == [None, table.get(2)]
    with pytest.raises(notree.InputError, match='column "k" cannot hold the text "x"'):
        table.get_many(polars.DataFrame({"k": ["x"]}))


def test_columns_that_differ_only_in_case_stay_apart(store):
    table = store.load("t", pa.table({"k": [1], "v": [2]}), key="k")
    store.load("t", pa.table({"k": [1], "V": [4], "v": [3]}), key="K")
    assert table.get(1) == {"k": 1, "v": 3, "V": 4}


@pytest.mark.parametrize("way", ["load", "upsert"])
@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("v", 1.5, "the float 1.5"),
        ("v", float("nan"), "the float NaN"),
        ("v", 2.0**53, "the float 9007199254740992, which may have been rounded"),
        ("v", "seven", 'the text "seven"'),
        ("v", b"\x01", "the bytes \\x01"),
        ("v", datetime.fromisoformat("2024-05-01"), "the local timestamp 2024-05-01 00:00:00"),
        ("tags", [0.5], "the list of float [0.5]"),
    ],
)
def test_a_value_that_would_change_is_refused_in_plain_words(
    store, table, way, column, value, words
):
    with pytest.raises(notree.InputError) as raised:
        WAYS[way](store, table, pa.table({"k": [1, 2], column: [None, value]}))
    assert (
        str(raised.value) == f'row 2: the {COLUMNS[column]} column "{column}" cannot hold {words}'
    )
    assert table.count() == 0


@pytest.mark.parametrize("way", ["load", "upsert"])
def test_a_row_that_is_null_as_a_whole_is_refused(store, table, way):
    rows = pa.StructArray.from_arrays(
        [pa.array([1, 2, 3])], ["k"], mask=pa.array([False, False, True])
    )
    with pytest.raises(notree.InputError, match="row 3: it is null as a whole"):
        WAYS[way](store, table, pa.chunked_array([rows[:1], rows[1:]]))
    assert table.count() == 0
    WAYS[way](store, table, pa.chunked_array([rows[1:2]]))
    assert pa.table(table)["k"].to_pylist() == [2]


@pytest.mark.parametrize("is_file", [False, True])
def test_booleans_of_eight_bits_are_booleans(store, is_file):
    flags = pa.ExtensionArray.from_storage(pa.bool8(), pa.array([0, 1, -3, None], pa.int8()))
    pq.write_table(data := pa.table({"flag": flags}), "t.parquet")
    table = store.load("t", "t.parquet" if is_file else data)
    assert table.columns == {"flag": "boolean"}
    assert pa.table(table)["flag"].to_pylist() == flags.to_pylist() == [False, True, True, None]


@pytest.mark.parametrize("names", [["k"], ["k", "v", "w"], ["k", "w"], ["v", "k"]])
def test_a_request_for_other_fields_is_refused(store, names):
    table = store.load("t", pa.table({"k": [1], "v": [2]}))
    requested = pa.schema([(name, pa.int64()) for name in names])
    for rows in [table, store.query("SELECT k, v FROM t")]:
        with pytest.raises(notree.InputError, match=r"but the rows have \(k, v\)"):
            pa.RecordBatchReader.from_stream(rows, schema=requested)


def test_a_request_for_other_types_is_left_to_the_reader(store):
    table = store.load("t", pa.table({"k": [1]}))
    narrow = pa.schema({"k": pa.int32()})
    assert pa.table(table, schema=narrow) == pa.table({"k": [1]}, schema=narrow)


def test_every_result_has_the_unit_of_its_table(store):
    times = pa.array([1000, 1001], pa.timestamp("ns"))
    table = store.load("t", pa.table({"k": [1, 2], "at": times}), key="k")
    statements = [f"SELECT at FROM t WHERE k = {key}" for key in (1, 3)]
    assert {pa.table(store.query(sql))["at"].type for sql in statements} == {pa.timestamp("ns")}
    table.delete(2)
    assert {pa.table(store.query(sql))["at"].type for sql in statements} == {pa.timestamp("us")}
