//! A decimal that meets a float becomes a float.
//!
//! DataFusion would make a decimal of the float. That rounds it, and fails on NaN and on great numbers,
//! even in `ratio > 0.5`.

use std::mem::take;
use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::{
    Expr, ExprSchemable, LogicalPlan, Projection, Subquery, Union, cast,
};

pub(super) fn unify(operands: &mut [&mut Expr], schema: &DFSchema) {
    if operands.iter().any(|operand| is_float(operand, schema)) {
        operands.iter_mut().for_each(|operand| cast_if_decimal(operand, schema));
    }
}

pub(super) fn unify_with_subquery(
    tested: &mut Expr,
    listed: &mut Subquery,
    schema: &DFSchema,
) -> Result<()> {
    if is_float(tested, schema) {
        cast_decimal_columns(&mut listed.subquery, |_| true)?;
    } else if has_float_at(&listed.subquery, 0) {
        cast_if_decimal(tested, schema);
    }
    Ok(())
}

pub(super) fn unify_union(union: &mut Union) -> Result<()> {
    let mut inputs = union.inputs.clone();
    let meets_float = |position| union.inputs.iter().any(|input| has_float_at(input, position));
    inputs.iter_mut().try_for_each(|input| cast_decimal_columns(input, meets_float))?;
    *union = Union::try_new_with_loose_types(inputs)?;
    Ok(())
}

fn is_float(expression: &Expr, schema: &DFSchema) -> bool {
    expression.get_type(schema).is_ok_and(|data_type| data_type.is_floating())
}

fn has_float_at(plan: &LogicalPlan, position: usize) -> bool {
    plan.schema().fields().get(position).is_some_and(|field| field.data_type().is_floating())
}

fn cast_if_decimal(expression: &mut Expr, schema: &DFSchema) {
    if expression.get_type(schema).is_ok_and(|data_type| data_type.is_decimal()) {
        *expression = cast(take(expression), DataType::Float64);
    }
}

fn cast_decimal_columns(
    plan: &mut Arc<LogicalPlan>,
    meets_float: impl Fn(usize) -> bool,
) -> Result<()> {
    let (mut columns, mut has_cast) = (Vec::new(), false);
    for (position, (table, field)) in plan.schema().iter().enumerate() {
        let column = Expr::from((table, field));
        let is_cast = field.data_type().is_decimal() && meets_float(position);
        has_cast |= is_cast;
        columns.push(match is_cast {
            true => cast(column, DataType::Float64).alias_qualified(table.cloned(), field.name()),
            false => column,
        });
    }
    if has_cast {
        *plan = Arc::new(LogicalPlan::Projection(Projection::try_new(columns, plan.clone())?));
    }
    Ok(())
}
