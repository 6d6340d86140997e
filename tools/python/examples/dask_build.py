"""Builds a table on two worker processes. For a real cluster, give `Client` its address.

python dask_build.py STORE
"""

import sys

import dask.dataframe
import pandas
from distributed import Client

import notree
import notree.dask


def day(number: int) -> pandas.DataFrame:
    users = [f"user {row * 7919 % 1000}" for row in range(number, 50_000, 3)]
    return pandas.DataFrame({"user": users, "day": number})


if __name__ == "__main__":
    with (
        Client(n_workers=2, host="127.0.0.1", dashboard_address=None),
        notree.open(sys.argv[1]) as store,
    ):
        events = notree.dask.load(
            store, "events", dask.dataframe.from_map(day, range(8)), key="user"
        )
        print(events.count(), "users; settled:", events.settled)
