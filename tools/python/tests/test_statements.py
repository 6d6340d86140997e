"""Aggregates and arithmetic over real flights, against DuckDB."""

import duckdb
import pyarrow as pa
import pytest

KEY = ["time_hour", "carrier", "flight"]

STATEMENTS = [
    "SELECT count(*), count(tailnum), count(DISTINCT tailnum), count(DISTINCT dest) FROM flights",
    "SELECT min(time_hour), max(time_hour), min(tailnum), max(arr_delay), sum(air_time) FROM flights",
    "SELECT avg(dep_delay), avg(distance / air_time), sum(distance * 1.25) FROM flights",
    "SELECT sum(distance), max(dest), count(dest) FROM flights WHERE distance < 0",
    "SELECT origin, dest, count(DISTINCT carrier) AS n FROM flights GROUP BY 1, 2 ORDER BY 1, 2",
    "SELECT tailnum, avg(arr_delay) AS late FROM flights GROUP BY 1 HAVING late > 100 ORDER BY 1",
    "SELECT dest, sum(distance) AS distance FROM flights GROUP BY 1 HAVING distance > 9e6 ORDER BY 2",
    "SELECT dep_time % 100 AS m, max(flight) - min(flight) FROM flights GROUP BY m ORDER BY m",
    "SELECT f.carrier FROM flights f GROUP BY f.carrier ORDER BY sum(f.dep_delay) / count(*) DESC",
    "SELECT month FROM flights GROUP BY 1 HAVING min(time_hour) >= '2013-10-01' ORDER BY 1",
    "SELECT count(*) FROM flights WHERE arr_delay > dep_delay OR origin >= dest",
    "SELECT count(*) FROM flights WHERE dep_time BETWEEN sched_dep_time - 5 AND sched_dep_time",
    "SELECT count(*) FROM flights WHERE NOT (arr_delay - dep_delay IN (0, 1)) AND -day < -2.5",
    "SELECT dep_delay - arr_delay AS gain FROM flights ORDER BY gain DESC LIMIT 20 OFFSET 3",
    "SELECT DISTINCT 'day', day FROM flights ORDER BY day DESC",
    "SELECT DISTINCT -hour AS hour FROM flights ORDER BY (hour)",
]


def rows_of(data):
    return list(zip(*(column.to_pylist() for column in pa.table(data).columns), strict=True))


def test_statements_give_the_rows_of_duckdb_settled_changed_and_on_a_view(store, shared_data):
    duck = duckdb.connect().execute("SET enable_progress_bar = false; SET TimeZone = 'UTC'")
    file = str(shared_data / "flights.csv.zst")
    duck.execute("CREATE TABLE flights AS FROM read_csv(?, nullstr = 'NA') LIMIT 200000", [file])
    table = store.load("flights", duck.table("flights").to_arrow_table(), key=KEY, settle=True)

    def compare(source):
        for sql in STATEMENTS:
            found, expected = rows_of(source.query(sql)), rows_of(duck.sql(sql).to_arrow_table())
            assert len(found) == len(expected) > 0, sql
            for ours, theirs in zip(found, expected, strict=True):
                close = [pytest.approx(one) if isinstance(one, float) else one for one in theirs]
                assert list(ours) == close, sql

    compare(store)
    duck.execute("UPDATE flights SET dep_delay = NULL, distance = 1 WHERE flight % 97 = 0")
    table.upsert(duck.sql("FROM flights WHERE flight % 97 = 0").to_arrow_table())
    duck.execute("DELETE FROM flights WHERE air_time - day = 100")
    assert table.delete_where("air_time - day = ?", [100]) > 0
    compare(store)
    compare(table.view())
