"""The dicts that tell of a store, and of the work on it."""

from datetime import timedelta
from typing import TypedDict


class KeyspaceStats(TypedDict):
    """A table or a keyspace, without the latest writes, which only the store's figures have."""

    depth: int
    disk_bytes: int
    live_bytes: int
    dead_bytes: int
    records: int
    records_are_exact: bool
    settled: bool


class Stats(TypedDict):
    """A store as it is now, and the work that it has done since it was opened."""

    format_version: int
    depth: int
    disk_bytes: int
    live_bytes: int
    dead_bytes: int
    raw_bytes: int
    memory_bytes: int
    sort_bytes_written: int
    merge_bytes_read: int
    merge_bytes_written: int
    write_waits: int
    write_wait_time: timedelta
    tables: dict[str, KeyspaceStats]
    keyspaces: dict[str, KeyspaceStats]


class CompactionReport(TypedDict):
    """What a compaction has done."""

    depth_before: int
    depth_after: int
    bytes_read: int
    bytes_written: int


class Verification(TypedDict):
    """What has been read and found sound."""

    runs: int
    bytes: int
