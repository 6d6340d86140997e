//! A change taken apart: for each column, whether the change brings it, at which version, and what.

use std::borrow::Cow;

use smallvec::{SmallVec, smallvec};

use super::change::StoredChange;
use crate::error::Malformed;
use crate::typed::record::{visit_row, write_row};
use crate::typed::slot::Holds;
use crate::typed::{Schema, Value};
use crate::wire::{Reader, put_bytes, put_optional_wide, put_varint, put_wide};

/// Rows of up to so many columns are folded without an allocation.
const USUAL_COLUMNS: usize = 8;

#[derive(Debug, Clone)]
pub(super) struct Cell<'a> {
    /// The version at which it was written, which is 0 in a table without versions. None if the
    /// change does not bring the column.
    pub version: Option<i128>,
    pub value: Value<'a>,
    /// The total of a sum, if the value is only the nearest to it.
    pub exact: Cow<'a, [u8]>,
}

impl Cell<'_> {
    pub fn null(version: Option<i128>) -> Self {
        Self { version, value: Value::Null, exact: Cow::Borrowed(&[]) }
    }
}

#[derive(Debug)]
pub(super) struct Columns<'a> {
    /// The version of the newest whole row in the change, which also set the columns that have been
    /// added since to null. None if the change is a *patch*, and brings only some.
    pub whole: Option<i128>,
    /// By position.
    pub cells: SmallVec<[Cell<'a>; USUAL_COLUMNS]>,
}

impl<'a> Columns<'a> {
    pub fn nulls(schema: &Schema, whole: Option<i128>) -> Self {
        Self { whole, cells: smallvec![Cell::null(whole); schema.columns().len()] }
    }

    pub fn read(schema: &Schema, change: StoredChange<'a>) -> Result<Self, Malformed> {
        let mut columns = Self::nulls(schema, None);
        visit_row(schema, change.row, |position, value| columns.cells[position].value = value)?;
        // Versions are stored as their distance below the row's own, which is the greatest.
        let own = columns.own_version(schema);
        let mut details = Reader::new(change.details);
        let distance =
            if change.details.is_empty() { Some(0) } else { details.optional(Reader::wide)? };
        columns.whole = distance.map(|distance| own.wrapping_sub(distance));
        columns.cells.iter_mut().for_each(|cell| cell.version = columns.whole);
        while details.remaining() > 0 {
            let (slot, distance, exact) = (details.number()?, details.wide()?, details.bytes()?);
            let slot = schema.slots().get(slot as usize);
            if let Some(position) = slot.and_then(|slot| slot.position()) {
                let cell = &mut columns.cells[position];
                (cell.version, cell.exact) = (Some(own.wrapping_sub(distance)), exact.into());
            }
        }
        Ok(columns)
    }

    /// Replaces what `output` holds by a change with these columns, and the rest of `header`.
    pub fn write(&self, schema: &Schema, header: StoredChange<'_>, output: &mut Vec<u8>) {
        let values: SmallVec<[_; USUAL_COLUMNS]> =
            self.cells.iter().map(|cell| cell.value).collect();
        output.clear();
        write_row(schema, &values, output).expect("each value has its column's type");
        let details = self.details(schema);
        if header.is_fresh || header.cutoff.is_some() || !details.is_empty() {
            let row = output.clone();
            StoredChange { details: &details, row: &row, ..header }.write(output);
        }
    }

    fn details(&self, schema: &Schema) -> Vec<u8> {
        let own = self.own_version(schema);
        let mut listed = Vec::new();
        for (index, slot) in schema.slots().iter().enumerate() {
            let Holds::Current(position) = slot.holds else { continue };
            let Cell { version: Some(version), exact, .. } = &self.cells[position] else {
                continue;
            };
            if Some(*version) != self.whole || !exact.is_empty() {
                put_varint(&mut listed, index as u64);
                put_wide(&mut listed, own.wrapping_sub(*version));
                put_bytes(&mut listed, exact);
            }
        }
        let mut details = Vec::new();
        if !listed.is_empty() || self.whole != Some(own) {
            put_optional_wide(&mut details, self.whole.map(|whole| own.wrapping_sub(whole)));
            details.extend(listed);
        }
        details
    }

    pub fn own_version(&self, schema: &Schema) -> i128 {
        let version = schema.roles().version.map(|position| self.cells[position].value);
        version.and_then(Value::ordinal).unwrap_or(0)
    }
}
