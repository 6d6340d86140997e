"""From Polars into notree, which keeps the last reading of each sensor, and on to DuckDB.

python polars_to_duckdb.py STORE
"""

import sys

import duckdb
import polars

import notree

time = polars.int_range(100_000)
frame = polars.select(sensor=time * 7919 % 1000, time=time, celsius=(time % 400) / 10)

with notree.open(sys.argv[1]) as store:
    readings = store.load("readings", frame, key="sensor")
    print(duckdb.sql("SELECT count(*) AS sensors, median(celsius) FROM readings"))
