//! Turns the cells of one chunk into records. For CSV and TSV a cell keeps its spelling, and for
//! any other output it is read as a load would read it.

use std::collections::HashMap;

use notree::internal::TimeSurvey;
use notree::{Type, Value};
use notree_formats::typed::cell::write_all;
use notree_formats::typed::ordered::encode_key_part;

use super::lines::{find_in, write_any, write_plain};
use super::record::{Block, Key};
use crate::cell_reader::{CellValue, Scratch};
use crate::error::{Error, Result};
use crate::input::{Cell, Visitor, recycle};
use crate::options::ReadOptions;
use crate::output::{Delimited, write_values};
use crate::passes::Layout;

/// In a key, this stands for null, which so comes last. No text starts with it, and other values
/// follow a lesser byte.
const NULL: u8 = 0xff;

/// What a record holds as its row.
pub enum RowForm {
    /// A line of the cells as they were spelled.
    Spelled(Delimited),
    /// A line of their values.
    Delimited(Delimited),
    /// A line of JSON with these keys.
    Json(Vec<String>),
    /// Values that will go into record batches.
    Values,
}

pub struct Encoder<'a> {
    pub block: Block,
    /// For each column, how many null markers became null in the output.
    pub markers: Vec<u64>,
    pub null_keys: u64,
    pub times: TimeSurvey,
    layout: &'a Layout,
    mapping: &'a HashMap<String, usize>,
    options: &'a ReadOptions,
    form: &'a RowForm,
    fields: usize,
    /// The field of each column, or one past the end.
    sources: Vec<usize>,
    fields_are_columns: bool,
    /// The columns whose cells are read as values.
    typed: Vec<usize>,
    /// The column whose text is the key, if no other has to be read.
    text_key: Option<usize>,
    key: Vec<u8>,
    /// The columns of the current row that had a marker, and those whose value was built.
    marked: Vec<usize>,
    built: Vec<usize>,
    scratch: Scratch,
    spare: Vec<Value<'static>>,
}

impl<'a> Encoder<'a> {
    pub fn new(
        layout: &'a Layout,
        input: usize,
        options: &'a ReadOptions,
        form: &'a RowForm,
        block: Block,
    ) -> Self {
        let Layout { schema, readers, .. } = layout;
        let is_typed = |column: &usize| {
            !matches!(form, RowForm::Spelled(_))
                || readers[*column].is_forced
                || schema.key().contains(column)
        };
        let typed = Vec::from_iter((0..readers.len()).filter(is_typed));
        let text_key = match typed[..] {
            [only] if readers[only].value_type == Type::Text => Some(only),
            _ => None,
        };
        let (fields, key, marked, built, scratch, spare) = Default::default();
        Self {
            block,
            markers: vec![0; readers.len()],
            null_keys: 0,
            times: TimeSurvey::new(schema),
            layout,
            mapping: &layout.mappings[input],
            options,
            form,
            sources: vec![usize::MAX; readers.len()],
            fields_are_columns: false,
            typed,
            text_key,
            fields,
            key,
            marked,
            built,
            scratch,
            spare,
        }
    }

    /// Whether a column of text reads the cell as it is.
    #[inline(always)]
    fn is_text(&self, cell: &Cell<'_>) -> bool {
        matches!(cell, Cell::Spelled(text) | Cell::String(text) if !self.options.is_null(text))
    }

    /// Any row, by way of its values. `line` is how it is spelled, if the input has that ready.
    fn push_read(&mut self, cells: &[Cell<'_>], line: Option<&[u8]>) -> Result<()> {
        let Layout { schema, readers, .. } = self.layout;
        let name = |column: usize| schema.columns()[column].name();
        let cell = |column: usize| cells.get(self.sources[column]).unwrap_or(&Cell::Null);
        self.marked.clear();
        self.built.clear();
        self.scratch.built.clear();
        let mut values = recycle(std::mem::take(&mut self.spare));
        values.resize_with(readers.len(), || Value::Null);
        for &column in &self.typed {
            let (reader, place) = (&readers[column], &mut values[column]);
            if reader.read_fast(cell(column), self.options, place) {
                continue;
            }
            if matches!(cell(column), Cell::Nested(_)) && schema.key().contains(&column) {
                let name = name(column);
                return Err(Error::input(format!(
                    "the key column {name:?} holds an array or an object"
                )));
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

        let has_null = write_key(schema.key(), &values, &mut self.key);
        self.block.push(|row| {
            match self.form {
                RowForm::Spelled(_) if let Some(line) = line => {
                    row.extend_from_slice(line);
                    row.push(b'\n');
                }
                RowForm::Spelled(format) => {
                    let cells = (0..readers.len()).map(cell);
                    if write_plain(*format, cells.clone(), usize::MAX, row).is_none() {
                        write_any(*format, cells, name, row)?;
                    }
                }
                RowForm::Delimited(format) => format.write_row(values.iter().copied(), row),
                RowForm::Json(keys) => write_values(keys, values.iter().copied(), row),
                RowForm::Values => write_all(values.iter().copied(), row),
            }
            Ok(Key::Apart { bytes: &self.key, has_null })
        })?;

        if let RowForm::Values = self.form {
            self.times.add(&values);
        }
        if !matches!(self.form, RowForm::Spelled(_)) {
            self.marked.iter().for_each(|&column| self.markers[column] += 1);
        }
        self.null_keys += u64::from(has_null);
        self.spare = recycle(values);
        Ok(())
    }
}

impl Visitor for Encoder<'_> {
    fn field(&mut self, name: &str) -> Result<()> {
        if let Some(&column) = self.mapping.get(name) {
            self.sources[column] = self.fields;
        }
        self.fields += 1;
        self.fields_are_columns =
            self.fields == self.sources.len() && self.sources.iter().copied().eq(0..self.fields);
        Ok(())
    }

    #[inline]
    fn row(&mut self, cells: &[Cell<'_>], _: u64) -> Result<()> {
        let cell = |&field: &usize| cells.get(field).unwrap_or(&Cell::Null);
        if let (&RowForm::Spelled(format), Some(column)) = (self.form, self.text_key)
            && self.is_text(cell(&self.sources[column]))
            && let Some(pushed) = self.block.try_push(|row| {
                write_plain(format, self.sources.iter().map(cell), column, row).map(Key::InRow)
            })
        {
            return pushed;
        }
        self.push_read(cells, None)
    }

    #[inline]
    fn row_of_text(&mut self, cells: &[Cell<'_>], text: &[u8], line: u64) -> Result<()> {
        let (&RowForm::Spelled(format), true) = (self.form, self.fields_are_columns) else {
            return self.row(cells, line);
        };
        let Some((found, place)) = find_in(format, cells, self.text_key.unwrap_or(0), text) else {
            return self.row(cells, line);
        };
        if self.text_key.is_none_or(|column| !self.is_text(&cells[column])) {
            return self.push_read(cells, Some(found));
        }
        self.block.push(|row| {
            row.extend_from_slice(found);
            row.push(b'\n');
            Ok(Key::InRow(place))
        })
    }
}

/// Replaces `key` by bytes that sort as a table's key does, and tells whether a column is null.
#[inline(always)]
fn write_key(columns: &[usize], row: &[Value<'_>], key: &mut Vec<u8>) -> bool {
    key.clear();
    let mut has_null = false;
    for (index, &column) in columns.iter().enumerate() {
        let is_last = index + 1 == columns.len();
        match &row[column] {
            Value::Null => {
                key.push(NULL);
                has_null = true;
            }
            &Value::Text(text) => encode_key_part(text.into(), is_last, key),
            &value => {
                key.push(NULL - 1);
                encode_key_part(value, is_last, key);
            }
        }
    }
    has_null
}
