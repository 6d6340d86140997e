"""The first rows of something, as text for a terminal or as HTML for a notebook.

Invariant: the output has a bounded size, and no value is ever taken for markup or a control code.
"""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from html import escape
from itertools import islice
from unicodedata import east_asian_width

MAX_ROWS = 10
MAX_COLUMNS = 20
MAX_CHARACTERS = 40

ELLIPSIS = "…"


class Preview:
    """It reads one row more than it shows, to tell whether there are others."""

    def __init__(self, names: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        first_rows = list(islice(rows, MAX_ROWS + 1))
        self._names = _cells(names)
        self._rows = [_cells(row) for row in first_rows[:MAX_ROWS]]
        count = len(self._rows)
        self._extent = _counted(count, "row")
        if len(first_rows) > count:
            self._extent = f"the first {count} rows"
        if len(names) > MAX_COLUMNS:
            self._extent += f", {MAX_COLUMNS} of {len(names)} columns"

    def text(self) -> str:
        widths = [max(map(_width, column)) for column in zip(self._names, *self._rows, strict=True)]

        def line(cells: list[str]) -> str:
            pairs = zip(cells, widths, strict=True)
            return "  ".join(cell + " " * (width - _width(cell)) for cell, width in pairs).rstrip()

        rule = ["-" * width for width in widths]
        return "\n".join([*map(line, [self._names, rule, *self._rows]), f"({self._extent})"])

    def html(self) -> str:
        def line(tag: str, cells: list[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        head = line("th", self._names)
        body = "".join(line("td", row) for row in self._rows)
        # The classes keep notebooks from reading what is between two dollar signs as a formula.
        table = '<table class="tex2jax_ignore mathjax_ignore">'
        return f"{table}<thead>{head}</thead><tbody>{body}</tbody></table>{paragraph(self._extent)}"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def abridged(items: Sequence[str]) -> str:
    """The first of some items, with commas between them."""
    rest = [f"and {len(items) - MAX_COLUMNS} more"] if len(items) > MAX_COLUMNS else []
    return ", ".join([*items[:MAX_COLUMNS], *rest])


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _cells(values: Sequence[object]) -> list[str]:
    rest = [ELLIPSIS] if len(values) > MAX_COLUMNS else []
    return [*map(_cell, values[:MAX_COLUMNS]), *rest]


def _cell(value: object) -> str:
    whole = format(value, "f") if isinstance(value, Decimal) else str(value)
    start = whole[: MAX_CHARACTERS + 1]
    text = "".join(one if one.isprintable() else repr(one)[1:-1] for one in start)
    return text if len(text) <= MAX_CHARACTERS else text[: MAX_CHARACTERS - 1] + ELLIPSIS


def _width(text: str) -> int:
    return sum(2 if east_asian_width(character) in "WF" else 1 for character in text)
