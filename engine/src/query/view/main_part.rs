//! The read-only part of a view: the rows of one snapshot as an inverted trie, pushed in key order.

use bytes::Bytes;
use notree_formats::key;
use notree_formats::typed::{ordered, record};

use super::options::ViewOptions;
use crate::index::image;
use crate::index::inverted_trie::{Builder, InvertedTrie, TooLarge};
use crate::table::RecordCursor;
use crate::table::names;
use crate::{Column, Error, Result, Row, Schema, Snapshot, Table, Type, Value};

/// Changes with the layout of a saved trie. A cache of any other is ignored.
const IMAGE_VERSION: usize = 1;

pub(super) struct MainPart {
    pub(super) trie: InvertedTrie,
    pub(super) types: Vec<Type>,
    /// The greatest key. Those of a table without a key are in none of its columns.
    pub(super) last_key: Bytes,
}

impl MainPart {
    /// Gives up with [`Error::Closed`] once it `is_cancelled`.
    pub(super) fn build(
        table: &Table,
        options: &ViewOptions,
        snapshot: Snapshot,
        is_cancelled: &dyn Fn() -> bool,
    ) -> Result<Self> {
        let leading = names::positions(table, &options.leading_columns)?;
        let types = types_of(table.schema());
        let mut builder = Builder::new(types.len(), options.memory_bytes);
        let (mut last_key, mut scratch) = (Vec::new(), Vec::new());
        let mut add = |key: &[u8], value: &[u8]| {
            key.clone_into(&mut last_key);
            let set = |column, value: Value<'_>| {
                ordered::with_bytes(value, |bytes| builder.set(column, bytes))
            };
            record::visit(table.schema(), key, value, &mut scratch, set)
                .map_err(|cause| table.unreadable_row(key, value, cause))?;
            builder.end_row().map_err(|TooLarge| options.too_large())
        };
        let mut records = RecordCursor::new(table, snapshot, vec![key::everything()]);
        while records.next(&mut add)?.is_some() {
            if is_cancelled() {
                return Err(Error::Closed);
            }
        }
        drop(records);

        let mut trie = builder.finish(&leading).map_err(|TooLarge| options.too_large())?;
        let [negative_zero, zero] =
            [-0.0, 0.0].map(|zero| ordered::with_bytes(Value::Float(zero), <[u8]>::to_vec));
        for column in (0..types.len()).filter(|&column| types[column] == Type::Float) {
            trie.dictionary_mut(column).tie(&negative_zero, &zero);
        }
        Ok(Self { trie, types, last_key: last_key.into() })
    }

    pub(super) fn save(&self) -> Vec<Bytes> {
        let mut image = image::Writer::default();
        image.number(IMAGE_VERSION);
        image.number(self.types.len());
        image.bytes(&self.last_key);
        self.trie.save(&mut image);
        image.0
    }

    /// What was saved, if it suits the view and fits its limit.
    pub(super) fn load(options: &ViewOptions, saved: Bytes) -> Option<Self> {
        let mut image = image::Reader(saved);
        let types = types_of(&options.schema);
        // A handle from before a column was added has fewer.
        if image.number()? != IMAGE_VERSION || image.number()? != types.len() {
            return None;
        }
        let last_key = image.bytes()?;
        let trie = InvertedTrie::load(&mut image, types.len())?;
        (trie.memory_bytes() <= options.memory_bytes).then_some(Self { trie, types, last_key })
    }

    /// A value out of a column's dictionary.
    #[inline(always)]
    pub(super) fn decode<'a>(&self, column: usize, bytes: &'a [u8]) -> Value<'a> {
        decode(self.types[column], bytes)
    }

    #[inline(always)]
    pub(super) fn value(&self, row: u32, column: usize) -> Value<'_> {
        self.trie.value(row, column).map_or(Value::Null, |bytes| self.decode(column, bytes))
    }

    /// Appends the value with an id to a row.
    #[inline(always)]
    pub(super) fn push(&self, column: usize, id: u32, output: &mut Row) {
        // Naming the commonest types lets their decoding and their storing be compiled as one.
        match (self.trie.dictionary(column).get(id), self.types[column]) {
            (None, _) => output.push(Value::Null),
            (Some(bytes), Type::Integer) => output.push(decode(Type::Integer, bytes)),
            (Some(bytes), Type::Text) => output.push(decode(Type::Text, bytes)),
            (Some(bytes), other) => output.push(decode(other, bytes)),
        }
    }
}

#[inline(always)]
fn decode(value_type: Type, bytes: &[u8]) -> Value<'_> {
    ordered::decode(value_type, bytes).expect("a view decodes only what it encoded")
}

fn types_of(schema: &Schema) -> Vec<Type> {
    schema.columns().iter().map(Column::value_type).collect()
}
