//! A strict CSV reader that holds one row at a time.
//!
//! `csv-core` splits the fields, but it finds some reading for any bytes: a quote that is never
//! closed swallows the rows after it. So each row's raw bytes are kept, and its quotes are checked.

use std::io::Read;

use anyhow::{Context, Result, anyhow, bail};
use csv_core::ReadRecordResult;
use memchr::{memchr, memchr2_iter};
use notree::Schema;

const CHUNK_BYTES: u64 = 256 << 10;
const MAX_ROW_BYTES: usize = 16 << 20;
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

pub struct CsvReader<R> {
    input: R,
    parser: csv_core::Reader,
    /// Raw input. What lies before `start` has been read.
    buffer: Vec<u8>,
    start: usize,
    /// The current row's fields end to end, without their quotes.
    fields: Vec<u8>,
    ends: Vec<usize>,
    lines: LineCounter,
}

/// One row of a file.
pub struct Record<'a> {
    fields: &'a str,
    ends: &'a [usize],
    line: u64,
}

impl<'a> Record<'a> {
    pub fn width(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn field(&self, index: usize) -> &'a str {
        let start = if index == 0 { 0 } else { self.ends[index - 1] };
        &self.fields[start..self.ends[index]]
    }

    /// The line on which the row starts.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// Whether it is only commas, which is how a spreadsheet saves an empty row.
    pub fn is_blank(&self) -> bool {
        self.fields.is_empty() && self.width() > 1
    }
}

impl<R: Read> CsvReader<R> {
    pub fn new(input: R) -> Result<Self> {
        let mut reader = Self {
            input,
            parser: csv_core::Reader::new(),
            buffer: Vec::new(),
            start: 0,
            fields: vec![0; 1024],
            ends: vec![0; Schema::MAX_COLUMNS + 1],
            lines: LineCounter { line: 1, after_return: false },
        };
        reader.refill()?;
        while reader.unread().starts_with(BYTE_ORDER_MARK) {
            reader.start += BYTE_ORDER_MARK.len();
        }
        Ok(reader)
    }

    /// The next stretch of raw input.
    pub fn unread(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    pub fn next_record(&mut self) -> Result<Option<Record<'_>>> {
        if !self.skip_line_ends()? {
            return Ok(None);
        }
        let line = self.lines.line;
        self.read_record(line).map(Some).with_context(|| format!("line {line}"))
    }

    fn read_record(&mut self, line: u64) -> Result<Record<'_>> {
        let (mut raw_length, mut fields_length, mut width) = (0, 0, 0);
        loop {
            if raw_length == self.unread().len() {
                // If that brings nothing, the parser is given no input, which tells it of the end.
                self.refill()?;
            }
            let (outcome, read, written, ended) = self.parser.read_record(
                &self.buffer[self.start + raw_length..],
                &mut self.fields[fields_length..],
                &mut self.ends[width..],
            );
            (raw_length, fields_length, width) =
                (raw_length + read, fields_length + written, width + ended);
            if raw_length > MAX_ROW_BYTES {
                let limit = format!("the row is over the limit of {} MiB", MAX_ROW_BYTES >> 20);
                return check_quotes(&self.unread()[..raw_length])
                    .context(limit.clone())
                    .and(Err(anyhow!(limit)));
            }
            match outcome {
                ReadRecordResult::InputEmpty => {}
                ReadRecordResult::OutputFull => {
                    self.fields.resize(self.fields.len() + CHUNK_BYTES as usize, 0);
                }
                ReadRecordResult::OutputEndsFull => {
                    bail!("the row has more than {} fields", Schema::MAX_COLUMNS)
                }
                ReadRecordResult::Record | ReadRecordResult::End => break,
            }
        }

        let raw = &self.buffer[self.start..][..raw_length];
        self.start += raw_length;
        self.lines.advance(raw);
        check_quotes(raw)?;
        let ends = &self.ends[..width];
        // Halves of a character in neighbouring fields would pass for a whole one.
        let fields = str::from_utf8(&self.fields[..fields_length])
            .ok()
            .filter(|fields| ends.iter().all(|&end| fields.is_char_boundary(end)))
            .context("the text is not UTF-8; convert the file first, with iconv for instance")?;
        Ok(Record { fields, ends, line })
    }

    /// Moves to the start of the next row. False at the end of the input.
    fn skip_line_ends(&mut self) -> Result<bool> {
        loop {
            match self.unread().first().copied() {
                Some(byte @ (b'\r' | b'\n')) => {
                    self.lines.advance(&[byte]);
                    self.start += 1;
                }
                Some(_) => return Ok(true),
                None if self.refill()? == 0 => return Ok(false),
                None => {}
            }
        }
    }

    fn refill(&mut self) -> Result<usize> {
        self.buffer.drain(..self.start);
        self.start = 0;
        self.input.by_ref().take(CHUNK_BYTES).read_to_end(&mut self.buffer).context("cannot read")
    }
}

/// Counts lines as an editor does, whether they end in LF, CRLF or CR.
struct LineCounter {
    line: u64,
    after_return: bool,
}

impl LineCounter {
    fn advance(&mut self, bytes: &[u8]) {
        for at in memchr2_iter(b'\r', b'\n', bytes) {
            let after_return = if at == 0 { self.after_return } else { bytes[at - 1] == b'\r' };
            self.line += u64::from(bytes[at] == b'\r' || !after_return);
        }
        self.after_return = bytes.ends_with(b"\r");
    }
}

/// Checks that each field that opens with a quote ends with one. A quote elsewhere, as in `5" disk`,
/// is plain text.
fn check_quotes(mut raw: &[u8]) -> Result<()> {
    while let Some(quote) = memchr(b'"', raw) {
        if quote > 0 && raw[quote - 1] != b',' {
            let Some(comma) = memchr(b',', &raw[quote..]) else { break };
            raw = &raw[quote + comma..];
            continue;
        }
        raw = &raw[quote..];
        // A doubled quote reads as a closing one that is followed at once by an opening one.
        while let [b'"', inside @ ..] = raw {
            let closing = memchr(b'"', inside).context("a quote is opened and never closed")?;
            raw = &inside[closing + 1..];
        }
        if !matches!(raw.first(), None | Some(b',' | b'\r' | b'\n')) {
            bail!("a quote is left open, or one inside a quoted field is not doubled");
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_from_another_writer_are_read_back_across_buffer_boundaries() {
        let mut random = fastrand::Rng::with_seed(5);
        let pieces = ["a", "é", ",", "\"", "\n", "\r\n", " ", "word"];
        for terminator in [::csv::Terminator::CRLF, ::csv::Terminator::Any(b'\n')] {
            let mut cell = || -> String {
                let length = if random.u16(..5000) == 0 { 200_000 } else { random.usize(..6) };
                (0..length).map(|_| pieces[random.usize(..pieces.len())]).collect()
            };
            let rows: Vec<[String; 3]> = (0..20_000).map(|_| [cell(), cell(), cell()]).collect();
            let mut writer = ::csv::WriterBuilder::new().terminator(terminator).from_writer(vec![]);
            rows.iter().for_each(|row| writer.write_record(row).unwrap());
            let bytes = writer.into_inner().unwrap();

            let mut reader = CsvReader::new(bytes.as_slice()).unwrap();
            let mut line = 1;
            for row in &rows {
                let record = reader.next_record().unwrap().unwrap();
                assert_eq!((record.line(), record.width()), (line, 3));
                assert_eq!([0, 1, 2].map(|index| record.field(index)), *row);
                line += 1 + row.concat().matches('\n').count() as u64;
            }
            assert!(reader.next_record().unwrap().is_none());
        }
    }
}
