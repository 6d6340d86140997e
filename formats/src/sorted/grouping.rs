//! Decides which records of a table's run go into column groups.
//!
//! A group takes only plain rows of one age. Any other record ends it, and goes into a block. So do
//! the records before that one, if they are too few for a group.

use crate::block::{Block, BlockBuilder};
use crate::columns::{GroupBuilder, GroupLimits};
use crate::record::{Age, Value};
use crate::typed::Schema;

#[derive(Debug)]
pub(super) struct Grouping {
    pub builder: GroupBuilder,
    pub least_rows: usize,
    /// The builder's records as they came, for as long as they are too few.
    first_records: BlockBuilder,
    /// The keys of all its records, end to end, and where each ends.
    keys: Vec<u8>,
    key_ends: Vec<usize>,
}

impl Grouping {
    pub fn new(schema: &Schema, limits: GroupLimits) -> Self {
        Self {
            builder: GroupBuilder::new(schema, limits),
            least_rows: limits.least_rows,
            first_records: BlockBuilder::default(),
            keys: Vec::new(),
            key_ends: vec![0],
        }
    }

    /// False if the record cannot join the group.
    #[inline]
    pub fn push(&mut self, key: &[u8], value: Value, age: Age) -> bool {
        if !matches!(value, Value::Inline(row) if self.builder.push(key, row, age)) {
            return false;
        }
        if self.builder.rows() < self.least_rows {
            self.first_records.push(key, value, age);
        }
        self.keys.extend_from_slice(key);
        self.key_ends.push(self.keys.len());
        true
    }

    pub fn keys(&self) -> impl DoubleEndedIterator<Item = &[u8]> + ExactSizeIterator {
        self.key_ends.array_windows().map(|&[start, end]| &self.keys[start..end])
    }

    /// The records, unless they are enough for a group. There must be some.
    pub fn too_few(&mut self) -> Option<Block> {
        (self.builder.rows() < self.least_rows).then(|| {
            let mut block = Block::default();
            block.take_from(&mut self.first_records);
            block
        })
    }

    pub fn clear(&mut self) {
        self.builder.clear();
        self.first_records = BlockBuilder::default();
        self.keys.clear();
        self.key_ends.truncate(1);
    }
}
