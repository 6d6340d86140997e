//! Changes of a schema under which every stored row can still be read.

use std::time::Duration;

use super::column::{InvalidSchema, refuse};
use super::slot::Holds;
use super::{Column, Combine, Schema, Type, Value};

/// The schema without a column. Its slots stay, and hold nothing.
///
/// # Errors
///
/// If the key or a rule other than `combine` needs the column, or it is the last.
pub fn drop_column(schema: &Schema, position: usize) -> Result<Schema, InvalidSchema> {
    check_unused(schema, position, "dropped")?;
    let mut builder = schema.to_builder();
    let dropped = builder.columns.remove(position);
    builder.rules = builder.rules.without_combine(&dropped.name);
    for slot in &mut builder.slots {
        match &mut slot.holds {
            Holds::Current(held) | Holds::Former(held) if *held > position => *held -= 1,
            Holds::Current(held) | Holds::Former(held) if *held == position => {
                slot.holds = Holds::Nothing;
            }
            _ => {}
        }
    }
    builder.build()
}

/// The schema with another name for a column, in the key and the rules too.
///
/// # Errors
///
/// If the name is empty or taken.
pub fn rename_column(schema: &Schema, position: usize, new: &str) -> Result<Schema, InvalidSchema> {
    let mut builder = schema.to_builder();
    let old = std::mem::replace(&mut builder.columns[position].name, new.to_owned());
    builder.key.iter_mut().filter(|name| **name == old).for_each(|name| new.clone_into(name));
    builder.rules = builder.rules.renamed(&old, new);
    builder.build()
}

/// The schema with another type for a column, which gets a new slot. A stored value that the type
/// cannot [hold](holds) reads as null, so the caller has to see that there is none.
///
/// # Errors
///
/// Those of [`check_retypable`].
pub fn retype_column(
    schema: &Schema,
    position: usize,
    value_type: Type,
) -> Result<Schema, InvalidSchema> {
    check_retypable(schema, position)?;
    let mut builder = schema.to_builder();
    builder.columns[position].value_type = value_type;
    builder.columns[position].is_untyped = false;
    let current = builder.slots.iter_mut().filter(|slot| slot.holds == Holds::Current(position));
    current.for_each(|slot| slot.holds = Holds::Former(position));
    builder.build()
}

/// Whether a column's type only stands in, until a load brings the first values for it.
pub fn is_untyped(column: &Column) -> bool {
    column.is_untyped
}

/// The schema in which those columns are [untyped](is_untyped) whose positions `is_untyped` picks,
/// apart from any whose type could not change.
pub fn with_untyped(schema: &Schema, is_untyped: impl Fn(usize) -> bool) -> Schema {
    let mut builder = schema.to_builder();
    for (position, column) in builder.columns.iter_mut().enumerate() {
        column.is_untyped = is_untyped(position) && check_retypable(schema, position).is_ok();
    }
    builder.build().expect("no check looks at that")
}

/// Checks that [`retype_column`] may be given a column.
///
/// # Errors
///
/// If the key, a sum or a rule other than `combine` depends on the column's type.
pub fn check_retypable(schema: &Schema, position: usize) -> Result<(), InvalidSchema> {
    check_unused(schema, position, "given another type")?;
    if schema.roles().combine(position) == Combine::Sum {
        let name = schema.columns()[position].name();
        return refuse(format!("{name:?} cannot be given another type, since it is a sum"));
    }
    Ok(())
}

/// Whether a column that is given this type keeps the value exactly.
pub fn holds(value_type: Type, value: Value<'_>) -> bool {
    value.widened(value_type).is_some()
}

/// Whether a column that is given the type `wide` keeps any value of the type `narrow`.
pub fn holds_all(wide: Type, narrow: Type) -> bool {
    const INTEGER_DIGITS: u8 = 19;
    match (narrow, wide) {
        (Type::Integer, Type::Decimal { scale }) => {
            scale <= super::Decimal::MAX_DIGITS - INTEGER_DIGITS
        }
        (Type::Date, Type::Timestamp | Type::LocalTimestamp) => true,
        (Type::Text | Type::Json, Type::Bytes) | (Type::Json, Type::Text) => true,
        _ => false,
    }
}

/// The schema with an age at which rows expire.
///
/// # Errors
///
/// If rows expire by another column already, or the column does not suit the rule.
pub fn expire(schema: &Schema, position: usize, age: Duration) -> Result<Schema, InvalidSchema> {
    let name = schema.columns()[position].name();
    if let Some((other, _)) = schema.rules().expiry().filter(|(other, _)| *other != name) {
        return refuse(format!("rows expire by {other:?} already, and only the age can change"));
    }
    schema.to_builder().rules(schema.rules().clone().expire(name, age)).build()
}

/// The schema that reads the same rows, whatever bytes their text holds. Text and bytes are
/// encoded alike.
pub fn with_text_as_bytes(schema: &Schema) -> Schema {
    let mut builder = schema.to_builder();
    let columns = builder.columns.iter_mut().map(|column| &mut column.value_type);
    for value_type in columns.chain(builder.slots.iter_mut().map(|slot| &mut slot.value_type)) {
        *value_type = value_type.with_text_as_bytes();
    }
    builder.build().expect("bytes may stand wherever text may")
}

/// Whether two equal schemas also store a row in the same bytes.
pub fn store_alike(one: &Schema, other: &Schema) -> bool {
    one.slots() == other.slots()
}

fn check_unused(schema: &Schema, position: usize, action: &str) -> Result<(), InvalidSchema> {
    let roles = schema.roles();
    let users = [
        ("the key", schema.key().contains(&position)),
        ("version_by", roles.version == Some(position)),
        ("deleted_by", roles.deleted == Some(position)),
        ("expire", roles.expiry == Some(position)),
    ];
    let name = schema.columns()[position].name();
    match users.into_iter().find(|(_, uses)| *uses) {
        Some((user, _)) => refuse(format!("{name:?} cannot be {action}, since {user} uses it")),
        None => Ok(()),
    }
}
