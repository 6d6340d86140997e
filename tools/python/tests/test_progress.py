"""The progress of a load, for a function and as a bar."""

import io
import itertools
import sys
import threading
from pathlib import Path

import pandas
import polars
import pyarrow as pa
import pytest

import notree

ROWS = {"k": range(1000)}


def phases(reports):
    return [phase for phase, _ in itertools.groupby(report.phase for report in reports)]


def test_a_function_hears_of_each_phase_of_a_file(store):
    polars.DataFrame(ROWS).write_csv("t.csv")
    reports, threads = [], set()

    def listen(progress):
        reports.append(progress)
        threads.add(threading.current_thread())

    store.load("t", "t.csv", progress=listen)
    assert phases(reports) == ["checking", "loading", "committing", "settling"]
    assert (reports[0].table, reports[0].total_bytes) == ("t", Path("t.csv").stat().st_size)
    assert reports[-1].rows == 1000 and threads == {threading.current_thread()}


@pytest.mark.parametrize("frame", [pa.table, pandas.DataFrame, polars.DataFrame])
def test_a_frame_tells_how_many_rows_there_will_be(store, frame):
    reports = []
    store.load("t", frame(ROWS), progress=reports.append, settle=False)
    assert phases(reports) == ["loading", "committing"]
    assert (reports[0].total_rows, reports[0].fraction, reports[-1].rows) == (1000, 0, 1000)


def test_a_function_hears_of_rows_as_they_come(store):
    """The rows go on until it has."""
    reports = []

    def batches():
        while not any(report.rows for report in reports):
            yield pa.record_batch(ROWS)

    reader = pa.RecordBatchReader.from_batches(pa.table(ROWS).schema, batches())
    table = store.load("t", reader, progress=reports.append)
    midway = next(report for report in reports if report.rows)
    assert (midway.phase, midway.fraction) == ("loading", None) and midway.rows < table.count()


@pytest.mark.parametrize("phase", ["loading", "committing", "settling"])
def test_a_function_that_raises_stops_the_load(store, phase):
    def stop(progress):
        if progress.phase == phase:
            raise TimeoutError

    with pytest.raises(TimeoutError) as raised:
        store.load("t", pa.table(ROWS), progress=stop)
    assert (store.tables() == ["t"]) == hasattr(raised.value, "__notes__") == (phase == "settling")


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.mark.parametrize(
    ("stream", "kind", "progress", "quiet_seconds", "is_drawn"),
    [
        ("stderr", Terminal, None, 0, True),
        ("stdout", Notebook, None, 0, True),
        ("stderr", Terminal, None, 1e9, False),
        ("stderr", Terminal, False, 0, False),
        ("stderr", io.StringIO, None, 0, False),
        ("stderr", io.StringIO, True, 1e9, True),
    ],
)
def test_a_bar_is_drawn_where_it_is_wanted_and_then_erased(
    store, monkeypatch, stream, kind, progress, quiet_seconds, is_drawn
):
    monkeypatch.setattr(notree._progress, "_QUIET_SECONDS", quiet_seconds)
    monkeypatch.setattr(sys, stream, output := kind())
    store.load("t", pa.table(ROWS), progress=progress)
    drawn = output.getvalue()
    if is_drawn:
        assert "\rloading 't' [--------------------]   0%" in drawn
        assert "\rcommitting 't' 1,000 rows" in drawn and drawn.endswith("   \r")
    else:
        assert drawn == ""


def test_progress_of_another_kind_is_refused(store):
    with pytest.raises(TypeError, match="progress is True, False or a function"):
        store.load("t", pa.table(ROWS), progress="yes")
