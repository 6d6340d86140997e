//! Rows that are intact on disk but do not decode, such as those that release 1 took from Arrow
//! text that was not UTF-8.
//!
//! Text and bytes are encoded alike, so such a row can still be read with its text as bytes. Its
//! text is then *escaped*: each stray byte, and each backslash, becomes `\x` and two digits.

use std::borrow::Cow;

use notree_formats::Malformed;
use notree_formats::typed::alter;
use notree_formats::typed::record::Decoder;

use super::encoding::key_values;
use crate::{Error, ListBuf, Row, Schema, Type, Value};

/// Reads the rows of a schema whatever their text holds.
pub(super) struct LenientDecoder<'a> {
    schema: &'a Schema,
    as_bytes: Schema,
}

impl<'a> LenientDecoder<'a> {
    pub(super) fn new(schema: &'a Schema) -> Self {
        Self { schema, as_bytes: alter::with_text_as_bytes(schema) }
    }

    /// The row, with any text that is not UTF-8 escaped. `None` if it has another fault.
    pub(super) fn row(&self, key: &[u8], value: &[u8]) -> Option<Row> {
        let (mut decoder, mut row) = (Decoder::default(), Row::default());
        let stored = decoder.decode(&self.as_bytes, key, value).ok()?;
        for (value, column) in stored.iter().zip(self.schema.columns()) {
            push_as(column.value_type(), value, &mut row)?;
        }
        Some(row)
    }

    /// The first column whose text is not UTF-8.
    fn faulty_column(&self, key: &[u8], value: &[u8]) -> Option<&str> {
        let mut decoder = Decoder::default();
        let stored = decoder.decode(&self.as_bytes, key, value).ok()?;
        let (_, column) = stored.iter().zip(self.schema.columns()).find(|(value, column)| {
            value.value_type() != Some(column.value_type()) && has_stray_bytes(*value)
        })?;
        Some(column.name())
    }

    fn name_of_row(&self, key: &[u8]) -> Option<String> {
        if self.schema.key().is_empty() {
            return Some(format!("arrival {}", u64::from_be_bytes(key.try_into().ok()?)));
        }
        let (stored, mut values) = (key_values(&self.as_bytes, key)?, Row::default());
        for (value, &position) in stored.iter().zip(self.schema.key()) {
            push_as(self.schema.columns()[position].value_type(), value, &mut values)?;
        }
        let values = Vec::from_iter(values.iter().map(|value| value.to_string()));
        Some(format!("the row with the key ({})", values.join(", ")))
    }
}

/// The error for a record of the table `name` that does not decode. It names the column and the key
/// if it can.
#[cold]
pub(super) fn row_error(
    name: &str,
    schema: &Schema,
    key: &[u8],
    value: &[u8],
    cause: Malformed,
) -> Error {
    let lenient = LenientDecoder::new(schema);
    let column = lenient.faulty_column(key, value).map(|name| format!("{name:?} of "));
    let row = lenient
        .name_of_row(key)
        .unwrap_or_else(|| format!("the row whose key has the bytes \"{}\"", key.escape_ascii()));
    let cause = format!("{cause} in {}{row}", column.unwrap_or_default());
    Error::UnreadableTable { name: name.to_owned(), cause }
}

fn has_stray_bytes(value: Value<'_>) -> bool {
    match value {
        Value::Bytes(bytes) => str::from_utf8(bytes).is_err(),
        Value::List(list) => list.iter().any(has_stray_bytes),
        _ => false,
    }
}

/// Appends a value that was read with its text as bytes, as one of the column's own type.
fn push_as(value_type: Type, value: Value<'_>, row: &mut Row) -> Option<()> {
    match (value_type, value) {
        (Type::Text, Value::Bytes(bytes)) => row.push(Value::Text(&to_text(bytes))),
        (Type::Json, Value::Bytes(bytes)) => row.push(Value::Json(&to_json(bytes))),
        (Type::List(element), Value::List(list)) => {
            let mut elements = Row::default();
            list.iter().try_for_each(|value| push_as(element.get(), value, &mut elements))?;
            row.push((&ListBuf::new(element.get(), elements.iter())?).into());
        }
        _ => row.push(value),
    }
    Some(())
}

/// Stray bytes can only be within a JSON string, where a backslash is written twice.
fn to_json(bytes: &[u8]) -> String {
    let mut json = String::new();
    for chunk in bytes.utf8_chunks() {
        json += chunk.valid();
        json += &chunk.invalid().escape_ascii().to_string().replace('\\', r"\\");
    }
    json
}

fn to_text(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text += &chunk.valid().replace('\\', r"\x5c");
        text.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    text.into()
}
