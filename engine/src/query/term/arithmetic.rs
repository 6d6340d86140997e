//! Applies an operation to two vectors, row by row.

use std::cmp::Ordering;

use notree_formats::columns::{Bitmap, Data, Vector, number};

use super::types::scale_of;
use crate::query::expression::Operation;
use crate::{Decimal, Error, Result, Type};

const NANOSECONDS_PER_DAY: i128 = 86_400 * 1_000_000_000;

/// The types must be such that the operation gives `result`.
pub fn apply(operation: Operation, left: &Vector, right: &Vector, result: Type) -> Result<Vector> {
    let mut nulls = left.null_rows(true);
    nulls.put_all(right.nulls(), true);
    let types = [left.value_type(), right.value_type()];
    let numbers = if !number::is_number(types[0]) {
        (0..left.rows()).map(|row| left.string(row).cmp(right.string(row)) as i64).collect()
    } else if result == Type::Float || types.contains(&Type::Float) {
        of_floats(operation, &floats(left), &floats(right))
    } else {
        let factors = factors(operation, types);
        match of_narrow(operation, [left, right], factors).filter(|_| result != Type::Date) {
            Some(numbers) => numbers,
            None => return of_wide(operation, [left, right], factors, &nulls, result),
        }
    };
    Ok(Vector::from_parts(result, Some(nulls), Data::Narrow(numbers)))
}

/// What each side is multiplied by, to bring both to one unit.
fn factors(operation: Operation, types: [Type; 2]) -> [i128; 2] {
    match types.map(scale_of) {
        [Some(left), Some(right)] if operation != Operation::Multiply => {
            [left, right].map(|scale| 10_i128.pow((left.max(right) - scale).into()))
        }
        [None, None] if types[0] != types[1] => {
            types.map(|side| if side == Type::Date { NANOSECONDS_PER_DAY } else { 1 })
        }
        _ => [1, 1],
    }
}

/// `None` unless all that is needed fits in 64 bits, even in the rows that are null.
fn of_narrow(operation: Operation, sides: [&Vector; 2], factors: [i128; 2]) -> Option<Vec<i64>> {
    let [Data::Narrow(left), Data::Narrow(right)] = sides.map(Vector::data) else { return None };
    let factors = [factors[0].try_into().ok()?, factors[1].try_into().ok()?];
    match operation {
        Operation::Add => each_pair(left, right, factors, i64::overflowing_add),
        Operation::Subtract => each_pair(left, right, factors, i64::overflowing_sub),
        Operation::Multiply => each_pair(left, right, factors, i64::overflowing_mul),
        Operation::Compare => each_pair(left, right, factors, |a, b| (a.cmp(&b) as i64, false)),
        Operation::Divide => unreachable!("a quotient is a float"),
        Operation::Remainder => each_pair(left, right, factors, |a, b| {
            a.checked_rem(b).map_or((0, true), |remainder| (remainder, false))
        }),
    }
}

#[inline(always)]
fn each_pair(
    left: &[i64],
    right: &[i64],
    factors: [i64; 2],
    operate: impl Fn(i64, i64) -> (i64, bool),
) -> Option<Vec<i64>> {
    let mut has_failed = false;
    let numbers = left.iter().zip(right).map(|(&left, &right)| {
        let (left, left_fails) = left.overflowing_mul(factors[0]);
        let (right, right_fails) = right.overflowing_mul(factors[1]);
        let (number, fails) = operate(left, right);
        has_failed |= left_fails | right_fails | fails;
        number
    });
    Some(numbers.collect()).filter(|_| !has_failed)
}

fn of_wide(
    operation: Operation,
    sides: [&Vector; 2],
    factors: [i128; 2],
    nulls: &Bitmap,
    result: Type,
) -> Result<Vector> {
    let mut vector = Vector::new(result);
    for row in 0..nulls.rows() {
        let [left, right] = sides.map(|side| side.number(row));
        if nulls.has(row) || (operation == Operation::Remainder && right == 0) {
            vector.push_null();
            continue;
        }
        let exact = exactly(operation, [left, right], factors);
        let Some(number) = exact.filter(|&number| number::to_value(result, number).is_some())
        else {
            let [left, right] = sides.map(|side| side.get(row));
            return Err(Error::invalid(format!(
                "{left} {operation} {right} is out of range for {result}"
            )));
        };
        vector.push_number(number);
    }
    Ok(vector)
}

fn exactly(operation: Operation, [left, right]: [i128; 2], factors: [i128; 2]) -> Option<i128> {
    // No value comes near the ends of the range, so saturating keeps their order.
    if operation == Operation::Compare {
        return Some(left.saturating_mul(factors[0]).cmp(&right.saturating_mul(factors[1])) as i128);
    }
    let (left, right) = (left.checked_mul(factors[0])?, right.checked_mul(factors[1])?);
    match operation {
        Operation::Add => left.checked_add(right),
        Operation::Subtract => left.checked_sub(right),
        Operation::Multiply => left.checked_mul(right),
        Operation::Remainder => left.checked_rem(right),
        Operation::Divide | Operation::Compare => unreachable!("a quotient is a float"),
    }
}

fn of_floats(operation: Operation, left: &[f64], right: &[f64]) -> Vec<i64> {
    fn each(left: &[f64], right: &[f64], operate: impl Fn(f64, f64) -> f64) -> Vec<i64> {
        left.iter()
            .zip(right)
            .map(|(&left, &right)| number::of_float(operate(left, right)))
            .collect()
    }
    match operation {
        Operation::Add => each(left, right, |a, b| a + b),
        Operation::Subtract => each(left, right, |a, b| a - b),
        Operation::Multiply => each(left, right, |a, b| a * b),
        Operation::Divide => each(left, right, |a, b| a / b),
        Operation::Remainder => each(left, right, |a, b| a % b),
        Operation::Compare => left.iter().zip(right).map(|(a, b)| compare(*a, *b) as i64).collect(),
    }
}

/// NaN equals itself, and is greater than every other number.
#[inline]
fn compare(left: f64, right: f64) -> Ordering {
    left.partial_cmp(&right).unwrap_or_else(|| left.is_nan().cmp(&right.is_nan()))
}

/// The nearest float to each number.
fn floats(vector: &Vector) -> Vec<f64> {
    match (vector.value_type(), vector.data()) {
        (Type::Float, Data::Narrow(all)) => all.iter().map(|&one| number::to_float(one)).collect(),
        (Type::Integer, Data::Narrow(all)) => all.iter().map(|&one| one as f64).collect(),
        (Type::Decimal { scale }, _) => {
            let float = |row| Decimal::new(vector.number(row), scale).map_or(0.0, Decimal::to_f64);
            (0..vector.rows()).map(float).collect()
        }
        _ => unreachable!("only numbers meet floats, and only decimals are wide"),
    }
}
