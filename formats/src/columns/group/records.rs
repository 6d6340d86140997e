//! Puts the records of a group together again, for whoever reads by record.

use std::ops::Range;

use super::reader::Group;
use crate::block::{Block, BlockBuilder};
use crate::columns::assembly::{Assembly, write_number};
use crate::columns::{Bitmap, Vector, number};
use crate::error::{Result, require};
use crate::limits::{MAX_GROUP_BYTES, MAX_INLINE_BYTES, MAX_KEY_BYTES};
use crate::record::Value;
use crate::typed::Schema;
use crate::typed::record::begin_row;
use crate::typed::slot::Slot;
use crate::wire::put_bytes;

const USUAL_CELL_BYTES: usize = 12;

/// It reuses its buffers from record to record.
#[derive(Debug, Default)]
pub struct RecordWriter {
    value: Vec<u8>,
    string: Vec<u8>,
    block: BlockBuilder,
}

impl RecordWriter {
    /// The value of one record.
    pub fn value(&mut self, group: &Group, row: usize) -> Result<&mut Vec<u8>> {
        group.prefetch_row(row);
        self.value_of_slots(group, row, |_| true)
    }

    /// The same with nulls in all but some columns of its table, whose chunks alone are read.
    pub fn value_of_columns(
        &mut self,
        group: &Group,
        row: usize,
        schema: &Schema,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Result<&mut Vec<u8>> {
        let position = |slot| schema.slots().get(slot).copied().and_then(Slot::position);
        self.value_of_slots(group, row, |slot| position(slot).is_some_and(&is_wanted))
    }

    /// Replaces what a block holds by the records of some rows, of which there is at least one.
    pub fn fill(&mut self, group: &Group, rows: Range<usize>, block: &mut Block) -> Result<()> {
        let (selected, key_parts) =
            (Bitmap::of_range(group.rows(), rows.clone()), group.head.key_parts);
        let columns = (0..group.head.columns.len()).map(|column| group.select(column, &selected));
        let columns = columns.collect::<Result<Vec<Vector>>>()?;
        let (parts, slots) = columns.split_at(key_parts);
        let assembly =
            Assembly::new(Vec::from_iter(parts), &Vec::from_iter(slots.iter().map(Some)));
        let mut total_bytes = 0;
        let filled = assembly.for_each_record(rows.len(), |key, value| {
            total_bytes += key.len() + value.len();
            let fits = key.len() <= MAX_KEY_BYTES
                && value.len() <= MAX_INLINE_BYTES
                && total_bytes <= MAX_GROUP_BYTES;
            require(fits, "a group's records are too long")?;
            self.block.push(key, Value::Inline(value), group.age());
            Ok(())
        });
        if let Err(cause) = filled {
            self.block = BlockBuilder::default();
            return Err(group.damaged(0, cause));
        }
        block.take_from(&mut self.block);
        Ok(())
    }

    #[inline]
    fn value_of_slots(
        &mut self,
        group: &Group,
        row: usize,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Result<&mut Vec<u8>> {
        let Self { value, string, .. } = self;
        let first = group.head.key_parts;
        let chunk_with_value = |slot| match is_wanted(slot) {
            true => group
                .chunk(first + slot)
                .map(|chunk| Some(chunk).filter(|chunk| !chunk.is_null(row))),
            false => Ok(None),
        };
        let mut stored = group.head.columns.len() - first;
        while stored > 0 && chunk_with_value(stored - 1)?.is_none() {
            stored -= 1;
        }
        value.clear();
        value.reserve(USUAL_CELL_BYTES * stored);
        let nulls_start = begin_row(stored, value);
        for slot in 0..stored {
            match chunk_with_value(slot)? {
                None => value[nulls_start + slot / 8] |= 1 << (slot % 8),
                Some(chunk) if number::is_number(chunk.value_type) => {
                    write_number(chunk.value_type, chunk.number(row), value);
                }
                Some(chunk) => {
                    string.clear();
                    chunk
                        .append_string(row, string)
                        .map_err(|cause| group.damaged(first + slot, cause))?;
                    put_bytes(value, string);
                }
            }
        }
        Ok(value)
    }
}
