//! JSON: an object on each line, objects one after another, or an array of them. Each member of an
//! object is a field, and a member that an object lacks is null.

mod frame;
mod values;

use std::collections::HashMap;
use std::fmt;

use memchr::{memchr, memchr_iter};
use serde::de::IgnoredAny;

use self::frame::{Frame, value_len};
pub use self::values::elements;
use self::values::{Members, Parsed};
use super::header::{self, Header};
use super::parallel::Next;
use super::rows::{Cell, Tally, Visitor, recycle};
use super::text::{Chunks, Head, Text, Utf8Chunk};
use crate::constraints::Constraints;
use crate::error::{Error, Result};
use crate::guess::Guesses;
use crate::options::ReadOptions;
use crate::resources::{Meter, Resources};

/// The column of a member whose name is empty.
const UNNAMED: &str = "column_unnamed";

pub struct Json {
    frame: Frame,
    /// Where the first row starts.
    offset: usize,
}

impl Json {
    /// The header has the names in the first row.
    pub fn detect(
        head: &Head,
        _text: Text<'_>,
        _options: &ReadOptions,
        _constraints: &Constraints,
        _resources: &Resources,
        _guesses: &mut Guesses,
    ) -> Result<(Self, Header)> {
        let (frame, names) = detect(&head.text);
        Ok((Self { frame, offset: head.marks_bytes }, Header { names, faults: Vec::new() }))
    }

    pub fn first_line(&self) -> u64 {
        1
    }

    pub fn chunks<'a>(
        &self,
        text: Text<'a>,
        meter: &Meter,
        chunk_bytes: usize,
    ) -> Result<impl FnMut() -> Next<Vec<u8>> + use<'a>> {
        let mut chunks = Chunks::new(text.open_at(self.offset, meter)?, self.frame, chunk_bytes);
        Ok(move || chunks.next())
    }

    pub fn parse(
        &self,
        chunk: Vec<u8>,
        visitor: &mut impl Visitor,
        tally: &mut Tally,
    ) -> Result<()> {
        parse(self.frame, &chunk, visitor, tally)
    }
}

impl fmt::Display for Json {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if self.frame == Frame::Lines { "JSON Lines" } else { "JSON" })
    }
}

/// Whether text starts as JSON does and a CSV does not.
pub fn is_json(text: &[u8]) -> bool {
    match text.trim_ascii_start() {
        [b'{', rest @ ..] => matches!(rest.trim_ascii_start(), [b'"' | b'}', ..]),
        [b'[', rest @ ..] => {
            matches!(rest.trim_ascii_start(), [b'{' | b'[' | b']' | b'"', ..]) || is_valid(text)
        }
        _ => false,
    }
}

fn is_valid(json: &[u8]) -> bool {
    serde_json::from_slice::<IgnoredAny>(json).is_ok()
}

/// How the rows are framed, and the names in the first of them.
pub fn detect(text: &[u8]) -> (Frame, Vec<String>) {
    let text = text.trim_ascii_start();
    let first = text.strip_prefix(b"[").unwrap_or(text).trim_ascii_start();
    let first = &first[..value_len(first).unwrap_or(0)];
    let line = &text[..memchr(b'\n', text).unwrap_or(text.len())];
    let is_one_line = line.trim_ascii_end() == first;
    let first = str::from_utf8(first).unwrap_or_default();
    let first = values::quote_non_finite(first).unwrap_or_else(|| first.to_owned());
    let is_lines = !text.starts_with(b"[") && (is_one_line || !is_valid(first.as_bytes()));
    let mut members = Members::new();
    // What is wrong with the row is told when it is read.
    let _ = values::members(&first, &mut members);
    let names = members.iter().map(|(name, _)| column_name(name).to_owned()).collect();
    (if is_lines { Frame::Lines } else { Frame::Outside }, names)
}

fn column_name(member: &str) -> &str {
    Some(member.trim()).filter(|name| !name.is_empty()).unwrap_or(UNNAMED)
}

pub fn parse(
    frame: Frame,
    chunk: &[u8],
    visitor: &mut impl Visitor,
    tally: &mut Tally,
) -> Result<()> {
    let (text, mut reader, mut start) = (Utf8Chunk::new(chunk), Reader::default(), 0);
    let lines = |text: &[u8]| memchr_iter(b'\n', text).count() as u64;
    loop {
        let rest = chunk[start..].trim_ascii_start();
        tally.lines += lines(&chunk[start..chunk.len() - rest.len()]);
        start = chunk.len() - rest.len();
        if rest.is_empty() {
            return Ok(());
        }
        let length = if frame == Frame::Lines { memchr(b'\n', rest) } else { value_len(rest) };
        let row = &rest[..length.unwrap_or(rest.len())];
        let outcome = match text.row(start..start + row.len()) {
            // Files that were joined may each begin with a byte-order mark.
            Ok(json) => reader.visit(json.trim_start_matches('\u{feff}'), visitor, tally.lines)?,
            Err(cause) => Err(cause),
        };
        tally.count(outcome, |text| text.extend([row, b"\n"].concat()));
        tally.lines += if frame == Frame::Lines { 0 } else { lines(row) };
        start += row.len();
    }
}

/// The fields of a chunk, and buffers that its rows reuse.
#[derive(Default)]
struct Reader {
    names: Vec<String>,
    names_bytes: usize,
    fields: HashMap<String, usize>,
    members: Members<'static>,
    parsed: Vec<Option<Parsed<'static>>>,
    cells: Vec<Cell<'static>>,
}

impl Reader {
    /// The outer error ends the load, and the inner one makes the row a bad one.
    fn visit(&mut self, json: &str, visitor: &mut impl Visitor, line: u64) -> Result<Result<()>> {
        let mut members: Members<'_> = recycle(std::mem::take(&mut self.members));
        if let Err(cause) = values::members(json, &mut members) {
            let mended = values::quote_non_finite(json);
            return mended.map_or(Ok(Err(cause)), |json| self.visit(&json, visitor, line));
        }
        let mut parsed: Vec<Option<Parsed<'_>>> = recycle(std::mem::take(&mut self.parsed));
        parsed.resize_with(self.names.len(), || None);
        let mut next = 0;
        for (name, value) in &members {
            let field = self.field(column_name(name), next, visitor)?;
            parsed.resize_with(self.names.len(), || None);
            match Parsed::new(value).map(|value| parsed[field].replace(value)) {
                Ok(None) => next = field + 1,
                Ok(Some(_)) => return Ok(Err(Error::input(format!("the row has {name:?} twice")))),
                Err(cause) => return Ok(Err(cause)),
            }
        }
        let mut cells = recycle(std::mem::take(&mut self.cells));
        cells.extend(parsed.iter().map(|value| value.as_ref().map_or(Cell::Null, Parsed::cell)));
        let outcome = visitor.row(&cells, line);
        self.cells = recycle(cells);
        (self.parsed, self.members) = (recycle(parsed), recycle(members));
        Ok(outcome)
    }

    #[inline]
    fn field(&mut self, name: &str, likeliest: usize, visitor: &mut impl Visitor) -> Result<usize> {
        if self.names.get(likeliest).is_some_and(|next| next == name) {
            return Ok(likeliest);
        }
        if let Some(&field) = self.fields.get(name) {
            return Ok(field);
        }
        self.names_bytes += name.len();
        header::check_size(self.names.len() + 1, self.names_bytes)?;
        visitor.field(name)?;
        self.fields.insert(name.to_owned(), self.names.len());
        self.names.push(name.to_owned());
        Ok(self.names.len() - 1)
    }
}
