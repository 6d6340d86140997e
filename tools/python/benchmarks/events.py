"""The events of `notree-bench events`, as Arrow data. DuckDB makes them."""

import duckdb
import pyarrow


def events(rows: int, first: int = 0, stop: int | None = None) -> pyarrow.Table:
    """Some of so many rows, which have three quarters as many keys."""
    keys = rows // 4 * 3
    return (
        duckdb.connect()
        .execute("SET enable_progress_bar = false")
        .sql(f"""
        SELECT printf('%020xk', hash(if(i < {keys}, i, (hash(i) % {keys})::BIGINT))) AS id,
            i AS seq, 'city ' || hash(i + {rows}) % 200 AS city,
            (hash(i + {2 * rows}) % 100000)::BIGINT AS amount, 'note ' || hash(i + {3 * rows}) AS note
        FROM range({first}, {rows if stop is None else stop}) AS rows(i)
    """)
        .to_arrow_table()
    )
