//! Turns the cells of one chunk into records. For CSV and TSV a cell keeps its spelling, and for any
//! other output it is read as a load would read it.

use std::collections::HashMap;
use std::ops::Range;

use notree::internal::TimeSurvey;
use notree::{Type, Value};
use notree_formats::typed::cell::write_all;
use notree_formats::typed::ordered::encode_key_part;

use super::record::{Block, Key};
use crate::cell_reader::{CellReader, CellValue, Scratch};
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

    /// Any row, by way of its values.
    fn push_read(&mut self, cells: &[Cell<'_>]) -> Result<()> {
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
                RowForm::Spelled(format) => {
                    let cells = (0..readers.len()).map(cell);
                    if write_plain(*format, cells.clone(), usize::MAX, row).is_none() {
                        write_spelled(*format, cells, name, row)?;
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
        Ok(())
    }

    #[inline]
    fn row(&mut self, cells: &[Cell<'_>], _: u64) -> Result<()> {
        let cell = |&field: &usize| cells.get(field).unwrap_or(&Cell::Null);
        if let (&RowForm::Spelled(format), Some(column)) = (self.form, self.text_key)
            && let Cell::Spelled(text) | Cell::String(text) = cell(&self.sources[column])
            && !self.options.is_null(text)
            && let Some(pushed) = self.block.try_push(|row| {
                write_plain(format, self.sources.iter().map(cell), column, row).map(Key::InRow)
            })
        {
            return pushed;
        }
        self.push_read(cells)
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

/// Appends a line if it has several cells of text and none needs quotes, as in most. It tells where in the
/// line the `wanted` column is.
#[inline(always)]
fn write_plain<'a>(
    format: Delimited,
    cells: impl ExactSizeIterator<Item = &'a Cell<'a>>,
    wanted: usize,
    output: &mut Vec<u8>,
) -> Option<Range<usize>> {
    if cells.len() == 1 {
        return None;
    }
    let (start, mut place) = (output.len(), 0..0);
    for (column, cell) in cells.enumerate() {
        let text = match cell {
            Cell::Spelled(text) | Cell::String(text) | Cell::Number(text)
                if format.is_plain(text) =>
            {
                text
            }
            Cell::Null => "",
            _ => {
                output.truncate(start);
                return None;
            }
        };
        if column == wanted {
            place = output.len() - start..output.len() - start + text.len();
        }
        output.extend_from_slice(text.as_bytes());
        output.push(format.separator());
    }
    *output.last_mut()? = b'\n';
    Some(place)
}

/// Appends any line. `name` gives that of a column.
fn write_spelled<'a>(
    format: Delimited,
    cells: impl ExactSizeIterator<Item = &'a Cell<'a>>,
    name: impl Fn(usize) -> &'a str,
    output: &mut Vec<u8>,
) -> Result<()> {
    let is_alone = cells.len() == 1;
    for (column, &cell) in cells.enumerate() {
        let mut compact = Vec::new();
        let value = match cell {
            Cell::Null => Value::Null,
            Cell::Spelled(text) | Cell::String(text) | Cell::Number(text) => Value::Text(text),
            Cell::Boolean(boolean) => Value::Boolean(boolean),
            Cell::Typed(&value) => value,
            Cell::Nested(text) => {
                let checked = notree_text::json::compact(text, &mut compact).ok();
                let text = checked.and_then(|()| str::from_utf8(&compact).ok());
                let mismatch = || CellReader::new(Type::Json).mismatch(cell, name(column));
                Value::Json(text.ok_or_else(mismatch)?)
            }
        };
        output.extend((column > 0).then_some(format.separator()));
        format.write_value(value, is_alone, output);
    }
    format.end_line(output);
    Ok(())
}
