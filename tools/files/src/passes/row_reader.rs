//! Reads the cells of a row as the values of the table's columns, for a load and for a sort alike.

use std::collections::HashMap;

use notree::Value;

use super::layout::Layout;
use crate::cell_reader::{CellValue, Scratch};
use crate::error::Result;
use crate::input::{Cell, recycle};
use crate::options::ReadOptions;

/// Which field of a chunk's rows each column comes from.
pub struct Sources<'a> {
    mapping: &'a HashMap<String, usize>,
    field_count: usize,
    /// The field of each column, or one past the end.
    fields: Vec<usize>,
}

impl<'a> Sources<'a> {
    /// `input` is the number of the chunk's input.
    pub fn new(layout: &'a Layout, input: usize) -> Self {
        let fields = vec![usize::MAX; layout.readers.len()];
        Self { mapping: &layout.mappings[input], field_count: 0, fields }
    }

    pub fn add_field(&mut self, name: &str) {
        if let Some(&column) = self.mapping.get(name) {
            self.fields[column] = self.field_count;
        }
        self.field_count += 1;
    }

    /// For each column, its field if it has one.
    pub fn fields(&self) -> impl Iterator<Item = Option<usize>> {
        self.fields.iter().map(|&field| (field < self.field_count).then_some(field))
    }

    /// Whether the fields are the columns, in their order.
    pub fn are_columns(&self) -> bool {
        self.fields.iter().copied().eq(0..self.field_count)
    }

    #[inline(always)]
    pub fn cell<'c, 't>(&self, cells: &'c [Cell<'t>], column: usize) -> &'c Cell<'t> {
        cells.get(self.fields[column]).unwrap_or(&Cell::Null)
    }

    /// The cell of each column.
    #[inline(always)]
    pub fn cells<'c, 't>(
        &self,
        cells: &'c [Cell<'t>],
    ) -> impl ExactSizeIterator<Item = &'c Cell<'t>> {
        (0..self.fields.len()).map(|column| self.cell(cells, column))
    }
}

pub struct RowReader<'a> {
    /// For each column, how many null markers the rows that were taken had.
    pub markers: Vec<u64>,
    layout: &'a Layout,
    options: &'a ReadOptions,
    /// The columns of the current row that had a marker, and those whose value was built.
    marked: Vec<usize>,
    built: Vec<usize>,
    scratch: Scratch,
    spare: Vec<Value<'static>>,
}

impl<'a> RowReader<'a> {
    pub fn new(layout: &'a Layout, options: &'a ReadOptions) -> Self {
        let (marked, built, scratch, spare) = Default::default();
        Self {
            markers: vec![0; layout.readers.len()],
            layout,
            options,
            marked,
            built,
            scratch,
            spare,
        }
    }

    /// Reads `cells`, which come with their columns, and lends the row to `take`. Other columns are
    /// null in it.
    #[inline(always)]
    pub fn read<'c>(
        &mut self,
        cells: impl Iterator<Item = (usize, &'c Cell<'c>)>,
        take: impl FnOnce(&[Value<'_>]) -> Result<()>,
    ) -> Result<()> {
        let Layout { schema, readers, .. } = self.layout;
        self.marked.clear();
        self.built.clear();
        self.scratch.built.clear();
        let mut values = recycle(std::mem::take(&mut self.spare));
        values.resize_with(readers.len(), || Value::Null);
        for (column, cell) in cells {
            let (reader, place) = (&readers[column], &mut values[column]);
            if reader.read_fast(cell, self.options, place) {
                continue;
            }
            match reader.read(*cell, self.options, &mut self.scratch) {
                Some(CellValue::Value(value)) => *place = value,
                Some(CellValue::Marker) => self.marked.push(column),
                Some(CellValue::Built) => self.built.push(column),
                None => return Err(reader.mismatch(*cell, schema.columns()[column].name())),
            }
        }
        for (index, &column) in self.built.iter().enumerate() {
            values[column] = self.scratch.built.get(index);
        }
        take(&values)?;
        self.marked.iter().for_each(|&column| self.markers[column] += 1);
        self.spare = recycle(values);
        Ok(())
    }
}
