//! Splits a row into its fields. Only a field with a doubled quote or an escape is copied.

use std::ops::Range;

use memchr::memchr2;
use notree_text::excerpt;

use super::dialect::Dialect;
use crate::error::{Error, Result};
use crate::escapes::{self, Backslash};
use crate::options::Quoting;

pub struct Splitter {
    dialect: Dialect,
    /// The fields of the current row that could not stay where they lie, end to end.
    copies: String,
    fields: Vec<(Place, Form)>,
}

/// How a field was written.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Bare,
    Quoted,
    /// As the null of a dump.
    Null,
}

enum Place {
    InRow(Range<usize>),
    InCopies(Range<usize>),
}

impl Splitter {
    pub fn new(dialect: Dialect) -> Self {
        Self { dialect, copies: String::new(), fields: Vec::new() }
    }

    /// The first `most` fields. What follows a stray quote, up to the next separator, is left out.
    #[inline]
    pub fn split<'a>(
        &'a mut self,
        row: &'a str,
        most: usize,
    ) -> Result<impl Iterator<Item = (&'a str, Form)> + Clone> {
        self.copies.clear();
        self.fields.clear();
        let mut next = Some(0);
        while let Some(start) = next.and_then(|at| self.field_start(row.as_bytes(), at))
            && self.fields.len() < most
        {
            let is_quoted = self.dialect.quoting != Quoting::None
                && row.as_bytes().get(start) == Some(&self.dialect.quote());
            let end = if is_quoted { self.quoted(row, start)? } else { self.bare(row, start)? };
            let mut rest = row.as_bytes()[end..].iter();
            next = rest.position(|&byte| self.dialect.is_separator(byte)).map(|gap| end + gap + 1);
        }
        let copies = &self.copies;
        Ok(self.fields.iter().map(move |(place, form)| match place {
            Place::InRow(range) => (&row[range.clone()], *form),
            Place::InCopies(range) => (&copies[range.clone()], *form),
        }))
    }

    /// `None` if only the spaces at the end of an aligned row are left.
    #[inline]
    fn field_start(&self, row: &[u8], at: usize) -> Option<usize> {
        if self.dialect.is_aligned {
            return Some(at + row[at..].iter().position(|&byte| !self.dialect.is_separator(byte))?);
        }
        Some(at + self.dialect.padding(&row[at..]))
    }

    /// Takes a field without quotes, and tells where it ends.
    #[inline]
    fn bare(&mut self, row: &str, start: usize) -> Result<usize> {
        let (dialect, bytes) = (self.dialect, row.as_bytes());
        let (mut end, mut text_end, mut has_escape) = (start, start, false);
        while let Some(&byte) = bytes.get(end).filter(|&&byte| !dialect.is_separator(byte)) {
            let is_escape = byte == b'\\' && dialect.backslash == Backslash::Escapes;
            has_escape |= is_escape;
            end = (end + 1 + usize::from(is_escape)).min(bytes.len());
            if !dialect.is_padding(byte) {
                text_end = end;
            }
        }
        let text = &row[start..text_end];
        let field = match text {
            escapes::NULL if dialect.backslash != Backslash::Plain => {
                (Place::InRow(start..start), Form::Null)
            }
            _ if has_escape => (self.copy(text, b'\\')?, Form::Bare),
            _ => (Place::InRow(start..text_end), Form::Bare),
        };
        self.fields.push(field);
        Ok(end)
    }

    /// Takes a field that starts with a quote, and tells where its closing one is.
    #[inline]
    fn quoted(&mut self, row: &str, opening: usize) -> Result<usize> {
        let (quote, escape, bytes) = (self.dialect.quote(), self.dialect.escape(), row.as_bytes());
        let (mut end, mut has_escape) = (opening + 1, false);
        loop {
            end = memchr2(quote, escape, &bytes[end..]).map_or(bytes.len(), |found| end + found);
            match bytes.get(end..end + 2) {
                Some(&[first, second]) if first != quote || second == quote => end += 2,
                _ => break,
            }
            has_escape = true;
        }
        let range = opening + 1..end;
        let place = if has_escape { self.copy(&row[range], quote)? } else { Place::InRow(range) };
        self.fields.push((place, Form::Quoted));
        Ok(end)
    }

    /// Copies a field without its escapes, and with one `doubled` for each two.
    fn copy(&mut self, mut text: &str, doubled: u8) -> Result<Place> {
        let start = self.copies.len();
        while let Some(at) = memchr2(doubled, self.dialect.escape(), text.as_bytes()) {
            self.copies.push_str(&text[..at]);
            let meant = text.as_bytes().get(at + 1).and_then(|&next| escapes::unescape(next));
            self.copies.push(meant.ok_or_else(|| no_escape(&text[at..]))?);
            text = &text[at + 2..];
        }
        self.copies.push_str(text);
        Ok(Place::InCopies(start..self.copies.len()))
    }
}

#[cold]
fn no_escape(text: &str) -> Error {
    Error::quotes(format!("the backslash of {} begins no escape; see --escapes", excerpt(text)))
}
