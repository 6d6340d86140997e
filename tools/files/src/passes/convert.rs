//! The second pass: turns the cells of one chunk into rows of the table.

use std::collections::HashMap;

use arrow_array::RecordBatch;
use notree::internal::push_batch;
use notree::{Row, RowBuffer, Value};

use super::chunk_survey::check_key;
use super::layout::Layout;
use crate::cell_reader::{CellValue, Scratch};
use crate::error::Result;
use crate::input::{Cell, Visitor, recycle};
use crate::options::ReadOptions;
use crate::rules::null_version;

pub struct Converter<'a> {
    pub rows: RowBuffer<'a>,
    /// The first of them again, as many as there was room for.
    pub first_rows: Vec<Row>,
    /// For each column, how many null markers it had.
    pub markers: Vec<u64>,
    layout: &'a Layout,
    mapping: &'a HashMap<String, usize>,
    options: &'a ReadOptions,
    version: Option<usize>,
    fields: usize,
    /// The field of each column, or one past the end.
    sources: Vec<usize>,
    /// The columns of the current row that had a marker, and those whose value was built.
    marked: Vec<usize>,
    built: Vec<usize>,
    scratch: Scratch,
    spare: Vec<Value<'static>>,
}

impl<'a> Converter<'a> {
    pub fn new(
        layout: &'a Layout,
        input: usize,
        options: &'a ReadOptions,
        first_rows: usize,
    ) -> Self {
        let (schema, width) = (&layout.schema, layout.readers.len());
        let (fields, marked, built, scratch, spare) = Default::default();
        Self {
            rows: RowBuffer::new(schema),
            first_rows: Vec::with_capacity(first_rows),
            markers: vec![0; width],
            layout,
            mapping: &layout.mappings[input],
            options,
            version: schema.rules().version_column().and_then(|name| schema.position(name)),
            sources: vec![usize::MAX; width],
            fields,
            marked,
            built,
            scratch,
            spare,
        }
    }
}

impl Visitor for Converter<'_> {
    fn field(&mut self, name: &str) -> Result<()> {
        if let Some(&column) = self.mapping.get(name) {
            self.sources[column] = self.fields;
        }
        self.fields += 1;
        Ok(())
    }

    fn batch(&mut self, batch: &RecordBatch) -> bool {
        let sources = Vec::from_iter(
            self.sources.iter().map(|&field| (field < self.fields).then_some(field)),
        );
        self.first_rows.len() == self.first_rows.capacity()
            && push_batch(&mut self.rows, batch, &sources)
    }

    #[inline]
    fn row(&mut self, cells: &[Cell<'_>], _: u64) -> Result<()> {
        let Layout { schema, readers, .. } = self.layout;
        let name = |column: usize| schema.columns()[column].name();
        let cell = |column: usize| cells.get(self.sources[column]).unwrap_or(&Cell::Null);
        check_key(schema.key().iter().map(|&column| (name(column), cell(column))), self.options)?;

        self.marked.clear();
        self.built.clear();
        self.scratch.built.clear();
        let mut values = recycle(std::mem::take(&mut self.spare));
        values.resize_with(readers.len(), || Value::Null);
        for (column, (reader, place)) in readers.iter().zip(&mut values).enumerate() {
            if reader.read_fast(cell(column), self.options, place) {
                continue;
            }
            match reader.read(*cell(column), self.options, &mut self.scratch) {
                Some(CellValue::Value(value)) => *place = value,
                Some(CellValue::Marker) => self.marked.push(column),
                Some(CellValue::Built) => self.built.push(column),
                None => return Err(reader.mismatch(*cell(column), name(column))),
            }
        }
        for (index, &column) in self.built.iter().enumerate() {
            values[column] = self.scratch.built.get(index);
        }
        if let Some(column) = self.version.filter(|&column| matches!(values[column], Value::Null)) {
            return Err(null_version(name(column)));
        }
        self.rows.push(&values)?;

        self.marked.iter().for_each(|&column| self.markers[column] += 1);
        if self.first_rows.len() < self.first_rows.capacity() {
            self.first_rows.push(values.iter().copied().collect());
        }
        self.spare = recycle(values);
        Ok(())
    }
}
