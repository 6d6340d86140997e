"""The rules of a table, as they are given and as the native module takes them."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Literal, TypeAlias, TypedDict

from notree.errors import InputError

Combine: TypeAlias = Literal["last", "first", "last_non_null", "sum", "min", "max"]
Expiry: TypeAlias = tuple[str, str | timedelta]
Pairs: TypeAlias = list[tuple[str, str]]
GivenRules: TypeAlias = tuple[str | None, str | None, Pairs, Expiry | None]


class Rules(TypedDict, total=False):
    """How the rows of one key combine. Each entry is the argument that gives that rule."""

    version_by: str
    deleted_by: str
    combine: dict[str, Combine]
    expire: tuple[str, timedelta]


def to_rules(
    version_by: str | None,
    deleted_by: str | None,
    combine: Mapping[str, Combine] | None,
    expire: Expiry | None,
) -> GivenRules:
    for name, column in [("version_by", version_by), ("deleted_by", deleted_by)]:
        if not isinstance(column, str | None):
            raise InputError(f"{name} is the name of one column, not {column!r}")
    return version_by, deleted_by, to_pairs("combine", combine, '{"n": "sum"}'), to_expiry(expire)


def to_pairs(name: str, given: Mapping[str, str] | None, example: str) -> Pairs:
    """The entries of an argument that gives some text for each of some columns."""
    if given is None:
        return []
    if not isinstance(given, Mapping):
        raise InputError(f"{name} is a dict such as {example}, not {given!r}")
    for column, text in given.items():
        if not isinstance(column, str) or not isinstance(text, str):
            raise InputError(f"{name} is a dict such as {example}, but has {column!r}: {text!r}")
    return list(given.items())


def to_expiry(expire: Expiry | None) -> Expiry | None:
    match expire:
        case None:
            return None
        case (str(column), timedelta() as age) if age < timedelta(0):
            raise InputError(f"cannot expire {column!r} after a negative age")
        case (str(column), str() | timedelta() as age):
            return column, age
    raise InputError(f'expire is a column and an age, such as ("at", "30d"), not {expire!r}')
