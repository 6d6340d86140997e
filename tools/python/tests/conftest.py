import os
import signal
import subprocess
from pathlib import Path

import pytest

import notree

ROOT = Path(__file__).resolve().parents[3]

# Variables that change what this package, Dask or a child's Python does.
SETTINGS = ("NOTREE_TMPDIR", "DASK_", "PYTHONOPTIMIZE", "PYTHONWARNINGS", "PYTHONINSPECT")


def pytest_configure():
    """Undoes what the process has inherited, before any library or cluster takes it up."""
    # A background shell ignores SIGINT, and Python then sets no handler for it.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for number in (signal.SIGTERM, signal.SIGCHLD):
        signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    os.umask(0o022)
    for name in [name for name in os.environ if name.startswith(SETTINGS)]:
        del os.environ[name]
    # Dask would otherwise read the user's configuration.
    os.environ["DASK_CONFIG"] = os.environ["DASK_ROOT_CONFIG"] = os.devnull
    # A cluster closes a worker for good if it is absent this long after it was lost, even if it has
    # been back in between. Tests kill workers in a row, and could be left waiting with none.
    os.environ["DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT"] = "1d"


@pytest.fixture
def tmp_path(tmp_path_factory):
    """Not named after the test: errors give paths, so its name's words would match any message."""
    return tmp_path_factory.mktemp("t")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))


@pytest.fixture
def store():
    with notree.open("db") as store:
        yield store


@pytest.fixture
def command():
    """Runs the `notree` command, and gives what it prints."""
    program = os.environ.get("NOTREE", ROOT / "target/debug/notree")

    def run(*arguments):
        done = subprocess.run([program, *arguments], input=b"", capture_output=True, check=False)
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout.decode()

    return run


@pytest.fixture
def shared_data():
    return Path(os.environ.get("NOTREE_SHARED", ROOT.parent / "shared")) / "data"


@pytest.fixture(scope="session")
def client():
    """A cluster of two worker processes."""
    # Dask reads its configuration as it is imported, which must be after `pytest_configure`.
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client
