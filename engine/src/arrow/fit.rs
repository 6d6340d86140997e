//! Fits Arrow data to the columns that a table has. A data frame picks a column's type by the values
//! that it happens to hold, so the same column comes with different types from one day to the next.
//!
//! Invariant: a value is converted only if it stays the same value.

use arrow_schema::Fields;
use smallvec::SmallVec;

use super::nested::write_value;
use super::read::column_type;
use crate::{Column, Error, ListBuf, Result, Row, Schema, Type, Value};

/// A float from here on may be an integer that has been rounded.
const FIRST_INEXACT_FLOAT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// A message shows no more of a value than this.
const SHOWN_CHARACTERS: usize = 60;

/// The position of the column that a field's name stands for. Case is ignored if no column has the
/// very name, and that leaves one column which none of the `siblings` names.
pub fn find_column<'a>(
    schema: &Schema,
    name: &str,
    siblings: impl Iterator<Item = &'a str> + Clone,
) -> Option<usize> {
    if let Some(exact) = schema.position(name) {
        return Some(exact);
    }
    let folded = name.to_lowercase();
    let is_alike = |column: &str| {
        column.to_lowercase() == folded && siblings.clone().all(|sibling| sibling != column)
    };
    let mut alike = (0..schema.columns().len()).filter(|&at| is_alike(schema.columns()[at].name()));
    alike.next().filter(|_| alike.next().is_none())
}

/// Converts the values of those fields whose types are not their columns'.
pub(super) struct Fitter<'a> {
    /// Each with its position.
    columns: Vec<(usize, &'a Column)>,
    fitted: Row,
}

impl<'a> Fitter<'a> {
    /// `positions` has the column of each field.
    pub(super) fn new(schema: &'a Schema, fields: &Fields, positions: &[usize]) -> Result<Self> {
        let mut columns = Vec::new();
        for (field, &position) in fields.iter().zip(positions) {
            let column = &schema.columns()[position];
            if column_type(field)? != column.value_type() {
                columns.push((position, column));
            }
        }
        Ok(Self { columns, fitted: Row::default() })
    }

    /// Passes `take` a row of the table with values of its columns' types.
    #[inline]
    pub(super) fn pass(
        &mut self,
        row: &[Value<'_>],
        take: impl FnOnce(&[Value<'_>]) -> Result<()>,
    ) -> Result<()> {
        if self.columns.is_empty() {
            return take(row);
        }
        self.fitted.clear();
        for &(position, column) in &self.columns {
            push_fitted(row[position], column, &mut self.fitted)?;
        }
        let mut all = SmallVec::<[Value<'_>; 32]>::from_slice(row);
        for (&(position, _), value) in self.columns.iter().zip(self.fitted.iter()) {
            all[position] = value;
        }
        take(&all)
    }
}

/// Appends a value of Arrow data to a row, with a column's type.
///
/// # Errors
///
/// [`Error::InvalidArgument`] if the column cannot hold it.
pub fn push_fitted(value: Value<'_>, column: &Column, row: &mut Row) -> Result<()> {
    let refused = || refusal(value, column);
    match (value, column.value_type()) {
        (Value::List(list), Type::List(element)) => {
            let elements = list.iter().map(|one| scalar(one, element.get()));
            let elements = elements.collect::<Option<Vec<_>>>().ok_or_else(refused)?;
            row.push(Value::from(&ListBuf::new(element.get(), elements).ok_or_else(refused)?));
        }
        // Lists of structs are JSON, and look like plain lists while they are empty.
        (Value::List(_), Type::Json) => {
            let mut json = String::new();
            write_value(value, &mut json).map_err(|_| refused())?;
            row.push(Value::Json(&json));
        }
        (_, target) => row.push(scalar(value, target).ok_or_else(refused)?),
    }
    Ok(())
}

/// pandas turns integers into floats as soon as one of them is null.
fn scalar(value: Value<'_>, target: Type) -> Option<Value<'_>> {
    match (value, target) {
        (Value::Float(float), Type::Integer | Type::Decimal { .. }) => {
            let is_whole = float.fract() == 0.0 && float.abs() < FIRST_INEXACT_FLOAT;
            is_whole.then_some(Value::Integer(float as i64))?.to_type(target)
        }
        _ => value.to_type(target),
    }
}

#[cold]
fn refusal(value: Value<'_>, column: &Column) -> Error {
    let mut shown = value.to_string();
    if let Some((end, _)) = shown.char_indices().nth(SHOWN_CHARACTERS) {
        shown.replace_range(end.., "...");
    }
    if let Value::Text(_) = value {
        shown = format!("{shown:?}");
    }
    let hint = match value {
        Value::Float(float) if float.fract() == 0.0 && column.value_type() == Type::Integer => {
            ", which may have been rounded"
        }
        _ => "",
    };
    let given = value.value_type().map(|given| given.to_string()).unwrap_or_default();
    let (name, wanted) = (column.name(), column.value_type());
    Error::invalid(format!("the {wanted} column {name:?} cannot hold the {given} {shown}{hint}"))
}
