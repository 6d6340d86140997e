//! What the manifest records about a table. A definition is never empty, which is how a table is
//! told from a byte keyspace, and one with an unknown version or type is refused whole.

use super::{OUT_OF_RANGE, Schema, Type, utf8};
use crate::error::Malformed;
use crate::wire::{Reader, put_bytes, put_varint};

const VERSION: u8 = 1;

/// The bytes that define a table. No row has an arrival number of `next_arrival` or more.
pub fn encode(schema: &Schema, next_arrival: u64) -> Vec<u8> {
    let mut output = vec![VERSION];
    output.extend(next_arrival.to_le_bytes());
    put_varint(&mut output, schema.columns().len() as u64);
    for column in schema.columns() {
        put_bytes(&mut output, column.name().as_bytes());
        put_type(&mut output, column.value_type());
    }
    put_varint(&mut output, schema.key().len() as u64);
    for &position in schema.key() {
        put_varint(&mut output, position as u64);
    }
    output
}

/// The first arrival number that is free.
///
/// # Errors
///
/// If the bytes do not start as a definition does.
pub fn next_arrival(bytes: &[u8]) -> Result<u64, Malformed> {
    read_header(&mut Reader::new(bytes))
}

/// The table's schema.
///
/// # Errors
///
/// If the bytes are not a definition that this release knows.
pub fn schema(bytes: &[u8]) -> Result<Schema, Malformed> {
    let mut reader = Reader::new(bytes);
    read_header(&mut reader)?;
    let mut builder = Schema::builder();
    let mut names = Vec::new();
    for _ in 0..read_count(&mut reader)? {
        let name = utf8(reader.bytes()?)?;
        builder = builder.column(name, read_type(&mut reader)?);
        names.push(name);
    }
    let mut key = Vec::new();
    for _ in 0..read_count(&mut reader)? {
        let name = *names.get(read_count(&mut reader)?).ok_or(OUT_OF_RANGE)?;
        // Checked before the builder copies it: one long name could be repeated many times.
        if key.contains(&name) {
            return Err(Malformed("the key repeats a column"));
        }
        key.push(name);
    }
    reader.finish()?;
    builder.key(key).build().map_err(|_| Malformed("the schema is not valid"))
}

fn read_header(reader: &mut Reader<'_>) -> Result<u64, Malformed> {
    if reader.array()? != [VERSION] {
        return Err(Malformed("its definition has a version that this release does not know"));
    }
    reader.array().map(u64::from_le_bytes)
}

fn read_count(reader: &mut Reader<'_>) -> Result<usize, Malformed> {
    let count = usize::try_from(reader.varint()?).ok();
    count.filter(|&count| count <= Schema::MAX_COLUMNS).ok_or(OUT_OF_RANGE)
}

fn put_type(output: &mut Vec<u8>, value_type: Type) {
    output.push(value_type.tag());
    match value_type {
        Type::Decimal { scale } => output.push(scale),
        Type::List(element) => put_type(output, element.get()),
        _ => {}
    }
}

fn read_type(reader: &mut Reader<'_>) -> Result<Type, Malformed> {
    let [first] = reader.array()?;
    if first == Type::JSON_TAG {
        return Ok(Type::Json);
    }
    let [tag] = if first == Type::LIST_TAG { reader.array()? } else { [first] };
    let [scale] = if tag == Type::DECIMAL_TAG { reader.array()? } else { [0] };
    let scalar = Type::scalar(tag, scale);
    let known = if first == Type::LIST_TAG { scalar.and_then(Type::list_of) } else { scalar };
    known.ok_or(Malformed("a column has a type that this release does not know"))
}
