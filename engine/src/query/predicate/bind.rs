//! Checks one condition against its column, and works out which values meet it.

use std::ops::Range;

use super::{Cut, Pattern, Predicate, Ranges};
use crate::query::filter::{Filter, Operator, Test};
use crate::query::names;
use crate::{Column, Decimal, Error, Result, Table, Type, Value};

pub(super) fn test(test: &Test, table: &Table) -> Result<Predicate> {
    let position = names::position(table, &test.column)?;
    let (column, negated) = (&table.schema().columns()[position], test.negated);
    if test.operands.len() > Filter::MAX_VALUES {
        let (name, most) = (column.name(), Filter::MAX_VALUES);
        return Err(Error::invalid(format!("the list for {name:?} has more than {most} values")));
    }
    let values_type = match (test.operator, column.value_type()) {
        (
            Operator::ListContains | Operator::ListHasAny | Operator::ListHasAll,
            Type::List(element),
        ) => element.get(),
        (Operator::ListContains | Operator::ListHasAny | Operator::ListHasAll, _) => {
            return Err(unsuited(column, "is no list"));
        }
        (Operator::IsNull, value_type)
        | (Operator::Like { .. }, value_type @ (Type::Text | Type::Json)) => value_type,
        (Operator::Like { .. }, _) => {
            return Err(unsuited(column, "is no text for a pattern to fit"));
        }
        (_, Type::List(_)) => {
            return Err(unsuited(
                column,
                "takes only list_contains, list_has_any and list_has_all",
            ));
        }
        (_, value_type) => value_type,
    };
    let place = |operand: Value<'_>| {
        place(operand, values_type)
            .ok_or_else(|| unsuited(column, &format!("cannot be compared with {operand:?}")))
    };
    let places = || test.operands.iter().filter(|operand| !operand.is_null()).map(place);
    let has_null = test.operands.iter().any(|operand| operand.is_null());
    let within = |ranges: Ranges, takes_null| {
        let ranges = if negated { ranges.complement() } else { ranges };
        Predicate::Within { column: position, ranges, takes_null }
    };
    let unknown =
        || Predicate::Within { column: position, ranges: Ranges::default(), takes_null: false };
    let holds = |ranges| Predicate::Holds { column: position, ranges, negated };
    let first = test.operands.get(0);

    Ok(match test.operator {
        Operator::IsNull => within(Ranges::default(), !negated),
        // No value is in an empty list, not even null.
        Operator::In if test.operands.is_empty() => within(Ranges::default(), negated),
        Operator::In if test.operands.len() == 1 && !has_null => {
            within(Ranges::of(place(first)?), false)
        }
        Operator::In => {
            let ranges = Ranges::of_any(places().collect::<Result<_>>()?);
            if negated && has_null { unknown() } else { within(ranges, false) }
        }
        Operator::ListHasAny => holds(Ranges::of_any(places().collect::<Result<_>>()?)),
        Operator::ListHasAll => {
            let mut each =
                places().map(|place| Ok(holds(Ranges::of(place?)))).collect::<Result<Vec<_>>>()?;
            if each.is_empty() {
                each.push(within(Ranges::default().complement(), false));
            }
            Predicate::of_parts(each, !negated)
        }
        _ if has_null => unknown(),
        Operator::Less => within(Ranges::of(Cut::START..place(first)?.start), false),
        Operator::AtMost => within(Ranges::of(Cut::START..place(first)?.end), false),
        Operator::ListContains => holds(Ranges::of(place(first)?)),
        Operator::Like { ignores_case, escape } => {
            let Value::Text(text) = first else {
                return Err(unsuited(column, "needs text as its pattern"));
            };
            let pattern = Pattern::new(text, ignores_case, escape)?;
            let (range, is_exact) = pattern.range();
            let like = Predicate::Like { column: position, pattern: pattern.into(), negated };
            match is_exact {
                true => within(Ranges::of(range), false),
                false if negated || range.start == Cut::START => like,
                false => Predicate::All(vec![within(Ranges::of(range), false), like]),
            }
        }
    })
}

#[cold]
fn unsuited(column: &Column, cause: &str) -> Error {
    Error::invalid(format!("the {} column {:?} {cause}", column.value_type(), column.name()))
}

/// The values of a type that equal an operand. If none does, the range is empty and lies where the
/// operand would. `None` if the two cannot be compared.
#[inline]
fn place(operand: Value<'_>, value_type: Type) -> Option<Range<Cut>> {
    let value = match (value_type, operand) {
        (Type::Integer, Value::Integer(_)) | (Type::Text, Value::Text(_)) => operand,
        (Type::Integer | Type::Decimal { .. }, _) => {
            return place_exact_number(operand, value_type);
        }
        (Type::Json, Value::Text(text)) => Value::Json(text),
        (Type::Float, Value::Integer(integer)) => Value::Float(integer as f64),
        (Type::Float, Value::Decimal(decimal)) => Value::Float(decimal.to_f64()),
        (Type::Timestamp, Value::Date(date)) => Value::Timestamp(date.midnight()),
        (Type::LocalTimestamp, Value::Date(date)) => Value::LocalTimestamp(date.midnight()),
        _ => Some(operand).filter(|operand| operand.value_type() == Some(value_type))?,
    };
    if let Value::Float(0.0) = value {
        return Some(Cut::before((-0.0).into())..Cut::before(0.0.into()).after_value(value_type));
    }
    let start = Cut::before(value);
    let end = start.after_value(value_type);
    Some(start..end)
}

fn place_exact_number(operand: Value<'_>, value_type: Type) -> Option<Range<Cut>> {
    let scale = if let Type::Decimal { scale } = value_type { scale } else { 0 };
    // A float stands for its shortest spelling: whoever writes 0.1 means a tenth.
    let (ceiling, is_exact) = match operand {
        Value::Integer(integer) => units_up(integer.into(), scale),
        Value::Decimal(decimal) => units_up(decimal, scale),
        Value::Float(float) => match Decimal::parse(&float.to_string()) {
            Some(decimal) => units_up(decimal, scale),
            None if float.is_nan() => (i128::MAX, false),
            None => ((float * 10_f64.powi(scale.into())).ceil() as i128, false),
        },
        _ => return None,
    };
    let value = match value_type {
        Type::Integer => i64::try_from(ceiling).ok().map(Value::Integer),
        _ => Decimal::new(ceiling, scale).map(Value::Decimal),
    };
    // A float too large for any decimal's spelling is too large for the column, however it rounds.
    let value = value.filter(|_| !matches!(operand, Value::Float(float) if float.abs() >= 1e38));
    let start = value.map_or(if ceiling < 0 { Cut::START } else { Cut::End }, Cut::before);
    let end =
        if is_exact && value.is_some() { start.after_value(value_type) } else { start.clone() };
    Some(start..end)
}

/// The least number of units at `scale` that is not less than a decimal, and whether it is equal.
fn units_up(decimal: Decimal, scale: u8) -> (i128, bool) {
    let (units, factor) = (decimal.units(), 10_i128.pow(decimal.scale().abs_diff(scale).into()));
    if scale >= decimal.scale() {
        return (units.saturating_mul(factor), true);
    }
    (units.div_euclid(factor) + i128::from(units % factor != 0), units % factor == 0)
}
