"""A filter that is pushed down keeps the rows that its library keeps of a plain scan."""

import os
from random import Random

import duckdb
import polars
import pyarrow
import pytest
from random_filters import COLUMNS, random_filter, random_row

SEED = int(os.environ.get("NOTREE_SEED", "1"))
FILTERS = 300
ROWS = 300


@pytest.fixture(params=["settled", "unsettled", "changed"])
def table(request, store):
    random = Random(SEED)
    types = {name: kind for name, (kind, _) in COLUMNS.items()}
    table = store.create_table("t", {"id": "integer", **types}, key="id")
    table.upsert([random_row(random, number) for number in range(ROWS)])
    if request.param != "unsettled":
        table.settle()
    if request.param == "changed":
        table.upsert([random_row(random, random.randrange(ROWS + 30)) for _ in range(60)])
        table.delete(random.sample(range(ROWS), 30))
    assert table.settled == (request.param == "settled")
    return table


def check(request, spelled, plain, pushed, refusals):
    """`plain` and `pushed` give the ids of a filter's rows."""
    random, telling = Random(f"{SEED} {request.node.name}"), 0
    for _ in range(FILTERS):
        if (filter := spelled(random_filter(random))) is None:
            continue
        try:
            expected = plain(filter)
        except refusals:
            continue
        assert pushed(filter) == expected, f"seed {SEED}: {filter}"
        telling += 0 < len(expected) < ROWS - 30
    assert telling > FILTERS / 4


def test_duckdb_keeps_the_same_rows(request, table):
    database = duckdb.connect()
    database.register("stream", table)
    database.register("pushed", table.dataset())
    database.execute("CREATE TABLE plain AS FROM stream")

    def ids(source):
        return lambda sql: database.execute(f"SELECT id FROM {source} WHERE {sql}").fetchall()

    check(request, lambda one: one.sql, ids("plain"), ids("pushed"), duckdb.Error)


def test_pyarrow_keeps_the_same_rows(request, table):
    rows, dataset = pyarrow.table(table), table.dataset()

    def pushed(filter):
        ids = dataset.to_table(["id"], filter)["id"].to_pylist()
        assert dataset.count_rows(filter) == len(ids)
        return ids

    def plain(filter):
        return rows.filter(filter)["id"].to_pylist()

    check(request, lambda one: one.arrow, plain, pushed, pyarrow.ArrowException)


def test_polars_keeps_the_same_rows(request, table):
    def ids(source):
        return lambda filter: source.filter(filter).select("id").collect()["id"].to_list()

    plain, pushed = ids(polars.DataFrame(table).lazy()), ids(table.lazy())
    check(request, lambda one: one.polars, plain, pushed, polars.exceptions.PolarsError)
