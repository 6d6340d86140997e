"""What DuckDB, pyarrow and Polars get from the store when they read a dataset or a lazy frame."""

import pickle
import sys
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from random import Random

import duckdb
import pandas
import polars
import pyarrow
import pyarrow.dataset
import pytest
from polars import col
from pyarrow import compute

import notree
from notree import _native

ROWS = 1000
START = datetime(2024, 1, 1, tzinfo=UTC)


def row(number):
    return {
        "id": number,
        "name": f"n{number}",
        "x": number / 2,
        "price": Decimal(number).scaleb(-2),
        "day": date(2024, 1, 1) + timedelta(number),
        "moment": START + timedelta(seconds=number),
        "flag": True if number == 7 else None,
    }


@pytest.fixture
def table(store):
    return store.load("t", pyarrow.Table.from_pylist([row(n) for n in range(ROWS)]), key="id")


@dataclass
class Scans:
    """The columns and the number of rows of each scan that the store has been asked for."""

    asked: list[tuple[set[str], int]] = field(default_factory=list)

    @property
    def last(self):
        return self.asked[-1]


@pytest.fixture
def scans(monkeypatch):
    scans, real = Scans(), _native.Snapshot

    class Recording:
        def __init__(self, table):
            self.snapshot = real(table)

        def __getattr__(self, name):
            return getattr(self.snapshot, name)

        def scan(self, columns, *rest):
            scan = self.snapshot.scan(columns, *rest)
            scans.asked.append((set(columns), scan.count()))
            return scan

    monkeypatch.setattr(_native, "Snapshot", Recording)
    return scans


def ask(dataset, sql):
    return duckdb.connect().register("t", dataset).execute(sql).fetchall()


@pytest.mark.parametrize(
    "condition",
    [
        "id = 7",
        "id IN (7, 5000, 6000)",
        "id > 6 AND id < 8",
        "name = 'n7' OR id < 0",
        "x = 3.5",
        "price BETWEEN 0.07 AND 0.07",
        "day = '2024-01-08'",
        "moment = '2024-01-01 00:00:07+00'",
        "flag IS NOT NULL",
    ],
)
def test_duckdb_pushes_its_filter_and_columns(table, scans, condition):
    assert ask(table.dataset(), f"SELECT name FROM t WHERE {condition}") == [("n7",)]
    columns, rows = scans.last
    assert rows == 1 and len(columns) <= 2


@pytest.mark.parametrize(
    "filter",
    [
        compute.field("id") == 7,
        compute.field("id").isin([7, 5000]),
        ~((compute.field("id") < 7) | (compute.field("x") > 3.5)),
        compute.field("price") == Decimal("0.07"),
        compute.field("day") == date(2024, 1, 8),
        compute.field("moment") == START + timedelta(seconds=7),
        compute.field("flag"),
        compute.match_like(compute.field("name"), "_7"),
        compute.ends_with(compute.field("name"), "n7"),
    ],
    ids=str,
)
def test_pyarrow_pushes_its_filter_and_columns(table, scans, filter):
    assert table.dataset().to_table(["name"], filter).to_pylist() == [{"name": "n7"}]
    assert scans.last == ({"name"}, 1)


@pytest.mark.parametrize(
    "filter",
    [
        col("id") == 7,
        col("id").is_in([7, 5000]),
        ~((col("id") < 7) | (col("x") > 3.5)),
        col("price").is_between(Decimal("0.07"), Decimal("0.08"), "left"),
        col("day") == date(2024, 1, 8),
        col("day").is_in([date(2024, 1, 8), date(2000, 1, 1)]),
        col("moment") == START + timedelta(seconds=7),
        col("flag"),
        col("flag").is_not_null(),
        col("name").str.contains("^.7$"),
        col("name").str.ends_with("n7"),
    ],
    ids=str,
)
def test_polars_pushes_its_filter_and_columns(table, scans, filter):
    assert table.lazy().filter(filter).select("name").collect().rows() == [("n7",)]
    assert scans.last == ({"name", *filter.meta.root_names()}, 1)


def test_the_rest_of_a_filter_is_applied_to_what_its_pushed_part_leaves(table, scans):
    dataset, expected = table.dataset(), [{"id": 3}]
    filter = (compute.field("id") < 10) & (compute.utf8_upper(compute.field("name")) == "N3")
    assert dataset.to_table(["id"], filter).to_pylist() == expected
    assert scans.last == ({"id", "name"}, 10)
    assert dataset.count_rows(filter) == 1
    assert dataset.head(1, ["id"], filter).to_pylist() == expected
    assert dataset.to_table(["id"], compute.field(0) == 3).to_pylist() == expected

    assert ask(dataset, "SELECT id FROM t WHERE id < 10 AND upper(name) = 'N3'") == [(3,)]
    assert scans.last == ({"id", "name"}, 10)

    lazy = table.lazy().filter(col("id") < 10, col("name").str.to_uppercase() == "N3")
    assert lazy.select("id").collect().to_dicts() == expected
    assert scans.last == ({"id", "name"}, 10)


def test_a_filter_with_a_function_of_python_is_applied(table):
    is_seven = col("id").map_batches(lambda ids: ids == 7, polars.Boolean, is_elementwise=True)
    assert table.lazy().filter(is_seven).collect()["id"].to_list() == [7]


def test_a_long_or_deep_filter_is_applied(table):
    long, deep = compute.field("id") == 0, compute.field("id") == 0
    for number in range(1, 400):
        long |= compute.field("id") == number
    for number in range(1, 100):
        deep = (deep | (compute.field("id") == number)) & (compute.field("x") >= 0)
    assert table.dataset().count_rows(long) == 400
    assert table.dataset().count_rows(deep) == 100


def test_limits_are_pushed(table, scans):
    first = table.dataset().head(3, ["id"], compute.field("id") >= 10)
    assert first["id"].to_pylist() == [10, 11, 12]
    assert scans.last == ({"id"}, 3)
    assert table.lazy().select("id").slice(5, 2).collect().rows() == [(5,), (6,)]
    assert scans.last == ({"id"}, 2)
    assert table.lazy().select("id").tail(1).collect().rows() == [(ROWS - 1,)]
    assert scans.last == ({"id"}, 1)


def test_polars_slices_and_filters_in_the_order_that_is_written(table):
    ids = table.lazy().select("id")
    assert ids.head(5).filter(col("id") > 3).collect().rows() == [(4,)]
    assert ids.filter(col("id") > 3).head(2).collect().rows() == [(4,), (5,)]
    assert ids.with_row_index().filter(col("id") == 9).collect().rows() == [(9, 9)]


def test_a_count_reads_no_column(table, scans):
    assert table.dataset().count_rows(compute.field("id") < 10) == 10
    assert scans.last == (set(), 10)
    assert table.dataset().to_table([]).shape == (ROWS, 0)
    assert table.lazy().select(polars.len()).collect().item() == ROWS
    assert scans.last == (set(), ROWS)
    assert ask(table.dataset(), "SELECT count(*) FROM t") == [(ROWS,)]


def test_every_scan_sees_the_table_as_it_was(table):
    dataset, lazy, before = table.dataset(), table.lazy(), table.to_arrow()
    table.delete(range(500))
    # This time takes a finer unit than the others.
    table.upsert({"id": 700, "moment": pandas.Timestamp("2030-01-01 00:00:00.000000001Z")})
    table.alter(add={"note": "text"})
    table.settle()
    assert dataset.to_table() == before
    assert lazy.collect().equals(polars.DataFrame(before))
    assert ask(dataset, "SELECT count(*) FROM t JOIN t AS u USING (id, moment)") == [(ROWS,)]
    assert table.dataset().count_rows() == 500 and "note" in table.lazy().collect_schema()


def test_nanoseconds_are_compared_exactly(store, scans):
    times = pyarrow.array([0, 1, 2, 1000], pyarrow.timestamp("ns"))
    table = store.load("t", pyarrow.table({"at": times}))
    assert table.dataset().count_rows(compute.field("at") > times[1]) == 2
    assert scans.last == (set(), 2)
    one = polars.lit(1).cast(polars.Datetime("ns"))
    assert table.lazy().filter(col("at") > one).collect().height == 2
    assert scans.last == ({"at"}, 2)


@pytest.mark.parametrize("settle", [True, False])
def test_values_of_every_encoding_cross_batches_unchanged(settle):
    random, count = Random(1), 20_000

    def column(values, null_share):
        return [None if random.random() < null_share else values() for _ in range(count)]

    def few(*texts):
        return lambda: random.choice(texts)

    makers = {
        "short": few("", "a", "é" * 6, "x" * 13, "y" * 32),
        "long": few("b", "z" * 33, "é" * 100),
        "unique": lambda: "é" + str(random.getrandbits(random.randrange(1, 200))),
        "number": lambda: random.randrange(-1000, 1000),
    }
    columns = {
        f"{name} {share}": column(makers[name], share) for name in makers for share in (0, 0.2)
    }
    with notree.open("small", memory="16MiB") as store:
        table = store.load("t", pyarrow.table(columns), settle=settle)
        arrays = table.dataset().to_table()
        arrays.validate(full=True)
        assert arrays.to_pydict() == columns and arrays.column(0).num_chunks > 10
        frame = table.lazy().slice(3).collect()
        frame.to_arrow(compat_level=polars.CompatLevel.newest()).validate(full=True)
        assert frame.to_dict(as_series=False) == {name: columns[name][3:] for name in columns}


def test_lists_and_json_are_read_and_tested_for_null(store):
    table = store.create_table("t", {"id": "integer", "tags": "list of text", "extra": "json"})
    table.upsert([{"id": 1, "tags": ["a"], "extra": {"k": 1}}, {"id": 2}])
    assert ask(table.dataset(), "SELECT tags FROM t WHERE extra IS NOT NULL") == [(["a"],)]
    assert table.dataset().to_table(["id"], compute.field("tags").is_null())["id"][0].as_py() == 2
    assert table.lazy().filter(col("tags").list.contains("a")).collect()["id"].to_list() == [1]


def test_a_dataset_has_the_other_methods_of_one(table, tmp_path):
    dataset = table.dataset().filter(compute.field("id") < 5).filter(compute.field("id") > 1)
    assert dataset.to_table({"twice": compute.field("id") * 2})["twice"].to_pylist() == [4, 6, 8]
    assert [batch.num_rows for batch in dataset.to_batches(batch_size=2)] == [2, 1]
    assert dataset.take([2, 0], ["id"])["id"].to_pylist() == [4, 2]
    assert dataset.sort_by([("id", "descending")]).to_table()["id"].to_pylist() == [4, 3, 2]
    other = pyarrow.dataset.dataset(pyarrow.table({"id": [1, 3]}))
    assert dataset.join(other, "id", join_type="inner").to_table()["name"].to_pylist() == ["n3"]
    assert pyarrow.dataset.dataset([dataset, dataset]).count_rows() == 6
    assert pyarrow.dataset.Scanner.from_dataset(dataset).count_rows() == 3
    pyarrow.dataset.write_dataset(dataset.scanner().to_reader(), "out", format="parquet")
    assert pyarrow.dataset.dataset("out").to_table()["id"].to_pylist() == [2, 3, 4]


def test_a_mistake_is_named(store, table):
    dataset, lazy = table.dataset(), table.lazy()
    with pytest.raises(pyarrow.ArrowInvalid, match="nmae"):
        dataset.to_table(["nmae"])
    with pytest.raises(pyarrow.ArrowNotImplementedError, match="equal"):
        dataset.to_table(filter=compute.field("name") == 1)
    with pytest.raises(TypeError, match="open store"):
        pickle.dumps(dataset)
    store.close()
    with pytest.raises(notree.ClosedError):
        dataset.to_table()
    with pytest.raises(duckdb.Error, match="closed"):
        ask(dataset, "FROM t")
    with pytest.raises(notree.ClosedError):
        lazy.collect()


@pytest.mark.parametrize(("call", "library"), [("dataset", "pyarrow"), ("lazy", "polars")])
def test_a_missing_library_is_named(table, monkeypatch, call, library):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ImportError, match=f"{call} needs {library}.*pip install {library}"):
        getattr(table, call)()
