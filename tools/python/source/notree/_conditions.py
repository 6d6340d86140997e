"""Conditions that are pushed into a scan, whichever library has asked.

A library's filter is true, false or null for a row. So each part of one is translated for a wanted
outcome, true or false, and a negation only asks for the other outcome.

Invariant: a condition is met by every row that has the wanted outcome. An exact one is met by no
other row.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

# These stay within what the store takes.
MAX_DEPTH = 60
MAX_VALUES = 1_000_000

EPOCH = date(1970, 1, 1)
DAYS = range((date.min - EPOCH).days, (date.max - EPOCH).days + 1)
NANOSECONDS_PER_DAY = 86_400 * 10**9

# For each operator, the one for the other outcome, and the one for swapped operands.
OPPOSITE = {"=": "!=", "!=": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}
MIRRORED = {"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


class Untranslatable(Exception):
    """A part of a filter that only its library can apply."""


@dataclass(frozen=True)
class Condition:
    # As `src/conditions.rs` reads it.
    native: tuple[Any, ...]
    is_exact: bool = True
    depth: int = 0


ALWAYS = Condition(("and", []))
NEVER = Condition(("or", []))
UNKNOWN = Condition(ALWAYS.native, is_exact=False)


def all_of(members: Iterable[Condition]) -> Condition:
    return _group("and", list(members))


def any_of(members: Iterable[Condition]) -> Condition:
    return _group("or", list(members))


def conjunction(members: Iterable[Condition], wanted: bool) -> Condition:
    """An `AND` of members that have been translated for the same outcome."""
    return all_of(members) if wanted else any_of(members)


def disjunction(members: Iterable[Condition], wanted: bool) -> Condition:
    """The same for an `OR`."""
    return any_of(members) if wanted else all_of(members)


def is_null(column: str, wanted: bool) -> Condition:
    return Condition(("is null" if wanted else "is not null", column, []))


def is_in(column: str, values: Sequence[object], wanted: bool) -> Condition:
    """Null for a null. No value may be null."""
    if len(values) > MAX_VALUES:
        return UNKNOWN
    if not values:
        return NEVER if wanted else is_null(column, False)
    return Condition(("in" if wanted else "not in", column, list(values)))


def is_nan(column: str, wanted: bool) -> Condition:
    return is_in(column, [math.nan], wanted)


def compares(column: str, operator: str, value: object, wanted: bool) -> Condition:
    """In the store's order, where NaN equals itself and is above every number, and -0.0 is 0.0."""
    operator = operator if wanted else OPPOSITE[operator]
    if operator in ("=", "!="):
        return is_in(column, [value], operator == "=")
    return Condition((operator, column, [value]))


def is_like(column: str, pattern: str, wanted: bool) -> Condition:
    """The pattern is that of SQL, with a backslash as its escape."""
    return Condition(("like" if wanted else "not like", column, [pattern]))


def escaped(text: str) -> str:
    """The pattern that only this text fits."""
    return text.replace("\\", "\\\\").replace("%", "\\%").replace("_", "\\_")


def date_operand(days: int) -> date:
    if days not in DAYS:
        raise Untranslatable
    return EPOCH + timedelta(days)


def time_operand(nanoseconds: int) -> int:
    if nanoseconds // NANOSECONDS_PER_DAY not in DAYS:
        raise Untranslatable
    return nanoseconds


def _group(operator: str, members: list[Condition]) -> Condition:
    natives, depth = [], 0
    for member in members:
        if member.native[0] == operator:
            natives += member.native[1]
            depth = max(depth, member.depth)
        else:
            natives.append(member.native)
            depth = max(depth, member.depth + 1)
    if depth > MAX_DEPTH:
        return UNKNOWN
    return Condition((operator, natives), all(member.is_exact for member in members), depth)
