"""Changes to real flights, against DuckDB's window query over them.

One flight in 25 takes part, or all of them if NOTREE_ALL_FLIGHTS is set.
"""

import os

import dask.dataframe
import duckdb
import pandas
import pyarrow as pa
from faults import tasks_failing_once

import notree
import notree.dask

KEY = ["time_hour", "carrier", "flight"]
RULES = {"key": KEY, "version_by": "version", "deleted_by": "gone"}
STRIDE = 1 if os.environ.get("NOTREE_ALL_FLIGHTS") else 25

# A flight has up to four versions, a seventh of which delete it. A third of them come twice.
CHANGES = """
CREATE TABLE changes AS
WITH flights AS (
    SELECT *, hash(time_hour, carrier, flight) AS noise FROM read_csv($file, nullstr = 'NA')
), versions AS (
    SELECT * REPLACE (arr_delay + version AS arr_delay, if(version = 2, NULL, tailnum) AS tailnum),
        hash(noise, version) % 7 = 0 AS gone
    FROM flights, range(4) AS numbers(version)
    WHERE noise % $stride = 0 AND version <= noise // $stride % 4
)
SELECT * EXCLUDE (noise, copy), row_number() OVER (ORDER BY hash(noise, version, copy)) AS arrival
FROM versions, range(2) AS copies(copy)
WHERE copy = 0 OR hash(version, noise) % 3 = 0
"""

WINNERS = """
FROM changes QUALIFY NOT gone AND 1 = row_number()
    OVER (PARTITION BY time_hour, carrier, flight ORDER BY version DESC, arrival DESC)
ORDER BY time_hour, carrier, flight
"""

# Changes that come after a later version: one that deletes, and one that does not.
LATE = """
SELECT DISTINCT newer.gone FROM changes AS late JOIN changes AS newer USING (time_hour, carrier, flight)
WHERE newer.version > late.version AND newer.arrival < late.arrival
"""

DELETED_SINCE = (
    f"FROM changes ANTI JOIN ({WINNERS}) USING (time_hour, carrier, flight) WHERE NOT gone"
)


def test_changes_give_the_rows_of_a_window_query_on_every_path(shared_data, command, client):
    truth = duckdb.connect().execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
    truth.execute(CHANGES, {"file": str(shared_data / "flights.csv.zst"), "stride": STRIDE})
    changes = truth.sql("FROM changes ORDER BY arrival").to_arrow_table()
    expected = truth.sql(WINNERS).to_arrow_table()
    assert len(truth.sql(LATE).fetchall()) == 2 and len(changes) > 3 * len(expected) > 0

    def check(result):
        assert pa.table(result).equals(expected) and result.count() == len(expected)

    in_order = f"SELECT * FROM flights ORDER BY {', '.join(KEY)}"
    step = len(changes) // 24 + 1
    pieces = [changes.slice(first, step) for first in range(0, len(changes), step)]
    with notree.open("db") as store:
        table = store.create_table("flights", changes.schema, **RULES)
        for piece in pieces[:6]:
            store.load("flights", piece, settle=False)
        early_view = table.view()
        for piece in pieces[6:12]:
            table.upsert(piece)
        table.settle()
        for piece in pieces[12:]:
            table.upsert(piece)
        check(table)
        check(early_view.query(in_order))
        check(table.view().query(in_order))

    command("compact", "db", "--into", "copy")
    with notree.open("db") as store:
        store.settle()
        assert store.table("flights").settled
        check(store.table("flights"))

    with notree.open("copy") as store:
        table = store.table("flights")
        check(table)
        # The copy still knows what was deleted, so old versions do not come back.
        table.upsert(truth.sql(DELETED_SINCE).to_arrow_table())
        check(table)

    frame = dask.dataframe.from_pandas(changes.to_pandas(types_mapper=pandas.ArrowDtype), 8)
    with notree.open("built") as store, tasks_failing_once(client):
        check(notree.dask.load(store, "flights", frame, retries=1, **RULES))
