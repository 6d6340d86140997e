"""The `notree` command's files against pyarrow and DuckDB, and against the public test files."""

import csv
import datetime as dt
import decimal
import io
import json
import math
import uuid

import duckdb
import numpy
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

UTC = dt.UTC


def json_rows(text, **options):
    return [json.loads(line, **options) for line in text.split("\n") if line]


def unpacked(path):
    with pa.input_stream(path) as stream:
        return stream.read().decode("utf-8-sig")


EVERY_TYPE = pa.table(
    {
        "id": [1, 2, 3],
        "ok": [True, False, None],
        "x": [-0.0, math.inf, None],
        "amount": pa.array(
            [decimal.Decimal("9" * 36 + ".25"), decimal.Decimal("-0.01"), None],
            pa.decimal128(38, 2),
        ),
        "text": ["é\0\n", "", None],
        "raw": [b"\0\xff", b"", None],
        "day": [dt.date(1, 1, 1), dt.date(9999, 12, 31), None],
        "at": pa.array(
            [dt.datetime(1000, 1, 1, tzinfo=UTC), dt.datetime(9999, 12, 31, tzinfo=UTC), None],
            pa.timestamp("us", "UTC"),
        ),
        "fine": pa.array([1, -1, None], pa.timestamp("ns")),
        "tags": [["a", None], [], None],
        "tree": pa.array(['{"a":[1]}', "1", None], pa.json_()),
    }
)


def test_pyarrow_and_duckdb_read_every_type(command):
    pq.write_table(EVERY_TYPE.take([2, 0, 1]), "t.parquet")
    command("load", "db", "t.parquet", "--key", "id")
    command("export", "db", "t", "--output", "out.parquet")
    command("export", "db", "t", "--output", "out.arrow")
    assert pq.read_table("out.parquet").equals(EVERY_TYPE)
    assert pyarrow.feather.read_table("out.arrow").equals(EVERY_TYPE)

    assert ", ".join(map(str, duckdb.sql("FROM 'out.parquet'").types)) == (
        "BIGINT, BOOLEAN, DOUBLE, DECIMAL(38,2), VARCHAR, BLOB, DATE, "
        "TIMESTAMP WITH TIME ZONE, TIMESTAMP_NS, VARCHAR[], JSON"
    )
    same = duckdb.sql("SELECT count(*) FROM (FROM 'out.parquet' INTERSECT FROM 't.parquet')")
    assert same.fetchall() == [(3,)]


@pytest.mark.parametrize("compression", ["uncompressed", "lz4", "zstd"])
def test_arrow_types_that_tables_lack_keep_their_values(command, compression):
    columns = {
        "coded": (pa.array(["a"]).dictionary_encode(), "a"),
        "runs": (pa.RunEndEncodedArray.from_arrays([1], ["r"]), "r"),
        "view": (pa.array(["v"], pa.string_view()), "v"),
        "nothing": (pa.nulls(1), None),
        "unsigned": (pa.array([2**64 - 1], pa.uint64()), 2**64 - 1),
        "wide": (pa.array([10**60], pa.decimal256(70, 0)), str(10**60)),
        "narrow": (pa.array([12], pa.decimal256(10, 2)), 12),
        "day": (pa.array([dt.date(1960, 2, 29)], pa.date64()), "1960-02-29"),
        "clock": (pa.array([45_296_500], pa.time32("ms")), "12:34:56.5"),
        "span": (pa.array([-1500], pa.duration("ms")), -1.5),
        "zoned": (pa.array([0], pa.timestamp("s", "Asia/Tokyo")), "1970-01-01T00:00:00Z"),
        "uuid": (pa.array([uuid.UUID(int=255).bytes], pa.uuid()), str(uuid.UUID(int=255))),
        "pair": (pa.array([[1, 2]], pa.list_(pa.int8(), 2)), [1, 2]),
        "views": (pa.array([[1]], pa.list_view(pa.int8())), [1]),
        "record": (
            pa.array([{"b": b"\1", "d": dt.date(2024, 1, 2)}]),
            {"b": "\\x01", "d": "2024-01-02"},
        ),
    }
    table = pa.table({name: array for name, (array, _) in columns.items()})
    pyarrow.feather.write_feather(table, "t.arrow", compression=compression)
    command("load", "db", "t.arrow")
    expected = {name: value for name, (_, value) in columns.items()}
    assert json_rows(command("export", "db", "t", "--format", "jsonl")) == [expected]


def test_csv_spectrum(command, shared_data):
    paths = sorted((shared_data / "csv-spectrum/csvs").iterdir())
    assert len(paths) == 11
    for path in paths:
        command("load", "db", path)
        found = csv.DictReader(io.StringIO(command("export", "db", path.stem), newline=""))
        expected = (shared_data / "csv-spectrum/json" / path.name).with_suffix(".json")
        assert list(found) == json.loads(expected.read_text()), path.name


def nanoseconds(text):
    """Python's calendar ends with 9999, but every 400 years have the same days."""
    day, clock = text.rstrip("Z").replace("T", " ").split(" ")
    year, month, day = map(int, day.rsplit("-", 2))
    cycles, year = divmod(year - 2000, 400)
    days = (dt.date(2000 + year, month, day) - dt.date(1970, 1, 1)).days + cycles * 146_097
    hours, minutes, seconds = map(decimal.Decimal, clock.split(":"))
    return int((((days * 24 + hours) * 60 + minutes) * 60 + seconds) * 10**9)


def as_expected(value, column_type, file_name):
    """A value of an export in JSON, as the expected results spell it."""
    if value is None:
        return None
    if column_type == "bytes":
        return {"hex": value.removeprefix("\\x")}
    if column_type.startswith("decimal"):
        return f"{decimal.Decimal(value):.{column_type[11:-1]}f}"
    if column_type.endswith("timestamp"):
        return nanoseconds(value) // (1000 if file_name == "int96_from_spark" else 1)
    if column_type == "float":
        return "nan" if value == "NaN" else float(value)
    return json.loads(json.dumps(value, default=float))


def respell_narrow_floats(rows, path):
    """The expected results have the bits of such floats widened, and a load takes their spelling."""
    widths = {pa.float16(): numpy.float16, pa.float32(): numpy.float32}
    for field in pq.read_schema(path):
        for row in rows if field.type in widths else []:
            if isinstance(row[field.name], float):
                row[field.name] = float(str(widths[field.type](row[field.name])))


def test_the_parquet_test_files(command, shared_data):
    paths = sorted((shared_data / "parquet-testing/data").glob("*.parquet"))
    assert len(paths) == 28
    for path in paths:
        command("load", path.stem, path, "--table", "t")
        (table,) = json.loads(command("inspect", path.stem, "--json"))["tables"]
        exported = command("export", path.stem, "t", "--format", "jsonl")
        types = [column["type"] for column in table["columns"]]
        found = [
            {
                name: as_expected(value, column_type, path.stem)
                for (name, value), column_type in zip(row.items(), types, strict=True)
            }
            for row in json_rows(exported, parse_float=decimal.Decimal)
        ]
        expected = json_rows(
            (shared_data / "parquet-testing/expected" / f"{path.stem}.jsonl").read_text()
        )
        respell_narrow_floats(expected, path)
        assert found == [{name.strip(): row[name] for name in row} for row in expected], path.name

        command("export", path.stem, "t", "--output", "again.parquet")
        command("load", path.stem, "again.parquet")
        assert command("export", path.stem, "again", "--format", "jsonl") == exported, path.name


def is_equal(cell, value, column_type):
    if column_type == "text":
        return (value or "") == cell
    if value is None:
        return cell in ("", "NA")
    if column_type == "timestamp":
        return value == cell
    return decimal.Decimal(cell) == value


@pytest.mark.parametrize(
    ("name", "key", "dialect"),
    [
        ("airports.csv.zst", "ident", {}),
        ("runways.csv.zst", "id", {}),
        ("countries.csv", "code", {}),
        ("artists.csv", "id", {}),
        ("flights.csv.zst", "time_hour,carrier,flight", {}),
        ("postal_US.tsv.zst", "2,3", {"delimiter": "\t", "quoting": csv.QUOTE_NONE}),
        ("repo_paths.txt.zst", "1", {"delimiter": "\0", "quoting": csv.QUOTE_NONE}),
    ],
)
def test_a_real_table_loads_as_it_is_and_exports_equal_values(
    command, shared_data, name, key, dialect
):
    command(
        "load",
        "db",
        shared_data / name,
        "--table",
        "t",
        "--key",
        key,
        *["--no-header"][: len(dialect)],
    )
    rows = list(csv.reader(io.StringIO(unpacked(shared_data / name), newline=""), **dialect))
    (table,) = json.loads(command("inspect", "db", "--json"))["tables"]
    names, types = zip(*(column.values() for column in table["columns"]), strict=True)
    if not dialect:
        assert list(names) == rows.pop(0)
    parts = [names.index(part) for part in table["key"]]
    expected = {
        tuple(int(row[at]) if types[at] == "integer" else row[at] for at in parts): row
        for row in rows
    }
    found = json_rows(
        command("export", "db", "t", "--format", "jsonl"), parse_float=decimal.Decimal
    )
    for (_, cells), row in zip(sorted(expected.items()), found, strict=True):
        assert all(map(is_equal, cells, row.values(), types)), (cells, row)


def test_ragged_nested_records_come_back_through_every_typed_format(command, shared_data):
    command("load", "db", shared_data / "artworks.jsonl.zst", "--key", "id")
    exported = command("export", "db", "artworks", "--format", "jsonl")
    found, rows = json_rows(exported), json_rows(unpacked(shared_data / "artworks.jsonl.zst"))
    nulls = dict.fromkeys(found[0])
    assert found == sorted(({**nulls, **row} for row in rows), key=lambda row: row["id"])
    for ending in ["parquet", "arrow", "jsonl"]:
        command("export", "db", "artworks", "--output", f"again.{ending}")
        command("load", "db", f"again.{ending}", "--key", "id", "--replace")
        assert command("export", "db", "again", "--format", "jsonl") == exported
