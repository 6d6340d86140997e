"""Python reads files by the command's library, and has each of its options."""

import datetime as dt
import re
import zipfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import notree
from notree._arguments import ReadingOptions


def rows(store):
    return store.query("SELECT * FROM t").fetchall()


def test_each_flag_for_reading_is_an_option(command):
    section = command("load", "--help").split("Reading:")[1].split("Querying:")[0]
    flags = re.findall(r"^ {2,6}--([a-z-]+)", section, re.MULTILINE)
    assert {flag.replace("-", "_") for flag in flags} == set(ReadingOptions.__annotations__)


@pytest.mark.parametrize(
    ("contents", "options", "expected"),
    [
        ("a,b\n%x\n1\n", {"comment": "%", "pad_short_rows": True}, [(1, None)]),
        ("a,b\nm,s\n1,x\\ty\n", {"skip_under_header": 1, "escapes": "backslash"}, [(1, "x\ty")]),
        ("a,b\na,b\n", {"keep_repeated_headers": True}, [("a", "b")]),
        ("a,b\n45000,1\n", {"date_format": {"a": "excel"}}, [(dt.date(2023, 3, 15), 1)]),
        ('{"x": [{"u": {"n": 1}}], "y": [{"v": 2}]}', {"rows": "x", "flatten": True}, [(1,)]),
        ('{"p": {"n": 1}}', {"layout": "keyed"}, [("p", 1)]),
    ],
)
def test_options_say_how_a_file_is_read(store, contents, options, expected):
    Path("t.txt").write_text(contents)
    store.load("t", "t.txt", **options)
    assert rows(store) == expected


def test_an_archive_loads_with_the_columns_of_its_paths_and_within_its_limit(store):
    with zipfile.ZipFile("t.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("year=2024/a.csv", "n\n" + "1\n" * 1000)
    with pytest.raises(notree.InputError, match="--max-unpacked"):
        store.load("t", "t.zip", max_unpacked="1KiB")
    store.load("t", "t.zip")
    assert rows(store) == [(1, 2024)] * 1000


def test_a_handle_follows_a_column_that_a_load_has_widened(store):
    Path("first.csv").write_text("k,qty,score\n1,5,\n")
    Path("second.csv").write_text("k,qty,score\n2,1.5,9\n")
    table = store.load("t", "first.csv", key="k")
    store.load("t", "second.csv")
    assert list(table.columns.values()) == ["integer", "float", "integer"]
    assert table.get(1) == {"k": 1, "qty": 5.0, "score": None}


def test_a_narrow_float_is_the_same_key_in_a_frame_and_alone(store):
    table = store.load("t", pa.table({"x": pa.array([16.2], pa.float32())}), key="x")
    assert table.get(np.float32(16.2)) == table.get(16.2) == {"x": 16.2}
