"""An embedded store for data that arrives fast, in any order, and outgrows memory.

>>> with notree.open("db") as store:
...     events = store.load("events", "events.csv.gz", key="id")
...     duckdb.sql("SELECT city, count(*) FROM events GROUP BY city").show()
"""

from notree._arguments import ArrowStream, ReadingOptions
from notree._batch import Batch
from notree._counters import Counters
from notree._figures import CompactionReport, KeyspaceStats, Stats, Verification
from notree._keyspace import Keyspace
from notree._progress import Progress
from notree._result import Result, View
from notree._rules import Rules
from notree._store import Store, open
from notree._table import Table
from notree.errors import (
    ClosedError,
    ConflictError,
    DamagedError,
    DiskError,
    Error,
    InputError,
    LockedError,
    NotFoundError,
    PartError,
    ReadOnlyError,
)

__all__ = [
    "ArrowStream",
    "Batch",
    "ClosedError",
    "CompactionReport",
    "ConflictError",
    "Counters",
    "DamagedError",
    "DiskError",
    "Error",
    "InputError",
    "Keyspace",
    "KeyspaceStats",
    "LockedError",
    "NotFoundError",
    "PartError",
    "Progress",
    "ReadOnlyError",
    "ReadingOptions",
    "Result",
    "Rules",
    "Stats",
    "Store",
    "Table",
    "Verification",
    "View",
    "open",
]
