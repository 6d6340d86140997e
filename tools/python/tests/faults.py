"""Has a task on a cluster fail after its work is done."""

from contextlib import contextmanager
from pathlib import Path

# The step of `notree.dask._Job` that comes after a part is written, and after a range is merged.
LAST_STEPS = ["sample_part", "verify_part"]


def _patch(name, marker):
    from notree import _native

    real = getattr(_native, name)

    def failing_once(*arguments):
        try:
            marker.touch(exist_ok=False)
        except FileExistsError:
            return real(*arguments)
        raise OSError("the task fails once")

    failing_once.real = real
    setattr(_native, name, failing_once)


def _restore(name):
    from notree import _native

    setattr(_native, name, getattr(_native, name).real)


@contextmanager
def tasks_failing_once(client, steps=LAST_STEPS):
    """At each step, the first task that gets there raises, and leaves its finished part behind."""
    client.wait_for_workers(2)
    markers = {name: Path(f"failed-{name}").absolute() for name in steps}
    for name, marker in markers.items():
        marker.unlink(missing_ok=True)
        client.run(_patch, name, marker)
    try:
        yield
    finally:
        for name in steps:
            client.run(_restore, name)
    assert all(marker.exists() for marker in markers.values())
