"""What a table's stream and its exports say of it: its key, its rules and its order."""

import math
from datetime import date, timedelta
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import notree

RULES = [
    {},
    {"version_by": "n", "deleted_by": "gone"},
    {"combine": {"n": "sum"}, "expire": ("day", timedelta(days=30, microseconds=1))},
]
ROWS = pa.table(
    {"n": [5, 6], "b": ["", "x"], "a": [1, 1], "gone": [False, None], "day": [date(9000, 1, 1)] * 2}
)


@pytest.fixture
def carried(store, command):
    """The table "t" in some form, perhaps with only some of its columns."""

    def carry(form, columns=None):
        if form == "stream":
            table = store.table("t")
            return table if columns is None else pa.table(table).select(columns)
        flags = [] if columns is None else ["--columns", ",".join(columns)]
        command("export", "db", "t", "--output", f"t.{form}", *flags)
        return f"t.{form}"

    return carry


every_form = pytest.mark.parametrize("form", ["stream", "parquet", "arrow"])


@every_form
@pytest.mark.parametrize("rules", RULES)
def test_a_copy_has_the_key_and_the_rules(store, carried, form, rules):
    table = store.load("t", ROWS, key=["a", "b"], **rules)
    copy = store.load("copy", carried(form))
    assert (copy.key, copy.rules) == (["a", "b"], rules)
    assert pa.table(copy).equals(pa.table(table), check_metadata=True)


def test_the_command_takes_the_key_of_an_export(store, carried, command):
    store.load("t", ROWS, key="b", version_by="n")
    command("load", "other", carried("parquet"))
    with notree.open("other") as other:
        assert (other.table("t").key, other.table("t").rules) == (["b"], {"version_by": "n"})


@every_form
def test_what_is_given_comes_before_what_is_declared(store, carried, form):
    store.load("t", ROWS, key="b", version_by="n")
    store.create_table("there", {"n": "integer"})
    cases = [
        ("same", {"key": "b"}, ["b"], {"version_by": "n"}),
        ("other", {"key": "n"}, ["n"], {}),
        ("none", {"key": []}, [], {}),
        ("ruled", {"version_by": "a"}, ["b"], {"version_by": "a"}),
        ("there", {}, [], {}),
        ("other", {"replace": True}, ["n"], {}),
    ]
    for name, arguments, key, rules in cases:
        copy = store.load(name, carried(form), **arguments)
        assert (copy.key, copy.rules) == (key, rules), name


@every_form
def test_a_declaration_counts_only_as_far_as_its_columns_are_there(store, carried, form):
    store.load("t", ROWS, key=["a", "b"], version_by="n", deleted_by="gone")
    half = store.load("half", carried(form, ["a", "n"]))
    assert (half.key, half.rules, half.count()) == ([], {}, 2)
    whole = store.load("whole", carried(form, ["b", "a", "n"]))
    assert (whole.key, whole.rules) == (["a", "b"], {"version_by": "n"})


def test_the_result_of_a_query_declares_no_key(store):
    store.load("t", ROWS, key="n")
    copy = store.load("copy", store.query("SELECT * FROM t ORDER BY n DESC"))
    assert pa.table(copy)["n"].to_pylist() == [6, 5]


def test_files_that_declare_different_keys_give_none(store, carried, caplog):
    store.load("t", ROWS, key="n")
    pq.write_table(ROWS, "plain.parquet")
    copy = store.load("copy", [carried("parquet"), "plain.parquet"])
    assert (copy.key, copy.count()) == ([], 4) and "do not declare the same key" in caplog.text


def test_a_declaration_that_cannot_be_read_is_refused(store):
    data = ROWS.replace_schema_metadata({"notree": '{"key": 7}'})
    with pytest.raises(notree.InputError, match='metadata "notree" is not a key'):
        store.load("t", data)
    assert store.load("t", data, key=[]).count() == 2


def test_an_export_of_floats_has_only_the_order_that_all_readers_know(store, carried):
    floats = [1.5, math.nan, -0.0, None]
    store.load("t", pa.table({"x": floats, "s": list("abcd"), "xs": [[x] for x in floats]}))
    path = carried("parquet")
    [(orders,)] = duckdb.sql(
        f"SELECT column_orders FROM parquet_file_metadata('{path}')"
    ).fetchall()
    assert len(orders) == 3 and all("TYPE_ORDER=TypeDefinedOrder" in order for order in orders)
    statistics = pq.read_metadata(path).row_group(0).column(0).statistics
    assert (statistics.min, statistics.max) == (0, 1.5)
    assert repr(pq.read_table(path)["x"].to_pylist()) == repr(floats)


def test_an_export_marks_json_only_in_the_way_that_all_readers_know(store, carried):
    columns = {"k": "integer", "tree": "json", "at": "timestamp", "tags": "list of decimal(38,2)"}
    table = store.create_table("t", columns, key="k")
    table.upsert({"k": 1, "tree": {"a": 1}, "tags": [7]})
    metadata = pq.read_metadata(path := carried("parquet"))
    assert metadata.schema.column(1).logical_type.type == "JSON"
    assert b"ARROW:schema" not in metadata.metadata
    copy = store.load("copy", path)
    assert (copy.columns, copy.key, copy.get(1)) == (columns, ["k"], table.get(1))


@pytest.mark.parametrize(("year", "sorted_by"), [(2000, [0, 1]), (9999, [0])])
def test_an_export_claims_no_order_for_times_that_are_text(store, carried, year, sorted_by):
    times = [f"{year}-01-01T00:00:00Z", f"{year}-01-01T00:00:00.000000001Z"]
    Path("t.csv").write_text("k,at\n" + "".join(f"1,{time}\n" for time in times))
    store.load("t", "t.csv", key=["k", "at"])
    path = carried("parquet")
    claimed = pq.read_metadata(path).row_group(0).sorting_columns
    assert [column.column_index for column in claimed] == sorted_by
    rows = pq.read_table(path)
    assert rows.sort_by([(rows.column_names[at], "ascending") for at in sorted_by]) == rows
