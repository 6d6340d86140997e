"""The types of a Dask DataFrame's columns, and the folder in which it is built."""

import os
import shutil
from datetime import date
from decimal import Decimal
from pathlib import Path

import dask
import dask.dataframe
import pandas
import pyarrow as pa
import pytest

import notree
import notree.dask


def partitioned(values, dtype):
    """A partition for each list of values, typed as pandas sees fit, under a `meta` with `dtype`."""
    frames = [
        pandas.DataFrame(
            {
                "k": pandas.Series(range(10 * number, 10 * number + len(some)), dtype="int64"),
                "v": some,
            }
        )
        for number, some in enumerate(values)
    ]
    meta = {"k": "int64", "v": dtype}
    with dask.config.set({"dataframe.convert-string": False}):
        return dask.dataframe.from_delayed(list(map(dask.delayed, frames)), meta, verify_meta=False)


@pytest.mark.parametrize(
    ("values", "dtype", "expected"),
    [
        ([[], [1, 2]], "int64", "integer"),
        ([[1], [None, 2], [None]], "int64", "integer"),
        ([[1], [0.5]], "int64", "float"),
        ([[1], [2]], "float64", "float"),
        ([[None], [None]], "bool", "boolean"),
        ([[True], [None, False]], "bool", "boolean"),
        ([[], [None], [date(2024, 5, 1)]], "object", "date"),
        ([[None], ["x"]], "object", "text"),
        ([[1], [None, 2]], "object", "integer"),
        ([[[]], [[1]], [[0.5]]], "object", "list of float"),
        ([[Decimal("1.5")], [Decimal("0.25")]], "object", "decimal(38,2)"),
    ],
)
def test_types_come_from_meta_and_all_partitions(client, store, values, dtype, expected):
    table = notree.dask.load(store, "t", partitioned(values, dtype), key="k", ranges=1)
    assert table.columns == {"k": "integer", "v": expected}
    assert pa.table(table)["v"].to_pylist() == [value for some in values for value in some]


def test_a_left_join_loads_with_its_nulls(client, store):
    left = dask.dataframe.from_pandas(pandas.DataFrame({"k": range(30)}), npartitions=3)
    right = pandas.DataFrame({"k": range(15), "n": range(15), "ok": True, "name": "x"})
    table = notree.dask.load(store, "t", left.merge(right, on="k", how="left"), key="k")
    assert table.get(14) == {"k": 14, "n": 14, "ok": True, "name": "x"}
    assert table.get(29) == {"k": 29, "n": None, "ok": None, "name": None}


def test_a_table_that_exists_keeps_its_types(client, store):
    table = store.create_table("t", {"k": "integer", "v": "integer"}, key="k")
    notree.dask.load(store, "t", partitioned([[], [None], [None, 2]], "float64"))
    assert pa.table(table)["v"].to_pylist() == [None, None, 2]


def test_a_column_that_the_table_lacks_is_refused(client, store):
    table = store.load("t", pa.table({"k": [-1]}), key="k")
    with pytest.raises(notree.PartError, match='column "v" where .* has no more columns'):
        notree.dask.load(store, "t", partitioned([[1]], "int64"))
    assert pa.table(table).to_pylist() == [{"k": -1}]


def test_a_rule_may_name_a_column_of_objects(client, store):
    frame = partitioned([[], [date(2024, 5, 1)]], "object")
    assert notree.dask.load(store, "t", frame, key="k", version_by="v").count() == 1


def test_partitions_that_disagree_are_refused(client, store):
    with pytest.raises(notree.InputError, match="'v' is integer in one partition and text in"):
        notree.dask.load(store, "t", partitioned([[1], ["x"]], "object"), key="k")
    assert store.tables() == []


def test_a_partition_is_computed_once_if_meta_is_right(client, store):
    log = Path("computed").absolute()

    def logged(frame):
        with log.open("a") as file:
            file.write("x")
        return frame

    frame = partitioned([[1], [None, 2]], "int64")
    notree.dask.load(store, "t", frame.map_partitions(logged, meta=frame._meta), key="k")
    assert log.read_text() == "xx"


def is_open(path):
    descriptors = Path("/proc/self/fd")
    return any(os.path.realpath(link) == str(path.resolve()) for link in descriptors.iterdir())


@pytest.fixture
def like_nfs(monkeypatch):
    """A folder stays if a file in it is open, or if it has a file named "busy"."""
    if not Path("/proc/self/fd").exists():
        pytest.skip("reads /proc")
    rmtree = shutil.rmtree

    def remove(folder, **options):
        if not any(path.name == "busy" or is_open(path) for path in Path(folder).iterdir()):
            rmtree(folder, **options)

    monkeypatch.setattr(shutil, "rmtree", remove)


def test_staging_is_removed_only_once_its_lock_is_closed(client, store, like_nfs):
    notree.dask.load(store, "t", partitioned([[1]], "int64"), key="k")
    assert not Path("db.staging").exists()


def test_cleaning_counts_only_what_has_gone(store, like_nfs):
    gone, stays = (Path("db.staging", "build-" + digit * 32) for digit in "01")
    for folder in (gone, stays):
        folder.mkdir(parents=True)
    (stays / "busy").touch()
    assert notree.dask.clean(store) == 1
    assert list(Path("db.staging").iterdir()) == [stays]
