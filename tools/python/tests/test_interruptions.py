"""Ctrl-C is never lost, and its exception tells whether the rows are in."""

import itertools
import logging
import os
import signal
import sys
import threading
from pathlib import Path

import pyarrow as pa
import pytest


def says_rows_are_in(failure):
    return any("The rows are in" in note for note in getattr(failure, "__notes__", []))


def source(kind):
    Path("t.csv").write_text("k,n\n1,NA\n2,5\n")
    return "t.csv" if kind == "file" else pa.table({"k": [1, 2]})


@pytest.mark.parametrize("words", ["CSV with", "are read as null"])
def test_ctrl_c_while_a_note_is_logged_undoes_the_load(store, caplog, monkeypatch, words):
    """The one is logged before the rows are read, and the other just before the commit."""

    def interrupt(record):
        if words in record.getMessage():
            signal.raise_signal(signal.SIGINT)
        return True

    caplog.set_level(logging.INFO, "notree")
    monkeypatch.setattr(logging.getLogger("notree"), "filters", [interrupt])
    with pytest.raises(KeyboardInterrupt) as raised:
        store.load("t", source("file"), key="k")
    assert store.tables() == [] and not says_rows_are_in(raised.value)


@pytest.mark.parametrize("kind", ["file", "arrow"])
def test_ctrl_c_at_any_call_in_a_load_tells_whether_the_rows_are_in(store, kind):
    """Python takes up a signal as a function begins, or as a native one returns."""
    data, outcomes = source(kind), set()
    for step in itertools.count():
        events = itertools.count()

        def interrupt(frame, event, _, step=step, events=events):
            is_ours = frame.f_globals["__name__"].startswith("notree")
            if is_ours and event in ("call", "c_return") and next(events) == step:
                raise KeyboardInterrupt

        sys.setprofile(interrupt)
        try:
            store.load(f"t{step}", data, key="k")
        except KeyboardInterrupt as failure:
            assert says_rows_are_in(failure) == (f"t{step}" in store.tables()), step
            outcomes.add(says_rows_are_in(failure))
        else:
            break
        finally:
            sys.setprofile(None)
    assert next(events) <= step, "an interruption was lost"
    assert outcomes == {False, True}


def test_ctrl_c_in_a_generator_of_batches_stays_an_interruption(store):
    def batches():
        yield pa.record_batch({"k": [1]})
        signal.raise_signal(signal.SIGINT)

    reader = pa.RecordBatchReader.from_batches(pa.schema({"k": pa.int64()}), batches())
    with pytest.raises(KeyboardInterrupt):
        store.load("t", reader)
    assert store.tables() == []


def test_ctrl_c_during_a_write_says_that_it_has_been_made(store):
    """The other thread gets the GIL only when the commit lets go of it."""
    table = store.create_table("t", {"k": "integer"}, key="k")
    batch, begun = store.batch(), threading.Event()
    batch.upsert(table, pa.table({"k": range(1_000_000)}))

    def interrupt():
        begun.wait()
        os.kill(os.getpid(), signal.SIGINT)

    thread, interval = threading.Thread(target=interrupt), sys.getswitchinterval()
    returned = False
    thread.start()
    sys.setswitchinterval(1000)
    try:
        with pytest.raises(KeyboardInterrupt) as raised:
            begun.set()
            batch.commit()
            returned = True
            thread.join()
    finally:
        sys.setswitchinterval(interval)
    assert returned or "has been made" in raised.value.__notes__[0]
    assert table.count() == 1_000_000
