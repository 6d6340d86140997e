"""Random rows, and random filters over them as DuckDB, pyarrow and Polars each spell them."""

import math
import operator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal

import polars
import pyarrow
from pyarrow import compute

NOON = datetime(2024, 5, 1, 12, tzinfo=UTC)
TIMES = [NOON + timedelta(microseconds=step) for step in (-1, 0, 1, 10**6)]
TIMES += [datetime(1969, 12, 31, 23, 59, 59, 999_999, UTC), datetime(2024, 5, 1, tzinfo=UTC)]
TEXTS = ["", "a", "A", "ab", "a\nb", "a%b", "a_b", "a\\b", "a.b", "aéb", "b", "é", "it's", "😀"]

# Each column's type, and the values that its rows have beside null.
COLUMNS = {
    "n": ("integer", [-(2**63), -1, 0, 1, 2, 2**53, 2**53 + 1, 2**63 - 1]),
    "x": ("float", [math.nan, -math.nan, math.inf, -math.inf, 0.0, -0.0, 0.1, 1.0, -1.5, 2.0**53]),
    "price": ("decimal(38,2)", [Decimal(text) for text in ("-1.50", "0.00", "0.10", "1.00")]),
    "name": ("text", TEXTS),
    "blob": ("bytes", [b"", b"\0", b"a", b"a\0", b"\xff"]),
    "flag": ("boolean", [True, False]),
    "day": ("date", [date(1, 1, 1), date(1969, 12, 31), date(2024, 5, 1), date(9999, 12, 31)]),
    "moment": ("timestamp", TIMES),
    "clock": ("local timestamp", [time.replace(tzinfo=None) for time in TIMES]),
}

# Operands of another type than the column's, or between its values.
OTHER_OPERANDS = {
    "id": [0, 17, 150, 299, 1000, 20.5],
    "n": [0.5, 1.0, 2.0**53, Decimal("1.5")],
    "x": [0, 1, 2**53 + 1, Decimal("0.1")],
    "price": [0, 1, 0.1, Decimal("0.1"), Decimal("0.105")],
    "day": [datetime.combine(date(2024, 5, 1), NOON.time())],
    "moment": [NOON.astimezone(timezone(timedelta(hours=2)))],
    "clock": [date(2024, 5, 1)],
}

COMPARISONS = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


@dataclass
class Filter:
    """A library that refuses to make its form has None."""

    sql: str
    arrow: compute.Expression | None
    polars: polars.Expr | None


def random_row(random, number):
    values = {name: random.choice([None, *values]) for name, (_, values) in COLUMNS.items()}
    return {"id": number, **values}


def random_filter(random, depth=3):
    if depth == 0 or random.random() < 0.3:
        return random_test(random)
    one, other = random_filter(random, depth - 1), random_filter(random, depth - 1)
    word, join = random.choice([("AND", operator.and_), ("OR", operator.or_)])
    both = Filter(
        f"({one.sql} {word} {other.sql})",
        made(lambda: join(one.arrow, other.arrow), one.arrow, other.arrow),
        made(lambda: join(one.polars, other.polars), one.polars, other.polars),
    )
    return negated(both) if random.random() < 0.3 else both


def random_test(random):
    name = random.choice(["id", "x", "name", *COLUMNS])
    kinds = [comparison, comparison, membership, between, null_test]
    kinds += {"name": [text_test] * 4, "x": [nan_test], "flag": [truth_test]}.get(name, [])
    test = random.choice(kinds)(random, name)
    return negated(test) if random.random() < 0.3 else test


def made(make, *parts):
    try:
        return None if any(part is None for part in parts) else make()
    except (TypeError, pyarrow.ArrowException):
        return None


def negated(test):
    return Filter(
        f"(NOT {test.sql})",
        made(lambda: ~test.arrow, test.arrow),
        made(lambda: ~test.polars, test.polars),
    )


def operand(random, name):
    if name == "id" or (name in OTHER_OPERANDS and random.random() < 0.15):
        return random.choice(OTHER_OPERANDS[name])
    return random.choice(COLUMNS[name][1])


def literal(value):
    match value:
        case None:
            return "NULL"
        case float():
            return f"'{value}'::DOUBLE"
        case str():
            return "'" + value.replace("'", "''") + "'"
        case bytes():
            return "'" + "".join(f"\\x{byte:02x}" for byte in value) + "'::BLOB"
        case datetime():
            return f"{'TIMESTAMPTZ' if value.tzinfo else 'TIMESTAMP'} '{value}'"
        case date():
            return f"DATE '{value}'"
    return f"({value})"


def comparison(random, name):
    sign, compare = random.choice(list(COMPARISONS.items()))
    value = operand(random, name)
    sides = [
        (name, compute.field(name), polars.col(name)),
        (literal(value), compute.scalar(value), polars.lit(value)),
    ]
    random.shuffle(sides)
    sql, arrow, lazy = zip(*sides, strict=True)
    return Filter(f"({sql[0]} {sign} {sql[1]})", compare(*arrow), compare(*lazy))


def membership(random, name):
    values = [operand(random, name) for _ in range(random.randint(1, 3))]
    values += [None] * (random.random() < 0.3)
    return Filter(
        f"({name} IN ({', '.join(map(literal, values))}))",
        made(lambda: compute.field(name).isin(values)),
        made(lambda: polars.col(name).is_in(values, nulls_equal=random.random() < 0.2)),
    )


def between(random, name):
    low, high = operand(random, name), operand(random, name)
    closed = random.choice(["both", "left", "right", "none"])
    return Filter(
        f"({name} BETWEEN {literal(low)} AND {literal(high)})",
        (compute.field(name) >= low) & (compute.field(name) <= high),
        polars.col(name).is_between(polars.lit(low), polars.lit(high), closed),
    )


def null_test(random, name):
    field, column = compute.field(name), polars.col(name)
    if random.random() < 0.5:
        return Filter(f"({name} IS NOT NULL)", field.is_valid(), column.is_not_null())
    return Filter(f"({name} IS NULL)", field.is_null(random.random() < 0.5), column.is_null())


def nan_test(random, name):
    return Filter(f"isnan({name})", compute.field(name).is_nan(), polars.col(name).is_nan())


def truth_test(random, name):
    return Filter(name, compute.field(name), polars.col(name))


def text_test(random, name):
    field, strings, text = compute.field(name), polars.col(name).str, random.choice(TEXTS)
    like = random.choice(["a%", "%b", "a_b", "a%b", "_", "%", "a\\%b", "a.b"])
    regex = random.choice(["a.b", "(?s)a.b", "^a.*b$", "(?s)^a.*b$", "a\\.b", "^.$", "a|b", "a_"])
    return random.choice(
        [
            Filter(
                f"starts_with({name}, {literal(text)})",
                compute.starts_with(field, text),
                strings.starts_with(text),
            ),
            Filter(
                f"ends_with({name}, {literal(text)})",
                compute.ends_with(field, text, ignore_case=random.random() < 0.3),
                strings.ends_with(text),
            ),
            Filter(
                f"contains({name}, {literal(text)})",
                compute.match_substring(field, text),
                strings.contains(text, literal=True),
            ),
            Filter(
                f"({name} LIKE {literal(like)})",
                compute.match_like(field, like),
                strings.contains(regex),
            ),
        ]
    )
