//! Splits a row into its fields. Only a row with quoted fields is copied.

use csv_core::{ReadFieldResult, ReaderBuilder, Terminator};

use super::dialect::Dialect;
use crate::import::flags::Quoting;

pub struct Splitter {
    dialect: Dialect,
    parser: csv_core::Reader,
    /// The fields of the current row end to end, without their quotes.
    unquoted: Vec<u8>,
    /// Where each ends there, and whether it was quoted.
    ends: Vec<(usize, bool)>,
}

impl Splitter {
    pub fn new(dialect: Dialect) -> Self {
        let mut parser = ReaderBuilder::new()
            // No text in UTF-8 has this byte.
            .delimiter(dialect.separator.unwrap_or(0xff))
            .terminator(Terminator::Any(dialect.terminator()))
            .quote(dialect.quote())
            .escape((dialect.quoting == Quoting::Backslash).then_some(b'\\'))
            .build();
        // The parser drops a byte-order mark from its first input, which here would be a cell's.
        parser.read_field(&[dialect.terminator()], &mut [0]);
        Self { dialect, parser, unquoted: Vec::new(), ends: Vec::new() }
    }

    /// Passes each of the first `most` fields to `take`, with whether it was quoted.
    #[inline]
    pub fn split<'a>(
        &'a mut self,
        row: &'a str,
        has_quoted_field: bool,
        most: usize,
        mut take: impl FnMut(&'a str, bool),
    ) {
        let mut start = 0;
        if !has_quoted_field {
            let separator = self.dialect.separator.unwrap_or(0xff);
            for end in memchr::memchr_iter(separator, row.as_bytes()).take(most - 1) {
                take(&row[start..end], false);
                start = end + 1;
            }
            return take(&row[start..], false);
        }
        let length = self.unquote(row.as_bytes(), most);
        let fields = str::from_utf8(&self.unquoted[..length]).expect("only ASCII was taken out");
        for &(end, is_quoted) in &self.ends {
            take(&fields[start..end], is_quoted);
            start = end;
        }
    }

    fn unquote(&mut self, mut row: &[u8], most: usize) -> usize {
        if self.unquoted.len() <= row.len() {
            self.unquoted.resize(row.len() + 1, 0);
        }
        self.ends.clear();
        let (mut length, mut is_last) = (0, false);
        while !is_last {
            let is_quoted = row.first() == Some(&self.dialect.quote());
            is_last = row.is_empty() || {
                let (outcome, read, written) =
                    self.parser.read_field(row, &mut self.unquoted[length..]);
                (row, length) = (&row[read..], length + written);
                outcome == ReadFieldResult::InputEmpty
            };
            if self.ends.len() < most {
                self.ends.push((length, is_quoted));
            }
        }
        self.parser.read_field(&[self.dialect.terminator()], &mut [0]);
        length
    }
}
