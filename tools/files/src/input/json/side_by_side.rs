//! Makes rows of columns that come one after another. They are copied into one scratch file, and
//! read from there side by side.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::rc::Rc;

use notree_formats::fs::{temporary_folder, unnamed_file};
use notree_text::{excerpt, json};

use super::plan::{INDEX, Split};
use super::scanner::{Scanner, check_row_size, unquoted};
use super::values::names_in;
use crate::error::{Error, Result};
use crate::input::header::check_size;

/// What the columns' buffers take together, and the least that one takes.
const BUFFERS_BYTES: usize = 512 << 10;
const LEAST_BUFFER_BYTES: usize = 256;

pub struct SideBySide {
    columns: Vec<Column>,
    /// The column that was read last.
    current: usize,
}

struct Column {
    /// As it is written, in its quotes. So is the label of the current row, which is empty in an
    /// array.
    name: Vec<u8>,
    label: Vec<u8>,
    has_labels: bool,
    scanner: Scanner<'static>,
}

impl SideBySide {
    /// Takes the object that comes next, whose members are the columns.
    pub fn of_columns(scanner: &mut Scanner<'_>) -> Result<Self> {
        let (mut spool, mut name) = (Spool::new()?, Vec::new());
        scanner.open();
        while scanner.next_member(&mut name)? {
            spool.copy(&name, scanner)?;
        }
        spool.read_back()
    }

    /// Takes the object that comes next. Its labels, if they are wanted, and its rows become the
    /// columns.
    pub fn of_split(scanner: &mut Scanner<'_>, split: &Split) -> Result<Self> {
        let (mut spool, mut written) = (Spool::new()?, Vec::new());
        let wanted = split.has_labels.then_some(INDEX).into_iter().chain([&*split.rows_member]);
        let wanted = Vec::from_iter(wanted);
        scanner.open();
        while scanner.next_member(&mut written)? {
            let name = unquoted(&written);
            if wanted.contains(&&*name) {
                spool.copy(&written, scanner)?;
            } else if name == split.names_member {
                let mut names = Vec::new();
                scanner.copy_value(&mut names)?;
                if names_in(&names)? != split.names {
                    return Err(Error::input(format!("{name:?} is not as in the first object")));
                }
            } else {
                scanner.check_value()?;
            }
        }
        spool.parts.sort_by_key(|part| unquoted(&part.name) != INDEX);
        if !spool.parts.iter().map(|part| unquoted(&part.name)).eq(wanted.iter().copied()) {
            return Err(Error::input(format!("the object must have each of {wanted:?} once")));
        }
        spool.read_back()
    }

    /// That of the value which was read last.
    pub fn line(&self) -> Option<u64> {
        self.columns.get(self.current).map(|column| column.scanner.line)
    }

    /// Goes to the next row, and gives the line of its first value.
    pub fn next_row(&mut self) -> Result<Option<u64>> {
        self.current = 0;
        let Some((first, others)) = self.columns.split_first_mut() else { return Ok(None) };
        let has_row = first.advance()?;
        for other in others {
            self.current += 1;
            let difference = if other.advance()? != has_row {
                "are not equally long".to_owned()
            } else if has_row && other.label != first.label && other.label() != first.label() {
                format!("label a row differently, as {} and {}", first.label(), other.label())
            } else {
                continue;
            };
            let (first, other) = (unquoted(&first.name), unquoted(&other.name));
            return Err(Error::input(format!(
                "the columns {first:?} and {other:?} {difference}; see --layout"
            )));
        }
        Ok(has_row.then_some(first.scanner.line))
    }

    /// Appends the row as an object, with its label as the first member if that has a name.
    pub fn write_object(&mut self, label: Option<&str>, row: &mut Vec<u8>) -> Result<()> {
        let start = row.len();
        row.push(b'{');
        if let (Some(name), Some(first)) = (label, self.columns.first()) {
            json::write_string(name, row);
            let label = if first.has_labels { &first.label[..] } else { b"null" };
            row.extend([b":", label, b","].into_iter().flatten());
        }
        for (position, column) in self.columns.iter_mut().enumerate() {
            self.current = position;
            row.extend_from_slice(&column.name);
            row.push(b':');
            column.scanner.copy_value(row)?;
            row.push(b',');
            check_row_size(row.len() - start)?;
        }
        row.pop();
        row.push(b'}');
        Ok(())
    }

    /// Appends the row of a split as an array, with its label as the first element.
    pub fn write_array(&mut self, row: &mut Vec<u8>) -> Result<()> {
        let [labels, rows] = &mut self.columns[..] else {
            return self.columns[0].scanner.copy_value(row);
        };
        row.push(b'[');
        labels.scanner.copy_value(row)?;
        if rows.scanner.peek()? != b'[' {
            return Err(Error::input("the row is not a JSON array"));
        }
        append_contents(&mut rows.scanner, row)
    }
}

/// Ends a `row` that has one item so far with the items of the array or object that comes next.
pub fn append_contents(scanner: &mut Scanner<'_>, row: &mut Vec<u8>) -> Result<()> {
    let bracket = row.len();
    scanner.copy_value(row)?;
    let is_empty = row[bracket + 1..].trim_ascii_start().len() == 1;
    row[bracket] = if is_empty { b' ' } else { b',' };
    Ok(())
}

impl Column {
    fn advance(&mut self) -> Result<bool> {
        match self.has_labels {
            true => self.scanner.next_member(&mut self.label),
            false => self.scanner.next_element(),
        }
    }

    fn label(&self) -> String {
        if self.has_labels { excerpt(&unquoted(&self.label)) } else { "nothing".to_owned() }
    }
}

struct Spool {
    file: BufWriter<File>,
    written_bytes: u64,
    names_bytes: usize,
    parts: Vec<Part>,
}

/// A column in the scratch file.
struct Part {
    name: Vec<u8>,
    range: Range<u64>,
    line: u64,
}

impl Spool {
    fn new() -> Result<Self> {
        let file = BufWriter::new(unnamed_file(&temporary_folder()).map_err(cannot_write)?);
        Ok(Self { file, written_bytes: 0, names_bytes: 0, parts: Vec::new() })
    }

    fn copy(&mut self, name: &[u8], scanner: &mut Scanner<'_>) -> Result<()> {
        self.names_bytes += unquoted(name).len();
        check_size(self.parts.len() + 1, self.names_bytes)?;
        if !matches!(scanner.peek()?, b'[' | b'{') {
            return Err(Error::input(format!(
                "{:?} is neither an array nor an object; see --layout",
                unquoted(name)
            )));
        }
        let (start, line) = (self.written_bytes, scanner.line);
        scanner.pass_value(|piece| {
            self.written_bytes += piece.len() as u64;
            self.file.write_all(piece).map_err(cannot_write)
        })?;
        self.parts.push(Part { name: name.to_owned(), range: start..self.written_bytes, line });
        Ok(())
    }

    fn read_back(self) -> Result<SideBySide> {
        let file = Rc::new(self.file.into_inner().map_err(|cause| cannot_write(cause.into()))?);
        let share_bytes = (BUFFERS_BYTES / self.parts.len().max(1)).max(LEAST_BUFFER_BYTES);
        let column = |Part { name, range, line }| {
            let buffer_bytes = (range.end - range.start).min(share_bytes as u64) as usize;
            let section = Section { file: file.clone(), range };
            let mut scanner = Scanner::of_part(section, buffer_bytes, line);
            let has_labels = scanner.peek()? == b'{';
            scanner.open();
            Ok(Column { name, label: Vec::new(), has_labels, scanner })
        };
        let columns = self.parts.into_iter().map(column).collect::<Result<_>>()?;
        Ok(SideBySide { columns, current: 0 })
    }
}

fn cannot_write(cause: io::Error) -> Error {
    Error::from(cause).context(format_args!(
        "cannot copy the columns into {} (NOTREE_TMPDIR chooses the folder)",
        temporary_folder().display()
    ))
}

struct Section {
    file: Rc<File>,
    range: Range<u64>,
}

impl Read for Section {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = (self.range.end - self.range.start).min(buffer.len() as u64) as usize;
        let length = self.file.read_at(&mut buffer[..wanted], self.range.start)?;
        self.range.start += length as u64;
        Ok(length)
    }
}
