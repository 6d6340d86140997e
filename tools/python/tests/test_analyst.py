"""The first statements that an analyst tries on real flights, against DuckDB."""

import re

import duckdb
import pytest

import notree

KEY = ["year", "month", "day", "carrier", "flight", "origin"]


def is_alike(ours, theirs):
    close = [
        [pytest.approx(one) if isinstance(one, float) else one for one in row] for row in theirs
    ]
    return [list(row) for row in ours] == close


def rows_of(table):
    return list(zip(*(column.to_pylist() for column in table.columns), strict=True))


def has_the_rows_of_duckdb(sql, ours, duck):
    """A limit may cut through ties. So each row must be one of the whole result, and in its place."""
    if sql.startswith("DESCRIBE"):
        # Each has its own names for types.
        return ours.column("column_name").to_pylist() == [
            name for name, *_ in duck.sql(sql).fetchall()
        ]
    if sql.startswith(("UPDATE", "DELETE")):
        return rows_of(ours) == duck.execute(sql).fetchall()
    theirs = duck.sql(sql).to_arrow_table()
    if is_alike(rows_of(ours), rows_of(theirs)):
        return True
    if not (limited := re.fullmatch(r"(.* ORDER BY .* DESC) LIMIT \d+", sql)):
        return False
    whole = set(rows_of(duck.sql(limited[1]).to_arrow_table()))
    return (
        whole.issuperset(rows_of(ours))
        and ours.columns[-1].to_pylist() == theirs.columns[-1].to_pylist()
    )


def refusals(store, shared_data):
    """Runs all the statements. Each is either refused, or has DuckDB's rows."""
    duck = duckdb.connect().execute("SET enable_progress_bar = false; SET TimeZone = 'UTC'")
    for name, key, null in [("flights", KEY, "NA"), ("airports", ["ident"], "")]:
        file = str(shared_data / f"{name}.csv.zst")
        store.load(name, file, key=key, null=null)
        rows = f"FROM read_csv(?, nullstr = ?) ORDER BY {', '.join(key)}"
        duck.execute(f"CREATE TABLE {name} AS {rows}", [file, null])
    lines = (shared_data.parent / "queries/analyst.sql").read_text().splitlines()
    statements = [line.rstrip(";") for line in lines if line.endswith(";")]
    assert len(statements) == 30

    refused = []
    for sql in [*statements, "SELECT count(*), count(tailnum), sum(distance) FROM flights"]:
        try:
            ours = store.query(sql).to_arrow()
        except notree.InputError as error:
            refused.append(str(error))
            continue
        assert has_the_rows_of_duckdb(sql, ours, duck), sql
    return refused


def test_most_need_no_full_sql_and_the_others_name_it(store, shared_data):
    refused = refusals(store, shared_data)
    assert len(refused) <= 7
    assert all("`full-sql`" in message for message in refused)


@pytest.mark.full_sql
def test_with_full_sql_none_is_refused(store, shared_data):
    assert refusals(store, shared_data) == []
