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

    /// Ends the line that begins at `start`, and has `width` cells with a separator after each. If
    /// any of them needs quotes, the line is taken back and this is false. One look at a line is
    /// quicker than one at each cell.
    #[inline(always)]
    pub fn end_plain_line(self, start: usize, width: usize, output: &mut Vec<u8>) -> bool {
        let end = output.len();
        output.extend([0; 15]);
        let special = [self.separator(), b'"', b'\r', b'\n'].map(u8x16::splat);
        let mut count = 0;
        for &bytes in output[start..].as_chunks().0 {
            let [first, second, third, fourth] =
                special.map(|byte| byte.simd_eq(u8x16::from_array(bytes)));
            count += (first | second | third | fourth).to_bitmask().count_ones() as usize;
        }
        let is_plain = count == width
            && self != Self::Excel
            && (width > 1 || is_plain_alone(&output[start..end - 1]));
        output.truncate(if is_plain { end - 1 } else { start });
        if is_plain {
            output.push(b'\n');
        }
        is_plain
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
        let separator = self.separator();
        let is_special = |byte| byte == separator || matches!(byte, b'"' | b'\r' | b'\n');
        // Without an early exit, this compiles to vector instructions.
        let needs_quotes =
            text.bytes().fold(text.is_empty(), |found, byte| found | is_special(byte));
        // A spreadsheet of another locale would split a cell at a semicolon, and find a formula
        // there.
        if needs_quotes || ((shows_dialect || is_excel) && text.bytes().any(is_usual_separator)) {
            write_quoted(text, output);
        } else {
            output.extend(text.as_bytes());
        }
    }
}

fn is_usual_separator(byte: u8) -> bool {
    matches!(byte, b',' | b';' | b'\t' | b'|')
}

fn is_plain_alone(cell: &[u8]) -> bool {
    !cell.is_empty() && !cell.iter().copied().any(is_usual_separator)
}

fn write_quoted(text: &str, output: &mut Vec<u8>) {
    for piece in text.split('"') {
        output.push(b'"');
        output.extend(piece.as_bytes());
        output.push(b'"');
    }
}
