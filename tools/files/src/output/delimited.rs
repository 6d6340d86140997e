//! Rows as fields between separators. Null is an empty field, and empty text is `""`.

use notree::Value;
use notree_text::values;
use wide::u8x16;

#[derive(Clone, Copy, PartialEq)]
pub enum Delimited {
    Csv,
    Tsv,
    /// CSV that a spreadsheet opens as UTF-8, and in which no cell acts as a formula.
    Excel,
}

impl Delimited {
    pub fn write_header<'a>(self, headings: impl Iterator<Item = &'a str>, output: &mut Vec<u8>) {
        if self == Self::Excel {
            output.extend("\u{feff}".as_bytes());
        }
        for (index, heading) in headings.enumerate() {
            output.extend((index > 0).then_some(self.separator()));
            self.write_text(heading, true, output);
        }
        self.end_line(output);
    }

    pub fn write_row<'a>(
        self,
        row: impl ExactSizeIterator<Item = Value<'a>>,
        output: &mut Vec<u8>,
    ) {
        let is_alone = row.len() == 1;
        for (index, value) in row.enumerate() {
            output.extend((index > 0).then_some(self.separator()));
            self.write_value(value, is_alone, output);
        }
        self.end_line(output);
    }

    /// `is_alone` says that the row has no other column.
    #[inline]
    pub fn write_value(self, value: Value<'_>, is_alone: bool, output: &mut Vec<u8>) {
        match value {
            Value::Text(text) | Value::Json(text) => self.write_text(text, is_alone, output),
            Value::List(_) | Value::Float(f64::NEG_INFINITY) => {
                self.write_text(&values::to_string(value), is_alone, output);
            }
            // Readers skip an empty line, and the row would be lost.
            Value::Null if is_alone => output.extend(b"\"\""),
            _ => values::write(value, output),
        }
    }

    /// Whether text is written as it is in CSV or TSV, in a row of several columns.
    #[inline(always)]
    pub fn is_plain(self, text: &str) -> bool {
        let has_special = |bytes| self.special_bytes(bytes) != 0;
        if matches!(text.as_bytes(), [b'#', b' ', ..] | [b'\\', b'N' | b'.']) {
            // A reader would take it for a comment, or for the sign of a dump.
            return false;
        }
        // Cells are too short for a search, so their ends are looked at in pieces that may overlap.
        let text = text.as_bytes();
        let joined = |low: u64, high: u64| {
            u8x16::from_array((u128::from(high) << 64 | u128::from(low)).to_le_bytes())
        };
        let ends = if let Some(&last) = text.last_chunk() {
            if text.as_chunks().0.iter().any(|&bytes| has_special(u8x16::from_array(bytes))) {
                return false;
            }
            u8x16::from_array(last)
        } else if let (Some(&first), Some(&last)) = (text.first_chunk(), text.last_chunk()) {
            joined(u64::from_le_bytes(first), u64::from_le_bytes(last))
        } else if let (Some(&first), Some(&last)) = (text.first_chunk(), text.last_chunk()) {
            joined(u32::from_le_bytes(first).into(), u32::from_le_bytes(last).into())
        } else if let (Some(&first), Some(&last)) = (text.first(), text.last()) {
            joined(u32::from_le_bytes([first, text[text.len() / 2], last, 0]).into(), 0)
        } else {
            return false;
        };
        !has_special(ends)
    }

    /// How many separators, quotes and line ends there are in the text.
    #[inline(always)]
    pub fn count_special(self, text: &[u8]) -> usize {
        let found = |bytes| self.special_bytes(u8x16::from_array(bytes));
        let (whole, rest) = text.as_chunks();
        let in_rest = match text.last_chunk() {
            Some(&last) => found(last) >> (last.len() - rest.len()),
            None => found(std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0))),
        };
        whole.iter().fold(in_rest.count_ones(), |count, &bytes| count + found(bytes).count_ones())
            as usize
    }

    /// A bit for each byte that would need quotes in a cell.
    #[inline(always)]
    fn special_bytes(self, bytes: u8x16) -> u32 {
        let is = |byte| bytes.simd_eq(u8x16::splat(byte));
        (is(self.separator()) | is(b'"') | is(b'\r') | is(b'\n')).to_bitmask()
    }

    pub fn separator(self) -> u8 {
        if self == Self::Tsv { b'\t' } else { b',' }
    }

    pub fn end_line(self, output: &mut Vec<u8>) {
        output.extend(if self == Self::Excel { &b"\r\n"[..] } else { b"\n" });
    }

    /// `shows_dialect` says that a reader would take any usual separator in the text for the
    /// file's.
    #[inline]
    fn write_text(self, text: &str, shows_dialect: bool, output: &mut Vec<u8>) {
        let is_excel = self == Self::Excel;
        if is_excel
            && (text.starts_with(['\t', '\r'])
                || text.trim_start().starts_with(['=', '+', '-', '@']))
        {
            return write_quoted(&format!("'{text}"), output);
        }
        // A spreadsheet of another locale would split a cell at a semicolon, and find a formula
        // there.
        if !self.is_plain(text)
            || ((shows_dialect || is_excel) && text.contains([',', ';', '\t', '|']))
        {
            write_quoted(text, output);
        } else {
            output.extend(text.as_bytes());
        }
    }
}

fn write_quoted(text: &str, output: &mut Vec<u8>) {
    for piece in text.split('"') {
        output.push(b'"');
        output.extend(piece.as_bytes());
        output.push(b'"');
    }
}

#[cfg(test)]
mod tests {
    use super::Delimited;

    #[test]
    fn a_special_byte_is_found_anywhere_in_a_cell_of_any_length() {
        for length in 1..50 {
            let plain = "\t".repeat(length);
            assert!(Delimited::Csv.is_plain(&plain) && !Delimited::Tsv.is_plain(&plain));
            for (at, special) in
                (0..length).flat_map(|at| [",", "\"", "\r", "\n"].map(|byte| (at, byte)))
            {
                let mut text = plain.clone();
                text.replace_range(at..=at, special);
                assert!(!Delimited::Csv.is_plain(&text), "{text:?}");
                assert_eq!(Delimited::Csv.count_special(text.as_bytes()), 1, "{text:?}");
            }
        }
    }
}
