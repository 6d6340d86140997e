"""Translates pyarrow's filters, which DuckDB's arrive as too.

pyarrow differs from the store in that NaN is neither equal to, below nor above anything, and in
that `is_in` is never null and tells floats apart by their bits.
"""

import math
from collections.abc import Mapping
from typing import Any

import pyarrow
from pyarrow import types

from notree import _conditions as conditions
from notree._arrow_expressions import Call, Field, Literal, Node
from notree._conditions import ALWAYS, NEVER, UNKNOWN, Condition, Untranslatable, all_of, any_of

COMPARISONS = {
    "equal": "=",
    "not_equal": "!=",
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
}
PATTERNS = {"starts_with": "{}%", "ends_with": "%{}", "match_substring": "%{}%"}
NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}

# The values of `null_matching_behavior` under which a null is in a set that has one, and in none.
MATCH, SKIP = 0, 1

MAX_EXACT_FLOAT = 2**53
MAX_DIGITS = 38


class Translator:
    def __init__(self, kinds: Mapping[str, str]) -> None:
        self._kinds = kinds

    def condition(self, node: Node, wanted: bool = True) -> Condition:
        try:
            return self._translate(node, wanted)
        except (Untranslatable, RecursionError):
            return UNKNOWN

    def _translate(self, node: Node, wanted: bool) -> Condition:
        match node:
            case Literal(scalar) if types.is_boolean(scalar.type):
                return ALWAYS if scalar.as_py() is wanted else NEVER
            case Field(name) if self._kinds[name] == "boolean":
                return conditions.is_in(name, [True], wanted)
            case Call("invert", [operand]):
                return self.condition(operand, not wanted)
            case Call("and_kleene", members):
                return conditions.conjunction([self.condition(m, wanted) for m in members], wanted)
            case Call("or_kleene", members):
                return conditions.disjunction([self.condition(m, wanted) for m in members], wanted)
            case Call("if_else", [test, then, otherwise]):
                if_true = all_of([self.condition(test, True), self.condition(then, wanted)])
                if_false = all_of([self.condition(test, False), self.condition(otherwise, wanted)])
                return any_of([if_true, if_false])
            case Call(function, [Field(name), Literal(scalar)]) if function in COMPARISONS:
                return self._comparison(name, COMPARISONS[function], scalar, wanted)
            case Call(function, [Literal(scalar), Field(name)]) if function in COMPARISONS:
                operator = conditions.MIRRORED[COMPARISONS[function]]
                return self._comparison(name, operator, scalar, wanted)
            case Call(function, [Field(name)], options):
                return self._test(function, name, options, wanted)
        raise Untranslatable

    def _comparison(self, name: str, operator: str, scalar: Any, wanted: bool) -> Condition:
        if not scalar.is_valid:
            return NEVER
        value = _operand(scalar, self._kinds[name])
        in_order = conditions.compares(name, operator, value, wanted)
        if self._kinds[name] != "float":
            return in_order
        has_nan_the_outcome = (operator == "!=") == wanted
        if math.isnan(value):
            return conditions.is_null(name, False) if has_nan_the_outcome else NEVER
        if has_nan_the_outcome:
            return any_of([in_order, conditions.is_nan(name, True)])
        return all_of([in_order, conditions.is_nan(name, False)])

    def _test(self, function: str, name: str, options: Any, wanted: bool) -> Condition:
        """A function of one column."""
        kind = self._kinds[name]
        match function:
            case "is_valid":
                return conditions.is_null(name, not wanted)
            case "is_null" if kind == "float" and options and options["nan_is_null"].as_py():
                either = [conditions.is_null(name, wanted), conditions.is_nan(name, wanted)]
                return conditions.disjunction(either, wanted)
            case "is_null":
                return conditions.is_null(name, wanted)
            case "is_nan" if kind == "float":
                return conditions.is_nan(name, wanted)
            case "is_in":
                return self._membership(name, options, wanted)
            case "match_like" | "starts_with" | "ends_with" | "match_substring" if kind == "text":
                return conditions.is_like(name, _pattern(function, options), wanted)
        raise Untranslatable

    def _membership(self, name: str, options: Any, wanted: bool) -> Condition:
        kind, members = self._kinds[name], options["value_set"].values
        null_matching = options["null_matching_behavior"].as_py()
        values = [_operand(scalar, kind) for scalar in members.drop_null()]
        has_ambiguous_bits = kind == "float" and any(v == 0 or math.isnan(v) for v in values)
        if has_ambiguous_bits or null_matching not in (MATCH, SKIP):
            raise Untranslatable
        of_values = conditions.is_in(name, values, wanted)
        is_null_a_member = null_matching == MATCH and members.null_count > 0
        if is_null_a_member == wanted:
            return any_of([of_values, conditions.is_null(name, True)])
        return of_values


def _pattern(function: str, options: Any) -> str:
    try:
        text: str = options["pattern"].as_py()
    except UnicodeDecodeError:
        raise Untranslatable from None
    if options["ignore_case"].as_py() or (function == "match_like" and "\\" in text):
        raise Untranslatable
    return text if function == "match_like" else PATTERNS[function].format(conditions.escaped(text))


def _operand(scalar: Any, kind: str) -> Any:
    """The value of a scalar that pyarrow compares with a column of this kind without rounding."""
    own = scalar.type
    match kind:
        case "boolean" if types.is_boolean(own):
            return scalar.as_py()
        case "integer" | "decimal" if types.is_signed_integer(own):
            return scalar.as_py()
        case "decimal" if types.is_decimal128(own) and 0 <= own.scale <= MAX_DIGITS:
            return scalar.as_py()
        case "float" if types.is_float64(own) or types.is_float32(own):
            return scalar.as_py()
        case "float" if types.is_integer(own) and abs(scalar.as_py()) <= MAX_EXACT_FLOAT:
            return float(scalar.as_py())
        case "text" if own in (pyarrow.string(), pyarrow.large_string()):
            return scalar.as_py()
        case "bytes" if own in (pyarrow.binary(), pyarrow.large_binary()):
            return scalar.as_py()
        case "date" if types.is_date32(own):
            return conditions.date_operand(scalar.value)
        case "timestamp" if types.is_timestamp(own) and own.tz is not None:
            return conditions.time_operand(scalar.value * NANOSECONDS[own.unit])
        case "local timestamp" if types.is_timestamp(own) and own.tz is None:
            return conditions.time_operand(scalar.value * NANOSECONDS[own.unit])
    raise Untranslatable
