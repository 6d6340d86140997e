//! What the manifest records about a table. A definition is never empty, which is how a table is
//! told from a byte keyspace, and one with an unknown version or type is refused whole.

use super::reader::{OUT_OF_RANGE, Reader, put_bytes, put_unsigned, utf8};
use super::{Malformed, Schema, Type};

const VERSION: u8 = 1;

/// The bytes that define a table. No row has an arrival number of `next_arrival` or more.
pub fn encode(schema: &Schema, next_arrival: u64) -> Vec<u8> {
    let mut output = vec![VERSION];
    output.extend(next_arrival.to_le_bytes());
    put_unsigned(&mut output, schema.columns().len() as u64);
    for column in schema.columns() {
        put_bytes(&mut output, column.name().as_bytes());
        match column.value_type() {
            Type::Boolean => output.push(1),
            Type::Integer => output.push(2),
            Type::Float => output.push(3),
            Type::Decimal { scale } => output.extend([4, scale]),
            Type::Text => output.push(5),
            Type::Bytes => output.push(6),
            Type::Date => output.push(7),
            Type::Timestamp => output.push(8),
            Type::LocalTimestamp => output.push(9),
        }
    }
    put_unsigned(&mut output, schema.key().len() as u64);
    for &position in schema.key() {
        put_unsigned(&mut output, position as u64);
    }
    output
}

/// The first arrival number that is free.
///
/// # Errors
///
/// If the bytes do not start as a definition does.
pub fn next_arrival(bytes: &[u8]) -> Result<u64, Malformed> {
    read_header(&mut Reader(bytes))
}

/// The table's schema.
///
/// # Errors
///
/// If the bytes are not a definition that this release knows.
pub fn schema(bytes: &[u8]) -> Result<Schema, Malformed> {
    let mut reader = Reader(bytes);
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
        let name = *names.get(reader.length()?).ok_or(OUT_OF_RANGE)?;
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
    if reader.byte()? != VERSION {
        return Err(Malformed("its definition has a version that this release does not know"));
    }
    reader.array().map(u64::from_le_bytes)
}

fn read_count(reader: &mut Reader<'_>) -> Result<usize, Malformed> {
    Some(reader.length()?).filter(|&count| count <= Schema::MAX_COLUMNS).ok_or(OUT_OF_RANGE)
}

fn read_type(reader: &mut Reader<'_>) -> Result<Type, Malformed> {
    Ok(match reader.byte()? {
        1 => Type::Boolean,
        2 => Type::Integer,
        3 => Type::Float,
        4 => Type::Decimal { scale: reader.byte()? },
        5 => Type::Text,
        6 => Type::Bytes,
        7 => Type::Date,
        8 => Type::Timestamp,
        9 => Type::LocalTimestamp,
        _ => return Err(Malformed("a column has a type that this release does not know")),
    })
}
