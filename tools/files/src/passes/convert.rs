//! The second pass: turns the cells of one chunk into rows of the table.

use arrow_array::RecordBatch;
use notree::internal::push_batch;
use notree::{Row, RowBuffer, Schema, Value};

use super::chunk_survey::check_key;
use super::layout::Layout;
use super::row_reader::{RowReader, Sources};
use crate::error::Result;
use crate::input::{Cell, Visitor};
use crate::options::ReadOptions;
use crate::rules::null_version;

pub struct Converter<'a> {
    pub rows: RowBuffer<'a>,
    /// The first of them again, as many as there was room for.
    pub first_rows: Vec<Row>,
    pub reader: RowReader<'a>,
    sources: Sources<'a>,
    schema: &'a Schema,
    options: &'a ReadOptions,
    version: Option<usize>,
}

impl<'a> Converter<'a> {
    pub fn new(
        layout: &'a Layout,
        input: usize,
        options: &'a ReadOptions,
        first_rows: usize,
    ) -> Self {
        let schema = &layout.schema;
        Self {
            rows: RowBuffer::new(schema),
            first_rows: Vec::with_capacity(first_rows),
            reader: RowReader::new(layout, options),
            sources: Sources::new(layout, input),
            schema,
            options,
            version: schema.rules().version_column().and_then(|name| schema.position(name)),
        }
    }
}

impl Visitor for Converter<'_> {
    fn field(&mut self, name: &str) -> Result<()> {
        self.sources.add_field(name);
        Ok(())
    }

    fn batch(&mut self, batch: &RecordBatch) -> bool {
        self.first_rows.len() == self.first_rows.capacity()
            && push_batch(&mut self.rows, batch, &Vec::from_iter(self.sources.fields()))
    }

    #[inline]
    fn row(&mut self, cells: &[Cell<'_>], _: u64) -> Result<()> {
        let Self { rows, first_rows, reader, sources, schema, options, version } = self;
        let name = |column: usize| schema.columns()[column].name();
        let key = schema.key().iter().map(|&column| (name(column), sources.cell(cells, column)));
        check_key(key, options)?;

        reader.read(sources.cells(cells).enumerate(), |values| {
            if let Some(column) = version.filter(|&column| matches!(values[column], Value::Null)) {
                return Err(null_version(name(column)));
            }
            rows.push(values)?;
            if first_rows.len() < first_rows.capacity() {
                first_rows.push(values.iter().copied().collect());
            }
            Ok(())
        })
    }
}
