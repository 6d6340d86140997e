//! Prints rows as CSV, JSON Lines or an aligned table, in bounded memory. CSV and JSON keep text
//! exactly; the table is for terminals, and shows control characters as escapes.

mod aligned;
mod file;

use std::borrow::Cow;
use std::io::{self, IsTerminal, Write};

use anyhow::{Context, Result};
use notree::{Row, Value};

use self::aligned::Aligned;
pub use self::file::Destination;
use crate::spelling;

const BUFFER_BYTES: usize = 128 << 10;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Jsonl,
}

impl Format {
    pub fn for_standard_output() -> Self {
        if io::stdout().is_terminal() { Self::Table } else { Self::Csv }
    }
}

/// Writes one result. Nothing is complete before [`Writer::finish`].
pub struct Writer<W> {
    output: W,
    buffer: Vec<u8>,
    layout: Layout,
}

enum Layout {
    Csv,
    /// Each column's name as JSON, with its colon.
    Jsonl(Vec<String>),
    Table(Aligned),
}

impl<W: Write> Writer<W> {
    pub fn new(format: Format, output: W, headings: &[impl AsRef<str>]) -> Self {
        let headings = headings.iter().map(AsRef::as_ref);
        let mut buffer = Vec::new();
        let layout = match format {
            Format::Csv => {
                for heading in headings {
                    write_csv_text(heading, &mut buffer);
                    buffer.push(b',');
                }
                buffer.pop();
                buffer.push(b'\n');
                Layout::Csv
            }
            Format::Jsonl => Layout::Jsonl(
                headings.map(|heading| format!("{}:", serde_json::Value::from(heading))).collect(),
            ),
            Format::Table => Layout::Table(Aligned::new(headings)),
        };
        Self { output, buffer, layout }
    }

    pub fn write(&mut self, row: &Row) -> Result<()> {
        match &mut self.layout {
            Layout::Csv => write_csv(row, &mut self.buffer)?,
            Layout::Jsonl(keys) => write_json(keys, row, &mut self.buffer)?,
            Layout::Table(table) => table.write(row, &mut self.buffer)?,
        }
        if self.buffer.len() >= BUFFER_BYTES { self.flush() } else { Ok(()) }
    }

    pub fn finish(mut self) -> Result<()> {
        if let Layout::Table(table) = &mut self.layout {
            table.release(&mut self.buffer);
        }
        self.flush()
    }

    fn flush(&mut self) -> Result<()> {
        let written = self.output.write_all(&self.buffer).and_then(|()| self.output.flush());
        self.buffer.clear();
        written.context("cannot write the output")
    }
}

fn write_csv(row: &Row, output: &mut Vec<u8>) -> Result<()> {
    for (index, value) in row.iter().enumerate() {
        if index > 0 {
            output.push(b',');
        }
        match value {
            Value::Text(text) => write_csv_text(text, output),
            Value::List(_) => {
                let mut json = Vec::new();
                spelling::write(value, &mut json)?;
                write_csv_text(str::from_utf8(&json)?, output);
            }
            // Readers skip an empty line, and the row would be lost.
            Value::Null if row.len() == 1 => output.extend(b"\"\""),
            _ => spelling::write(value, output)?,
        }
    }
    output.push(b'\n');
    Ok(())
}

fn write_csv_text(text: &str, output: &mut Vec<u8>) {
    let is_special = |byte| matches!(byte, b',' | b'"' | b'\r' | b'\n');
    // Without an early exit, this compiles to vector instructions.
    if !text.bytes().fold(text.is_empty(), |found, byte| found | is_special(byte)) {
        return output.extend(text.as_bytes());
    }
    for piece in text.split('"') {
        output.push(b'"');
        output.extend(piece.as_bytes());
        output.push(b'"');
    }
}

fn write_json(keys: &[String], row: &Row, output: &mut Vec<u8>) -> Result<()> {
    for (index, (key, value)) in keys.iter().zip(row.iter()).enumerate() {
        output.push(if index == 0 { b'{' } else { b',' });
        output.extend(key.as_bytes());
        spelling::write_json(value, output)?;
    }
    output.extend(b"}\n");
    Ok(())
}

/// `text` with its control characters as escapes, so that it cannot steer a terminal.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(char::is_control) {
        return text.into();
    }
    let mut escaped = String::new();
    for character in text.chars() {
        if character.is_control() {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped.into()
}

/// Whether the reader of the output has gone away, as `head` does.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}
