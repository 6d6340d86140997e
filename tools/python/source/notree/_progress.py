"""How far a load has come, for a function of the caller's or for a bar."""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, TextIO, TypeAlias

Phase: TypeAlias = Literal["receiving", "checking", "loading", "committing", "settling"]

# A bar that nobody asked for appears only once a load has taken so long.
_QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.2
_BAR_CELLS = 20
_NAME_CHARACTERS = 20


@dataclass(frozen=True)
class Progress:
    """Where a load is. Rows and bytes count from zero in each phase that reads them."""

    table: str
    phase: Phase
    rows: int = 0
    total_rows: int | None = None
    bytes: int = 0
    total_bytes: int | None = None

    @property
    def fraction(self) -> float | None:
        """How much of the phase is done, from 0 to 1, if that is known."""
        if self.total_bytes:
            return min(self.bytes / self.total_bytes, 1.0)
        if self.total_rows and self.phase == "loading":
            return min(self.rows / self.total_rows, 1.0)
        return None


ProgressArgument: TypeAlias = bool | Callable[[Progress], object] | None


class Reporter:
    """Passes the progress of one load to whoever is to hear of it."""

    def __init__(self, wanted: ProgressArgument, table: str, data: object) -> None:
        if not (wanted is None or isinstance(wanted, bool) or callable(wanted)):
            raise TypeError(f"progress is True, False or a function, not {wanted!r}")
        self._bar = None if callable(wanted) else _bar_for(wanted)
        self._listener = wanted if callable(wanted) else self._bar
        self._latest = Progress(table, "loading", total_rows=_known_rows(data))

    def report(self, phase: Phase, rows: int, read_bytes: int, total_bytes: int | None) -> None:
        if self._listener is not None:
            self._latest = replace(
                self._latest, phase=phase, rows=rows, bytes=read_bytes, total_bytes=total_bytes
            )
            self._listener(self._latest)

    def begin_settling(self) -> None:
        self.report("settling", self._latest.rows, 0, None)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.erase()


def _known_rows(data: object) -> int | None:
    """`len` will not do, since DuckDB runs a query to answer it."""
    if hasattr(type(data), "num_rows"):
        return int(data.num_rows)  # type: ignore[attr-defined]
    is_frame = type(data).__name__ == "DataFrame" and hasattr(type(data), "shape")
    return int(data.shape[0]) if is_frame else None  # type: ignore[attr-defined]


def _bar_for(wanted: bool | None) -> "_Bar | None":
    # A notebook shows standard error as if something had gone wrong.
    is_notebook = type(sys.stdout).__module__.startswith("ipykernel")
    output = sys.stdout if is_notebook else sys.stderr
    if wanted is False or output is None:
        return None
    if wanted:
        return _Bar(output, 0.0)
    return _Bar(output, _QUIET_SECONDS) if is_notebook or _is_terminal(output) else None


def _is_terminal(output: TextIO) -> bool:
    try:
        return output.isatty()
    except (AttributeError, ValueError):
        return False


class _Bar:
    """One line that is written over, and is gone when the load ends."""

    def __init__(self, output: TextIO, quiet_seconds: float) -> None:
        self._output = output
        self._shown_from = time.monotonic() + quiet_seconds
        self._drawn_at = 0.0
        self._phase: Phase | None = None
        self._width = 0

    def __call__(self, progress: Progress) -> None:
        now = time.monotonic()
        is_due = progress.phase != self._phase or now >= self._drawn_at + _REDRAW_SECONDS
        if now >= self._shown_from and is_due:
            self._drawn_at, self._phase = now, progress.phase
            line = _line(progress)
            self._write(f"\r{line:{self._width}}")
            self._width = max(self._width, len(line))

    def erase(self) -> None:
        if self._width:
            self._write(f"\r{'':{self._width}}\r")

    def _write(self, text: str) -> None:
        """An output that has gone away is no reason to give up a load."""
        try:
            self._output.write(text)
            self._output.flush()
        except (OSError, ValueError):
            self._shown_from = float("inf")


def _line(progress: Progress) -> str:
    parts = [f"{progress.phase} {progress.table[:_NAME_CHARACTERS]!r}"]
    if (fraction := progress.fraction) is not None:
        parts.append(f"[{'#' * int(fraction * _BAR_CELLS):-<{_BAR_CELLS}}] {fraction:4.0%}")
    if progress.rows:
        parts.append(f"{progress.rows:,} rows")
    return " ".join(parts)
