//! What was detected of a CSV, in words.

use std::fmt;

use super::table::Csv;
use crate::options::{LineEnd, Quoting};

impl fmt::Display for Csv {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.dialect.separator {
            None => write!(formatter, "whole lines"),
            Some(_) if self.dialect.is_aligned => write!(formatter, "columns between spaces"),
            Some(b'\t') => write!(formatter, "CSV with tabs"),
            Some(separator) => write!(formatter, "CSV with {:?}", char::from(separator)),
        }?;
        let quoting = match self.dialect.quoting {
            Quoting::Double => "double quotes",
            Quoting::Backslash => "double quotes with backslashes",
            Quoting::Single => "single quotes",
            Quoting::None => "no quoting",
        };
        let line_end = match self.dialect.line_end {
            LineEnd::Crlf if self.ends_lines_with_both => "CRLF",
            LineEnd::Crlf | LineEnd::Lf => "LF",
            LineEnd::Cr => "CR",
        };
        write!(formatter, ", {quoting}, {line_end}, {}", self.describe_header("on line"))
    }
}
