//! Lines of CSV or TSV whose cells keep their spelling, in three ways from the quickest to the most
//! general. Where several apply, they give the same line.

use std::ops::Range;

use notree::{Type, Value};

use crate::cell_reader::CellReader;
use crate::error::Result;
use crate::input::Cell;
use crate::output::Delimited;

/// The line of these cells without its end, if the input's `text` begins with just that. It also
/// tells where in the line the `wanted` cell is.
#[inline(always)]
pub fn find_in<'a>(
    format: Delimited,
    cells: &[Cell<'_>],
    wanted: usize,
    text: &'a [u8],
) -> Option<(&'a [u8], Range<usize>)> {
    let (mut end, mut place) = (0, 0..0);
    for (column, cell) in cells.iter().enumerate() {
        if column > 0 && text.get(end) != Some(&format.separator()) {
            return None;
        }
        let start = end + usize::from(column > 0);
        end = match cell {
            Cell::Null => start,
            Cell::Spelled(cell) if !cell.is_empty() && cell.as_ptr() == text[start..].as_ptr() => {
                start + cell.len()
            }
            _ => return None,
        };
        if column == wanted {
            place = start..end;
        }
    }
    let line = text.get(..end).filter(|line| cells.len() > 1 && !line.starts_with(b"#"))?;
    (format.count_special(line) == cells.len() - 1).then_some((line, place))
}

/// Appends a line if it has several cells of text and none needs quotes, as in most. It tells where
/// in the line the `wanted` column is.
#[inline(always)]
pub fn write_plain<'a>(
    format: Delimited,
    cells: impl ExactSizeIterator<Item = &'a Cell<'a>>,
    wanted: usize,
    output: &mut Vec<u8>,
) -> Option<Range<usize>> {
    // A lone cell has rules of its own.
    if cells.len() == 1 {
        return None;
    }
    let (start, mut place) = (output.len(), 0..0);
    for (column, cell) in cells.enumerate() {
        let text = match cell {
            Cell::Spelled(text) | Cell::String(text) | Cell::Number(text)
                if format.is_plain(text) =>
            {
                text
            }
            Cell::Null => "",
            _ => {
                output.truncate(start);
                return None;
            }
        };
        if column == wanted {
            place = output.len() - start..output.len() - start + text.len();
        }
        output.extend_from_slice(text.as_bytes());
        output.push(format.separator());
    }
    *output.last_mut()? = b'\n';
    Some(place)
}

/// Appends any line. `name` gives that of a column.
pub fn write_any<'a>(
    format: Delimited,
    cells: impl ExactSizeIterator<Item = &'a Cell<'a>>,
    name: impl Fn(usize) -> &'a str,
    output: &mut Vec<u8>,
) -> Result<()> {
    let is_alone = cells.len() == 1;
    for (column, &cell) in cells.enumerate() {
        let mut compact = Vec::new();
        let value = match cell {
            Cell::Null => Value::Null,
            Cell::Spelled(text) | Cell::String(text) | Cell::Number(text) => Value::Text(text),
            Cell::Boolean(boolean) => Value::Boolean(boolean),
            Cell::Typed(&value) => value,
            Cell::Nested(text) => {
                let checked = notree_text::json::compact(text, &mut compact).ok();
                let text = checked.and_then(|()| str::from_utf8(&compact).ok());
                let mismatch = || CellReader::new(Type::Json).mismatch(cell, name(column));
                Value::Json(text.ok_or_else(mismatch)?)
            }
        };
        output.extend((column > 0).then_some(format.separator()));
        format.write_value(value, is_alone, output);
    }
    format.end_line(output);
    Ok(())
}
