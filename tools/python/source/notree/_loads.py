"""What all ways of adding rows in bulk have in common."""

from typing import NamedTuple

from notree import _native
from notree._rules import GivenRules


class Request(NamedTuple):
    """The arguments of a load that apply to all kinds of data."""

    name: str
    key: list[str]
    takes_declared: bool
    rules: GivenRules
    on_conflict: str
    replace: bool


def note_outcome(failure: BaseException, watch: _native.Watch) -> None:
    """Ctrl-C may come between any two steps, so only the watch knows whether the commit was first.

    All that follows the commit must be in the `try` block whose handler calls this.
    """
    if watch.is_committed():
        failure.add_note("The rows are in, so do not load them again.")
