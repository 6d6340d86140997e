"""The example that applies Debezium's envelopes, against a plain fold over them."""

import json
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import pyarrow as pa
import pytest

import notree

SCRIPT = Path(__file__).parents[1] / "examples/debezium.py"
COMMAND = [sys.executable, SCRIPT, "db", "changes.jsonl", "people", "--key", "id"]
COMMAND += ["--columns", "id=integer", "name=text", "--batch-lines", "7"]


def envelopes(choose, count):
    """Some come late, as after a connector's restart."""
    found, rows = [], {}
    for lsn in range(count):
        key = choose.randrange(200)
        before = rows.pop(key, None)
        operation = choose.choice("uuud" if before else "cr")
        if operation != "d":
            rows[key] = {"id": key, "name": choose.choice([None, f"né {lsn}"])}
        envelope = {"before": before and {"id": key}, "after": rows.get(key), "op": operation}
        found.append(envelope | {"source": {"lsn": lsn}})
    found.sort(key=lambda envelope: envelope["source"]["lsn"] + choose.randrange(500))
    return found, [rows[key] for key in sorted(rows)]


def as_lines(choose, envelopes):
    for envelope in envelopes:
        for message in [envelope, None] if envelope["op"] == "d" else [envelope]:
            wrapped = {"schema": message and {"type": "struct"}, "payload": message}
            yield json.dumps(choose.choice([message, wrapped]), ensure_ascii=False).encode() + b"\n"


def stored():
    with notree.open("db") as store:
        rows = pa.table(store.query("SELECT id, name FROM people")).to_pylist()
        offsets = map(int, store.keyspace("offsets").values())
        return rows, dict(store.counters("applied")), sum(offsets)


def test_each_change_counts_once_however_often_it_is_killed():
    choose = random.Random(1)
    changes, expected = envelopes(choose, 12_000)
    text = b"".join(as_lines(choose, changes))
    # The file grows between the runs, and mostly ends in a torn line.
    lengths = [len(text) * step // 12 for step in range(3, 13)]
    killed = 0
    for length in lengths:
        Path("changes.jsonl").write_bytes(text[:length])
        with subprocess.Popen(COMMAND, stdout=subprocess.PIPE) as program:
            for _ in range(choose.randrange(1, 100)):
                assert program.stdout.readline().startswith(b"applied")
            time.sleep(choose.random() / 500)
            program.kill()
        killed += program.returncode == -signal.SIGKILL and stored()[2] < length - 500
    assert killed > 0

    Path("changes.jsonl").write_bytes(text[:-5])
    subprocess.run(COMMAND, check=True, stdout=subprocess.DEVNULL)
    assert stored()[2] == text.rindex(b"\n", 0, -1) + 1
    Path("changes.jsonl").write_bytes(text)
    counts = Counter(f"people/{envelope['op']}".encode() for envelope in changes)
    for _ in range(2):
        assert f"{len(expected)} rows" in subprocess.check_output(COMMAND, text=True)
        assert stored() == (expected, counts, len(text))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('{"op": "t", "source": {"lsn": 9}}', "operation 't'"),
        ('{"op": "c", "after": {"id": 1, "age": 3}, "source": {"lsn": 9}}', "age"),
        ('{"op": "c", "after": {"id": 1}, "source": {"lsn": null}}', "_version"),
        ('{"op": "c", "aft', "JSONDecodeError"),
    ],
)
def test_a_bad_line_stops_it_before_its_batch(line, words):
    good = '{"op": "c", "after": {"id": 2}, "source": {"lsn": 1}}\n'
    Path("changes.jsonl").write_text(8 * good + line + "\n")
    done = subprocess.run(COMMAND, capture_output=True, text=True, check=False)
    assert done.returncode == 1 and words in done.stderr and "Traceback" not in done.stderr
    assert stored() == ([{"id": 2, "name": None}], {b"people/c": 7}, 7 * len(good))


def test_an_offset_belongs_to_one_file_and_one_table():
    def apply(name, *keys):
        creations = ({"op": "c", "after": {"id": key}, "source": {"lsn": 1}} for key in keys)
        Path(name).write_text("".join(json.dumps(one) + "\n" for one in creations))
        command = [name if word == "changes.jsonl" else word for word in COMMAND]
        errors = subprocess.run(command, capture_output=True, text=True, check=False).stderr
        return [row["id"] for row in stored()[0]], errors

    assert apply("log") == ([], "")
    assert apply("log", 1, 2) == ([1, 2], "")
    assert apply("log", 3) == ([1, 2, 3], "")
    assert apply("rotated", 1, 2, 4) == ([1, 2, 3, 4], "")
    assert stored()[1] == {b"people/c": 4}
    assert "no longer the file" in apply("cut", 1)[1]

    with notree.open("db") as store:
        store.drop_table("people")
    assert apply("log", 3) == ([3], "")
    assert stored()[1] == {b"people/c": 1}
