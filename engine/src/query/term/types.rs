//! Which types an operation or an aggregate takes, and which it gives.

use crate::query::expression::{Function, Operation};
use crate::{Decimal, Type};

/// The places after the point, if it is a type of exact numbers.
pub fn scale_of(value_type: Type) -> Option<u8> {
    match value_type {
        Type::Integer => Some(0),
        Type::Decimal { scale } => Some(scale),
        _ => None,
    }
}

/// The type of an operation's result, or why it has none.
pub fn of_operation(operation: Operation, left: Type, right: Type) -> Result<Type, String> {
    use Operation::{Add, Compare, Divide, Multiply, Subtract};
    use Type::{Date, Integer};
    let are_numbers = is_numeric(left) && is_numeric(right);
    Ok(match (operation, left, right) {
        (Compare, ..) if are_numbers || are_comparable(left, right) => Integer,
        (Compare, ..) => return Err(format!("{left} cannot be compared with {right}")),
        (Add | Subtract, Date, Integer) | (Add, Integer, Date) => Date,
        (Subtract, Date, Date) => Integer,
        _ if !are_numbers => return Err(format!("{operation} cannot take {left} and {right}")),
        (Divide, ..) => Type::Float,
        (_, Integer, Integer) => Integer,
        _ => match scale_of(left).zip(scale_of(right)) {
            None => Type::Float,
            Some((left, right)) if operation != Multiply => {
                Type::Decimal { scale: left.max(right) }
            }
            Some((left, right)) if left + right <= Decimal::MAX_DIGITS => {
                Type::Decimal { scale: left + right }
            }
            Some(_) => {
                return Err(format!("it would have more than {} places", Decimal::MAX_DIGITS));
            }
        },
    })
}

/// The same for an aggregate.
pub fn of_aggregate(function: Function, argument: Option<Type>) -> Result<Type, String> {
    use Function::{Average, Greatest, Least, Sum};
    Ok(match (function, argument) {
        (Sum | Average, Some(other)) if !is_numeric(other) => {
            return Err(format!("{function} takes numbers, not {other}"));
        }
        (Least | Greatest, Some(Type::List(_))) => return Err("lists have no order".to_owned()),
        (Sum, Some(number)) => {
            scale_of(number).map_or(Type::Float, |scale| Type::Decimal { scale })
        }
        (Average, _) => Type::Float,
        (Least | Greatest, Some(same)) => same,
        _ => Type::Integer,
    })
}

fn is_numeric(value_type: Type) -> bool {
    value_type == Type::Float || scale_of(value_type).is_some()
}

fn are_comparable(left: Type, right: Type) -> bool {
    use Type::{Date, Json, List, LocalTimestamp, Text, Timestamp};
    match (left, right) {
        (List(_), _) => false,
        (Date, Timestamp | LocalTimestamp) | (Timestamp | LocalTimestamp, Date) => true,
        (Text, Json) | (Json, Text) => true,
        _ => left == right,
    }
}
