//! A date, or a time that is spelt out, takes the unit of a timestamp in microseconds that it meets.
//!
//! DataFusion would use nanoseconds, which end in 2262, and so fail on `valid_to < '9999-12-31'`.

use datafusion::arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::DFSchema;
use datafusion::logical_expr::{Expr, ExprSchemable, cast};

const MICROSECOND_DIGITS: usize = 6;

pub(super) fn unify(operands: &mut [&mut Expr], schema: &DFSchema) {
    let mut types = operands.iter().filter_map(|operand| operand.get_type(schema).ok());
    let Some(wanted) = types.find(|of| matches!(of, DataType::Timestamp(TimeUnit::Microsecond, _)))
    else {
        return;
    };
    for operand in operands {
        let is_date = operand.get_type(schema).is_ok_and(|of| of == DataType::Date32);
        if let Some(exact) =
            if is_date { Some(&**operand) } else { spelling_in_microseconds(operand) }
        {
            **operand = cast(exact.clone(), wanted.clone());
        }
    }
}

/// The text of `'...'` or `TIMESTAMP '...'`, unless it has finer digits.
fn spelling_in_microseconds(expression: &Expr) -> Option<&Expr> {
    match expression {
        Expr::Cast(cast)
            if matches!(cast.field.data_type(), DataType::Timestamp(TimeUnit::Nanosecond, _)) =>
        {
            spelling_in_microseconds(&cast.expr)
        }
        Expr::Literal(value, _) => {
            let (_, fraction) = value.try_as_str()??.split_once('.').unwrap_or_default();
            let digits = fraction.chars().take_while(char::is_ascii_digit).count();
            (digits <= MICROSECOND_DIGITS).then_some(expression)
        }
        _ => None,
    }
}
