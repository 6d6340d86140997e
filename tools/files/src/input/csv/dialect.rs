//! Where the rows of a CSV end, and whether their quotes are sound. Only rows that have been checked
//! here are split into fields, so a quote that is never closed cannot swallow the rows after it.

use memchr::{memchr_iter, memchr2, memchr3, memrchr2};

use crate::error::{Error, Result};
use crate::escapes::Backslash;
use crate::input::text::Framer;
use crate::options::{LineEnd, Quoting};

#[derive(Debug, Clone, Copy)]
pub struct Dialect {
    pub separator: Option<u8>,
    /// Whether any run of spaces and tabs is one separator, and none at either end of a row.
    pub is_aligned: bool,
    pub quoting: Quoting,
    pub backslash: Backslash,
    pub line_end: LineEnd,
    /// Whether a line feed ends a line too, where carriage returns do.
    pub has_mixed_ends: bool,
    pub trims: bool,
    /// What begins a comment, if that was given. Such a line ends where it ends, whatever it holds.
    pub comment: Option<u8>,
}

/// The row that some text starts with.
pub struct Extent {
    /// Without its line end, and with it.
    pub length: usize,
    pub full_length: usize,
    pub lines: u64,
    pub has_quoted_field: bool,
    pub is_misquoted: bool,
}

/// Quotes that the dialect has no reading for.
#[derive(Debug, Clone, Copy)]
pub enum Misquoted {
    NeverClosed,
    Stray,
}

impl Dialect {
    pub fn terminator(self) -> u8 {
        if self.line_end == LineEnd::Cr { b'\r' } else { b'\n' }
    }

    /// Without quoting it is the terminator, which is found first anyway.
    pub fn quote(self) -> u8 {
        match self.quoting {
            Quoting::Double | Quoting::Backslash => b'"',
            Quoting::Single => b'\'',
            Quoting::None => self.terminator(),
        }
    }

    /// What stands before a quote that is within a quoted field, apart from a second quote.
    pub fn escape(self) -> u8 {
        let escapes = self.quoting == Quoting::Backslash || self.backslash == Backslash::Escapes;
        if escapes { b'\\' } else { self.quote() }
    }

    /// The dialect in which each line is a row.
    pub fn by_lines(self) -> Self {
        Self { quoting: Quoting::None, backslash: Backslash::Plain, comment: None, ..self }
    }

    /// `None` if the row does not end. A quote within a field, as in `5" disk`, is plain text.
    #[inline]
    pub fn row(self, text: &[u8]) -> Option<Extent> {
        if self.comment.is_some() && text.first().copied() == self.comment {
            return self.by_lines().row(text);
        }
        let (mut at, mut after_escape) = (0, 0);
        let (mut lines, mut has_quoted_field, mut is_misquoted) = (1, false, false);
        loop {
            at += self.find_special(&text[at..])?;
            if self.is_line_end(text[at]) {
                let length = at - self.returns_before(&text[..at]);
                let full_length = at + self.line_end_bytes(&text[at..]);
                return Some(Extent { length, full_length, lines, has_quoted_field, is_misquoted });
            }
            if text[at] == b'\\' {
                lines += u64::from(*text.get(at + 1)? == self.terminator());
                at += 2;
                after_escape = at;
            } else if self.starts_field(&text[after_escape..at]).unwrap_or(after_escape == 0) {
                let end = self.after_quoted(text, at, &mut is_misquoted)?;
                lines += memchr_iter(self.terminator(), &text[at..end]).count() as u64;
                is_misquoted |= !self.ends_field(&text[end..]);
                (at, has_quoted_field) = (end, true);
            } else {
                at += 1;
            }
        }
    }

    /// The first line end, quote or escape.
    #[inline]
    fn find_special(self, text: &[u8]) -> Option<usize> {
        let (terminator, quote) = (self.terminator(), self.quote());
        match (self.has_mixed_ends, self.backslash == Backslash::Escapes) {
            (false, false) => memchr2(terminator, quote, text),
            (false, true) => memchr3(terminator, quote, b'\\', text),
            (true, false) => memchr3(b'\r', b'\n', quote, text),
            (true, true) => {
                text.iter().position(|byte| [b'\r', b'\n', b'\\', quote].contains(byte))
            }
        }
    }

    #[inline]
    fn is_line_end(self, byte: u8) -> bool {
        byte == self.terminator() || (self.has_mixed_ends && byte == b'\n')
    }

    #[inline]
    fn line_end_bytes(self, rest: &[u8]) -> usize {
        if self.has_mixed_ends && rest.starts_with(b"\r\n") { 2 } else { 1 }
    }

    #[inline]
    pub fn is_separator(self, byte: u8) -> bool {
        Some(byte) == self.separator || (self.is_aligned && byte == b'\t')
    }

    /// How many bytes at the start of a field are no part of it.
    pub fn padding(self, field: &[u8]) -> usize {
        field.iter().take_while(|&&byte| self.is_padding(byte)).count()
    }

    pub fn is_padding(self, byte: u8) -> bool {
        self.trims && byte == b' ' && self.separator != Some(byte)
    }

    /// Some programs put two before each line feed.
    #[inline]
    pub fn returns_before(self, row: &[u8]) -> usize {
        let is_dropped = |&&byte: &&u8| byte == b'\r' && self.line_end == LineEnd::Crlf;
        row.iter().rev().take_while(is_dropped).count()
    }

    /// Whether a field starts after these bytes. `None` if they are only padding.
    #[inline]
    fn starts_field(self, before: &[u8]) -> Option<bool> {
        before.iter().rfind(|&&byte| !self.is_padding(byte)).map(|&byte| self.is_separator(byte))
    }

    fn after_quoted(self, text: &[u8], opening: usize, is_misquoted: &mut bool) -> Option<usize> {
        let (quote, escape) = (self.quote(), self.escape());
        let mut at = opening + 1;
        loop {
            at += memchr2(quote, escape, &text[at..])?;
            let next = *text.get(at + 1)?;
            if text[at] == quote && next != quote {
                return Some(at + 1);
            }
            // Dropping the backslash of `\n` or `C:\dir` would change the cell.
            let is_known = next == quote || next == escape || self.backslash == Backslash::Escapes;
            *is_misquoted |= !is_known;
            at += 2;
        }
    }

    fn ends_field(self, rest: &[u8]) -> bool {
        let is_dropped = |&byte: &u8| byte == b'\r' && self.line_end == LineEnd::Crlf;
        let rest = &rest[self.padding(rest)..];
        rest.first().is_some_and(|&byte| self.is_separator(byte))
            || rest.iter().find(|byte| !is_dropped(byte)).is_some_and(|&end| self.is_line_end(end))
    }

    /// How much of `text` is whole rows that have neither quote nor escape.
    fn plain_rows(self, text: &[u8]) -> usize {
        let first_special = match (self.quoting, self.backslash) {
            (Quoting::None, Backslash::Escapes) => memchr::memchr(b'\\', text),
            (Quoting::None, _) => None,
            (_, Backslash::Escapes) => memchr2(self.quote(), b'\\', text),
            _ => memchr::memchr(self.quote(), text),
        };
        let plain = &text[..first_special.unwrap_or(text.len())];
        memrchr2(self.terminator(), self.line_end(), plain).map_or(0, |last| last + 1)
    }
}

impl Framer for Dialect {
    fn line_end(&self) -> u8 {
        if self.has_mixed_ends { b'\n' } else { self.terminator() }
    }

    fn whole_rows(&mut self, text: &mut [u8]) -> Result<usize> {
        // A line feed may follow a carriage return that is the last byte.
        let text = text.strip_suffix(b"\r").filter(|_| self.has_mixed_ends).unwrap_or(text);
        let mut length = self.plain_rows(text);
        while let Some(row) = self.row(&text[length..]) {
            length += row.full_length;
        }
        Ok(length)
    }

    fn check_end(&self, rest: &[u8]) -> Result<()> {
        if !rest.iter().any(|&byte| self.is_line_end(byte)) {
            return Ok(());
        }
        if self.quoting == Quoting::None || !rest.contains(&self.quote()) {
            return Err(Error::quotes("a backslash keeps the row from ending; see --escapes"));
        }
        Err(Misquoted::NeverClosed.into())
    }
}

impl From<Misquoted> for Error {
    fn from(misquoted: Misquoted) -> Self {
        let cause = match misquoted {
            Misquoted::NeverClosed => "a quote is opened and never closed",
            Misquoted::Stray => "a quote is left open, or one inside a quoted field is not doubled",
        };
        Self::quotes(format!("{cause}; see --quote"))
    }
}
