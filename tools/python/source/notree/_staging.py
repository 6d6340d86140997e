"""The shared folder that workers write parts into. A build's driver locks its own folder in it."""

import fcntl
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_ENDING = ".staging"
_BUILD = re.compile("build-[0-9a-f]{32}")


def beside(store: Path) -> Path:
    return store.with_name(store.name + _ENDING)


@contextmanager
def _locked(folder: Path, flags: int = 0) -> Iterator[None]:
    descriptor = os.open(folder / "LOCK", os.O_RDWR | os.O_CREAT)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | flags)
        yield
    finally:
        os.close(descriptor)


@contextmanager
def build(staging: Path) -> Iterator[Path]:
    """A new folder, which is removed at the end unless the process is killed."""
    folder = staging / f"build-{uuid.uuid4().hex}"
    folder.mkdir(parents=True)
    with _locked(folder):
        try:
            yield folder
        finally:
            _remove(folder)


def clean(staging: Path) -> int:
    removed = 0
    for folder in list(staging.glob("build-*")):
        with suppress(BlockingIOError, FileNotFoundError):
            if _BUILD.fullmatch(folder.name):
                with _locked(folder, fcntl.LOCK_NB):
                    _remove(folder)
                    removed += 1
    return removed


def _remove(folder: Path) -> None:
    # A worker that has not heard of the end may still be writing. What it leaves is cleaned later.
    shutil.rmtree(folder, ignore_errors=True)
    # A folder that the user has chosen is theirs.
    if folder.parent.name.endswith(_ENDING):
        with suppress(OSError):
            folder.parent.rmdir()
