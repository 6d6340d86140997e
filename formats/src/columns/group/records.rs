//! Puts the records of a group together again, for whoever reads by record.

use std::ops::Range;

use super::reader::Group;
use crate::block::{Block, BlockBuilder};
use crate::columns::{Bitmap, Vector, number};
use crate::error::Result;
use crate::record::Value;
use crate::typed::slot::Slot;
use crate::typed::{Schema, Type, cell, ordered};
use crate::wire::{put_bytes, put_varint};

/// It reuses its buffers from record to record.
#[derive(Debug, Default)]
pub struct RecordWriter {
    key: Vec<u8>,
    value: Vec<u8>,
    string: Vec<u8>,
    block: BlockBuilder,
}

impl RecordWriter {
    /// The value of one record.
    pub fn value(&mut self, group: &Group, row: usize) -> Result<&mut Vec<u8>> {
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
        for row in 0..rows.len() {
            self.key.clear();
            for (index, part) in parts.iter().enumerate() {
                append_key_part(part, row, index + 1 == key_parts, &mut self.key);
            }
            let has_value = |slot: usize| Ok(!slots[slot].is_null(row));
            write_row(&mut self.value, slots.len(), has_value, |slot, output| {
                match (&slots[slot], number::is_number(slots[slot].value_type())) {
                    (slot, true) => append_number(slot.value_type(), slot.number(row), output),
                    (slot, false) => put_bytes(output, slot.string(row)),
                }
                Ok(())
            })?;
            self.block.push(&self.key, Value::Inline(&self.value), group.age());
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
        let (first, string) = (group.head.key_parts, &mut self.string);
        let has_value = |slot| Ok(is_wanted(slot) && !group.chunk(first + slot)?.is_null(row));
        write_row(&mut self.value, group.head.columns.len() - first, has_value, |slot, output| {
            let column = first + slot;
            let (chunk, value_type) = (group.chunk(column)?, group.summary(column).value_type);
            if number::is_number(value_type) {
                append_number(value_type, chunk.number(row), output);
            } else {
                string.clear();
                chunk.append_string(row, string).map_err(|cause| group.damaged(column, cause))?;
                put_bytes(output, string);
            }
            Ok(())
        })?;
        Ok(&mut self.value)
    }
}

/// Replaces what `output` holds by a row.
#[inline(always)]
fn write_row(
    output: &mut Vec<u8>,
    slots: usize,
    has_value: impl Fn(usize) -> Result<bool>,
    mut append: impl FnMut(usize, &mut Vec<u8>) -> Result<()>,
) -> Result<()> {
    let mut stored = slots;
    while stored > 0 && !has_value(stored - 1)? {
        stored -= 1;
    }
    output.clear();
    output.reserve(8 * stored);
    put_varint(output, stored as u64);
    let nulls_start = output.len();
    (0..stored.div_ceil(8)).for_each(|_| output.push(0));
    for slot in 0..stored {
        match has_value(slot)? {
            true => append(slot, output)?,
            false => output[nulls_start + slot / 8] |= 1 << (slot % 8),
        }
    }
    Ok(())
}

#[inline(always)]
fn append_number(value_type: Type, number: i128, output: &mut Vec<u8>) {
    cell::write(number::to_value(value_type, number).expect("a chunk keeps to its bounds"), output);
}

#[inline(always)]
fn append_key_part(part: &Vector, row: usize, is_last: bool, key: &mut Vec<u8>) {
    match number::key_width(part.value_type()) {
        Some(width) => {
            let bits = number::key_bits(part.value_type(), part.number(row)) << (128 - 8 * width);
            let end = key.len() + width;
            key.extend(bits.to_be_bytes());
            key.truncate(end);
        }
        None if is_last => key.extend_from_slice(part.string(row)),
        None => ordered::terminate(part.string(row), key),
    }
}
