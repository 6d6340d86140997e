//! What the manifest records about a table. A definition is never empty, which is how a table is
//! told from a byte keyspace, and one with an unknown version or type is refused whole.
//!
//! A definition has release 1's form for as long as that can say it all, so release 1 goes on
//! opening a store that uses nothing newer.

use std::time::Duration;

use super::rules::{Combine, Rules};
use super::slot::{Holds, Slot};
use super::{Column, OUT_OF_RANGE, Schema, SchemaBuilder, Type, utf8};
use crate::error::{Malformed, require};
use crate::wire::{Reader, put_bytes, put_optional_wide, put_varint, put_varints};

/// Columns and a key.
const PLAIN: u8 = 1;

/// Also slots, rules and a history.
const EXTENDED: u8 = 2;

/// Is added to the byte of a column's rule if the column is untyped.
const UNTYPED: u8 = 0x80;

/// All that is recorded about a table.
#[derive(Debug, Clone)]
pub struct Definition {
    /// Its columns, key and rules.
    pub schema: Schema,
    /// No row has this arrival number or a greater one.
    pub next_arrival: u64,
    /// What has been done to it.
    pub history: History,
}

/// What has been done to a table that its readers and writers must know. A later one is greater.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct History {
    /// Counts the changes after which an earlier schema would misread rows.
    pub revision: u64,
    /// Whether a record may bring only some columns.
    pub has_patches: bool,
    /// The ordinal of the least version that is still taken.
    pub forgotten_below: Option<i128>,
    /// Rows of a time before this had expired when the age was changed, and stay expired.
    pub expired_before: Option<i128>,
}

impl Definition {
    /// That of a new table.
    pub fn new(schema: Schema) -> Self {
        Self { schema, next_arrival: 0, history: History::default() }
    }

    /// Its bytes.
    pub fn encode(&self) -> Vec<u8> {
        let Self { schema, next_arrival, history } = self;
        let is_plain = *history == History::default()
            && schema.rules().is_empty()
            && schema.columns().iter().all(|column| !column.is_untyped)
            && schema.slots().iter().all(|slot| matches!(slot.holds, Holds::Current(_)));
        let mut output = vec![if is_plain { PLAIN } else { EXTENDED }];
        output.extend(next_arrival.to_le_bytes());
        if !is_plain {
            put_varints(&mut output, [history.revision, history.has_patches.into()]);
            put_optional_wide(&mut output, history.forgotten_below);
            put_optional_wide(&mut output, history.expired_before);
        }
        put_columns_and_key(&mut output, schema);
        if !is_plain {
            put_slots(&mut output, schema);
            put_rules(&mut output, schema);
        }
        output
    }

    /// Reads a definition.
    ///
    /// # Errors
    ///
    /// If the bytes are not one that this release knows.
    pub fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let mut reader = Reader::new(bytes);
        let next_arrival = read_header(&mut reader)?;
        let history = is_extended(bytes).then(|| read_history(&mut reader)).transpose()?;
        let mut builder = read_columns_and_key(&mut reader)?;
        if is_extended(bytes) {
            builder.slots = read_slots(&mut reader, &builder)?;
            builder.rules = read_rules(&mut reader, &mut builder.columns)?;
        }
        reader.finish()?;
        let schema = builder.build().map_err(|_| Malformed("the schema is not valid"))?;
        Ok(Self { schema, next_arrival, history: history.unwrap_or_default() })
    }
}

/// The bytes that define a table with no history. No row has an arrival number of `next_arrival`
/// or more.
pub fn encode(schema: &Schema, next_arrival: u64) -> Vec<u8> {
    Definition { next_arrival, ..Definition::new(schema.clone()) }.encode()
}

/// The table's schema.
///
/// # Errors
///
/// As [`Definition::decode`].
pub fn schema(bytes: &[u8]) -> Result<Schema, Malformed> {
    Definition::decode(bytes).map(|definition| definition.schema)
}

/// The first arrival number that is free.
///
/// # Errors
///
/// If the bytes do not start as a definition does.
pub fn next_arrival(bytes: &[u8]) -> Result<u64, Malformed> {
    read_header(&mut Reader::new(bytes))
}

/// The [revision](History::revision), without reading the rest. Any other metadata has 0.
#[inline]
pub fn revision(bytes: &[u8]) -> u64 {
    let mut reader = Reader::new(bytes);
    let read = is_extended(bytes).then(|| read_header(&mut reader).and_then(|_| reader.varint()));
    read.and_then(Result::ok).unwrap_or(0)
}

/// Whether some metadata is a definition that release 1 cannot read.
#[inline]
pub fn is_extended(bytes: &[u8]) -> bool {
    bytes.first() == Some(&EXTENDED)
}

fn read_header(reader: &mut Reader<'_>) -> Result<u64, Malformed> {
    if !matches!(reader.array()?, [PLAIN | EXTENDED]) {
        return Err(Malformed("its definition has a version that this release does not know"));
    }
    reader.array().map(u64::from_le_bytes)
}

fn read_history(reader: &mut Reader<'_>) -> Result<History, Malformed> {
    Ok(History {
        revision: reader.number()?,
        has_patches: reader.flag()?,
        forgotten_below: reader.optional(Reader::wide)?,
        expired_before: reader.optional(Reader::wide)?,
    })
}

fn put_columns_and_key(output: &mut Vec<u8>, schema: &Schema) {
    put_varint(output, schema.columns().len() as u64);
    for column in schema.columns() {
        put_bytes(output, column.name().as_bytes());
        put_type(output, column.value_type());
    }
    put_varint(output, schema.key().len() as u64);
    put_varints(output, schema.key().iter().map(|&position| position as u64));
}

fn read_columns_and_key(reader: &mut Reader<'_>) -> Result<SchemaBuilder, Malformed> {
    let mut builder = Schema::builder();
    let mut names = Vec::new();
    for _ in 0..read_count(reader)? {
        let name = utf8(reader.bytes()?)?;
        builder = builder.column(name, read_type(reader)?);
        names.push(name);
    }
    let mut key = Vec::new();
    for _ in 0..read_count(reader)? {
        let name = *names.get(read_count(reader)?).ok_or(OUT_OF_RANGE)?;
        // Checked before the builder copies it: one long name could be repeated many times.
        require(!key.contains(&name), "the key repeats a column")?;
        key.push(name);
    }
    Ok(builder.key(key))
}

fn put_slots(output: &mut Vec<u8>, schema: &Schema) {
    put_varint(output, schema.slots().len() as u64);
    for slot in schema.slots() {
        put_type(output, slot.value_type);
        put_position(output, slot.position());
    }
}

/// The last slot of each column is its current one.
fn read_slots(reader: &mut Reader<'_>, builder: &SchemaBuilder) -> Result<Vec<Slot>, Malformed> {
    let columns = &builder.columns;
    let mut slots = reader.list(|reader| {
        let value_type = read_type(reader)?;
        let holds = read_position(reader, columns.len())?.map_or(Holds::Nothing, Holds::Former);
        Ok(Slot { value_type, holds })
    })?;
    let mut has_slot = vec![false; columns.len()];
    for slot in slots.iter_mut().rev() {
        if let Some(position) = slot.position().filter(|&position| !has_slot[position]) {
            require(slot.value_type == columns[position].value_type, "a slot has another type")?;
            (slot.holds, has_slot[position]) = (Holds::Current(position), true);
        }
    }
    let is_in_key = columns.iter().map(|column| builder.key.contains(&column.name));
    let is_placed_once = is_in_key.zip(has_slot).all(|(is_in_key, has_slot)| is_in_key != has_slot);
    require(is_placed_once, "the slots are not those of the columns outside the key")?;
    Ok(slots)
}

fn put_rules(output: &mut Vec<u8>, schema: &Schema) {
    let roles = schema.roles();
    for position in [roles.version, roles.deleted, roles.expiry] {
        put_position(output, position);
    }
    if let Some((_, age)) = schema.rules().expiry() {
        put_varints(output, [age.as_secs(), age.subsec_nanos().into()]);
    }
    for (position, column) in schema.columns().iter().enumerate() {
        let tag = Combine::ALL.iter().position(|how| *how == roles.combine(position));
        let mark = if column.is_untyped { UNTYPED } else { 0 };
        output.push(tag.expect("all are listed") as u8 | mark);
    }
}

/// Also marks the columns that are untyped.
fn read_rules(reader: &mut Reader<'_>, columns: &mut [Column]) -> Result<Rules, Malformed> {
    let read_name = |reader: &mut Reader<'_>| {
        let position = read_position(reader, columns.len())?;
        Ok::<_, Malformed>(position.map(|position| columns[position].name()))
    };
    let mut rules = Rules::default();
    if let Some(name) = read_name(reader)? {
        rules = rules.version_by(name);
    }
    if let Some(name) = read_name(reader)? {
        rules = rules.deleted_by(name);
    }
    if let Some(name) = read_name(reader)? {
        let (seconds, nanoseconds) = (reader.varint()?, reader.varint()?);
        require(nanoseconds < 1_000_000_000, "an age is out of range")?;
        rules = rules.expire(name, Duration::new(seconds, nanoseconds as u32));
    }
    for column in columns {
        let [tag] = reader.array()?;
        column.is_untyped = tag & UNTYPED != 0;
        let how = Combine::ALL.get(usize::from(tag & !UNTYPED));
        match *how.ok_or(Malformed("a column has a rule that this release does not know"))? {
            Combine::Last => {}
            how => rules = rules.combine(column.name(), how),
        }
    }
    Ok(rules)
}

fn put_position(output: &mut Vec<u8>, position: Option<usize>) {
    put_varint(output, position.map_or(0, |position| position as u64 + 1));
}

fn read_position(reader: &mut Reader<'_>, columns: usize) -> Result<Option<usize>, Malformed> {
    let number = read_count(reader)?;
    if number <= columns { Ok(number.checked_sub(1)) } else { Err(OUT_OF_RANGE) }
}

fn read_count(reader: &mut Reader<'_>) -> Result<usize, Malformed> {
    let count = usize::try_from(reader.varint()?).ok();
    count.filter(|&count| count <= Schema::MAX_COLUMNS).ok_or(OUT_OF_RANGE)
}

pub(crate) fn put_type(output: &mut Vec<u8>, value_type: Type) {
    output.push(value_type.tag());
    match value_type {
        Type::Decimal { scale } => output.push(scale),
        Type::List(element) => put_type(output, element.get()),
        _ => {}
    }
}

pub(crate) fn read_type(reader: &mut Reader<'_>) -> Result<Type, Malformed> {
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
