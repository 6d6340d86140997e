//! Rows as they pass through a query by column, a few thousand at a time.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use notree_formats::columns::{Bitmap, Bounds, Group, TableColumn, Vector};

use crate::{Result, Schema};

/// Some rows, with a vector for each of their columns.
#[derive(Debug, Clone, Default)]
pub(crate) struct Vectors {
    pub rows: usize,
    pub columns: Vec<Vector>,
}

impl Vectors {
    pub fn memory_bytes(&self) -> usize {
        self.columns.iter().map(Vector::memory_bytes).sum()
    }
}

/// Where the values of some rows are. Columns are found by their positions.
#[derive(Debug, Clone, Copy)]
pub(super) enum Columns<'a> {
    /// Still encoded, and read as they are needed.
    Stored(&'a Group, &'a Schema),
    /// In memory: the vectors, and the position of each, in order.
    Decoded(&'a [Vector], &'a [usize]),
}

/// Some rows that a query is working on.
#[derive(Debug)]
pub(super) struct Selection<'a> {
    pub columns: Columns<'a>,
    pub rows: Bitmap,
}

impl<'a> Selection<'a> {
    /// All of some rows, whose columns have these positions.
    pub fn all(vectors: &'a Vectors, positions: &'a [usize]) -> Self {
        Self {
            columns: Columns::Decoded(&vectors.columns, positions),
            rows: Bitmap::all(vectors.rows),
        }
    }
}

impl<'a> Columns<'a> {
    /// The values of some rows.
    pub fn select(self, position: usize, rows: &Bitmap) -> Result<Cow<'a, Vector>> {
        Ok(match self {
            Self::Stored(group, schema) => {
                Cow::Owned(TableColumn::new(group, schema, position)?.select(rows)?)
            }
            Self::Decoded(vectors, positions) => {
                let vector =
                    &vectors[positions.binary_search(&position).expect("it was planned for")];
                if rows.is_all() { Cow::Borrowed(vector) } else { Cow::Owned(vector.select(rows)) }
            }
        })
    }

    /// What the values of a column lie between, if that is known without reading them.
    pub fn bounds(self, position: usize) -> Result<Option<Bounds>> {
        let Self::Stored(group, schema) = self else { return Ok(None) };
        Ok(TableColumn::new(group, schema, position)?.summary().map(|summary| summary.bounds))
    }

    /// Keeps the rows whose numbers lie in some ranges, which are in order, and perhaps the nulls.
    pub fn keep_within(
        self,
        position: usize,
        ranges: &[RangeInclusive<i128>],
        keeps_nulls: bool,
        rows: &mut Bitmap,
    ) -> Result<()> {
        match self {
            Self::Stored(group, schema) => {
                TableColumn::new(group, schema, position)?.keep_within(
                    ranges,
                    keeps_nulls,
                    rows,
                )?;
            }
            Self::Decoded(..) => {
                rows.narrow(&self.select(position, rows)?.within(ranges, keeps_nulls))
            }
        }
        Ok(())
    }

    /// Keeps the rows that are null in a column, or those that are not.
    pub fn keep_nulls(self, position: usize, are_null: bool, rows: &mut Bitmap) -> Result<()> {
        match self {
            Self::Stored(group, schema) => {
                TableColumn::new(group, schema, position)?.keep_nulls(are_null, rows)?
            }
            Self::Decoded(..) => rows.narrow(&self.select(position, rows)?.null_rows(are_null)),
        }
        Ok(())
    }
}
