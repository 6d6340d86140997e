import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command():
    """Runs the `notree` command, and gives what it prints."""
    program = os.environ.get("NOTREE", ROOT / "target/debug/notree")

    def run(*arguments):
        done = subprocess.run([program, *arguments], capture_output=True, check=False)
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout.decode()

    return run


@pytest.fixture
def shared_data():
    return Path(os.environ.get("NOTREE_SHARED", ROOT.parent / "shared")) / "data"
