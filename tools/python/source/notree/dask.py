"""Bulk builds on a Dask cluster, with the `dask` extra.

Workers write parts to a shared folder, key ranges are picked from samples, workers merge one range
each, and the driver adopts the result. Only names, schemas and sampled keys reach the driver.

Each run of a task writes a folder of its own, and only one that has finished is ever named. So a
task can be killed, or run twice, without harm.

A sum counts each row once, because each partition is in exactly one part that is named, each key
is in exactly one range, and the merged parts are adopted in one commit and their inputs never.
"""

import os
import shutil
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeAlias, Unpack

import dask.dataframe
import pandas
import pyarrow
from dask.delayed import delayed
from distributed import Client, get_client

from notree import _frame_types, _native, _staging
from notree._arguments import (
    AnyPath,
    ArrowStream,
    NamedOption,
    Names,
    ReadingOptions,
    Size,
    to_files,
    to_options,
    to_size,
    to_stream,
)
from notree._frame_types import Survey
from notree._loads import note_outcome
from notree._rules import Combine, Expiry, GivenRules, to_rules
from notree._store import Store
from notree._table import Table
from notree.errors import InputError

__all__ = ["clean", "load"]

_SAMPLES_PER_RANGE = 64
_RANGES_PER_THREAD = 2

_Compute: TypeAlias = Callable[[list[Any]], list[Any]]


@dataclass(frozen=True)
class _Written:
    folder: Path
    disk_bytes: int
    samples: list[bytes]


@dataclass(frozen=True)
class _Job:
    """What every task is told. Its methods are the tasks."""

    folder: Path
    key: list[str]
    rules: GivenRules
    existing_schema: str | None
    reading: list[NamedOption]
    budget: tuple[int | None, int | None]
    samples_per_part: int

    def survey(self, file: str) -> str:
        return self._files().survey(file)

    def assign(self, surveys: list[str]) -> list[str]:
        return self._files().assign(surveys)

    def write_file(self, file: str, assignment: str) -> _Written:
        folder = self._new_folder()
        self._files().write_part(file, assignment, folder)
        return self._sampled(folder)

    def schema_of(self, meta: Survey, partitions: list[Survey]) -> str:
        return _native.schema_of(_frame_types.columns_of(meta, partitions), self.key, self.rules)

    def try_frame(
        self, frame: pandas.DataFrame, meta: Survey, guess: str | None
    ) -> tuple[Survey, _Written | None]:
        """Surveys a partition, and writes it if it bears out the guess at the schema."""
        rows = pyarrow.table(to_stream(frame))
        seen = _frame_types.survey(rows)
        if guess is None or self.schema_of(meta, [seen]) != guess:
            return seen, None
        return seen, self._write_rows(rows, guess)

    def write_frame(self, frame: pandas.DataFrame, schema: str) -> _Written:
        return self._write_rows(to_stream(frame), schema)

    def merge(self, parts: list[AnyPath], start: bytes, stop: bytes | None) -> Path:
        folder = self._new_folder()
        _native.merge_parts(folder, parts, start, stop, self.budget)
        _native.verify_part(folder)
        return folder

    def _write_rows(self, rows: ArrowStream, schema: str) -> _Written:
        folder = self._new_folder()
        _native.write_part(folder, rows, schema, self.budget)
        return self._sampled(folder)

    def _files(self) -> _native.SharedLoad:
        return _native.SharedLoad(
            self.key, self.rules, self.existing_schema, self.reading, self.budget
        )

    def _new_folder(self) -> Path:
        if not self.folder.is_dir():
            raise InputError(f"this worker cannot see {self.folder}; staging must be shared")
        return self.folder / uuid.uuid4().hex

    def _sampled(self, folder: Path) -> _Written:
        return _Written(folder, *_native.sample_part(folder, self.samples_per_part))


def _write_frames(
    job: _Job, meta_frame: pandas.DataFrame, frames: list[Any], compute: _Compute
) -> list[_Written]:
    """Each partition is computed once if the table or `meta` tells the types, and else twice."""
    if job.existing_schema is not None:
        return compute([delayed(job.write_frame)(frame, job.existing_schema) for frame in frames])
    meta = _frame_types.survey(pyarrow.table(to_stream(meta_frame)))
    try:
        guess = job.schema_of(meta, [])
    except InputError:
        # A rule may suit the type that a column of objects turns out to have.
        if all(seen.is_typed for seen in meta.values()):
            raise
        guess = None
    # As a part of the function, `meta` is not searched for tasks.
    attempt = delayed(partial(job.try_frame, meta=meta, guess=guess))
    surveys, written = zip(*compute([attempt(frame) for frame in frames]), strict=True)
    schema = job.schema_of(meta, list(surveys))
    if schema == guess and None not in written:
        return list(written)
    for part in filter(None, written):
        shutil.rmtree(part.folder, ignore_errors=True)
    return compute([delayed(job.write_frame)(frame, schema) for frame in frames])


def _cuts(parts: list[_Written], ranges: int) -> list[bytes]:
    """Keys that divide the bytes of all parts into about so many equal ranges."""
    samples = [(key, part.disk_bytes / len(part.samples)) for part in parts for key in part.samples]
    share = sum(weight for _, weight in samples) / ranges
    cuts: list[bytes] = []
    passed = 0.0
    for key, weight in sorted(samples):
        passed += weight
        if passed >= share * (len(cuts) + 1) and len(cuts) + 1 < ranges and [key] != cuts[-1:]:
            cuts.append(key)
    return cuts


def load(
    store: Store,
    name: str,
    data: dask.dataframe.DataFrame | AnyPath | Sequence[AnyPath],
    *,
    key: Names | None = None,
    version_by: str | None = None,
    deleted_by: str | None = None,
    combine: Mapping[str, Combine] | None = None,
    expire: Expiry | None = None,
    client: Client | None = None,
    staging: AnyPath | None = None,
    ranges: int | None = None,
    memory: Size | None = None,
    retries: int = 0,
    **reading: Unpack[ReadingOptions],
) -> Table:
    """Loads a Dask DataFrame or files into a table, all or nothing. A later partition wins a key.

    Every worker must see the files and `staging` under the same paths as the driver. That is by
    default the store's folder with `.staging` added, and should be on the store's file system, or
    the result is copied. `ranges` is two for each thread of the cluster by default. `memory` is
    the budget of each task. A table that was empty is settled afterwards.

    The rules are as for `Store.load`, and take the rows in the order of the partitions. A task
    that raises is run again up to `retries` times, and its rows still count once.
    """
    client = client or get_client()
    key = store._key(name, key)
    if not key:
        raise InputError("a build on a cluster needs a key")
    if ranges is None:
        ranges = _RANGES_PER_THREAD * max(1, sum(client.nthreads().values()))
    elif ranges < 1:
        raise InputError("there must be at least one range")
    if retries < 0:
        raise InputError("retries cannot be negative")
    existing = store.table(name)._native.schema() if name in store.tables() else None
    rules = to_rules(version_by, deleted_by, combine, expire)
    _native.check_rules(rules, existing)
    is_frame = isinstance(data, dask.dataframe.DataFrame)
    if is_frame and reading:
        raise TypeError("options for reading files do not apply to a DataFrame")
    options, budget = to_options(reading), (to_size(memory), 1)
    sources: list[Any]
    if isinstance(data, dask.dataframe.DataFrame):
        sources = data.to_delayed()
    else:
        files = _native.SharedLoad(key, rules, existing, options, budget)
        sources = [os.fspath(path) for path in files.expand(to_files(data), store.path)]

    def compute(tasks: list[Any]) -> list[Any]:
        futures = client.compute(tasks, retries=retries) if retries else client.compute(tasks)
        return list(client.gather(futures))

    samples = max(16, _SAMPLES_PER_RANGE * ranges // len(sources))
    watch = _native.Watch(None)
    try:
        with _staging.build(_staging_of(store, staging), store.path) as folder:
            job = _Job(folder, key, rules, existing, options, budget, samples)
            if isinstance(data, dask.dataframe.DataFrame):
                parts = _write_frames(job, data._meta, sources, compute)
            else:
                assignments = job.assign(compute([delayed(job.survey)(file) for file in sources]))
                parts = compute(list(map(delayed(job.write_file), sources, assignments)))

            # As one task of the graph, the names are sent once and not with every range.
            folders = delayed([part.folder for part in parts], traverse=False)
            bounds = pairwise([b"", *_cuts(parts, ranges), None])
            merged = compute([delayed(job.merge)(folders, start, stop) for start, stop in bounds])
            store._native.adopt(name, merged, True, watch)
        return store.table(name)
    except BaseException as failure:
        # Another build would make other parts, which the table could not know for the same.
        note_outcome(failure, watch)
        raise


def clean(store: Store, staging: AnyPath | None = None) -> int:
    """Removes what killed builds have left, and counts them. Builds that are running are safe."""
    return _staging.clean(_staging_of(store, staging))


def _staging_of(store: Store, given: AnyPath | None) -> Path:
    staging = _staging.beside(store.path.resolve()) if given is None else Path(given).resolve()
    if staging.is_relative_to(store.path.resolve()):
        raise InputError("the store's own folder is no place for staging")
    return staging
