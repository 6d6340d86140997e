"""Arrow data that is not what it claims to be, as streams and as files."""

import struct
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet
import pytest

import notree


def texts(second, binary=None, text=None):
    return pa.array([b"1", second], binary or pa.binary()).view(text or pa.string())


def numbers(*values):
    """A buffer that can be spoiled after pyarrow has looked at it."""
    return pa.py_buffer(bytearray(struct.pack(f"{len(values)}i", *values)))


def spoil(array, buffer, index, value):
    table = pa.table({"v": array})
    memoryview(buffer).cast("B").cast("i")[index] = value
    return table


def text_runs(second):
    runs = pa.run_end_encoded(pa.int64(), pa.string())
    return pa.Array.from_buffers(runs, 2, [None], children=[pa.array([1, 2]), texts(second)])


LAYOUTS = {
    "plain": texts,
    "large": lambda second: texts(second, pa.large_binary(), pa.large_string()),
    "short view": lambda second: texts(second, pa.binary_view(), pa.string_view()),
    "long view": lambda second: texts(second * 20, pa.binary_view(), pa.string_view()),
    "dictionary": lambda second: pa.DictionaryArray.from_arrays([0, 1], texts(second)),
    "runs": text_runs,
    "list": lambda second: pa.ListArray.from_arrays([0, 1, 2], texts(second)),
    "large list": lambda second: pa.LargeListArray.from_arrays([0, 1, 2], texts(second)),
    "list view": lambda second: pa.ListViewArray.from_arrays([0, 1], [1, 1], texts(second)),
    "fixed list": lambda second: pa.FixedSizeListArray.from_arrays(texts(second), 1),
    "struct": lambda second: pa.StructArray.from_arrays([texts(second)], ["inner"]),
    "map": lambda second: pa.MapArray.from_arrays([0, 1, 2], texts(second), pa.array([1, 2])),
    "json": lambda second: pa.ExtensionArray.from_storage(pa.json_(), texts(second)),
}


def fourth_row_is(second, layout):
    first = LAYOUTS[layout](second if layout == "dictionary" else b"2")
    if layout == "dictionary":
        first = first.take([0, 0])
    column = pa.chunked_array([first, LAYOUTS[layout](second)])
    return pa.table({"k": range(4), "v": column})


def written(table, container):
    if container == "stream":
        return pa.RecordBatchReader.from_batches(table.schema, table.to_batches())
    if container == "parquet":
        try:
            pyarrow.parquet.write_table(table, "t.parquet", row_group_size=2)
        except pa.ArrowNotImplementedError:
            pytest.skip("pyarrow does not write this layout to Parquet")
        return "t.parquet"
    begin = pa.ipc.new_file if container == "arrow" else pa.ipc.new_stream
    with begin(f"t.{container}", table.schema) as writer:
        writer.write_table(table)
    return f"t.{container}"


CONTAINERS = ["stream", "parquet", "arrow", "arrows"]


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_text_that_is_not_utf8_is_refused_by_column_and_row(store, layout, container):
    with pytest.raises(notree.InputError, match='row 4: a value in "v" is not UTF-8'):
        store.load("t", written(fourth_row_is(b"\xff", layout), container))
    assert store.tables() == []
    assert store.load("t", written(fourth_row_is(b"2", layout), container)).count() == 4


@pytest.mark.parametrize("container", CONTAINERS)
def test_invalid_json_is_refused_by_column_and_row(store, container):
    with pytest.raises(notree.InputError, match='row 4: a value in "v" is not JSON'):
        store.load("t", written(fourth_row_is(b"{", "json"), container))
    assert store.tables() == []


@pytest.mark.parametrize("container", ["stream", "arrow"])
def test_rows_are_counted_across_the_slices_of_a_large_batch(store, container):
    column = pa.array([b"fine"] * 150_000 + [b"\xff"]).view(pa.string())
    with pytest.raises(notree.InputError, match="row 150001: "):
        store.load("t", written(pa.table({"v": column}), container))


def backward_offsets():
    offsets = numbers(0, 1, 2, 3)
    return spoil(pa.StringArray.from_buffers(3, offsets, pa.py_buffer(b"abc")), offsets, 2, 0)


def long_list():
    offsets, lists = numbers(0, 1, 2), pa.list_(pa.int64())
    array = pa.Array.from_buffers(lists, 2, [None, offsets], children=[pa.array([1, 2])])
    return spoil(array, offsets, 2, 1 << 20)


def missing_view_buffer():
    views, data = numbers(13, 0, 0, 0), pa.py_buffer(bytes(13))
    return spoil(pa.Array.from_buffers(pa.string_view(), 1, [None, views, data]), views, 2, 7)


def runs(index, end):
    ends = numbers(1, 2, 3)
    array = pa.Array.from_buffers(pa.int32(), 3, [None, ends])
    return spoil(pa.RunEndEncodedArray.from_arrays(array, ["a", "b", "c"]), ends, index, end)


MALFORMED = {
    "offsets": backward_offsets,
    "list": long_list,
    "view": missing_view_buffer,
    "key": lambda: pa.table({"v": pa.DictionaryArray.from_arrays([0, 5], ["a"], safe=False)}),
    "runs out of order": lambda: runs(0, 3),
    "runs too short": lambda: runs(2, 2),
}


@pytest.mark.parametrize("fault", MALFORMED)
def test_a_malformed_array_is_refused(store, fault):
    with pytest.raises(notree.InputError, match='a value in "v" lies outside'):
        store.load("t", MALFORMED[fault]())
    assert store.tables() == []


@pytest.mark.parametrize("columns", [{"v": [1]}, {"v": ["a"], "w": ["b"]}])
def test_a_batch_that_differs_from_its_schema_is_refused(store, columns, capfd):
    schema = pa.schema({"v": pa.string()})
    with pytest.raises(notree.InputError):
        store.load("t", pa.RecordBatchReader.from_batches(schema, [pa.record_batch(columns)]))
    assert store.tables() == [] and capfd.readouterr().err == ""


@pytest.mark.parametrize("container", CONTAINERS)
def test_a_name_that_is_not_utf8_is_refused(store, container):
    data = written(
        pa.Table.from_arrays([[1]], schema=pa.schema([(b"\xff", pa.int64())])), container
    )
    with pytest.raises(notree.InputError, match="(?i)utf-?8"):
        store.load("t", data)
    assert not list(Path("db").glob("*.run"))
