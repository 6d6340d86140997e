//! The read-only part of a view: the rows of one snapshot as an inverted trie, added in key order.
//! A column that the view does not hold is null throughout.

use bytes::Bytes;
use notree_formats::typed::ordered;

use super::columns::add_rows;
use super::options::ViewOptions;
use crate::index::image;
use crate::index::inverted_trie::{ColumnBuilder, InvertedTrie, build, may_fit};
use crate::query::predicate::Predicate;
use crate::query::scan::{Output, Scan, Scanned};
use crate::query::stages::VectorStage;
use crate::query::term::Term;
use crate::query::vectors::Vectors;
use crate::table::names;
use crate::{Column, Result, Row, Schema, Snapshot, Table, Type, Value};

/// Changes with the layout of a saved trie. A cache of any other is ignored.
const IMAGE_VERSION: usize = 1;

/// Rows get their ids a step at a time, while the scan reads on. A step should stay in the cache.
const MAX_STEP_BYTES: usize = 3 << 20;

pub(super) struct MainPart {
    pub(super) trie: InvertedTrie,
    pub(super) types: Vec<Type>,
    /// The greatest key. Those of a table without a key are in none of its columns.
    pub(super) last_key: Bytes,
}

impl MainPart {
    /// Gives up once `go_on` fails.
    pub(super) fn build(
        table: &Table,
        options: &ViewOptions,
        snapshot: Snapshot,
        go_on: &dyn Fn() -> Result<()>,
    ) -> Result<Self> {
        let (leading, types) =
            (names::positions(table, &options.leading_columns)?, types_of(table.schema()));
        let held = options.columns();
        let terms = Vec::from_iter(held.iter().map(|&column| Term::input(column, types[column])));
        let scan = Scan::new(
            &Scanned::new(table, Some(snapshot.clone())),
            &Predicate::All(Vec::new()),
            &terms,
        )?;
        let mut scanned = Output { terms, cutoff: None, wanted: u64::MAX }.read_in_order(scan)?;
        let step_bytes =
            (table.store().budget_bytes() / 32).min(options.memory_bytes / 8).min(MAX_STEP_BYTES);
        let (mut builders, mut rows) =
            (Vec::from_iter(held.iter().map(|_| ColumnBuilder::new())), 0);
        while let Some(step) = next_step(&mut *scanned, step_bytes)? {
            rows += step.iter().map(|vectors| vectors.rows).sum::<usize>();
            builders = add_rows(table.store(), builders, step)?;
            go_on()?;
            if !may_fit(&builders, rows, options.memory_bytes) {
                return Err(options.too_large());
            }
        }
        let last = snapshot.iter(table.keyspace()).next_back().transpose()?;
        let last_key = last.map_or(Vec::new(), |(key, _)| key);
        drop((scanned, snapshot));

        let mut columns = Vec::from_iter(types.iter().map(|_| ColumnBuilder::new()));
        held.iter().zip(builders).for_each(|(&column, builder)| columns[column] = builder);
        let trie = build(columns, rows, &leading, options.memory_bytes, table.store())?;
        let mut trie = trie.ok_or_else(|| options.too_large())?;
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

/// The next rows of a scan, until they take so many bytes.
fn next_step(scanned: &mut dyn VectorStage, step_bytes: usize) -> Result<Option<Vec<Vectors>>> {
    let (mut step, mut bytes) = (Vec::new(), 0);
    while bytes <= step_bytes
        && let Some(vectors) = scanned.next()?
    {
        bytes += vectors.memory_bytes();
        step.push(vectors);
    }
    Ok(Some(step).filter(|step| !step.is_empty()))
}

#[inline(always)]
fn decode(value_type: Type, bytes: &[u8]) -> Value<'_> {
    ordered::decode(value_type, bytes).expect("a view decodes only what it encoded")
}

fn types_of(schema: &Schema) -> Vec<Type> {
    schema.columns().iter().map(Column::value_type).collect()
}
