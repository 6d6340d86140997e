"""Translates the filters of Polars, from the JSON that it serializes an expression as.

Polars compares as the store does, NaN and the two zeros included. By the time that a source is
asked, it has made any conversion explicit, and a converted column is not translated.
"""

import io
import json
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import polars

from notree import _conditions as conditions
from notree._conditions import UNKNOWN, Condition, Untranslatable

COMPARISONS = {"Eq": "=", "NotEq": "!=", "Lt": "<", "LtEq": "<=", "Gt": ">", "GtEq": ">="}
BETWEEN = {"Both": (">=", "<="), "Left": (">=", "<"), "Right": (">", "<="), "None": (">", "<")}
UNITS = {"Microseconds": "us", "Nanoseconds": "ns"}
NANOSECONDS = {"us": 1000, "ns": 1}

# A regular expression that a pattern can stand for, as those that Polars makes of SQL's LIKE are.
PIECE = r"\.\*|\.|\\[-.*+?^$|\\(){}\[\]#&~]|[^.*+?^$|\\(){}\[\]]"
SIMPLE_REGEX = re.compile(rf"(\(\?s\))?(\^)?((?:{PIECE})*)(\$)?")
WILDCARDS = {".*": "%", ".": "_"}


class Translator:
    def __init__(self, kinds: Mapping[str, str], schema: polars.Schema) -> None:
        self._kinds, self._schema = kinds, schema

    def condition(self, expression: polars.Expr) -> Condition:
        try:
            tree = json.loads(expression.meta.serialize(format="json"))
        except (polars.exceptions.PolarsError, RecursionError):
            # Such as one with a function of Python's that cannot be pickled.
            return UNKNOWN
        return self._condition(tree, True)

    def _condition(self, node: Any, wanted: bool) -> Condition:
        try:
            return self._translate(node, wanted)
        except (Untranslatable, RecursionError):
            return UNKNOWN

    def _translate(self, node: Any, wanted: bool) -> Condition:
        match node:
            case {"Column": name} if self._kinds.get(name) == "boolean":
                return conditions.is_in(name, [True], wanted)
            case {"BinaryExpr": {"left": left, "op": operator, "right": right}}:
                return self._binary(left, operator, right, wanted)
            case {"Function": {"function": {"Boolean": "Not"}, "input": [operand]}}:
                return self._condition(operand, not wanted)
            case {"Function": {"function": function, "input": [{"Column": name}, *operands]}}:
                return self._test(function, name, operands, wanted)
        raise Untranslatable

    def _binary(self, left: Any, operator: str, right: Any, wanted: bool) -> Condition:
        match left, operator, right:
            case _, "And" | "LogicalAnd", _:
                sides = [self._condition(left, wanted), self._condition(right, wanted)]
                return conditions.conjunction(sides, wanted)
            case _, "Or" | "LogicalOr", _:
                sides = [self._condition(left, wanted), self._condition(right, wanted)]
                return conditions.disjunction(sides, wanted)
            case {"Column": name}, _, _ if operator in COMPARISONS:
                return self._comparison(name, COMPARISONS[operator], right, wanted)
            case _, _, {"Column": name} if operator in COMPARISONS:
                mirrored = conditions.MIRRORED[COMPARISONS[operator]]
                return self._comparison(name, mirrored, left, wanted)
        raise Untranslatable

    def _comparison(self, name: str, operator: str, literal: Any, wanted: bool) -> Condition:
        return conditions.compares(name, operator, self._operand(name, _scalar(literal)), wanted)

    def _test(self, function: Any, name: str, operands: list[Any], wanted: bool) -> Condition:
        """A function of one column and some literals."""
        kind = self._kinds.get(name)
        match function, operands:
            case {"Boolean": "IsNull" | "IsNotNull" as test}, [] if kind:
                return conditions.is_null(name, wanted == (test == "IsNull"))
            case {"Boolean": "IsNan" | "IsNotNan" as test}, [] if kind == "float":
                return conditions.is_nan(name, wanted == (test == "IsNan"))
            case {"Boolean": {"IsBetween": {"closed": closed}}}, [_, _] if closed in BETWEEN:
                ends = zip(BETWEEN[closed], operands, strict=True)
                sides = [self._comparison(name, operator, end, wanted) for operator, end in ends]
                return conditions.conjunction(sides, wanted)
            case {"Boolean": {"IsIn": {"nulls_equal": False}}}, [members]:
                return conditions.is_in(name, self._members(name, members), wanted)
            case {"StringExpr": test}, [literal] if kind == "text":
                return _text_test(name, test, self._operand(name, _scalar(literal)), wanted)
        raise Untranslatable

    def _operand(self, name: str, scalar: Any) -> Any:
        """JSON has null for a float that is not finite, and so that is not translated."""
        match self._kinds.get(name), scalar:
            case (
                ("boolean", {"Boolean": bool(value)})
                | ("integer", {"Int64": int(value)})
                | ("float", {"Float64": float(value)})
                | ("text", {"String": str(value)})
            ):
                return value
            case "bytes", {"Binary": list(numbers)}:
                return bytes(numbers)
            case "decimal", {"Decimal": [int(units), int(), int(scale)]}:
                return Decimal(f"{units}E-{scale}")
            case "date", {"Date": int(days)}:
                return conditions.date_operand(days)
            case "timestamp" | "local timestamp", {"Datetime": [int(ticks), str(unit), zone]}:
                zone_name = zone.get("inner") if isinstance(zone, dict) else zone
                column = self._schema[name]
                if isinstance(column, polars.Datetime) and (
                    (column.time_unit, column.time_zone) == (UNITS.get(unit), zone_name)
                ):
                    return conditions.time_operand(ticks * NANOSECONDS[column.time_unit])
        raise Untranslatable

    def _members(self, name: str, literal: Any) -> list[Any]:
        """The values of a list, which Polars itself reads back. No value equals a null in it."""
        if "List" not in _scalar(literal) or self._kinds.get(name, "other") == "other":
            raise Untranslatable
        expression = polars.Expr.deserialize(io.StringIO(json.dumps(literal)), format="json")
        members = polars.select(expression).item().drop_nulls()
        if members.dtype != self._schema[name]:
            raise Untranslatable
        if isinstance(members.dtype, polars.Datetime):
            step = NANOSECONDS[members.dtype.time_unit]
            return [conditions.time_operand(ticks * step) for ticks in members.to_physical()]
        if members.dtype == polars.Date:
            return [conditions.date_operand(days) for days in members.to_physical()]
        return list(members)


def _scalar(node: Any) -> Any:
    match node:
        case {"Literal": {"Scalar": scalar}}:
            return scalar
    raise Untranslatable


def _text_test(name: str, test: Any, text: str, wanted: bool) -> Condition:
    match test:
        case "StartsWith":
            return conditions.is_like(name, f"{conditions.escaped(text)}%", wanted)
        case "EndsWith":
            return conditions.is_like(name, f"%{conditions.escaped(text)}", wanted)
        case {"Contains": {"literal": True}}:
            return conditions.is_like(name, f"%{conditions.escaped(text)}%", wanted)
        case {"Contains": {"literal": False}} if parts := SIMPLE_REGEX.fullmatch(text):
            return _regex_test(name, parts, wanted)
    raise Untranslatable


def _regex_test(name: str, parts: re.Match[str], wanted: bool) -> Condition:
    dot_takes_line_break, start, body, end = parts.groups()
    pieces = re.findall(PIECE, body)
    middle = "".join(WILDCARDS.get(piece) or conditions.escaped(piece[-1]) for piece in pieces)
    pattern = ("" if start else "%") + middle + ("" if end else "%")
    fits = conditions.is_like(name, pattern, wanted)
    if dot_takes_line_break or WILDCARDS.keys().isdisjoint(pieces):
        return fits
    # A wildcard takes a line break, so more text may fit the pattern than the expression.
    return conditions.all_of([fits, UNKNOWN]) if wanted else UNKNOWN
