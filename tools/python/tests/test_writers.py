"""The values that pyarrow, pandas and Polars mean by their files, as the command loads them."""

import datetime as dt
import json
import random
import uuid

import numpy
import pandas
import polars
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

every_container = pytest.mark.parametrize("container", ["parquet", "arrow", "arrows"])


def write(table, container):
    path = f"t.{container}"
    if container == "parquet":
        pq.write_table(table, path, row_group_size=1000)
        return path
    begin = pa.ipc.new_file if container == "arrow" else pa.ipc.new_stream
    with begin(path, table.schema) as writer:
        writer.write_table(table, max_chunksize=1000)
    return path


def write_by_polars(frame, container):
    path = f"t.{container}"
    writers = {
        "parquet": frame.write_parquet,
        "arrow": frame.write_ipc,
        "arrows": frame.write_ipc_stream,
    }
    writers[container](path)
    return path


@pytest.fixture
def loaded(command):
    """Loads a file into the table `t`, and gives all rows of that."""

    def load(path, *flags):
        command("load", "db", path, "--table", "t", *flags)
        lines = command("export", "db", "t", "--format", "jsonl").splitlines()
        return [json.loads(line) for line in lines]

    return load


@every_container
def test_a_narrow_float_is_found_by_its_spelling(command, loaded, container):
    single = pa.float32()
    columns = {
        "x": pa.array([16.2], single),
        "list": pa.array([[0.1, None]], pa.list_(single)),
        "record": pa.array([{"y": 1e-7}], pa.struct({"y": single})),
    }
    rows = loaded(write(pa.table(columns), container))
    assert rows == [{"x": 16.2, "list": [0.1, None], "record": {"y": 1e-7}}]
    found = command("export", "db", "t", "--where", "x = 16.2", "--columns", "x")
    assert found == "x\n16.2\n"


@pytest.mark.parametrize("width", [16, 32])
def test_narrow_floats_are_spelled_as_numpy_spells_them(loaded, width):
    bits = range(1 << 16) if width == 16 else random.Random(1).sample(range(1 << 32), 20_000)
    floats = numpy.array(bits, f"uint{width}").view(f"float{width}")
    floats = floats[numpy.isfinite(floats)]
    rows = loaded(write(pa.table({"x": floats}), "arrow"))
    assert [float(row["x"]) for row in rows] == [float(str(x)) for x in floats]


@every_container
@pytest.mark.filterwarnings("ignore:Period.*(BDay|\\[B\\]):FutureWarning")
def test_a_period_is_its_start(loaded, container):
    days = ["Y", "Y-JUN", "Q", "Q-FEB", "M", "3M", "W", "W-WED", "D", "B"]
    times = ["h", "15min", "s", "ms", "us", "ns"]
    numbers = [-200, -5, -4, -1, 0, 1, 2, 54, 200]
    frame = pandas.DataFrame(
        {name: pandas.PeriodIndex.from_ordinals(numbers, freq=name) for name in days + times}
    )
    rows = loaded(write(pa.table(frame), container))
    for name in days:
        assert [row[name] for row in rows] == [str(p.start_time.date()) for p in frame[name]], name
    for name in times:
        assert [pandas.Timestamp(row[name]) for row in rows] == [p.start_time for p in frame[name]]


def test_periods_that_only_the_metadata_of_pandas_tells_of(loaded):
    described = pa.table(
        pandas.DataFrame({"m": pandas.period_range("2024-01", "2024-01", freq="M")})
    )
    table = pa.table({"m": [648]}, metadata=described.schema.metadata)
    assert loaded(write(table, "parquet")) == [{"m": "2024-01-01"}]


@every_container
def test_an_interval_keeps_which_ends_it_includes(loaded, container):
    sides = ["left", "right", "both", "neither"]
    frame = pandas.DataFrame(
        {side: pandas.IntervalIndex.from_tuples([(0.5, 2.0), None], closed=side) for side in sides}
    )
    expected = [{side: str(frame[side][0]) for side in sides}, dict.fromkeys(sides)]
    assert loaded(write(pa.table(frame), container), "--flatten") == expected


@every_container
@pytest.mark.parametrize("bounds", [(100, 5100, 2), (7, -7492, -3)])
def test_a_range_index_with_a_name_is_a_column(loaded, container, bounds):
    index = pandas.RangeIndex(*bounds, name="id")
    path = write(pa.table(pandas.DataFrame({"v": range(2500)}, index)), container)
    expected = [{"v": v, "id": id} for id, v in sorted(zip(index, range(2500), strict=True))]
    assert loaded(path, "--key", "id") == expected
    only_index = loaded(path, "--replace", "--columns", "id")
    assert only_index == [{"id": row["id"]} for row in expected]


def test_an_index_that_is_a_position_or_out_of_date_is_no_column(loaded):
    frame = pandas.DataFrame({"v": [5, 6, 7]})
    assert loaded(write(pa.table(frame), "parquet")) == [{"v": 5}, {"v": 6}, {"v": 7}]
    filtered = pa.table(frame.rename_axis("id")).slice(1)
    assert loaded(write(filtered, "parquet"), "--replace") == [{"v": 6}, {"v": 7}]


def test_a_stored_index_without_a_name_is_kept(loaded):
    pandas.DataFrame({"v": [5]}, ["Oslo"]).to_parquet("t.parquet")
    assert loaded("t.parquet") == [{"v": 5, "__index_level_0__": "Oslo"}]


@every_container
def test_the_types_that_only_polars_has(loaded, container):
    columns = {
        "signed": ([-(2**100), None], polars.Int128),
        "unsigned": ([2**100, 1], polars.UInt128),
        "lists": ([[2**70, None], None], polars.List(polars.Int128)),
        "records": ([{"n": -(2**70)}, None], polars.Struct({"n": polars.Int128})),
        "category": (["b", None], polars.Categorical),
        "choice": (["high", "low"], polars.Enum(["low", "high"])),
    }
    frame = polars.DataFrame([polars.Series(name, *column) for name, column in columns.items()])
    assert loaded(write_by_polars(frame, container)) == frame.to_dicts()


@every_container
def test_integers_of_over_38_digits_are_text(loaded, container):
    frame = polars.DataFrame(
        {"i": [1, -(2**127)], "u": [1, 2**128 - 1]}, {"i": polars.Int128, "u": polars.UInt128}
    )
    expected = [{name: str(n) for name, n in row.items()} for row in frame.to_dicts()]
    assert loaded(write_by_polars(frame, container)) == expected


@pytest.mark.parametrize("container", ["parquet", "arrows"])
def test_categories_may_differ_between_parts_and_outnumber_their_keys(loaded, container):
    keys = pa.array(range(100), pa.int8())
    parts = [[f"{part}-{key}" for key in range(100)] for part in range(3)]
    column = pa.chunked_array([pa.DictionaryArray.from_arrays(keys, part) for part in parts])
    rows = loaded(write(pa.table({"c": column}), container))
    assert [row["c"] for row in rows] == column.to_pylist()


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize("encoding", [None, "PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_text_and_lists_in_every_encoding_and_many_pages(loaded, version, encoding):
    draw = random.Random(2)

    def text():
        return draw.choice([None, "", "p" * draw.choice([3, 400]) + str(draw.randrange(9))])

    def texts():
        return draw.choice([None, [text() for _ in range(draw.choice([0, 1, 2, 30]))]])

    rows = [{"one": text(), "many": texts(), "deep": [texts(), texts()]} for _ in range(700)]
    pq.write_table(
        pa.Table.from_pylist(rows),
        "t.parquet",
        data_page_version=version,
        use_dictionary=encoding is None,
        column_encoding=encoding,
        data_page_size=500,
        write_batch_size=50,
        row_group_size=300,
    )
    assert loaded("t.parquet") == rows


def test_a_stream_from_before_continuation_markers(loaded):
    table, options = pa.table({"v": [1, 2]}), pa.ipc.IpcWriteOptions(use_legacy_format=True)
    with pa.ipc.new_stream("old", table.schema, options=options) as writer:
        writer.write_table(table)
    assert loaded("old") == table.to_pylist()


@pytest.mark.parametrize("flags", [[], ["--format", "arrow"]])
@pytest.mark.filterwarnings("ignore:.*Feather V1")
def test_the_first_version_of_feather_is_named(command, flags):
    pyarrow.feather.write_feather(pa.table({"v": [1]}), "t.feather", version=1)
    with pytest.raises(AssertionError, match="Feather version 1; save it as version 2"):
        command("load", "db", "t.feather", *flags)


def users(container, **more):
    """The second user is null, though its members hold values."""
    members = {
        "name": ["Ada", "hidden"],
        "born": [dt.date(1815, 12, 10)] * 2,
        "home": [{"id": 7}] * 2,
        **more,
    }
    arrays = [pa.array(values) for values in members.values()]
    user = pa.StructArray.from_arrays(arrays, list(members), mask=pa.array([False, True]))
    return write(pa.table({"user": user, "id": [1, 2]}), container)


ADA = {"name": "Ada", "born": "1815-12-10", "home": {"id": 7}}
FLAT_ADA = {"user.name": "Ada", "user.born": "1815-12-10", "user.home.id": 7}


@every_container
def test_all_members_become_columns_with_their_types_and_their_parents_nulls(
    command, loaded, container
):
    token = pa.array([uuid.UUID(int=1).bytes] * 2, pa.uuid())
    flat = {**FLAT_ADA, "user.token": str(uuid.UUID(int=1))}
    rows = loaded(users(container, token=token), "--flatten")
    assert rows == [{**flat, "id": 1}, {**dict.fromkeys(flat), "id": 2}]
    (table,) = json.loads(command("inspect", "db", "--json"))["tables"]
    types = [column["type"] for column in table["columns"]]
    assert types == ["text", "date", "integer", "text", "integer"]


@every_container
def test_a_member_that_is_named_stands_beside_its_parent(loaded, container):
    path, first = users(container), {"user": ADA, "id": 1, "user.home.id": 7}
    assert loaded(path, "--key", "id", "--type", "user.home.id=integer")[0] == first
    assert loaded(path)[0] == first
    picked = loaded(path, "--replace", "--columns", "USER.name")
    assert picked == [{"id": 1, "user.name": "Ada"}, {"id": 2, "user.name": None}]


@every_container
def test_a_flattened_table_stays_so_and_gains_new_members(loaded, container):
    loaded(users(container), "--flatten", "--key", "id")
    assert loaded(users(container, age=[36, 0]))[0] == {**FLAT_ADA, "id": 1, "user.age": 36}


def test_a_name_with_a_point_is_the_files_own_column_first(loaded):
    path = write(pa.table({"a": [{"b": 1}], "a.b": [2]}), "parquet")
    assert loaded(path, "--key", "a.b") == [{"a": {"b": 1}, "a.b": 2}]
    (row,) = loaded(path, "--replace", "--flatten")
    assert row["a.b"] == 2 and sorted(row.values()) == [1, 2]
