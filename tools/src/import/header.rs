//! A file's header. Almost any bytes parse as a CSV of one column, so a file that shows signs of
//! being something else is refused here, before it can be misread.

use std::collections::HashSet;
use std::io::Read;

use anyhow::{Context, Result, bail, ensure};

use super::csv::{CsvReader, Record};
use crate::names;

/// Well within what a store allows a schema, so that a load cannot fail on it after making a store.
const MAX_NAMES_BYTES: usize = 256 << 10;

pub struct Header {
    /// Trimmed, distinct and not empty.
    pub names: Vec<String>,
    pub notes: Vec<String>,
}

pub fn read(reader: &mut CsvReader<impl Read>) -> Result<Header> {
    check_is_csv(reader.unread())?;
    loop {
        let record = reader.next_record()?.context("there is no header line")?;
        if !record.is_blank() {
            return Header::new(&record).with_context(|| format!("line {}", record.line()));
        }
    }
}

impl Header {
    fn new(record: &Record<'_>) -> Result<Self> {
        let written: Vec<&str> = (0..record.width()).map(|at| record.field(at).trim()).collect();
        if written.len() > 2 && written[1..].iter().all(|name| name.is_empty()) {
            bail!("this looks like a title, not a header; remove the lines above the header");
        }
        let names_bytes: usize = written.iter().map(|name| name.len()).sum();
        ensure!(names_bytes <= MAX_NAMES_BYTES, "the header is over {} KiB", MAX_NAMES_BYTES >> 10);
        let mut header = Self { names: Vec::new(), notes: Vec::new() };
        let mut taken: HashSet<String> = written.iter().map(|&name| name.to_owned()).collect();
        let mut seen = HashSet::new();
        for (number, &name) in (1..).zip(&written) {
            if !name.is_empty() && seen.insert(name) {
                header.names.push(name.to_owned());
                continue;
            }
            let mut unique = format!("{}_{number}", if name.is_empty() { "column" } else { name });
            while !taken.insert(unique.clone()) {
                unique.push('_');
            }
            let fault = if name.is_empty() { "has no name" } else { "repeats a name" };
            header.notes.push(format!("column {number} {fault}, so it is called {unique:?}"));
            header.names.push(unique);
        }
        Ok(header)
    }

    /// For each of a table's columns, the field that holds it. The header must name them all and
    /// no others, in any order.
    pub fn fields_of(&self, columns: &[impl AsRef<str>]) -> Result<Vec<usize>> {
        let mut fields = vec![None; columns.len()];
        for (field, name) in self.names.iter().enumerate() {
            let column =
                names::find("column", name, columns).context("the header does not match")?;
            let is_first = fields[column].replace(field).is_none();
            ensure!(is_first, "the header names {:?} twice", columns[column].as_ref());
        }
        let lacking = |column: &str| format!("the header lacks the column {column:?}");
        (fields.into_iter().zip(columns))
            .map(|(field, column)| field.with_context(|| lacking(column.as_ref())))
            .collect()
    }

    /// Whether the record is only commas, or only spaces where that cannot be a row.
    #[inline]
    pub fn is_blank(&self, record: &Record<'_>) -> bool {
        record.is_blank()
            || (record.width() == 1 && self.names.len() > 1 && record.field(0).trim().is_empty())
    }

    #[inline]
    pub fn check_width(&self, record: &Record<'_>) -> Result<()> {
        let (found, expected) = (record.width(), self.names.len());
        if found != expected {
            let noun = if found == 1 { "field" } else { "fields" };
            let hint = if expected == 1 { "; is there a title above the header?" } else { "" };
            bail!("the row has {found} {noun}, but the header has {expected}{hint}");
        }
        Ok(())
    }
}

fn check_is_csv(start: &[u8]) -> Result<()> {
    let text = start.trim_ascii_start();
    let first_line = text.split(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
    let kind = match text {
        [0x1f, 0x8b, ..] => "compressed with gzip; unpack it first",
        [0x28, 0xb5, 0x2f, 0xfd, ..] => "compressed with zstd; unpack it first",
        [b'P', b'K', 3, 4, ..] => "a zip archive or a spreadsheet; save it as CSV",
        [b'P', b'A', b'R', b'1', 0x15, ..] => "Parquet; only CSV can be loaded",
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => "UTF-16; convert it to UTF-8 first",
        _ if first_line.contains(&0) => "binary or UTF-16; only UTF-8 CSV can be loaded",
        [b'{' | b'[', rest @ ..] if matches!(rest.trim_ascii_start(), [b'"' | b'{' | b'[', ..]) => {
            "JSON; only CSV can be loaded"
        }
        _ if first_line.len() == 5 && first_line[..4].eq_ignore_ascii_case(b"sep=") => {
            "a spreadsheet's, with a sep= line above the header; remove that line"
        }
        _ => return check_separator(start),
    };
    bail!("the file is {kind}")
}

/// Looks at the header line outside its quotes, so quoting a name settles any doubt.
fn check_separator(start: &[u8]) -> Result<()> {
    let mut is_quoted = false;
    let header: Vec<u8> = (start.iter().copied())
        .skip_while(|byte| b"\r\n".contains(byte))
        .filter(|&byte| {
            is_quoted ^= byte == b'"';
            !is_quoted
        })
        .take_while(|byte| !b"\r\n".contains(byte))
        .collect();
    let count = |separator| header.iter().filter(|&&byte| byte == separator).count();
    for (separator, name) in [(b';', "semicolons"), (b'\t', "tabs"), (b'|', "pipes")] {
        ensure!(
            count(separator) <= count(b','),
            "the header is separated by {name}, and only commas are read; \
             if they are part of a column's name, put the name in quotes"
        );
    }
    Ok(())
}
