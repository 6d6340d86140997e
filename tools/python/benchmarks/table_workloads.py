"""The tables of `tables.py`, as Parquet files, and the statements that are asked of each."""

import subprocess
from pathlib import Path

import duckdb
from table_engines import Workload

SHIPPED = """l_shipdate >= '1994-01-01' AND l_shipdate < '1995-01-01'
    AND l_discount BETWEEN 0.05 AND 0.07 AND l_quantity < 24"""

OF_LINEITEM = [
    "SELECT count(*) FROM lineitem",
    f"SELECT count(*) FROM lineitem WHERE {SHIPPED}",
    f"SELECT sum(l_extendedprice * l_discount) FROM lineitem WHERE {SHIPPED}",
    "SELECT l_returnflag, l_linestatus, count(*) FROM lineitem GROUP BY 1, 2",
    "SELECT l_partkey, count(*) AS n FROM lineitem GROUP BY 1 ORDER BY n DESC LIMIT 5",
    "SELECT count(*) FROM lineitem WHERE l_comment LIKE '%special%requests%'",
    "SELECT * FROM lineitem ORDER BY l_extendedprice DESC LIMIT 10",
    "SELECT * FROM lineitem WHERE l_orderkey = 3000001",
]


def copy(query: str, file: Path) -> None:
    duckdb.connect().execute(f"""
        SET enable_progress_bar = false;
        SET TimeZone = 'UTC';
        COPY ({query}) TO '{file}'
    """)


def lineitem(scale: int, folder: Path) -> Workload:
    """That of TPC-H, shuffled. A file from an earlier run is used again."""
    file = folder / f"lineitem-{scale}.parquet"
    if not file.exists():
        options = [f"--scale-factor={scale}", "--tables=lineitem", f"--output-dir={folder}"]
        subprocess.run(["tpchgen-cli", "parquet", *options], check=True)
        in_order = folder / "lineitem.parquet"
        copy(f"FROM '{in_order}' ORDER BY hash(l_orderkey, l_linenumber)", file)
        in_order.unlink()
    key = ["l_orderkey", "l_linenumber"]
    return Workload("lineitem", file, key, [], OF_LINEITEM, "l_partkey % 100 = 7", "l_quantity")


def flights(csv: Path, statements: Path, folder: Path) -> Workload:
    """The flights of nycflights13, and each SELECT in a file that has one statement a line."""
    file = folder / "flights.parquet"
    copy(f"FROM read_csv('{csv}', nullstr = 'NA')", file)
    lines = statements.read_text().splitlines()
    selects = [line.rstrip(";") for line in lines if line.startswith("SELECT")]
    key = ["year", "month", "day", "carrier", "flight", "origin"]
    nullable = ["dep_time", "dep_delay", "arr_time", "arr_delay", "tailnum", "air_time"]
    changed = "(flight + day + sched_dep_time) % 100 = 7"
    return Workload("flights", file, key, nullable, selects, changed, "distance")
