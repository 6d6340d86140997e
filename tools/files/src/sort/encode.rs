//! Turns the cells of one chunk into records. For CSV and TSV a cell keeps its spelling, and for
//! any other output it is read as a load would read it.

use notree::internal::TimeSurvey;
use notree::{Schema, Type, Value};
use notree_formats::typed::cell::write_all;
use notree_formats::typed::ordered::encode_key_part;

use super::lines::{find_in, write_any, write_plain};
use super::record::{Block, Key};
use crate::error::Result;
use crate::input::{Cell, Visitor};
use crate::options::ReadOptions;
use crate::output::{Delimited, write_values};
use crate::passes::{Layout, RowReader, Sources, nested_key};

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
    pub null_keys: u64,
    pub times: TimeSurvey,
    schema: &'a Schema,
    options: &'a ReadOptions,
    form: &'a RowForm,
    reader: RowReader<'a>,
    sources: Sources<'a>,
    fields_are_columns: bool,
    /// The columns whose cells are read as values.
    typed: Vec<usize>,
    /// The column whose text is the key, if no other has to be read.
    text_key: Option<usize>,
    key: Vec<u8>,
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
        Self {
            block,
            null_keys: 0,
            times: TimeSurvey::new(schema),
            schema,
            options,
            form,
            reader: RowReader::new(layout, options),
            sources: Sources::new(layout, input),
            fields_are_columns: false,
            typed,
            text_key,
            key: Vec::new(),
        }
    }

    /// For each column, how many null markers became null in the output.
    pub fn markers(&self) -> Vec<u64> {
        let keeps_spelling = matches!(self.form, RowForm::Spelled(_));
        self.reader.markers.iter().map(|&count| if keeps_spelling { 0 } else { count }).collect()
    }

    /// Whether a column of text reads the cell as it is.
    #[inline(always)]
    fn is_text(&self, cell: &Cell<'_>) -> bool {
        matches!(cell, Cell::Spelled(text) | Cell::String(text) if !self.options.is_null(text))
    }

    /// Any row, by way of its values. `line` is how it is spelled, if the input has that ready.
    fn push_read(&mut self, cells: &[Cell<'_>], line: Option<&[u8]>) -> Result<()> {
        let Self { block, null_keys, times, schema, form, reader, sources, typed, key, .. } = self;
        let name = |column: usize| schema.columns()[column].name();
        let is_nested = |&&column: &&usize| matches!(sources.cell(cells, column), Cell::Nested(_));
        if let Some(&column) = schema.key().iter().find(is_nested) {
            return Err(nested_key(name(column)));
        }
        let typed_cells = typed.iter().map(|&column| (column, sources.cell(cells, column)));
        reader.read(typed_cells, |values| {
            let has_null = write_key(schema.key(), values, key);
            block.push(|row| {
                match form {
                    RowForm::Spelled(_) if let Some(line) = line => {
                        row.extend_from_slice(line);
                        row.push(b'\n');
                    }
                    RowForm::Spelled(format) => {
                        if write_plain(*format, sources.cells(cells), usize::MAX, row).is_none() {
                            write_any(*format, sources.cells(cells), name, row)?;
                        }
                    }
                    RowForm::Delimited(format) => format.write_row(values.iter().copied(), row),
                    RowForm::Json(keys) => write_values(keys, values.iter().copied(), row),
                    RowForm::Values => write_all(values.iter().copied(), row),
                }
                Ok(Key::Apart { bytes: key, has_null })
            })?;
            if let RowForm::Values = form {
                times.add(values);
            }
            *null_keys += u64::from(has_null);
            Ok(())
        })
    }
}

impl Visitor for Encoder<'_> {
    fn field(&mut self, name: &str) -> Result<()> {
        self.sources.add_field(name);
        self.fields_are_columns = self.sources.are_columns();
        Ok(())
    }

    #[inline]
    fn row(&mut self, cells: &[Cell<'_>], _: u64) -> Result<()> {
        if let (&RowForm::Spelled(format), Some(column)) = (self.form, self.text_key)
            && self.is_text(self.sources.cell(cells, column))
            && let Some(pushed) = self.block.try_push(|row| {
                write_plain(format, self.sources.cells(cells), column, row).map(Key::InRow)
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
