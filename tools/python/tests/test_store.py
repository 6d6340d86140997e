"""The package as a program uses it."""

import os
import random
import signal
import subprocess
import sys
import threading
from datetime import date
from pathlib import Path

import duckdb
import pandas
import polars
import pyarrow as pa
import pytest
from test_files import EVERY_TYPE

import notree


@pytest.fixture
def store():
    with notree.open("db", memory="32MiB") as store:
        yield store


def rows(result):
    return [tuple(row.values()) for row in pa.table(result).to_pylist()]


def test_a_keyspace_behaves_as_a_dict_does_and_is_in_order(store):
    choose, keyspace, model = random.Random(1), store.keyspace("k"), {}
    for step in range(3000):
        key, other = choose.randbytes(choose.randrange(3)), choose.randbytes(1)
        if step % 300 == 0:
            keyspace.delete_range(key, other)
            model = {known: value for known, value in model.items() if not key <= known < other}
        elif step % 3 == 0:
            assert keyspace.pop(key, None) == model.pop(key, None)
        else:
            keyspace[key] = model[key] = b"%d" % step
    items = sorted(model.items())
    assert keyspace == model and len(keyspace) == len(model) and list(keyspace.items()) == items
    assert list(reversed(keyspace)) == sorted(model, reverse=True)
    assert list(keyspace.range(b"a", "q")) == [item for item in items if b"a" <= item[0] < b"q"]
    assert list(keyspace.prefix(b"\xff", reverse=True)) == [
        item for item in reversed(items) if item[0].startswith(b"\xff")
    ]
    store.settle()
    assert len(keyspace) == len(model)
    keyspace.clear()
    assert not keyspace and b"" not in keyspace
    with pytest.raises(KeyError):
        del keyspace["missing"]


def test_a_batch_counts_whole_or_not_at_all(store):
    left, right = store.keyspace("left"), store.keyspace("right")
    with store.batch() as batch:
        batch.put(left, "a", "1")
        batch.put(right, "b", "2")
        assert not left
        batch.commit()
    with pytest.raises(ZeroDivisionError), store.batch() as batch:
        batch.delete(left, "a")
        batch.delete_range(right, 1 // 0)
    assert (dict(left), dict(right)) == ({b"a": b"1"}, {b"b": b"2"})


def test_every_column_type_comes_back_from_pyarrow_unchanged(store, command):
    table = store.load("t", EVERY_TYPE.take([2, 0, 1]), key="id")
    assert set(table.columns.values()) == {
        "integer", "boolean", "float", "decimal(38,2)", "text", "bytes", "date", "timestamp",
        "local timestamp", "list of text", "json",
    }  # fmt: skip
    assert pa.table(table).equals(EVERY_TYPE) and table.settled and table.count() == 3
    assert pa.table(store.load("copy", table)).equals(EVERY_TYPE)
    assert command("query", "db", "SELECT x FROM t WHERE ok") == "x\n-0\n"


def test_data_comes_from_any_library_and_goes_to_any(store):
    sources = [
        pandas.DataFrame({"k": [1, 2], "v": ["pandas", "old"]}),
        polars.DataFrame({"v": ["polars"], "k": [2]}),
        duckdb.sql("SELECT 3 AS k, 'duckdb' AS v"),
    ]
    for source in sources:
        table = store.load("t", source, key="k")
    expected = [(1, "pandas"), (2, "polars"), (3, "duckdb")]
    assert polars.DataFrame(table).rows() == expected
    assert (
        duckdb.sql("FROM t", connection=duckdb.connect().register("t", table)).fetchall()
        == expected
    )

    sql = "SELECT v AS name, count(*) AS n FROM t WHERE k > 1 GROUP BY v"
    for result in [store.query(sql), table.view().query(sql)]:
        assert pa.table(result).to_pydict() == {"name": ["duckdb", "polars"], "n": [1, 1]}


def test_a_pandas_index_is_a_column_only_if_it_has_a_name(store):
    frame = pandas.DataFrame({"id": [1, 2, 3, 4], "v": [5, 6, 7, 8]})
    for indexed in [frame.set_index("id"), frame.set_index("id", drop=False), frame]:
        table = store.load("t", indexed.iloc[[0, 1, 3]], key="id", replace=True)
        assert rows(table) == [(1, 5), (2, 6), (4, 8)]
    assert store.load("t", frame.set_index("id")).count() == 4


def test_an_option_of_none_is_not_given(store):
    Path("a.csv").write_text("place\nNone\n")
    assert rows(store.load("t", "a.csv", null=None, separator=None)) == [("None",)]


def test_files_load_with_the_options_and_notes_of_the_command(store, caplog):
    Path("-a.csv").write_text("1;03/04/2024;007\n2;;-\n3\n")
    options = {"no_header": True, "columns": ["k", "day", "n"], "null": "-", "separator": ";"}
    table = store.load("t", "-a.csv", key="k", rejects="bad", type={"n": "integer"}, **options)
    assert rows(table) == [(1, "03/04/2024", 7), (2, None, None)]
    assert "--date-format" in caplog.text and Path("bad").read_text() == "3\n"

    assert rows(store.load("t", pa.table({"k": [2, 4]}), on_conflict="keep"))[-1] == (4, None, None)
    assert store.load("t", pa.table({"k": ["x"]}), replace=True).columns == {"k": "text"}


@pytest.mark.parametrize(
    "options",
    [
        {"format": "odd"},
        {"encoding": "odd"},
        {"separator": "odd"},
        {"quote": "odd"},
        {"line_end": "odd"},
        {"skip": "odd"},
        {"type": "odd"},
        {"decimal_mark": "odd"},
        {"date_format": "odd"},
        {"on_conflict": "odd"},
    ],
)
def test_a_bad_option_is_refused_in_the_words_of_the_command(store, options):
    [name] = options
    flag = "--" + name.replace("_", "-")
    with pytest.raises(notree.InputError, match=f"^invalid value 'odd' for '{flag} <"):
        store.load("t", "none.csv", **options)


def test_each_reading_option_reaches_the_reader(store):
    text = "title\r'a|b'|day|x|unused\r' é' | 2024.31.12|1.234|0\r|||\r"
    Path("t.json").write_bytes(text.encode("latin1"))
    table = store.load(
        "t",
        "t.json",
        format="csv",
        encoding="latin1",
        separator="|",
        quote="single",
        line_end="cr",
        skip=1,
        columns=["a|b", "day,x"],
        type={"x": "integer"},
        decimal_mark="comma",
        date_format="%Y.%d.%m",
        trim=True,
        keep_blank_rows=True,
        no_header=False,
    )
    assert rows(table) == [(" é", date(2024, 12, 31), 1234), (None, None, None)]


def test_errors_are_exceptions_by_kind(store, command):
    data = pa.table({"k": [1]})
    store.load("t", data, key="k")
    Path("bad.csv").write_text("k\nx\n")
    cases = [
        (notree.LockedError, "in use", lambda: notree.open("db")),
        (notree.NotFoundError, "no table", lambda: store.table("u")),
        (notree.InputError, "line 2", lambda: store.load("t", "bad.csv")),
        (notree.InputError, "has the key", lambda: store.load("t", data, key="v")),
        (notree.InputError, "invalid value", lambda: store.load("t", "bad.csv", quote="odd")),
        (notree.InputError, "no column", lambda: store.query("SELECT v FROM t")),
        (notree.ConflictError, "key 1", lambda: store.load("t", data, on_conflict="error")),
        (notree.DiskError, "none.csv", lambda: store.load("t", "none.csv")),
        (notree.PartError, "nothing", lambda: store.adopt("t", ["nothing"])),
        (notree.ReadOnlyError, "read", lambda: notree.open("db", read_only=True).load("t", data)),
        (TypeError, "neither paths", lambda: store.load("t", {"k": [1]})),
    ]
    for kind, words, call in cases:
        with pytest.raises(kind, match=words):
            call()
    keyspace = store.keyspace("k")
    store.close()
    with pytest.raises(notree.ClosedError):
        keyspace["a"] = "b"
    Path("db/MANIFEST").write_bytes(b"not a manifest at all")
    with pytest.raises(notree.DamagedError):
        notree.open("db")


def test_a_load_lets_other_threads_run_and_heeds_ctrl_c(store):
    """The rows never end, and only another thread can send the signal."""
    endless = duckdb.sql("SELECT hash(range)::VARCHAR AS k FROM range(1000000000000)")

    def interrupt_once_runs_are_written():
        while not list(Path("db").glob("*.run")):
            threading.Event().wait(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt_once_runs_are_written, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        store.load("t", endless, key="k")
    assert store.tables() == []


STREAM_INTO_DUCKDB = """
import re, duckdb, notree, pyarrow
def peak_mib():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) >> 10
store = notree.open("db", memory="32MiB", read_only=True)
small = store.query("SELECT * FROM t LIMIT 1")
duckdb.sql("SET threads = 1")
duckdb.sql("SET enable_progress_bar = false")
duckdb.sql("SELECT sum(length(text)) FROM small").fetchall()
before, large = peak_mib(), store.table("t")
print(*duckdb.sql("SELECT sum(length(text)) FROM large").fetchall()[0], peak_mib() - before)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_table_ten_times_the_budget_streams_into_duckdb_within_it(store):
    source = duckdb.sql(
        "SELECT hash(range) AS k, repeat(md5(range::VARCHAR), 10) AS text FROM range(1050000)"
    )
    store.load("t", source, key="k")
    printed = subprocess.check_output([sys.executable, "-c", STREAM_INTO_DUCKDB])
    characters, grown_mib = map(int, printed.split())
    assert characters == 336_000_000 and grown_mib <= 32


@pytest.mark.parametrize(
    ("example", "table"), [("polars_to_duckdb", "readings"), ("dask_build", "events")]
)
def test_an_example_runs_and_the_command_reads_its_store(command, example, table):
    script = Path(__file__).parents[1] / "examples" / f"{example}.py"
    assert "1000" in subprocess.check_output([sys.executable, script, "db"], text=True)
    assert command("query", "db", f"SELECT count(*) FROM {table}") == "count(*)\n1000\n"


def test_a_forked_child_gets_errors_and_leaves_the_store_alone():
    script = """
import os, sys, notree
store = notree.open("db")
keys = store.keyspace("keys")
keys[b"before"] = b""
parent_is_done, tell = os.pipe()
if (child := os.fork()) == 0:
    os.read(parent_is_done, 1)
    try:
        keys[b"child"] = b""
    except notree.ClosedError as error:
        sys.exit(0 if "forked" in str(error) else 2)
    sys.exit(1)
for number in range(1000):
    keys[str(number).encode()] = b"value"
store.sync()
os.write(tell, b".")
os._exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)
    with notree.open("db") as store:
        assert len(store.keyspace("keys")) == 1001


def test_a_keyspace_looks_many_keys_up_at_once(store):
    pages = store.keyspace("pages")
    pages.update({str(number): str(number * number) for number in range(0, 500, 3)})
    keys = [str(number * 7 % 400) for number in range(500)]
    assert pages.get_many(iter(keys)) == [pages.get(key) for key in keys]
    assert pages.get_many([b"3", bytearray(b"4")]) == [b"9", None]
    with pytest.raises(TypeError, match="several keys"):
        pages.get_many("36")
