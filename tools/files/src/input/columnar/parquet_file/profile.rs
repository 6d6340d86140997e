//! Surveys one column chunk: how many rows its pages hold, and how much memory those decode to.
//!
//! Most pages tell that by their headers. Only those are unpacked that can grow beyond their size:
//! by a dictionary of strings, by shared prefixes, or by lists.

use std::fs::File;
use std::sync::Arc;

use parquet::basic::{Compression, ConvertedType, Type as Physical};
use parquet::column::page::{Page, PageReader};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::ColumnDescriptor;

use super::encodings::{self, Copies, RowLengths};
use super::headers::{PageHeader, Storage};
use crate::error::Error;
use crate::guard::DecodeResult;

/// A dictionary with a longer value is read as views, which do not copy a value for each row.
const LONGEST_COPIED_BYTES: u64 = 256;

/// What a view takes. An offset with the levels that go with it takes no more.
const VIEW_BYTES: u64 = 16;

/// What a column's reader takes beside its pages, and what a context of zstd does.
const READER_BYTES: u64 = 6 << 10;
const ZSTD_BYTES: u64 = 100 << 10;

#[derive(Default)]
pub struct Profile {
    pub needs_views: bool,
    stretches: Vec<Stretch>,
}

/// The rows that begin in one page.
struct Stretch {
    rows: u64,
    /// The most that one of them decodes to, if the bytes that the page stores are shared evenly.
    row_bytes: u64,
    bytes: u64,
}

/// The memory that a chunk's reader holds: its dictionary, and its largest page.
pub fn open_bytes(chunk: &ColumnChunkMetaData, headers: &[PageHeader]) -> u64 {
    let is_strings = chunk.column_type() == Physical::BYTE_ARRAY;
    let bytes = |page: &PageHeader| {
        let value_bytes = match page.storage {
            _ if page.is_dictionary && is_strings => VIEW_BYTES,
            Storage::LengthsFirst => 4,
            Storage::Prefixed => 8,
            Storage::Whole | Storage::Positions => 0,
        };
        page.unpacked_bytes.max(page.stored_bytes) + page.values * value_bytes
    };
    let largest = |is_dictionary| {
        let pages = headers.iter().filter(|page| page.is_dictionary == is_dictionary);
        pages.map(bytes).max().unwrap_or(0)
    };
    let has_several_pages = headers.iter().filter(|page| !page.is_dictionary).count() > 1;
    let keeps_context = has_several_pages && matches!(chunk.compression(), Compression::ZSTD(_));
    largest(true) + largest(false) + READER_BYTES + if keeps_context { ZSTD_BYTES } else { 0 }
}

impl Profile {
    pub fn read(
        file: &Arc<File>,
        chunk: &ColumnChunkMetaData,
        headers: &[PageHeader],
    ) -> DecodeResult<Self> {
        let leaf = chunk.column_descr();
        let damaged = || Error::input(format!("the column {:?} is damaged", leaf.path().string()));
        let last_unpacked = headers.iter().rposition(|header| can_grow(header, leaf));
        let mut pages = match last_unpacked {
            Some(_) => Some(SerializedPageReader::new(file.clone(), chunk, 0, None)?),
            None => None,
        };
        let (mut profile, mut copied_bytes) = (Self::default(), 0);
        for (position, header) in headers.iter().enumerate() {
            let page = match pages.as_mut().filter(|_| Some(position) <= last_unpacked) {
                Some(pages) if can_grow(header, leaf) => pages.get_next_page()?,
                Some(pages) => pages.skip_next_page().map(|()| None)?,
                None => None,
            };
            if !header.is_dictionary {
                profile.add(header, page.as_ref(), leaf, copied_bytes).ok_or_else(damaged)?;
            } else if let Some(dictionary) = page {
                let longest = encodings::longest_value(&dictionary).ok_or_else(damaged)?;
                let is_number = leaf.converted_type() == ConvertedType::DECIMAL;
                profile.needs_views |= longest > LONGEST_COPIED_BYTES && !is_number;
                copied_bytes = if profile.needs_views { 0 } else { longest };
            }
        }
        Ok(profile)
    }

    /// `page` is there if it [`can_grow`]. `copied_bytes` is the most that a value copies from the
    /// dictionary.
    fn add(
        &mut self,
        header: &PageHeader,
        page: Option<&Page>,
        leaf: &ColumnDescriptor,
        copied_bytes: u64,
    ) -> Option<()> {
        let lengths = match leaf.max_rep_level() {
            0 => RowLengths { rows: header.values, carried: 0, longest: 1 },
            _ => encodings::row_lengths(page?, leaf)?,
        };
        let is_strings = leaf.physical_type() == Physical::BYTE_ARRAY;
        let (copies, own_bytes) = match header.storage {
            _ if !is_strings => (Copies::default(), 0),
            Storage::Positions => {
                (Copies { longest: copied_bytes, sum: copied_bytes * header.values }, 0)
            }
            Storage::Prefixed => (encodings::prefixes(page?, leaf)?, header.unpacked_bytes),
            Storage::Whole | Storage::LengthsFirst => (Copies::default(), header.unpacked_bytes),
        };
        let slot_bytes = slot_bytes(leaf);
        let bytes = (header.values * slot_bytes + own_bytes).saturating_add(copies.sum);
        let bytes_of = |values: u64| values.saturating_mul(slot_bytes + copies.longest).min(bytes);
        if let Some(before) = self.stretches.last_mut() {
            let carried_bytes = if lengths.rows == 0 { bytes } else { bytes_of(lengths.carried) };
            before.row_bytes = before.row_bytes.saturating_add(carried_bytes);
            before.bytes = before.bytes.saturating_add(carried_bytes);
        }
        if let Some(share_bytes) = own_bytes.checked_div(lengths.rows) {
            let row_bytes = bytes_of(lengths.longest).saturating_add(share_bytes);
            self.stretches.push(Stretch { rows: lengths.rows, row_bytes, bytes });
        }
        Some(())
    }

    pub fn rows(&self) -> u64 {
        self.stretches.iter().map(|stretch| stretch.rows).sum()
    }

    /// The size of the largest batch, if each has so many rows.
    pub fn batch_bytes(&self, batch_rows: u64) -> u64 {
        let (mut most, mut current, mut room) = (0, 0u64, batch_rows);
        for stretch in &self.stretches {
            let bytes_of = |rows: u64| rows.saturating_mul(stretch.row_bytes).min(stretch.bytes);
            let filling = room.min(stretch.rows);
            (current, room) = (current.saturating_add(bytes_of(filling)), room - filling);
            most = most.max(current);
            if room == 0 {
                let rest = stretch.rows - filling;
                most = most.max(bytes_of(rest.min(batch_rows)));
                (current, room) = (bytes_of(rest % batch_rows), batch_rows - rest % batch_rows);
            }
        }
        most
    }
}

fn can_grow(header: &PageHeader, leaf: &ColumnDescriptor) -> bool {
    let is_strings = leaf.physical_type() == Physical::BYTE_ARRAY;
    match header.is_dictionary {
        true => is_strings,
        false => leaf.max_rep_level() > 0 || (is_strings && header.storage == Storage::Prefixed),
    }
}

/// What every value takes in a batch, even a null.
fn slot_bytes(leaf: &ColumnDescriptor) -> u64 {
    let levels_bytes = if leaf.max_rep_level() > 0 { 4 } else { 0 };
    match leaf.physical_type() {
        Physical::BYTE_ARRAY | Physical::INT96 => VIEW_BYTES,
        Physical::FIXED_LEN_BYTE_ARRAY => {
            u64::from(leaf.type_length().unsigned_abs()) + levels_bytes
        }
        _ => 8 + levels_bytes,
    }
}
