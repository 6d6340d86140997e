"""Builds on a real cluster of worker processes, against a load by one process."""

import os
import random
import signal
import subprocess
import sys
from pathlib import Path

import cloudpickle
import dask.dataframe
import pandas
import pyarrow as pa
import pytest

import notree
import notree.dask


@pytest.fixture
def frame():
    choose = random.Random(1)
    keys = [f"key {choose.randrange(20_000)}" for _ in range(60_000)]
    return pandas.DataFrame({"k": keys, "row": range(len(keys)), "x": [None, 0.5] * 30_000})


@pytest.fixture
def files(frame):
    """Only all of them together show the types of `row` and `day`, and the column `late`."""
    paths = [Path(f"{number}.csv").absolute() for number in range(6)]
    for number, path in enumerate(paths):
        frame.iloc[number * 10_000 :][:10_000].assign(day="03/04/2024").to_csv(path, index=False)
    with paths[4].open("a") as file:
        file.write("key 1,007,,13/04/2024\n")
    Path("last.jsonl").write_text('{"K": "key 2", "late": true}\n')
    return [*paths, "last.jsonl"]


def assert_equals_one_process(store, table, data):
    assert table.settled
    assert pa.table(table).equals(pa.table(store.load("alone", data, key="k", replace=True)))
    assert not Path("db.staging").exists()


def test_a_frame_gives_the_table_that_one_process_does(client, store, frame, command):
    partitioned = dask.dataframe.from_pandas(frame, npartitions=7)
    table = notree.dask.load(store, "t", partitioned, key="k", ranges=5)
    assert_equals_one_process(store, table, frame)
    last_rows = frame.drop_duplicates("k", keep="last").sort_values("k")["row"]
    assert pa.table(table)["row"].to_pylist() == last_rows.to_list()
    command("verify", "db")

    later = dask.dataframe.from_pandas(frame[:1].assign(row=-1).set_index("k"))
    Path("mine").mkdir()
    notree.dask.load(store, "t", later, staging="mine")
    assert list(Path("mine").iterdir()) == []
    assert store.query("SELECT * FROM t WHERE row = -1").count() == 1
    assert store.table("t").count() == len(last_rows)


def test_files_give_the_table_that_one_process_does(client, store, files):
    table = notree.dask.load(store, "t", files, key="k")
    assert_equals_one_process(store, table, files)
    assert list(table.columns.values()) == ["text", "text", "float", "date", "boolean"]


def test_a_folder_gives_the_columns_of_its_paths_and_a_dump_its_nulls(client, store):
    for year in (2023, 2024):
        Path(f"sales/year={year}").mkdir(parents=True)
        Path(f"sales/year={year}/part.tsv").write_text("k\ts\n1\ta\\nb\n2\t\\N\n")
    table = notree.dask.load(store, "t", "sales", key=["year", "k"])
    expected = [(k, s, y) for y in (2023, 2024) for k, s in [(1, "a\nb"), (2, None)]]
    assert store.query(f"SELECT * FROM {table.name}").fetchall() == expected


def sabotage(function, marker):
    """Has this worker die after the first part that anyone writes with the function."""
    from notree import _native

    real = getattr(_native, function)

    def sabotaged(folder, *arguments):
        real(folder, *arguments)
        try:
            marker.touch(exist_ok=False)
        except FileExistsError:
            return
        os.kill(os.getpid(), signal.SIGKILL)

    setattr(_native, function, sabotaged)


@pytest.mark.parametrize("function", ["write_part", "merge_parts"])
def test_a_worker_may_be_killed_midway(client, store, frame, function):
    marker = Path("killed").absolute()
    client.wait_for_workers(2)
    client.run(sabotage, function, marker)
    table = notree.dask.load(store, "t", dask.dataframe.from_pandas(frame, npartitions=6), key="k")
    assert marker.exists()
    assert_equals_one_process(store, table, frame)
    client.restart()


def test_every_task_may_run_twice(client, store, files, monkeypatch):
    compute, first_runs = client.compute, []

    def twice(tasks):
        # Pickled, or the scheduler would know them for the same tasks and run each once.
        hidden = [cloudpickle.dumps(task) for task in tasks]
        runs = client.map(lambda task: cloudpickle.loads(task).compute(scheduler="sync"), hidden)
        first_runs.extend(client.gather(runs))
        return compute(tasks)

    monkeypatch.setattr(client, "compute", twice)
    assert_equals_one_process(store, notree.dask.load(store, "t", files, key="k"), files)
    assert len(first_runs) > 2 * len(files)


def test_a_bad_row_on_a_worker_leaves_nothing(client, store, files):
    Path("bad.csv").write_text("k,row\na,1,2\n")
    with pytest.raises(notree.InputError, match="bad.csv: line 2"):
        notree.dask.load(store, "t", [*files, "bad.csv"], key="k")
    assert store.tables() == [] and not Path("db.staging").exists()


DRIVER = """
import sys, time, distributed, notree, notree.dask
def stall(*arguments):
    print("the parts are written", flush=True)
    time.sleep(600)
notree.dask._cuts = stall
notree.dask.load(notree.open("db"), "t", sys.argv[2:], key="k", client=distributed.Client(sys.argv[1]))
"""


def test_a_killed_driver_leaves_the_store_unchanged_and_leftovers_that_can_be_cleaned(
    client, files
):
    with notree.open("db") as store:
        store.load("t", pa.table({"k": ["before"]}), key="k")
    before = {path: path.read_bytes() for path in Path("db").iterdir()}
    arguments = [sys.executable, "-c", DRIVER, client.scheduler.address, *files]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE) as driver:
        assert driver.stdout.readline() == b"the parts are written\n"
        with notree.open("db", read_only=True) as reader:
            assert notree.dask.clean(reader) == 0
        driver.kill()
    assert {path: path.read_bytes() for path in Path("db").iterdir()} == before
    assert len(list(Path("db.staging").glob("*/*/PART"))) == len(files)
    with notree.open("db") as store:
        assert notree.dask.clean(store) == 1
    assert not Path("db.staging").exists()


@pytest.mark.parametrize("mode", [0o700, 0o750, 0o755])
def test_staging_is_no_more_readable_than_the_store(client, store, files, monkeypatch, mode):
    cuts, seen = notree.dask._cuts, []

    def look(parts, ranges):
        seen.append(parts[0].folder.parent.stat().st_mode & 0o777)
        return cuts(parts, ranges)

    monkeypatch.setattr(notree.dask, "_cuts", look)
    store.path.chmod(mode)
    notree.dask.load(store, "t", files[:1], key="k", client=client)
    assert seen == [mode]
