//! Tells of the columns whose values may not be what their type leads one to expect.

use arrow_schema::{DataType, Field, Fields};
use notree::Type;
use notree::arrow::column_type;
use notree_text::names;

use super::pandas::{INTERVAL_EXTENSION, PERIOD_EXTENSION, is_unnamed_index};
use super::{fields, wide_integers};
use crate::constraints::Constraints;
use crate::guess::Guesses;

/// What is done with a column, and the flag that changes it.
type Remark = (String, &'static str);

/// Columns that get the same remark share a note.
pub fn take(fields: &Fields, names: &[String], constraints: &Constraints, guesses: &mut Guesses) {
    let mut notes = Vec::<(Remark, Vec<&String>)>::new();
    for (field, name) in fields.iter().zip(names) {
        let is_old_key =
            !constraints.table_names().is_empty() && constraints.key.find(name, names).is_some();
        let remarks = [on_extension(field), on_name(name), on_key(field).filter(|_| is_old_key)];
        for remark in remarks.into_iter().flatten() {
            match notes.iter_mut().find(|(known, _)| *known == remark) {
                Some((_, columns)) => columns.push(name),
                None => notes.push((remark, vec![name])),
            }
        }
    }
    for ((reading, flag), columns) in notes {
        guesses.take(format_args!("in {}, {reading}", names::listed(&columns)), flag);
    }
}

fn on_extension(field: &Field) -> Option<Remark> {
    if let Some(unknown) = fields::find(field, &has_unknown_extension) {
        let name = unknown.extension_type_name()?;
        let reading = format!("values of the type {name:?} are loaded as they are stored");
        return Some((reading, "--columns"));
    }
    let is_spelled = |field: &Field| {
        wide_integers::is_marked(field) && *field.data_type() == DataType::LargeUtf8
    };
    if fields::find(field, &is_spelled).is_some() {
        return Some(("integers are text, as some have over 38 digits".to_owned(), "--type"));
    }
    fields::find(field, &|field| field.extension_type_name() == Some(PERIOD_EXTENSION))?;
    Some(("each period of pandas is loaded as its start".to_owned(), "--columns"))
}

/// An extension is known if it has had its effect on the type.
fn has_unknown_extension(field: &Field) -> bool {
    let becomes = |wanted: &[Type]| column_type(field).is_ok_and(|found| wanted.contains(&found));
    match field.extension_type_name() {
        None => false,
        Some("arrow.json") => !becomes(&[Type::Json]),
        Some("arrow.bool8") => !becomes(&[Type::Boolean]),
        Some("arrow.uuid" | INTERVAL_EXTENSION) => !becomes(&[Type::Text]),
        Some(PERIOD_EXTENSION) => !becomes(&[Type::Date, Type::LocalTimestamp]),
        Some(_) => !wide_integers::is_marked(field),
    }
}

/// Such an index may well hold times or names, so it is not dropped.
fn on_name(name: &str) -> Option<Remark> {
    let reading = "an index of pandas that has no name is loaded";
    is_unnamed_index(name).then(|| (reading.to_owned(), "--columns"))
}

/// The table may have been loaded by a release that widened the bits rather than the spelling.
fn on_key(field: &Field) -> Option<Remark> {
    let reading = "a narrow float is loaded by its spelling, so 16.2 does not replace a key of \
                   16.200000762939453 that an earlier release made of it";
    let is_narrow = matches!(field.data_type(), DataType::Float16 | DataType::Float32);
    is_narrow.then(|| (reading.to_owned(), "--replace"))
}
