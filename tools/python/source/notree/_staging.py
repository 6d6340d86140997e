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
    descriptor = os.open(folder / "LOCK", os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | flags)
        yield
    finally:
        os.close(descriptor)


def _create_like(folder: Path, store: Path) -> None:
    """Parts hold the store's rows, so their folder lets in nobody whom the store's keeps out."""
    try:
        model = store.stat()
    except FileNotFoundError:
        # The store has been moved since it was opened.
        folder.mkdir(0o700, parents=True)
        return
    folder.mkdir(model.st_mode & 0o777 | 0o700, parents=True)
    if folder.stat().st_gid != model.st_gid:
        try:
            os.chown(folder, -1, model.st_gid)
        except OSError:
            # Its group is then others to the store, and may do only what they may.
            mode = folder.stat().st_mode
            folder.chmod(mode & ~0o070 | mode & (mode & 0o007) << 3)


@contextmanager
def build(staging: Path, store: Path) -> Iterator[Path]:
    """A new folder, which is removed at the end unless the process is killed."""
    folder = staging / f"build-{uuid.uuid4().hex}"
    _create_like(folder, store)
    try:
        with _locked(folder):
            yield folder
    finally:
        _remove(folder)


def clean(staging: Path) -> int:
    folders = [folder for folder in staging.glob("build-*") if _BUILD.fullmatch(folder.name)]
    return sum(_remove(folder) for folder in folders if _is_abandoned(folder))


def _is_abandoned(folder: Path) -> bool:
    """No build takes up a folder again, so the answer holds after the lock has been closed."""
    try:
        with _locked(folder, fcntl.LOCK_NB):
            return True
    except (BlockingIOError, FileNotFoundError):
        return False


def _remove(folder: Path) -> bool:
    """Tells whether it is gone. Its lock must be closed, since NFS keeps a file that is open."""
    # A worker that has not heard of the end may still be writing. What it leaves is cleaned later.
    shutil.rmtree(folder, ignore_errors=True)
    # A folder that the user has chosen is theirs.
    if folder.parent.name.endswith(_ENDING):
        with suppress(OSError):
            folder.parent.rmdir()
    return not folder.exists()
